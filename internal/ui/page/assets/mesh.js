// The mesh, and what the reader has chosen to see of it.

const BEFORE = 0, AFTER = 1;

const state = {
  mesh: null,
  when: AFTER,
  conflictGraph: false,
  layout: 0,
  channel: 0,    // the one channel to show, or 0 for all
  picked: null,  // a node or a link
  hovered: null,
};

const NO_PEN = { channel: 0, colour: '#aab3c2', dash: [] };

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
  twin(thing) { return (thing?.ends ? this.links : this.nodes).find(other => other.key === thing?.key) ?? null; }
}

const linkKey = (a, b) => JSON.stringify([a, b].sort());

function channelMark(channel) {
  const pen = state.mesh.pen(channel);
  return h('span', { class: 'channel' },
    svg('svg', { viewBox: '0 0 30 6', 'aria-hidden': 'true' },
      svg('path', { d: 'M0 3h30', stroke: pen.colour, 'stroke-dasharray': pen.dash.join(' ') || undefined })),
    h('span', {}, channel ? `${channel}` : '–'));
}
