// Package paper holds the two searches of Newton, Pham, Tan, Portmann and Sattar, "Stochastic
// Local Search Based Channel Assignment in Wireless Mesh Networks" (CP 2013): their own, built
// on Novelty, and the tabu search of Subramanian et al. that they compare it with. Both are
// yardsticks, so they follow the text even where a change would make them stronger.
package paper

import (
	"slices"

	"meshtune/solver/internal/model"
)

// A table keeps the paper's metrics and hints up to date as links change channel.
type table struct {
	*model.Tally
	random model.Random
	// opt is the metric of S_opt, the interference.
	opt int64
	// sat is the metric of S_sat, the channels beyond the radio limits.
	sat int
	// excess is the metric of each node's AtMostCount.
	excess []int
	// violated lists the nodes with an excess.
	violated []int32
}

// newTable starts from the job's running plan, with random channels where that has none.
func newTable(job *model.Job) *table {
	t := &table{Tally: model.NewTally(job.Instance), random: model.Random(job.Seed), excess: make([]int, len(job.Nodes))}
	for l := range job.Links {
		if job.Running != nil && job.Running[l] != model.None {
			t.assign(int32(l), job.Running[l])
		} else {
			t.assign(int32(l), t.random.Pick(job.Links[l].Domain))
		}
	}
	return t
}

func (t *table) assign(link int32, c model.Channel) {
	from := t.Plan[link]
	if from == c {
		return
	}
	if from != model.None {
		t.opt -= t.Cost(link, from)
	}
	t.opt += t.Cost(link, c)
	t.Set(link, c)
	for _, node := range t.Links[link].Ends {
		was, now := t.excess[node], t.Misfits(&t.Nodes[node], t.Plan, t.InUse[node])
		t.excess[node] = now
		t.sat += now - was
		if was == 0 && now > 0 {
			t.violated = append(t.violated, node)
		} else if was > 0 && now == 0 {
			i := slices.Index(t.violated, node)
			t.violated = slices.Delete(t.violated, i, i+1)
		}
	}
}

// optHint is the hint of S_opt: the link's conflicts.
func (t *table) optHint(link int32) int64 { return t.Cost(link, t.Plan[link]) }

// satHint is the hint of S_sat: at each violated end, the links that are on other channels.
func (t *table) satHint(link int32) int64 {
	hint := 0
	for _, node := range t.Links[link].Ends {
		if t.excess[node] > 0 {
			hint += len(t.Nodes[node].Links) - t.Count(node, t.Plan[link])
		}
	}
	return int64(hint)
}

// excessWith simulates a move: it returns the excess at the link's ends were it on a channel.
func (t *table) excessWith(link int32, c model.Channel) int {
	excess, from := 0, t.Plan[link]
	t.Plan[link] = c
	for _, node := range t.Links[link].Ends {
		inUse := t.InUse[node]
		if t.Count(node, from) == 1 {
			inUse = inUse.Without(from)
		}
		excess += t.Misfits(&t.Nodes[node], t.Plan, inUse.With(c))
	}
	t.Plan[link] = from
	return excess
}

// pollEvery is the number of iterations between two looks at the clock.
const pollEvery = 256
