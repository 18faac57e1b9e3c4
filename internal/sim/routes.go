package sim

import "slices"

// routes is what the routing protocol believes: each node's neighbours when it last converged,
// and from those the next hop to each destination, worked out on demand.
type routes struct {
	adjacent [][]*Node
	nextHop  [][]*Node
	// asOf is the air's count of changes then.
	asOf uint64
}

// crosses reports whether a packet gets from one router to another in one hop.
func (a *Air) crosses(from, to *Node) bool {
	for _, r := range from.Radios {
		for _, s := range r.peers() {
			if s.Node == to && r.routesOver(s) {
				return true
			}
		}
	}
	return !from.off && !to.off && slices.Contains(from.wired, to)
}

// routesOver reports whether the routing protocol can use a peering.
func (r *Radio) routesOver(s peer) bool { return s.heard && !r.Unrouted && !s.Unrouted }

// converged reports whether the routing protocol knows of every change.
func (a *Air) converged() bool {
	return a.routes.asOf == a.changes && len(a.routes.adjacent) == len(a.Nodes)
}

// Converge lets the routing protocol learn the links that work now. Until the next call, packets
// follow these routes even where the links are gone.
func (a *Air) Converge() {
	if a.converged() && a.Young == nil {
		return
	}
	a.routes = routes{adjacent: make([][]*Node, len(a.Nodes)), nextHop: make([][]*Node, len(a.Nodes)), asOf: a.changes}
	for i, n := range a.Nodes {
		for _, others := range [...][]*Node{n.Near(), n.wired} {
			for _, m := range others {
				if a.crosses(n, m) && (a.Young == nil || !a.Young(n, m)) {
					a.routes.adjacent[i] = append(a.routes.adjacent[i], m)
				}
			}
		}
	}
	if a.steered {
		a.avoidShunned()
	}
}

// Reweigh lets the routing protocol learn how much the links that it knows lose now.
func (a *Air) Reweigh() { clear(a.routes.nextHop) }

// cheapest is towards by the expected number of transmissions, as babeld routes.
func (a *Air) cheapest(to *Node) []*Node {
	adjacent := a.routes.adjacent
	next, cost, done := make([]*Node, len(adjacent)), make([]float64, len(adjacent)), make([]bool, len(adjacent))
	for at := to; at != nil; {
		done[at.Index] = true
		for _, n := range adjacent[at.Index] {
			if done[n.Index] {
				continue
			}
			const unknown = 0.9 // a link that is gone and still believed in
			there, back := a.hopLoss(n, at)
			if c := cost[at.Index] + 1/(1-min(there, unknown))/(1-min(back, unknown)); next[n.Index] == nil || c < cost[n.Index] {
				next[n.Index], cost[n.Index] = at, c
			}
		}
		at = nil
		for i, hop := range next {
			if hop != nil && !done[i] && (at == nil || cost[i] < cost[at.Index]) {
				at = a.Nodes[i]
			}
		}
	}
	next[to.Index] = to
	return next
}

// towards returns each router's next hop on a shortest path to a destination, or nil for none.
func (a *Air) towards(to *Node) []*Node {
	r := &a.routes
	if r.nextHop[to.Index] == nil && a.lossy {
		r.nextHop[to.Index] = a.cheapest(to)
	}
	if r.nextHop[to.Index] == nil {
		next := make([]*Node, len(r.adjacent))
		next[to.Index] = to
		queue := append(make([]*Node, 0, len(next)), to)
		for i := 0; i < len(queue); i++ {
			for _, n := range r.adjacent[queue[i].Index] {
				if next[n.Index] == nil {
					next[n.Index] = queue[i]
					queue = append(queue, n)
				}
			}
		}
		r.nextHop[to.Index] = next
	}
	return r.nextHop[to.Index]
}

// Route follows the routes hop by hop. It returns the number of hops, and whether all of them work.
func (a *Air) Route(from, to *Node) (hops int, works bool) {
	if from == to {
		return 0, !from.off
	}
	if max(from.Index, to.Index) >= len(a.routes.adjacent) {
		return 0, false
	}
	next, converged := a.towards(to), a.converged()
	for at := from; at != to; hops++ {
		hop := next[at.Index]
		if hop == nil || !converged && !a.crosses(at, hop) {
			return hops, false
		}
		at = hop
	}
	return hops, true
}

// Forward is Route for one packet, which the weather or a lossy hop may take.
func (a *Air) Forward(from, to *Node) (hops int, arrives bool) {
	hops, works := a.Route(from, to)
	for at := from; works && a.lossy && at != to; {
		hop := a.towards(to)[at.Index]
		loss, _ := a.hopLoss(at, hop)
		works, at = !a.drops(loss, a.tries()), hop
	}
	return hops, works && (hops == 0 || !a.loses())
}

// Parts returns a number for each router that is the same for all between which there are routes.
func (a *Air) Parts() []int {
	parts := make([]int, len(a.Nodes))
	for i, n := range a.Nodes {
		if parts[i] != 0 {
			continue
		}
		parts[i] = i + 1
		if i >= len(a.routes.adjacent) {
			continue
		}
		for j, hop := range a.towards(n) {
			if hop != nil {
				parts[j] = i + 1
			}
		}
	}
	return parts
}
