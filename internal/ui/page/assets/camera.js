// Which part of the layout the canvas shows, and the gestures that move it.

const canvas = $('map');
const calm = matchMedia('(prefers-reduced-motion: reduce)');

const camera = {
  x: 0, y: 0,      // the point of the layout in the middle of the canvas
  scale: 1,        // pixels for each unit of the layout
  width: 0, height: 0,
  fitted: true,    // nobody has moved it since it showed everything

  toScreen(point) { return [(point[0] - this.x) * this.scale + this.width / 2, (point[1] - this.y) * this.scale + this.height / 2]; },
  toLayout(x, y) { return [(x - this.width / 2) / this.scale + this.x, (y - this.height / 2) / this.scale + this.y]; },

  framing([[left, top], [right, bottom]], margin, width = this.width) {
    const least = layout().metres ? 120 : 4;
    const scale = Math.min((width - 2 * margin) / Math.max(right - left, least), (this.height - 2 * margin) / Math.max(bottom - top, least));
    return { x: (left + right) / 2, y: (top + bottom) / 2, scale: Math.max(scale, 1e-9) };
  },
  whole() { return this.framing(layout().focus, this.width < 600 ? 26 : 48); },

  fit() { this.moveTo(this.whole(), true); },

  // reveal shows some nodes, clear of the card that describes them.
  reveal(nodes) {
    const xs = nodes.map(node => layout().points[node.index][0]), ys = nodes.map(node => layout().points[node.index][1]);
    const card = innerWidth > 900 ? 360 : 0, margin = Math.min(this.width - card, this.height) / 6;
    const view = this.framing([[Math.min(...xs), Math.min(...ys)], [Math.max(...xs), Math.max(...ys)]], margin, this.width - card);
    view.x += card / 2 / view.scale;
    this.moveTo(view, false);
  },

  moveTo(view, fitted) {
    glide();
    Object.assign(this, view, { fitted });
  },

  pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y -= dy / this.scale;
    this.fitted = false;
    moved();
  },

  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const fixed = this.toLayout(x, y), whole = this.whole().scale;
    this.scale = clamp(this.scale * factor, whole / 200, Math.max(whole, layout().metres ? 60 : 600));
    const [sx, sy] = this.toScreen(fixed);
    this.pan(x - sx, y - sy);
  },
};

const layout = () => state.mesh.layouts[state.layout];

// A glide carries the nodes from where they were drawn to where they now belong.
let glideStart = -Infinity;
const GLIDE = 450; // milliseconds

function glide() {
  if (calm.matches || still.isNeeded()) return redraw();
  for (const node of state.mesh.nodes) node.from = node.at;
  glideStart = performance.now();
  redraw();
}

// placeNodes sets where each node is drawn, and reports whether they are still on their way.
function placeNodes() {
  const t = Math.min((performance.now() - glideStart) / GLIDE, 1), rest = (1 - t) ** 3;
  const { points } = layout();
  for (const node of state.mesh.nodes) {
    const at = node.at = camera.toScreen(points[node.index]);
    if (rest > 0 && node.from) for (const k of [0, 1]) at[k] += (node.from[k] - at[k]) * rest;
  }
  return t < 1;
}

function watchGestures() {
  const pointers = new Map();
  let travelled = 0;

  canvas.onpointerdown = event => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  };
  canvas.onpointermove = event => {
    const now = [event.offsetX, event.offsetY], before = pointers.get(event.pointerId);
    if (!before) return hover(thingAt(...now, 8));
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find(point => point !== now);
    if (other) {
      const spread = point => Math.max(Math.hypot(point[0] - other[0], point[1] - other[1]), 1);
      camera.zoom(spread(now) / spread(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
    }
    travelled += Math.hypot(now[0] - before[0], now[1] - before[1]);
    if (travelled > 5) camera.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
  };
  canvas.onpointerup = event => {
    if (pointers.delete(event.pointerId) && travelled <= 5) tap(event.offsetX, event.offsetY, event.pointerType === 'touch' ? 18 : 8);
  };
  canvas.onpointercancel = event => pointers.delete(event.pointerId);
  canvas.onpointerleave = () => hover(null);
  canvas.addEventListener('wheel', event => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1); // ctrl: a pinch on a touchpad
    camera.zoom(Math.exp(-clamp(pixels, -300, 300) / 400), event.offsetX, event.offsetY);
  }, { passive: false });

  const step = (factor, ...at) => { glide(); camera.zoom(factor, ...at); };
  canvas.ondblclick = event => step(2.5, event.offsetX, event.offsetY);
  $('zoom-in').onclick = () => step(2);
  $('zoom-out').onclick = () => step(0.5);
  $('zoom-fit').onclick = () => camera.fit();
  canvas.onkeydown = event => {
    const action = {
      ArrowLeft: () => camera.pan(60, 0), ArrowRight: () => camera.pan(-60, 0),
      ArrowUp: () => camera.pan(0, 60), ArrowDown: () => camera.pan(0, -60),
      '+': () => step(2), '=': () => step(2), '-': () => step(0.5), 0: () => camera.fit(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  };
  new ResizeObserver(resize).observe(canvas);
}

function resize() {
  Object.assign(camera, { width: canvas.clientWidth, height: canvas.clientHeight });
  if (camera.fitted) Object.assign(camera, camera.whole());
  redraw();
}

// thingAt returns the node, or else the link, that is within reach of a point on the canvas.
function thingAt(x, y, reach) {
  const nearest = (things, measure) => {
    let best = null, least = reach;
    for (const thing of things) {
      const d = measure(thing);
      if (d < least) [best, least] = [thing, d];
    }
    return best;
  };
  const from = point => Math.hypot(point[0] - x, point[1] - y);
  const { nodes, links } = state.mesh;
  if (nodes.some(node => !node.at)) return null; // not drawn yet
  const shown = links.filter(link => !state.channel || link.channel[state.when] === state.channel);
  if (state.what === CONFLICTS) return nearest(shown, link => from(middle(link)));
  return nearest(nodes, node => from(node.at) - 2) ?? nearest(shown, ({ a: { at: a }, b: { at: b } }) => {
    const dx = b[0] - a[0], dy = b[1] - a[1];
    const t = clamp(((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    return from([a[0] + t * dx, a[1] + t * dy]);
  });
}

const middle = ({ a, b }) => [(a.at[0] + b.at[0]) / 2, (a.at[1] + b.at[1]) / 2];
