// The card of the node or link that is picked.

function detailCard() {
  const thing = state.picked;
  return thing && [
    h('h2', {}, h('bdi', {}, thing.label), button('×', () => pick(null), { 'aria-label': 'Close' })),
    thing.ends ? linkDetail(thing) : nodeDetail(thing),
  ];
}

const facts = (...items) => h('p', { class: 'soft' }, present(items).join(' · '));

function some(things, row) {
  const most = 200;
  return h('div', {}, things.slice(0, most).map(row), things.length > most && soft(`and ${number(things.length - most)} more`));
}

function nodeDetail(node) {
  const { when } = state, reported = live.router(node);
  const carried = channel => node.links.filter(link => link.channel[when] === channel).length;
  const radioRow = (name, channel, remark) => h('div', { class: 'row' },
    h('span', { class: 'clip' }, name), soft(remark || (!channel ? 'idle' : carried(channel) ? counted(carried(channel), 'link') : 'spare')), channelMark(channel));
  const planned = ([before, after], i) => radioRow(`Radio ${i}`, [before, after][when],
    node.pinned?.includes(i) ? 'pinned' : state.mesh.running && when === AFTER && before && before !== after && `moves from ${before}`);
  return [
    facts(node.name && node.id, live.phaseOf(node)?.name, reported?.address, !node.placed && 'position unknown', !node.links.length && 'no link'),
    live.on && routerActions(node),
    live.isNow() && (reported?.problems ?? []).map(problem => h('p', { class: 'problem' }, problem)),
    heading('Radios', '', 'h3'),
    h('div', {}, reported && live.isNow()
      ? reported.radios.map(radio => [radioRow(radio.interface, radio.channel, !radio.channel && 'off the mesh'), (radio.problem || radio.fixed) && h('p', { class: 'problem' }, radio.problem || radio.fixed)])
      : node.radios.map(planned)),
    node.links.length && [
      heading('Links', `${node.links.length}`, 'h3'),
      some([...node.links].sort((a, b) => a.channel[when] - b.channel[when]),
        link => linkRow(link, (link.a === node ? link.b : link.a).label, live.isDown(link) ? 'down' : undefined)),
    ],
  ];
}

function linkDetail(link) {
  const { mesh, when } = state, rivals = mesh.rivalsOf(link), conflicts = mesh.conflictsOf(link, when), pen = penOf(link);
  return [
    facts(pen.channel && `${pen.mhz} MHz`, pen.width > 20 && `${pen.width} MHz wide`, link.metres !== undefined && distance(link.metres),
      link.weight && `weight ${number(link.weight)}`, live.isDown(link) && 'down'),
    h('div', {}, (mesh.planned ? [BEFORE, AFTER] : [BEFORE]).map(moment => h('div', { class: 'row' },
      h('span', { class: 'clip' }, momentName(moment)), soft(counted(link.conflicts[moment], 'conflict')), channelMark(link.channel[moment])))),
    h('div', { class: 'actions' }, [link.a, link.b].map(node => button(node.label, () => pick(node), { class: 'clip' }))),
    heading('Rivals', `${number(conflicts.length)} of ${number(rivals.length)} on its channel`, 'h3'),
    h('p', { class: 'soft' }, rivals.length
      ? 'Links that are near enough to disturb this one. Those on other channels are grey on the map, and harmless.'
      : 'No other link is near enough to disturb this one.'),
    conflicts.length && some(conflicts, rival => linkRow(rival, rival.label, '')),
  ];
}

function momentName(when) {
  if (when === AFTER) return live.on ? 'Running plan' : 'This plan';
  return state.mesh.running ? 'Now' : 'Home channels';
}
