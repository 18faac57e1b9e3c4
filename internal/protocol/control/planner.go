package control

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// patience is how many rollouts in a row may fail before the controller stops moving radios.
// Each later change of the topology gives it one more try.
const patience = 4

type jobKind int

const (
	// routine follows a change in the mesh.
	routine jobKind = iota
	// replan and rollback are asked for by the operator.
	replan
	rollback
)

// planner decides when to plan, and whether a plan is worth rolling out.
type planner struct {
	// cause, if not empty, is the first change that no plan has dealt with yet.
	cause   string
	changes int
	// first and last are when those changes began and ended.
	first, last time.Duration
	// generation counts all changes, so that a proposal can tell that it is out of date.
	generation int
	// calm is the earliest time for the next routine plan.
	calm time.Duration
	// revisit, if not 0, is when to try again for the links that are not in the running plan.
	revisit  time.Duration
	failures int
	// held forbids plans that only lower the interference. A rollback sets it.
	held bool
	// linkless says that the last job found nothing to plan, which only a change can mend.
	linkless bool

	job      *Job
	progress *api.Search
	proposal *proposal
	requests int
	decision api.Decision
	// trouble is why the last job found no better plan.
	trouble string
}

// A proposal is a plan that is ready to be rolled out.
type proposal struct {
	record     api.Rollout
	parts      map[string]*wire.Part
	links      []mesh.Link
	kind       jobKind
	generation int
}

// changed notes that the mesh is no longer the one that the last plan was made for.
func (c *Controller) changed(cause string) {
	p := &c.planner
	c.again(cause)
	p.changes++
	p.generation++
	p.last, p.failures, p.linkless = c.clock.Now, min(p.failures, patience-1), false
}

// again asks for another plan.
func (c *Controller) again(cause string) {
	if p := &c.planner; p.cause == "" {
		p.cause, p.changes, p.first, p.last = cause, 0, c.clock.Now, c.clock.Now
	}
}

// astray reports whether a router is off the running plan, and something can be done about it.
func (c *Controller) astray(n *node) bool {
	return n.presence == present && !c.planner.linkless && c.clock.Now >= n.penalty.excused && !c.onPlan(n)
}

func (c *Controller) onPlan(n *node) bool { return n.part.ID() == c.running && n.tunedTo(n.part) }

// quiet reports whether nothing is under way that a rollout could collide with.
func (c *Controller) quiet() bool {
	return c.rollout == nil && c.planner.job == nil && !c.peers.busy &&
		!slices.ContainsFunc(c.roster.all, func(n *node) bool {
			// A router that fell silent on trial may be about to roll back.
			trying := n.report.Pending == c.verdict.tried && c.clock.Now < c.verdict.over
			return n.report.Phase != wire.Running && (n.presence == present || trying)
		})
}

func (c *Controller) considerPlanning() {
	p, timings := &c.planner, &c.cfg.Timings
	if !c.peers.leading || !c.quiet() || c.clock.Now < p.calm {
		return
	}
	if p.proposal != nil && p.proposal.generation != p.generation {
		p.proposal = nil
	}
	at := slices.IndexFunc(c.roster.all, c.astray)
	if at >= 0 && (p.proposal == nil || !c.settings.Manual) {
		c.again(c.roster.all[at].label() + " is off the plan")
	}
	if p.revisit != 0 && c.clock.Now >= p.revisit {
		p.revisit = 0
		c.again("a link is not in the plan")
	}
	// A mesh that never settles still gets a plan.
	if p.cause == "" || c.clock.Now < min(p.last+timings.Settle, p.first+4*timings.Settle) {
		return
	}
	cause := p.cause
	if p.changes > 1 {
		cause = fmt.Sprintf("%s, and %d more changes", cause, p.changes-1)
	}
	c.startJob(&Job{kind: routine, cause: cause, snapshot: c.snapshot(true), stay: p.failures >= patience})
}

func (c *Controller) startJob(job *Job) {
	p := &c.planner
	job.rules, job.search, job.generation = c.settings.Rules, c.settings.Search, p.generation
	if job.search.Seed == 0 {
		job.search.Seed = c.cfg.Rand.Uint64()
	}
	if job.kind != routine {
		p.requests++
		job.request = p.requests
	}
	if !job.dryRun {
		p.cause = ""
		for _, n := range c.roster.all {
			n.missed = n.presence == held
		}
	}
	p.job, p.proposal, p.progress = job, nil, &api.Search{}
	t := &job.snapshot.topology
	c.cfg.Log.Info("planning", "cause", job.cause, "routers", len(t.Nodes), "links", len(t.Links))
	c.out.Solve(job)
}

// Progress tells the Controller how the running job is doing.
func (c *Controller) Progress(p solver.Progress) {
	if c.planner.job != nil {
		c.planner.progress = &api.Search{Seconds: p.Elapsed.Seconds(), Conflicts: p.Conflicts}
	}
}

