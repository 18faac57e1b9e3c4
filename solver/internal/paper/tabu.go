package paper

import (
	"context"
	"math"
	"slices"

	"meshtune/solver/internal/model"
)

// The paper gives neither the number of neighbours to draw nor the length of the tabu list.
// These did best on a grid from 10 to 1000 and from 3 to 50, all of which is within 7% of them.
const (
	neighbours = 300
	tabuLength = 10
)

type move struct {
	link    int32
	channel model.Channel
}

// Tabu is the two-phase search of the paper's section 4. It returns its one plan and the
// neighbours that it drew. The budget ends only the first phase: there is no plan before the
// second is over.
func Tabu(ctx context.Context, job *model.Job) (model.Plan, int64) {
	t := newTable(job)
	drawn := t.optimise(ctx, job.Budget)
	if !t.satisfy() {
		return job.Fallback, drawn
	}
	return t.Plan, drawn
}

// optimise is the first phase, which ignores the radio limits.
func (t *table) optimise(ctx context.Context, budget model.Budget) (drawn int64) {
	best, least := slices.Clone(t.Plan), t.opt
	var tabu []move
	for idle := 0; idle < len(t.Links) && !budget.Over(ctx, drawn); idle++ {
		chosen, cheapest := move{link: -1}, int64(math.MaxInt64)
		for range neighbours {
			drawn++
			link := int32(t.random.Below(len(t.Links)))
			others := t.Links[link].Domain.Without(t.Plan[link])
			if others.Empty() {
				continue
			}
			m := move{link, t.random.Pick(others)}
			if delta := t.Cost(link, m.channel) - t.optHint(link); delta < cheapest && !slices.Contains(tabu, m) {
				chosen, cheapest = m, delta
			}
		}
		if chosen.link < 0 {
			continue
		}
		t.assign(chosen.link, chosen.channel)
		tabu = append(tabu[max(len(tabu)+1-tabuLength, 0):], chosen)
		if t.opt < least {
			least, idle = t.opt, -1
			copy(best, t.Plan)
		}
	}
	for l, c := range best {
		t.assign(int32(l), c)
	}
	return drawn
}

// satisfy is the second phase. It can fail only under limits that the paper does not know,
// such as pins and ties, where a merge may be forbidden or may not help.
func (t *table) satisfy() bool {
	// Each merge leaves its node with one channel fewer, and no node with more.
	for len(t.violated) > 0 {
		node := slices.MaxFunc(t.violated, func(a, b int32) int { return t.excess[a] - t.excess[b] })
		var merged []int32
		into, cheapest := model.None, int64(math.MaxInt64)
		for from := range t.InUse[node].All() {
			links := t.cascade(node, from)
			if to, delta := t.cheapestMerge(links, t.InUse[node].Without(from)); delta < cheapest {
				merged, into, cheapest = links, to, delta
			}
		}
		if merged == nil {
			return false
		}
		for _, l := range merged {
			t.assign(l, into)
		}
	}
	return true
}

// cascade returns the links on a channel that are joined to a node through such links.
func (t *table) cascade(node int32, c model.Channel) []int32 {
	var links []int32
	for queue := []int32{node}; len(queue) > 0; queue = queue[1:] {
		for _, l := range t.Nodes[queue[0]].Links {
			if t.Plan[l] == c {
				t.Plan[l] = model.None // marks it as found
				links, queue = append(links, l), append(queue, t.Links[l].Across(queue[0]))
			}
		}
	}
	for _, l := range links {
		t.Plan[l] = c
	}
	return links
}

// cheapestMerge finds the channel to which links that share one can move at the least cost.
func (t *table) cheapestMerge(links []int32, among model.Set) (best model.Channel, least int64) {
	from := t.Plan[links[0]]
	for _, l := range links {
		among = among.And(t.Links[l].Domain)
		t.Set(l, model.None) // their conflicts with each other are the same on any channel
	}
	least = math.MaxInt64
	for c := range among.All() {
		var delta int64
		for _, l := range links {
			delta += t.Cost(l, c) - t.Cost(l, from)
		}
		if delta < least {
			best, least = c, delta
		}
	}
	for _, l := range links {
		t.Set(l, from)
	}
	return best, least
}
