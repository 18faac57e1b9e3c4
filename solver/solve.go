package solver

import (
	"context"
	"math"
	"slices"
	"time"

	"meshtune/mesh"
	"meshtune/solver/internal/anneal"
	"meshtune/solver/internal/model"
	"meshtune/solver/internal/paper"
)

// A Result is a plan with the story of its search.
type Result struct {
	// Plan has the topology's links and nodes, in the topology's order. A plan for throughput lists the
	// links that it gives up apart.
	Plan *mesh.Plan
	// Retunes counts the radios that the plan takes off a known channel.
	Retunes int
	// Cost is the plan's weighted interference, as in [Verdict], without the price of retunes.
	// For throughput it is the seconds that the typical router needs for one Mbit.
	Cost float64
	// Iterations counts the moves tried, on all threads together.
	Iterations int64
	Elapsed    time.Duration
}

// Solve searches for the best plan until its budget is spent, the plan meets the lower bound, or
// ctx ends. In each case it returns the best valid plan so far. If no plan is within the limits,
// the error is an [*InfeasibleError].
//
// A replan of a mesh whose present state is valid never costs more than that state. A plan for
// throughput is never slower than that state, nor a fresh one than fixed channels, where those are valid.
// Only if it is one of those two can it have a link between radios of different widths, on the narrower channel.
func (p *Problem) Solve(ctx context.Context, search Search) (*Result, error) {
	start := time.Now()
	search, err := search.complete()
	if err != nil {
		return nil, err
	}
	if p.infeasible != nil {
		return nil, &InfeasibleError{slices.Clone(p.infeasible.Nodes), p.infeasible.Constraint}
	}
	if p.site != nil {
		return p.solveThroughput(ctx, search, start)
	}
	job := &model.Job{Instance: p.instance, Islands: p.islands, Fallback: p.feasible, Seed: search.Seed}
	job.Budget.Moves = search.Iterations
	if search.Time > 0 {
		job.Budget.Deadline = start.Add(search.Time)
	}
	if search.Replan {
		job.Running = p.running()
	}
	progress := &reporter{problem: p, start: start, report: search.Progress, fewest: math.MaxInt}
	if search.Progress != nil {
		job.Improved = progress.improved
	}

	plan, iterations := p.run(ctx, job, search)
	progress.catchUp()
	result := p.result(plan)
	if !search.Replan {
		p.partIdle(result.Plan)
	}
	if search.Replan && !slices.Contains(job.Running, model.None) {
		// The search rounds weights and only estimates retunes, so this is decided exactly here.
		stay := p.result(job.Running)
		saved := stay.Cost - result.Cost - search.RetunePrice*float64(result.Retunes-stay.Retunes)
		if result.Cost > stay.Cost || saved < 0 || saved == 0 && stay.Retunes <= result.Retunes {
			result = stay
		}
	}
	result.Iterations, result.Elapsed = iterations, time.Since(start)
	if search.Progress != nil && result.Plan.Conflicts != progress.fewest {
		search.Progress(Progress{Elapsed: result.Elapsed, Conflicts: result.Plan.Conflicts})
	}
	return result, nil
}

func (p *Problem) run(ctx context.Context, job *model.Job, search Search) (model.Plan, int64) {
	switch {
	case len(p.links) == 0:
		return nil, 0
	case search.Algorithm == Novelty:
		return paper.Novelty(ctx, job)
	case search.Algorithm == Tabu:
		return paper.Tabu(ctx, job)
	}
	var price int64
	if search.RetunePrice > 0 {
		price = int64(math.Ceil(min(search.RetunePrice*p.scale, maxForeign)))
	}
	return anneal.Search(ctx, job, search.Threads, price)
}

// running returns as much of the mesh's present state as is within the limits. A link whose
// channel is unknown, or is on no radio, takes the quietest that its ends share, if any.
func (p *Problem) running() model.Plan {
	t := model.NewTally(p.instance)
	place := func(l int32, among model.Set) {
		ends := t.Links[l].Ends
		among = among.And(t.Options(l)).And(t.Nodes[ends[0]].Present).And(t.Nodes[ends[1]].Present)
		if t.Plan[l] == model.None && !among.Empty() {
			c, _ := t.Cheapest(l, among)
			t.Set(l, c)
		}
	}
	for l := range t.Plan {
		place(int32(l), p.spectrum.set(p.link(l).Channel))
	}
	for l := range t.Plan {
		place(int32(l), t.Links[l].Domain)
	}
	return t.Plan
}

// result turns a search's plan into the mesh's own terms.
func (p *Problem) result(found model.Plan) *Result {
	channels := p.channelsOf(found)
	plan := &mesh.Plan{
		Links:                  append([]mesh.Link{}, p.links...),
		Nodes:                  make([]mesh.Tuning, len(p.nodes)),
		SingleChannelConflicts: p.graph.Pairs,
		HomeChannelConflicts:   p.homeConflicts,
		LowerBound:             p.lowerBound,
	}
	for i := range plan.Links {
		plan.Links[i].Channel = channels[p.place[i]]
	}
	result := &Result{Plan: plan}
	plan.Conflicts, result.Cost = p.recount(channels)
	for i, n := range p.nodes {
		needed := p.needed(i, channels)
		plan.Nodes[i] = mesh.Tuning{ID: n.ID, Channels: needed, Radios: p.tune(p.seated(i, channels), needed)}
		for r, c := range plan.Nodes[i].Radios {
			if was := n.Radios[r].Channel; was != 0 && was != c {
				result.Retunes++
			}
		}
	}
	return result
}

// A reporter tells the caller of a search about its progress.
type reporter struct {
	problem *Problem
	start   time.Time
	report  func(Progress)
	fewest  int
	resume  time.Time
	// waiting is the last plan that came before resume.
	waiting      model.Plan
	waitingSince time.Time
}

// improved takes a better plan. Recounting may have a twentieth of the time, so one that comes too soon waits.
func (r *reporter) improved(plan model.Plan) {
	now := time.Now()
	if now.Before(r.resume) {
		r.waiting, r.waitingSince = append(r.waiting[:0], plan...), now
		return
	}
	r.catchUp()
	r.tell(plan, now)
	r.resume = now.Add(20 * time.Since(now))
}

// catchUp tells of the plan that waits, with the time at which it was found.
func (r *reporter) catchUp() {
	if len(r.waiting) > 0 {
		r.tell(r.waiting, r.waitingSince)
		r.waiting = r.waiting[:0]
	}
}

func (r *reporter) tell(plan model.Plan, found time.Time) {
	if conflicts, _ := r.problem.recount(r.problem.channelsOf(plan)); conflicts < r.fewest {
		r.fewest = conflicts
		r.report(Progress{Elapsed: found.Sub(r.start), Conflicts: conflicts})
	}
}
