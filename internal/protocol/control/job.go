package control

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

type jobKind int

const (
	// routine follows a change in the mesh.
	routine jobKind = iota
	// replan and rollback are asked for by the operator.
	replan
	rollback
)

// A Job is the slow part of planning. It shares nothing with the Controller, and may run on
// any goroutine.
type Job struct {
	snapshot *snapshot
	rules    solver.Rules
	search   solver.Search

	// What the Controller needs to make sense of the outcome.
	kind  jobKind
	cause string
	// request numbers the operator's, and is 0 for a routine job.
	request int
	dryRun  bool
	// undo lists the moves that a rollback takes back.
	undo []api.Move
	// generation and reloads are the planner's when the job began.
	generation, reloads int
	// reason is the planner's cause that the job took over, and displaced the proposal that waited
	// when it began without doing so. Both are given back if nothing comes of the job.
	reason    string
	displaced *proposal
}

// answersReasons reports whether the job deals with the reasons to plan. A dry run and a rollback leave them open.
func (j *Job) answersReasons() bool { return !j.dryRun && j.kind != rollback }

// An Outcome has the two choices that a Job finds.
type Outcome struct {
	job *Job
	// kept is the best that the radios can do where they are. It lacks the links whose ends
	// share no channel.
	kept *choice
	// best is free to move radios. It is nil if the job found no plan.
	best *choice
	// lacking says that kept lacks a link or a radio that best has, and broken that it does so
	// or breaks a rule.
	lacking, broken bool
	// reunites says that best joins routers which kept leaves apart.
	reunites bool
	err      error
}

// gain returns the share of the interference that moving radios would remove.
func (o *Outcome) gain() float64 {
	if o.best == nil || o.kept.cost == 0 {
		return 0
	}
	return 1 - o.best.cost/o.kept.cost
}

// whyNot says why an outcome is not worth a rollout.
func (o *Outcome) whyNot() string {
	switch gain := o.gain(); {
	case o.err != nil:
		return "cannot plan: " + o.err.Error()
	case len(o.kept.plan.Links) == 0:
		return "there is no link to plan"
	case gain > 0:
		return fmt.Sprintf("%.1f%% less interference is not worth the retunes", 100*gain)
	}
	return "no better plan was found"
}

type choice struct {
	plan *mesh.Plan
	cost float64
}

// Run does the job. It calls progress, which may be nil, as the search improves.
func (j *Job) Run(ctx context.Context, progress func(solver.Progress)) *Outcome {
	out := &Outcome{job: j}
	topology := &j.snapshot.topology
	if out.kept, out.err = j.keep(ctx, topology); out.err != nil {
		return out
	}
	search := j.search
	search.Replan, search.Progress = true, progress
	problem, result, err := solveMost(ctx, *topology, j.rules, search)
	if err != nil {
		out.err = err
		return out
	}
	out.best = &choice{result.Plan, result.Cost}
	if len(j.snapshot.keptLinks) > 0 {
		j.snapshot.keepLinks(result.Plan.Links)
		verdict := problem.Check(result.Plan)
		out.best.cost, result.Plan.Conflicts = verdict.Cost, verdict.Conflicts
	}
	apart := islandsOf(out.kept.plan.Links)
	out.reunites = slices.ContainsFunc(result.Plan.Links, func(l mesh.Link) bool { return apart.of(l.Source) != apart.of(l.Target) })
	out.lacking = len(result.Plan.Links) > len(out.kept.plan.Links) || onAir(result.Plan) > onAir(out.kept.plan)
	out.broken = out.lacking || len(problem.Check(out.kept.plan).Violations) > 0
	if !out.broken {
		out.kept.plan.LowerBound = result.Plan.LowerBound
	}
	return out
}

// onAir counts the radios that a plan has a channel for.
func onAir(plan *mesh.Plan) (count int) {
	for _, n := range plan.Nodes {
		for _, c := range n.Radios {
			if c != 0 {
				count++
			}
		}
	}
	return count
}

