package paper

import (
	"context"
	"math"
	"slices"

	"meshtune/solver/internal/model"
)

// The constants of Procedure 2 and Function 3.
const (
	proximity       = 1
	restartsPerLink = 10
	noiseOneIn      = 100
)

type novelty struct {
	*table
	now      int64
	assigned []int64 // by link, when it was last assigned
}

// Novelty is the paper's Procedure 2. It returns the best plan and the iterations made.
func Novelty(ctx context.Context, job *model.Job) (model.Plan, int64) {
	s := &novelty{table: newTable(job), assigned: make([]int64, len(job.Links))}
	var linked []int32
	for node := range job.Nodes {
		if len(job.Nodes[node].Links) > 0 {
			linked = append(linked, int32(node))
		}
	}
	best, least := slices.Clone(job.Fallback), int64(math.MaxInt64)
	for sinceRestart := 0; ; s.now++ {
		if s.sat == 0 && s.opt < least {
			least, sinceRestart = s.opt, 0
			copy(best, s.Plan)
			if job.Improved != nil {
				job.Improved(best)
			}
		}
		if least == 0 || (s.now%pollEvery == 0 || s.now == job.Budget.Moves) && job.Budget.Over(ctx, s.now) {
			return best, s.now
		}
		sinceRestart++
		switch {
		case sinceRestart > restartsPerLink*len(s.Links):
			sinceRestart = 0
			s.restart()
		case s.sat < proximity:
			link := s.selectLink(linked[s.random.Below(len(linked))], s.optHint)
			s.selectChannel(link, func(c model.Channel) int64 {
				return s.Cost(link, c) + model.Unit*int64(s.excessWith(link, c))
			})
		default:
			link := s.selectLink(s.violated[s.random.Below(len(s.violated))], s.satHint)
			s.selectChannel(link, func(c model.Channel) int64 { return int64(s.excessWith(link, c)) })
		}
	}
}

// restart gives random channels to one, two or three eighths of the links.
func (s *novelty) restart() {
	wanted := max(len(s.Links)*(1+s.random.Below(3))/8, 1)
	for l := range s.Links {
		if s.random.Below(len(s.Links)-l) < wanted {
			wanted--
			s.assign(int32(l), s.random.Pick(s.Links[l].Domain))
			s.assigned[l] = s.now + 1
		}
	}
}

// selectLink is lines 1 to 11 of Function 3.
func (s *novelty) selectLink(node int32, hint func(link int32) int64) int32 {
	links := s.Nodes[node].Links
	if len(links) == 1 || s.random.Below(noiseOneIn) == 0 {
		return links[s.random.Below(len(links))]
	}
	type candidate struct {
		link           int32
		hint, assigned int64
	}
	beats := func(a, b candidate) bool { return a.hint > b.hint || a.hint == b.hint && a.assigned < b.assigned }
	first, second := candidate{hint: -1}, candidate{hint: -1}
	var latest int64
	for _, l := range links {
		c := candidate{l, hint(l), s.assigned[l]}
		latest = max(latest, c.assigned)
		if beats(c, first) {
			first, second = c, first
		} else if beats(c, second) {
			second = c
		}
	}
	if first.assigned == latest && s.random.Below(noiseOneIn) == 0 {
		return second.link
	}
	return first.link
}

// selectChannel is lines 12 and 13 of Function 3, and the assignment. Ties fall at random.
func (s *novelty) selectChannel(link int32, metric func(model.Channel) int64) {
	var best model.Set
	least := int64(math.MaxInt64)
	for c := range s.Links[link].Domain.All() {
		if m := metric(c); m < least {
			best, least = model.Only(c), m
		} else if m == least {
			best = best.With(c)
		}
	}
	s.assign(link, s.random.Pick(best))
	s.assigned[link] = s.now + 1
}
