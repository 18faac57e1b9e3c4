package meshtest

import (
	"net/netip"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/radio"
)

const (
	// hopTime is how long a frame takes in orderly weather.
	hopTime = 2 * time.Millisecond
	// gossipRound is how often news of members spreads, and gossipMemory how long an
	// unreachable member stays on the lists.
	gossipRound  = 5 * time.Second
	gossipMemory = 2 * time.Minute
	// gossipMiss is the chance that a round passes a daemon by.
	gossipMiss = 0.2
)

// A packet is a message on its way.
type packet struct {
	message *wire.Message
	// undecodable is why there is no message.
	undecodable error
	// key is the one that it is encrypted with.
	key []byte
}

func (w *World) pack(from *Host, to netip.AddrPort, m *wire.Message) packet {
	if from.Rewrite != nil {
		from.Rewrite(m)
	}
	if w.Tap != nil {
		w.Tap(from, to, m)
	}
	p := packet{message: m, key: from.inUse().Keys[0]}
	if w.Encoded {
		if p.message, p.undecodable = wire.Decode(m.Encode()); p.undecodable != nil && from.Rewrite == nil {
			w.violate("%s sent a message that cannot be read: %v", m.From, p.undecodable)
		}
	}
	return p
}

// refusal returns why a host drops a packet, or nil.
func (h *Host) refusal(p packet) error {
	if !h.reads(p.key) {
		return wire.ErrWrongKey
	}
	return p.undecodable
}

// transmit sends a frame over one hop.
func (w *World) transmit(from *Host, r *sim.Radio, to radio.MAC, m *wire.Message) {
	p := w.pack(from, netip.AddrPort{}, m)
	if to == radio.Broadcast && w.Air.Orderly() {
		// Most events are hellos, and one event can serve all who hear one.
		w.After(hopTime, func() {
			for s := range r.Receivers(radio.Broadcast) {
				w.receive(s, r, p)
			}
		})
		return
	}
	for s := range r.Receivers(to) {
		for delay := range w.Air.Delays(1, sim.LateFrame) {
			w.After(delay, func() { w.receive(s, r, p) })
		}
	}
}

func (w *World) receive(at, from *sim.Radio, p packet) {
	r := w.Routers[at.Node.Index]
	switch err := r.refusal(p); {
	case !r.Running():
	case err != nil:
		r.Agent.RejectFrame(from.MAC, err)
	default:
		r.process.call(func(now time.Duration) { r.Agent.HandleFrame(now, at.Index(), from.MAC, p.message) })
	}
}

// route sends a message along the routes as they are believed to be.
func (w *World) route(from *Host, address netip.AddrPort, m *wire.Message) {
	p, to := w.pack(from, address, m), w.HostAt(address)
	if to == nil || w.Routers[from.Node.Index].Firewalled || w.Routers[to.Node.Index].Firewalled {
		return
	}
	if hops, arrives := w.Air.Forward(from.Node, to.Node); arrives {
		for delay := range w.Air.Delays(hops, sim.LatePacket) {
			w.After(delay, func() { to.deliver(p) })
		}
	}
}

func (h *Host) deliver(p packet) {
	switch err := h.refusal(p); {
	case !h.Running():
	case err != nil:
		h.process.mind.Reject(err)
	default:
		h.process.call(func(now time.Duration) { h.process.mind.HandleMessage(now, p.message) })
	}
}

// HostAt returns the host with an address, or nil.
func (w *World) HostAt(address netip.AddrPort) *Host {
	for _, c := range w.Controllers {
		if c.Address == address {
			return &c.Host
		}
	}
	if node := w.Air.At(address.Addr()); node != nil && w.Routers[node.Index].Address == address {
		return &w.Routers[node.Index].Host
	}
	return nil
}

// reroute makes the routing protocol catch up with the air, in its own time.
func (w *World) reroute() {
	if w.converging {
		return
	}
	w.converging = true
	least := w.Convergence / 5
	if w.Slow.Routes {
		least = w.Convergence
	}
	w.After(w.Air.Between(least, w.Convergence), func() {
		w.converging = false
		w.Converge()
	})
}

// Converge lets the routing protocol learn the links that work now.
func (w *World) Converge() {
	w.Air.Converge()
	w.stirGossip()
}

// gossip stands in for memberlist, which needs real timers. Each daemon learns late, and not
// every time, of those that it can reach, and forgets those that it cannot even later.
type gossip struct {
	running bool
	// stirred is when a process or a route last changed.
	stirred time.Duration
}

// stirGossip keeps the gossip going until it has dealt with a change.
func (w *World) stirGossip() {
	if w.gossip.stirred = w.now; !w.gossip.running {
		w.gossip.running = true
		w.After(gossipRound, w.spreadGossip)
	}
}

func (w *World) spreadGossip() {
	// parts has the part of the mesh that each host's daemon runs in, or 0.
	nodeParts, parts := w.Air.Parts(), make([]int, len(w.hosts))
	for i, h := range w.hosts {
		if h.Running() {
			parts[i] = nodeParts[h.Node.Index]
		}
	}
	for _, h := range w.hosts {
		if h.Running() && w.Air.Rand.Float64() >= max(w.Air.Loss, gossipMiss) {
			h.process.updateView(parts)
		}
	}
	if w.gossip.running = w.now < w.gossip.stirred+gossipMemory+6*gossipRound; w.gossip.running {
		w.After(gossipRound, w.spreadGossip)
	}
}

func (p *process) updateView(parts []int) {
	p.view = append(p.view, make([]time.Duration, len(parts)-len(p.view))...)
	now, changed := p.world.now, false
	for i, part := range parts {
		switch seen := &p.view[i]; {
		case i == p.index:
		case part == parts[p.index]:
			changed, *seen = changed || *seen == 0, now
		case *seen != 0 && now-*seen > gossipMemory:
			changed, *seen = true, 0
		}
	}
	if !changed {
		return
	}
	members := make([]wire.Member, 0, len(parts))
	for i, other := range p.world.hosts {
		if p.view[i] != 0 {
			members = append(members, other.Member)
		}
	}
	p.call(func(now time.Duration) { p.mind.SetMembers(now, members) })
}
