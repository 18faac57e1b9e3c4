package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A visit is what the state visiting keeps.
type visit struct {
	radio  *transceiver
	target target
	// tuning has the target's primary, and as much of its width as the radio can have.
	tuning mesh.Chandef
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
			v := visit{radio: t, target: c.target, tuning: r.meeting(t, c.Tuning), dropsLinks: sole > 0}
			// Among equals it is chance, so that a radio that cannot move is not picked every time.
			cost := (sole*wire.MaxNeighbours+twinned)*wire.MaxRadios + r.cfg.Rand.IntN(wire.MaxRadios)
			if t.law.Wait(v.tuning.Channel(), t.Checked) > 0 {
				cost += wire.MaxNeighbours * wire.MaxRadios // listening for radar is as bad as a lost link
			}
			if r.mayVisit(&v) && (best == nil || cost < bestCost) {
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
	if v.target.blind() && t.Tuning.Channel().Radar() && r.mayChoose(t, wire.Watched.Chandef()) {
		return false // it may have to check its own channel again after each try, and does better to call
	}
	return v.tuning.Width != 0 && (!v.dropsLinks && !v.target.blind() || t.law.Wait(v.tuning.Channel(), t.Checked) < wire.LongCheck)
}

// meeting returns the widest tuning with which a radio may go to peer with another, or none.
func (r *Router) meeting(t *transceiver, d mesh.Chandef) mesh.Chandef {
	for d.Width != 0 && !r.mayGo(t, d) {
		d = d.Primary.Widen(d.Width / 2)
	}
	return d
}

// newlyMet returns the peers that a visit has found.
func (v *visit) newlyMet() (peers []*peer) {
	for _, p := range v.radio.peers {
		if p.up && v.radio.Tuning == v.tuning && !slices.Contains(v.known, p.id) {
			peers = append(peers, p)
		}
	}
	return peers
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
	met := v.newlyMet()
	if len(met) > 0 {
		v.deadline = min(v.deadline, r.clock.Now+r.timings.VisitLinger())
	}
	switch {
	case slices.ContainsFunc(met, func(p *peer) bool { return !v.dropsLinks || p.hello.Controller.Beats(v.rank) }):
		r.log.Info("found the mesh", "interface", v.radio.Interface, "channel", v.tuning)
		v.radio.becomeBorrowing(v.tuning)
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
func (r *Router) failVisit(v *visit, met []*peer) {
	targets := []target{v.target}
	for _, b := range r.search.lastScan.Beacons {
		if b.Channel.Primary() == v.tuning.Primary && b.MAC != v.target.MAC {
			targets = append(targets, targetOf(b))
		}
	}
	for _, t := range targets {
		action, backoff := visitTarget, r.timings.FruitlessVisitBackoff()
		switch {
		case t.blind():
			backoff = r.timings.BlindVisitBackoff(len(v.radio.allowed))
		case len(met) > 0:
			r.failures.Clear(attempt{action: getAnswer, target: t})
		case v.radio.Tuning != v.tuning:
			backoff = r.timings.UntunedVisitBackoff()
		default:
			_, acquainted := r.acquaintances[t.MAC] // then it is the link that is poor
			action, backoff = getAnswer, r.timings.SilentVisitBackoff(v.dropsLinks && !acquainted)
		}
		r.fail(attempt{action: action, target: t}, r.jitterBackoff(backoff), "")
	}
	for _, p := range met {
		if !v.rank.Beats(p.hello.Controller) {
			continue
		}
		for _, b := range r.search.lastScan.Beacons {
			if slices.Contains(p.macs, b.MAC) {
				r.fail(attempt{action: visitTarget, target: targetOf(b)}, r.timings.WelcomeBackoff(), "")
			}
		}
	}
}
