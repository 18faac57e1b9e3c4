// The cards that describe the plan as a whole.

function scoreCard() {
  const { mesh } = state, after = mesh.conflicts[AFTER];
  if (live.on && !live.status && !mesh.links.length) return null;
  if (!mesh.links.length) {
    return [heading('Interference'), h('p', {}, live.on
      ? 'No two routers have heard each other yet.'
      : 'There is nothing to plan: no Wi-Fi link joins two of these nodes. Tunnels and cables use no channel.')];
  }
  if (!mesh.planned) return [heading('Interference'), h('p', { class: 'headline' }, 'No plan yet.'),
    h('p', { class: 'soft' }, `On its present channels the mesh has about ${counted(mesh.conflicts[BEFORE], 'conflict')}.`)];
  const before = mesh.running ? mesh.conflicts[BEFORE] : mesh.home_channels;
  const rows = [['One channel', mesh.single_channel], ['Home channels', mesh.home_channels]];
  if (mesh.running) rows.push(['Now', before]);
  const most = Math.max(1, after, ...rows.map(row => row[1]));
  const moves = mesh.nodes.flatMap(node => node.radios).filter(([from, to]) => from && from !== to).length;
  return [
    heading('Interference', live.on && !live.status ? 'as last heard' : 'pairs of links in conflict'),
    h('p', { class: 'headline' }, after < before
      ? [h('b', {}, `${Math.floor(100 * (before - after) / before)}%`), ` fewer than ${mesh.running ? 'now' : 'on home channels'}`]
      : [h('b', {}, number(after)), after === 1 ? ' conflict' : ' conflicts']),
    h('div', { class: 'bars' },
      rows.map(([label, n]) => [soft(label), bar(n / most), soft(number(n))]),
      h('b', {}, momentName(AFTER)), bar(after / most, { class: 'bar plan' }), h('b', {}, number(after))),
    h('p', { class: 'soft' }, mesh.links.every(link => link.channel[AFTER]) ? `${capital(mesh.optimality)}. ` : 'Some links have no channel yet. ',
      mesh.running ? `${counted(moves, 'radio')} would move.` : !live.on && 'On home channels, every router tunes its radios alike.'),
  ];
}

// channelUse counts the links on each channel that has any.
function channelUse() {
  const groups = groupBy(state.mesh.links, link => live.channelOf(link));
  return state.mesh.pens.filter(pen => groups.has(pen.channel)).map(pen => ({ pen, links: groups.get(pen.channel).length }));
}

function usageCard() {
  const use = channelUse(), most = Math.max(...use.map(row => row.links));
  return use.length && [
    heading('Use per channel', 'links'),
    h('div', { class: 'bars' }, use.map(({ pen, links }) =>
      [channelMark(pen.channel), bar(links / most, { style: { background: pen.colour } }), soft(number(links))])),
  ];
}

function searchCard() {
  const course = live.on ? live.course : state.mesh.progress, bound = state.mesh.lower_bound;
  if (course.length < 2 || !state.mesh.links.length) return null;
  const [seconds, last] = course.at(-1), width = 320, height = 84;
  const top = Math.max(...course.map(step => step[1]), bound + 1), floor = Math.max(0, Math.min(bound, last) - (top - bound) / 4);
  const x = t => (width * t / (seconds || 1)).toFixed(1), y = n => (height * (top - n) / (top - floor)).toFixed(1);
  const line = `M0 ${y(course[0][1])}` + course.map(([t, n]) => `H${x(t)}V${y(n)}`).join('');
  return [
    heading('The search', `${number(course[0][1])} to ${counted(last, 'conflict')}`),
    svg('svg', { class: 'chart', viewBox: `0 0 ${width} ${height + 16}`, role: 'img', 'aria-label': 'Conflicts of the best plan over time' },
      svg('path', { class: 'area', d: `${line}V${height}H0z` }),
      svg('path', { class: 'axis', d: `M0 ${height}H${width}` }),
      bound && svg('path', { class: 'bound', d: `M0 ${y(bound)}H${width}` }),
      svg('path', { class: 'course', d: line }),
      svg('text', { y: height + 15 }, '0'),
      bound && svg('text', { x: width / 2, y: height + 15, 'text-anchor': 'middle' }, `dashed: no plan has under ${number(bound)}`),
      svg('text', { x: width, y: height + 15, 'text-anchor': 'end' }, duration(seconds))),
  ];
}

function linkRow(link, label = link.label, aside = counted(link.conflicts[state.when], 'conflict')) {
  return h('button', { class: 'row', onclick: () => pick(link, true) },
    channelMark(link.channel[state.when]), h('span', { class: 'clip' }, label), soft(aside));
}

function worstCard() {
  const conflicts = link => link.conflicts[state.when];
  const worst = state.mesh.links.filter(conflicts).sort((a, b) => conflicts(b) - conflicts(a)).slice(0, 5);
  return worst.length && [
    heading('Most disturbed links', 'conflicts'),
    h('div', {}, worst.map(link => linkRow(link, link.label, number(conflicts(link))))),
  ];
}

function notesCard() {
  const { notes = [] } = state.mesh;
  return notes.length && [heading('Notes on the input'), notes.map(note => h('p', { class: 'soft' }, note))];
}
