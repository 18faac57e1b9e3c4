package anneal

import (
	"slices"
	"testing"

	"meshtune/solver/internal/model"
	"meshtune/solver/internal/sample"
)

// drafted returns a chain on a greedy plan for a job's one island.
func drafted(job *model.Job) (*chain, *island) {
	s := &search{Job: job, random: model.Random(job.Seed), best: slices.Clone(job.Fallback)}
	is := s.prepare(job.Islands[0], 0)
	return s.chains[0], is
}

// recount returns a chain's cost with the price of its retunes, and tests its tables.
func recount(t *testing.T, c *chain) int64 {
	t.Helper()
	cost, excess := sample.Recount(c.Instance, c.Plan)
	if excess > 0 {
		t.Fatalf("the plan needs %d radios too many", excess)
	}
	var all []int32
	for l, link := range c.Links {
		if all = append(all, int32(l)); !link.Domain.Has(c.Plan[l]) {
			t.Fatalf("link %d is on %d, outside its domain", l, c.Plan[l])
		}
	}
	if total := c.Total(all); total != cost {
		t.Fatalf("the tables give a cost of %d, a recount %d", total, cost)
	}
	for node := range c.Nodes {
		needed := c.Nodes[node].Needed(c.Plan)
		if c.InUse[node] != needed || c.Open[node] != c.Room(&c.Nodes[node], needed) {
			t.Fatalf("node %d is on %b, but the tables say %b with room for %b", node, needed, c.InUse[node], c.Open[node])
		}
		cost += c.price * int64(c.retunes(int32(node)))
	}
	return cost
}

func TestMovesCostWhatTheyClaim(t *testing.T) {
	for name, try := range map[string]func(*chain, int32) bool{"retune": (*chain).retuneAt, "swap": (*chain).swapAt} {
		t.Run(name, func(t *testing.T) {
			made := 0
			for seed := range uint64(12) {
				job := sample.Job(t, 30, 600, 2+int(seed%3), seed)
				if seed%4 > 0 {
					sample.Complicate(job)
				}
				c, _ := drafted(job)
				c.price = int64(seed % 2 * 40)
				for range 150 {
					c.shift(c.nextLink(), 1000<<fixedPoint)
					want, tolerance := recount(t, c), int64(never)
					if try(c, c.recentLink()) {
						tolerance = int64(c.random.Below(1000))
					}
					if delta := c.settle(tolerance); delta <= tolerance {
						want += delta
						made++
					}
					if got := recount(t, c); got != want {
						t.Fatalf("seed %d: the cost is %d after a move that promised %d", seed, got, want)
					}
				}
			}
			if made < 300 {
				t.Errorf("only %d moves were made", made)
			}
		})
	}
}

// The first draft of this layout puts its cluster on 7 channels, as the lines of a Fano plane.
// Anneals from there end at 4164 conflicts at best.
func TestSearchLeavesAFrozenCluster(t *testing.T) {
	job := sample.Job(t, 50, 500, 3, 18000)
	job.Budget.Moves = 5_000_000
	plan, _ := Search(t.Context(), job, 1, 0)
	if cost, excess := sample.Recount(job.Instance, plan); excess > 0 || cost > 3900*model.Unit {
		t.Errorf("the plan has %d conflicts, and needs %d radios too many", cost/model.Unit, excess)
	}
}

func TestRedraftsAreValidAndDiffer(t *testing.T) {
	for seed := range uint64(12) {
		job := sample.Job(t, 30, 600, 2+int(seed%3), seed)
		sample.Complicate(job)
		c, is := drafted(job)
		first, second := c.redraft(is, job.Fallback), c.redraft(is, job.Fallback)
		if cost := recount(t, c); cost != second.interference || slices.Equal(first.channels, second.channels) {
			t.Errorf("seed %d: drafts of %d and %d, with a recount of %d", seed, first.interference, second.interference, cost)
		}
	}
}

func TestThreadsShareOneAnnealOfALargeMesh(t *testing.T) {
	job := sample.Job(t, 1200, 3400, 2, 1)
	c, is := drafted(job)
	if regions := is.regions(job.Instance, 2); regions != 2 {
		t.Fatalf("%d links make %d regions", len(job.Links), regions)
	}
	job.Budget.Moves = 600_000
	plan, _ := Search(t.Context(), job, 2, 0)
	again, _ := Search(t.Context(), job, 2, 0)
	if !slices.Equal(plan, again) {
		t.Error("the same seed gave two plans")
	}
	draft := recount(t, c)
	if cost, excess := sample.Recount(job.Instance, plan); excess > 0 || cost > draft*9/10 {
		t.Errorf("the plan costs %d, against a draft's %d, and needs %d radios too many", cost, draft, excess)
	}
}
