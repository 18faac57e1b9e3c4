// The operator's say over routers and links.

// A standby takes no orders.
const order = (label, route, body, properties) =>
  button(label, () => act(`api/v1/${route}`, body), { disabled: !live.status || live.status.state === 'standby', ...properties });

const forgetButton = node => order('Forget it', 'forget', { node: node.id }, { title: 'Plan without this router from now on' });

function routerActions(node) {
  const reported = live.status && live.routers.get(node.id);
  return h('div', { class: 'actions' },
    reported && order(reported.frozen ? 'Thaw' : 'Freeze', reported.frozen ? 'thaw' : 'freeze', { node: node.id }, { title: 'No plan moves the radios of a frozen router' }),
    reported?.state === 'silent' && forgetButton(node),
    powerButton(node));
}

const MARKS = {
  optional: 'Plans may do without it, if other links join its ends',
  ordinary: 'Plans treat it like any other',
  essential: 'Every plan keeps it, and every trial tests it',
};

function linkActions(link) {
  const ends = { node: link.a.id, peer: link.b.id }, reported = live.status && live.links.get(link.key);
  const pin = event => {
    event.preventDefault();
    act('api/v1/pin', { ...ends, channel: $('pin').value.trim() }, () => $('pin') && ($('pin').value = ''));
  };
  return h('div', { class: 'stack' }, reported && live.status.state !== 'standby' && [
    h('div', { class: 'switch', role: 'group', 'aria-label': 'How much plans need it' }, Object.entries(MARKS).map(([as, title]) =>
      order(capital(as), 'mark', { ...ends, as }, { title, 'aria-pressed': `${as === (reported.mark ?? 'ordinary')}` }))),
    h('form', { class: 'actions', 'data-link': link.key, onsubmit: pin },
      h('input', { id: 'pin', size: 4, placeholder: reported.tuning ?? 'Channel', 'aria-label': 'The channel to pin it to; its own if empty', autocomplete: 'off' }),
      h('button', {}, 'Pin'), reported.pin && order('Unpin', 'unpin', ends, { type: 'button' })),
  ], lossButton(link));
}

function steeringCard() {
  const { byID, byKey } = state.mesh, rules = live.status?.steering ?? [];
  return rules.length && [heading('Your rules'), few('rules', rules, 5, rule => {
    const thing = rule.peer ? byKey.get(linkKey(rule.node, rule.peer)) : byID.get(rule.node);
    // What is off the map cannot be picked, and so is let go from here.
    const ends = { node: rule.node, peer: rule.peer }, text = h('span', { class: rule.unmet && 'bad' }, sentence(rule.text));
    return thing ? h('button', { class: 'row', onclick: () => pick(thing, true) }, text) : h('div', { class: 'row actions' }, text,
      rule.frozen && order('Thaw', 'thaw', ends), rule.pin && order('Unpin', 'unpin', ends), rule.mark && order('Unmark', 'mark', { ...ends, as: 'ordinary' }));
  })];
}
