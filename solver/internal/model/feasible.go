package model

import (
	"cmp"
	"slices"
)

// A Deadlock is a part of a mesh whose links could not all get a channel.
type Deadlock struct {
	Nodes []int32
	// Proven is false if the search for a plan gave up before it had tried everything.
	Proven bool
}

// Feasible returns some plan within the radios' limits, or the nodes that stand in its way.
//
// Links that have a channel in common simply all take it, and links that all run keep what they
// have in the running plan. Otherwise the question is NP-complete, and goes to a backtracking
// search that restarts with the links that failed most.
func (in *Instance) Feasible(running Plan) (Plan, *Deadlock) {
	b := &backtracker{Instance: in, inUse: make([]Set, len(in.Nodes)), domains: make([]Set, len(in.Links))}
	plan := make(Plan, len(in.Links))
	for _, links := range in.connected() {
		common := in.common(links)
		runs := !slices.ContainsFunc(links, func(l int32) bool { return running[l] == None })
		if common.Empty() && !runs {
			if deadlock := b.solve(links); deadlock != nil {
				return nil, deadlock
			}
		}
		for _, l := range links {
			switch {
			case !common.Empty():
				plan[l] = common.First()
			case runs:
				plan[l] = running[l]
			default:
				plan[l] = b.domains[l].First()
			}
		}
	}
	return plan, nil
}

// common returns the channels that some links can all be on at once.
func (in *Instance) common(links []int32) Set {
	common := Below(in.Channels)
	for _, l := range links {
		link := &in.Links[l]
		if len(in.Nodes[link.Ends[0]].Ties) > 1 || len(in.Nodes[link.Ends[1]].Ties) > 1 {
			return Set{}
		}
		common = common.And(link.Domain)
	}
	return common
}

// connected groups the links that are joined through nodes, each group breadth first.
func (in *Instance) connected() [][]int32 {
	var groups [][]int32
	seen := make([]bool, len(in.Nodes))
	done := make([]bool, len(in.Nodes))
	for first := range in.Nodes {
		if seen[first] {
			continue
		}
		seen[first] = true
		var links []int32
		for queue := []int32{int32(first)}; len(queue) > 0; queue = queue[1:] {
			done[queue[0]] = true
			for _, l := range in.Nodes[queue[0]].Links {
				next := in.Links[l].Across(queue[0])
				if !done[next] {
					links = append(links, l)
				}
				if !seen[next] {
					queue, seen[next] = append(queue, next), true
				}
			}
		}
		groups = append(groups, links)
	}
	return groups
}

// The backtracker's first run may meet firstPatience dead ends, and each later one a quarter
// more, up to lastPatience. That is a few seconds in all.
const (
	firstPatience = 16
	lastPatience  = 100_000
)

type backtracker struct {
	*Instance
	domains []Set // by link
	inUse   []Set // by node
	trail   []change

	order    []int32
	failures []int     // by node, over all runs
	blamed   []int32   // the nodes at which this run failed
	demand   [None]int // by channel, the links that can use it
	patience int
}

// A change is a set as it was before the backtracker changed it.
type change struct {
	set *Set
	was Set
}

// solve leaves each of the links with a domain of one channel.
func (b *backtracker) solve(links []int32) *Deadlock {
	if b.failures == nil {
		b.failures = make([]int, len(b.Nodes))
	}
	b.order, b.demand = links, [None]int{}
	for _, l := range links {
		b.domains[l] = b.Links[l].Domain
		for c := range b.domains[l].All() {
			b.demand[c]++
		}
	}
	urgency := func(l int32) int {
		link := &b.Links[l]
		return (1 + b.failures[link.Ends[0]] + b.failures[link.Ends[1]]) * 64 / link.Domain.Len()
	}
	for patience := firstPatience; ; patience += patience / 4 {
		slices.SortStableFunc(b.order, func(l, m int32) int { return urgency(m) - urgency(l) })
		b.patience, b.blamed, b.trail = patience, b.blamed[:0], b.trail[:0]
		if b.descend(0) {
			return nil
		}
		if proven := b.patience > 0; proven || patience > lastPatience {
			slices.Sort(b.blamed)
			return &Deadlock{Nodes: slices.Compact(b.blamed), Proven: proven}
		}
	}
}

