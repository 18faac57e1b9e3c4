package retune

import (
	"context"
	"math"
	"time"

	"meshtune/solver/internal/model"
)

const (
	mostEntrants = 2000
	// One in cull of a round's entrants goes on to the next.
	cull = 2.5
	// The first round only shows what each start is good for. The others are long enough to change it.
	firstHeat, laterHeat = 0.4, 0.9
)

// tournament anneals many tunings briefly, and the best of them again for longer. How a plan divides
// the spectrum is settled early in an anneal and decides most of its worth, so many divisions are tried.
func (s *search) tournament(ctx context.Context, starts []find) {
	// With a thousand moves for each node there are 25 entrants. More moves go partly to more of them.
	entrants := max(int(25*math.Pow(s.affordable(ctx)/float64(len(s.walkers[0].movable))/1000, 0.6)), 1)
	entrants = min(entrants, mostEntrants)
	rounds := 1 + int(math.Ceil(math.Log(float64(entrants)/float64(min(entrants, s.Threads)))/math.Log(cull)))
	var field []find
	for round := range rounds {
		if entrants > 1 || !s.Budget.Deadline.IsZero() {
			entrants = (entrants + s.Threads - 1) / s.Threads * s.Threads
		}
		for len(s.walkers) < min(entrants, s.Threads) {
			s.walkers = append(s.walkers, newWalker(s.Job, s.walkers[0].goal))
		}
		var designs []design
		if round == 0 {
			s.walkers[0].random = s.random.Fork()
			designs = s.walkers[0].designs(entrants - len(starts))
		}
		each, next := s.stint((1-s.spent)/float64(rounds-round), entrants), make([]find, entrants)
		s.inParallel(entrants, func(i, thread int, random model.Random) {
			w := s.walkers[thread]
			heat := float32(firstHeat)
			switch w.random = random; {
			case ctx.Err() != nil:
				next[i] = starts[0]
				return
			case round > 0:
				w.start(field[i%len(field)].Tuning)
				heat = laterHeat
			case i < len(starts):
				w.start(starts[i].Tuning)
			default:
				w.start(w.sketch(designs[i-len(starts)]))
			}
			w.anneal(ctx, each, heat)
			next[i] = w.best
		})
		rank(next)
		s.offer(&next[0])
		entrants = int(math.Ceil(float64(entrants) / cull))
		field = next[:entrants]
	}
}

// affordable returns about how many moves the budget is good for. A short anneal measures their pace.
func (s *search) affordable(ctx context.Context) float64 {
	moves := float64(s.Budget.Moves)
	if s.Budget.Deadline.IsZero() {
		return moves
	}
	w, began := s.walkers[0], time.Now()
	w.random = s.random.Fork()
	w.start(s.best.Tuning)
	each := s.stint(0.01, 1)
	each.time = min(each.time, 100*time.Millisecond)
	w.anneal(ctx, each, 0.5)
	s.offer(new(w.best))
	paced := float64(w.moves) * float64(s.Threads) * time.Until(s.Budget.Deadline).Seconds() / max(time.Since(began).Seconds(), 1e-6)
	if moves > 0 {
		return max(min(moves, paced), 0)
	}
	return max(paced, 0)
}
