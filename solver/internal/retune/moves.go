package retune

import (
	"meshtune/solver/internal/air"
)

// A move is the change that a walker is trying.
type move struct {
	// touched lists the nodes whose radios have moved. before has the channels that each was on.
	touched   []int32
	isTouched []bool
	before    []air.Set
	// retuned is how many more radios are off their present channels.
	retuned int
	stack   []int32
}

func newMove(m *air.Mesh) move {
	return move{isTouched: make([]bool, len(m.Nodes)), before: make([]air.Set, len(m.Nodes))}
}

func (m *move) end() {
	for _, n := range m.touched {
		m.isTouched[n] = false
	}
	m.touched, m.retuned = m.touched[:0], 0
}

// propose makes a random move.
func (w *walker) propose() {
	tree := w.Trees[w.random.Below(len(w.Trees))]
	n := w.movable[w.random.Below(len(w.movable))]
	// Nodes near a source matter most.
	for tree.Via[n] >= 0 && w.oneIn(4) {
		n = w.Links[tree.Via[n]].Across(n)
	}
	edges := w.Nodes[n].Edges
	l := edges[w.random.Below(len(edges))].Link
	if tree.Via[n] >= 0 && !w.oneIn(3) {
		l = tree.Via[n]
	}
	switch draw := w.random.Below(100); {
	case w.Links[l].Cable:
	case draw < 35:
		w.moveLink(l, tree)
	case draw < 70:
		w.moveRadio(n, tree)
	case draw < 80:
		w.copyNeighbour(n, edges[w.random.Below(len(edges))].To, tree)
	default:
		w.shift(l)
	}
}

func (w *walker) oneIn(n int) bool { return w.random.Below(n) == 0 }

// shift takes a link to another channel that its ends share.
func (w *walker) shift(l int32) {
	link := &w.Links[l]
	if others := w.On[link.Ends[0]].And(w.On[link.Ends[1]]).Without(w.Paths[l].Channel); !others.Empty() {
		w.Relink(l, w.random.Pick(others))
	}
}

// moveLink takes a link to another channel, and a radio at each end that lacks one there.
func (w *walker) moveLink(l int32, tree *air.Tree) {
	link := &w.Links[l]
	c := w.choose(link.Serves.Without(w.Paths[l].Channel), w.On[link.Ends[0]].Or(w.On[link.Ends[1]]), link.Ends[w.random.Below(2)])
	if c == air.None {
		return
	}
	for end, n := range link.Ends {
		r := link.Tied[end]
		if r < 0 && !w.On[n].Has(c) {
			r, _ = w.spareRadio(n, c, tree)
		}
		if r >= 0 {
			w.put(r, c)
		}
	}
	w.mend(tree)
	w.relink(c, w.oneIn(2))
	w.Relink(l, c)
}

// moveRadio takes a radio to another channel, alone or with those that it is joined to.
func (w *walker) moveRadio(n int32, tree *air.Tree) {
	node := &w.Nodes[n]
	r := node.First + int32(w.random.Below(int(node.End-node.First)))
	from, open := w.Channels[r], w.Radios[r].Allowed.Minus(w.On[n])
	for other := node.First; other < node.End && !w.oneIn(8); other++ {
		if quiet := open.Minus(air.Near(w.Channels[other])); other != r && !quiet.Empty() {
			open = quiet
		}
	}
	c := w.choose(open, air.Overlapping(from).With(w.Radios[r].Present), n)
	if c == air.None || !w.put(r, c) {
		return
	}
	switch draw := w.random.Below(16); {
	case draw < 5:
	case draw < 15:
		w.drag(n, from, c, func(at int32, e air.Edge) bool {
			return (tree.Via[e.To] == e.Link || draw < 12 && tree.Via[at] == e.Link) && w.Paths[e.Link].Channel == from
		})
	default:
		w.drag(n, from, c, func(int32, air.Edge) bool { return true })
	}
	w.mend(tree)
	w.relink(c, w.oneIn(2))
}

// drag takes along, from one channel to another, the radios that a node reaches over the edges that follow accepts.
func (w *walker) drag(n int32, from, to air.Channel, follow func(at int32, e air.Edge) bool) {
	for w.stack = append(w.stack[:0], n); len(w.stack) > 0; {
		at := w.stack[len(w.stack)-1]
		w.stack = w.stack[:len(w.stack)-1]
		for _, e := range w.Nodes[at].Edges {
			if w.isTouched[e.To] || !w.On[e.To].Has(from) || !follow(at, e) {
				continue
			}
			for r := w.Nodes[e.To].First; r < w.Nodes[e.To].End; r++ {
				if w.Channels[r] == from && (w.On[e.To].Has(to) || w.put(r, to)) {
					w.touch(e.To)
					w.stack = append(w.stack, e.To)
				}
			}
		}
	}
}

// copyNeighbour puts a node's radios on another node's channels.
func (w *walker) copyNeighbour(n, neighbour int32, tree *air.Tree) {
	for r := w.Nodes[n].First; r < w.Nodes[n].End; r++ {
		if lacking := w.On[neighbour].Minus(w.On[n]).And(w.Radios[r].Allowed); !lacking.Empty() && !w.On[neighbour].Has(w.Channels[r]) {
			w.put(r, w.random.Pick(lacking))
		}
	}
	w.mend(tree)
	w.relink(air.None, false)
}

