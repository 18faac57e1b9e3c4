package anneal

import "meshtune/solver/internal/model"

// There are three moves, all from one valid plan to another: shift, retune and swap. The last
// two are put on trial by a method that reports whether they are within the limits, and must
// then be settled.

// The mix of moves. The search is not sensitive to any of these.
const (
	shiftsPerRetune = 3
	retunesPerSwap  = 64
	// One retune in so many may pick any channel. The others pick one of a neighbour's.
	retunesPerNovelty = 4
	// partyLimit is the most nodes that give up a channel with several links in one retune.
	partyLimit = 3
)

// heat holds two temperatures. Moving a radio changes the cost far more than moving a link, and
// links that are as hot as the radios need to be would hide which tunings are good.
type heat struct{ links, radios temperature }

// walk makes about so many moves.
func (c *chain) walk(is *island, moves int64, h heat) {
	for end := c.moves + moves; c.moves < end; {
		for range shiftsPerRetune {
			c.shift(c.nextLink(), h.links)
		}
		if is.slack && c.price == 0 {
			continue
		}
		c.conclude(c.retuneAt(c.recentLink()), h.radios)
		if c.random.Below(retunesPerSwap) == 0 {
			c.conclude(c.swapAt(c.recentLink()), h.radios)
		}
	}
}

func (c *chain) conclude(valid bool, t temperature) {
	if valid {
		c.settle(c.tolerance(t))
	} else {
		c.settle(never)
	}
}

// shift tries a link on another channel that both its ends have, or have a radio free for. It
// is the commonest move, so it settles itself, and goes without a trial where it can.
func (c *chain) shift(link int32, t temperature) {
	c.moves++
	options := c.Options(link).Without(c.Plan[link])
	if options.Empty() {
		return
	}
	to := c.random.Pick(options)
	if change := c.Change(link, to); c.price > 0 {
		c.try(link, to, change)
		c.settle(c.tolerance(t))
	} else if change <= c.tolerance(t) {
		c.Set(link, to)
	}
}

// retuneAt retunes a radio at one end of a link.
func (c *chain) retuneAt(link int32) bool {
	c.moves++
	l, side := &c.Links[link], c.random.Below(2)
	node, wanted := l.Ends[side], c.InUse[l.Ends[1-side]]
	if c.random.Below(retunesPerNovelty) == 0 {
		wanted = l.Domain
	}
	if c.price > 0 {
		wanted = wanted.Or(c.Nodes[node].Present)
	}
	if wanted = wanted.Minus(c.InUse[node]); wanted.Empty() {
		return false
	}
	return c.retune(node, c.random.Pick(c.InUse[node]), c.random.Pick(wanted), partyLimit)
}

// retune takes a node's radio from one channel to another. Each link that loses its channel
// takes the cheapest that is left to it, and other links move to the new channel if they gain.
// A neighbour that would be cut off retunes likewise, up to a limit on the party. A tied link
// can only follow its radio.
func (c *chain) retune(node int32, from, to model.Channel, limit int) bool {
	if !c.recruit(node, from, to, limit) {
		return false
	}
	for _, v := range c.party {
		n, kept := &c.Nodes[v], c.InUse[v].Without(from).Without(to)
		for _, i := range c.linksOn(n, from) {
			l, u := n.Links[i], n.Neighbours[i]
			link, options := &c.Links[l], kept.And(c.InUse[u])
			if link.Tied != untied {
				options = model.Set{}
			}
			if c.offers(u, to) {
				options = options.With(to)
			}
			c.rehome(l, options.And(link.Domain))
		}
	}
	for _, v := range c.party {
		n := &c.Nodes[v]
		for _, i := range c.linksOpenTo(n, to) {
			if l := n.Links[i]; c.Plan[l] != model.None && c.mobile[l] && c.Links[l].Domain.Has(to) && c.Links[l].Tied == untied {
				c.moves++
				if change := c.Change(l, to); change < 0 {
					c.try(l, to, change)
				}
			}
		}
	}
	return c.tiesHold()
}

// untied is the Tied of a link that any radio may serve.
var untied [2]bool

// tiesHold reports whether the move on trial leaves the party's ties as they must be.
func (c *chain) tiesHold() bool {
	for _, node := range c.party {
		if n := &c.Nodes[node]; n.Ties != nil && c.Misfits(n, c.Plan, n.Needed(c.Plan)) > 0 {
			return false
		}
	}
	return true
}

