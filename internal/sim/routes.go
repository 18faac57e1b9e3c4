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
	return a.Carries(from, to, 0) || !from.off && !to.off && slices.Contains(from.wired, to)
}

// converged reports whether the routing protocol knows of every change.
func (a *Air) converged() bool {
	return a.routes.asOf == a.changes && len(a.routes.adjacent) == len(a.Nodes)
}

// Converge lets the routing protocol learn the links that work now. Until the next call, packets
// follow these routes even where the links are gone.
func (a *Air) Converge() {
	if a.converged() {
		return
	}
	a.routes = routes{adjacent: make([][]*Node, len(a.Nodes)), nextHop: make([][]*Node, len(a.Nodes)), asOf: a.changes}
	for i, n := range a.Nodes {
		for _, others := range [...][]*Node{n.near, n.wired} {
			for _, m := range others {
				if a.crosses(n, m) {
					a.routes.adjacent[i] = append(a.routes.adjacent[i], m)
				}
			}
		}
	}
}

// towards returns each router's next hop on a shortest path to a destination, or nil for none.
func (r *routes) towards(to *Node) []*Node {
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
	next, converged := a.routes.towards(to), a.converged()
	for at := from; at != to; hops++ {
		hop := next[at.Index]
		if hop == nil || !converged && !a.crosses(at, hop) {
			return hops, false
		}
		at = hop
	}
	return hops, true
}

// Forward is Route for one packet, which the weather may take.
func (a *Air) Forward(from, to *Node) (hops int, arrives bool) {
	hops, works := a.Route(from, to)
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
		for j, hop := range a.routes.towards(n) {
			if hop != nil {
				parts[j] = i + 1
			}
		}
	}
	return parts
}
