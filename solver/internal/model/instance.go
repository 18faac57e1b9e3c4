// Package model is channel assignment in the form that the searches work on: numbered nodes,
// links and channels, sets as bits, and costs as whole numbers, since routers have no
// floating-point unit.
package model

import "meshtune/solver/internal/conflict"

// Unit is the cost of a conflict between two links of weight 1. It leaves room for fractions.
const Unit = 16

// An Instance is a problem to search. Searches share it and never change it.
type Instance struct {
	Nodes []Node
	Links []Link
	// Channels counts the channels.
	Channels int
	// Overlap gives the channels that share spectrum with each, itself among them.
	Overlap [None + 1]Set
	// Clash gives the other channels that a node cannot use beside each.
	Clash [None + 1]Set
	// Adjacent gives the other channels with no room for a channel between them and each, and
	// Near those with room for no more than one.
	Adjacent, Near [None + 1]Set
}

// A Node is a router's radios.
type Node struct {
	Links []int32
	// Neighbours gives the node across each of Links.
	Neighbours []int32
	// Pinned holds the channels of the pinned radios.
	Pinned Set
	// Radios gives the channels that each of the other radios may use.
	Radios []Set
	// Ties is nil if any radio may serve any link.
	Ties []Tie
	// Present holds the channels that the radios are on.
	Present Set
	// Adrift counts the radios that are on no channel that they could keep.
	Adrift int
	// Alike says that the radios may all use the same channels, and Plain that none of those
	// clash either, so that a count decides what fits.
	Alike, Plain bool
}

// A Link is a variable of the search.
type Link struct {
	Ends [2]int32
	// Domain holds the channels that both ends can use.
	Domain Set
	// Tied says, for each end, whether the link is in one of its Ties.
	Tied [2]bool
	// Weight multiplies the weights in Rivals, which gives the cost of each conflict.
	Weight int64
	Rivals conflict.Row
	// Foreign gives the cost of other networks on each channel. It is nil if there are none.
	Foreign []int64
}

// Across returns the end of the link that is not the given one.
func (l *Link) Across(node int32) int32 { return l.Ends[0] ^ l.Ends[1] ^ node }

// TiedAt reports whether the link is tied to a radio of one of its ends.
func (l *Link) TiedAt(node int32) bool {
	return l.Tied[0] && l.Ends[0] == node || l.Tied[1] && l.Ends[1] == node
}

// LeastForeign returns what other networks cost the link on its quietest channel.
func (l *Link) LeastForeign() int64 {
	if l.Foreign == nil {
		return 0
	}
	least := l.Foreign[l.Domain.First()]
	for c := range l.Domain.All() {
		least = min(least, l.Foreign[c])
	}
	return least
}

// A Plan gives the channel of each link.
type Plan []Channel

// Room returns the channels that a node can use beside those in use, which must fit, and
// those in use themselves.
func (in *Instance) Room(n *Node, inUse Set) Set {
	taken, unpinned := inUse.Or(n.Pinned), inUse.Minus(n.Pinned)
	if unpinned.Len() >= len(n.Radios) {
		return taken
	}
	if n.Plain {
		return taken.Or(n.Radios[0])
	}
	room := n.Radios[0]
	if !n.Alike {
		room = n.tunable(unpinned)
	}
	for c := range taken.All() {
		room = room.Minus(in.Clash[c&None])
	}
	return taken.Or(room)
}

// Excess counts the channels that a node would have to give up, if it kept the lowest that fit.
// Like Room, it takes no notice of ties.
func (in *Instance) Excess(n *Node, wanted Set) int {
	if n.Plain {
		return max(wanted.Minus(n.Pinned).Len()-len(n.Radios), 0)
	}
	var kept Set
	for c := range wanted.All() {
		if in.Room(n, kept).Has(c) {
			kept = kept.With(c)
		}
	}
	return wanted.Minus(kept).Len()
}

// Crowding measures how much the radios of one node deafen each other on some channels.
func (in *Instance) Crowding(tuned Set) (crowding int) {
	const adjacent = 16 // in pairs that are only near
	for c := range tuned.All() {
		crowding += adjacent*tuned.And(in.Adjacent[c]).Len() + tuned.And(in.Near[c]).Len()
	}
	return crowding
}

// tunable returns the channels for which a radio can be freed while the others serve inUse.
func (n *Node) tunable(inUse Set) Set {
	m := matching{radios: n.Radios}
	for c := range inUse.All() {
		m.tried = 0
		m.serve(c)
	}
	// A radio can be freed if it is idle, or if one that can be freed can take over from it.
	var room Set
	for grown := true; grown; {
		grown = false
		for i, allowed := range n.Radios {
			if !allowed.Minus(room).Empty() && (m.idle(i) || room.Has(m.serves[i])) {
				room, grown = room.Or(allowed), true
			}
		}
	}
	return room
}

// MaxRadios is the most radios that a node may have.
const MaxRadios = 32

// A matching gives channels to radios by augmenting paths.
type matching struct {
	radios      []Set
	serves      [MaxRadios]Channel
	busy, tried uint32
}

func (m *matching) idle(radio int) bool { return m.busy>>(radio%MaxRadios)&1 == 0 }

// serve finds a radio for a channel. An idle one comes first, since it disturbs no other.
func (m *matching) serve(c Channel) bool {
	for i, allowed := range m.radios {
		if m.idle(i) && allowed.Has(c) {
			m.serves[i], m.busy = c, m.busy|1<<i
			return true
		}
	}
	for i, allowed := range m.radios {
		if !allowed.Has(c) || m.tried>>i&1 != 0 {
			continue
		}
		if m.tried |= 1 << i; m.serve(m.serves[i]) {
			m.serves[i] = c
			return true
		}
	}
	return false
}
