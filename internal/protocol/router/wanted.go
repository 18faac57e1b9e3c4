package router

import (
	"cmp"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// wanted returns the tuning that each radio should have now, or none to leave it alone.
func (r *Router) wanted() []mesh.Chandef {
	want := make([]mesh.Chandef, len(r.radios))
	var unassigned []int
	for i, t := range r.radios {
		switch {
		case t.Index == 0 && len(t.Allowed) > 0:
			// The driver can bring the interface back.
			if want[i] = r.assigned(t); want[i].Width == 0 && slices.Contains(t.allowed, r.settings.home(i).Channel()) {
				want[i] = r.settings.home(i)
			}
		case t.place().Width == 0 && t.Fixed != "" && t.Problem == "" && len(t.allowed) == 1:
			// It has left the mesh on the channel that it must keep.
			if want[i] = r.confirmed(t); want[i].Aligned() != t.allowed[0] && want[i].Channel() != t.allowed[0] {
				want[i] = t.allowed[0].Chandef()
			}
		case t.Index == 0 || t.Fixed != "" || t.Problem != "":
		default:
			if want[i] = r.assigned(t); want[i].Width == 0 {
				unassigned = append(unassigned, i)
			}
		}
	}
	for _, i := range unassigned {
		want[i] = r.home(i, want)
	}
	return want
}

// assigned returns the tuning that a trial, a search or the confirmed plan gives a radio.
func (r *Router) assigned(t *transceiver) mesh.Chandef {
	if t.retreat.state == telling && t.Tuning == t.retreat.from && !slices.ContainsFunc(t.RadarSeen, t.Tuning.Channel().Overlaps) {
		return t.Tuning
	}
	var visit mesh.Chandef
	if v := r.search.visiting; v != nil && v.radio == t {
		visit = v.tuning
	}
	for _, d := range [...]mesh.Chandef{r.onTrial(t), visit, t.loan.tuning, r.unclaimed(t)} {
		// A radio stays on a channel that the settings have ruled out since: leaving it is for
		// a rollout, which takes the neighbours along.
		if d.Width != 0 && !r.keepsOff(d) && (d == t.place() || wire.Covers(t.Allowed, d.Channel())) {
			return d
		}
	}
	return mesh.Chandef{}
}

// unclaimed returns a radio's confirmed tuning, unless a plan that left the radio out has given that to another.
func (r *Router) unclaimed(t *transceiver) mesh.Chandef {
	d := r.confirmed(t)
	planned := func(t *transceiver) bool { return r.storage.part.Radio(t.ID).Radio != "" }
	if !planned(t) && slices.ContainsFunc(r.radios, func(other *transceiver) bool { return planned(other) && overlap(r.confirmed(other), d) }) {
		return mesh.Chandef{}
	}
	return d
}

// home returns a tuning for radio i that no other radio has: its own home channel if it may,
// else the one that it is on, another home channel, or any.
func (r *Router) home(i int, want []mesh.Chandef) mesh.Chandef {
	t, own := r.radios[i], r.settings.home(i)
	free := func(d mesh.Chandef) bool {
		for j, other := range r.radios {
			taken := cmp.Or(want[j], other.pin)
			if other.Fixed != "" || other.Problem != "" {
				taken = cmp.Or(taken, other.Tuning)
			}
			if j != i && overlap(taken, d) {
				return false
			}
		}
		return true
	}
	for _, d := range [...]mesh.Chandef{own, t.place()} {
		if (r.mayChoose(t, d) || d.Width != 0 && d == own && d == t.place() && !r.keepsOff(d)) && free(d) {
			return d
		}
	}
	for _, c := range slices.Concat(r.settings.Home, t.allowed) {
		if d := r.settings.tuning(c); r.mayChoose(t, d) && free(d) {
			return d
		}
	}
	return mesh.Chandef{}
}
