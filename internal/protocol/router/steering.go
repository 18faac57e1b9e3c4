package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// steering is the router's conversation with its routing protocol.
type steering struct {
	// routing is the last answer. Its Protocol is empty if the router cannot steer.
	routing Routing
	// asked is the last request, and waiting says that its answer has yet to come.
	asked   []Hop
	waiting bool
	// nextLook is when to ask again, though nothing has changed.
	nextLook time.Duration
}

// A shunState is how far the routes have left a peering. Before one is broken, by a step of a trial or by
// a block, both its routers shun it: the routing protocol no longer hears the peer there, and moves its
// routes away while traffic still crosses.
//
//	used ──▶ needed ◀──▶ shunned ◀──▶ vacated
//	  │                   ▲   │         │
//	  └───────────────────┘   └▶ lapsed ◀┘
//
//	from              on                                                         to       in
//	any but lapsed    it is a spare twin, and the routing knows no other         needed   stepShun
//	used, needed      it is to be broken otherwise                               shunned  stepShun
//	shunned           the routing has not used it, after Timings.LeastSteering   vacated  Steered
//	vacated           the routing uses it again                                  shunned  Steered
//	shunned, vacated  Timings.LongestShun, since nothing has followed            lapsed   stepShun
//	any               it is blocked or is to stay, or the router cannot steer    used     stepShun
//	any               either radio has moved                                     used     heedShun, arrive
//
// A trial's step waits until all routers report that their peerings are vacated, and a block until the
// peer's hello says so. Neither waits longer than Timings.Steering. A router that cannot steer blocks at once.
type shunState int

const (
	// used is not to be broken.
	used shunState = iota
	// needed is the only way to the peer that the routing knows. It is neither shunned nor blocked.
	needed
	// shunned has the routing protocol told to avoid it.
	shunned
	// vacated is shunned, and carries no routes.
	vacated
	// lapsed is no longer shunned, though it is still to be broken.
	lapsed
)

type shun struct {
	state shunState
	// since is when it became needed or, from shunned on, when that began.
	since time.Duration
}

// holds reports whether the routing protocol is told to avoid the peering.
func (s shun) holds() bool { return s.state == shunned || s.state == vacated }

func (p *peer) becomeUsed() { p.shun = shun{} }

// beginShun makes a peering needed or shunned.
func (r *Router) beginShun(p *peer, state shunState) {
	p.shun, r.steering.nextLook = shun{state, r.clock.Now}, 0
	r.reportSoon()
}

// advanceShun makes a shunned peering vacated, shunned again or lapsed.
func (r *Router) advanceShun(p *peer, state shunState) {
	p.shun.state = state
	r.helloSoon()
	r.reportSoon()
}

func (r *Router) steers() bool { return r.steering.routing.Protocol != "" }

func hopTo(t *transceiver, p *peer) Hop { return Hop{t.Index, p.mac} }

// toBreak reports whether the step that a trial prepares, or a block, will break a peering.
func (r *Router) toBreak(t *transceiver, p *peer) bool {
	ro := &r.rollout
	if ro.phase != wire.OnTrial {
		return r.isSpareTwin(t, p) && !slices.Contains(t.blocked, p.mac)
	}
	if !ro.turn.Steers() {
		// One packet of the peer's would draw routes back, and it may take a while to leave.
		return ro.turn > 0 && p.shun.state != used
	}
	var theirs wire.Move
	if p.hello.Pending == ro.part.Plan {
		theirs = p.hello.Move
	}
	return wire.Breaks(ro.turn.Moved()+1, t.Tuning.Primary, ro.part.Radio(t.ID).Move, theirs)
}

// stepShuns returns the hops to shun.
func (r *Router) stepShuns() (hops []Hop) {
	for _, t := range r.radios {
		if t.tuner == moving {
			// It has forgotten its peers, and may not have left them yet.
			hops = append(hops, slices.DeleteFunc(slices.Clone(r.steering.asked), func(h Hop) bool { return h.Index != t.Index })...)
		}
		for _, p := range t.peers {
			if r.stepShun(t, p); p.shun.holds() {
				hops = append(hops, hopTo(t, p))
			}
		}
	}
	return hops
}

