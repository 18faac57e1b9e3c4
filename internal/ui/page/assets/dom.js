// Building the document. Text only ever enters it as text nodes, so no name can be markup.

const $ = id => document.getElementById(id);

function fill(element, properties, children) {
  for (const [key, value] of Object.entries(properties)) {
    if (key === 'style') Object.assign(element.style, value);
    else if (key.startsWith('on')) element[key] = value;
    else if (value !== false && value !== undefined) element.setAttribute(key, value);
  }
  element.append(...present(children));
  return element;
}

const present = children => children.flat(Infinity).filter(child => child);
const h = (tag, properties = {}, ...children) => fill(document.createElement(tag), properties, children);
const svg = (tag, properties = {}, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), properties, children);

// show replaces an element's content, or hides the element if there is none. What has not
// changed stays in place, so that a live update takes neither the focus nor a click away.
function show(id, ...children) {
  const element = $(id), next = h('div', {}, children);
  element.hidden = !next.hasChildNodes();
  patch(element, next);
}

function patch(old, next) {
  const wanted = [...next.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach((child, i) => {
    const there = old.childNodes[i];
    if (!there) old.append(child);
    else if (!there.cloneNode().isEqualNode(child.cloneNode())) there.replaceWith(child);
    else {
      Object.assign(there, { onclick: child.onclick, onsubmit: child.onsubmit });
      patch(there, child);
    }
  });
}

const number = n => n.toLocaleString('en-US');
const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;
const distance = metres => metres < 1000 ? `${number(metres)} m` : `${number(Math.round(metres / 100) / 10)} km`;
const duration = seconds => seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${number(Number(seconds.toPrecision(2)))} s`;
const capital = text => text.charAt(0).toUpperCase() + text.slice(1);
const moment = time => new Date(time).toLocaleString(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' });
const clamp = (n, low, high) => Math.min(Math.max(n, low), high);

const heading = (title, aside, tag = 'h2') => h(tag, {}, title, aside && h('small', {}, aside));
const soft = text => h('span', { class: 'soft' }, text);
const button = (label, onclick, properties = {}) => h('button', { onclick, ...properties }, label);
const bar = (share, properties = {}) => h('span', {}, h('i', { class: 'bar', ...properties, style: { width: `${100 * share}%`, ...properties.style } }));
const facts = (...items) => h('p', { class: 'soft' }, present(items).join(' · '));

// sentence sets a phrase from the Go side, in which commands stand between backquotes. A router's name keeps its case.
function sentence(phrase) {
  const named = phrase && state.mesh.firstWords.has(phrase.split(/[ :,–]|'s/)[0]);
  return phrase && `${named ? phrase : capital(phrase)}. `.split(/`(meshtune [^`]*)`/).map((part, i) => i % 2 ? h('code', {}, part) : part);
}

// few lists the first few things, and the others once the reader asks for them.
function few(name, things, count, row) {
  const open = state.unfolded.has(name), most = 500, shown = things.slice(0, open ? most : count);
  const fold = () => {
    state.unfolded[open ? 'delete' : 'add'](name);
    render();
    refresh();
  };
  return things.length && h('div', { class: 'few' }, shown.map(thing => row(thing)),
    open && things.length > most && soft(`and ${number(things.length - most)} more`),
    things.length > count && button(open ? 'Show fewer' : `Show all ${number(things.length)}`, fold, { class: 'more', 'aria-label': `Show ${open ? 'fewer' : 'all'} ${name}` }));
}
