package sim

import "slices"

// crosses reports whether a packet gets from one router to another in one hop.
func (a *Air) crosses(from, to *Node) bool {
	return a.Carries(from, to, 0) || !from.Off && !to.Off && slices.Contains(from.Wired, to)
}

// Converge lets the routing protocol learn the links that work now. Until the next call, packets
// follow these routes even where the links are gone.
func (a *Air) Converge() {
	a.adjacent, a.nextHop = make([][]*Node, len(a.Nodes)), make([][]*Node, len(a.Nodes))
	for i, n := range a.Nodes {
		for _, others := range [...][]*Node{n.Near, n.Wired} {
			for _, m := range others {
				if a.crosses(n, m) {
					a.adjacent[i] = append(a.adjacent[i], m)
				}
			}
		}
	}
}

// towards returns each router's next hop on a shortest path to a destination, or nil for none.
func (a *Air) towards(to *Node) []*Node {
	if a.nextHop[to.Index] == nil {
		next := make([]*Node, len(a.adjacent))
		next[to.Index] = to
		for queue := []*Node{to}; len(queue) > 0; queue = queue[1:] {
			for _, n := range a.adjacent[queue[0].Index] {
				if next[n.Index] == nil {
					next[n.Index] = queue[0]
					queue = append(queue, n)
				}
			}
		}
		a.nextHop[to.Index] = next
	}
	return a.nextHop[to.Index]
}

// Route forwards a packet hop by hop. It returns the number of hops, and whether all of them work.
func (a *Air) Route(from, to *Node) (hops int, arrives bool) {
	if from == to {
		return 0, !from.Off
	}
	if max(from.Index, to.Index) >= len(a.adjacent) {
		return 0, false
	}
	next := a.towards(to)
	for at := from; at != to; hops++ {
		hop := next[at.Index]
		if hop == nil || !a.crosses(at, hop) {
			return hops, false
		}
		at = hop
	}
	return hops, true
}

// Parts returns a number for each router that is the same for all between which there are routes.
func (a *Air) Parts() []int {
	parts := make([]int, len(a.Nodes))
	for i, n := range a.Nodes {
		if parts[i] != 0 {
			continue
		}
		parts[i] = i + 1
		if i >= len(a.adjacent) {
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
