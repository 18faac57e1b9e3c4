package model

import "meshtune/solver/internal/conflict"

// A Tally is a plan with the tables that price a change to it. Setting a link's channel takes
// constant time, so a search can try a compound move and take it back.
type Tally struct {
	*Instance
	Plan Plan
	// InUse holds the channels of each node's links.
	InUse []Set
	// Open holds the channels on which each node can serve one more link that is tied to no radio.
	Open []Set

	words  int
	heard  []uint64        // a bitset per channel, of the links on it or on one that overlaps it
	rows   [None + 1][]int // by channel, where the bitsets begin that its links are in
	counts []uint16        // by node and channel, the links
}

// Table makes a slice for one thread to write to. The spare room at its end keeps the next
// thread's off the same cache line.
func Table[T any](length int) []T { return make([]T, length, length+64) }

// NewTally returns the tally of a plan in which no link has a channel.
func NewTally(in *Instance) *Tally {
	t := &Tally{
		Instance: in,
		Plan:     Table[Channel](len(in.Links)),
		InUse:    Table[Set](len(in.Nodes)),
		Open:     Table[Set](len(in.Nodes)),
		words:    conflict.Words(len(in.Links)),
		counts:   Table[uint16](len(in.Nodes) * in.Channels),
	}
	t.heard = Table[uint64](t.words * in.Channels)
	for c := range in.Channels {
		for d := range in.Overlap[c].All() {
			t.rows[c] = append(t.rows[c], int(d)*t.words)
		}
	}
	for l := range t.Plan {
		t.Plan[l] = None
	}
	for node := range t.Open {
		t.Open[node] = in.Room(&in.Nodes[node], Set{})
	}
	return t
}

// Count returns how many of a node's links are on a channel.
func (t *Tally) Count(node int32, c Channel) int { return int(t.counts[int(node)*t.Channels+int(c)]) }

// Cost returns what a link pays on a channel, with all others where they are.
func (t *Tally) Cost(link int32, c Channel) int64 {
	l := &t.Links[link]
	cost := l.Weight * int64(l.Rivals.Among(t.heard[int(c)*t.words:]))
	if l.Foreign != nil {
		cost += l.Foreign[c]
	}
	return cost
}

// Change returns how much more a link pays on a channel than on the one that it has.
func (t *Tally) Change(link int32, to Channel) int64 {
	l, from := &t.Links[link], t.Plan[link]
	change := l.Weight * int64(l.Rivals.Surplus(t.heard[int(to)*t.words:], t.heard[int(from)*t.words:]))
	if l.Foreign != nil {
		change += l.Foreign[to] - l.Foreign[from]
	}
	return change
}

// Pretend moves a link as far as costs go, but leaves the nodes' tables as they are. The link
// must be pretended back before the next Set.
func (t *Tally) Pretend(link int32, to Channel) {
	heard, bit := t.heard[link>>6:], uint64(1)<<(link&63)
	for _, row := range t.rows[t.Plan[link]&None] {
		heard[row] &^= bit
	}
	for _, row := range t.rows[to&None] {
		heard[row] |= bit
	}
	t.Plan[link] = to
}

// Set moves a link to a channel, or to None. It does not test the radio limits.
func (t *Tally) Set(link int32, to Channel) {
	from := t.Plan[link]
	t.Pretend(link, to)
	for _, node := range &t.Links[link].Ends {
		counts, inUse := t.counts[int(node)*t.Channels:], t.InUse[node]
		if from != None {
			if counts[from]--; counts[from] == 0 {
				inUse = inUse.Without(from)
			}
		}
		if to != None {
			counts[to]++
			inUse = inUse.With(to)
		}
		if n := &t.Nodes[node]; n.Ties != nil {
			t.InUse[node], t.Open[node] = inUse, t.roomAmongTies(n, t.Plan, inUse, noLink)
		} else if inUse != t.InUse[node] {
			t.InUse[node], t.Open[node] = inUse, t.Room(n, inUse)
		}
	}
}

// Load moves every link to its channel in a plan.
func (t *Tally) Load(plan Plan) {
	for l, c := range plan {
		if t.Plan[l] != c {
			t.Set(int32(l), c)
		}
	}
}

// Options returns the channels that a link can take with all others where they are.
func (t *Tally) Options(link int32) Set {
	l, c := &t.Links[link], t.Plan[link]
	options := l.Domain
	for side, node := range &l.Ends {
		alone := c != None && t.Count(node, c) == 1
		if !alone && !l.Tied[side] {
			options = options.And(t.Open[node])
			continue
		}
		n, others := &t.Nodes[node], t.InUse[node]
		if alone {
			others = others.Without(c)
		}
		if n.Ties != nil {
			options = options.And(t.roomAmongTies(n, t.Plan, others, link))
		} else {
			options = options.And(t.Room(n, others))
		}
	}
	return options
}

// Cheapest returns the channel of a set on which a link pays least, and what it pays there.
func (t *Tally) Cheapest(link int32, among Set) (best Channel, least int64) {
	best = None
	for c := range among.All() {
		if cost := t.Cost(link, c); best == None || cost < least {
			best, least = c, cost
		}
	}
	return best, least
}

// Total returns the cost of the given links, whose rivals must all be among them.
func (t *Tally) Total(links []int32) int64 {
	var twice int64
	for _, l := range links {
		if c := t.Plan[l]; c != None {
			twice += t.Cost(l, c)
			if foreign := t.Links[l].Foreign; foreign != nil {
				twice += foreign[c]
			}
		}
	}
	return twice / 2
}
