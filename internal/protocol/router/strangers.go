package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// A mute is a mesh peer that has sent no hello. Most are routers that have no agent yet. Such a
// router cannot follow a plan, so the controller is told, and leaves the radio where it is.
type mute struct {
	mac   radio.MAC
	since time.Duration
	// otherKey says that it does have an agent, of another mesh or with a key that was withdrawn.
	otherKey bool
}

// hosting reports whether the radio may be all that a router without an agent has.
func (t *transceiver) hosting() bool {
	return slices.ContainsFunc(t.mutes, func(m mute) bool { return !m.otherKey })
}

// RejectFrame counts a frame that was dropped on its way in.
func (r *Router) RejectFrame(from radio.MAC, reason error) {
	r.Reject(reason)
	for _, t := range r.radios {
		if at := slices.IndexFunc(t.mutes, func(m mute) bool { return m.mac == from }); at >= 0 {
			t.mutes[at].otherKey = true
		}
	}
}

// noticeStrangers compares a radio's stations with the peers that it has hellos from.
func (r *Router) noticeStrangers(t *transceiver) {
	var mutes []mute
	var strangers []radio.MAC
	for _, s := range t.Stations {
		if !s.Peered || slices.ContainsFunc(t.peers, func(p *peer) bool { return p.mac == s.MAC }) {
			continue
		}
		m := mute{mac: s.MAC, since: r.clock.Now}
		if at := slices.IndexFunc(t.mutes, func(m mute) bool { return m.mac == s.MAC }); at >= 0 {
			m = t.mutes[at]
		}
		mutes = append(mutes, m)
		if !m.otherKey && r.clock.Now > m.since+r.cfg.Timings.Hello+r.cfg.Timings.Hello/2 && len(strangers) < wire.MaxNeighbours {
			strangers = append(strangers, s.MAC)
		}
	}
	slices.SortFunc(strangers, func(a, b radio.MAC) int { return slices.Compare(a[:], b[:]) })
	if t.mutes = mutes; !slices.Equal(strangers, t.strangers) {
		t.strangers = strangers
		r.changed()
	}
}