// Solved ends a [Effects.Solve].
func (c *Controller) Solved(now time.Duration, out *Outcome) {
	c.clock.Now = now
	p, job := &c.planner, out.job
	p.job, p.progress, p.trouble = nil, nil, ""
	p.decision = api.Decision{Request: max(p.decision.Request, job.request)}
	c.clock.After(0)
	if out.err != nil {
		p.trouble = out.err.Error()
		c.cfg.Log.Warn("cannot plan", "reason", out.err)
	}
	chosen, summary := c.choose(out)
	p.decision.Summary = summary
	if chosen == nil {
		p.decision.Failed = out.err != nil || job.kind == rollback
		c.cfg.Log.Info("no rollout", "reason", summary)
		if out.kept == nil {
			p.calm = now + c.cfg.Timings.Search
		}
		return
	}
	c.number++
	p.proposal = c.propose(job, chosen.plan, out.kept.plan.Conflicts)
	p.decision.Plan = c.number
	c.cfg.Log.Info("planned", "plan", c.number, "conflicts", chosen.plan.Conflicts,
		"before", out.kept.plan.Conflicts, "retunes", len(p.proposal.record.Moves))
	if job.dryRun || c.settings.Manual && job.kind != rollback {
		c.cfg.Log.Info("the plan waits for `meshtune apply`", "plan", c.number)
		return
	}
	if err := c.startRollout(); err != nil {
		p.proposal, p.decision.Plan, p.decision.Summary, p.decision.Failed = nil, 0, err.Error(), true
		c.again(job.cause)
	}
}

// choose picks the plan to roll out, or none, and says why.
func (c *Controller) choose(out *Outcome) (*choice, string) {
	job, kept, best := out.job, out.kept, out.best
	if kept == nil {
		return nil, "cannot plan: " + out.err.Error()
	}
	if job.kind == rollback {
		return c.chooseOld(out)
	}
	c.score = scoreOf(kept.plan)
	if best != nil && !out.broken {
		c.score.LowerBound, kept.plan.LowerBound = best.plan.LowerBound, best.plan.LowerBound
	}
	gain := out.gain()
	held := c.planner.held && job.kind != replan
	enough := gain > 0 && !held && (job.kind == replan || gain >= c.settings.MinGain)
	switch {
	case out.lacking || out.broken && (!held || job.snapshot.inviting):
		return best, "the present channels do not serve every link within the rules"
	case enough:
		return best, fmt.Sprintf("%.1f%% less interference", 100*gain)
	case len(kept.plan.Links) > 0 && (slices.ContainsFunc(c.roster.all, c.astray) || c.unplanned(kept.plan)):
		return kept, "no radio needs to move, but routers or links are not in the running plan"
	case out.err != nil:
		return nil, "cannot plan: " + out.err.Error()
	case len(kept.plan.Links) == 0:
		c.planner.linkless = true
		return nil, "there is no link to plan"
	case gain > 0:
		return nil, fmt.Sprintf("%.1f%% less interference is not worth the retunes", 100*gain)
	}
	return nil, "no better plan was found"
}

// chooseOld is choose for a rollback.
func (c *Controller) chooseOld(out *Outcome) (*choice, string) {
	if out.best == nil {
		return nil, "cannot plan: " + out.err.Error()
	}
	if l := c.droppedLink(out.best.plan); l != nil {
		return nil, fmt.Sprintf("the old channels would break the link between %s and %s", l.a.label(), l.b.label())
	}
	return out.best, "back to the channels before the last plan"
}

// unplanned reports whether a plan has a trusted link that the running plan lacks. One at a
// router that is excused has to wait. So has one that is down: it may return before it loses its
// trust, and that would count as no change.
func (c *Controller) unplanned(plan *mesh.Plan) bool {
	c.planner.revisit = 0
	for _, planned := range plan.Links {
		if l := c.links[planned.Ends()]; l != nil && l.trusted && l.planned() == 0 {
			due := max(l.a.penalty.excused, l.b.penalty.excused)
			if !l.isUp() {
				due = max(due, c.clock.Now+c.cfg.Timings.Search)
			}
			if c.clock.Now >= due {
				return true
			}
			c.planner.revisit = min(cmp.Or(c.planner.revisit, due), due)
		}
	}
	return false
}

// droppedLink returns a working link that a plan lacks.
func (c *Controller) droppedLink(plan *mesh.Plan) *link {
	planned := map[[2]string]bool{}
	for _, l := range plan.Links {
		planned[l.Ends()] = true
	}
	for _, l := range c.sortedLinks() {
		if l.isUp() && !planned[ends(l.a.id, l.b.id)] {
			return l
		}
	}
	return nil
}

func (c *Controller) propose(job *Job, plan *mesh.Plan, before int) *proposal {
	p := &proposal{
		parts: job.snapshot.parts(plan), links: plan.Links, kind: job.kind, generation: job.generation,
		record: api.Rollout{Number: c.number, Cause: job.cause, Result: api.ResultProposed,
			Score: scoreOf(plan), ConflictsBefore: before, Moves: []api.Move{}},
	}
	if job.kind == rollback {
		// A rollback pins every radio, and its bound holds only under those pins.
		p.record.ConflictsBefore, p.record.LowerBound = c.score.Conflicts, c.score.LowerBound
	}
	for _, n := range c.roster.all {
		if n.presence != present {
			continue
		}
		if p.parts[n.id] == nil && !slices.ContainsFunc(n.report.Radios, wire.Radio.Usable) {
			p.parts[n.id] = &wire.Part{Node: n.id}
		}
		for _, r := range n.report.Radios {
			if to := p.parts[n.id].RadioChannel(r.ID); cmp.Or(to, r.Channel) != r.Channel {
				p.record.Moves = append(p.record.Moves, api.Move{Node: n.id, Radio: r.ID, Interface: r.Interface, From: r.Channel, To: to})
			}
		}
	}
	return p
}

func scoreOf(plan *mesh.Plan) api.Score {
	return api.Score{Conflicts: plan.Conflicts, SingleChannelConflicts: plan.SingleChannelConflicts,
		HomeChannelConflicts: plan.HomeChannelConflicts, LowerBound: plan.LowerBound}
}