// choose picks one of the open channels: a likely one, one that a node's neighbour is on, or any.
func (w *walker) choose(open, likely air.Set, n int32) air.Channel {
	switch edges, draw := w.Nodes[n].Edges, w.random.Below(10); {
	case draw < 4:
	case draw < 8:
		likely = w.On[edges[w.random.Below(len(edges))].To]
	default:
		likely = open
	}
	switch {
	case !open.And(likely).Empty():
		return w.random.Pick(open.And(likely))
	case !open.Empty():
		return w.random.Pick(open)
	}
	return air.None
}

// spareRadio returns the radio of a node that can go to a channel with the least harm, or -1.
func (w *walker) spareRadio(n int32, c air.Channel, tree *air.Tree) (radio int32, harm int) {
	node := &w.Nodes[n]
	radio, harm = -1, 1<<30
	for r := node.First; r < node.End; r++ {
		if !w.Radios[r].Allowed.Has(c) {
			continue
		}
		others := w.On[n].Without(w.Channels[r])
		on, cost := others.Minus(w.Clash[c]).With(c), w.random.Below(4)
		if !others.And(air.Near(c)).Empty() {
			cost += 8
		}
		for _, e := range node.Edges {
			if link := &w.Links[e.Link]; link.Working && !link.Cable && on.And(w.On[e.To]).And(link.Serves).Empty() {
				cost += 3
			}
			if (tree.Via[n] == e.Link || tree.Via[e.To] == e.Link) && !on.Has(w.Paths[e.Link].Channel) {
				cost += 2
			}
		}
		if cost < harm {
			radio, harm = r, cost
		}
	}
	return radio, harm
}

// mend retunes the neighbours that the move has cut off, and theirs in turn, up to a limit. Now and
// then it leaves them, for later moves to find a better way.
func (w *walker) mend(tree *air.Tree) {
	if w.oneIn(10) {
		return
	}
	left := 16
	for i := 0; i < len(w.touched); i++ { //nolint:intrange // the list grows
		n := w.touched[i]
		for _, e := range w.Nodes[n].Edges {
			link := &w.Links[e.Link]
			if link.Cable || !link.Working || w.isTouched[e.To] || !w.On[n].And(w.On[e.To]).And(link.Serves).Empty() {
				continue
			}
			radio, channel, least := int32(-1), air.None, 1<<30
			for c := range w.On[n].And(link.Serves).All() {
				if r, harm := w.spareRadio(e.To, c, tree); harm < least {
					radio, channel, least = r, c, harm
				}
			}
			if radio >= 0 {
				w.put(radio, channel)
			}
			if left--; left == 0 {
				return
			}
		}
	}
}

// put tunes a radio, and moves the node's other radios out of its way. It reports whether that was possible.
func (w *walker) put(r int32, c air.Channel) bool {
	n := w.Radios[r].Node
	node := &w.Nodes[n]
	if !w.Radios[r].Allowed.Has(c) {
		return false
	}
	for other := node.First; other < node.End; other++ {
		if other != r && w.Clash[c].Has(w.Channels[other]) && w.Radios[other].Pinned {
			return false
		}
	}
	w.tune(r, c)
	for other := node.First; other < node.End; other++ {
		if other != r && (w.Channels[other] == air.None || w.Clash[c].Has(w.Channels[other])) {
			w.tune(other, w.refuge(other))
		}
	}
	return true
}

// refuge returns a channel that leaves a radio room beside its node's others, or None.
func (w *walker) refuge(r int32) air.Channel {
	node, open := &w.Nodes[w.Radios[r].Node], w.Radios[r].Allowed
	quiet := open
	for other := node.First; other < node.End; other++ {
		if other != r {
			open, quiet = open.Minus(w.Clash[w.Channels[other]]), quiet.Minus(air.Near(w.Channels[other]))
		}
	}
	switch {
	case !open.And(quiet).Empty():
		return w.random.Pick(open.And(quiet))
	case !open.Empty():
		return w.random.Pick(open)
	}
	return air.None
}

func (w *walker) touch(n int32) {
	if !w.isTouched[n] {
		w.touched, w.isTouched[n], w.before[n] = append(w.touched, n), true, w.On[n]
	}
}

func (w *walker) tune(r int32, c air.Channel) {
	if was := w.Channels[r]; was != c {
		w.touch(w.Radios[r].Node)
		w.move.retuned += w.away(r, c) - w.away(r, was)
		w.Tune(r, c)
	}
}

// relink gives a channel to each link that the move has taken its own from, if it can the one that the
// move was about. If eager, all links whose ends newly share that channel go there.
func (w *walker) relink(c air.Channel, eager bool) {
	for _, n := range w.touched {
		for _, e := range w.Nodes[n].Edges {
			if w.Links[e.Link].Cable || w.isTouched[e.To] && e.To < n {
				continue
			}
			path, shared, before := &w.Paths[e.Link], w.On[n].And(w.On[e.To]), w.before[n].And(w.On[e.To])
			if w.isTouched[e.To] {
				before = w.before[n].And(w.before[e.To])
			}
			intact := path.Channel != air.None && w.Channels[path.Ways[0].Radio] == path.Channel && w.Channels[path.Ways[1].Radio] == path.Channel
			switch {
			case intact && (!eager || !shared.Minus(before).Has(c)) && !w.Loses(e.Link):
			case !shared.Empty() || path.Channel != air.None:
				w.Relink(e.Link, c)
			}
		}
	}
}
