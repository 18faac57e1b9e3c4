package control

import (
	"slices"
	"time"

	"meshtune/internal/plural"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
)

// planner gathers the reasons to plan, in whatever state they come, and keeps how the last planning ended.
type planner struct {
	// cause, if not empty, is the first reason that no plan has dealt with yet.
	cause string
	// changes counts the changes since, and firstChange and lastChange are when they began and ended.
	changes                 int
	firstChange, lastChange time.Duration
	// generation counts all changes, and reloads those of the settings, so that a plan can tell that
	// it is out of date.
	generation, reloads int
	// scored is the generation that the controller's score is for.
	scored int
	// notBefore is the earliest time for the next routine plan.
	notBefore time.Duration
	// linkDue is when to plan for a link that the running plan lacks, or [wire.Never].
	linkDue time.Duration
	// noLinks says that the last job found nothing to plan or to propose, which only a change can mend.
	noLinks bool

	// wishes counts the operator's changes of the settings and requests for a plan, and granted is
	// that count as of the last plan that did them justice.
	wishes, granted int
	// rationUsed says that the day's ration of rollouts is.
	rationUsed bool
	// awaitsWindow says that the last plan was held back for Settings.Window.
	awaitsWindow bool
	// foundCut says that a trial since the window was last open needed a cut that its plan did not.
	foundCut bool

	// requests counts the operator's.
	requests int
	progress api.Search
	decision api.Decision
	// solverError is why the last job found no plan that moves radios.
	solverError string
}

// noteChange says that the mesh is no longer the one that the last plan was made for. That is worth
// one more rollout even to a controller that has given up.
func (c *Controller) noteChange(cause string) {
	p := &c.planner
	c.requestPlan(cause)
	p.changes++
	p.generation++
	p.lastChange, p.noLinks = c.clock.Now, false
	c.failures.Reduce(attempt{action: rollOut}, maxFailedRollouts-1)
	c.failures.Reduce(attempt{action: moveRadios}, maxFailedRollouts-1)
}

// noteWish says that the operator wants something else of plans, also of one that is being made.
func (c *Controller) noteWish(cause string) {
	c.planner.reloads++
	c.planner.wishes++
	c.noteChange(cause)
}

// requestPlan asks for another plan, for a mesh that may be the same.
func (c *Controller) requestPlan(cause string) {
	if p := &c.planner; p.cause == "" {
		p.cause, p.changes, p.firstChange, p.lastChange = cause, 0, c.clock.Now, c.clock.Now
	}
	if c.state == idle {
		c.becomeSettling()
	}
}

// planOnceSettled starts a routine plan when there is a reason and its time has come.
func (c *Controller) planOnceSettled() {
	if !c.mayPlan() {
		return
	}
	// No event announces these three reasons. In manual mode, a proposal is the answer to the first.
	if n := c.offPlan(); n != nil && (c.state != proposed || !c.settings.Manual) {
		c.requestPlan(n.label() + " is off the plan")
	}
	if c.clock.Now >= c.planner.linkDue {
		c.requestPlan("a link is not in the plan")
	}
	if c.pauseOver(attempt{action: retryAtOnce}) {
		c.requestPlan("the pause after failed rollouts is over")
	}
	switch {
	case !c.settled():
	case c.rationed() && !c.mayMend():
		c.dropReasons()
	default:
		c.becomePlanning(c.routineJob())
	}
}

// dropReasons forgets the reasons to plan, which have been dealt with.
func (c *Controller) dropReasons() {
	c.planner.cause, c.planner.linkDue = "", wire.Never
	c.failures.Clear(attempt{action: retryAtOnce})
}

// offPlan returns a router that is off the running plan, if a new plan could do something about it.
func (c *Controller) offPlan() *node {
	for _, n := range c.roster.all {
		if n.presence == present && !c.planner.noLinks && !c.onPlan(n) && !c.backingOff(attempt{action: takePlan, node: n}) && (!c.rationed() || c.needsPlan(n)) {
			return n
		}
	}
	return nil
}

func (c *Controller) onPlan(n *node) bool { return n.part.ID() == c.running && n.tunedTo(n.part) }

// unsettled reports whether there is a reason to plan, or a rollout whose end may give one.
func (c *Controller) unsettled() bool {
	return c.planner.cause != "" || c.clock.Now >= c.planner.linkDue || c.pauseOver(attempt{action: retryAtOnce}) ||
		c.offPlan() != nil || c.rolloutElsewhere()
}

// rolloutElsewhere reports whether a controller or a router is in a rollout that a new one would collide with.
func (c *Controller) rolloutElsewhere() bool {
	return c.otherIsBusy() || slices.ContainsFunc(c.roster.all, func(n *node) bool {
		// A router that fell silent on trial may be about to roll back.
		mayBeOnTrial := n.report.Pending == c.lastTrial.plan && c.clock.Now < c.lastTrial.over
		return n.report.Phase != wire.Running && (n.presence == present || mayBeOnTrial)
	})
}

// mayPlan reports whether nothing holds a routine plan back.
func (c *Controller) mayPlan() bool {
	return c.clock.Now >= c.planner.notBefore && !c.rolloutElsewhere() && !c.checkEndsSoon() &&
		!c.backingOff(attempt{action: rollOut}) && !c.backingOff(attempt{action: takeTurn}) && !c.backingOff(attempt{action: solve})
}

// checkEndsSoon reports whether a radio listens for radar, and its links will be there in a minute.
func (c *Controller) checkEndsSoon() bool {
	return slices.ContainsFunc(c.roster.all, func(n *node) bool {
		return n.presence == present && n.listens() &&
			slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.Listening && wait(r, r.Tuned()) < wire.LongCheck })
	})
}

// settled reports whether the changes have ended, or have gone on for too long to wait for that.
func (c *Controller) settled() bool {
	p := &c.planner
	return p.cause != "" && c.clock.Now >= min(p.lastChange+c.timings.Settle, p.firstChange+c.timings.LatestPlan())
}

func (c *Controller) routineJob() *Job {
	cause := c.planner.cause
	if more := c.planner.changes - 1; more > 0 {
		cause += ", and " + plural.Count(more, "more change")
	}
	return &Job{kind: routine, cause: cause}
}
