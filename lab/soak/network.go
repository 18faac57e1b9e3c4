package main

import (
	"bytes"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/radio"
)

const (
	// txRange is the paper's, in metres.
	txRange = 163
	// gossipRound is how often news of members spreads, and gossipMemory how long an
	// unreachable member stays on the lists.
	gossipRound  = 5 * time.Second
	gossipMemory = 2 * time.Minute
)

// network is how well messages travel.
type network struct {
	// loss, doubling and lateness are the chances of each for any one message.
	loss, doubling, lateness float64
	// convergence is the longest that the routing protocol takes to notice a change.
	convergence time.Duration
	converging  bool
	// encoded sends each message through its real encoding, which is slow.
	encoded bool
	// firewalled routers get and send no routed message.
	firewalled []*sim.Node
	// tap, if not nil, sees each routed message.
	tap func(to netip.AddrPort, m *wire.Message)

	gossiping bool
	// stirred is when a process or a route last changed.
	stirred time.Duration
}

// carry delivers a message never, once or twice, after a delay that may put it out of order.
func (w *world) carry(hops int, latest time.Duration, deliver func()) {
	if hops > 0 && w.chance(w.loss) {
		return
	}
	for copies := 1; copies > 0; copies-- {
		delay := time.Duration(hops+1) * w.between(time.Millisecond, 5*time.Millisecond)
		if hops > 0 && w.chance(w.lateness) {
			delay += w.between(0, latest)
		}
		w.after(delay, deliver)
		if hops > 0 && w.chance(w.doubling) {
			copies++
		}
	}
}

func (w *world) encode(m *wire.Message) *wire.Message {
	if !w.encoded {
		return m
	}
	decoded, err := wire.Decode(m.Encode())
	if err != nil {
		w.violate("%s sent a message that cannot be read: %v", m.From, err)
		return m
	}
	return decoded
}

// reads reports whether a host has the key that a message was encrypted with.
func (h *host) reads(key []byte) bool {
	return slices.ContainsFunc(h.keys.Keys, func(k []byte) bool { return bytes.Equal(k, key) })
}

// transmit sends a frame over one hop.
func (w *world) transmit(from *host, r *sim.Radio, to radio.MAC, m *wire.Message) {
	m, key := w.encode(m), from.keys.Keys[0]
	receive := func(s *sim.Radio) {
		if b := w.boxes[s.Node.Index]; b.process != nil && b.reads(key) {
			b.process.call(func(now time.Duration) { b.process.mind.(*router.Router).HandleFrame(now, s.Index(), r.MAC, m) })
		} else if b.process != nil {
			b.agent.RejectFrame(r.MAC, wire.ErrWrongKey)
		}
	}
	if to == radio.Broadcast && w.lateness == 0 && w.doubling == 0 {
		// Most events are hellos, and one event can serve all who hear one.
		w.after(2*time.Millisecond, func() {
			for s := range w.air.Peers(r) {
				if !w.chance(w.loss) {
					receive(s)
				}
			}
		})
		return
	}
	for s := range w.air.Peers(r) {
		if to == radio.Broadcast || to == s.MAC {
			w.carry(1, 2*time.Second, func() { receive(s) })
		}
	}
}

// route sends a message along the routes as they are believed to be.
func (w *world) route(from *host, address netip.AddrPort, m *wire.Message) {
	if w.tap != nil {
		w.tap(address, m)
	}
	to := w.hostAt(address)
	if to == nil || slices.Contains(w.firewalled, from.node) || slices.Contains(w.firewalled, to.node) {
		return
	}
	hops, arrives := w.air.Route(from.node, to.node)
	if !arrives {
		return
	}
	m, key := w.encode(m), from.keys.Keys[0]
	w.carry(hops, 20*time.Second, func() {
		if p := to.process; p != nil && to.reads(key) {
			p.call(func(now time.Duration) { p.mind.HandleMessage(now, m) })
		} else if p != nil {
			p.mind.Reject(wire.ErrWrongKey)
		}
	})
}

func (w *world) hostAt(address netip.AddrPort) *host {
	for _, s := range w.stations {
		if s.member.Address == address {
			return &s.host
		}
	}
	if node := w.air.At(address.Addr()); node != nil && w.boxes[node.Index].member.Address == address {
		return &w.boxes[node.Index].host
	}
	return nil
}

// airChanged makes the routing protocol catch up, in its own time.
func (w *world) airChanged() {
	if w.converging {
		return
	}
	w.converging = true
	w.after(w.between(w.convergence/5, w.convergence), func() {
		w.converging = false
		w.air.Converge()
		w.stir()
	})
}

// stir keeps the gossip going until it has dealt with a change.
func (w *world) stir() {
	if w.stirred = w.now; !w.gossiping {
		w.gossiping = true
		w.after(gossipRound, w.gossip)
	}
}

// gossip stands in for memberlist, which needs real timers. Each daemon learns late, and not
// every time, of those that it can reach, and forgets those that it cannot even later.
func (w *world) gossip() {
	parts := w.air.Parts()
	for _, h := range w.hosts {
		if p := h.process; p != nil && !w.chance(max(w.loss, 0.2)) {
			p.updateView(parts)
		}
	}
	if w.gossiping = w.now < w.stirred+gossipMemory+6*gossipRound; w.gossiping {
		w.after(gossipRound, w.gossip)
	}
}

func (p *process) updateView(parts []int) {
	hosts := p.world.hosts
	p.view = append(p.view, make([]time.Duration, len(hosts)-len(p.view))...)
	now, changed := p.world.now, false
	for _, other := range hosts {
		switch seen := &p.view[other.index]; {
		case other == p.host:
		case other.process != nil && parts[other.node.Index] == parts[p.node.Index]:
			changed, *seen = changed || *seen == 0, now
		case *seen != 0 && now-*seen > gossipMemory:
			changed, *seen = true, 0
		}
	}
	if !changed {
		return
	}
	var members []wire.Member
	for _, other := range hosts {
		if p.view[other.index] != 0 {
			members = append(members, other.member)
		}
	}
	p.call(func(now time.Duration) { p.mind.SetMembers(now, members) })
}
