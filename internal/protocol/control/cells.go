package control

import (
	"cmp"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// The solver gives radios channels, and takes two on one channel for peers. Real radios peer if their
// primaries are the same, whatever their widths. This file translates. A cell is a set of radios that
// links join, and after a plan all of a cell get one primary.

// A seat is a radio of the topology: the place of its node, and its own there.
type seat struct{ node, radio int }

// tunings has one for each seat.
type tunings [][]mesh.Chandef

// seatOn returns the radio of a node that has a primary.
func (ts tunings) seatOn(node int, primary mesh.Channel) (seat, bool) {
	at := slices.IndexFunc(ts[node], func(d mesh.Chandef) bool { return d.Primary == primary && primary != 0 })
	return seat{node, at}, at >= 0
}

// twins yields the pairs of radios with which a link's ends peer.
func (s *snapshot) twins(l mesh.Link, ts tunings) func(yield func(a, b seat) bool) {
	return func(yield func(a, b seat) bool) {
		source := s.index[l.Source]
		for i, d := range ts[source] {
			if b, found := ts.seatOn(s.index[l.Target], d.Primary); found && !yield(seat{source, i}, b) {
				return
			}
		}
	}
}

func (s *snapshot) radio(at seat) *mesh.Radio { return &s.topology.Nodes[at.node].Radios[at.radio] }

// widenCells shows the ends of a link that have no width in common on the wider one's channel, since the
// count of conflicts knows no other peers. A narrower one that a plan leaves there stays as it is.
func (s *snapshot) widenCells() {
	for again := true; again; {
		again = false
		for _, l := range s.topology.Links {
			var narrow, wide *mesh.Radio
			for a, b := range s.twins(l, s.present) {
				if narrow, wide = s.radio(a), s.radio(b); narrow.Channel == wide.Channel {
					break
				}
			}
			if narrow == nil || narrow.Channel == wide.Channel {
				continue
			}
			if narrow.Channel.Width() > wide.Channel.Width() {
				narrow, wide = wide, narrow
			}
			if slices.Contains(narrow.Allowed, narrow.Channel) && !slices.Contains(narrow.Allowed, wide.Channel) {
				narrow.Allowed = append(narrow.Allowed, wide.Channel)
			}
			narrow.Channel, again = wide.Channel, true
		}
	}
}

// seatFor returns the radio of a node that has a link's channel in a plan, or a wider one. Its place is -1 if there is none.
func (s *snapshot) seatFor(plan *mesh.Plan, id string, ch mesh.Channel) seat {
	node := s.index[id]
	return seat{node, slices.IndexFunc(plan.Nodes[node].Radios, func(c mesh.Channel) bool { return c != 0 && c.Overlaps(ch) })}
}

// narrowest returns the channel that all radios of a cell have in a plan.
func narrowest(plan *mesh.Plan, cell []seat) mesh.Channel {
	of := func(at seat) mesh.Channel { return plan.Nodes[at.node].Radios[at.radio] }
	return of(slices.MinFunc(cell, func(a, b seat) int { return cmp.Compare(of(a).Width(), of(b).Width()) }))
}

// cells returns those of a plan, in the order of their first radios.
func (s *snapshot) cells(plan *mesh.Plan) (cells [][]seat) {
	peers := map[seat][]seat{}
	for _, l := range plan.Links {
		x, y := s.seatFor(plan, l.Source, l.Channel), s.seatFor(plan, l.Target, l.Channel)
		peers[x], peers[y] = append(peers[x], y), append(peers[y], x)
	}
	seen := map[seat]bool{}
	for i, n := range plan.Nodes {
		for j, ch := range n.Radios {
			if ch == 0 || seen[seat{i, j}] {
				continue
			}
			cell := []seat{{i, j}}
			seen[cell[0]] = true
			for next := 0; next < len(cell); next++ {
				for _, peer := range peers[cell[next]] {
					if !seen[peer] && peer.radio >= 0 {
						seen[peer], cell = true, append(cell, peer)
					}
				}
			}
			cells = append(cells, cell)
		}
	}
	return cells
}

// tune gives each radio of a plan its whole tuning.
func (s *snapshot) tune(plan *mesh.Plan) tunings {
	ts := make(tunings, len(plan.Nodes))
	for i, n := range plan.Nodes {
		ts[i] = make([]mesh.Chandef, len(n.Radios))
	}
	for _, cell := range s.cells(plan) {
		primary := s.electPrimary(cell, narrowest(plan, cell))
		for _, at := range cell {
			ch := plan.Nodes[at.node].Radios[at.radio]
			d, r := primary.Widen(ch.Width()), s.radio(at)
			switch now := s.present[at.node][at.radio]; {
			case r.Channel == ch && (now.Primary == primary || r.Pinned):
				d = now
			case !s.whole[at.node]:
				d = d.Aligned().Chandef()
			}
			for d != s.present[at.node][at.radio] && d.Width > 20 && !slices.Contains(s.radios[at.node][at.radio].Allowed, d.Channel()) {
				d = primary.Widen(d.Width / 2)
			}
			ts[at.node][at.radio] = d
		}
	}
	return ts
}

// electPrimary returns the one that a cell's radios must have, or else the one that most have.
func (s *snapshot) electPrimary(cell []seat, ch mesh.Channel) mesh.Channel {
	votes := map[mesh.Channel]int{}
	for _, at := range cell {
		now, pin := s.present[at.node][at.radio], s.radios[at.node][at.radio].Pin.Unpack()
		switch {
		case s.radio(at).Pinned:
			votes[now.Primary] += len(cell) * len(cell)
		case !s.whole[at.node] && s.radio(at).Channel != ch:
			votes[ch.Primary()] += len(cell) // an older agent can have no other
		case pin.Width != 0:
			votes[pin.Primary] += len(cell) * len(cell)
		default:
			votes[now.Primary]++
		}
	}
	return slices.MaxFunc(ch.Parts(), func(a, b mesh.Channel) int { return cmp.Compare(votes[a], votes[b]) })
}

// parts splits a plan into the routers' shares.
func (s *snapshot) parts(chosen *choice) map[string]*wire.Part {
	plan, ts := chosen.plan, chosen.tunings
	fallbacks := s.fallbacks(chosen)
	parts := make(map[string]*wire.Part, len(plan.Nodes))
	for i, n := range plan.Nodes {
		part := &wire.Part{Node: n.ID}
		for j, d := range ts[i] {
			tuning := wire.Tuning{Radio: s.radios[i][j].ID, Channel: wire.Plain(d)}
			if s.whole[i] {
				tuning.Whole, tuning.Fallback = wire.Pack(d), wire.Pack(fallbacks[seat{i, j}])
			}
			if d.Width != 0 {
				part.Radios = append(part.Radios, tuning)
			}
		}
		parts[n.ID] = part
	}
	for _, l := range plan.Links {
		for _, pair := range [...][2]string{{l.Source, l.Target}, {l.Target, l.Source}} {
			ch := l.Channel.Primary()
			if at := s.seatFor(plan, pair[0], l.Channel); at.radio >= 0 {
				ch = wire.Plain(ts[at.node][at.radio])
			}
			parts[pair[0]].Links = append(parts[pair[0]].Links, wire.Link{Peer: pair[1], Channel: ch})
		}
	}
	return parts
}
