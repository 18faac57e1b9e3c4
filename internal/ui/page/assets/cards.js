// The cards that describe the plan as a whole.

function scoreCard() {
  const { score, speed } = state.mesh;
  if (!score) return null;
  const { title, unit, figure, words, bars = [], remarks = [] } = score, most = Math.max(1e-9, ...bars.map(row => row.size));
  const neck = live.on && live.isNow() ? bottleneck() && live.status.words.bottleneck : speed?.bottleneck[state.when].words;
  return [
    heading(title, live.on && !live.status ? 'as last heard' : unit),
    figure ? h('p', { class: 'headline' }, h('b', {}, figure), ` ${words}`) : h('p', {}, sentence(words)),
    bars.length && h('div', { class: 'bars' }, bars.map((row, i) => {
      const last = i === bars.length - 1, text = last ? words => h('b', {}, words) : soft;
      return [text(row.label), bar(row.size / most, last ? { class: 'bar plan' } : {}), text(row.text ?? number(row.size))];
    })),
    (remarks.length || neck) && h('p', { class: 'soft' }, [...remarks, neck && `the bottleneck is ${neck}`].map(sentence)),
  ];
}

function movesCard() {
  return !live.on && state.mesh.retunes && [heading('Radios to retune'), h('p', { class: 'soft' }, sentence(state.mesh.retunes)), few('retunes', moves(), 8, moveRow)];
}

function moveRow(move) {
  const node = state.mesh.byID.get(move.node);
  return h('button', { class: 'row', onclick: () => pick(node, true) },
    h('span', { class: 'clip' }, node?.label ?? move.node), soft(`${move.interface ?? `radio ${move.radio}`}: ${move.from_tuning ?? channelName(move.from)} →`), channelMark(move.to, move.to_tuning));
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
      [channelMark(pen.channel), bar(links / most, { style: { background: colourOf(pen) } }), soft(number(links))])),
  ];
}

function searchCard() {
  const course = state.mesh.progress ?? [], bound = state.mesh.speed ? 0 : state.mesh.lower_bound;
  if (course.length < 2 || !state.mesh.links.length) return null;
  const [seconds, last] = course.at(-1), width = 320, height = 84;
  const { speed } = state.mesh, top = Math.max(...course.map(step => step[1]), speed ? 1e-3 : bound + 1);
  const floor = Math.max(0, Math.min(bound, last) - (top - bound) / 4);
  // Most improvements come early, so time runs by its square root.
  const x = t => (width * Math.sqrt(t / (seconds || 1))).toFixed(1), y = n => (height * (top - n) / (top - floor)).toFixed(1);
  const line = `M0 ${y(course[0][1])}` + course.map(([t, n]) => `H${x(t)}V${y(n)}`).join('');
  return [
    heading('The search', speed ? `${mbps(course[0][1])} to ${mbps(last)} Mbit/s` : `${number(course[0][1])} to ${counted(last, 'conflict')}`),
    svg('svg', { class: 'chart', viewBox: `0 0 ${width} ${height + 16}`, role: 'img', 'aria-label': `${speed ? 'Throughput' : 'Conflicts'} of the best plan over time` },
      svg('path', { class: 'area', d: `${line}V${height}H0z` }),
      svg('path', { class: 'axis', d: `M0 ${height}H${width}` }),
      bound && svg('path', { class: 'bound', d: `M0 ${y(bound)}H${width}` }),
      svg('path', { class: 'course', d: line }),
      course.map(([t, n], i) => n !== course[i - 1]?.[1] && svg('circle', { cx: x(t), cy: y(n), r: 2.5 })),
      svg('text', { y: height + 15 }, '0'),
      svg('text', { x: width / 2, y: height + 15, 'text-anchor': 'middle' }, duration(seconds / 4)),
      svg('text', { x: width, y: height + 15, 'text-anchor': 'end' }, duration(seconds))),
    bound && h('p', { class: 'soft' }, `Dashed: no plan has under ${number(bound)}.`),
  ];
}

function linkRow(link, label = link.label, aside = state.mesh.speed ? linkRate(link) : counted(link.conflicts[state.when], 'conflict')) {
  return h('button', { class: 'row', onclick: () => pick(link, true) },
    channelMark(link.channel[state.when]), h('span', { class: 'clip' }, label), soft(aside));
}

function worstCard() {
  if (state.mesh.speed) return slowestCard();
  const conflicts = link => link.conflicts[state.when];
  const worst = state.mesh.links.filter(conflicts).sort((a, b) => conflicts(b) - conflicts(a)).slice(0, 5);
  return worst.length && [
    heading('Most disturbed links', 'conflicts'),
    h('div', {}, worst.map(link => linkRow(link, link.label, number(conflicts(link))))),
  ];
}

function notesCard() {
  const assumed = (state.mesh.speed?.assumptions ?? []).map(assumption => `Assumed: ${assumption}.`), notes = [...state.mesh.notes ?? [], ...assumed];
  return notes.length && [heading('Notes on the input'), notes.map(note => h('p', { class: 'soft' }, note))];
}
