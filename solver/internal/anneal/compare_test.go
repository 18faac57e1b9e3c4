package anneal

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"meshtune/solver/internal/model"
	"meshtune/solver/internal/sample"
)

// BenchmarkMethods sets annealing against the two methods that it was chosen over. All three have
// the same tables, one thread and the same time. It reports medians of 5 seeds.
func BenchmarkMethods(b *testing.B) {
	layouts := []struct {
		name  string
		nodes int
		side  float64
	}{{"dense", 50, 500}, {"sparse", 50, 800}, {"town", 500, 2200}}
	methods := []struct {
		name   string
		search func(context.Context, *model.Job) model.Plan
	}{
		{"annealing", func(ctx context.Context, job *model.Job) model.Plan { plan, _ := Search(ctx, job, 1, 0); return plan }},
		{"tempering", temper},
		{"weighting", weigh},
	}
	for _, layout := range layouts {
		for _, radios := range []int{2, 3} {
			job := sample.Job(b, layout.nodes, layout.side, radios, 1)
			for _, method := range methods {
				b.Run(fmt.Sprintf("%s/%d/%s", layout.name, radios, method.name), func(b *testing.B) {
					var costs []int64
					for job.Seed = range uint64(5) {
						job.Budget.Deadline = time.Now().Add(time.Second)
						cost, excess := sample.Recount(job.Instance, method.search(b.Context(), job))
						if excess > 0 {
							b.Fatalf("the plan needs %d radios too many", excess)
						}
						costs = append(costs, cost/model.Unit)
					}
					slices.Sort(costs)
					b.ReportMetric(float64(costs[len(costs)/2]), "conflicts")
					b.ReportMetric(0, "ns/op")
				})
			}
		}
	}
}

// The settings did best on small grids, on the layouts of 50 nodes.
const (
	replicas    = 4
	firstWeight = 25 * model.Unit
	smoothEvery = 1000
	walkOneIn   = 10
)

// temper is parallel tempering with the annealer's moves, on a ladder that spans its schedule.
func temper(ctx context.Context, job *model.Job) model.Plan {
	first, is := drafted(job)
	ladder, costs := make([]*chain, replicas), make([]int64, replicas)
	for i := range ladder {
		ladder[i] = newChain(job.Instance, first.random.Fork())
		ladder[i].begin(is, is.draft, 0)
	}
	rung := func(i int) heat { return is.schedule.at(float64(i) / float64(replicas-1)) }
	best := is.draft
	for round := 0; !job.Budget.Over(ctx, 0); round++ {
		for i, c := range ladder {
			c.walk(is, 16*int64(len(is.Links)), rung(i))
			if costs[i] = c.Total(is.Links); costs[i] < best.interference {
				best = c.save(is)
			}
		}
		for i := round % 2; i+1 < replicas; i += 2 {
			colder := 1/float64(rung(i+1).radios) - 1/float64(rung(i).radios)
			if float64(first.random.Below(1<<20)) < math.Exp(colder*float64((costs[i+1]-costs[i])<<fixedPoint))*(1<<20) {
				ladder[i], ladder[i+1] = ladder[i+1], ladder[i]
			}
		}
	}
	first.begin(is, best, 0)
	return first.finish(is).channels
}

// A weighter is clause weighting after gNovelty+ (Pham et al., 2008). Each node's radio limit is a
// clause whose weight rises while it is violated at a local minimum, and is smoothed away again.
type weighter struct {
	*model.Tally
	random  model.Random
	weights []int64 // by node
	moved   []int64 // by link, when
	now     int64
	cost    int64
	excess  int
	// pending lists the links that may have an improving move; listed says the same by link.
	pending []int32
	listed  []bool
}

