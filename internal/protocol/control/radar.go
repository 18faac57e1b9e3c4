package control

import (
	"cmp"
	"slices"
	"time"

	"meshtune/internal/law"
	"meshtune/internal/order"
	"meshtune/mesh"
)

// A radio that goes to a radar channel is silent until it has listened, for a minute or for ten. So
// a plan that would cut routers off for that long is reached by partial ones. In each, some radios stay and
// keep the mesh whole. Each radio on such a channel also gets a fallback, for when it sees radar.

// check returns how long the radios of a plan listen, at the most.
func (s *snapshot) check(ts tunings) (longest time.Duration) {
	for i := range ts {
		for j, d := range ts[i] {
			longest = max(longest, wait(s.radios[i][j], d))
		}
	}
	return longest
}

// cutsOff reports whether routers that some links join now would be apart while radios listen.
func (s *snapshot) cutsOff(links []mesh.Link, ts tunings) bool {
	if s.check(ts) == 0 {
		return false
	}
	sends := func(at seat) bool { return wait(s.radios[at.node][at.radio], ts[at.node][at.radio]) == 0 }
	meanwhile := islandsOf(slices.DeleteFunc(slices.Clone(links), func(l mesh.Link) bool {
		for a, b := range s.twins(l, ts) {
			if sends(a) && sends(b) {
				return false
			}
		}
		return true
	}))
	return slices.ContainsFunc(links, func(l mesh.Link) bool { return meanwhile.of(l.Source) != meanwhile.of(l.Target) })
}

// keepers returns radios that join all routers that some links do. It prefers those that a plan leaves
// where they are, and then few channels, which leaves more radios free.
func (s *snapshot) keepers(links []mesh.Link, goal tunings) (keepers []seat) {
	type way struct {
		link mesh.Link
		a, b seat
	}
	var ways []way
	for _, l := range links {
		for a, b := range s.twins(l, s.present) {
			ways = append(ways, way{l, a, b})
		}
	}
	cost := func(w way) (cost int) {
		for _, at := range [...]seat{w.a, w.b} {
			if misplaced(*s.radio(at)) {
				cost += 2 // it has to go
			}
		}
		if goal[w.a.node][w.a.radio] != s.present[w.a.node][w.a.radio] || goal[w.b.node][w.b.radio] != s.present[w.b.node][w.b.radio] {
			cost++
		}
		return cost
	}
	size := map[mesh.Channel]int{}
	for _, w := range ways {
		size[s.radio(w.a).Channel]++
	}
	order.Sort(ways, func(v, w way) int {
		x, y := s.radio(v.a).Channel, s.radio(w.a).Channel
		return cmp.Or(cmp.Compare(cost(v)/2, cost(w)/2), cmp.Compare(size[y], size[x]), cmp.Compare(x, y), cmp.Compare(cost(v), cost(w)))
	})
	joined := islands{}
	for _, w := range ways {
		if joined.join(w.link) {
			keepers = append(keepers, w.a, w.b)
		}
	}
	return keepers
}

// fallbacks gives all radios of a cell on a radar channel one other tuning. It is free at each of their
// routers. As far as can be, it allows as much power, needs no check, and is as wide. A low one reaches furthest.
func (s *snapshot) fallbacks(chosen *choice) map[seat]mesh.Chandef {
	fallbacks := map[seat]mesh.Chandef{}
	for _, cell := range s.cells(chosen.plan) {
		ch := narrowest(chosen.plan, cell)
		cell = slices.DeleteFunc(cell, func(at seat) bool { return s.radios[at.node][at.radio].Fixed != "" })
		if !ch.Radar() || len(cell) == 0 {
			continue
		}
		first := s.radios[cell[0].node][cell[0].radio]
		open := slices.DeleteFunc(choices(slices.Clone(first.Allowed)), func(c mesh.Channel) bool {
			return c.Width() > ch.Width() || slices.ContainsFunc(cell, func(at seat) bool {
				for j, d := range chosen.tunings[at.node] {
					if other := fallbacks[seat{at.node, j}]; d.Width != 0 && d.Channel().Overlaps(c) || other.Width != 0 && other.Channel().Overlaps(c) {
						return true
					}
				}
				return !slices.Contains(s.radios[at.node][at.radio].Allowed, c)
			})
		})
		if len(open) == 0 {
			continue
		}
		if now := first.Law.On(ch); now.Width != 0 {
			open.prefer(func(c mesh.Channel) bool { return first.Law.On(c).Power >= min(now.Power, law.UsualPower)-lessPower })
		}
		best := slices.MinFunc(open, func(a, b mesh.Channel) int {
			return cmp.Or(cmp.Compare(first.Law.On(a).Check, first.Law.On(b).Check), cmp.Compare(b.Band(), a.Band()),
				cmp.Compare(bandOf(a), bandOf(b)), cmp.Compare(b.Width(), a.Width()), cmp.Compare(a, b))
		})
		for _, at := range cell {
			fallbacks[at] = best.Chandef()
		}
	}
	return fallbacks
}
