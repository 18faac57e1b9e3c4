package control

import (
	"cmp"
	"errors"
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
	// check is how long its radios listen for radar, and partial says that another plan should follow.
	check   time.Duration
	partial bool
	// steps is 0 if all its radios move at once. avoidsCuts says that Settings.Window holds for it.
	steps      int
	avoidsCuts bool
	// rationed says that it comes from the day's ration, unless a router that needsPlan takes part.
	rationed bool
	// forGain says that the mesh could have stayed as it was.
	forGain bool
	// wereSound, kind, generation and wishes are those of its job.
	wereSound          map[[2]string]bool
	kind               jobKind
	generation, wishes int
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
	if back := c.endAudit(out); back != nil {
		c.log.Warn("going back", "reason", back.cause)
		c.requestPlan(back.cause) // what has been learnt may lead to a better plan
		c.becomePlanning(back)
		return
	}
	if job.answersReasons() && out.kept != nil && !c.dismissed(job) {
		c.planner.awaitsWindow = c.heldForWindow(out)
	}
	chosen, summary := c.choose(out)
	if chosen == nil {
		c.log.Info("no rollout", "reason", summary)
		c.decide(job, api.Decision{Summary: summary, Failed: out.err != nil || job.kind.undoes()})
		if job.answersReasons() {
			c.planner.granted = job.wishes
		}
		c.endWithoutPlan(out)
		return
	}
	p := c.propose(out, chosen, summary)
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

// propose numbers the plan that has been chosen.
func (c *Controller) propose(out *Outcome, chosen *choice, summary string) *proposal {
	c.number++
	job := out.job
	p := c.newProposal(job, chosen, out.kept)
	p.avoidsCuts = c.avoidsCuts(out)
	mends := chosen == out.best && out.mends()
	p.forGain = chosen == out.best && !job.kind.undoes() && !mends
	p.rationed = job.kind == routine && !c.asked() && !c.settings.Manual && !mends
	c.decide(job, api.Decision{Plan: c.number, Summary: summary})
	if t := p.record.Throughput; t != nil {
		c.log.Info("planned for throughput", "plan", c.number, "mbps", t.Plan.Typical, "before", t.Current.Typical, "retunes", len(p.record.Moves))
	} else {
		c.log.Info("planned", "plan", c.number, "conflicts", chosen.plan.Conflicts, "before", p.record.ConflictsBefore, "retunes", len(p.record.Moves))
	}
	return p
}

// endWithoutPlan leaves the state planning when nothing comes of a job.
func (c *Controller) endWithoutPlan(out *Outcome) {
	if out.kept != nil && out.job.answersReasons() {
		c.planner.noLinks, c.planner.linkDue = out.err == nil && len(out.kept.plan.Links) == 0, c.unplannedLinkDue(out.kept.plan)
	}
	if c.dismissed(out.job) {
		c.planner.noLinks, c.planner.linkDue = true, wire.Never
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
	} else if !out.job.kind.undoes() {
		c.score, c.planner.scored = out.kept.score(), out.job.generation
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
	if kept == nil || job.kind.undoes() && best == nil {
		return nil, "cannot plan: " + out.err.Error()
	}
	if job.kind.undoes() {
		return c.chooseUndo(job, best)
	}
	if c.dismissed(job) {
		return nil, "the last proposal was dismissed, and the mesh has not changed since"
	}
	switch why, waits := c.whyMove(out), c.heldForWindow(out); {
	case why != "" && !waits:
		return best, why
	case len(kept.plan.Links) > 0 && (c.offPlan() != nil || c.clock.Now >= c.unplannedLinkDue(kept.plan) && !c.rationed()):
		return kept, "no radio needs to move, but routers or links are not in the running plan"
	case waits:
		return nil, "the plan would interrupt traffic, and waits for rollout.window"
	}
	return nil, c.whyNot(out)
}

// heldForWindow reports whether only Settings.Window stands in the way of an outcome's best plan.
func (c *Controller) heldForWindow(out *Outcome) bool {
	return c.whyMove(out) != "" && c.waitsForWindow(out)
}

// whyMove says what makes an outcome's best plan worth its retunes, if anything does.
func (c *Controller) whyMove(out *Outcome) string {
	switch gain := out.gain(); {
	case c.mustMove(out):
		return "the present channels do not serve every link within the rules"
	case gain > 0 && (out.job.kind == replan || gain >= c.settings.MinGain && !c.gaveUp() && !c.rollbacks.Holds() && !c.rationed()):
		return out.gainText()
	}
	return ""
}

// whyNot says why choose picks no plan.
func (c *Controller) whyNot(out *Outcome) string {
	switch gain := out.gain(); {
	case c.gaveUp() && (out.broken || gain > 0):
		return "too many rollouts have failed to try another"
	case c.rationed() && (out.broken || gain > 0 && gain >= c.settings.MinGain):
		return "the day's limit on rollouts is reached"
	case c.rollbacks.Holds() && out.job.kind == routine && (out.broken || gain > 0 || c.restored() && out.err == nil):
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
	case c.rationed() && !out.mends():
		return false
	case c.rollbacks.Holds():
		return out.lacking || out.broken && (out.job.snapshot.inviting || out.job.snapshot.urgent)
	}
	return out.broken
}

// unplannedLinkDue returns when to roll out a plan for the trusted links that it has and the
// running plan lacks or has on a lossy twin, or [wire.Never].
// One at a router that has just failed a rollout has to wait. So
// has one that is down: it may return before it loses its trust, and that would count as no change.
func (c *Controller) unplannedLinkDue(plan *mesh.Plan) time.Duration {
	earliest := wire.Never
	for _, planned := range plan.Links {
		if l := c.links.byEnds[planned.Ends()]; l != nil && l.standing == trusted && (l.planned() == 0 || l.onWorseTwin() && !planned.Channel.Overlaps(l.planned())) {
			due := max(c.failed(attempt{action: takePlan, node: l.a}).Until, c.failed(attempt{action: takePlan, node: l.b}).Until)
			if !l.isUp() {
				due = max(due, c.clock.Now+c.timings.ReplanLink())
			}
			earliest = min(earliest, due)
		}
	}
	return earliest
}

func (c *Controller) newProposal(job *Job, chosen, kept *choice) *proposal {
	s, plan := job.snapshot, chosen.plan
	p := &proposal{
		parts: s.parts(chosen), links: plan.Links, undo: Undo{Plan: c.number}, check: s.check(chosen.tunings), partial: chosen.partial,
		wereSound: s.sound, kind: job.kind, generation: job.generation, wishes: job.wishes,
		record: api.Rollout{Number: c.number, Cause: job.cause, Result: api.ResultProposed,
			Score: chosen.score(), ConflictsBefore: kept.plan.Conflicts, Moves: []api.Move{}, Undoes: job.undoes, Restores: job.restores},
	}
	before := kept.score()
	if job.kind.undoes() {
		// A rollback pins every radio, and its bound holds only under those pins.
		before = c.score
		p.record.ConflictsBefore, p.record.LowerBound = before.Conflicts, before.LowerBound
	}
	if t := p.record.Throughput; t != nil {
		without := cmp.Or(before.Throughput, t)
		t.Fixed, t.Current = without.Fixed, new(without.Plan)
	}
	for _, n := range c.roster.all {
		if n.presence != present {
			continue
		}
		if p.parts[n.id] == nil && !slices.ContainsFunc(n.report.Radios, wire.Radio.Usable) {
			p.parts[n.id] = &wire.Part{Node: n.id}
		}
		for _, r := range n.report.Radios {
			from, to := r.Tuned(), cmp.Or(p.parts[n.id].Radio(r.ID).Tuned(), r.Tuned())
			if from != to {
				p.record.Moves = append(p.record.Moves, move(n, r, from, to))
			}
			// The channels of an older plan than the running one would not bring the router to its neighbours.
			if confirmed := n.part.Radio(r.ID); n.part.ID() == c.running && confirmed.Channel != 0 && (confirmed.Whole != 0 || confirmed.Channel != r.Channel) {
				from = confirmed.Tuned()
			}
			if from != to {
				p.undo.Moves = append(p.undo.Moves, move(n, r, from, to))
			}
		}
	}
	c.schedule(p, s, chosen)
	return p
}

func move(n *node, r wire.Radio, from, to mesh.Chandef) api.Move {
	return api.Move{Node: n.id, Radio: r.ID, Interface: r.Interface, From: from.Channel(), To: to.Channel(), FromTuning: from, ToTuning: to}
}

func (ch *choice) score() api.Score {
	plan := ch.plan
	score := api.Score{Conflicts: plan.Conflicts, SingleChannelConflicts: plan.SingleChannelConflicts,
		HomeChannelConflicts: plan.HomeChannelConflicts, LowerBound: plan.LowerBound, Bottleneck: ch.bottleneck, Assumptions: ch.assumptions}
	if t := plan.Throughput; t != nil {
		score.Throughput = &mesh.Throughput{Plan: t.Plan, Fixed: t.Fixed}
	}
	return score
}
