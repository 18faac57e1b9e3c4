// Package retune searches for the channels and widths on which a mesh's routers get the most, by
// simulated annealing on the predictions of package air.
package retune

import (
	"context"
	"math"
	"sync"
	"time"

	"meshtune/internal/order"
	"meshtune/solver/internal/air"
	"meshtune/solver/internal/model"
)

// A Job is one search.
type Job struct {
	Mesh *air.Mesh
	// Starts are tunings within the radios' limits, though they may lose links. There is at least one.
	// The first two are looked at even if the budget is spent.
	Starts []air.Tuning
	// Ways, if not nil, has the ways out that each node must keep; see [WaysOut].
	Ways []uint8
	// Tenth is the logarithm of the Mbit/s that the worst tenth of the routers are owed.
	Tenth float32
	// Price is the share of the typical rate that a retuned radio must win.
	Price   float64
	Budget  model.Budget
	Seed    uint64
	Threads int
	// Improved, if not nil, is called with the typical Mbit/s of better and better plans.
	Improved func(mbps float64)

	// free, if not 0, says that moves begin only at so many nodes, which come first.
	free int
}

// A Result is the best tuning that a search found.
type Result struct {
	air.Tuning
	// Valid says that it keeps all links and ways out that it must.
	Valid bool
	Moves int64
}

// caution returns by how much a search tries to beat what the worst tenth are owed, and what falling short of
// that counts for against the typical rate. Predictions for single routers are less sure than their mean,
// and least sure on the long, weak links that routing by hops takes.
func (j *Job) caution() (margin, weight float32) {
	if j.Mesh.ByHops {
		return 0.35, 1.5
	}
	return 0.2, 0.5
}

// A search is a job under way.
type search struct {
	*Job
	random  model.Random
	walkers []*walker
	// spent is the share of the budget that has been handed out.
	spent float64

	mu   sync.Mutex
	best find
}

// Search returns the best tuning that it finds. Its typical rate is no less than that of any start that is valid.
func Search(ctx context.Context, job *Job) Result {
	s := &search{Job: job, random: model.Random(job.Seed)}
	starts := s.begin(ctx)
	first := s.walkers[0]
	switch {
	case len(first.movable) == 0:
	case len(first.movable) > largestWhole:
		s.byWindows(ctx)
	default:
		s.tournament(ctx, starts)
	}
	result := Result{Tuning: s.best.Tuning, Valid: s.best.faults == 0}
	// Windows are tidied one by one.
	if len(first.movable) <= largestWhole {
		first.start(s.best.Tuning)
		first.tidy(ctx)
		result.Tuning = first.Save(air.Tuning{})
	}
	for _, w := range s.walkers {
		result.Moves += w.moves
	}
	return result
}

// begin sets the goal from the fastest valid start, and returns the starts, best first.
func (s *search) begin(ctx context.Context) []find {
	lowest := float32(math.Inf(-1))
	margin, weight := s.caution()
	w := newWalker(s.Job, goal{
		price: float32(s.Price), tenth: s.Tenth + margin, tenthWeight: weight, leastTypical: lowest, leastTenth: lowest, ways: s.Ways,
	})
	s.walkers = []*walker{w}
	var starts []find
	for i, t := range s.Starts {
		if i >= 2 && s.Budget.Over(ctx, 0) {
			break
		}
		w.start(t)
		starts = append(starts, w.best)
	}
	// A start that slows the worst tenth is no measure for the others, unless it is the first.
	for i, f := range starts {
		if f.faults == 0 && f.typical > w.leastTypical && (i == 0 || f.tenth >= w.leastTenth) {
			w.leastTypical, w.leastTenth = f.typical, min(f.tenth, s.Tenth)
		}
	}
	for i := range starts {
		f := &starts[i]
		f.sound = f.faults == 0 && f.typical >= w.leastTypical && f.tenth >= w.leastTenth
		s.offer(f)
	}
	rank(starts)
	return starts
}

func rank(finds []find) {
	order.Sort(finds, func(f, g find) int {
		switch {
		case f.beats(&g):
			return -1
		case g.beats(&f):
			return 1
		}
		return 0
	})
}

// offer keeps a find if it is the best so far.
func (s *search) offer(f *find) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !f.beats(&s.best) {
		return
	}
	if s.best = *f; f.faults == 0 && s.Improved != nil {
		s.Improved(math.Exp(float64(f.typical)))
	}
}

// stint hands out a share of the budget, to so many anneals.
func (s *search) stint(share float64, anneals int) stint {
	var each stint
	if s.Budget.Moves > 0 {
		each.moves = max(int64(share*float64(s.Budget.Moves))/int64(anneals), 1)
	}
	if !s.Budget.Deadline.IsZero() {
		turns := (anneals + s.Threads - 1) / s.Threads
		each.time = max(time.Duration(float64(time.Until(s.Budget.Deadline))*min(share/max(1-s.spent, 1e-9), 1))/time.Duration(turns), 1)
	}
	s.spent += share
	return each
}

// inParallel does so many tasks, each with its own random numbers, so that they end alike whichever thread does them.
func (s *search) inParallel(tasks int, do func(task, thread int, random model.Random)) {
	randoms := make([]model.Random, tasks)
	for i := range randoms {
		randoms[i] = s.random.Fork()
	}
	share := func(thread int) {
		for task := thread; task < tasks; task += s.Threads {
			do(task, thread, randoms[task])
		}
	}
	var wg sync.WaitGroup
	for thread := 1; thread < min(s.Threads, tasks); thread++ {
		wg.Go(func() { share(thread) })
	}
	share(0)
	wg.Wait()
}
