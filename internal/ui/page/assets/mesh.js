// The mesh, and what the reader has chosen to see of it.

const BEFORE = 0, AFTER = 1;
const CHANNELS = 0, QUALITY = 1, CONFLICTS = 2;

const state = {
  mesh: null,
  when: AFTER,
  what: CHANNELS,
  layout: 0,
  channel: 0,    // the one channel to show, or 0 for all
  picked: null,  // a node or a link
  hovered: null,
  unfolded: new Set(), // the lists that are shown whole
};

const NO_PEN = { channel: 0, colours: ['#aab3c2', '#566173'], dash: [] };

// A Mesh is a View from the Go side, with its references resolved.
class Mesh {
  constructor(view) {
    Object.assign(this, view);
    this.byID = new Map();
    this.nodes.forEach((node, index) => {
      Object.assign(node, { index, key: node.id, label: node.name || node.id, links: [] });
      this.byID.set(node.id, node);
    });
    this.links.forEach((link, index) => {
      const [a, b] = link.ends.map(end => this.nodes[end]);
      Object.assign(link, { index, a, b, key: linkKey(a.id, b.id), label: `${a.label} – ${b.label}` });
      a.links.push(link);
      b.links.push(link);
    });
    this.cables = (view.cables ?? []).map(([a, b]) => ({ a: this.nodes[a], b: this.nodes[b] }));
    this.byKey = new Map(this.links.map(link => [link.key, link]));
    this.firstWords = new Set(this.nodes.map(node => node.label.split(/[ :,–]/)[0]));
    this.penOf = new Map(this.pens.map(pen => [pen.channel, pen]));
    const packed = atob(this.rivals);
    this.rivals = new Uint8Array(packed.length);
    for (let i = 0; i < packed.length; i++) this.rivals[i] = packed.charCodeAt(i);
    this.pairs = [];
  }

  pen(channel) { return this.penOf.get(channel) ?? NO_PEN; }

  overlap(c, d) {
    if (!c || !d) return false;
    const p = this.pen(c), q = this.pen(d);
    return c === d || Math.abs(p.mhz - q.mhz) < (p.width + q.width) / 2;
  }

  // eachRun unpacks the conflict graph: a link interferes with those from first to before end.
  eachRun(visit) {
    const bytes = this.rivals;
    let at = 0;
    const varint = () => {
      let n = 0;
      for (let shift = 0; ; shift += 7) {
        n |= (bytes[at] & 127) << shift;
        if (bytes[at++] < 128) return n;
      }
    };
    for (let link = 0; at < bytes.length; link++) {
      for (let end = link + 1, run; (run = varint()) > 0;) {
        const first = end + varint();
        visit(link, first, end = first + run);
      }
    }
  }

  rivalsOf(link) {
    if (!link.rivals) {
      link.rivals = [];
      this.eachRun((other, first, end) => {
        if (other === link.index) for (let i = first; i < end; i++) link.rivals.push(this.links[i]);
        else if (first <= link.index && link.index < end) link.rivals.push(this.links[other]);
      });
    }
    return link.rivals;
  }

  conflictsOf(link, when) {
    return this.rivalsOf(link).filter(rival => this.overlap(rival.channel[when], link.channel[when]));
  }

  // conflictPairs lists the indices of links that conflict, two by two.
  conflictPairs(when) {
    if (!this.pairs[when]) {
      const pairs = [], channels = this.links.map(link => link.channel[when]);
      this.eachRun((link, first, end) => {
        for (let i = first; i < end; i++) if (this.overlap(channels[link], channels[i])) pairs.push(link, i);
      });
      this.pairs[when] = Int32Array.from(pairs);
    }
    return this.pairs[when];
  }

  // twin finds what stands for a node or a link of an earlier view.
  twin(thing) { return (thing?.ends ? this.byKey : this.byID).get(thing?.key) ?? null; }
}

const linkKey = (a, b) => JSON.stringify([a, b].sort());

const dark = matchMedia('(prefers-color-scheme: dark)');
const colourOf = pen => pen.colours[Number(theme.dark)];

// theme has the style sheet's colours, for the canvas. Drawing must not ask dark itself: Chromium
// sends no event for a change that a script has already seen.
const theme = {};

function readTheme() {
  theme.dark = dark.matches;
  const style = getComputedStyle(document.body);
  for (const name of ['ink', 'soft', 'faint', 'line', 'wash', 'paper', 'well', 'mark', 'bad', 'neck']) theme[name] = style.getPropertyValue(`--${name}`).trim();
}

function lineMark(colour, dash, text, width = 3) {
  return h('span', { class: 'channel' },
    svg('svg', { viewBox: '0 0 30 6', 'aria-hidden': 'true' },
      svg('path', { d: 'M0 3h30', stroke: colour, 'stroke-width': width, 'stroke-dasharray': dash.join(' ') || undefined })),
    h('span', {}, text));
}

const channelMark = (channel, name = channelName(channel)) => lineMark(colourOf(state.mesh.pen(channel)), state.mesh.pen(channel).dash, name);

// channelName writes a channel as routers do.
const channelName = channel => state.mesh.pen(channel).name ?? state.mesh.names[channel] ?? `${channel || '–'}`;
