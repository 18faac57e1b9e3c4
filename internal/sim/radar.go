package sim

import (
	"slices"
	"time"

	"meshtune/mesh"
)

// watches reports whether the radio must watch for radar on any part of a tuning.
func (r *Radio) watches(d mesh.Chandef) bool { return r.check(d, nil) > 0 }

// check returns how long it must listen before it sends on a tuning, if some channels are checked.
func (r *Radio) check(d mesh.Chandef, checked []mesh.Channel) (longest time.Duration) {
	for _, permit := range r.Law {
		if d.Width != 0 && d.Channel().Overlaps(permit.Channel) && !slices.Contains(checked, permit.Channel) {
			longest = max(longest, permit.Check)
		}
	}
	return longest
}

// Listen starts the check that the move under way needs, and returns how long that takes. Nobody
// need wait for it: [Radio.Join] ends it.
func (r *Radio) Listen() time.Duration {
	check := r.check(r.joining.Tuning, r.checked)
	r.listening = check > 0
	return check
}

// Listening returns the tuning on which the radio listens for radar, or none.
func (r *Radio) Listening() mesh.Chandef {
	if r.listening {
		return r.joining.Tuning
	}
	return mesh.Chandef{}
}

// SeeRadar has a router's radios keep off a 20 MHz channel. Any that is there stops at once.
func (n *Node) SeeRadar(c mesh.Channel) {
	for _, r := range n.Radios {
		r.radarSeen = append(slices.Clip(r.radarSeen), c)
		r.checked = slices.DeleteFunc(slices.Clone(r.checked), c.Overlaps)
		for _, d := range [...]mesh.Chandef{r.tuning, r.joining.Tuning} {
			if d.Width != 0 && d.Channel().Overlaps(c) {
				r.Tune(0)
			}
		}
	}
}

// ForgetRadar ends that.
func (n *Node) ForgetRadar(c mesh.Channel) {
	for _, r := range n.Radios {
		r.radarSeen = slices.DeleteFunc(slices.Clone(r.radarSeen), c.Overlaps)
	}
}

// allowed returns the channels that the radio may start on now.
func (r *Radio) allowed() []mesh.Channel {
	if len(r.radarSeen) == 0 {
		return r.Allowed
	}
	return slices.DeleteFunc(slices.Clone(r.Allowed), func(c mesh.Channel) bool { return slices.ContainsFunc(r.radarSeen, c.Overlaps) })
}
