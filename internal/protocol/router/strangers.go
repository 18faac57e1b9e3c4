package router

import (
	"errors"
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// A station is a mesh peer that has sent no hello. Once it has had the time to, it is a stranger:
// most likely a router that has no agent yet. That cannot follow a plan, so the controller is told,
// and leaves the radio where it is.
type station struct {
	mac   radio.MAC
	since time.Duration
	// rejected is why its last frame was dropped, or nil if it has sent none.
	rejected error
}

// otherKey reports whether it does have an agent, of another mesh or with a key that was withdrawn.
// It is then no stranger, and holds no radio.
func (s station) otherKey() bool { return errors.Is(s.rejected, wire.ErrWrongKey) }

// mayServeStranger reports whether the radio may be all that a router without an agent has.
func (t *transceiver) mayServeStranger() bool {
	return slices.ContainsFunc(t.unknown, func(s station) bool { return !s.otherKey() })
}

// RejectFrame counts a frame that was dropped on its way in.
func (r *Router) RejectFrame(from radio.MAC, reason error) {
	r.Reject(reason)
	for _, t := range r.radios {
		if at := slices.IndexFunc(t.unknown, func(s station) bool { return s.mac == from }); at >= 0 {
			t.unknown[at].rejected = reason
		}
	}
}

// noteStrangers compares the driver's list of a radio's peers with those that it has hellos from.
func (r *Router) noteStrangers(t *transceiver) {
	var unknown []station
	var strangers []radio.MAC
	tooNew := false
	for _, listed := range t.Stations {
		if !listed.Peered || slices.ContainsFunc(t.peers, func(p *peer) bool { return p.mac == listed.MAC }) {
			continue
		}
		s := station{mac: listed.MAC, since: r.clock.Now}
		if at := slices.IndexFunc(t.unknown, func(s station) bool { return s.mac == listed.MAC }); at >= 0 {
			s = t.unknown[at]
		}
		unknown = append(unknown, s)
		if !s.otherKey() && r.clock.Now > s.since+r.timings.HelloOverdue() && len(strangers) < wire.MaxNeighbours {
			strangers, tooNew = append(strangers, s.mac), tooNew || errors.Is(s.rejected, wire.ErrTooNew)
		}
	}
	order.Sort(strangers, func(a, b radio.MAC) int { return slices.Compare(a[:], b[:]) })
	if t.unknown = unknown; !slices.Equal(strangers, t.strangers) || tooNew != t.tooNew {
		t.strangers, t.tooNew = strangers, tooNew
		r.reportSoon()
	}
}
