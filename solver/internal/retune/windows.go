package retune

import (
	"cmp"
	"context"
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/solver/internal/air"
	"meshtune/solver/internal/model"
)

// largestWhole is the most nodes that are searched all at once. A prediction takes time with the square of them.
const largestWhole = 120

// The least that a window's search is given, since cutting it out and judging it take time too.
const (
	leastWindowMoves = 2000
	leastWindowTime  = 50 * time.Millisecond
)

// byWindows improves a large mesh piece by piece: first around each source, then wherever traffic runs.
// A piece is searched as a mesh of its own, and its result is kept if the whole mesh is the better for it.
func (s *search) byWindows(ctx context.Context) {
	const sourcesShare = 0.5
	if s.over(ctx) {
		return
	}
	w := s.walkers[0]
	w.start(s.best.Tuning)
	w.random = s.random.Fork()
	sources := w.sourcesByWeight()
	// A window can mislead, so a source that has the mesh to itself gets several tries.
	rounds := max((len(sources)+s.Threads-1)/s.Threads, min(len(sources), 1)*4)
	for round := 0; round < rounds && !s.over(ctx); round++ {
		centres := make([]centre, s.Threads)
		for i := range centres {
			centres[i] = sources[(round*s.Threads+i)%len(sources)]
		}
		s.improve(ctx, centres, sourcesShare/float64(rounds))
	}
	for share := (1 - sourcesShare) / float64(max(2*len(w.movable)/windowNodes/s.Threads, 1)); !s.over(ctx); {
		centres := make([]centre, s.Threads)
		for i := range centres {
			centres[i] = w.drawCentre()
		}
		s.improve(ctx, centres, share)
	}
}

func (s *search) over(ctx context.Context) bool { return s.Budget.Over(ctx, s.walkers[0].moves) }

// A centre is the node that a window is cut around, and the case whose routes it follows.
type centre struct {
	node int32
	tree int
}

// sourcesByWeight returns the sources that feed a tenth of a window or more, those that feed most first.
func (w *walker) sourcesByWeight() (centres []centre) {
	weights := map[int32]float32{}
	for c, tree := range w.Trees {
		below := w.Below(tree, func(n *air.Node) float32 { return n.Weight })
		for _, n := range w.Cases[c].Sources {
			if weights[n] == 0 && below[n] >= windowNodes/10 {
				weights[n], centres = below[n], append(centres, centre{n, c})
			}
		}
	}
	order.Sort(centres, func(a, b centre) int { return cmp.Compare(weights[b.node], weights[a.node]) })
	return centres
}

// drawCentre returns an end of a link that is lost, if there is one, and otherwise a node on a random route.
func (w *walker) drawCentre() centre {
	c := centre{w.movable[w.random.Below(len(w.movable))], w.random.Below(len(w.Trees))}
	for i, first := 0, w.random.Below(len(w.Links)); w.Lost > 0; i++ {
		if l := int32((first + i) % len(w.Links)); w.Loses(l) {
			return centre{w.Links[l].Ends[0], c.tree}
		}
	}
	for via := w.Trees[c.tree].Via; via[c.node] >= 0 && !w.oneIn(5); {
		c.node = w.Links[via[c.node]].Across(c.node)
	}
	return c
}

// improve searches a window around each centre, for a share of the budget in all.
func (s *search) improve(ctx context.Context, centres []centre, share float64) {
	w := s.walkers[0]
	each := s.stint(min(share, max(1-s.spent, 0)), len(centres))
	windows, results := make([]*window, len(centres)), make([]Result, len(centres))
	s.inParallel(len(centres), func(i, _ int, random model.Random) {
		windows[i] = w.cut(centres[i])
		job := windows[i].job(s.Job)
		job.Seed = random.Next()
		// A small island is soon done.
		fill := min(float64(job.free)/windowNodes, 1)
		if each.moves > 0 {
			job.Budget.Moves = int64(fill*float64(max(each.moves, leastWindowMoves))) + 1
		}
		if each.time > 0 {
			job.Budget.Deadline = time.Now().Add(min(time.Duration(fill*float64(max(each.time, leastWindowTime))), time.Until(s.Budget.Deadline)))
		}
		results[i] = Search(ctx, job)
	})
	for i, found := range results {
		w.moves += found.Moves
		windows[i].paste(w, found.Tuning)
		w.judge(0, 1)
	}
	best := w.best
	best.Tuning = air.Tuning{Radios: slices.Clone(best.Radios), Links: slices.Clone(best.Links)}
	s.offer(&best)
}