func weigh(ctx context.Context, job *model.Job) model.Plan {
	first, is := drafted(job)
	w := &weighter{
		Tally: first.Tally, random: first.random, cost: is.draft.interference,
		weights: slices.Repeat([]int64{firstWeight}, len(job.Nodes)), moved: make([]int64, len(job.Links)), listed: make([]bool, len(job.Links)),
	}
	best, least := slices.Clone(w.Plan), w.cost
	for minima := 1; minima%16 != 0 || !job.Budget.Over(ctx, 0); minima++ {
		for len(w.pending) > 0 {
			link := w.pending[0]
			w.pending, w.listed[link] = w.pending[1:], false
			if to, change := w.bestMove(link); change < 0 {
				w.move(link, to)
			}
			if w.excess == 0 && w.cost < least {
				least = w.cost
				copy(best, w.Plan)
			}
		}
		w.escape(is.nodes, minima%smoothEvery == 0)
	}
	return best
}

// over counts the channels that a node would lack radios for, were one of its links on a channel.
func (w *weighter) over(node, link int32, to model.Channel) int {
	inUse := w.InUse[node]
	if w.Count(node, w.Plan[link]) == 1 {
		inUse = inUse.Without(w.Plan[link])
	}
	return w.Excess(&w.Nodes[node], inUse.With(to))
}

// penalty is a node's weight times the links beyond those on its fullest channels, were one
// of them on a channel. Unlike a count of channels, it falls with each link that leaves.
func (w *weighter) penalty(node, link int32, to model.Channel) int64 {
	over := w.over(node, link, to)
	if over == 0 {
		return 0
	}
	var room [16]int
	counts := room[:0]
	for c := range w.InUse[node].With(to).All() {
		count := w.Count(node, c)
		if c == to {
			count++
		}
		if c == w.Plan[link] {
			count--
		}
		if count > 0 {
			counts = append(counts, count)
		}
	}
	slices.Sort(counts)
	stray := 0
	for _, count := range counts[:over] {
		stray += count
	}
	return int64(stray) * w.weights[node]
}

func (w *weighter) bestMove(link int32) (best model.Channel, change int64) {
	ends := w.Links[link].Ends
	score := func(c model.Channel) int64 {
		return w.Cost(link, c) + w.penalty(ends[0], link, c) + w.penalty(ends[1], link, c)
	}
	least := int64(math.MaxInt64)
	for c := range w.Links[link].Domain.Without(w.Plan[link]).All() {
		if s := score(c); s < least {
			best, least = c, s
		}
	}
	return best, least - score(w.Plan[link])
}

func (w *weighter) move(link int32, to model.Channel) {
	w.now++
	w.cost, w.moved[link] = w.cost+w.Change(link, to), w.now
	for _, node := range w.Links[link].Ends {
		w.excess += w.over(node, link, to) - w.over(node, link, w.Plan[link])
		w.list(node, link)
	}
	w.Set(link, to)
}

// list marks a node's links as promising, but not one that would only take a move back.
func (w *weighter) list(node, except int32) {
	for _, l := range w.Nodes[node].Links {
		if l != except && !w.listed[l] {
			w.pending, w.listed[l] = append(w.pending, l), true
		}
	}
}

// escape updates the weights at a local minimum, and makes a Novelty step at a violated node,
// or at any if there is none.
func (w *weighter) escape(nodes []int32, smooth bool) {
	at, violated := nodes[w.random.Below(len(nodes))], 0
	for _, node := range nodes {
		if w.Excess(&w.Nodes[node], w.InUse[node]) > 0 {
			w.weights[node] += model.Unit
			w.list(node, -1)
			if violated++; w.random.Below(violated) == 0 {
				at = node
			}
		} else if smooth {
			w.weights[node] -= (w.weights[node] + 15) / 16
		}
	}
	links := w.Nodes[at].Links
	link := links[w.random.Below(len(links))]
	to := w.random.Pick(w.Links[link].Domain)
	if w.random.Below(walkOneIn) > 0 {
		youngest := slices.MaxFunc(links, func(l, m int32) int { return int(w.moved[l] - w.moved[m]) })
		least := int64(math.MaxInt64)
		for _, l := range links {
			if c, change := w.bestMove(l); l != youngest && change < least {
				link, to, least = l, c, change
			}
		}
	}
	w.move(link, to)
}
