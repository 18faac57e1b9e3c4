package air

import (
	"math"
	"slices"
)

// A Tree has the routes of one case, and what they carry.
type Tree struct {
	// Via is the link by which each node is reached. It is -1 for sources, and nodes out of reach.
	Via []int32
	// Order lists the nodes that are reached, each after the one before it on its route.
	Order []int32
	Figures

	price []float32 // of each node's route
}

// Figures sum up what the routers get.
type Figures struct {
	// Typical and Tenth are the logarithms of their geometric mean and of their worst tenth's mean, in Mbit/s.
	Typical, Tenth float32
	// Idle says that none of them needs a radio. The others are then 0.
	Idle bool
}

func newTree(nodes int) *Tree {
	return &Tree{Via: make([]int32, nodes), Order: make([]int32, 0, nodes), price: make([]float32, nodes)}
}

// Below returns, for each node, the sum of something over it and all nodes whose routes pass it.
func (m *Mesh) Below(t *Tree, of func(*Node) float32) []float32 {
	below := make([]float32, len(m.Nodes))
	for _, n := range slices.Backward(t.Order) {
		if below[n] += of(&m.Nodes[n]); t.Via[n] >= 0 {
			below[m.Links[t.Via[n]].Across(n)] += below[n]
		}
	}
	return below
}

// A frontier is a heap of the nodes that a search for routes has yet to go on from. Each entry has
// a price's bits above the node, and so sorts as the price does.
type frontier []uint64

func (f *frontier) push(price float32, node int32) {
	entry := uint64(math.Float32bits(price))<<32 | uint64(node)
	h := append(*f, entry)
	i := len(h) - 1
	for ; i > 0 && h[(i-1)/2] > entry; i = (i - 1) / 2 {
		h[i] = h[(i-1)/2]
	}
	h[i], *f = entry, h
}

func (f *frontier) pop() (price float32, node int32) {
	h := *f
	top, last := h[0], h[len(h)-1]
	h = h[:len(h)-1]
	i := 0
	for child := 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && h[child+1] < h[child] {
			child++
		}
		if last <= h[child] {
			break
		}
		h[i], i = h[child], child
	}
	if len(h) > 0 {
		h[i] = last
	}
	*f = h
	return math.Float32frombits(uint32(top >> 32)), int32(uint32(top))
}

// route finds the cheapest routes from a case's sources.
func (s *State) route(t *Tree, c *Case) {
	price, via, luck, prices := t.price, t.Via, c.Luck, s.prices
	for n := range via {
		price[n], via[n] = noRoute, -1
	}
	t.Order = t.Order[:0]
	for _, n := range c.Sources {
		price[n] = 0
		s.frontier.push(0, n)
	}
	for len(s.frontier) > 0 {
		here, n := s.frontier.pop()
		if here > price[n] {
			continue
		}
		t.Order = append(t.Order, n)
		for _, e := range s.Nodes[n].Edges {
			if there := here + luck[e.Link].price(&prices[e.Link]); there < price[e.To] {
				price[e.To], via[e.To] = there, e.Link
				s.frontier.push(there, e.To)
			}
		}
	}
}

// staleness says how much of a tree must be worked out again.
type staleness uint8

const (
	fresh staleness = iota
	staleRates
	staleRoutes
)

// staleness looks at the links that have changed since the tree was made.
func (s *State) staleness(t *Tree, c *Case) staleness {
	found := fresh
	for i := range s.changedLinks {
		l, was := s.changedLinks[i].link, &s.changedLinks[i].was
		a, b := s.Links[l].Ends[0], s.Links[l].Ends[1]
		price := c.Luck[l].price(&s.prices[l])
		if t.Via[a] == l || t.Via[b] == l {
			if price != c.Luck[l].price(&was.Prices) {
				return staleRoutes
			}
			if s.Paths[l] != *was {
				found = staleRates
			}
		} else if min(t.price[a], t.price[b])+price < max(t.price[a], t.price[b]) {
			return staleRoutes
		}
	}
	return found
}
