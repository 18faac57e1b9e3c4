package control

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
)

// A state is what the controller is doing. Each has a become function, which is the only way in,
// and a step function, which each Tick calls. Planning has Solved in its place.
//
//	             idle                  ┌──▶ proposed ──┐
//	             ▲  │                  │               │
//	             │  ▼                  │               ▼
//	standby ──▶ settling ──▶ planning ─┴───────────▶ staging ──▶ countdown ──▶ trial
//	              ▲             │                      │            │            │
//	              └─────────────┴──────────────────────┴────────────┴────────────┘
//	                 no plan                         abort        abort    confirm, abort
//
// A trial in steps goes round a loop for each step; turns.go has it.
//
//	staging ──▶ countdown ──▶ trial
//	             │  ▲   ▲
//	             ▼  │   └────────┐
//	           proving ──▶ steering
//
//	from       on                                                             to
//	no trial   a claim from a better controller                               standby, giving way
//	standby    no such claim for Timings.Silence                              settling
//	standby    the start of a controller of the top rank                      settling
//	idle       a reason to plan, or a rollout that is not this controller's   settling
//	settling   neither                                                        idle
//	settling   a reason, and the end of all its waits                         planning
//	at rest    Replan, Rollback or Restore, and no rollout elsewhere          planning
//	planning   a plan that is worth rolling out                               staging
//	planning   the same, in a dry run, or in manual mode unless a rollback    proposed
//	planning   no such plan, or stageIfSafe refuses it                        settling
//	planning   the same, after a dry run or rollback that began in proposed   proposed, as before
//	planning   an audit that finds the mesh slower for the last plan          planning, to retreat
//	planning   a routine plan that is out of date                             settling
//	planning   an operator's plan that is out of date                         planning, afresh
//	proposed   the operator's Apply                                           staging
//	proposed   a change, or the operator's Dismiss                            settling
//	proposed   any other reason to plan, as from settling                     planning
//	staging    all that matter have accepted, and no router would be cut off  countdown
//	staging    an objection, silence, or such a router                        settling, by abort
//	staging    a rival, or a router that the steps no longer fit              settling, giving way
//	countdown  its end, if no step is left                                    trial
//	countdown  its end, otherwise                                             proving
//	proving    the links so far pass, and the routing knows ways round        steering
//	proving    they pass, and the next step is a cut                          countdown
//	proving    they pass, and no way round by Order.Verdict                   as cutRest says
//	proving    a late router or a bad link by Order.Verdict                   settling, by abort
//	steering   ways round, and the routes have made way or had their time     countdown
//	steering   no way round by Timings.Steering                               as cutRest says
//	steering   a late router by then                                          settling, by abort
//	both       an objection, or a router that drops out                       settling, by abort
//	both       a router that comes late, before any radio has moved           settling, giving way
//	countdown  an objection, or a router that drops out                       settling, by abort
//	trial      all routers are back, and the links that carry the mesh pass   settling, by confirm
//	trial      an objection, a router that drops out, or Order.Verdict        settling, by abort
//	rollout    the operator's Rollback                                        settling, giving way
//
// At rest stands for idle, settling and proposed, and rollout for all from staging on. "No trial" is
// any state but trial, before a first step is under way. "Both" is proving and steering; cutRest goes to
// countdown for all steps that are left, or gives way if none is done and the Window is closed.
// An abort is a failure, and counts towards giving up. Giving way is none. The controller only
// ever ends a trial early: if it dies, the agents end it themselves.
//
// The reasons to plan are in planner.go. Which plan is worth rolling out is for choose to say. One
// that moves nothing is, if a router or a link is not in the running plan. One that moves radios is:
//
//	as a rule               for a missing link or radio, a broken rule, or a gain of Settings.MinGain
//	in a Replan             for those, or any gain
//	while a rollback holds  for a missing link or radio, an invitation, or the law
//	once it gaveUp          only to join islands
//	while it is rationed    only to mend; that holds for plans that move nothing too
//	outside the Window      only to mend, if it needs a cut; a Replan does not wait
//	in a Rollback           unless it breaks a working link
type state int

