// The card of the node or link that is picked.

function detailCard() {
  const thing = state.picked;
  return thing && [
    h('h2', {}, h('bdi', {}, thing.label), button('×', () => pick(null), { 'aria-label': 'Close' })),
    thing.ends ? linkDetail(thing) : nodeDetail(thing),
  ];
}

function nodeDetail(node) {
  const { when } = state, reported = live.status && live.isNow() && live.router(node);
  const carried = channel => node.links.filter(link => link.channel[when] === channel).length;
  const remark = (channel, i) => {
    const move = !live.on && moves().find(move => move.node === node.id && move.radio === i);
    if (node.pinned?.includes(i)) return 'pinned';
    if (move) return when === BEFORE ? `moves to ${channelName(move.to)}` : move.from ? `moves from ${channelName(move.from)}` : 'was idle or unknown';
    return !channel ? 'idle' : carried(channel) ? counted(carried(channel), 'link') : 'spare';
  };
  return [
    facts(node.name && node.id, node.gateway && 'gateway', !reported && routerRate(node) && `${mbps(routerRate(node))} Mbit/s`, live.phaseOf(node)?.name,
      reported?.frozen && 'frozen', reported?.address, !node.placed && 'position unknown', !node.links.length && 'no link'),
    live.on && routerActions(node),
    reported ? [(reported.problems ?? []).map(problem => h('p', { class: 'problem' }, sentence(problem))), liveRouter(node, reported)] : [
      heading('Radios', '', 'h3'),
      h('div', {}, node.radios.map((channels, i) => h('div', { class: 'row' }, h('span', { class: 'clip' }, `Radio ${i}`), soft(remark(channels[when], i)), channelMark(channels[when])))),
      node.links.length && [
        heading('Links', `${node.links.length}`, 'h3'),
        few('own links', [...node.links].sort((a, b) => a.channel[when] - b.channel[when]), 20,
          link => linkRow(link, (link.a === node ? link.b : link.a).label, live.isDown(link) ? 'down' : undefined)),
      ],
    ],
  ];
}

function linkDetail(link) {
  const { mesh, when } = state, rivals = mesh.rivalsOf(link), conflicts = mesh.conflictsOf(link, when), pen = penOf(link);
  const row = live.status && live.rows.find(row => linkKey(row.source, row.target) === link.key);
  return [
    facts(pen.channel && `${pen.mhz} MHz`, pen.width > 20 && `${pen.width} MHz wide`, link.metres !== undefined && distance(link.metres),
      link.weight && `weight ${number(link.weight)}`, !row && live.isDown(link) && 'down'),
    live.on && [h('div', { class: 'stack' }, row && linkQuality(row)), linkActions(link)],
    h('div', {}, (mesh.planned ? [BEFORE, AFTER] : [BEFORE]).map(time => h('div', { class: 'row' },
      h('span', { class: 'clip' }, momentName(time)), soft(mesh.speed ? !row && linkRate(link, time) : counted(link.conflicts[time], 'conflict')), channelMark(link.channel[time])))),
    h('div', { class: 'actions' }, [link.a, link.b].map(node => button(node.label, () => pick(node), { class: 'clip' }))),
    heading('Rivals', `${number(conflicts.length)} of ${number(rivals.length)} on its channel`, 'h3'),
    h('p', { class: 'soft' }, rivals.length
      ? `Links that are near enough to disturb this one. Those on other channels are harmless${state.what === CHANNELS ? ', and grey on the map' : ''}.`
      : 'No other link is near enough to disturb this one.'),
    conflicts.length && few('rivals', conflicts, 20, rival => linkRow(rival, rival.label, '')),
  ];
}

function momentName(when) {
  if (when === AFTER) return live.on ? 'Running plan' : 'This plan';
  return state.mesh.running ? 'Now' : state.mesh.speed ? 'Fixed channels' : 'Home channels';
}
