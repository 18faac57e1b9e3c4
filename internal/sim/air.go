// Package sim is the physics of a simulated mesh: a frame crosses between two radios only if
// their routers are in range and both are on one channel. The simulated driver and the fault
// simulator share it. It is not safe for concurrent use.
package sim

import (
	"fmt"
	"net/netip"
	"slices"

	"meshtune/mesh"
	"meshtune/radio"
)

// signal is what every radio in range is heard at, in dBm.
const signal = -60

// Air holds the routers.
type Air struct {
	Nodes []*Node
	// Jammed lists channels on which nothing is heard.
	Jammed []mesh.Channel

	// routes is what the routing protocol believes: each node's neighbours when it last
	// converged, and from those the next hop to each destination, worked out on demand.
	adjacent [][]*Node
	nextHop  [][]*Node
}

// A Node is a router.
type Node struct {
	Index  int
	Radios []*Radio
	// Near lists the routers in range, and Wired those that a cable or tunnel leads to.
	Near, Wired []*Node
	// Off routers neither send nor receive.
	Off bool
	// Zone parts the mesh: only routers in one zone are in range of each other.
	Zone int
}

// A Radio is one of a router's.
type Radio struct {
	Node *Node
	// Slot is its place in the router, counted from 0.
	Slot    int
	ID      string
	MAC     radio.MAC
	Allowed []mesh.Channel
	// Channel is 0 while the radio is off the mesh.
	Channel mesh.Channel
	Blocked []radio.MAC
}

// Add adds a router whose radios are off the mesh, with one radio for each list of allowed channels.
func (a *Air) Add(allowed ...[]mesh.Channel) *Node {
	n := &Node{Index: len(a.Nodes)}
	for slot, channels := range allowed {
		mac := radio.MAC{2, 0, byte(n.Index >> 16), byte(n.Index >> 8), byte(n.Index), byte(slot)}
		n.Radios = append(n.Radios, &Radio{Node: n, Slot: slot, ID: mac.String(), MAC: mac, Allowed: channels})
	}
	a.Nodes = append(a.Nodes, n)
	return n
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
func SetRange(a, b *Node, inRange bool) {
	a.Near = slices.DeleteFunc(a.Near, func(n *Node) bool { return n == b })
	b.Near = slices.DeleteFunc(b.Near, func(n *Node) bool { return n == a })
	if inRange {
		a.Near, b.Near = append(a.Near, b), append(b.Near, a)
	}
}

// Wire joins two routers by something that needs no radio.
func Wire(a, b *Node) { a.Wired, b.Wired = append(a.Wired, b), append(b.Wired, a) }

// PowerOff switches a router off, and its radios forget their channels.
func (n *Node) PowerOff() {
	n.Off = true
	for _, r := range n.Radios {
		r.Tune(0)
	}
}

// Tune puts the radio on a channel. As in the kernel, a new join forgets the blocked peers.
func (r *Radio) Tune(c mesh.Channel) {
	if c != r.Channel {
		r.Channel, r.Blocked = c, nil
	}
}

// Index returns the radio's interface index.
func (r *Radio) Index() int { return r.Slot + 1 }

// Status returns what a driver would read from the radio, but for its stations.
func (r *Radio) Status() radio.Status {
	return radio.Status{ID: r.ID, Interface: fmt.Sprintf("mesh%d", r.Slot), Index: r.Index(), MAC: r.MAC, Channel: r.Channel, Allowed: r.Allowed}
}

func audible(a, b *Node) bool { return !a.Off && !b.Off && a.Zone == b.Zone }

// peered reports whether frames cross between two radios whose routers are in range.
func (a *Air) peered(r, s *Radio) bool {
	return r.Channel == s.Channel && r.Channel != 0 && audible(r.Node, s.Node) && !slices.Contains(a.Jammed, r.Channel) &&
		!slices.Contains(r.Blocked, s.MAC) && !slices.Contains(s.Blocked, r.MAC)
}

// Peers yields the radios that a frame from r reaches.
func (a *Air) Peers(r *Radio) func(yield func(*Radio) bool) {
	return func(yield func(*Radio) bool) {
		for _, n := range r.Node.Near {
			for _, s := range n.Radios {
				if a.peered(r, s) && !yield(s) {
					return
				}
			}
		}
	}
}

// Stations returns the radio's peers as a driver lists them.
func (a *Air) Stations(r *Radio) []radio.Station {
	var stations []radio.Station
	for s := range a.Peers(r) {
		stations = append(stations, radio.Station{MAC: s.MAC, Peered: true, Signal: signal})
	}
	return stations
}

// Scan returns the radios that a router hears on some 20 MHz channels.
func (a *Air) Scan(listener *Node, channels []mesh.Channel) []radio.Beacon {
	var beacons []radio.Beacon
	for _, n := range listener.Near {
		for _, s := range n.Radios {
			if audible(listener, n) && s.Channel != 0 && slices.Contains(channels, s.Channel.Primary()) && !slices.Contains(a.Jammed, s.Channel) {
				beacons = append(beacons, radio.Beacon{MAC: s.MAC, Channel: s.Channel, Signal: signal, Ours: true})
			}
		}
	}
	return beacons
}

// Carries reports whether frames cross between two routers on a channel, or on any if it is 0.
func (a *Air) Carries(from, to *Node, c mesh.Channel) bool {
	for _, r := range from.Radios {
		for _, s := range to.Radios {
			if (c == 0 || r.Channel == c) && a.peered(r, s) {
				return slices.Contains(from.Near, to)
			}
		}
	}
	return false
}
