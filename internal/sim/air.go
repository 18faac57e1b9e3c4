// Package sim is the one simulated air: who hears whom, what a radio does with a request, what
// the weather does to a message, and where the routing protocol sends it. A frame crosses between
// two radios only if their routers are in range and both have one primary, and then as their [Path] allows.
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

// Air holds the routers. The zero Air is empty, and its weather is perfect.
type Air struct {
	Nodes []*Node
	Weather
	// Rand decides the fate of messages. Perfect weather needs none.
	Rand *rand.Rand
	// OnChange, if not nil, is called whenever a link may have come or gone.
	OnChange func()

	// Young, if not nil, names the links that work and that the routing protocol does not use yet.
	Young func(from, to *Node) bool
	// StrictRadar is the American rule: a radio that leaves a radar channel must check it again, and
	// so cannot scan from there. In Europe a check lasts until the power goes.
	StrictRadar bool

	jammed []mesh.Channel
	// lossy says that some path has been.
	lossy bool
	// steered says that some router has asked about its routes.
	steered bool
	// changes counts the calls of OnChange, which tells a radio that its list of peers is out of date.
	changes uint64
	routes  routes
}

// A Node is a router.
type Node struct {
	Index  int
	Radios []*Radio

	air *Air
	// paths lead to the routers in range, and wired lists those that a cable or tunnel leads to.
	paths []*Path
	wired []*Node
	off   bool
	zone  int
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
	m.paths = slices.DeleteFunc(m.paths, func(p *Path) bool { return p.to == n })
	n.paths = slices.DeleteFunc(n.paths, func(p *Path) bool { return p.to == m })
	if inRange {
		there, back := &Path{Signal: clearSignal, to: n}, &Path{Signal: clearSignal, to: m}
		there.back, back.back = back, there
		m.paths, n.paths = append(m.paths, there), append(n.paths, back)
	}
	a.changed()
}

// Near returns the routers in range.
func (n *Node) Near() []*Node {
	near := make([]*Node, len(n.paths))
	for i, p := range n.paths {
		near[i] = p.to
	}
	return near
}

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
			r.checked, r.radarSeen, r.shunned = nil, nil, nil
		}
	}
	n.air.changed()
}

// reaches reports whether anything that a radio sends can arrive over a path.
func (r *Radio) reaches(p *Path) bool {
	from, to := r.Node, p.to
	return r.tuning.Width != 0 && !to.off && !from.off && to.zone == from.zone && p.Loss(r.tuning.Primary) < 1 &&
		!slices.ContainsFunc(from.air.jammed, r.tuning.Channel().Overlaps)
}

// A peer is a radio that another is peered with.
type peer struct {
	*Radio
	// path leads to it, and heard says that frames come back.
	path  *Path
	heard bool
}

// peers returns the radios that a radio's frames can reach.
func (r *Radio) peers() []peer {
	if changes := r.Node.air.changes; r.peersAsOf != changes {
		r.lastPeers, r.peersAsOf = r.lastPeers[:0:0], changes
		for _, p := range r.Node.paths {
			for _, s := range p.to.Radios {
				if s.tuning.Primary == r.tuning.Primary && r.reaches(p) && !slices.Contains(r.blocked, s.MAC) && !slices.Contains(s.blocked, r.MAC) {
					r.lastPeers = append(r.lastPeers, peer{s, p, s.reaches(p.back)})
				}
			}
		}
	}
	return r.lastPeers
}

// Receivers yields the radios that a frame to an address reaches, if their paths and the weather spare it.
func (r *Radio) Receivers(to radio.MAC) iter.Seq[*Radio] {
	return func(yield func(*Radio) bool) {
		a, tries := r.Node.air, 1
		if to != radio.Broadcast {
			tries = a.tries()
		}
		for _, s := range r.peers() {
			if (to == radio.Broadcast || to == s.MAC) && !a.loses() && !a.drops(s.path.Loss(r.tuning.Primary), tries) && !yield(s.Radio) {
				return
			}
		}
	}
}

// Carries reports whether frames can cross both ways between two routers on a channel, or on any if it is 0.
func (a *Air) Carries(from, to *Node, c mesh.Channel) bool {
	for _, r := range from.Radios {
		for _, s := range r.peers() {
			if s.Node == to && s.heard && (c == 0 || r.shares(s.Radio).Channel() == c) {
				return true
			}
		}
	}
	return false
}

// hopLoss returns the loss each way on the best channel that joins two routers. A cable has none.
func (a *Air) hopLoss(from, to *Node) (there, back float64) {
	if slices.Contains(from.wired, to) {
		return 0, 0
	}
	there, back = 1, 1
	for _, r := range from.Radios {
		for _, s := range r.peers() {
			if x, y := s.path.Loss(r.tuning.Primary), s.path.back.Loss(r.tuning.Primary); s.Node == to && x+y < there+back {
				there, back = x, y
			}
		}
	}
	return there, back
}
