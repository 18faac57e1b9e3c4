package router

import (
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A loan keeps a radio on a channel where a visit found the mesh, in place of its own.
//
//	       borrow
//	own ────────────▶ borrowing
//	 ▲                    │
//	 └────── giveBack ────┘
//
//	from       on                                                  to         in
//	either     a visit that stays                                  borrowing  stepVisiting
//	borrowing  a confirmed plan                                    own        adopt
//	borrowing  no peer is left on the channel                      own        returnBorrowed
//	borrowing  its peers can be met without it, after the pause    own        returnBorrowed
//	           of leaveBorrowed
//
// The last two happen only on a router that is lost, after Timings.NewOnChannel, and not while
// another radio is on the channel to return to.
//
// A trial or a visit takes the radio away, and leaves the loan. It is never saved, so an agent starts with none.
type loan struct {
	// channel is 0 while the radio is on its own.
	channel mesh.Channel
}

func (t *transceiver) borrow(c mesh.Channel) { t.borrowed = loan{c} }

func (t *transceiver) giveBack() { t.borrowed = loan{} }

// returnBorrowed takes a radio back to its own channel if the one that it borrowed has emptied, or
// if the neighbours there can be met without it. That is so when they were only slow to boot.
func (r *Router) returnBorrowed() {
	for i, t := range r.radios {
		// A radio that is back from a visit has yet to meet its peers again.
		if t.borrowed.channel == 0 || r.clock.Now < t.arrived+r.timings.NewOnChannel() {
			continue
		}
		own := r.storage.state.Channels[t.ID]
		if slices.ContainsFunc(r.radios, func(other *transceiver) bool { return other != t && other.Channel == own }) {
			continue
		}
		if len(t.peers) > 0 {
			if own == 0 && i < len(r.settings.Home) {
				own = r.settings.Home[i]
			}
			leave := attempt{action: leaveBorrowed, radio: t}
			needed := func(p *peer) bool { return !r.reaches(p.id, t) && !r.heardOn(p, own) }
			if r.isOn(own) || slices.ContainsFunc(t.peers, needed) || r.backingOff(leave) {
				continue
			}
			r.fail(leave, r.timings.ReturnBackoff(), "")
		}
		t.giveBack()
		r.wake()
	}
}

// heardOn reports whether the last scan found one of a neighbour's radios on a channel.
func (r *Router) heardOn(p *peer, c mesh.Channel) bool {
	return slices.ContainsFunc(r.search.lastScan.Beacons, func(b wire.Beacon) bool { return b.Channel == c && slices.Contains(p.macs, b.MAC) })
}
