// Package anneal is the solver's own search: simulated annealing that never leaves the radio
// limits, with temperatures that it derives from the problem.
//
// Each island of the conflict graph is solved by itself. It gets a greedy draft, then anneals
// of growing length, most from the best plan so far and some from a new draft. On a small island
// each thread runs anneals of its own. On a large one there is time for only one long anneal, so
// the threads share it.
package anneal

import (
	"cmp"
	"context"
	"slices"

	"meshtune/solver/internal/model"
)

type search struct {
	*model.Job
	threads int
	random  model.Random
	chains  []*chain // made as they are needed; the first also works between the anneals
	best    model.Plan
}

// Search returns the best plan that it finds, and the moves that it tried. A replan pays price
// for each radio that it retunes; with a price of 0 the search sets one.
func Search(ctx context.Context, job *model.Job, threads int, price int64) (model.Plan, int64) {
	s := &search{Job: job, threads: threads, random: model.Random(job.Seed), best: slices.Clone(job.Fallback)}
	budget := newAllowance(job.Budget)

	// All islands get a decent plan first, in case the search is cut short.
	islands := make([]*island, len(job.Islands))
	var claims float64
	for i, part := range job.Islands {
		islands[i] = s.prepare(part, price)
		claims += islands[i].claim()
	}
	s.report()

	// What the small islands do not use goes to the large ones.
	slices.SortStableFunc(islands, func(a, b *island) int { return cmp.Compare(len(a.Links), len(b.Links)) })
	for _, is := range islands {
		share := budget.share(s.moves(), is.claim()/claims)
		claims -= is.claim()
		if job.Running != nil {
			s.adopt(is, s.replan(ctx, is, price, share))
		} else {
			s.improve(ctx, is, is.draft, 0, share)
		}
	}
	moves := s.moves()
	for _, is := range islands {
		s.adopt(is, s.spread(is, is.best))
	}
	return s.best, moves
}

// team returns so many chains.
func (s *search) team(size int) []*chain {
	for len(s.chains) < size {
		s.chains = append(s.chains, newChain(s.Instance, s.random.Fork()))
	}
	return s.chains[:size]
}

func (s *search) moves() (moves int64) {
	for _, c := range s.chains {
		moves += c.moves
	}
	return moves
}

// adopt makes a solution part of the search's result.
func (s *search) adopt(is *island, found solution) {
	is.best = found
	for i, l := range is.Links {
		s.best[l] = found.channels[i]
	}
}

func (s *search) report() {
	if s.Improved != nil {
		s.Improved(s.best)
	}
}

// prepare drafts a plan for an island and calibrates its schedule.
func (s *search) prepare(part model.Island, price int64) *island {
	is, c := newIsland(s.Instance, part), s.team(1)[0]
	c.price = 0
	c.complete(is, nil, s.Fallback)
	c.walk(is, 2*quenchLength*int64(len(is.Links)), heat{})
	is.draft, is.schedule = c.save(is), c.calibrate(is)
	s.adopt(is, is.draft)
	if s.Running != nil {
		c.price = cmp.Or(price, is.fairPrice(is.draft))
		is.mended = c.complete(is, s.Running, s.Fallback)
	}
	return is
}
