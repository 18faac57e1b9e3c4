package router

import (
	"cmp"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A loanState says whether a radio stays on a channel that is not its own, to be with the mesh.
//
//	        becomeBorrowing
//	own ◀─────────────────────▶ borrowing
//	 ▲       becomeOwn              ▲
//	 │                              │
//	 └────────▶ calling ◀───────────┘
//	         becomeCalling
//
//	from            on                                                    to         in
//	any             a visit that stays                                    borrowing  stepVisiting
//	own, borrowing  the router is alone for Timings.Call; see there       calling    call
//	calling         a link on that radio                                  borrowing  endCall
//	calling         a link elsewhere, or a beacon on its own channel      own        endCall
//	any             a confirmed plan                                      own        adopt
//	borrowing       no peer is left on the channel                        own        returnBorrowed
//	borrowing       its peers can be met without it, after leaveBorrowed  own        returnBorrowed
//
// The last two happen only on a router that is lost, after Timings.NewOnChannel, and not while
// another radio is on the channel to return to.
//
// A trial or a visit takes the radio away, and leaves the loan. It is never saved, so an agent starts with none.
type loanState int

const (
	// own has the radio on its confirmed or its home channel.
	own loanState = iota
	// borrowing has it where a visit found the mesh.
	borrowing
	// calling has it on the channel that other routers watch, in case their links to this one work only in that band.
	calling
)

type loan struct {
	state loanState
	// tuning is zero in the state own.
	tuning mesh.Chandef
}

func (t *transceiver) becomeOwn() { t.loan = loan{state: own} }

func (t *transceiver) becomeBorrowing(d mesh.Chandef) { t.loan = loan{borrowing, d} }

func (t *transceiver) becomeCalling() { t.loan = loan{calling, wire.Watched.Chandef()} }

// call puts a radio of a router that is alone on the watched channel: one that the plan has no link
// for, or else the last. That is for a router with a plan whose scans work, or with all its radios on radar channels.
func (r *Router) call() {
	s, watched := &r.search, wire.Watched.Chandef()
	// One that cannot scan tries all channels in turn, unless it is radar that keeps it from scanning.
	onRadar := !slices.ContainsFunc(r.radios, func(t *transceiver) bool { return !t.Tuning.Channel().Radar() })
	if !r.alone() || !onRadar && (r.storage.part == nil || s.blind) || r.isOn(wire.Watched) || r.clock.WaitFor(s.linksChanged+r.timings.Call(onRadar)) {
		return
	}
	var caller *transceiver
	planned := func(t *transceiver) bool {
		return r.storage.part != nil && slices.ContainsFunc(r.storage.part.Links, func(l wire.Link) bool { return l.Channel.Primary() == t.Tuning.Primary })
	}
	for _, t := range r.radios {
		if t.loan.state == calling {
			return
		}
		if r.mayGo(t, watched) && !r.heardAnyOn(r.confirmed(t).Primary) && (caller == nil || planned(caller)) {
			caller = t
		}
	}
	if caller != nil {
		r.log.Info("alone: waiting where other routers watch", "interface", caller.Interface, "channel", watched)
		caller.becomeCalling()
		r.wake()
	}
}

// endCall ends one that has not been answered, once there is a better way.
func (r *Router) endCall() {
	for _, t := range r.radios {
		switch {
		case t.loan.state != calling:
		case t.linked():
			t.becomeBorrowing(t.loan.tuning)
		case r.search.links > 0 || r.heardAnyOn(r.confirmed(t).Primary):
			t.becomeOwn()
			r.wake()
		}
	}
}

func (r *Router) heardAnyOn(primary mesh.Channel) bool {
	return slices.ContainsFunc(r.search.lastScan.Beacons, func(b wire.Beacon) bool { return b.Channel.Primary() == primary })
}

// returnBorrowed takes a radio back to its own channel if the one that it borrowed has emptied, or
// if the neighbours there can be met without it. That is so when they were only slow to boot.
func (r *Router) returnBorrowed() {
	for i, t := range r.radios {
		// A radio that is back from a visit has yet to meet its peers again.
		if t.loan.state != borrowing || r.clock.Now < t.arrived+r.timings.NewOnChannel() {
			continue
		}
		back := r.confirmed(t).Primary
		if slices.ContainsFunc(r.radios, func(other *transceiver) bool { return other != t && other.Tuning.Primary == back }) {
			continue
		}
		if len(t.peers) > 0 {
			back = cmp.Or(back, r.settings.home(i).Primary)
			leave := attempt{action: leaveBorrowed, radio: t}
			needed := func(p *peer) bool { return !r.reaches(p.id, t) && !r.heardOn(p, back) }
			if r.isOn(back) || slices.ContainsFunc(t.peers, needed) || r.backingOff(leave) {
				continue
			}
			r.fail(leave, r.timings.ReturnBackoff(), "")
		}
		t.becomeOwn()
		r.wake()
	}
}

// heardOn reports whether the last scan found one of a neighbour's radios on a channel.
func (r *Router) heardOn(p *peer, c mesh.Channel) bool {
	return slices.ContainsFunc(r.search.lastScan.Beacons, func(b wire.Beacon) bool { return b.Channel.Primary() == c && slices.Contains(p.macs, b.MAC) })
}
