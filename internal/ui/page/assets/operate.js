// The cards of a live mesh: how it is, what it is doing, and what can be done to it.

function renderLive() {
  const [health, tone] = healthOf(live.status);
  show('health', health);
  $('health').className = `pill ${tone}`;
  const stale = !live.status && state.mesh.nodes.length > 0;
  show('notice', told && sentence(told) || live.placing && 'Pick a place for the new router.' || stale && `Stale: the controller last answered ${moment(live.heard)}.`);
  document.body.classList.toggle('stale', stale);
  canvas.classList.toggle('placing', live.placing);
  show('login', loginCard());
  show('well', healthCard());
  show('links', linksCard());
  $('links').classList.toggle('urgent', Boolean(GRADES[live.rows[0]?.grade]?.badge) && live.status?.pending?.result !== 'rolling out');
  show('rollout', rolloutCard());
  show('steering', steeringCard());
  show('demo', demoCard());
  show('history', historyCard());
}

function healthOf(status) {
  if (!status) return live.needsToken ? ['Locked', ''] : live.trouble ? ['No controller', 'bad'] : ['', ''];
  if (status.state === 'standby') return ['Standby', ''];
  if (status.pending?.result === 'rolling out' || !status.plan && ['settling', 'planning'].includes(status.state)) return [capital(status.state), 'busy'];
  return status.healthy ? ['Healthy', 'good'] : ['Not well', 'bad'];
}

function loginCard() {
  const enter = event => {
    event.preventDefault();
    const token = $('token').value.trim();
    if (!/^[!-~]+$/.test(token)) return tell('a token is one word of ASCII characters');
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

const STAGES = [['planning', 'Plan'], ['staging', 'Stage'], ['switching', 'Switch'], ['on trial', 'Trial'], ['', 'Confirm']];

function rolloutCard() {
  const { status } = live;
  if (!status) {
    return live.trouble && [
      heading('Controller'),
      h('p', {}, `${live.trouble}. The routers keep their confirmed plan, and any on trial roll back by themselves. `,
        !state.mesh.nodes.length ? 'There is no map until it is back.' : live.demo && 'The map shows what their simulated radios do.'),
    ];
  }
  const step = STAGES.findIndex(([phase]) => phase === status.state);
  const done = step >= 0 ? step : status.state === 'proposed' ? 1 : status.state === 'idle' && status.history.at(-1)?.result === 'confirmed' ? STAGES.length : 0;
  const { nodes } = state.mesh, groups = groupBy(nodes.filter(node => live.phaseOf(node)), node => live.phaseOf(node));
  const swatch = (phase, properties) => h(properties ? 'button' : 'span', { class: 'router', style: { background: phase.colour }, ...properties }, phase.mark);
  // All routers in a rollout, and else only those that are up to something.
  const listed = nodes.filter(node => live.phaseOf(node) && (status.pending?.result === 'rolling out' || live.phaseOf(node).mark)).sort((a, b) => a.id < b.id ? -1 : 1);
  return [
    heading('Controller', status.manual && 'manual'),
    h('div', { class: 'steps' }, STAGES.map(([, label], i) => h('span', { class: i === step ? 'now' : i < done && 'done' }, label))),
    h('p', {}, sentence(status.words.controller), status.search?.conflicts && `The best so far has ${counted(status.search.conflicts, 'conflict')}.`),
    status.pending && stepsOf(status.pending),
    h('div', { class: 'routers' }, listed.length <= 144 && listed.map(node =>
      swatch(live.phaseOf(node), { title: `${node.label}: ${live.phaseOf(node).name}`, tabindex: -1, onclick: () => pick(node, true) }))),
    listed.length && h('div', { class: 'tally soft' }, [...groups].map(([phase, group]) => h('span', {}, phase.mark && swatch(phase), `${number(group.length)} ${phase.name}`))),
    h('div', { class: 'actions' }, controllerActions(status)),
    status.state === 'proposed' && few('moves', moves(), 5, moveRow),
  ];
}

const STEP_KINDS = { announce: 'announced', steer: 'routes steered away', cut: 'traffic cut' };

// stepsOf shows what a proposal would take, and how far a rollout has come.
function stepsOf({ impact, steps = [], cut_off: cutOff = [], result }) {
  const named = id => state.mesh.byID.get(id)?.label ?? id;
  return [
    impact && h('p', { class: steps.some(step => step.kind === 'cut') ? 'problem' : 'soft', title: cutOff.length > 0 && `Cut off: ${cutOff.map(named).join(', ')}` }, sentence(`it ${impact}`)),
    h('div', { id: 'steps' }, steps.map((step, i) => h('div', { class: `row step ${isUnderWay(step) ? 'now' : step.state}` },
      h('i', {}, step.state === 'done' ? '✓' : `${i + 1}`),
      h('span', { class: step.kind === 'cut' ? 'clip bad' : 'clip' }, `${counted(step.radios, 'radio')}, ${STEP_KINDS[step.kind] ?? step.kind}`),
      result !== 'proposed' && soft(step.state)))),
  ];
}

const isUnderWay = step => step && !['waiting', 'done'].includes(step.state);

// The buttons stop at a proposal, so that no radio moves before the operator has seen which.
function controllerActions({ pending, state: phase, plan }) {
  if (pending?.result === 'rolling out') return order('Call it off', 'rollback', { plan: pending.number });
  if (phase === 'proposed') return [order(`Apply plan ${pending.number}`, 'apply', { plan: pending.number }, { class: 'primary' }), order('Dismiss', 'dismiss', { plan: pending.number })];
  const disabled = phase === 'planning';
  return phase !== 'standby' && [
    order('Propose a plan', 'replan', { dry_run: true }, { disabled }),
    order('Propose a rollback', 'rollback', { dry_run: true }, { disabled: disabled || !plan }),
    order('Propose a restore', 'restore', { dry_run: true }, { disabled: disabled || !plan, title: 'Return every radio to how meshtune first found it' }),
  ];
}

function historyCard() {
  const recent = live.status?.history ?? [], older = live.status ? live.past.filter(rollout => rollout.number < recent[0]?.number) : [];
  return recent.length && [
    heading('History'),
    few('history', [...older, ...recent].reverse(), 3, rollout => h('div', { class: 'past' },
      h('div', { class: 'row' }, h('b', { class: 'clip' }, `Plan ${rollout.number}`), rollout.time && soft(moment(rollout.time))),
      h('span', { class: rollout.result !== 'confirmed' && 'bad' }, sentence(rollout.outcome)),
      soft([sentence(rollout.change), rollout.cause && sentence(`because ${rollout.cause}`)]))),
  ];
}
