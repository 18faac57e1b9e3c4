package control

import (
	"slices"

	"meshtune/mesh"
)

// lessPower is how much less, in dB, the law may allow on a channel that a link is moved to.
const lessPower = 3

// twins returns the primaries on which a link works: those on which it is up, and those on which its
// plan has it blocked, in a band where it has worked.
func (l *link) twins() []mesh.Channel {
	if !l.isUp() {
		return nil
	}
	twins := slices.Clone(l.up)
	if planned := l.planned(); planned != 0 && l.isUpOn(planned) && !l.lossyOn(planned) {
		for _, r := range l.a.report.Radios {
			if p := r.Channel.Primary(); l.worked.has(p) && l.b.isOn(p) && !slices.Contains(twins, p) {
				twins = append(twins, p)
			}
		}
	}
	return twins
}

// start returns the primary that a plan should start a link on, or 0 to leave that to the solver. It
// is the planned one, unless a twin is better.
func (c *Controller) start(l *link, forSpeed bool) mesh.Channel {
	planned := l.planned()
	if !l.a.isOn(planned) || !l.b.isOn(planned) {
		planned = 0
	}
	switch {
	case !l.isUp() || planned == 0 && !c.keepsFailing(l):
		return planned
	case planned == 0 || !l.isUpOn(planned) || l.onWorseTwin():
		return l.best(l.up)
	case !forSpeed && faster(l.tuning(l.best(l.twins())), l.tuning(planned)) && !c.keepsFailing(l):
		return l.best(l.twins())
	}
	return planned
}

// choices are the channels that a link may still have.
type choices []mesh.Channel

// prefer drops those that do not match, unless that leaves none. It reports whether any match.
func (cs *choices) prefer(match func(mesh.Channel) bool) bool {
	found := slices.ContainsFunc(*cs, match)
	if found {
		*cs = slices.DeleteFunc(*cs, func(c mesh.Channel) bool { return !match(c) })
	}
	return found
}

// common returns the channels on which a plan could put a radio of each of two routers.
func common(a, b []mesh.Radio) (both choices) {
	may := func(r mesh.Radio) []mesh.Channel {
		if r.Pinned {
			return []mesh.Channel{r.Channel}
		}
		return r.Allowed
	}
	for _, r := range a {
		for _, ch := range may(r) {
			if !slices.Contains(both, ch) && slices.ContainsFunc(b, func(s mesh.Radio) bool { return slices.Contains(may(s), ch) }) {
				both = append(both, ch)
			}
		}
	}
	return both
}

// limits returns those that a function sets on the channels of the topology's links.
func (s *snapshot) limits(narrow func(*choices, mesh.Link)) (limits []mesh.Limit) {
	for _, l := range s.topology.Links {
		cs := common(s.radiosOf(l.Source), s.radiosOf(l.Target))
		all := len(cs)
		if narrow(&cs, l); len(cs) < all {
			limits = append(limits, mesh.Limit{Source: l.Source, Target: l.Target, Allowed: cs})
		}
	}
	return limits
}

// keepWorking narrows a link's channels to those on which it should work. A trial shows whether a
// sound link does in a new band. Nothing would show that of one that is down or poor.
func (c *Controller) keepWorking(cs *choices, l *link, bandsDiffer bool) {
	cs.prefer(func(ch mesh.Channel) bool { return !c.backingOff(bandFailure(l, ch)) })
	if bandsDiffer || !c.sound(l) {
		cs.prefer(l.worked.has)
	}
}

// keepFast narrows them to those that are no slower than its best twin. A plan for throughput needs
// only be kept off a lossy twin, since it predicts the rest.
func (c *Controller) keepFast(cs *choices, l *link, forSpeed bool) {
	best := l.best(l.twins())
	if best == 0 {
		best = l.planned()
	}
	for _, twin := range l.up {
		if l.outdone(twin) {
			cs.prefer(func(ch mesh.Channel) bool { return !ch.Overlaps(twin) })
		}
	}
	now := l.tuning(best)
	if forSpeed || now.Width == 0 {
		return
	}
	cs.prefer(func(ch mesh.Channel) bool { return ch.Band() >= best.Band() })
	for width := now.Width; width > 20 && !cs.prefer(func(ch mesh.Channel) bool { return ch.Width() >= width || ch == now.Channel() }); {
		width /= 2
	}
	for _, n := range [...]*node{l.a, l.b} {
		r := n.radioOn(best)
		if dBm, known := c.power(*r, now.Channel()); known {
			cs.prefer(func(ch mesh.Channel) bool {
				there, known := c.power(*r, ch)
				return !known || there >= dBm-lessPower
			})
		}
	}
}

// pinStuckLinks pins the radios of each link whose ends have no channel in common but the one that
// they are on. A router that cannot leave a channel that plans no longer use then keeps a
// neighbour with it, and the rest of the mesh can move.
func (s *snapshot) pinStuckLinks() {
	for again := true; again; {
		again = false
		for _, l := range s.topology.Links {
			a, b := s.radiosOf(l.Source), s.radiosOf(l.Target)
			if len(common(a, b)) > 0 {
				continue
			}
			for i := range a {
				if j := slices.IndexFunc(b, func(r mesh.Radio) bool { return r.Channel == a[i].Channel }); j >= 0 && a[i].Channel != 0 {
					pin(&a[i])
					pin(&b[j])
					again = true
					break
				}
			}
		}
	}
}

func pin(r *mesh.Radio) { r.Pinned, r.Allowed = true, nil }
