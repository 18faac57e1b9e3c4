package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"meshtune/internal/protocol/steps"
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
	// retreat takes back a plan that has slowed the mesh. Unlike a rollback it does not hold.
	retreat
)

func (k jobKind) undoes() bool { return k == rollback || k == retreat }

// A Job is the slow part of planning. It shares nothing with the Controller, and may run on
// any goroutine.
type Job struct {
	snapshot *snapshot
	// retries has the snapshots to go on with under directions; see directed.go.
	retries []*snapshot
	// plain, if not nil, is the mesh without the pins that only plans have, for the figure of fixed channels.
	plain  *snapshot
	rules  solver.Rules
	search solver.Search

	// What the Controller needs to make sense of the outcome.
	kind  jobKind
	cause string
	// request numbers the operator's, and is 0 for a routine job.
	request int
	dryRun  bool
	// undo lists the moves that a rollback takes back.
	undo []api.Move
	// undoes is their plan, unless the job restores, and so takes back all plans.
	undoes   uint64
	restores bool
	// generation, reloads and wishes are the planner's when the job began.
	generation, reloads, wishes int
	// reason is the planner's cause that the job took over, and displaced the proposal that waited
	// when it began without doing so. Both are given back if nothing comes of the job.
	reason    string
	displaced *proposal
}

// answersReasons reports whether the job deals with the reasons to plan. A dry run and a rollback leave them open.
func (j *Job) answersReasons() bool { return !j.dryRun && !j.kind.undoes() }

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
	// reunites says that best joins routers which kept leaves apart, and fetches that one of them is
	// missing and waits for that.
	reunites, fetches bool
	err               error
}

// mends reports whether best does what the mesh cannot do without.
func (o *Outcome) mends() bool {
	return o.fetches || o.broken && (o.job.snapshot.inviting || o.job.snapshot.misplaced > 0)
}

// gain returns the share of the interference that moving radios would remove, or of the typical rate that it would add.
func (o *Outcome) gain() float64 {
	if o.best == nil || o.kept.cost == 0 || math.IsInf(o.kept.cost+o.best.cost, 0) {
		return 0
	}
	if o.job.snapshot.forSpeed {
		return o.kept.cost/o.best.cost - 1
	}
	return 1 - o.best.cost/o.kept.cost
}

// gainText says that in words.
func (o *Outcome) gainText() string {
	if o.job.snapshot.forSpeed {
		return fmt.Sprintf("%.1f in place of %.1f Mbit/s for the typical router", 1/o.best.cost, 1/o.kept.cost)
	}
	return fmt.Sprintf("%.1f%% less interference", 100*o.gain())
}

// whyNot says why an outcome is not worth a rollout.
func (o *Outcome) whyNot() string {
	switch gain := o.gain(); {
	case o.err != nil:
		return "cannot plan: " + o.err.Error()
	case len(o.kept.plan.Links) == 0:
		return "there is no link to plan"
	case gain > 0:
		return o.gainText() + " is not worth the retunes"
	}
	return "no better plan was found"
}

type choice struct {
	plan    *mesh.Plan
	tunings tunings
	cost    float64
	// partial says that it is only on the way: some radios stay while others listen for radar.
	partial bool
	// lastResort says that it was not found within all limits, or for the objective.
	lastResort bool
	// sequence has its retunes in their order.
	sequence steps.Sequence
	// bottleneck and assumptions belong to a plan for throughput.
	bottleneck  *api.Bottleneck
	assumptions []string
}

