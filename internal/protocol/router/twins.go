package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// A link may work on several channels. The plan has it on one, and both ends block the other twins.

// twinMargin is how much more a link must lose than its twin, in percent, to be the worse.
const twinMargin = 10

// needsNoTwin reports whether the link to a peer is good enough for its twins to be blocked.
func (r *Router) needsNoTwin(p *peer) bool {
	return !p.meter.lossy && !slices.ContainsFunc(r.radios, func(t *transceiver) bool {
		twin := t.peer(p.id)
		return twin != nil && twin.up && twin.meter.sure() && p.meter.loss() > twin.meter.loss()+twinMargin
	}) && !r.backingOff(attempt{action: dropTwins})
}

// isSpareTwin reports whether the plan has the link to a peer on another radio. A peering is only
// spare while its planned twin works as well and the neighbour agrees on which that is, so
// the two ends can never block all ways between them, nor the best.
func (r *Router) isSpareTwin(t *transceiver, p *peer) bool {
	for _, other := range r.radios {
		if other.Tuning.Primary == t.Tuning.Primary {
			continue // two radios on one channel would each leave the link to the other
		}
		twin := other.peer(p.id)
		if twin != nil && twin.up && twin.chosen && r.storage.part.Primary(p.id) == other.Tuning.Primary && r.needsNoTwin(twin) {
			return true
		}
	}
	return false
}

// toBlock returns the spare twins on a radio that carry no routes.
func (r *Router) toBlock(t *transceiver) []radio.MAC {
	if r.rollout.phase == wire.OnTrial {
		return nil
	}
	var blocked []radio.MAC
	for _, p := range t.peers {
		if r.isSpareTwin(t, p) && (slices.Contains(t.blocked, p.mac) || r.routesHaveLeft(p)) {
			blocked = append(blocked, p.mac)
		}
	}
	return blocked
}

// A doubtState says whether the router blames its blocks for having no route to a controller. A trial
// proves only that frames cross a link, and the routing may know none but its twins.
//
//	trusting ◀──▶ doubting ──▶ lifted ──▶ trusting
//
//	from      on                                                                   to
//	trusting  the router is unrouted, outside the pause of dropTwins               doubting
//	doubting  it is no longer                                                      trusting
//	doubting  Timings.Unrouted, which fails dropTwins and so lifts the blocks      lifted
//	lifted    a controller's answer within Timings.Unrouted, or the pause's end    trusting
//	lifted    a later answer, which clears dropTwins: it was not the blocks        trusting
type doubtState int

const (
	trusting doubtState = iota
	doubting
	lifted
)

type doubt struct {
	state doubtState
	// until is Timings.Unrouted after the state began.
	until time.Duration
}

func (r *Router) enterDoubt(state doubtState) {
	r.doubt = doubt{state, r.clock.WakeIn(r.timings.Unrouted())}
}

func (r *Router) stepDoubt() {
	drop := attempt{action: dropTwins}
	switch paused := r.waitOut(drop); r.doubt.state {
	case trusting:
		if !paused && r.unrouted() {
			r.enterDoubt(doubting)
		}
	case doubting:
		if !r.unrouted() {
			r.enterDoubt(trusting)
		} else if !r.clock.WaitFor(r.doubt.until) {
			r.log.Warn("lifting the blocks: a neighbour reaches a controller, and this router does not")
			r.fail(drop, r.timings.TwinBackoff(), "")
			r.enterDoubt(lifted)
			r.helloSoon()
			r.reportSoon()
		}
	case lifted:
		if r.contact.rank != 0 && r.clock.Now >= r.doubt.until {
			r.clearFailure(drop)
		}
		if r.contact.rank != 0 || !paused {
			r.enterDoubt(trusting)
		}
	}
}

// unrouted reports whether no controller answers, though one answers a neighbour with which a twin is blocked.
func (r *Router) unrouted() bool {
	if r.contact.rank != 0 {
		return false
	}
	for _, p := range r.neighbours {
		if p.hello.Controller != 0 && slices.ContainsFunc(r.radios, func(t *transceiver) bool {
			twin := t.peer(p.id)
			return twin != nil && slices.Contains(t.blocked, twin.mac)
		}) {
			return true
		}
	}
	return false
}
