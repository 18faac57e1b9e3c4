package control

import (
	"fmt"
	"hash/fnv"
	"time"

	"meshtune/internal/ui/api"
)

// Dismiss drops the proposal. A number other than 0 must be the proposal's. In manual mode no other
// follows unasked, for as long as the mesh, the settings and the directions are the same.
func (c *Controller) Dismiss(now time.Duration, number uint64) (api.Accepted, error) {
	c.clock.Now = now
	if err := c.checkProposal(number); err != nil {
		return api.Accepted{}, err
	}
	summary := fmt.Sprintf("plan %d is dismissed", c.proposal.record.Number)
	c.log.Info("dismissed by the operator", "plan", c.proposal.record.Number)
	c.planner.decision.Plan, c.planner.decision.Summary = 0, summary
	if c.settings.Manual && !c.proposal.kind.undoes() {
		next := c.directions.Directions
		next.Dismissed = c.digest()
		c.amend(next)
		summary += "; the next comes when the mesh changes, or with `meshtune replan`"
	} else if c.settings.Manual {
		c.requestPlan(summary) // it may have displaced another
	}
	c.becomeSettling()
	c.clock.WakeIn(0)
	return api.Accepted{Summary: summary}, nil
}

// dismissed reports whether the operator has turned down a proposal for just this mesh.
func (c *Controller) dismissed(job *Job) bool {
	return job.kind == routine && c.settings.Manual && c.directions.Dismissed != 0 && c.directions.Dismissed == c.digest()
}

// digest sums up what plans are made from, but for what wanders: measurements and passing failures.
func (c *Controller) digest() uint64 {
	h := fnv.New64a()
	fmt.Fprint(h, c.running, c.directions.Rules, c.settings.Rules, c.settings.MinGain, c.invitation.state == invited)
	for _, n := range c.roster.all {
		fmt.Fprint(h, n.id, n.presence, c.sighted(n), c.isGateway(n))
		for _, r := range n.report.Radios {
			fmt.Fprint(h, r.ID, n.tuning(r), c.offered(n, r))
		}
	}
	for _, l := range c.links.all {
		if l.inPlans() {
			fmt.Fprint(h, l.ends())
		}
	}
	return h.Sum64() | 1
}