const (
	// standby takes all reports and decides nothing. A controller starts here.
	standby state = iota
	// idle leads, and has nothing to do.
	idle
	// settling has a reason to plan, or may get one, and waits for all of these to end:
	//   - the changes, by Timings.Settle, but for no longer than Timings.LatestPlan;
	//   - planner.notBefore: the roll call after a start, or the spread of the last confirm;
	//   - the pauses of rollOut, takeTurn and solve;
	//   - any rolloutElsewhere, or a radio's short check for radar.
	settling
	// planning waits for the solver.
	planning
	// proposed has a plan, and waits for the operator.
	proposed
	// staging sends each router its part, and waits for the answers. No radio has moved.
	staging
	// countdown has ordered the switch, or a step's.
	countdown
	// proving waits for the links of the steps so far, and for the routing to learn them.
	proving
	// steering waits for the routes to leave the links that the next step breaks.
	steering
	// trial waits for the routers to prove the plan.
	trial
)

var stateNames = [...]string{
	standby: api.StateStandby, idle: api.StateIdle, settling: api.StateSettling, planning: api.StatePlanning,
	proposed: api.StateProposed, staging: api.StateStaging, countdown: api.StateSwitch,
	proving: api.StateSwitch, steering: api.StateSwitch, trial: api.StateTrial,
}

// work is what belongs to a state. At most one of its fields is set.
type work struct {
	// job is set while planning.
	job *Job
	// proposal is set while proposed.
	proposal *proposal
	// rollout is set from staging to trial.
	rollout *rollout
}

// enter drops what belonged to the old state.
func (c *Controller) enter(s state, w work) {
	if (w.rollout == nil) != (c.rollout == nil) {
		c.others.nextClaim = 0 // the others must hear of it
	}
	c.state, c.work = s, w
}

func (c *Controller) step() {
	// One Tick goes through all the transitions that are due.
	for from := state(-1); from != c.state; {
		// A trial is seen to its end, since it may be what brought the better controller within reach:
		// calling it off would part the two again.
		if c.state != standby && !c.onTrial() && c.outranked() {
			c.becomeStandby()
		}
		switch from = c.state; from {
		case standby:
			c.stepStandby()
		case idle:
			c.stepIdle()
		case settling:
			c.stepSettling()
		case planning: // left by Solved
		case proposed:
			c.stepProposed()
		case staging:
			c.stepStaging(c.rollout)
		case countdown:
			c.stepCountdown(c.rollout)
		case proving:
			c.stepProving(c.rollout)
		case steering:
			c.stepSteering(c.rollout)
		case trial:
			c.stepTrial(c.rollout)
		}
	}
}

// onTrial reports whether a trial or its first step is under way.
func (c *Controller) onTrial() bool {
	return c.state == trial || c.rollout != nil && c.rollout.order.Turn > 0
}

func (c *Controller) becomeStandby() {
	c.log.Info("standing by for a controller of higher priority")
	const reason = "a controller of higher priority has taken over"
	if c.rollout != nil {
		c.giveWay(reason)
	} else if c.job != nil {
		c.decide(c.job, api.Decision{Summary: reason, Failed: true})
	}
	c.enter(standby, work{})
}

// stepStandby keeps no reasons to plan, since it cannot tell which of them the leader has dealt
// with. Taking the lead of a mesh is a reason by itself.
func (c *Controller) stepStandby() {
	if c.outranked() {
		c.planner.cause = ""
		return
	}
	c.log.Info("taking the lead")
	if len(c.roster.all) > 0 {
		c.requestPlan("the controller took the lead")
	}
	c.becomeSettling()
}

func (c *Controller) becomeIdle() { c.enter(idle, work{}) }

func (c *Controller) stepIdle() {
	if c.unsettled() {
		c.becomeSettling()
	}
}

func (c *Controller) becomeSettling() { c.enter(settling, work{}) }

