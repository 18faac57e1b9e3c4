package control

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// A proposal is a plan that is ready to be rolled out.
type proposal struct {
	record api.Rollout
	// parts has each router's, by ID.
	parts map[string]*wire.Part
	links []mesh.Link
	undo  Undo
	// kind and generation are those of its job.
	kind       jobKind
	generation int
}

// Progress tells the Controller how the running job is doing.
func (c *Controller) Progress(p solver.Progress) {
	c.planner.progress = api.Search{Seconds: p.Elapsed.Seconds(), Conflicts: p.Conflicts}
}

// Solved ends a [Effects.Solve], and with it the state planning.
func (c *Controller) Solved(now time.Duration, out *Outcome) {
	c.clock.Now = now
	job := out.job
	if job != c.job {
		return // the controller has stood by since
	}
	c.clock.WakeIn(0)
	if c.outdated(job) {
		c.log.Info("dropping a plan that is out of date", "cause", c.planner.cause)
		c.count(attempt{action: planInTime}, "")
		if job.kind == routine {
			c.becomeSettling()
		} else {
			c.becomePlanning(new(*job))
		}
		return
	}
	c.failures.Clear(attempt{action: planInTime})
	c.noteOutcome(out)
	chosen, summary := c.choose(out)
	if chosen == nil {
		c.log.Info("no rollout", "reason", summary)
		c.decide(job, api.Decision{Summary: summary, Failed: out.err != nil || job.kind == rollback})
		c.endWithoutPlan(out)
		return
	}
	c.number++
	p := c.newProposal(job, chosen.plan, out.kept.plan.Conflicts)
	c.decide(job, api.Decision{Plan: c.number, Summary: summary})
	c.log.Info("planned", "plan", c.number, "conflicts", chosen.plan.Conflicts, "before", out.kept.plan.Conflicts, "retunes", len(p.record.Moves))
	if job.dryRun || c.settings.Manual && job.kind != rollback {
		c.becomeProposed(p)
	} else if err := c.stageIfSafe(p); err != nil {
		c.decide(job, api.Decision{Summary: err.Error(), Failed: true})
		if job.reason != "" {
			c.requestPlan(job.reason)
		}
		c.endWithoutPlan(out)
	} else if job.displaced != nil && c.settings.Manual {
		c.requestPlan(job.displaced.record.Cause) // the rollout makes it out of date
	}
}

// endWithoutPlan leaves the state planning when nothing comes of a job.
func (c *Controller) endWithoutPlan(out *Outcome) {
	if out.kept != nil && out.job.answersReasons() {
		c.planner.noLinks, c.planner.linkDue = out.err == nil && len(out.kept.plan.Links) == 0, c.unplannedLinkDue(out.kept.plan)
	}
	if p := out.job.displaced; p != nil {
		c.becomeProposed(p)
	} else {
		c.becomeSettling()
	}
}

// outdated reports whether a job was made for other settings, or for another mesh than this one.
// If the mesh keeps changing the plan has to do, and the stage and the trial guard it like any other.
func (c *Controller) outdated(job *Job) bool {
	return job.reloads != c.planner.reloads ||
		job.generation != c.planner.generation && c.failed(attempt{action: planInTime}).Count < maxOutdatedPlans
}

// decide tells the operator what came of a job.
func (c *Controller) decide(job *Job, d api.Decision) {
	d.Request = max(c.planner.decision.Request, job.request)
	c.planner.decision = d
}

// noteOutcome keeps what a job says of the mesh as it is, whether or not a rollout follows.
func (c *Controller) noteOutcome(out *Outcome) {
	c.planner.solverError = ""
	if out.err != nil {
		c.planner.solverError = out.err.Error()
		c.log.Warn("cannot plan", "reason", out.err)
	}
	if out.kept == nil {
		c.fail(attempt{action: solve}, c.timings.SolveBackoff())
	} else if out.job.kind != rollback {
		c.score = scoreOf(out.kept.plan)
	}
}

// stageIfSafe starts to roll a plan out, or says why not.
func (c *Controller) stageIfSafe(p *proposal) error {
	if c.outranked() || c.rolloutElsewhere() {
		return errors.New("another rollout is under way")
	}
	if p.record.Number <= c.running.Number {
		return errors.New("another controller has confirmed a newer plan")
	}
	if err := c.enforceHolds(p); err != nil {
		return err
	}
	c.becomeStaging(p)
	return nil
}

