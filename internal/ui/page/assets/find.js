// Finding a node by its name or ID, without regard to case or accents.

const plain = text => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

function matches(query) {
  const wanted = plain(query.trim());
  if (!wanted) return [];
  const rank = node => {
    node.names ??= [plain(node.label), plain(node.id)];
    return [name => name === wanted, name => name.startsWith(wanted), name => name.includes(wanted)].findIndex(test => node.names.some(test));
  };
  return state.mesh.nodes.map(node => [rank(node), node]).filter(([r]) => r >= 0).sort((a, b) => a[0] - b[0]).slice(0, 8).map(([, node]) => node);
}

function watchFinder() {
  const field = $('find');
  const close = () => { field.value = ''; show('found'); };
  const choose = node => { close(); field.blur(); pick(node, true); };
  field.oninput = () => {
    const nodes = matches(field.value);
    show('found', nodes.map((node, i) => h('button', { class: i ? 'row' : 'row first', onclick: () => choose(node) },
      h('span', {}, node.label), soft(counted(node.links.length, 'link')))),
    field.value.trim() && !nodes.length && h('p', { class: 'soft' }, 'No node has that name.'));
  };
  $('finder').onkeydown = event => {
    const stops = [field, ...$('found').querySelectorAll('button')], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === 'Escape') close();
    else if (event.key === 'Enter' && event.target === field) stops[1]?.click();
    else if (step) stops[stops.indexOf(event.target) + step]?.focus();
    else return;
    event.preventDefault();
  };
  canvas.addEventListener('pointerdown', close);
}
