// Package discovery finds the other nodes of a mesh and carries messages to them, over
// hashicorp/memberlist and always encrypted. It serves the agent and the controller; its
// arguments are internal types, and other programs have no use for it.
package discovery

import (
	"cmp"
	"log"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"meshtune/internal/order"
	"meshtune/internal/protocol/wire"
)

const (
	// maxDatagram is the largest message that goes by UDP. With all headers it fits the least MTU of IPv6.
	maxDatagram = 1150
	// maxJoins and maxStreams bound the connections that a node opens at a time.
	maxJoins   = 3
	maxStreams = 64
)

// Config says how to take part in the gossip. The callbacks must not block.
type Config struct {
	Self    wire.Member
	Keyring *Keyring
	// Transport is nil for the real network.
	Transport memberlist.Transport
	Timings   wire.Timings
	Log       *slog.Logger
	// Near, if not nil, says which agents to keep as members, by their addresses. Controllers are always kept.
	Near func(netip.Addr) bool

	// Deliver gets each message that arrives, and Reject the reason for each that is dropped.
	Deliver func(*wire.Message)
	Reject  func(error)
	// MembersChanged is called when [Gossip.Members] has changed.
	MembersChanged func()
}

// A Gossip is one node's membership. Its methods are safe for concurrent use, and none waits
// for the network.
type Gossip struct {
	cfg  Config
	list *memberlist.Memberlist

	mu      sync.Mutex
	self    wire.Member
	members map[string]wire.Member
	// joined has when an address may next be joined, and joins counts the joins under way.
	joined map[string]time.Time
	joins  int
	// streaming has the addresses that a large message is on its way to.
	streaming map[netip.AddrPort]bool
}

// Start listens on Self's port, on all addresses, since interfaces come and go. A node with a
// loopback address listens on that alone.
func Start(cfg Config) (*Gossip, error) {
	g := &Gossip{cfg: cfg, self: cfg.Self, members: map[string]wire.Member{},
		joined: map[string]time.Time{}, streaming: map[netip.AddrPort]bool{}}
	logger := log.New(logWriter{g}, "", 0)
	transport, err := guard(cfg, logger)
	if err != nil {
		return nil, err
	}

	// The failure detector is slow on purpose. It must outlast a rollout, during which routes
	// vanish for many seconds, and it must cost a router next to no airtime.
	t := cfg.Timings
	mc := memberlist.DefaultWANConfig()
	mc.Name, mc.Transport, mc.Keyring, mc.Logger = cfg.Self.ID, transport, cfg.Keyring.gossip, logger
	mc.AdvertiseAddr, mc.AdvertisePort = cfg.Self.Address.Addr().String(), int(cfg.Self.Address.Port())
	mc.Delegate, mc.Events = delegate{g}, delegate{g}
	if cfg.Near != nil {
		mc.Alive = delegate{g}
	}
	mc.ProbeInterval, mc.ProbeTimeout, mc.TCPTimeout = t.Pulse, t.GossipProbe(), t.Visit
	mc.GossipInterval, mc.GossipNodes, mc.GossipToTheDeadTime = t.Retry, 3, t.Hold
	mc.PushPullInterval, mc.DeadNodeReclaimTime = t.GossipSync(), t.Retry
	mc.UDPBufferSize, mc.EnableCompression, mc.DisableTcpPings = maxDatagram, false, true
	if g.list, err = memberlist.Create(mc); err != nil {
		_ = transport.Shutdown()
		return nil, err
	}
	return g, nil
}

// Close stops without saying goodbye: most nodes that stop are only restarting.
func (g *Gossip) Close() error { return g.list.Shutdown() }

// Members returns the other nodes that are alive, sorted by ID.
func (g *Gossip) Members() []wire.Member {
	g.mu.Lock()
	defer g.mu.Unlock()
	return order.Sorted(maps.Values(g.members), func(a, b wire.Member) int { return cmp.Compare(a.ID, b.ID) })
}

// Describe replaces what the node says of itself, but for its ID and address.
func (g *Gossip) Describe(self wire.Member) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !slices.Equal(self.MACs, g.self.MACs) {
		g.self.MACs = self.MACs
		go func() { _ = g.list.UpdateNode(g.cfg.Timings.Visit) }() // a time-out only means that nobody listens
	}
}

// Send sends a message once, whether or not the gossip knows the address. It may be lost.
func (g *Gossip) Send(to netip.AddrPort, m *wire.Message) {
	data := m.Encode()
	node := &memberlist.Node{Addr: to.Addr().AsSlice(), Port: to.Port()}
	if len(data) <= maxDatagram {
		g.note(g.list.SendBestEffort(node, data))
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.streaming[to] || len(g.streaming) >= maxStreams {
		return
	}
	g.streaming[to] = true
	go func() {
		g.note(g.list.SendReliable(node, data))
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.streaming, to)
	}()
}

// Meet joins a node unless it is a member. memberlist does not find its first peer by itself,
// nor one that it has given up for dead.
func (g *Gossip) Meet(id string, address netip.AddrPort) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, known := g.members[id]; !known {
		g.join(address.String(), g.cfg.Timings.Rejoin())
	}
}

// Seed joins those of the given hosts, each with a port, that are not known to be members.
func (g *Gossip) Seed(hosts []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	addresses := map[string]bool{}
	for _, m := range g.members {
		addresses[m.Address.String()] = true
	}
	pause := g.cfg.Timings.Retry
	if len(g.members) > 0 {
		// A host may be a member under another address, so this may go on for ever.
		pause = g.cfg.Timings.GossipSync()
	}
	for _, host := range hosts {
		if !addresses[host] {
			g.join(host, pause)
		}
	}
}

// join starts to join a host, and leaves it alone for a pause after that. The caller holds the lock.
func (g *Gossip) join(host string, pause time.Duration) {
	now := time.Now()
	if g.joins >= maxJoins || now.Before(g.joined[host]) {
		return
	}
	maps.DeleteFunc(g.joined, func(_ string, t time.Time) bool { return now.After(t) })
	g.joined[host] = now.Add(g.cfg.Timings.Visit + pause)
	g.joins++
	go func() {
		_, err := g.list.Join([]string{host})
		g.note(err)
		if err != nil {
			pause = min(pause, g.cfg.Timings.Search)
		}
		g.mu.Lock()
		defer g.mu.Unlock()
		g.joins--
		g.joined[host] = time.Now().Add(pause)
	}()
}

// note logs an error of the network, which in a mesh is no news.
func (g *Gossip) note(err error) {
	if err != nil {
		g.cfg.Log.Debug("gossip", "error", err)
	}
}