// stepShun makes the transitions that time and the router's decisions bring.
func (r *Router) stepShun(t *transceiver, p *peer) {
	switch state := p.shun.state; {
	case !r.steers() || !r.toBreak(t, p):
		p.becomeUsed()
	case state == lapsed:
	case r.rollout.phase != wire.OnTrial && !r.routesKnow(p.id, t):
		if state != needed {
			r.beginShun(p, needed)
		}
	case !p.shun.holds():
		r.beginShun(p, shunned)
	case !r.young(p.shun):
		r.advanceShun(p, lapsed)
	}
}

// young reports whether a peering has been needed or shunned for so short a time that the routing may yet follow.
func (r *Router) young(s shun) bool {
	return s.state != used && r.clock.Now < s.since+r.timings.LongestShun()
}

// routesKnow reports whether the routing protocol could reach a neighbour on any radio but the given one.
func (r *Router) routesKnow(id string, except *transceiver) bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool {
		p := t.peer(id)
		return t != except && p != nil && slices.Contains(r.steering.routing.Known, hopTo(t, p))
	})
}

// heedShun takes what a peer's new hello means for its shun.
func (r *Router) heedShun(p *peer, from radio.MAC, hello *wire.Hello) {
	if p.shun.state == used {
		return
	}
	if r.wake(); from != p.mac || hello.Count-p.hello.Count >= leap {
		p.becomeUsed() // this is a new peering
	}
}

// stepSteering tells the routing of each change, and looks at it often while that matters.
func (r *Router) stepSteering() {
	s := &r.steering
	if !r.cfg.Steers || s.waiting {
		return
	}
	hops := s.asked
	if r.reconciled != r.revision {
		hops = r.stepShuns()
	}
	if !slices.Equal(hops, s.asked) || !r.clock.WaitFor(s.nextLook) {
		s.asked, s.waiting = hops, true
		r.out.Steer(hops)
	}
}

// Steered ends a [Effects.Steer], with what the routing protocol does afterwards.
func (r *Router) Steered(now time.Duration, routing Routing, err error) {
	r.clock.Now = now
	s, look := &r.steering, attempt{action: steerRoutes}
	old := s.routing
	s.waiting = false
	r.wake()
	if err != nil {
		failed := r.fail(look, r.timings.SteerBackoff(), "")
		if s.nextLook = failed.Until; failed.Count == maxFailedLooks {
			r.log.Info("rollouts will interrupt traffic", "reason", err)
			s.routing = Routing{}
			r.reportSoon()
		}
		return
	}
	r.failures.Clear(look)
	stepwise := r.rollout.steps > 0
	if s.routing, s.nextLook = routing, now+r.timings.LookAtRoutes(stepwise); old.Protocol != routing.Protocol {
		r.reportSoon()
	}
	for _, t := range r.radios {
		for _, p := range t.peers {
			if r.young(p.shun) {
				s.nextLook = now + r.timings.LookAtRoutes(true)
			}
			switch hop := hopTo(t, p); {
			case p.shun.state == shunned && now >= p.shun.since+r.timings.LeastSteering() && !slices.Contains(routing.Used, hop):
				r.advanceShun(p, vacated)
			case p.shun.state == vacated && slices.Contains(routing.Used, hop):
				r.advanceShun(p, shunned)
			case stepwise && slices.Contains(routing.Known, hop) != slices.Contains(old.Known, hop):
				r.reportSoon()
			}
		}
	}
}

// maxFailedLooks is how many in a row show that the router cannot steer. A busy one may miss a few.
const maxFailedLooks = 3

// routesHaveLeft reports whether a block on a peering would now cost no traffic, or has waited long enough.
// A peer that has fallen silent there has blocked it already.
func (r *Router) routesHaveLeft(p *peer) bool {
	agrees := slices.Contains(p.hello.Clear, r.shortID) || r.clock.Now > p.heard+r.timings.HelloOverdue()
	return !r.steers() || p.shun.state == vacated && agrees || p.shun.state >= shunned && r.clock.Now >= p.shun.since+r.timings.Steering()
}

// listClear returns the peers of a radio whose peerings are vacated.
func (t *transceiver) listClear() (ids []uint32) {
	for _, p := range t.peers {
		if p.shun.state == vacated {
			ids = append(ids, p.shortID)
		}
	}
	return ids
}

// isClear reports whether no route is in the way of the step that a trial prepares.
func (r *Router) isClear() bool {
	return r.rollout.turn.Steers() && !slices.ContainsFunc(r.radios, func(t *transceiver) bool {
		return slices.ContainsFunc(t.peers, func(p *peer) bool { return r.toBreak(t, p) && p.shun.state != vacated })
	})
}