// try does the job for its one snapshot.
func (j *Job) try(ctx context.Context, progress func(solver.Progress)) *Outcome {
	out := &Outcome{job: j}
	topology := &j.snapshot.topology
	if out.kept, out.err = j.keep(ctx, topology); out.err != nil {
		return out
	}
	search := j.search
	search.Replan, search.Progress = true, progress
	problem, best, err := j.solve(ctx, search, nil)
	if out.err = err; err != nil {
		return out
	}
	kept := out.kept.plan
	out.reunites = joinsMore(best.plan.Links, kept.Links)
	out.fetches = joinsMore(j.snapshot.fetches(best.plan.Links), kept.Links)
	// A plan for throughput has links if they make the mesh faster, and that is its gain.
	out.lacking = out.reunites || !j.snapshot.forSpeed && len(best.plan.Links) > len(kept.Links) || onAir(best.plan) > onAir(kept)
	out.broken = out.lacking || len(problem.Check(kept).Violations) > 0
	if !out.broken {
		kept.LowerBound = best.plan.LowerBound
	}
	if j.snapshot.forSpeed {
		// The radios that kept has pinned could not be on fixed channels.
		kept.Throughput.Fixed = best.plan.Throughput.Fixed
	}
	if out.best = best; !j.kind.undoes() && j.snapshot.cutsOff(kept.Links, best.tunings) {
		j.goPartWay(ctx, search, out)
	}
	j.snapshot.order(out.best)
	j.avoidCut(ctx, search, out)
	return out
}

// goPartWay replaces a best plan that would cut routers off while radios listen. Only if no partial one leads
// anywhere, and the mesh cannot stay as it is, do they have to bear that.
func (j *Job) goPartWay(ctx context.Context, search solver.Search, out *Outcome) {
	s, kept := j.snapshot, out.kept
	_, next, err := j.solve(ctx, search, s.keepers(kept.plan.Links, out.best.tunings))
	switch {
	case err == nil && !slices.EqualFunc(next.tunings, kept.tunings, slices.Equal) && joinsMore(next.plan.Links, kept.plan.Links) == out.reunites &&
		(s.misplaced == 0 || s.frees(next)):
		next.partial, out.best = true, next
		out.broken = out.reunites || s.misplaced > 0 || !s.forSpeed && len(next.plan.Links) > len(kept.plan.Links)
	case !out.reunites && s.misplaced == 0:
		out.best, out.broken, out.lacking = kept, false, false
	}
}

// frees reports whether a plan moves any radio off a channel that it may not have.
func (s *snapshot) frees(chosen *choice) bool {
	for i, n := range s.loose.Nodes {
		for j, r := range n.Radios {
			if misplaced(r) && chosen.plan.Nodes[i].Radios[j] != r.Channel {
				return true
			}
		}
	}
	return false
}

// solve plans with some radios pinned. It does without the limits that spare the mesh harm if they
// leave no plan, or leave routers apart. The search for throughput need not find a way to join them,
// so the last resort is the one for conflicts, which must keep every link, at few retunes.
func (j *Job) solve(ctx context.Context, search solver.Search, keepers []seat) (problem *solver.Problem, best *choice, err error) {
	s := j.snapshot
	type way struct {
		topology  mesh.Topology
		objective solver.Objective
		price     float64
	}
	ways := []way{{s.topology, j.rules.Objective, search.RetunePrice}, {s.loose, j.rules.Objective, search.RetunePrice}}
	if s.forSpeed {
		ways = []way{ways[0], {s.topology, solver.ObjectiveConflicts, dear}, ways[1], {s.loose, solver.ObjectiveConflicts, dear}}
	}
	for i, w := range ways {
		t, rules := cloneNodes(w.topology), j.rules
		for _, at := range keepers {
			pin(&t.Nodes[at.node].Radios[at.radio])
		}
		rules.Objective, search.RetunePrice = w.objective, w.price
		p, result, failure := s.solveMost(ctx, t, rules, search)
		if failure == nil && w.objective != j.rules.Objective {
			p, failure = solver.NewProblem(&t, j.rules)
		}
		if err = failure; err == nil && (best == nil || joinsMore(result.Plan.Links, best.plan.Links)) {
			problem, best = p, &choice{plan: result.Plan, cost: result.Cost, lastResort: i > 0}
		}
		if best != nil && !joinsMore(t.Links, best.plan.Links) {
			break
		}
	}
	if best == nil {
		return nil, nil, err
	}
	if len(s.keptLinks) > 0 || s.forSpeed && best.plan.Throughput == nil {
		s.keepLinks(best.plan.Links)
		verdict := problem.Check(best.plan)
		best.cost, best.plan.Conflicts, best.plan.Throughput = verdict.Cost, verdict.Conflicts, verdict.Throughput
	}
	s.rejoin(best.plan)
	best.tunings = s.tune(best.plan)
	best.rate(problem)
	return problem, best, nil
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
	pinned := mesh.Topology{Nodes: slices.Clone(t.Nodes), Links: j.snapshot.sharing(t, nil), Cables: t.Cables, Signals: t.Signals}
	for i, n := range pinned.Nodes {
		radios := make([]mesh.Radio, 0, len(n.Radios))
		for _, r := range n.Radios {
			if r.Channel != 0 {
				pin(&r)
				radios = append(radios, r)
			}
		}
		pinned.Nodes[i].Radios = radios
	}
	pinned.Limits = limitsOf(&pinned, t.Limits, true)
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
	kept.cost, kept.plan.Throughput = verdict.Cost, verdict.Throughput
	kept.rate(problem)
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
	kept.tunings = j.snapshot.tune(kept.plan)
	return kept, nil
}