// choose picks the plan to roll out, or none, and says why.
func (c *Controller) choose(out *Outcome) (*choice, string) {
	job, kept, best := out.job, out.kept, out.best
	if kept == nil || job.kind == rollback && best == nil {
		return nil, "cannot plan: " + out.err.Error()
	}
	if job.kind == rollback {
		return c.chooseRollback(best)
	}
	switch gain := out.gain(); {
	case c.mustMove(out):
		return best, "the present channels do not serve every link within the rules"
	case gain > 0 && (job.kind == replan || gain >= c.settings.MinGain && !c.gaveUp() && !c.rollbacks.Holds()):
		return best, fmt.Sprintf("%.1f%% less interference", 100*gain)
	case len(kept.plan.Links) > 0 && (c.offPlan() != nil || c.clock.Now >= c.unplannedLinkDue(kept.plan)):
		return kept, "no radio needs to move, but routers or links are not in the running plan"
	}
	return nil, c.whyNot(out)
}

// whyNot says why choose picks no plan.
func (c *Controller) whyNot(out *Outcome) string {
	switch gain := out.gain(); {
	case c.gaveUp() && (out.broken || gain > 0):
		return "too many rollouts have failed to try another"
	case c.rollbacks.Holds() && (out.broken || gain > 0 && gain >= c.settings.MinGain):
		return "no radio moves for a better plan until `meshtune replan`"
	}
	return out.whyNot()
}

// mustMove reports whether radios should move whatever that gains.
func (c *Controller) mustMove(out *Outcome) bool {
	switch {
	case out.job.kind == replan:
		return out.broken
	case c.gaveUp():
		return out.reunites
	case c.rollbacks.Holds():
		return out.lacking || out.broken && out.job.snapshot.inviting
	}
	return out.broken
}

func (c *Controller) chooseRollback(old *choice) (*choice, string) {
	planned := linkSet(old.plan.Links)
	for _, l := range c.links.all {
		if l.isUp() && !planned[l.ends()] {
			return nil, fmt.Sprintf("the old channels would break %v", l)
		}
	}
	return old, "back to the channels before the last plan"
}

// unplannedLinkDue returns when to roll out a plan for the trusted links that it has and the
// running plan lacks, or [wire.Never]. One at a router that has just failed a rollout has to wait. So
// has one that is down: it may return before it loses its trust, and that would count as no change.
func (c *Controller) unplannedLinkDue(plan *mesh.Plan) time.Duration {
	earliest := wire.Never
	for _, planned := range plan.Links {
		if l := c.links.byEnds[planned.Ends()]; l != nil && l.standing == trusted && l.planned() == 0 {
			due := max(c.failed(attempt{action: takePlan, node: l.a}).Until, c.failed(attempt{action: takePlan, node: l.b}).Until)
			if !l.isUp() {
				due = max(due, c.clock.Now+c.timings.ReplanLink())
			}
			earliest = min(earliest, due)
		}
	}
	return earliest
}

func (c *Controller) newProposal(job *Job, plan *mesh.Plan, conflictsBefore int) *proposal {
	p := &proposal{
		parts: job.snapshot.parts(plan), links: plan.Links, kind: job.kind, generation: job.generation, undo: Undo{Plan: c.number},
		record: api.Rollout{Number: c.number, Cause: job.cause, Result: api.ResultProposed,
			Score: scoreOf(plan), ConflictsBefore: conflictsBefore, Moves: []api.Move{}},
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
			m := api.Move{Node: n.id, Radio: r.ID, Interface: r.Interface, From: r.Channel, To: cmp.Or(p.parts[n.id].RadioChannel(r.ID), r.Channel)}
			if m.From != m.To {
				p.record.Moves = append(p.record.Moves, m)
			}
			// The channels of an older plan than the running one would not bring the router to its neighbours.
			if n.part.ID() == c.running {
				m.From = cmp.Or(n.part.RadioChannel(r.ID), m.From)
			}
			if m.From != m.To {
				p.undo.Moves = append(p.undo.Moves, m)
			}
		}
	}
	return p
}

func scoreOf(plan *mesh.Plan) api.Score {
	return api.Score{Conflicts: plan.Conflicts, SingleChannelConflicts: plan.SingleChannelConflicts,
		HomeChannelConflicts: plan.HomeChannelConflicts, LowerBound: plan.LowerBound}
}
