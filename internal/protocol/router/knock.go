package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A target is a radio on a channel. That of a blind search, where no radio can scan, has no MAC.
type target struct {
	MAC     radio.MAC
	Channel mesh.Channel
}

func (t target) blind() bool { return t.MAC == radio.MAC{} }

// A candidate is a target that may lead to another part of the mesh.
type candidate struct {
	target
	// owner is the radio's router, if the gossip knows it.
	owner wire.Member
}

// knocks is what the state knocking keeps.
type knocks struct {
	// candidates are those that have not answered so far, the strongest first.
	candidates []candidate
	next       time.Duration
	deadline   time.Duration
}

// candidates returns the radios of the last scan that belong to no neighbour. The channels that
// could not be scanned are candidates too, if the router misses a neighbour.
func (r *Router) candidates(unscanned []mesh.Channel) []candidate {
	var targets []target
	for _, b := range r.search.lastScan.Beacons {
		targets = append(targets, target{b.MAC, b.Channel})
	}
	if r.missesNeighbour() {
		for _, c := range unscanned {
			targets = append(targets, target{Channel: c})
		}
	}
	var candidates []candidate
	for _, t := range targets {
		if !r.withinReach(t) && !r.backingOff(attempt{action: getAnswer, target: t}) && !r.backingOff(attempt{action: visitTarget, target: t}) {
			candidates = append(candidates, candidate{t, r.owner(t)})
		}
	}
	return candidates
}

func (r *Router) missesNeighbour() bool {
	part := r.storage.part
	return r.search.links == 0 ||
		part != nil && slices.ContainsFunc(part.Links, func(l wire.Link) bool { return !r.reaches(l.Peer, nil) })
}

// withinReach reports whether a target needs no visit: it is a neighbour's, or on a channel of ours.
func (r *Router) withinReach(t target) bool {
	for _, p := range r.neighbours {
		if !t.blind() && slices.Contains(p.macs, t.MAC) {
			return true
		}
	}
	return r.isOn(t.Channel)
}

// owner returns the member that a target belongs to, or the zero Member.
func (r *Router) owner(t target) wire.Member {
	for _, m := range r.members {
		if !t.blind() && slices.Contains(m.MACs, t.MAC) {
			return m
		}
	}
	return wire.Member{}
}

func (r *Router) stepKnocking(k *knocks) {
	switch {
	case !r.lost():
		r.becomeIdle()
	case !r.clock.WaitFor(k.deadline):
		if v := r.pickVisit(k.candidates); v != nil {
			r.becomeVisiting(v)
		} else {
			r.becomeIdle()
		}
	case r.search.links > 0 && !r.clock.WaitFor(k.next):
		for i, c := range k.candidates {
			if !slices.ContainsFunc(k.candidates[:i], func(earlier candidate) bool { return earlier.owner.ID == c.owner.ID }) {
				r.send(c.owner.Address, wire.Message{Knock: &wire.Knock{}})
			}
		}
		k.next = r.clock.WakeIn(r.timings.Knock())
	}
}

func (r *Router) handleKnock(m *wire.Message) {
	if !m.Knock.Answer {
		r.send(m.Address, wire.Message{Knock: &wire.Knock{Answer: true}})
	} else if k := r.search.knocking; k != nil {
		k.candidates = slices.DeleteFunc(k.candidates, func(c candidate) bool { return c.owner.ID == m.From })
		if len(k.candidates) == 0 {
			r.becomeIdle()
		}
	}
}