// solveMost plans all links if it can. Otherwise it leaves out links whose ends share no
// channel now: first those at the nodes that are in the way, in the end all.
func (s *snapshot) solveMost(ctx context.Context, t mesh.Topology, rules solver.Rules, search solver.Search) (*solver.Problem, *solver.Result, error) {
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
		fewer := s.sharing(&t, func(l mesh.Link) bool {
			return attempt < attempts && !slices.Contains(infeasible.Nodes, l.Source) && !slices.Contains(infeasible.Nodes, l.Target)
		})
		if len(fewer) == len(t.Links) {
			if fewer = s.sharing(&t, nil); len(fewer) == len(t.Links) {
				return nil, nil, err
			}
		}
		t.Links = fewer
		t.Limits = limitsOf(&t, t.Limits, false)
	}
}

// limitsOf returns those of some limits that are for a topology's links. With possible set, it leaves
// out those that its radios could not meet.
func limitsOf(t *mesh.Topology, limits []mesh.Limit, possible bool) []mesh.Limit {
	if len(limits) == 0 {
		return nil
	}
	links, index := linkSet(t.Links), t.Index()
	return slices.DeleteFunc(slices.Clone(limits), func(l mesh.Limit) bool {
		both := func(c mesh.Channel) bool { return slices.Contains(l.Allowed, c) }
		return !links[ends(l.Source, l.Target)] || possible && !slices.ContainsFunc(common(t.Nodes[index[l.Source]].Radios, t.Nodes[index[l.Target]].Radios), both)
	})
}

// fetches returns those of some links that would fetch a missing router.
func (s *snapshot) fetches(links []mesh.Link) []mesh.Link {
	return slices.DeleteFunc(slices.Clone(links), func(l mesh.Link) bool { return !s.fetching[l.Ends()] })
}

// meet reports whether two radios of a topology peer. Only one for throughput has their primaries.
func meet(r, s mesh.Radio) bool {
	return r.Channel != 0 && cmp.Or(r.Primary, r.Channel) == cmp.Or(s.Primary, s.Channel)
}

// sharing returns the links whose ends are on a common channel, and those that spare accepts.
func (s *snapshot) sharing(t *mesh.Topology, spare func(mesh.Link) bool) []mesh.Link {
	index := t.Index()
	isOn := func(id string, c mesh.Channel) bool {
		return c != 0 && slices.ContainsFunc(t.Nodes[index[id]].Radios, func(r mesh.Radio) bool { return r.Channel == c || r.Primary != 0 && c.Overlaps(r.Primary) })
	}
	var links []mesh.Link
	for _, l := range t.Links {
		if !isOn(l.Source, l.Channel) || !isOn(l.Target, l.Channel) {
			l.Channel = 0
		}
		shares := slices.ContainsFunc(t.Nodes[index[l.Source]].Radios, func(r mesh.Radio) bool {
			return slices.ContainsFunc(t.Nodes[index[l.Target]].Radios, func(other mesh.Radio) bool { return meet(r, other) })
		})
		if shares && !s.fetching[l.Ends()] || spare != nil && spare(l) {
			links = append(links, l)
		}
	}
	return links
}
