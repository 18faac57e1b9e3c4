// Following a controller. In a page that was written to a file, live.on stays false.

// A router's phase has a mark as well as a colour.
const PHASES = {
  running: { name: 'running', colour: '#0a9a6e' },
  staged: { name: 'staged', colour: '#3573e6', mark: '1' },
  switching: { name: 'switching', colour: '#a257dc', mark: '2' },
  'on trial': { name: 'on trial', colour: '#c77c00', mark: '3' },
  silent: { name: 'silent', colour: '#b42318', mark: '?' },
  gone: { name: 'gone', colour: '#5b6678', mark: '×' },
  off: { name: 'switched off', colour: '#5b6678', mark: '×' },
};

const EMPTY_VIEW = { nodes: [], links: [], pens: [], rivals: '', names: {}, layouts: [{ points: [], focus: [[0, 0], [0, 0]] }] };

const live = {
  on: false,
  title: '',
  token: '',
  needsToken: false,
  status: null,        // the controller's, or null while it does not answer
  demo: null,          // the truth about a simulated mesh
  heard: 0,            // when it last did
  placing: false,      // the next tap on the map puts up a router
  trouble: '',         // why the last poll failed
  routers: new Map(),  // from the status, by ID
  boxes: new Map(),    // from the demo, by ID
  newcomers: new Map(), // where routers were added, by ID
  links: new Map(),    // from the status, by key
  rows: [],            // the links, worst first
  insight: null,       // into the router that is picked
  past: [],            // the whole history, once the reader has asked for it
  confirmed: new Map(), // each link's channel when no rollout was under way

  start({ title, demo, token }) {
    Object.assign(this, { on: true, title, isDemo: demo, token: token ?? sessionStorage.getItem('token') ?? '' });
    load({ ...EMPTY_VIEW, title });
    const loop = async () => {
      const began = performance.now();
      if (!document.hidden) await inTurn(poll);
      // A slow controller or a large mesh gets asked less often.
      const busy = this.isDemo || this.status && this.status.state !== 'idle';
      setTimeout(loop, clamp(4 * (performance.now() - began), busy ? 250 : 1500, 10000));
    };
    loop();
  },

  isNow: () => state.when === AFTER || !state.mesh.planned,

  router(node) {
    const reported = this.routers.get(node.id), box = this.boxes.get(node.id);
    return reported && box ? { ...reported, radios: reported.radios.map((radio, i) => box.channels[i] === radio.channel ? radio : { ...radio, channel: box.channels[i], tuning: undefined }) } : reported;
  },

  phaseOf(node) {
    return this.boxes.get(node.id)?.on === false ? PHASES.off : this.status && PHASES[this.routers.get(node.id)?.state];
  },

  // While the demo's controller is dead, the simulated radios say where each link is.
  channelOf(link) {
    if (!this.demo || this.demo.controller || !this.isNow()) return link.channel[state.when];
    const [a, b] = [link.a, link.b].map(node => this.boxes.get(node.id)?.channels ?? []);
    return [link.channel[AFTER], this.confirmed.get(link.key), link.channel[BEFORE], ...a].find(c => c && a.includes(c) && b.includes(c)) ?? 0;
  },

  // gradeOf is undefined if nothing is known of the link at the moment that is shown.
  gradeOf(link) {
    if (!this.on || !this.isNow()) return;
    if (this.demo && !(this.boxes.get(link.a.id)?.on && this.boxes.get(link.b.id)?.on)) return 'down';
    if (this.status) {
      // In a rollout a link counts as down until probes have crossed it anew.
      const grade = this.links.get(link.key)?.grade ?? 'down', moving = node => ['switching', 'on trial'].includes(this.routers.get(node.id)?.state);
      return grade === 'down' && [link.a, link.b].some(moving) ? 'unproven' : grade;
    }
    if (this.demo && !this.channelOf(link)) return 'down';
  },

  isDown: link => ['down', 'unproven', 'unused'].includes(live.gradeOf(link)),
};

// Requests go one at a time, so that an answer never describes the mesh before the last action.
let lastRequest = Promise.resolve();
const inTurn = job => lastRequest = lastRequest.then(job, job);

