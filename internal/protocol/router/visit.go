package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// A visit is what the state visiting keeps.
type visit struct {
	radio  *transceiver
	target target
	// dropsLinks says that the radio leaves links that no other radio carries.
	dropsLinks bool
	// known lists the neighbours from before, and rank is that of the controller that they led to.
	known []string
	rank  wire.Rank
	// deadline is 0 until the driver is done with the radio.
	deadline time.Duration
}

// pickVisit draws a radio that will be missed least, for the strongest candidate that it can go
// to. It returns nil if none can go to any.
func (r *Router) pickVisit(candidates []candidate) *visit {
	var best *visit
	var bestCost int
	for _, c := range candidates {
		// Routers that came up together may have become members since the scan, and were not knocked on.
		if r.withinReach(c.target) || c.owner == "" && r.search.links > 0 && r.owner(c.target) != "" {
			continue
		}
		for _, t := range r.radios {
			twinned, sole := r.linksOn(t)
			// Among equals it is chance, so that a radio that cannot move is not picked every time.
			cost := (sole*wire.MaxNeighbours+twinned)*wire.MaxRadios + r.cfg.Rand.IntN(wire.MaxRadios)
			if v := (visit{radio: t, target: c.target, dropsLinks: sole > 0}); r.mayVisit(&v) && (best == nil || cost < bestCost) {
				best, bestCost = new(v), cost
			}
		}
	}
	return best
}

// linksOn counts a radio's links that another radio carries too, and those that none does.
func (r *Router) linksOn(t *transceiver) (twinned, sole int) {
	for _, p := range t.peers {
		switch {
		case !p.up:
		case r.reaches(p.id, t):
			twinned++
		default:
			sole++
		}
	}
	return twinned, sole
}

func (r *Router) mayVisit(v *visit) bool {
	if v.dropsLinks && (v.target.blind() || r.clock.Now < r.contact.mainUntil+r.timings.DropLinks()) {
		return false
	}
	t := v.radio
	return t.may(v.target.Channel) && !t.busy() && !t.mayServeStranger() && !slices.ContainsFunc(r.radios, func(other *transceiver) bool {
		return other != t && other.Channel != 0 && other.Channel.Overlaps(v.target.Channel)
	})
}

// stepVisiting keeps the radio on the visited channel if that joins two islands of the mesh. It
// gives up working links only for a better controller. The neighbours that it leaves behind
// then follow for the same reason, and those that it has joined have no reason to move.
func (r *Router) stepVisiting(v *visit) {
	if v.radio.busy() || r.storage.committing != nil {
		return
	}
	if v.deadline == 0 {
		v.deadline = r.clock.Now + r.timings.Visit
	}
	met, stay := false, false
	for _, p := range v.radio.peers {
		if p.up && v.radio.Channel == v.target.Channel && !slices.Contains(v.known, p.id) {
			met = true
			stay = stay || !v.dropsLinks || p.hello.Controller.Beats(v.rank)
		}
	}
	if met {
		v.deadline = min(v.deadline, r.clock.Now+r.timings.VisitLinger())
	}
	switch {
	case stay:
		r.log.Info("found the mesh", "interface", v.radio.Interface, "channel", v.target.Channel)
		v.radio.borrow(v.target.Channel)
		r.search.nextScan = r.clock.Now + r.jitter(r.timings.ScanAfterFind())
		r.failures.Clear(attempt{action: findMesh})
		r.becomeIdle()
	case !r.clock.WaitFor(v.deadline):
		r.failVisit(v, met)
		if r.search.links == 0 {
			r.search.nextScan = r.clock.Now
		}
		r.becomeIdle()
	}
}

// failVisit keeps the search from the target for a while, and from all others on its channel. A
// router that it met, and that has a reason to come to us, is left alone on all its channels.
func (r *Router) failVisit(v *visit, met bool) {
	targets := []target{v.target}
	for _, b := range r.search.lastScan.Beacons {
		if b.Channel == v.target.Channel && b.MAC != v.target.MAC {
			targets = append(targets, target{b.MAC, b.Channel})
		}
	}
	for _, t := range targets {
		action, backoff := visitTarget, r.timings.FruitlessVisitBackoff()
		switch {
		case t.blind():
			backoff = r.timings.BlindVisitBackoff(len(v.radio.allowed))
		case met:
			r.failures.Clear(attempt{action: getAnswer, target: t})
		case v.radio.Channel != t.Channel:
			backoff = r.timings.UntunedVisitBackoff()
		default:
			action, backoff = getAnswer, r.timings.SilentVisitBackoff(v.dropsLinks)
		}
		r.fail(attempt{action: action, target: t}, r.jitterBackoff(backoff), "")
	}
	for _, p := range v.radio.peers {
		if !p.up || slices.Contains(v.known, p.id) || !v.rank.Beats(p.hello.Controller) {
			continue
		}
		for _, b := range r.search.lastScan.Beacons {
			if slices.Contains(p.macs, b.MAC) {
				r.fail(attempt{action: visitTarget, target: target{b.MAC, b.Channel}}, r.timings.WelcomeBackoff(), "")
			}
		}
	}
}
