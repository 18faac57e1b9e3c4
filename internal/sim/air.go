// Package sim is the one simulated air: who hears whom, what a radio does with a request, what
// the weather does to a message, and where the routing protocol sends it. A frame crosses between
// two radios only if their routers are in range and both are on one channel.
//
// It has no clock and is not safe for concurrent use. Package radio/sim puts it behind a driver
// and sockets, for the demo, and package meshtest on a virtual clock, for the fault simulator.
package sim

import (
	"iter"
	"math/rand/v2"
	"net/netip"
	"slices"

	"meshtune/mesh"
	"meshtune/radio"
)

// signal is what every radio in range is heard at, in dBm.
const signal = -60

// Air holds the routers. The zero Air is empty, and its weather is perfect.
type Air struct {
	Nodes []*Node
	Weather
	// Rand decides the fate of messages. Perfect weather needs none.
	Rand *rand.Rand
	// OnChange, if not nil, is called whenever a link may have come or gone.
	OnChange func()

	jammed []mesh.Channel
	// changes counts the calls of OnChange, which tells a radio that its list of peers is out of date.
	changes uint64
	routes  routes
}

// A Node is a router.
type Node struct {
	Index  int
	Radios []*Radio

	air *Air
	// near lists the routers in range, and wired those that a cable or tunnel leads to.
	near, wired []*Node
	off         bool
	zone        int
}

// Add adds a router whose radios are off the mesh, with one radio for each list of allowed channels.
func (a *Air) Add(allowed ...[]mesh.Channel) *Node {
	n := &Node{Index: len(a.Nodes), air: a}
	for slot, channels := range allowed {
		mac := radio.MAC{2, 0, byte(n.Index >> 16), byte(n.Index >> 8), byte(n.Index), byte(slot)}
		n.Radios = append(n.Radios, &Radio{Node: n, Slot: slot, ID: mac.String(), MAC: mac, Allowed: channels})
	}
	a.Nodes = append(a.Nodes, n)
	return n
}

func (a *Air) changed() {
	a.changes++
	if a.OnChange != nil {
		a.OnChange()
	}
}

// Address returns the router's IP address.
func (n *Node) Address() netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfd, 12: 1, 13: byte(n.Index >> 16), 14: byte(n.Index >> 8), 15: byte(n.Index)})
}

// At returns the router with an address, or nil.
func (a *Air) At(address netip.Addr) *Node {
	b := address.As16()
	if i := int(b[13])<<16 | int(b[14])<<8 | int(b[15]); i < len(a.Nodes) && a.Nodes[i].Address() == address {
		return a.Nodes[i]
	}
	return nil
}

// SetRange puts two routers in range of each other, or out of it.
func (a *Air) SetRange(m, n *Node, inRange bool) {
	m.near = slices.DeleteFunc(m.near, func(other *Node) bool { return other == n })
	n.near = slices.DeleteFunc(n.near, func(other *Node) bool { return other == m })
	if inRange {
		m.near, n.near = append(m.near, n), append(n.near, m)
	}
	a.changed()
}

// Near returns the routers in range.
func (n *Node) Near() []*Node { return slices.Clone(n.near) }

// Wire joins two routers by something that needs no radio.
func (a *Air) Wire(m, n *Node) {
	m.wired, n.wired = append(m.wired, n), append(n.wired, m)
	a.changed()
}

// Jammed returns the channels on which nothing is heard.
func (a *Air) Jammed() []mesh.Channel { return slices.Clone(a.jammed) }

// SetJammed replaces them.
func (a *Air) SetJammed(channels ...mesh.Channel) {
	a.jammed = channels
	a.changed()
}

// Zone returns the router's side of a partition. Only routers in one zone hear each other.
func (n *Node) Zone() int { return n.zone }

// SetZone moves the router to another.
func (n *Node) SetZone(zone int) {
	n.zone = zone
	n.air.changed()
}

// Off reports whether the router is switched off, and so neither sends nor receives.
func (n *Node) Off() bool { return n.off }

// SetPower switches a router on or off. Without power its radios forget their channels.
func (n *Node) SetPower(on bool) {
	if n.off != on {
		return
	}
	if n.off = !on; n.off {
		for _, r := range n.Radios {
			r.Tune(0)
		}
	}
	n.air.changed()
}

// hears reports whether a router receives what a radio of a router in range sends.
func (n *Node) hears(r *Radio) bool {
	return r.channel != 0 && !n.off && !r.Node.off && n.zone == r.Node.zone && !slices.Contains(n.air.jammed, r.channel)
}

// peers returns the radios with which frames cross.
func (r *Radio) peers() []*Radio {
	if changes := r.Node.air.changes; r.peersAsOf != changes {
		r.lastPeers, r.peersAsOf = nil, changes
		for _, n := range r.Node.near {
			for _, s := range n.Radios {
				if s.channel == r.channel && n.hears(r) && !slices.Contains(r.blocked, s.MAC) && !slices.Contains(s.blocked, r.MAC) {
					r.lastPeers = append(r.lastPeers, s)
				}
			}
		}
	}
	return r.lastPeers
}

// Receivers yields the radios that a frame to an address reaches, if the weather spares it.
func (r *Radio) Receivers(to radio.MAC) iter.Seq[*Radio] {
	return func(yield func(*Radio) bool) {
		for _, s := range r.peers() {
			if (to == radio.Broadcast || to == s.MAC) && !r.Node.air.loses() && !yield(s) {
				return
			}
		}
	}
}

// Carries reports whether frames cross between two routers on a channel, or on any if it is 0.
func (a *Air) Carries(from, to *Node, c mesh.Channel) bool {
	for _, r := range from.Radios {
		if (c == 0 || r.channel == c) && slices.ContainsFunc(r.peers(), func(s *Radio) bool { return s.Node == to }) {
			return true
		}
	}
	return false
}