// descend gives channels to the links from a place in the order on. If it fails, it leaves
// all as it was.
func (b *backtracker) descend(next int) bool {
	if next == len(b.order) {
		return true
	}
	l, mark := b.order[next], len(b.trail)
	ends := b.Links[l].Ends
	// A channel that both ends use already takes nothing from any other link, but through a tie.
	if free := b.domains[l].And(b.inUse[ends[0]]).And(b.inUse[ends[1]]); !free.Empty() && b.Links[l].Tied == [2]bool{} {
		b.change(&b.domains[l], Only(free.First()))
	}
	chosen := len(b.trail)
	for left := b.domains[l]; !left.Empty() && b.patience > 0; {
		c := b.mostWanted(cmp.Or(left.And(b.inUse[ends[0]].Or(b.inUse[ends[1]])), left))
		left = left.Without(c)
		if b.assign(l, c) && b.descend(next+1) {
			return true
		}
		b.undo(chosen)
	}
	b.undo(mark)
	return false
}

func (b *backtracker) mostWanted(among Set) Channel {
	best := among.First()
	for c := range among.All() {
		if b.demand[c] > b.demand[best] {
			best = c
		}
	}
	return best
}

// assign gives a link a channel and follows up all that this forces.
func (b *backtracker) assign(link int32, c Channel) bool {
	b.change(&b.domains[link], Only(c))
	for _, node := range b.Links[link].Ends {
		if !b.inUse[node].Has(c) && !b.tune(node, c) || !b.keepTies(node) {
			return false
		}
	}
	return true
}

// tune spends one of a node's radios on a channel, and narrows its links' domains to what is left.
func (b *backtracker) tune(node int32, c Channel) bool {
	n := &b.Nodes[node]
	if !b.Room(n, b.inUse[node]).Has(c) {
		return b.fail(node)
	}
	b.change(&b.inUse[node], b.inUse[node].With(c))
	return b.narrow(node, n.Links, b.Room(n, b.inUse[node]))
}

// keepTies narrows the links of each of a node's ties to what they have in common and no other
// tie has taken, and tests that the radios can still serve all that is in use.
func (b *backtracker) keepTies(node int32) bool {
	n := &b.Nodes[node]
	if n.Ties == nil {
		return true
	}
	seated := Node{Pinned: n.Pinned, Radios: slices.Clone(n.Radios)}
	for _, tie := range n.Ties {
		for _, l := range tie.Links {
			seated.Radios[tie.Radio] = seated.Radios[tie.Radio].And(b.domains[l])
		}
	}
	for _, tie := range n.Ties {
		left := seated.Radios[tie.Radio]
		for _, other := range n.Ties {
			if taken := seated.Radios[other.Radio]; other.Radio != tie.Radio && taken.Len() == 1 {
				left = left.Minus(taken)
			}
		}
		if !b.narrow(node, tie.Links, left) {
			return false
		}
	}
	return b.Excess(&seated, b.inUse[node]) == 0 || b.fail(node)
}

// narrow takes from some of a node's links the channels that it has no room for.
func (b *backtracker) narrow(node int32, links []int32, room Set) bool {
	for _, l := range links {
		left := b.domains[l].And(room)
		switch {
		case left == b.domains[l]:
		case left.Empty():
			return b.fail(node, b.Links[l].Across(node))
		case left.Len() > 1:
			b.change(&b.domains[l], left)
		case !b.assign(l, left.First()):
			b.blamed = append(b.blamed, node)
			return false
		}
	}
	return true
}

func (b *backtracker) fail(nodes ...int32) bool {
	for _, node := range nodes {
		b.failures[node]++
	}
	b.blamed = append(b.blamed, nodes...)
	b.patience--
	return false
}

func (b *backtracker) change(set *Set, to Set) {
	b.trail = append(b.trail, change{set, *set})
	*set = to
}

func (b *backtracker) undo(mark int) {
	for _, c := range slices.Backward(b.trail[mark:]) {
		*c.set = c.was
	}
	b.trail = b.trail[:mark]
}
