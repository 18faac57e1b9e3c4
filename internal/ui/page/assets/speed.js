// What a plan for throughput shows in place of conflicts.

// mbps rounds as the commands do.
const mbps = rate => rate.toFixed(rate < 0.095 ? 3 : rate < 0.995 ? 2 : rate < 99.95 ? 1 : 0);
const routerRate = node => state.mesh.speed?.routers[state.when][node.index];

// linkRate says how fast a link is at a moment, and what it carries.
function linkRate(link, when = state.when) {
  const { rates, traffic } = state.mesh.speed, rate = rates[when][link.index], carried = traffic[when][link.index];
  return !rate ? 'unused' : carried ? `${mbps(carried)} of ${mbps(rate)} Mbit/s` : `spare, ${mbps(rate)} Mbit/s`;
}

function slowestCard() {
  const slowest = state.mesh.nodes.filter(routerRate).sort((a, b) => routerRate(a) - routerRate(b)).slice(0, 5);
  return slowest.length && [
    heading('Slowest routers', 'Mbit/s'),
    h('div', {}, slowest.map(node => h('button', { class: 'row', onclick: () => pick(node, true) },
      h('span', { class: 'clip' }, node.label), soft(mbps(routerRate(node)))))),
  ];
}
