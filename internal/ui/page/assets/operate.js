// The cards of a live mesh: how it is, what it is doing, and what can be done to it.

function renderLive() {
  const [health, tone] = healthOf(live.status);
  show('health', health);
  $('health').className = `pill ${tone}`;
  show('notice', told || live.placing && 'Pick a place for the new router.' || live.trouble && `${live.trouble}. This is the last that was heard.`);
  canvas.classList.toggle('placing', live.placing);
  show('login', loginCard());
  show('rollout', rolloutCard());
  show('demo', demoCard());
  show('history', historyCard());
}

function healthOf(status) {
  if (!status) return live.needsToken ? ['Locked', ''] : live.trouble || live.demo ? ['No controller', 'bad'] : ['', ''];
  if (status.state === 'standby') return ['Standby', ''];
  if (status.state !== 'idle') return [capital(status.state), 'busy'];
  return status.healthy ? ['Healthy', 'good'] : ['Not well', 'bad'];
}

function loginCard() {
  const enter = event => {
    event.preventDefault();
    const token = $('token').value.trim();
    if (!/^[!-~]+$/.test(token)) return tell('A token is one word of ASCII characters.');
    Object.assign(live, { token, needsToken: false });
    sessionStorage.setItem('token', token);
    $('token').value = '';
    lastNews = '';
    render();
    inTurn(poll);
  };
  return live.needsToken && [
    heading('Token'),
    h('p', { class: 'soft' }, live.token && 'That token was refused. ', live.isDemo ? 'It is in the file that the demo named when it started.' : 'It is in the file api.token on the controller.'),
    h('form', { class: 'actions', onsubmit: enter },
      h('input', { id: 'token', type: 'password', 'aria-label': 'Token', autocomplete: 'off' }), h('button', { class: 'primary' }, 'Unlock')),
  ];
}

const STEPS = [['planning', 'Plan'], ['staging', 'Stage'], ['switching', 'Switch'], ['on trial', 'Trial'], ['', 'Confirm']];

function doing({ state: phase, search, pending, decision, plan, held, nodes }) {
  switch (phase) {
    case 'standby': return 'This controller stands by, while another leads or it learns the running plan.';
    case 'settling': return 'Waiting for the mesh to settle before planning.';
    case 'planning': return search?.conflicts ? `Searching. The best plan so far has ${counted(search.conflicts, 'conflict')}.` : 'Searching for a plan.';
    case 'proposed': return `Plan ${pending.number} is proposed: ${change(pending)}.`;
    case 'staging': return `Each router tests its part of plan ${pending.number}.`;
    case 'switching': return `Counting down to the switch: ${change(pending)}.`;
    case 'on trial': return 'Probing every link. Without a confirmation, each router rolls back by itself.';
  }
  if (nodes.some(node => node.state === 'silent')) return 'A silent router keeps its place for a while, in case it is rebooting. Then the mesh is planned without it.';
  const last = decision.summary && !decision.plan ? ` ${capital(decision.summary)}.` : '';
  return (plan ? `Plan ${plan} is running.` : 'No plan is running.') + last + (held ? ' Since the rollback, radios move only to mend links.' : '');
}

const change = rollout => `${counted(rollout.moves?.length ?? 0, 'retune')}, ${number(rollout.conflicts_before)} → ${counted(rollout.conflicts, 'conflict')}`;

function rolloutCard() {
  const { status } = live;
  if (!status) {
    return live.demo && !live.demo.controller && [
      heading('Controller'),
      h('p', {}, 'The controller is dead. The routers keep their confirmed plan, and any on trial roll back by themselves. The map shows what their radios do.'),
    ];
  }
  const step = STEPS.findIndex(([phase]) => phase === status.state);
  const done = step >= 0 ? step : status.state === 'proposed' ? 1 : status.state === 'idle' && status.history.at(-1)?.result === 'confirmed' ? STEPS.length : 0;
  const { nodes } = state.mesh, groups = groupBy(nodes.filter(node => live.phaseOf(node)), node => live.phaseOf(node));
  const swatch = (phase, properties) => h(properties ? 'button' : 'span', { class: 'router', style: { background: phase.colour }, ...properties }, phase.mark);
  // Of a large mesh, only the routers that are up to something.
  const listed = nodes.filter(node => live.phaseOf(node) && (nodes.length <= 144 || live.phaseOf(node).mark))
    .sort((a, b) => a.id < b.id ? -1 : 1).slice(0, 144);
  return [
    heading('Controller', `${number(live.up.size)} of ${counted(status.links.length, 'link')} up`),
    h('div', { class: 'steps' }, STEPS.map(([, label], i) => h('span', { class: i === step ? 'now' : i < done && 'done' }, label))),
    h('p', {}, doing(status)),
    h('div', { class: 'routers' }, listed.map(node =>
      swatch(live.phaseOf(node), { title: `${node.label}: ${live.phaseOf(node).name}`, tabindex: -1, onclick: () => pick(node, true) }))),
    h('div', { class: 'tally soft' }, [...groups].map(([phase, group]) => h('span', {}, phase.mark && swatch(phase), `${number(group.length)} ${phase.name}`))),
    h('div', { class: 'actions' }, controllerActions(status)),
    status.state === 'proposed' && some(status.pending.moves ?? [], moveRow),
    status.problems.map(problem => h('p', { class: 'problem' }, problem)),
  ];
}

