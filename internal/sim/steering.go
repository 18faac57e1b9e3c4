package sim

import (
	"slices"

	"meshtune/internal/protocol/router"
	"meshtune/radio"
)

// Steer has the routing protocol avoid some of a router's peerings, once it converges, and returns what it does now.
func (n *Node) Steer(shunned []router.Hop) router.Routing {
	routing := router.Routing{Protocol: "simulated"}
	changed := !n.air.steered
	n.air.steered = true
	for _, r := range n.Radios {
		var macs []radio.MAC
		for _, hop := range shunned {
			if hop.Index == r.Index() {
				macs = append(macs, hop.Peer)
			}
		}
		changed, r.shunned = changed || !slices.Equal(macs, r.shunned), macs
		for _, mac := range r.known {
			routing.Known = append(routing.Known, router.Hop{Index: r.Index(), Peer: mac})
		}
		for _, mac := range r.used {
			routing.Used = append(routing.Used, router.Hop{Index: r.Index(), Peer: mac})
		}
	}
	if changed {
		n.air.changed()
	}
	return routing
}

// Unsteer ends the shunning, as the death of the router's agent does.
func (n *Node) Unsteer() {
	if n.air.steered {
		n.Steer(nil)
	}
}

// Shuns reports whether the routing protocol is told to avoid any peering of the router.
func (n *Node) Shuns() bool {
	return slices.ContainsFunc(n.Radios, func(r *Radio) bool { return len(r.shunned) > 0 })
}

func (r *Radio) shuns(other *Radio) bool {
	return slices.Contains(r.shunned, other.MAC) || slices.Contains(other.shunned, r.MAC)
}

// avoidShunned takes the shunned peerings out of the routes, but for those that have no way round. All others count as used.
func (a *Air) avoidShunned() {
	all := a.routes.adjacent
	a.routes.adjacent = make([][]*Node, len(all))
	for i, n := range a.Nodes {
		a.routes.adjacent[i] = slices.DeleteFunc(slices.Clone(all[i]), func(m *Node) bool {
			return !slices.Contains(n.wired, m) && !slices.ContainsFunc(n.Radios, func(r *Radio) bool {
				return slices.ContainsFunc(r.peers(), func(s peer) bool { return s.Node == m && r.routesOver(s) && !r.shuns(s.Radio) })
			})
		})
	}
	parts := a.Parts()
	clear(a.routes.nextHop)
	for i, n := range a.Nodes {
		for _, m := range all[i] {
			if parts[i] != parts[m.Index] {
				a.routes.adjacent[i] = append(a.routes.adjacent[i], m)
			}
		}
		for _, r := range n.Radios {
			r.known, r.used = r.known[:0], r.used[:0]
			for _, s := range r.peers() {
				if !r.routesOver(s) || !slices.Contains(all[i], s.Node) {
					continue
				}
				if r.known = append(r.known, s.MAC); !r.shuns(s.Radio) || parts[i] != parts[s.Node.Index] {
					r.used = append(r.used, s.MAC)
				}
			}
		}
	}
}