func (c *Controller) stepSettling() {
	if c.unsettled() {
		c.planOnceSettled()
	} else {
		c.becomeIdle()
	}
}

func (c *Controller) becomePlanning(job *Job) {
	c.pose(job)
	job.rules, job.search = c.rules(job.snapshot), c.settings.Search
	job.generation, job.reloads, job.wishes = c.planner.generation, c.planner.reloads, c.planner.wishes
	if job.search.Seed == 0 {
		job.search.Seed = c.cfg.Rand.Uint64()
	}
	if job.answersReasons() {
		job.reason = cmp.Or(job.reason, c.planner.cause)
		c.dropReasons()
	} else {
		job.displaced = cmp.Or(job.displaced, c.proposal)
	}
	if !job.dryRun {
		for _, n := range c.roster.all {
			n.plannedAround = n.presence == silent
		}
	}
	c.enter(planning, work{job: job})
	c.planner.progress = api.Search{}
	t := &job.snapshot.topology
	c.log.Info("planning", "cause", job.cause, "routers", len(t.Nodes), "links", len(t.Links))
	c.out.Solve(job)
}

func (c *Controller) becomeProposed(p *proposal) {
	c.log.Info("the plan waits for `meshtune apply`", "plan", p.record.Number)
	c.enter(proposed, work{proposal: p})
}

func (c *Controller) stepProposed() {
	if c.proposal.generation != c.planner.generation {
		c.becomeSettling()
	} else {
		c.planOnceSettled()
	}
}

// becomeStaging stages a plan on every router that is there, also on those that it does not move:
// each takes one plan at a time, which is what keeps two controllers apart.
func (c *Controller) becomeStaging(p *proposal) {
	beginsHold := p.kind == rollback && !c.rollbacks.Holds()
	if p.kind == replan || p.kind == rollback {
		c.holdRollback(p.kind == rollback)
	}
	ro := &rollout{proposal: p, id: wire.PlanID{Number: p.record.Number, Tag: c.cfg.Rand.Uint32()}, deadline: c.clock.Now + c.timings.Stage}
	ro.beganHold = beginsHold
	for _, n := range c.roster.all {
		part := p.parts[n.id]
		if part != nil && (n.presence == present || slices.ContainsFunc(p.record.Moves, func(m api.Move) bool { return m.Node == n.id })) {
			part.Plan, part.Rollbacks = ro.id, c.rollbacks
			ro.shares = append(ro.shares, &share{node: n, part: part, moves: !n.tunedTo(part)})
		}
	}
	p.record.Result = api.ResultRollingOut
	c.enter(staging, work{rollout: ro})
	c.save() // so that a kill leaves a trace, and the number is not used again
	c.log.Info("staging", "plan", ro.id.Number, "routers", len(ro.shares))
	c.clock.WakeIn(0)
}

// beginSwitch ends the staging.
func (c *Controller) beginSwitch(ro *rollout) {
	if ro.rationed && !slices.ContainsFunc(ro.shares, func(s *share) bool { return c.needsPlan(s.node) }) {
		c.spend()
	}
	ro.tests = c.tests(ro)
	ro.joined = slices.DeleteFunc(slices.Clone(c.links.all), func(l *link) bool { return !l.isUp() || c.flaps(l) >= flapping })
	c.becomeCountdown(ro, 0)
}

// order makes the rollout's next, and has it sent.
func (c *Controller) order(ro *rollout, turn wire.Turn, notice, trial time.Duration) {
	ro.order = wire.Order{Plan: ro.id, Kind: wire.Advance, Turn: turn, Countdown: notice, Trial: trial}
	if turn == 0 {
		ro.order.Kind, ro.order.Steps = wire.Switch, ro.steps
	}
	ro.signed = c.cfg.Seal.Sign(wire.Command{Order: new(ro.order)})
	ro.switchAt, ro.nextCall = c.clock.Now+notice, 0
	ro.deadline = ro.switchAt + ro.order.Verdict()
	c.lastTrial.plan, c.lastTrial.over = ro.id, ro.switchAt+ro.order.SlowestTrial()
}

