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
      there.onclick = child.onclick;
      patch(there, child);
    }
  });
}

const number = n => n.toLocaleString('en-US');
const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;
const distance = metres => metres < 1000 ? `${number(metres)} m` : `${number(Math.round(metres / 100) / 10)} km`;
const duration = seconds => seconds < 1 ? `${Number((1000 * seconds).toPrecision(2))} ms` : `${number(Number(seconds.toPrecision(2)))} s`;
const capital = text => text.charAt(0).toUpperCase() + text.slice(1);
const clamp = (n, low, high) => Math.min(Math.max(n, low), high);

const heading = (title, aside, tag = 'h2') => h(tag, {}, title, aside && h('small', {}, aside));
const soft = text => h('span', { class: 'soft' }, text);
const button = (label, onclick, properties = {}) => h('button', { onclick, ...properties }, label);
const bar = (share, properties = {}) => h('span', {}, h('i', { class: 'bar', ...properties, style: { width: `${100 * share}%`, ...properties.style } }));
