package retune

import (
	"context"
	"math"
	"slices"
	"time"

	"meshtune/solver/internal/air"
	"meshtune/solver/internal/model"
)

// The course of an anneal, in shares of the typical rate, for a mesh of 50 nodes.
const (
	hottest, coldest    = 0.025, 0.0015
	firstFine, lastFine = 0.02, 0.05
)

// A move is given up early if it would have to win more than mostGain, or if the first cases that are
// predicted leave it short by more than the others are likely to differ, which is about caseSpread.
const mostGain, caseSpread = 0.03, 0.02

// A goal says what a search is after. Rates are logarithms, as in an [air.Tree].
type goal struct {
	// price is what a retuned radio must win.
	price float32
	// tenth is the rate under which the worst tenth of the routers count against a plan, with tenthWeight.
	tenth, tenthWeight float32
	// No plan is taken whose figures are under these.
	leastTypical, leastTenth float32
	// ways, if not nil, has the ways out that each node must keep.
	ways []uint8
}

// worth returns what one case of a plan is worth.
func (g *goal) worth(t *air.Tree) float32 { return t.Typical - g.tenthWeight*max(g.tenth-t.Tenth, 0) }

// A find is a tuning with its worth.
type find struct {
	air.Tuning
	// faults counts the links and the ways out that it loses.
	faults int
	// sound says that it has no faults, and no figure under the least.
	sound                 bool
	worth, typical, tenth float32
}

func (f *find) beats(other *find) bool {
	switch {
	case other.Radios == nil:
		return true
	case f.sound != other.sound:
		return f.sound
	case f.faults != other.faults:
		return f.faults < other.faults
	}
	return f.worth > other.worth
}

// A walker anneals one tuning at a time.
type walker struct {
	*air.State
	goal
	random model.Random
	exits  *exits
	// movable lists the nodes that have a radio link.
	movable []int32
	// retuned counts the radios that are off their present channels.
	retuned int
	now     find // without its tuning
	best    find
	moves   int64
	move
}

func newWalker(job *Job, g goal) *walker {
	m := job.Mesh
	w := &walker{State: air.NewState(m), goal: g, move: newMove(m)}
	if g.ways != nil {
		w.exits = newExits(m)
	}
	for n := range int32(len(m.Nodes)) {
		if (job.free == 0 || int(n) < job.free) && slices.ContainsFunc(m.Nodes[n].Edges, func(e air.Edge) bool { return !m.Links[e.Link].Cable }) {
			w.movable = append(w.movable, n)
		}
	}
	return w
}

// start puts the walker on a tuning, which becomes its best.
func (w *walker) start(t air.Tuning) {
	w.Load(t)
	w.retuned = 0
	for r, c := range w.Channels {
		w.retuned += w.away(int32(r), c)
	}
	w.best = find{}
	w.note(w.faults())
}

// away is 1 if a channel is not the one that a radio is known to be on.
func (w *walker) away(r int32, c air.Channel) int {
	if present := w.Radios[r].Present; present != air.None && present != c {
		return 1
	}
	return 0
}

func (w *walker) faults() int {
	if w.exits == nil {
		return w.Lost
	}
	return w.Lost + w.exits.short(w.State, w.ways)
}

// note takes stock of a committed state.
func (w *walker) note(faults int) {
	now := &w.now
	now.faults, now.worth = faults, 0
	for _, t := range w.Trees {
		now.worth += w.worth(t)
	}
	now.worth = now.worth/float32(len(w.Trees)) - w.price*float32(w.retuned)
	figures := w.Figures()
	now.typical, now.tenth = figures.Typical, figures.Tenth
	now.sound = faults == 0 && now.typical >= w.leastTypical && now.tenth >= w.leastTenth
	if now.beats(&w.best) {
		memory := w.best.Tuning
		w.best = *now
		w.best.Tuning = w.Save(memory)
	}
}

// judge keeps the move that was just made if it loses no more than an allowance, and otherwise takes
// it back. Each fault costs a fine.
func (w *walker) judge(allowance, fine float32) bool {
	w.moves++
	retuned := w.retuned + w.move.retuned
	faults := w.faults()
	allowance -= fine*float32(faults-w.now.faults) + w.price*float32(w.move.retuned)
	kept, won := allowance > -mostGain, float32(0)
	for c := 0; kept && c < len(w.Trees); c++ {
		before := w.worth(w.Trees[c])
		w.Predict(c)
		won += w.worth(w.Trees[c]) - before
		done, all := float32(c+1), float32(len(w.Trees))
		kept = won/done+allowance+caseSpread*(all-done)/(all*done) >= 0
	}
	if w.end(); !kept {
		w.Undo()
		return false
	}
	w.Commit()
	w.retuned = retuned
	w.note(faults)
	return true
}

// A stint is the part of a budget that one anneal gets. Either limit may be 0 for none.
type stint struct {
	moves int64
	time  time.Duration
}

// anneal cools from a heat, which is 1 for a walk that is to forget where it began. On the way the
// fine for a fault rises, so that the walk can cross plans that lose links, and ends on one that does not.
func (w *walker) anneal(ctx context.Context, s stint, heat float32) {
	const stride = 32
	var began time.Time
	if s.time > 0 {
		began = time.Now()
	}
	// In a small mesh each router counts for more.
	scale := float32(math.Sqrt(50 / float64(min(len(w.movable), 200))))
	for done := int64(0); ctx.Err() == nil; done += stride {
		var progress float32
		if s.moves > 0 {
			progress = float32(done) / float32(s.moves)
		}
		if s.time > 0 {
			progress = max(progress, float32(time.Since(began))/float32(s.time))
		}
		if progress >= 1 {
			return
		}
		progress = 1 - heat*(1-progress)
		temperature, fine := scale*between(hottest, coldest, progress), scale*between(firstFine, lastFine, progress)
		for range stride {
			w.propose()
			w.judge(-temperature*float32(math.Log(float64(w.random.Next()>>40+1)/(1<<24))), fine)
		}
	}
}

// between goes from one number to another in equal ratios.
func between(from, to, progress float32) float32 {
	return from * float32(math.Pow(float64(to/from), float64(progress)))
}