// Paths are relative, so that the page also works behind a proxy that adds a prefix.
async function ask(path, body) {
  // What is not JSON comes from a proxy, for a controller that is down.
  const unanswered = () => Promise.reject(Object.assign(new Error(`the ${live.isDemo ? 'demo' : 'controller'} does not answer`), { code: 503 }));
  const response = await fetch(path, {
    method: body ? 'POST' : 'GET', body: body && JSON.stringify(body), signal: AbortSignal.timeout(60000),
    headers: live.token ? { Authorization: `Bearer ${live.token}` } : {},
  }).catch(unanswered);
  if (response.status === 401) live.needsToken = true;
  const answer = await response.json().catch(unanswered);
  if (!response.ok) throw Object.assign(new Error(answer.error), { code: response.status });
  return answer;
}

let shownShape = '', lastNews = '';

async function poll() {
  if (live.needsToken && !live.status) return;
  try {
    if (live.isDemo) {
      live.demo = await ask('api/v1/demo');
      live.boxes = new Map(live.demo.routers.map(box => [box.id, box]));
      if (!live.demo.controller) throw Object.assign(new Error('the controller is dead'), { code: 503 });
    }
    await follow(await ask('api/v1/status'));
    live.trouble = '';
  } catch (error) {
    if (!error.code) reportError(error); // a fault of the page's own
    live.status = null;
    live.trouble = error.code === 401 ? '' : capital(error.message);
    if (live.trouble && !shownShape) recall();
  }
  const news = JSON.stringify([live.status, live.rows, live.insight, live.past.length, live.demo, live.trouble, live.needsToken]);
  if (news !== lastNews) render();
  lastNews = news;
}

let nextLook = 0;

// follow asks for what a status leaves out, and then shows it all at once.
async function follow(status) {
  // The view is costly, and changes only with these. Its rates also drift with what the links measure.
  const shape = JSON.stringify([
    status.throughput && [Math.floor(performance.now() / 60000), status.links.map(link => link.lossy)],
    status.plan, status.outdated, status.words.plan, status.links.map(link => [link.source, link.target, status.plan ? link.channel : [link.channel, link.tuning]]),
    status.nodes.map(node => [node.id, node.name, node.position, node.gateway, node.state === 'gone', node.radios.map(radio => status.plan ? radio.id : radio.channel)]),
  ]);
  const view = shape !== shownShape && await ask('view.json');
  if (view || performance.now() > nextLook || status.links.some(link => link.grade !== live.links.get(linkKey(link.source, link.target))?.grade)) await lookCloser();
  Object.assign(live, {
    status, heard: Date.now(),
    routers: new Map(status.nodes.map(node => [node.id, node])),
    links: new Map(status.links.map(link => [linkKey(link.source, link.target), link])),
  });
  if (!status.pending) live.confirmed = new Map([...live.links].map(([key, link]) => [key, link.channel]));
  keep('heard', live.heard);
  if (!view) return;
  keep('view', view);
  load({ ...view, title: live.title });
  shownShape = shape;
}

async function lookCloser() {
  const { picked } = state, unlessGone = error => error.code === 404 ? null : Promise.reject(error);
  live.rows = await ask('api/v1/link-table');
  if (picked && !picked.ends) live.insight = await ask(`api/v1/routers/${encodeURIComponent(picked.id)}`).catch(unlessGone);
  if (state.unfolded.has('history') && !live.past.length) live.past = await ask('api/v1/history');
  nextLook = performance.now() + 3000;
}

// refresh asks at once for what the reader has just turned to.
async function refresh() {
  if (live.on) await inTurn(() => { nextLook = 0; return poll(); });
}

// The tab keeps its last view, for a reload that finds no controller.
function keep(name, value) {
  const key = name + location.pathname;
  try {
    sessionStorage.setItem(key, JSON.stringify(value));
  } catch {
    sessionStorage.removeItem(key); // it is too large
  }
}

function recall() {
  const [view, heard] = ['view', 'heard'].map(name => JSON.parse(sessionStorage.getItem(name + location.pathname)));
  shownShape = 'recalled';
  if (!view) return;
  live.heard = heard;
  load({ ...view, title: live.title });
}

// act asks for a change, and shows what came of it.
function act(path, body = {}, done = () => {}) {
  if (!live.token) {
    live.needsToken = true;
    render();
    $('token').focus();
    return;
  }
  inTurn(async () => {
    try {
      const answer = await ask(path, body);
      tell(answer.summary ?? '');
      done(answer);
    } catch (error) {
      tell(error.message);
    }
  });
  refresh();
}

let told = '', tellTimer;

function tell(text) {
  told = text;
  clearTimeout(tellTimer);
  if (text) tellTimer = setTimeout(() => tell(''), 6000);
  render();
}
