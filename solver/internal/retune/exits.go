package retune

import "meshtune/solver/internal/air"

// The ways that a node can have to a source. Each is more than the one before.
const (
	noWay uint8 = iota
	oneWay
	// twoLinks is two ways that share no link, and twoWays two that share no other node either.
	twoLinks
	twoWays
)

// An exits finds out how many ways lead from each node to a source, over links that work.
type exits struct {
	// number is each node's in a depth-first search, and 1 for all sources. low is the least number that a
	// node's subtree has a link to, other than the one that the search came by.
	number, low []int32
	parent      []int32
	order       []int32
	ways        []uint8
}

func newExits(m *air.Mesh) *exits {
	n := len(m.Nodes)
	return &exits{number: make([]int32, n), low: make([]int32, n), parent: make([]int32, n), ways: make([]uint8, n)}
}

// count returns each node's ways. The next call overwrites them.
func (x *exits) count(s *air.State, works func(link int32) bool) []uint8 {
	clear(x.number)
	clear(x.ways)
	x.order = x.order[:0]
	sources := s.Cases[0].Sources
	for _, n := range sources {
		x.number[n], x.ways[n] = 1, twoWays
	}
	for _, n := range sources {
		x.visit(s, n, -1, works)
	}
	for _, n := range x.order {
		parent := x.parent[n]
		switch low, above := x.low[n], x.number[parent]; {
		case low > above:
			x.ways[n] = oneWay
		case low == above && above > 1:
			x.ways[n] = min(x.ways[parent], twoLinks)
		default:
			x.ways[n] = x.ways[parent]
		}
	}
	return x.ways
}

func (x *exits) visit(s *air.State, n, by int32, works func(link int32) bool) {
	x.low[n] = x.number[n]
	for _, e := range s.Nodes[n].Edges {
		switch {
		case e.Link == by || !works(e.Link):
		case x.number[e.To] == 0:
			x.order = append(x.order, e.To)
			x.number[e.To], x.parent[e.To] = int32(len(x.order)+1), n
			x.visit(s, e.To, e.Link, works)
			x.low[n] = min(x.low[n], x.low[e.To])
		default:
			x.low[n] = min(x.low[n], x.number[e.To])
		}
	}
}

// short counts the nodes that have fewer ways than they must.
func (x *exits) short(s *air.State, owed []uint8) (nodes int) {
	for n, ways := range x.count(s, s.Works) {
		if ways < owed[n] {
			nodes++
		}
	}
	return nodes
}

// WaysOut returns each node's ways to a source over the links that works accepts, as [Job.Ways] wants them.
func WaysOut(s *air.State, works func(link int32) bool) []uint8 {
	return newExits(s.Mesh).count(s, works)
}
