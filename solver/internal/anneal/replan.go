package anneal

import (
	"cmp"
	"context"

	"meshtune/solver/internal/model"
)

// How much more interference than a fresh plan's a replan may leave, in percent.
const (
	// Beyond good, the price of a retune falls.
	good = 3
	// Beyond bearable, the fresh plan takes over.
	bearable = 5
	// A running plan beyond hopeless, against a mere draft, is not worth repairing.
	hopeless = 100
)

func (s solution) within(percent int64, of solution) bool {
	return s.interference-of.interference <= of.interference/100*percent+of.interference%100*percent/100
}

// fairPrice is an eighth of the interference that an average node has in a fresh plan.
func (is *island) fairPrice(fresh solution) int64 {
	return max(fresh.interference/int64(8*len(is.nodes)), model.Unit/2)
}

// replan returns a good plan near the running one. A fresh plan is the measure of good, and is
// taken itself, under the channel names that retune the fewest radios, if no repair comes near.
func (s *search) replan(ctx context.Context, is *island, fixedPrice int64, budget allowance) solution {
	improve := func(from solution, price int64, share float64) solution {
		return s.improve(ctx, is, from, price, budget.share(s.moves(), share))
	}
	kept := is.mended
	if kept.cost(1) <= is.Floor {
		return kept
	}
	if fixedPrice > 0 {
		fresh := improve(is.draft, 0, 0.4)
		kept = improve(kept, fixedPrice, 0.5)
		if fresh = s.rename(is, fresh, fixedPrice); fresh.cost(fixedPrice) < kept.cost(fixedPrice) {
			kept = fresh
		}
		return improve(kept, fixedPrice, 1)
	}

	// A price so low that it only breaks ties.
	const token = 1
	if !kept.within(hopeless, is.draft) {
		return improve(s.rename(is, improve(is.draft, 0, 0.9), token), token, 1)
	}
	fresh := improve(is.draft, 0, 0.4)
	price := is.fairPrice(fresh)
	if kept = improve(kept, price, 0.4); !kept.within(good, fresh) {
		price = cmp.Or(price/2, token)
		kept = improve(kept, price, 0.6)
	}
	if !kept.within(bearable, fresh) {
		price = cmp.Or(price/8, token)
		kept = s.rename(is, improve(fresh, 0, 0.7), price)
	}
	return improve(kept, price, 1)
}

// rename exchanges channels all over an island for as long as that saves retunes.
func (s *search) rename(is *island, plan solution, price int64) solution {
	c := s.team(1)[0]
	c.begin(is, plan, price)
	for saved := true; saved; {
		saved = false
		for a := range model.Channel(s.Channels) {
			for b := range a {
				if c.keptBySwap(is, a, b) <= 0 {
					continue
				}
				for _, node := range is.nodes {
					c.involve(node)
				}
				if c.swap(a, b, model.Only(a).With(b), len(is.Links)) {
					saved = c.settle(-1) < 0 || saved
				} else {
					c.settle(never)
				}
			}
		}
	}
	return c.save(is)
}

// keptBySwap returns how many more radios could stay where they are if two channels were exchanged.
func (c *chain) keptBySwap(is *island, a, b model.Channel) int {
	kept, both := 0, model.Only(a).With(b)
	for _, node := range is.nodes {
		if inUse, present := c.InUse[node].And(both), c.Nodes[node].Present; !inUse.Empty() && inUse != both {
			kept += present.And(inUse.Xor(both)).Len() - present.And(inUse).Len()
		}
	}
	return kept
}