func (c *Controller) becomeCountdown(ro *rollout, turn wire.Turn) {
	notice := c.timings.ShortCountdown()
	if ro.together(turn) {
		notice = c.timings.Countdown
	}
	c.order(ro, turn, notice, c.timings.TrialAfter(ro.check))
	c.enter(countdown, work{rollout: ro})
	switch {
	case ro.steps == 0:
		c.log.Info("switching", "plan", ro.id.Number, "in", notice)
	case turn == 0:
		c.log.Info("beginning a trial", "plan", ro.id.Number, "steps", ro.steps)
	default:
		c.log.Info("switching", "plan", ro.id.Number, "step", turn.Moved(), "kind", ro.record.Steps[turn.Moved()-1].Kind, "in", notice)
	}
}

func (c *Controller) becomeProving(ro *rollout) { c.enter(proving, work{rollout: ro}) }

func (c *Controller) becomeSteering(ro *rollout) {
	c.log.Info("steering routes", "plan", ro.id.Number, "step", ro.next())
	c.order(ro, wire.SteerTurn(ro.next()), 0, c.timings.Trial)
	c.enter(steering, work{rollout: ro})
}

func (c *Controller) becomeTrial(ro *rollout) { c.enter(trial, work{rollout: ro}) }

// confirm makes a trial's plan the running one.
func (c *Controller) confirm(ro *rollout) {
	c.running, c.score = ro.id, ro.record.Score
	if len(ro.record.Moves) > 0 {
		c.undo = ro.undo
	}
	c.trustPlanned(ro.links)
	c.planner.notBefore = c.clock.Now + c.timings.VerdictSpread()
	c.noteSuccess(ro)
	c.startAudit(ro)
	if c.planner.scored = ro.generation; ro.kind == rollback {
		c.noteRollback(ro)
	}
	if ro.partial {
		c.requestPlan(fmt.Sprintf("plan %d was a first step", ro.id.Number))
	} else if !ro.kind.undoes() {
		c.planner.granted = ro.wishes
	}
	c.log.Info("confirmed", "plan", ro.id.Number, "conflicts", ro.record.Conflicts, "links", len(ro.links))
	c.endRollout(wire.Confirm, api.ResultConfirmed, "")
}

// abort calls off a rollout that has failed, and sees to the next try.
func (c *Controller) abort(reason string) {
	ro := c.rollout
	if ro.moves() {
		if c.count(attempt{action: moveRadios}, ""); c.gaveUp() {
			c.count(attempt{action: giveUp}, reason)
		}
	}
	switch failures := c.fail(attempt{action: rollOut}, c.timings.RolloutBackoff()).Count; {
	case failures > maxFailedRollouts:
		c.fail(attempt{action: retryAtOnce}, c.timings.GiveUpBackoff(failures-maxFailedRollouts))
	case ro.kind != rollback:
		c.requestPlan(fmt.Sprintf("plan %d failed", ro.id.Number))
	}
	c.callOff(ro, reason)
}

// giveWay calls off a sound rollout, for the operator or for another controller.
func (c *Controller) giveWay(reason string) {
	ro := c.rollout
	c.fail(attempt{action: takeTurn}, c.timings.RolloutBackoff())
	if ro.kind != rollback {
		c.requestPlan(fmt.Sprintf("plan %d was called off", ro.id.Number))
	}
	c.callOff(ro, reason)
}

// callOff leaves the mesh as it was before a rollout. So a rollback that took nothing back does not hold.
func (c *Controller) callOff(ro *rollout, reason string) {
	c.log.Warn("called off", "plan", ro.id.Number, "reason", reason)
	if ro.kind == rollback {
		c.count(attempt{action: rollBack}, reason)
	}
	if ro.beganHold {
		c.holdRollback(false)
	}
	c.endRollout(wire.Abort, api.ResultFailed, reason)
}
