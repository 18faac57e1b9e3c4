// Breaking the simulated mesh.

function powerButton(node) {
  const box = live.boxes.get(node.id);
  if (live.demo?.host === node.id) return soft('The controller runs on this router.');
  return box && button(box.on ? 'Switch off' : 'Switch on', () => act('api/v1/demo/power', { node: node.id, on: !box.on }), { class: 'primary' });
}

function lossButton(link) {
  const lossy = live.demo?.lossy?.some(l => linkKey(l.source, l.target) === link.key);
  const set = () => act('api/v1/demo/loss', { node: link.a.id, peer: link.b.id, loss: lossy ? 0 : 0.5 },
    () => tell(`it now loses ${lossy ? 'no frame' : 'half its frames'}, which the routers will notice from their hellos`));
  return live.demo && h('div', { class: 'actions' }, button(lossy ? 'Mend it' : 'Make it lossy', set, { class: 'primary' }));
}

function demoCard() {
  const { demo } = live, controller = body => () => act('api/v1/demo/controller', body);
  const lost = demo?.routers.filter(box => !box.on && !state.mesh.byID.has(box.id)) ?? [];
  const add = () => {
    live.placing = !live.placing;
    pick(null);
    $('frame').scrollIntoView({ block: 'nearest' });
  };
  return demo && [
    heading('Try to break it'),
    h('p', { class: 'soft' }, demo.doomed
      ? 'The controller will die in the next rollout. Add a router, or switch one off, to cause one.'
      : 'Pick a link on the map to make it lossy, or a router to switch it off. Or:'),
    h('div', { class: 'actions' },
      button(live.placing ? 'Cancel' : 'Add a router', add, { disabled: !state.mesh.nodes.length }),
      demo.controller ? [
        button('Kill the controller', controller({})),
        demo.doomed ? button('Spare it', controller({ on: true })) : button('Kill it mid-rollout', controller({ mid_rollout: true })),
      ] : button('Start the controller', controller({ on: true }), { class: 'primary' }),
      lost.map(box => button(`Switch ${box.id} on`, () => act('api/v1/demo/power', { node: box.id, on: true })))),
  ];
}

// placeRouter adds one at a point of a map or, in a sketch, beside the nearest router.
function placeRouter([x, y]) {
  const { points, metres } = layout(), away = node => Math.hypot(points[node.index][0] - x, points[node.index][1] - y);
  const near = state.mesh.nodes.reduce((best, node) => away(node) < away(best) ? node : best);
  const [east, north] = metres ? [x - points[near.index][0], points[near.index][1] - y] : [20, 20];
  live.placing = false;
  render();
  act('api/v1/demo/add', { node: near.id, east, north }, demo => live.newcomers.set(demo.routers.at(-1).id, { point: [x, y], metres }));
}
