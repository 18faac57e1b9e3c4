package anneal

import (
	"math"

	"meshtune/solver/internal/model"
)

// complete makes a valid plan for an island from one that leaves some links without a channel,
// or from nothing if it is nil. It changes little, and takes no notice of the budget.
func (c *chain) complete(is *island, partial, fallback model.Plan) solution {
	c.confine(is.Links)
	for _, l := range is.Links {
		if partial != nil {
			c.Set(l, partial[l])
		} else {
			c.Set(l, model.None)
		}
	}
	c.fill(is.Links, fallback)
	return c.save(is)
}

// redraft makes a greedy plan for an island from nothing, taking its links in a random order.
func (c *chain) redraft(is *island, fallback model.Plan) solution {
	c.price = 0
	c.confine(is.Links)
	order := make([]int32, len(is.Links))
	for i, l := range is.Links {
		c.Set(l, model.None)
		j := c.random.Below(i + 1)
		order[i], order[j] = order[j], l
	}
	c.fill(order, fallback)
	return c.save(is)
}

// fill gives a channel to each of some links that has none.
func (c *chain) fill(links []int32, fallback model.Plan) {
	for _, l := range links {
		if c.Plan[l] != model.None {
			continue
		}
		if c.Options(l).Empty() {
			c.makeRoom(l)
		}
		if !c.place(l) {
			c.fallBack(l, fallback)
		}
	}
}

// place gives a link the cheapest channel that it can have, if there is one.
func (c *chain) place(link int32) bool {
	c.moves++
	best, least := model.None, int64(math.MaxInt64)
	for to := range c.Options(link).All() {
		cost := c.Cost(link, to)
		for _, node := range c.Links[link].Ends {
			if !c.InUse[node].Or(c.Nodes[node].Present).Has(to) {
				cost += c.price
			}
		}
		if cost < least {
			best, least = to, cost
		}
	}
	c.Set(link, best)
	return best != model.None
}

// makeRoom retunes one end of a link to a channel that the other can serve: the cheapest way
// among those that involve few nodes.
func (c *chain) makeRoom(link int32) {
	type retune struct {
		node     int32
		from, to model.Channel
	}
	l := &c.Links[link]
	for _, limit := range [...]int{partyLimit, 32, math.MaxInt} {
		best, least := retune{node: -1}, int64(math.MaxInt64)
		for _, node := range l.Ends {
			for from := range c.InUse[node].All() {
				for to := range c.Open[l.Across(node)].And(l.Domain).Minus(c.InUse[node]).All() {
					valid := c.retune(node, from, to, limit)
					price := c.price * int64(len(c.party))
					if cost := c.settle(never) + price; valid && cost < least {
						best, least = retune{node, from, to}, cost
					}
				}
			}
		}
		if best.node >= 0 {
			c.retune(best.node, best.from, best.to, limit)
			c.settle(always)
			return
		}
	}
}

// fallBack gives a link its channel in a valid plan, and does the same for as many others as
// it takes. At worst that is all of them, so it cannot fail.
func (c *chain) fallBack(link int32, valid model.Plan) {
	c.Set(link, valid[link])
	for pending := []int32{c.Links[link].Ends[0], c.Links[link].Ends[1]}; len(pending) > 0; pending = pending[1:] {
		node := pending[0]
		n := &c.Nodes[node]
		for c.Misfits(n, c.Plan, c.InUse[node]) > 0 {
			rarest := -1
			for i, l := range n.Links {
				if c.Plan[l] != valid[l] && c.Plan[l] != model.None &&
					(rarest < 0 || c.Count(node, c.Plan[l]) < c.Count(node, c.Plan[n.Links[rarest]])) {
					rarest = i
				}
			}
			c.Set(n.Links[rarest], valid[n.Links[rarest]])
			pending = append(pending, n.Neighbours[rarest])
		}
	}
}
