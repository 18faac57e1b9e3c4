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

const EMPTY_VIEW = { nodes: [], links: [], pens: [], rivals: '', conflicts: [0, 0], layouts: [{ points: [], focus: [[0, 0], [0, 0]] }] };

const live = {
  on: false,
  title: '',
  token: '',
  needsToken: false,
  status: null,        // the controller's, or null while it does not answer
  demo: null,          // the truth about a simulated mesh
  course: [],          // of the last search that this page saw
  placing: false,      // the next tap on the map puts up a router
  trouble: '',         // why the last poll failed
  routers: new Map(),  // from the status, by ID
  boxes: new Map(),    // from the demo, by ID
  newcomers: new Map(), // where routers were added, by ID
  up: new Set(),       // the keys of the links that carry probes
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
    return reported && box ? { ...reported, radios: reported.radios.map((radio, i) => ({ ...radio, channel: box.channels[i] })) } : reported;
  },

  phaseOf(node) {
    return this.boxes.get(node.id)?.on === false ? PHASES.off : this.status && PHASES[this.routers.get(node.id)?.state];
  },

  // While the demo's controller is dead, the simulated radios say where each link is.
  channelOf(link) {
    if (!this.demo || this.demo.controller || !this.isNow()) return link.channel[state.when];
    const [a, b] = [link.a, link.b].map(node => this.boxes.get(node.id).channels);
    return [link.channel[AFTER], this.confirmed.get(link.key), link.channel[BEFORE], ...a].find(c => c && a.includes(c) && b.includes(c)) ?? 0;
  },

  isDown(link) {
    if (!live.on || !live.isNow()) return false;
    if (live.demo && !(live.boxes.get(link.a.id)?.on && live.boxes.get(link.b.id)?.on)) return true;
    return live.status ? !live.up.has(link.key) : Boolean(live.demo) && !live.channelOf(link);
  },
};

// Requests go one at a time, so that an answer never describes the mesh before the last action.
let lastRequest = Promise.resolve();
const inTurn = job => lastRequest = lastRequest.then(job, job);

// Paths are relative, so that the page also works behind a proxy that adds a prefix.
async function ask(path, body) {
  const response = await fetch(path, {
    method: body ? 'POST' : 'GET', body: body && JSON.stringify(body), signal: AbortSignal.timeout(60000),
    headers: live.token ? { Authorization: `Bearer ${live.token}` } : {},
  });
  if (response.status === 401) live.needsToken = true;
  const answer = await response.json();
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
    }
    await follow(live.demo?.controller === false ? null : await ask('api/v1/status'));
    live.trouble = '';
  } catch (error) {
    live.status = null;
    live.trouble = error.code === 401 ? '' : error.code ? capital(error.message) : `The ${live.isDemo ? 'demo' : 'controller'} does not answer`;
  }
  const news = JSON.stringify([live.status, live.demo, live.trouble, live.needsToken]);
  if (news !== lastNews) render();
  lastNews = news;
}

async function follow(status) {
  if (status?.search && !live.status?.search) live.course = [];
  live.status = status;
  if (!status) return;
  if (status.search?.conflicts && status.search.seconds !== live.course.at(-1)?.[0]) live.course.push([status.search.seconds, status.search.conflicts]);
  live.routers = new Map(status.nodes.map(node => [node.id, node]));
  live.up = new Set(status.links.filter(link => link.up).map(link => linkKey(link.source, link.target)));
  if (!status.pending) live.confirmed = new Map(status.links.map(link => [linkKey(link.source, link.target), link.channel]));

  // The view is costly, and changes only with these.
  const shape = JSON.stringify([
    status.plan, status.links.map(link => [link.source, link.target, link.channel]),
    status.nodes.map(node => [node.id, node.name, node.position, node.state === 'gone', node.radios.map(radio => status.plan ? radio.id : radio.channel)]),
  ]);
  if (shape === shownShape) return;
  load({ ...await ask('view.json'), title: live.title });
  shownShape = shape;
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
      done(await ask(path, body));
    } catch (error) {
      tell(error.code ? `${capital(error.message)}.` : 'The request got no answer.');
    }
    await poll();
  });
}

let told = '', tellTimer;

function tell(text) {
  told = text;
  clearTimeout(tellTimer);
  if (text) tellTimer = setTimeout(() => tell(''), 6000);
  render();
}