function moveRow(move) {
  const node = state.mesh.byID.get(move.node);
  return h('button', { class: 'row', onclick: () => pick(node, true) },
    h('span', { class: 'clip' }, `${node?.label ?? move.node}, ${move.interface}`), soft(`${move.from || '–'} →`), channelMark(move.to));
}

// Both buttons stop at a proposal, so that no radio moves before the operator has seen which.
function controllerActions(status) {
  if (status.pending?.result === 'rolling out') return button('Call it off', () => act('api/v1/rollback'));
  const disabled = ['planning', 'standby'].includes(status.state);
  return [
    status.state === 'proposed' && button(`Apply plan ${status.pending.number}`, () => act('api/v1/apply', { plan: status.pending.number }), { class: 'primary' }),
    button('Propose a plan', () => act('api/v1/replan', { dry_run: true }), { disabled }),
    button('Propose a rollback', () => act('api/v1/rollback', { dry_run: true }), { disabled: disabled || !status.plan }),
  ];
}

function historyCard() {
  const past = live.status?.history ?? [];
  const when = time => new Date(time).toLocaleString(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' });
  return past.length && [
    heading('Past plans'),
    past.slice(-10).reverse().map(rollout => h('div', { class: 'past' },
      h('div', { class: 'row' }, h('b', { class: rollout.result === 'failed' ? 'clip bad' : 'clip' }, `Plan ${rollout.number} ${rollout.result}`), rollout.time && soft(when(rollout.time))),
      h('span', {}, change(rollout)),
      soft(`Because ${rollout.cause}.`),
      rollout.failure && h('span', { class: 'soft bad' }, `It failed: ${rollout.failure}.`))),
  ];
}

function routerActions(node) {
  const box = live.boxes.get(node.id), missing = ['silent', 'gone'].includes(live.status && live.routers.get(node.id)?.state);
  if (live.demo?.host === node.id) return h('p', { class: 'soft' }, 'The controller runs on this router.');
  return (box || missing) && h('div', { class: 'actions' },
    box && button(box.on ? 'Switch off' : 'Switch on', () => act('api/v1/demo/power', { node: node.id, on: !box.on }), { class: 'primary' }),
    missing && button('Forget it', () => act('api/v1/forget', { node: node.id }), { title: 'Plan without this router from now on' }));
}

function demoCard() {
  const { demo } = live, controller = body => () => act('api/v1/demo/controller', body);
  const lost = demo?.routers.filter(box => !box.on && !state.mesh.byID.has(box.id)) ?? [];
  const add = () => {
    live.placing = !live.placing;
    pick(null);
    $('frame').scrollIntoView({ block: 'nearest' });
  };
  return demo && [
    heading('Try to break it'),
    h('p', { class: 'soft' }, demo.doomed
      ? 'The controller will die in the next rollout. Add a router, or switch one off, to cause one.'
      : 'Pick a router on the map to switch it off, or:'),
    h('div', { class: 'actions' },
      button(live.placing ? 'Cancel' : 'Add a router', add, { disabled: !state.mesh.nodes.length }),
      demo.controller ? [
        button('Kill the controller', controller({})),
        demo.doomed ? button('Spare it', controller({ on: true })) : button('Kill it mid-rollout', controller({ mid_rollout: true })),
      ] : button('Start the controller', controller({ on: true }), { class: 'primary' }),
      lost.map(box => button(`Switch ${box.id} on`, () => act('api/v1/demo/power', { node: box.id, on: true })))),
  ];
}

// placeRouter adds one at a point of a map or, in a sketch, beside the nearest router.
function placeRouter([x, y]) {
  const { points, metres } = layout(), away = node => Math.hypot(points[node.index][0] - x, points[node.index][1] - y);
  const near = state.mesh.nodes.reduce((best, node) => away(node) < away(best) ? node : best);
  const [east, north] = metres ? [x - points[near.index][0], points[near.index][1] - y] : [20, 20];
  live.placing = false;
  render();
  act('api/v1/demo/add', { node: near.id, east, north }, demo => live.newcomers.set(demo.routers.at(-1).id, { point: [x, y], metres }));
}
