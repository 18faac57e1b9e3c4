// Putting the page together.

function render() {
  const { mesh } = state, graded = live.status && live.isNow();
  if (state.what === QUALITY && !graded) state.what = CHANNELS;
  readTheme();
  document.title = `${mesh.title} · meshtune`;
  show('title', mesh.title);
  show('subtitle', mesh.nodes.length && `${counted(mesh.nodes.length, 'node')} · ${counted(mesh.links.length, 'link')}`);

  const choice = (labels, chosen, choose) => labels.map((label, i) => label && button(label, () => { choose(i); render(); }, { 'aria-pressed': `${i === chosen}` }));
  show('when', mesh.planned && mesh.links.length && choice(['Before', 'After'], state.when, i => Object.assign(state, { when: i, channel: 0 })));
  show('what', mesh.links.length && choice(['Channels', graded && 'Quality', 'Conflicts'], state.what, i => Object.assign(state, { what: i, channel: 0 })));
  show('where', mesh.layouts.length > 1 && choice(mesh.layouts.map(l => l.metres ? 'Map' : 'Sketch'), state.layout, i => {
    state.layout = i;
    camera.fit();
  }));
  show('legend', legend());
  show('key', mapKey());

  show('detail', detailCard());
  show('score', scoreCard());
  show('moves', movesCard());
  show('usage', usageCard());
  show('search', searchCard());
  show('worst', worstCard());
  show('notes', notesCard());
  $('zoom').hidden = !mesh.nodes.length;
  if (live.on) renderLive();
  still.camera = null;
  redraw();
}

// load shows a view, and keeps what the reader had chosen in the one before.
function load(view) {
  const old = state.mesh, mesh = new Mesh(view), wasMap = old?.nodes.length && !camera.fitted ? layout().metres : undefined;
  const kept = mesh.layouts.findIndex(l => l.metres === wasMap);
  for (const node of mesh.nodes) node.at = old?.byID.get(node.id)?.at;
  Object.assign(state, { mesh, picked: mesh.twin(state.picked), hovered: null, layout: kept >= 0 ? kept : Math.min(state.layout, mesh.layouts.length - 1) });
  if (!old?.planned || !mesh.planned) state.when = mesh.planned ? AFTER : BEFORE;
  if (!old) {
    watchGestures();
    watchFinder();
  }
  if (kept < 0) camera.fitted = true;
  render();
  glide();
  resize();
}

function pick(thing, reveal = false) {
  Object.assign(state, { picked: thing, channel: 0 });
  render();
  $('detail').scrollTop = 0;
  if (!thing) return;
  if (innerWidth <= 900) $('frame').scrollIntoView({ behavior: calm.matches ? 'auto' : 'smooth' });
  if (reveal) camera.reveal(surroundings(thing));
  refresh().then(() => reveal && state.picked?.key === thing.key && wayOf(state.picked).length && camera.reveal(surroundings(state.picked)));
}

// surroundings returns the nodes that matter to a node or a link.
function surroundings(thing) {
  const links = !thing.ends ? [...thing.links, ...wayOf(thing)]
    : state.what === QUALITY ? [...thing.a.links, ...thing.b.links] : state.mesh.conflictsOf(thing, state.when).slice(0, 500);
  return [...thing.ends ? [thing.a, thing.b] : [thing], ...links.flatMap(link => [link.a, link.b])];
}

function hover(thing) {
  if (thing === state.hovered) return;
  state.hovered = thing;
  canvas.classList.toggle('pointing', Boolean(thing));
  redraw();
}

function tap(x, y, reach) {
  if (live.placing) placeRouter(camera.toLayout(x, y));
  else pick(thingAt(x, y, reach));
}

addEventListener('keydown', event => {
  if (event.key === 'Escape') {
    live.placing = false;
    pick(null);
  }
  if (event.key === '/' && !event.target.matches('input')) {
    event.preventDefault();
    $('find').focus();
  }
});

dark.onchange = render;

const embedded = JSON.parse($('view').textContent);
if (embedded.live) live.start(embedded.live);
else load(embedded);
