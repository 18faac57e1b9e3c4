// Drawing the mesh.

const ink = canvas.getContext('2d');
const FONT = getComputedStyle(document.body).fontFamily;

const halo = () => theme.ink + '26';

let frameWanted = false;

function redraw() {
  if (frameWanted) return;
  frameWanted = true;
  requestAnimationFrame(() => {
    frameWanted = false;
    draw();
  });
}

function draw() {
  const ratio = devicePixelRatio, width = Math.round(camera.width * ratio), height = Math.round(camera.height * ratio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  ink.setTransform(ratio, 0, 0, ratio, 0, 0);
  ink.clearRect(0, 0, camera.width, camera.height);
  if (placeNodes()) moved();
  if (moving && still.camera) return still.draw();

  const scene = stage();
  if (layout().metres) drawGrid();
  ink.lineJoin = 'round';
  still.lines = 0;
  if (state.what === CONFLICTS) drawConflictGraph(scene);
  else {
    strokeLinks(cables(), scene.dimmed ? theme.line : theme.faint, scene.stroke * 2);
    drawLinks(scene);
    drawNodes(scene);
    drawMarks(scene);
  }
  drawLabels(scene);
  drawNewcomers();
  still.take();
  if (layout().metres) drawScale(state.mesh.nodes.length - scene.nodes.length);
  else if (state.mesh.links.length) write('Drawn from the links, not to scale', 14, camera.height - 13, { colour: theme.soft, align: 'left' });
}

// A frame with thousands of lines takes too long to follow a finger. While the camera moves,
// a picture of the last such frame is shifted and scaled instead.
const still = {
  lines: 0,      // how many the last frame had
  camera: null,  // from where the picture was taken, or null if there is none
  picture: document.createElement('canvas'),

  isNeeded() { return this.lines > 2500; },

  take() {
    this.camera = this.isNeeded() && canvas.width && canvas.height ? { ...camera } : null;
    if (this.camera) Object.assign(this.picture, { width: canvas.width, height: canvas.height }).getContext('2d').drawImage(canvas, 0, 0);
  },

  draw() {
    const { width, height, scale } = this.camera, zoom = camera.scale / scale;
    ink.drawImage(this.picture, ...camera.toScreen(this.camera.toLayout(0, 0)), width * zoom, height * zoom);
  },
};

// While a large mesh moves it is drawn without its finer points, which return once it rests.
let moving = false, resting;

function moved() {
  moving = true;
  clearTimeout(resting);
  resting = setTimeout(() => {
    moving = false;
    redraw();
  }, 150);
  redraw();
}

const onCanvas = ([x, y]) => x > -20 && y > -20 && x < camera.width + 20 && y < camera.height + 20;
const crossesCanvas = (a, b) => Math.max(a[0], b[0]) > 0 && Math.min(a[0], b[0]) < camera.width && Math.max(a[1], b[1]) > 0 && Math.min(a[1], b[1]) < camera.height;
const pixelLength = ({ a, b }) => Math.hypot(a.at[0] - b.at[0], a.at[1] - b.at[1]);

// A sketch is laid out by the radio links alone, so cables would cross it at random.
const cables = () => layout().metres ? state.mesh.cables : [];

// wayOf returns the links from a live router to its gateway.
const wayOf = node => live.isNow() && live.insight && live.insight.id === node.id ? present(live.insight.hops.map(hop => state.mesh.byKey.get(linkKey(hop.source, hop.target)))) : [];

// stage decides what is in sight, what stands out, and how large it all is.
function stage() {
  const { mesh, picked, when, channel } = state;
  const links = mesh.links.filter(link => crossesCanvas(link.a.at, link.b.at));
  let lit = links, rivals = [];
  if (picked?.ends) [lit, rivals] = state.what === QUALITY ? [links, []] : [[picked, ...mesh.conflictsOf(picked, when)], mesh.rivalsOf(picked)];
  else if (picked?.links.some(link => !live.isDown(link))) lit = [...new Set([...picked.links, ...wayOf(picked)])];
  else if (channel) lit = links.filter(link => live.channelOf(link) === channel);

  const sample = links.filter((_, i) => i % Math.ceil(links.length / 100) === 0).map(pixelLength).sort((a, b) => a - b);
  const room = sample[sample.length >> 1] ?? 0, crowding = clamp(Math.sqrt(400 / (links.length + 1)), 0.55, 1);
  const dimmed = lit !== links, nodes = mesh.nodes.filter(node => onCanvas(node.at));
  const spacing = Math.sqrt(camera.width * camera.height / (nodes.length + 1));
  return {
    nodes, links, lit, rivals, dimmed,
    draft: moving && (links.length > 600 || state.what === CONFLICTS),
    litNodes: dimmed && new Set([picked, ...lit.flatMap(link => [link.a, link.b])]),
    radius: clamp(Math.max(room / 9 * crowding, spacing / 20), 1.5, 5.5),
    stroke: clamp(Math.max(room / 22, spacing / 35), 1.4, 2.2) * (dimmed ? 1.2 : Math.max(crowding, 0.8)),
  };
}

// segment adds a line, cut to the canvas: dashing one that is a million pixels long takes seconds.
function segment(a, b) {
  let from = 0, to = 1;
  for (const [k, size] of [[0, camera.width], [1, camera.height]]) {
    const span = b[k] - a[k] || 1e-9, low = (-200 - a[k]) / span, high = (size + 200 - a[k]) / span;
    from = Math.max(from, Math.min(low, high));
    to = Math.min(to, Math.max(low, high));
  }
  if (from > to) return;
  ink.moveTo(a[0] + (b[0] - a[0]) * from, a[1] + (b[1] - a[1]) * from);
  ink.lineTo(a[0] + (b[0] - a[0]) * to, a[1] + (b[1] - a[1]) * to);
}

// Browsers draw a lone straight line much faster than its share of a long path.
function strokeLines(lines, colour, width, dash = []) {
  Object.assign(ink, { strokeStyle: colour, lineWidth: width });
  still.lines += lines.length;
  ink.setLineDash(dash.map(n => n * width / 2));
  for (const [a, b] of lines) {
    ink.beginPath();
    segment(a, b);
    ink.stroke();
  }
  ink.setLineDash([]);
}

const strokeLinks = (links, ...style) => strokeLines(links.map(link => [link.a.at, link.b.at]), ...style);

function dot([x, y], radius, colour, rim, rimWidth = 1) {
  ink.beginPath();
  ink.arc(x, y, radius, 0, 2 * Math.PI);
  ink.fillStyle = colour;
  ink.fill();
  if (!rim) return;
  Object.assign(ink, { strokeStyle: rim, lineWidth: rimWidth });
  ink.stroke();
}

function groupBy(things, keyOf) {
  const groups = new Map();
  for (const thing of things) groups.get(keyOf(thing))?.push(thing) ?? groups.set(keyOf(thing), [thing]);
  return groups;
}

const penOf = link => state.mesh.pen(live.channelOf(link));

// strokeOf says how a link is drawn: by its grade or, while it is up, by its channel.
function strokeOf(link) {
  const grade = GRADES[live.gradeOf(link)];
  return grade && (state.what === QUALITY || live.isDown(link)) ? grade : penOf(link);
}

function drawLinks({ links, lit, rivals, dimmed, stroke, draft }) {
  const style = pen => [pen.ink ? theme[pen.ink] : colourOf(pen), stroke * (pen.weight ?? 1)];
  if (dimmed) strokeLinks(links, theme.line, 1);
  strokeLinks(rivals, theme.faint, 1);
  if (state.what === QUALITY) strokeLinks(bottleneck()?.links ?? [], theme.neck + '40', stroke + 8);
  strokeLinks(present([state.hovered?.ends && state.hovered, state.picked?.links && wayOf(state.picked)]), halo(), stroke + 8);
  // On a short link, or among thousands, a pattern would only make the colour faint.
  const patterned = link => !draft && lit.length < 3000 && pixelLength(link) > 16;
  for (const [pen, group] of groupBy(lit, strokeOf)) {
    strokeLinks(group.filter(patterned), ...style(pen), pen.dash);
    strokeLinks(group.filter(link => !patterned(link)), ...style(pen));
  }
  if (!state.picked?.ends) return;
  const pen = strokeOf(state.picked), [colour, width] = style(pen);
  strokeLinks([state.picked], theme.ink, width + 7);
  strokeLinks([state.picked], theme.paper, width + 4);
  strokeLinks([state.picked], colour, width + 1, pen.dash);
}

function drawNodes({ nodes, litNodes, radius }) {
  for (const node of nodes) {
    const phase = live.phaseOf(node), chosen = node === state.picked || node === state.hovered;
    if (chosen) dot(node.at, radius + 7, halo(), node === state.picked && theme.ink, 1.5);
    if (phase?.mark) {
      const size = clamp(radius * 1.6, 4, 8.5);
      dot(node.at, size, phase.colour, theme.paper, 1.5);
      if (size > 6) write(phase.mark, node.at[0], node.at[1] + 0.5, { colour: '#fff', font: '700 11px', halo: false });
      continue;
    }
    const quiet = litNodes ? !litNodes.has(node) : !node.links.length && state.mesh.links.length;
    const colour = quiet ? theme.faint : theme.ink, size = quiet ? Math.max(radius * 0.75, 1.3) : radius;
    if (node.gateway) {
      const side = 2 * size + 4;
      ink.fillStyle = colour;
      ink.fillRect(node.at[0] - side / 2, node.at[1] - side / 2, side, side);
    } else if (layout().metres && !node.placed) dot(node.at, size, theme.paper, colour, Math.min(size / 2.2, 1.6));
    else dot(node.at, size, colour, radius > 3 && theme.paper, 1.2);
  }
}

// In the conflict graph each link is a dot, and a line joins two that conflict.
function drawConflictGraph({ links, lit, dimmed, radius, draft }) {
  const { mesh, when, picked, channel } = state;
  const at = mesh.links.map(middle), pairs = mesh.conflictPairs(when);
  if (links.length < 3000) strokeLinks(links, theme.line, 1);
  const chosen = new Set(picked ? (picked.links ?? [picked]).map(link => link.index) : []);
  const edges = [];
  for (let i = 0; i < pairs.length; i += 2) {
    const a = pairs[i], b = pairs[i + 1];
    const wanted = picked ? chosen.has(a) || chosen.has(b) : !channel || mesh.links[a].channel[when] === channel;
    if (wanted && crossesCanvas(at[a], at[b])) edges.push(i);
  }
  // Past some thousands the lines are a haze, and a sample of them makes the same haze.
  const stride = Math.ceil(edges.length / (draft ? 2000 : 15000)), drawn = edges.filter((_, i) => i % stride === 0);
  ink.globalAlpha = clamp(14 / Math.sqrt(drawn.length), 0.16, 0.8);
  for (const [pen, group] of groupBy(drawn, i => penOf(mesh.links[pairs[i]]))) {
    strokeLines(group.map(i => [at[pairs[i]], at[pairs[i + 1]]]), colourOf(pen), 1 / devicePixelRatio);
  }
  ink.globalAlpha = 1;
  if (dimmed) for (const link of links) dot(at[link.index], radius / 2, theme.line);
  for (const link of [picked, state.hovered]) if (link?.ends) dot(at[link.index], radius + 6, halo(), link === picked && theme.ink, 1.5);
  for (const link of lit) {
    if (link.conflicts[when]) dot(at[link.index], radius * 0.85, colourOf(penOf(link)), radius > 3 && theme.paper);
    else dot(at[link.index], radius * 0.6, theme.paper, colourOf(penOf(link)));
  }
}

function write(text, x, y, { colour = theme.ink, font = '500 11.5px', align = 'center', halo = true } = {}) {
  Object.assign(ink, { font: `${font} ${FONT}`, textAlign: align, textBaseline: 'middle', fillStyle: colour, strokeStyle: theme.paper, lineWidth: 3.5 });
  if (halo) ink.strokeText(text, x, y);
  ink.fillText(text, x, y);
}

// drawLabels writes as many names and channel numbers as fit without touching.
function drawLabels({ nodes, lit, litNodes, radius }) {
  const taken = [], neck = bottleneck()?.node;
  const label = (text, x, y, style) => {
    ink.font = `${style?.font ?? '500 11.5px'} ${FONT}`;
    const half = ink.measureText(text).width / 2 + 3;
    if (!onCanvas([x, y]) || taken.some(([tx, ty, thalf]) => Math.abs(tx - x) < half + thalf && Math.abs(ty - y) < 14)) return;
    x = x > 0 && x < camera.width ? clamp(x, half, camera.width - half) : x;
    taken.push([x, y, half]);
    write(text, x, y, style);
  };
  const name = (node, style) => label(node.label.replace(/^(.{13}).{2,}(.{12})$/su, '$1…$2'), node.at[0], node.at[1] - radius - (node === state.picked || node === neck || live.phaseOf(node)?.mark ? 17 : 12), style);
  const channel = link => !GRADES[live.gradeOf(link)]?.badge && label(penOf(link).name ?? '', ...middle(link), { font: '700 11px', colour: theme.soft });

  for (const thing of [state.hovered, state.picked]) {
    if (!thing) continue;
    for (const node of thing.ends ? [thing.a, thing.b] : [thing]) name(node, { font: '700 12.5px' });
    if (thing.ends) channel(thing);
  }
  if (state.what === CONFLICTS) return;
  const named = litNodes ? nodes.filter(node => litNodes.has(node)) : nodes;
  const few = camera.width * camera.height / 7000;
  if (named.length <= few) for (const node of named) name(node);
  if (lit.length <= few / 2.5) for (const link of lit) if (pixelLength(link) > 56) channel(link);
  for (const { text, at } of layout().captions ?? []) {
    const [x, y] = camera.toScreen(at);
    write(text, x - 2, y - (named.length <= few ? 34 : 14), { colour: theme.soft, font: '500 12px', align: 'left' });
  }
}

// A router that was added to the demo is on no view until it has found the mesh.
function drawNewcomers() {
  for (const [id, { point, metres }] of live.newcomers) {
    if (state.mesh.byID.has(id) || metres !== layout().metres) continue;
    const [x, y] = camera.toScreen(point);
    dot([x, y], 8, theme.paper, theme.ink, 1.5);
    write('+', x, y + 0.5, { font: '700 12px', halo: false });
    write(`${id} looks for the mesh`, x, y - 19, { font: '700 12px' });
  }
}

// gridStep is a round number of metres that takes about a hundred pixels.
function gridStep() {
  const power = 10 ** Math.floor(Math.log10(140 / camera.scale));
  return power * [5, 2, 1].find(n => n * power * camera.scale <= 140.01);
}

function drawGrid() {
  const step = gridStep() * camera.scale, [x0, y0] = camera.toScreen([0, 0]);
  ink.fillStyle = theme.wash;
  for (let x = x0 % step; x < camera.width; x += step) ink.fillRect(Math.round(x), 0, 1, camera.height);
  for (let y = y0 % step; y < camera.height; y += step) ink.fillRect(0, Math.round(y), camera.width, 1);
}

function drawScale(outside) {
  const metres = gridStep(), y = camera.height - 12;
  ink.fillStyle = theme.soft;
  ink.fillRect(14, y, metres * camera.scale, 1.5);
  for (const x of [14, 12.5 + metres * camera.scale]) ink.fillRect(x, y - 4, 1.5, 4);
  const farther = camera.fitted && outside ? ` · ${counted(outside, 'node')} farther out` : '';
  write(distance(metres) + farther, 22 + metres * camera.scale, y - 1, { colour: theme.soft, align: 'left' });
}
