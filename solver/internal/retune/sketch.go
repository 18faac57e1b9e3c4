package retune

import (
	"slices"

	"meshtune/internal/order"
	"meshtune/solver/internal/air"
)

// A design is the outline of a plan: how it cuts the spectrum into channels, and which of them all nodes share.
type design struct {
	palette []air.Channel
	common  air.Channel
}

// designs draws so many, each unlike the others for as long as it finds such.
func (w *walker) designs(count int) (designs []design) {
	const tries = 12
	seen := map[string]bool{}
	for try := 1; len(designs) < count; try++ {
		d := design{palette: w.palette()}
		d.common = d.palette[w.random.Below(len(d.palette))]
		// Designs are alike if they have the same widths, and the same room around the common channel.
		var kind []byte
		for _, c := range w.apart(nil, d.palette, false)[:2] {
			kind = append(kind, byte(air.Number(c).Width()), byte(min(air.Number(c).Gap(air.Number(d.common)), 1)))
		}
		for _, c := range d.palette {
			kind = append(kind, byte(air.Number(c).Width()))
		}
		if kind = append(kind, byte(air.Number(d.common).Width())); !seen[string(kind)] || try == tries {
			seen[string(kind)], designs, try = true, append(designs, d), 0
		}
	}
	return designs
}

// sketch draws a rough plan of the kind that keeps links and is fast. The sources get a design's widest
// channels. All other nodes have the common one, which keeps their links, and take the rest from the node
// before them or at random.
func (w *walker) sketch(d design) air.Tuning {
	palette, common := d.palette, d.common
	t, on := w.Alike(append([]air.Channel{common}, palette...)), make([][]air.Channel, len(w.Nodes))
	sources := w.Cases[w.random.Below(len(w.Cases))].Sources
	queue := slices.Clone(sources)
	seat := func(n int32, wishes ...air.Channel) {
		w.Seat(t, n, w.apart(wishes, palette, !slices.Contains(sources, n)))
		on[n] = t.Radios[w.Nodes[n].First:w.Nodes[n].End]
	}
	for _, n := range sources {
		seat(n)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		before := on[queue[0]]
		for _, e := range w.Nodes[queue[0]].Edges {
			if on[e.To] != nil {
				continue
			}
			if inherited := w.inherit(e.To, before, common); inherited != air.None {
				seat(e.To, common, inherited)
			} else {
				seat(e.To, common)
			}
			queue = append(queue, e.To)
		}
	}
	return t
}

// inherit returns a channel that a node should have beside the common one, or None: that of a neighbour
// which cannot come to it, or one of the node before it.
func (w *walker) inherit(n int32, before []air.Channel, common air.Channel) air.Channel {
	for _, e := range w.Nodes[n].Edges {
		if link := &w.Links[e.Link]; link.Working && !link.Serves.Has(common) && !link.Serves.Empty() {
			return link.Serves.First()
		}
	}
	if slices.Contains(before, common) && w.oneIn(2) {
		return air.None
	}
	return before[w.random.Below(len(before))]
}

// palette cuts the spectrum into channels at random, and returns them, the widest first.
func (w *walker) palette() (channels []air.Channel) {
	var open air.Set
	for r := range w.Radios {
		open = open.Or(w.Radios[r].Allowed)
	}
	// There are many more narrow channels than good plans have, so each is the widest of some draws.
	for draws := 2 + w.random.Below(8); !open.Empty(); {
		c := w.random.Pick(open)
		for range draws {
			if d := w.random.Pick(open); air.Number(d).Width() > air.Number(c).Width() {
				c = d
			}
		}
		channels, open = append(channels, c), open.Minus(air.Overlapping(c))
	}
	order.Sort(channels, func(c, d air.Channel) int { return air.Number(d).Width() - air.Number(c).Width() })
	if channels == nil {
		return []air.Channel{air.None}
	}
	return channels
}

// apart adds those of a palette's channels to some wishes that keep clear of all before them, and then the rest.
func (w *walker) apart(wishes, palette []air.Channel, shuffled bool) []air.Channel {
	first := 0
	if shuffled {
		first = w.random.Below(len(palette))
	}
	for i := range palette {
		if c := palette[(first+i)%len(palette)]; !slices.ContainsFunc(wishes, air.Near(c).Has) {
			wishes = append(wishes, c)
		}
	}
	return append(wishes, palette...)
}
