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
	MAC    radio.MAC
	Tuning mesh.Chandef
}

func targetOf(b wire.Beacon) target { return target{b.MAC, b.Tuned()} }

func (t target) blind() bool { return t.MAC == radio.MAC{} }

// A candidate is a target that may lead to another island of the mesh.
type candidate struct {
	target
	// owner is the ID of the radio's router, if the gossip knows it.
	owner string
}

// knocks is what the state knocking keeps.
type knocks struct {
	// candidates are those that have not answered so far, the strongest first.
	candidates []candidate
	// missing lists the planned neighbours that have no link and have not answered either. They are
	// whom a blind search looks for.
	missing  []string
	next     time.Duration
	deadline time.Duration
}

// candidates returns the radios of the last scan that belong to no neighbour. The channels that
// could not be scanned are candidates too, if the router misses a neighbour.
func (r *Router) candidates(unscanned []mesh.Channel) []candidate {
	var targets []target
	for _, b := range r.search.lastScan.Beacons {
		targets = append(targets, targetOf(b))
	}
	if r.search.links == 0 || len(r.missingNeighbours()) > 0 {
		for _, c := range unscanned {
			targets = append(targets, target{Tuning: c.Chandef()})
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

// missingNeighbours returns those of the confirmed plan to which no link works.
func (r *Router) missingNeighbours() (ids []string) {
	if part := r.storage.part; part != nil {
		for _, l := range part.Links {
			if !r.reaches(l.Peer, nil) {
				ids = append(ids, l.Peer)
			}
		}
	}
	return ids
}

// withinReach reports whether a target needs no visit: it is a neighbour's, or on a channel of ours.
func (r *Router) withinReach(t target) bool {
	return !t.blind() && r.isNeighbours(t.MAC) || r.isOn(t.Tuning.Primary)
}

// isNeighbours reports whether a radio belongs to a router to which a link works.
func (r *Router) isNeighbours(mac radio.MAC) bool {
	for _, p := range r.neighbours {
		if slices.Contains(p.macs, mac) {
			return true
		}
	}
	return false
}

// owner returns the ID of the member that a target belongs to, or "".
func (r *Router) owner(t target) string {
	for _, m := range r.members {
		if !t.blind() && slices.Contains(m.MACs, t.MAC) {
			return m.ID
		}
	}
	return ""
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
		for _, m := range r.members {
			if slices.ContainsFunc(k.candidates, func(c candidate) bool { return c.owner == m.ID || c.blind() && slices.Contains(k.missing, m.ID) }) {
				r.send(m.Address, wire.Message{Knock: &wire.Knock{}})
			}
		}
		k.next = r.clock.WakeIn(r.timings.Knock())
	}
}

func (r *Router) handleKnock(m *wire.Message) {
	if !m.Knock.Answer {
		r.send(m.Address, wire.Message{Knock: &wire.Knock{Answer: true}})
	} else if k := r.search.knocking; k != nil {
		k.missing = slices.DeleteFunc(k.missing, func(id string) bool { return id == m.From })
		k.candidates = slices.DeleteFunc(k.candidates, func(c candidate) bool { return c.owner == m.From || c.blind() && len(k.missing) == 0 })
		if len(k.candidates) == 0 {
			r.becomeIdle()
		}
	}
}