// keep plans with every radio pinned where it is, which always succeeds.
func (j *Job) keep(ctx context.Context, t *mesh.Topology) (*choice, error) {
	pinned := mesh.Topology{Nodes: slices.Clone(t.Nodes), Links: sharing(t, nil), Signals: t.Signals}
	for i, n := range pinned.Nodes {
		radios := make([]mesh.Radio, 0, len(n.Radios))
		for _, r := range n.Radios {
			if r.Channel != 0 {
				radios = append(radios, mesh.Radio{Channel: r.Channel, Pinned: true})
			}
		}
		pinned.Nodes[i].Radios = radios
	}
	rules := j.rules
	rules.Spacing = 0
	problem, err := solver.NewProblem(&pinned, rules)
	if err != nil {
		return nil, err
	}
	kept := &choice{plan: &mesh.Plan{Links: pinned.Links}}
	if slices.ContainsFunc(pinned.Links, func(l mesh.Link) bool { return l.Channel == 0 }) {
		search := solver.Search{Iterations: int64(100 * (len(pinned.Links) + 1)), Threads: 1, Seed: j.search.Seed, Replan: true}
		result, err := problem.Solve(ctx, search)
		if err != nil {
			return nil, err
		}
		kept.plan.Links = result.Plan.Links
	}
	j.snapshot.keepLinks(kept.plan.Links)
	verdict := problem.Check(kept.plan)
	kept.cost = verdict.Cost
	kept.plan.Conflicts = verdict.Conflicts
	kept.plan.SingleChannelConflicts, kept.plan.HomeChannelConflicts = verdict.SingleChannelConflicts, verdict.HomeChannelConflicts
	used := map[string][]mesh.Channel{}
	for _, l := range kept.plan.Links {
		used[l.Source], used[l.Target] = append(used[l.Source], l.Channel), append(used[l.Target], l.Channel)
	}
	for _, n := range t.Nodes {
		slices.Sort(used[n.ID])
		tuning := mesh.Tuning{ID: n.ID, Channels: slices.Compact(used[n.ID])}
		for _, r := range n.Radios {
			tuning.Radios = append(tuning.Radios, r.Channel)
		}
		kept.plan.Nodes = append(kept.plan.Nodes, tuning)
	}
	return kept, nil
}

// solveMost plans all links if it can. Otherwise it leaves out links whose ends share no
// channel now: first those at the nodes that are in the way, in the end all.
func solveMost(ctx context.Context, t mesh.Topology, rules solver.Rules, search solver.Search) (*solver.Problem, *solver.Result, error) {
	const attempts = 4
	for attempt := 1; ; attempt++ {
		problem, err := solver.NewProblem(&t, rules)
		if err != nil {
			return nil, nil, err
		}
		result, err := problem.Solve(ctx, search)
		var infeasible *solver.InfeasibleError
		if !errors.As(err, &infeasible) {
			return problem, result, err
		}
		fewer := sharing(&t, func(l mesh.Link) bool {
			return attempt < attempts && !slices.Contains(infeasible.Nodes, l.Source) && !slices.Contains(infeasible.Nodes, l.Target)
		})
		if len(fewer) == len(t.Links) {
			if fewer = sharing(&t, nil); len(fewer) == len(t.Links) {
				return nil, nil, err
			}
		}
		t.Links = fewer
	}
}

// sharing returns the links whose ends are on a common channel, and those that spare accepts.
func sharing(t *mesh.Topology, spare func(mesh.Link) bool) []mesh.Link {
	index := t.Index()
	isOn := func(id string, c mesh.Channel) bool {
		return c != 0 && slices.ContainsFunc(t.Nodes[index[id]].Radios, func(r mesh.Radio) bool { return r.Channel == c })
	}
	var links []mesh.Link
	for _, l := range t.Links {
		if !isOn(l.Source, l.Channel) || !isOn(l.Target, l.Channel) {
			l.Channel = 0
		}
		shares := slices.ContainsFunc(t.Nodes[index[l.Source]].Radios, func(r mesh.Radio) bool { return isOn(l.Target, r.Channel) })
		if shares || spare != nil && spare(l) {
			links = append(links, l)
		}
	}
	return links
}
