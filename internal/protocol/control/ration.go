package control

import (
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// Each rollout interrupts traffic and writes to every router's flash, and a mesh may never stop
// changing. So those that nobody asked for and that mend nothing are rationed. A rollout mends if it
// fetches a lost router, meets a newcomer, takes a radio off a channel that it may not use, serves a router
// that has no plan or has left it because of radar, or takes back a plan that slowed the mesh.

// ration is how many others may get to their switch within any Timings.Day.
const ration = 6

// nextSlot returns the share of the ration that is free first, and when.
func (c *Controller) nextSlot() (next attempt, free time.Duration) {
	free = wire.Never
	for slot := range ration {
		if a := (attempt{action: improve, slot: slot}); c.failed(a).Until < free {
			next, free = a, c.failed(a).Until
		}
	}
	return next, free
}

// spend uses a share.
func (c *Controller) spend() {
	slot, _ := c.nextSlot()
	c.fail(slot, c.timings.RationBackoff())
}

// spent returns how many seconds more each share counts.
func (c *Controller) spent() (seconds []float64) {
	for slot := range ration {
		if rest := c.failed(attempt{action: improve, slot: slot}).Until - c.clock.Now; rest > 0 {
			seconds = append(seconds, rest.Seconds())
		}
	}
	return seconds
}

// stepRation notes whether the ration is used up. When it has room again, that is a reason to plan.
func (c *Controller) stepRation() {
	_, free := c.nextSlot()
	was := c.planner.rationUsed
	if c.planner.rationUsed = c.clock.Now < free && c.has(wire.RateLimit); was && !c.planner.rationUsed {
		c.requestPlan("the day's limit on rollouts has room again")
		c.saveDue = true
	}
}

// rationed reports whether routine plans may only mend.
func (c *Controller) rationed() bool { return c.planner.rationUsed && !c.asked() && !c.settings.Manual }

// asked reports whether the operator has changed the settings or asked for a plan, and none has done that justice yet.
func (c *Controller) asked() bool { return c.planner.wishes != c.planner.granted }

// needsPlan reports whether a router that answers has no plan that catchUp could build on, or has left
// the running one because of radar.
func (c *Controller) needsPlan(n *node) bool {
	return n.presence == present && (n.part == nil || n.part.ID() != c.running && !c.behind(n) || len(n.report.Radar) > 0 && !n.tunedTo(n.part))
}

func (c *Controller) anyNeedsPlan() bool { return slices.ContainsFunc(c.roster.all, c.needsPlan) }

// mayMend reports whether planning could find something to mend. It is much less work than planning.
func (c *Controller) mayMend() bool {
	if c.anyNeedsPlan() || c.auditDue() {
		return true
	}
	s := c.snapshot(true, nil)
	return s.inviting || s.misplaced > 0 || joinsMore(s.fetches(s.topology.Links), s.sharing(&s.topology, nil))
}

func (c *Controller) rationNotice() string {
	_, free := c.nextSlot()
	return fmt.Sprintf("%d rollouts within a day have mended nothing, so for %v plans only mend; `meshtune replan` does not wait",
		ration, (free - c.clock.Now).Round(time.Minute))
}
