// What the map marks beside links and nodes, and the key to it.

// A grade has a pattern and a weight as well as a colour. Those with a badge get it in any colouring.
const GRADES = {
  down: { ink: 'bad', dash: [2, 5], weight: 0.7, badge: '×' },
  lossy: { ink: 'bad', dash: [], weight: 2, badge: '!' },
  weak: { ink: 'mark', dash: [6, 3], weight: 1.4 },
  unproven: { ink: 'mark', dash: [2, 5], weight: 1 },
  good: { ink: 'well', dash: [], weight: 1 },
  unused: { ink: 'faint', dash: [2, 5], weight: 0.7 },
};

const gradeMark = (grade, ...text) => lineMark(theme[GRADES[grade].ink], GRADES[grade].dash, text, 2.5 * GRADES[grade].weight);

// moves returns the radios to retune: those of a file's plan, of a proposal, or of a rollout's step that is under way.
function moves() {
  const { moves, steps, result } = (live.on ? live.status?.pending : state.mesh) ?? {};
  return (moves ?? []).filter(move => result !== 'rolling out' || isUnderWay(steps?.[move.step - 1]));
}

function bottleneck() {
  const found = live.on && live.isNow() ? !live.status?.outdated && live.status?.bottleneck : state.mesh.speed?.bottleneck[state.when];
  const node = found && state.mesh.byID.get(found.node);
  return node && { node, links: node.links.filter(link => link.channel[state.when] === found.channel) };
}

function drawMarks({ lit, nodes, litNodes, radius }) {
  const retuned = new Set(moves().map(move => move.node)), neck = bottleneck()?.node;
  for (const node of nodes.filter(node => !litNodes || litNodes.has(node))) {
    if (retuned.has(node.id)) dot(node.at, radius * 1.5 + (live.phaseOf(node)?.mark ? 3.5 : 1.5), 'transparent', theme.mark, clamp(radius / 2, 1, 2.2));
  }
  if (neck) dot(neck.at, radius + 9, theme.neck + '30', theme.neck, 2);
  for (const link of lit.filter(link => GRADES[live.gradeOf(link)]?.badge && (live.gradeOf(link) === 'lossy' || pixelLength(link) > 40)).slice(0, 200)) {
    const [x, y] = middle(link);
    dot([x, y], 7.5, theme.bad, theme.paper, 1.5);
    write(GRADES[live.gradeOf(link)].badge, x, y + 0.5, { colour: theme.paper, font: '700 11px', halo: false });
  }
}

// mapKey explains the marks that are on the map now.
function mapKey() {
  const { nodes, links } = state.mesh, entry = (kind, text, badge) => h('span', {}, h('i', { class: `sign ${kind}` }, badge), text);
  if (state.what === CONFLICTS) return [entry('', 'link in conflict'), entry('hollow', 'link in none'), entry('line', 'conflict')];
  const grades = new Set(links.map(link => live.gradeOf(link)));
  return nodes.length && [
    entry('', 'router'),
    nodes.some(node => node.gateway) && entry('square', 'gateway'),
    cables().length && entry('cable', 'cable'),
    layout().metres && nodes.some(node => !node.placed) && entry('hollow', 'position guessed'),
    moves().length && entry('retuned', 'to retune'),
    bottleneck() && entry('neck', 'bottleneck'),
    grades.has('unproven') && entry('line unproven', 'not yet proven'),
    Object.entries(GRADES).map(([grade, { badge }]) => badge && grades.has(grade) && entry('badge', grade, badge)),
  ];
}

function legend() {
  if (state.what === QUALITY) {
    const groups = groupBy(state.mesh.links, link => live.gradeOf(link));
    return Object.keys(GRADES).map(grade => groups.has(grade) && gradeMark(grade, `${number(groups.get(grade).length)} ${grade}`));
  }
  const use = channelUse();
  return use.length && [soft('Channel'), use.map(({ pen: { channel } }) => button(channelMark(channel), () => {
    Object.assign(state, { channel: state.channel === channel ? 0 : channel, picked: null });
    render();
  }, { 'aria-pressed': `${state.channel === channel}`, 'aria-label': `Channel ${channelName(channel)}` }))];
}
