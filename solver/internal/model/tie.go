package model

import "slices"

// A Tie holds links to one radio of a node, as a sector's clients are. They share its channel,
// which the node's other links may use too, but not those of another tie.
type Tie struct {
	// Radio is a place in the node's Radios. The links' domains are within what it may use.
	Radio int
	Links []int32
}

// on returns the channels that the tie's links have in a plan, but for one link's.
func (t *Tie) on(plan Plan, except int32) (channels Set) {
	for _, l := range t.Links {
		if l != except && plan[l] != None {
			channels = channels.With(plan[l])
		}
	}
	return channels
}

// noLink is the number of no link.
const noLink = -1

// A seating is a node whose tied radios may use only the channels that their links are on.
// That leaves the rest to the matching of channels to radios.
type seating struct {
	radios [MaxRadios]Set
	// held has the channels of the tied radios.
	held Set
	// broken counts the channels that ties have too many, or have in common.
	broken int
}

// seat returns the node as it is under a plan, in which one link is taken to have no channel.
func (s *seating) seat(n *Node, plan Plan, except int32) Node {
	radios := s.radios[:copy(s.radios[:], n.Radios)]
	for i := range n.Ties {
		if on := n.Ties[i].on(plan, except); !on.Empty() {
			s.broken += on.Len() - 1 + on.And(s.held).Len()
			radios[n.Ties[i].Radio], s.held = Only(on.First()), s.held.Or(on)
		}
	}
	return Node{Pinned: n.Pinned, Radios: radios}
}

// Needed returns the channels of a node's links.
func (n *Node) Needed(plan Plan) (needed Set) {
	for _, l := range n.Links {
		needed = needed.With(plan[l])
	}
	return needed.Without(None)
}

// Misfits is like [Instance.Excess] for the channels that a node needs in a plan, and also counts
// what breaks its ties.
func (in *Instance) Misfits(n *Node, plan Plan, needed Set) int {
	if n.Ties == nil {
		return in.Excess(n, needed)
	}
	var s seating
	seated := s.seat(n, plan, noLink)
	return s.broken + in.Excess(&seated, needed)
}

// roomAmongTies returns the channels that a node can serve a link on, beside those that its other
// links use in a plan. For noLink, that is a new link which is tied to no radio.
func (in *Instance) roomAmongTies(n *Node, plan Plan, inUse Set, link int32) Set {
	var s seating
	seated := s.seat(n, plan, link)
	at := slices.IndexFunc(n.Ties, func(t Tie) bool { return slices.Contains(t.Links, link) })
	if at < 0 {
		return in.Room(&seated, inUse)
	}
	if on := n.Ties[at].on(plan, link); !on.Empty() {
		return on
	}
	// The link has its radio to itself, so the other radios must serve all else.
	room := in.Room(&seated, inUse).Minus(s.held)
	seated.Radios = slices.Delete(seated.Radios, n.Ties[at].Radio, n.Ties[at].Radio+1)
	if in.Excess(&seated, inUse) == 0 {
		return room
	}
	var relieving Set
	for c := range room.And(inUse).All() {
		if in.Excess(&seated, inUse.Without(c)) == 0 {
			relieving = relieving.With(c)
		}
	}
	return relieving
}
