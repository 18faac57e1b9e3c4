// Package sim simulates routers and the air between them, for the demo and for tests. A packet
// crosses only between radios that are in range and on one channel, hop by hop, so a wrong plan
// splits a simulated mesh just as it would a real one.
package sim

import (
	"context"
	"math/rand/v2"
	"net/netip"
	"sync"

	"meshtune/internal/protocol/router"
	air "meshtune/internal/sim"
	"meshtune/mesh"
	"meshtune/radio"
)

// A Medium is the air that simulated routers share. Its routes are always up to date. It and its
// routers are safe for concurrent use.
type Medium struct {
	mu      sync.Mutex
	air     air.Air
	routers []*Router
}

// A Router is a simulated router.
type Router struct {
	medium *Medium
	node   *air.Node
	// ports and sockets are those that are open.
	ports   []*port
	sockets map[uint16]*socket
	sent    uint64
}

// NewRouter adds a router that is in range of no other. It has one radio for each list of
// allowed channels, and none has joined the mesh.
func (m *Medium) NewRouter(allowed ...[]mesh.Channel) *Router {
	m.mu.Lock()
	defer m.mu.Unlock()
	r := &Router{medium: m, node: m.air.Add(allowed...), sockets: map[uint16]*socket{}}
	m.routers = append(m.routers, r)
	return r
}

// SetRange puts two routers in range of each other, or out of it.
func (m *Medium) SetRange(a, b *Router, inRange bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.air.SetRange(a.node, b.node, inRange)
}

// SetSignal sets what a router in range hears of another, in dBm. The link's rate follows from that.
func (m *Medium) SetSignal(from, to *Router, dBm float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if path := from.node.PathTo(to.node); path != nil {
		path.Signal = dBm
	}
}

// SetLoss sets the share of one router's frames that another in range misses, on any channel.
func (m *Medium) SetLoss(from, to *Router, loss float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.air.Rand == nil {
		m.air.Rand = rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	}
	if path := from.node.PathTo(to.node); path != nil {
		path.SetLoss(loss)
	}
}

// Wire joins two routers by a cable.
func (m *Medium) Wire(a, b *Router) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.air.Wire(a.node, b.node)
}

// Carries reports whether frames cross between two routers on a channel.
func (m *Medium) Carries(a, b *Router, c mesh.Channel) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.air.Carries(a.node, b.node, c)
}

// route returns the router with an address, if a packet gets there. The caller holds the lock.
func (m *Medium) route(from *Router, to netip.Addr) *Router {
	m.air.Converge()
	node := m.air.At(to)
	if node == nil {
		return nil
	}
	if _, arrives := m.air.Forward(from.node, node); !arrives {
		return nil
	}
	return m.routers[node.Index]
}

// Address returns the router's IP address.
func (r *Router) Address() netip.Addr { return r.node.Address() }

// InRange reports whether the router with an address is in this one's range.
func (r *Router) InRange(address netip.Addr) bool {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	return r.node.PathTo(r.medium.air.At(address)) != nil
}

// SetStandard has a radio tell its standard and streams, and its links' rates as 802.11ac would have them.
func (r *Router) SetStandard(radio int, standard mesh.Standard, streams int) {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	r.node.Radios[radio].Standard, r.node.Radios[radio].Streams = standard, streams
}

// Announce lets the router's radios move by announcement.
func (r *Router) Announce() {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	for _, radio := range r.node.Radios {
		radio.Announces = true
	}
}

// Steer is what an agent needs to steer the router's routes.
func (r *Router) Steer(_ context.Context, _ []radio.Status, shunned []router.Hop) (router.Routing, error) {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	r.medium.air.Converge()
	return r.node.Steer(shunned), nil
}

// Channels returns what each radio is tuned to.
func (r *Router) Channels() []mesh.Channel {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	return r.node.Channels()
}

// SetPower switches the router on or off. Its radios come back off the mesh.
func (r *Router) SetPower(on bool) {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	r.node.SetPower(on)
}

// Sent returns the bytes that the router has sent so far, with the headers that a real network
// would add above the link layer, and without what it forwarded for others.
func (r *Router) Sent() uint64 {
	r.medium.mu.Lock()
	defer r.medium.mu.Unlock()
	return r.sent
}
