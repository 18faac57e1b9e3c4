// How the links of a live mesh are, and what that means for a router.

function healthCard() {
  const { status } = live, gone = status?.nodes.filter(node => node.state === 'gone') ?? [];
  return status && [
    h('p', {}, sentence(status.words.health)),
    few('problems', status.problems, 3, problem => h('p', { class: 'problem' }, sentence(problem))),
    few('gone', gone, 3, node => h('div', { class: 'row actions' }, h('span', { class: 'clip soft' }, `${node.name || node.id} is gone`), forgetButton(node))),
  ];
}

function linksCard() {
  return live.status && live.rows.length && [heading('Links', 'worst first, with a day of loss'), few('links', live.rows, 3, row => qualityRow(row))];
}

function qualityRow(row, label = row.words.name) {
  const { words, grade } = row, link = state.mesh.byKey.get(linkKey(row.source, row.target));
  const reveal = () => {
    if (GRADES[grade].badge) Object.assign(state, { what: QUALITY, when: state.mesh.planned ? AFTER : BEFORE });
    pick(link, true);
  };
  return h('button', { class: 'row quality', onclick: link && reveal },
    h('b', { class: 'clip' }, label), dayPlot(row.day.loss_percent, 0, 100, grade, 72, 18),
    facts([words.channel, words.signal, words.loss !== '-' && `${words.loss} lost`, words.rate, /\d/.test(words.load) ? `load ${words.load}` : words.load].filter(cell => cell !== '-')),
    words.note && words.note !== 'good' && h('p', { class: `soft ${GRADES[grade].ink}` }, words.note));
}

// dayPlot draws a bar for each point, with now at the right. The few of a young controller are wider.
function dayPlot(points, low, high, grade, width, height) {
  const step = width / Math.max(points.length, 8), tall = n => 2 + (n && (height - 2) * clamp((n - low) / (high - low), 0, 1));
  return svg('svg', { class: `day ${GRADES[grade].ink}`, viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': `The last day: from ${Math.min(...points)} to ${Math.max(...points)}` },
    svg('rect', { width, height, rx: 2 }),
    svg('path', { d: points.map((n, i) => `M${(width - step * (points.length - i)).toFixed(2)} ${height}v${-tall(n).toFixed(1)}h${step.toFixed(2)}V${height}`).join('') }));
}

function linkQuality({ words, day, grade }) {
  const plot = (label, text, points, low, high, colour = 'good') => [soft(label), dayPlot(points, low, high, colour, 147, 22), h('b', {}, text)];
  return [
    h('p', { class: GRADES[grade].ink }, sentence(words.note)),
    heading('The last day', 'now', 'h3'),
    h('div', { class: 'bars' },
      plot('Loss', words.loss, day.loss_percent, 0, 100, grade), plot('Signal', words.signal, day.signal_dbm, -95, -35),
      plot('Rate', words.rate, day.mbps, 0, Math.max(1, ...day.mbps)), soft('Load'), h('span'), h('b', {}, words.load)),
  ];
}

// liveRouter shows what the controller says of a router: its radios, its way out and its links.
function liveRouter(node, { radios }) {
  const told = live.insight?.id === node.id ? live.insight : { hops: [], links: [], reasons: [], words: {} };
  const other = row => state.mesh.byID.get(row.source === node.id ? row.target : row.source)?.label;
  return [
    told.words.way && [
      heading('To the gateway', '', 'h3'),
      h('p', {}, sentence(told.words.way)),
      told.way?.length && h('p', { class: 'soft' }, sentence(told.words.speed)),
      h('div', {}, told.hops.map(row => qualityRow(row))),
    ],
    heading('Radios', '', 'h3'),
    h('div', {}, radios.map(radio => [
      h('div', { class: 'row' }, h('span', { class: 'clip' }, radio.interface), channelMark(radio.channel, radio.tuning)),
      h('p', { class: radio.problem ? 'problem' : 'soft' }, sentence(radio.problem || told.reasons.find(reason => reason.radio === radio.id)?.why || radio.fixed)),
    ])),
    told.links.length && [heading('Links', 'worst first', 'h3'), few('own links', told.links, 10, row => qualityRow(row, other(row)))],
  ];
}
