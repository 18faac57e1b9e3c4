package anneal

import (
	"context"
	"math"
	"slices"
	"time"

	"meshtune/solver/internal/model"
)

// A schedule gives the temperatures at the start and at the end of an anneal.
type schedule struct{ hot, cold heat }

// at returns the temperatures at a stage from 0 to 1. They fall geometrically, and are higher
// still before stage 0.
func (s schedule) at(stage float64) heat {
	between := func(hot, cold temperature) temperature {
		return temperature(float64(hot) * math.Pow(float64(cold+1)/float64(hot+1), stage))
	}
	return heat{between(s.hot.links, s.cold.links), between(s.hot.radios, s.cold.radios)}
}

// calibrate derives a schedule from what uphill moves cost in the chain's plan, which should be
// near a local optimum.
func (c *chain) calibrate(is *island) schedule {
	var shifts, retunes []int64
	for range min(max(len(is.Links), 32), 1000) {
		l := c.links[c.random.Below(len(c.links))]
		if options := c.Options(l).Without(c.Plan[l]); !options.Empty() {
			shifts = append(shifts, c.Change(l, c.random.Pick(options)))
		}
		valid := c.retuneAt(l)
		if delta := c.settle(never); valid {
			retunes = append(retunes, delta)
		}
	}
	link, small, radio := uphill(shifts, 0.5), uphill(shifts, 0.1), uphill(retunes, 0.5)
	if is.slack {
		// Here every channel is open to a link, so the median is far above the best way up.
		link /= 4
		radio = link / 2
	}
	return schedule{hot: heat{link, 2 * radio}, cold: heat{min(link/6, small/7), radio / 28}}
}

// priced returns the schedule for a replan. Were it hotter than the price of a retune, the
// anneal would forget the running plan.
func (s schedule) priced(price int64) schedule {
	if price == 0 {
		return s
	}
	limit := temperature(price << fixedPoint)
	return schedule{
		hot:  heat{min(s.hot.links, limit), min(s.hot.radios, limit)},
		cold: heat{min(s.cold.links, limit/8), min(s.cold.radios, limit/8)},
	}
}

// uphill returns a quantile of the changes that are rises.
func uphill(changes []int64, quantile float64) temperature {
	rises := slices.DeleteFunc(slices.Clone(changes), func(change int64) bool { return change <= 0 })
	if len(rises) == 0 {
		return model.Unit << fixedPoint
	}
	slices.Sort(rises)
	const highest = 1 << 36 // keeps a tolerance from overflowing
	return temperature(min(rises[int(quantile*float64(len(rises)))], highest) << fixedPoint)
}

// An allowance is a part of a search's budget, from the moment that it is made.
type allowance struct {
	// The moves are counted from first up to last, which is math.MaxInt64 for no limit.
	first, last int64
	// Both times are zero for no limit.
	start, end time.Time
}

func newAllowance(b model.Budget) allowance {
	a := allowance{last: math.MaxInt64, end: b.Deadline}
	if b.Moves > 0 {
		a.last = b.Moves
	}
	return a.share(0, 1)
}

// share returns a fraction of what is left when the count of moves stands at a number.
func (a allowance) share(moves int64, fraction float64) allowance {
	a.first = moves
	if a.last != math.MaxInt64 && fraction < 1 {
		a.last = moves + int64(fraction*float64(a.last-moves))
	}
	if !a.end.IsZero() {
		a.start = time.Now()
		a.end = a.start.Add(time.Duration(fraction * float64(a.end.Sub(a.start))))
	}
	return a
}

// spent returns the fraction that is used up when the count of moves stands at a number.
func (a allowance) spent(ctx context.Context, moves int64) float64 {
	if moves >= a.last || ctx.Err() != nil {
		return 1
	}
	spent := float64(moves-a.first) / float64(a.last-a.first)
	if !a.end.IsZero() {
		if !a.end.After(a.start) {
			return 1
		}
		spent = max(spent, float64(time.Since(a.start))/float64(a.end.Sub(a.start)))
	}
	return min(spent, 1)
}

// A cooling is one anneal. It lasts for its allowance, which has a limit on moves.
type cooling struct {
	allowance
	schedule
	// from is the stage of the schedule to begin at.
	from float64
}

// run calls walk with falling temperatures, in strides of at most so many moves. It counts
// moves from 0, and walk returns those that it made.
func (k cooling) run(ctx context.Context, stride int64, walk func(moves int64, h heat) int64) {
	const leastStrides = 32
	stride = max(min(stride, k.last/leastStrides), 1)
	for moves := int64(0); ; {
		spent := k.spent(ctx, moves)
		if spent == 1 {
			return
		}
		moves += walk(stride, k.at(k.from+(1-k.from)*spent))
	}
}