// recruit finds the party of nodes that must retune together.
func (c *chain) recruit(node int32, from, to model.Channel, limit int) bool {
	c.involve(node)
	for next := 0; next < len(c.party); next++ { //nolint:intrange // the party grows meanwhile
		c.moves++
		v := c.party[next]
		n, kept := &c.Nodes[v], c.InUse[v].Without(from)
		if !c.Room(n, kept).Has(to) {
			return false
		}
		for _, i := range c.linksOn(n, from) {
			l, u := n.Links[i], n.Neighbours[i]
			link := &c.Links[l]
			switch {
			case !c.mobile[l]:
				return false
			case link.Tied == untied && !kept.And(c.InUse[u]).And(link.Domain).Empty():
			case !link.Domain.Has(to):
				return false
			case c.involved[u] || c.Open[u].Has(to) && !link.TiedAt(u):
			case c.Count(u, from) == 1: // it has no other link to lose
				c.involve(u)
			default:
				if limit--; limit == 0 {
					return false
				}
				c.involve(u)
			}
		}
	}
	return true
}

// linksOn returns the places among a node's links of those on a channel. Which they are is too
// random for a processor to predict, so it is worth a pass that compiles without branches.
func (c *chain) linksOn(n *model.Node, channel model.Channel) []int32 {
	places, plan, found := c.places, c.Plan, 0
	for i, l := range n.Links {
		places[found] = int32(i)
		found += count(plan[l] == channel)
	}
	return places[:found]
}

// linksOpenTo is like linksOn, for the links that are not on the channel of a retune yet, and
// whose other end offers it.
func (c *chain) linksOpenTo(n *model.Node, to model.Channel) []int32 {
	places, plan, links, only, found := c.places, c.Plan, n.Links[:len(n.Neighbours)], model.Only(to), 0
	for i, u := range n.Neighbours {
		places[found] = int32(i)
		found += (count(c.involved[u]) | count(!c.Open[u].And(only).Empty())) & count(plan[links[i]] != to)
	}
	return places[:found]
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// offers reports whether a node can serve the channel of a retune. No node gains any other, so
// that each stays within its limits however many of its links move.
func (c *chain) offers(node int32, to model.Channel) bool {
	return count(c.involved[node])|count(c.Open[node].Has(to)) != 0
}

// rehome moves a link to the cheapest of some channels.
func (c *chain) rehome(link int32, options model.Set) {
	c.moves++
	if options.Rest().Empty() {
		c.try(link, options.First(), c.Change(link, options.First()))
		return
	}
	to, cost := c.Cheapest(link, options)
	c.try(link, to, cost-c.Cost(link, c.Plan[link]))
}

// swapAt renames the channel of a link and all that are joined to it on that channel, or
// exchanges two channels on all that are joined to it on either.
func (c *chain) swapAt(link int32) bool {
	c.moves++
	l, a := &c.Links[link], c.Plan[link]
	others := l.Domain.Without(a)
	if others.Empty() {
		return false
	}
	b, moving := c.random.Pick(others), model.Only(a)
	if c.random.Below(2) == 0 {
		moving = moving.With(b)
	}
	c.involve(l.Ends[0])
	return c.swap(a, b, moving, len(c.Links))
}

// swap exchanges a and b on all links that are on a moving channel and are joined to the party
// through such links, unless they are more than a limit.
func (c *chain) swap(a, b model.Channel, moving model.Set, limit int) bool {
	for next := 0; next < len(c.party); next++ { //nolint:intrange // the party grows meanwhile
		v := c.party[next]
		n, tuned := &c.Nodes[v], c.InUse[v].Minus(moving)
		for from := range c.InUse[v].And(moving).All() {
			tuned = tuned.With(a ^ b ^ from)
		}
		if c.Excess(n, tuned) > 0 {
			return false
		}
		for i, l := range n.Links {
			if !moving.Has(c.Plan[l]) || c.swapped[n.Neighbours[i]] {
				continue
			}
			to := a ^ b ^ c.Plan[l]
			if !c.mobile[l] || !c.Links[l].Domain.Has(to) || len(c.steps) == limit {
				return false
			}
			c.moves++
			c.try(l, to, c.Change(l, to))
			c.involve(n.Neighbours[i])
		}
		c.swapped[v] = true
	}
	return c.tiesHold()
}
