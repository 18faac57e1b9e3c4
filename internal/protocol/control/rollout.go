package control

import (
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// A rollout takes one plan to the radios, through the states from staging to trial.
type rollout struct {
	*proposal
	id     wire.PlanID
	shares []*share
	// deadline ends the staging, and later each turn of the trial.
	deadline time.Duration
	// nextCall is when to repeat the stages, and later the order.
	nextCall time.Duration
	// beganHold says that it is a rollback, and that none held before.
	beganHold bool
	// latecomer, if not nil, is a router that was away when the plan was made, and answers now.
	latecomer *node

	// From the countdown on: the newest order and its time, the links that must come back, and those that worked.
	order    wire.Order
	signed   *wire.Signed
	switchAt time.Duration
	tests    []test
	joined   []*link
}

// moves reports whether any radio does.
func (ro *rollout) moves() bool {
	return slices.ContainsFunc(ro.shares, func(s *share) bool { return s.moves })
}

// A share is one router's part in a rollout.
type share struct {
	node *node
	part *wire.Part
	// moves says that one of its radios does, so the rollout cannot go on without it.
	moves  bool
	staged *wire.Signed
}

// in reports whether the router says that it is in a phase of this rollout.
func (s *share) in(phase wire.Phase) bool {
	return s.node.report.Pending == s.part.Plan && s.node.report.Phase == phase
}

// verdict is how the last rollout ended, kept for the routers that missed it.
type verdict struct {
	plan  wire.PlanID
	order *wire.Signed
	// staged has the commands that staged it, by router.
	staged map[string]*wire.Signed
}

// pastTrial is what lingers of the last rollout that got to the switch.
type pastTrial struct {
	plan wire.PlanID
	// over is when it has run out on every router, and recovered when its links have had the time to come back.
	over, recovered time.Duration
}

func (c *Controller) stepStaging(ro *rollout) {
	if c.abortOnObjection(ro) {
		return
	}
	waiting := slices.DeleteFunc(slices.Clone(ro.shares), func(s *share) bool { return s.in(wire.Staged) })
	if len(waiting) > 0 && c.clock.Now < ro.deadline {
		if c.clock.Now >= ro.nextCall {
			ro.nextCall = c.clock.Now + c.timings.Retry
			for _, s := range waiting {
				c.sendStage(s)
			}
		}
		return
	}
	if err := c.goOnWithout(ro, waiting); err != nil {
		c.abort(err.Error())
	} else if c.otherIsBusy() {
		c.giveWay("another controller is rolling out a plan")
	} else if ro.steps > 0 && slices.ContainsFunc(ro.shares, func(s *share) bool { return !takesSteps(s.node.report) }) {
		c.giveWay("a router can no longer steer its routes")
	} else if l := c.neededLink(ro.links); l != nil {
		c.abort(fmt.Sprintf("%v came up after the plan was made", l))
	} else if err := c.enforceHolds(ro.proposal); err != nil {
		c.abort(err.Error())
	} else if !c.giveWayIfOutOfStep(ro) {
		c.beginSwitch(ro)
	}
}

func (c *Controller) sendStage(s *share) {
	// A router that restarts has a new ticket.
	if ticket := s.node.report.Ticket; s.staged == nil || s.part.Ticket != ticket {
		part := *s.part
		part.Ticket = ticket
		s.part, s.staged = &part, c.cfg.Seal.Sign(wire.Command{Stage: &part})
	}
	c.send(s.node.address, wire.Message{Command: s.staged})
}

// goOnWithout takes the routers that have not answered out of a rollout, and fails if it needs one of them.
func (c *Controller) goOnWithout(ro *rollout, unanswered []*share) error {
	// With half the routers silent, the fault is more likely here than there.
	if 2*len(unanswered) >= len(ro.shares) {
		for _, s := range unanswered {
			c.fail(attempt{action: takePlan, node: s.node}, c.timings.RouterBackoff()) // it is not pinned
		}
		return fmt.Errorf("%d of %d routers did not answer", len(unanswered), len(ro.shares))
	}
	var needed *share
	for _, s := range unanswered {
		c.miss(s.node)
		if s.moves {
			needed = s
		}
	}
	ro.shares = slices.DeleteFunc(ro.shares, func(s *share) bool { return slices.Contains(unanswered, s) })
	// A plan that changes nothing for those who answered would only wear their flash.
	if len(unanswered) > 0 && !slices.ContainsFunc(ro.shares, c.isNews) {
		needed = unanswered[0]
	}
	if needed != nil {
		return fmt.Errorf("%s did not answer", needed.node.label())
	}
	return nil
}

// isNews reports whether a share changes anything for its router.
func (c *Controller) isNews(s *share) bool {
	return s.moves || !c.onPlan(s.node) || s.node.part == nil || !slices.Equal(s.part.Links, s.node.part.Links)
}

// abortOnObjection does so if any router objects. Once the switch is ordered, that of a router
// which has only seen another rollout comes too late.
func (c *Controller) abortOnObjection(ro *rollout) (aborted bool) {
	var fault, rival string
	for _, s := range ro.shares {
		o := s.node.report.Objection
		if o == nil || o.Plan != ro.id || o.Busy && c.state != staging {
			continue
		}
		if reason := fmt.Sprintf("%s objects: %s", s.node.label(), o.Reason); o.Busy {
			rival = reason
		} else {
			c.blame(s.node)
			fault = reason
		}
	}
	if fault != "" {
		c.abort(fault)
	} else if rival != "" {
		c.giveWay(rival)
	}
	return fault != "" || rival != ""
}

// followSwitch repeats the newest order to the routers that lack it, and aborts if one objects or drops out.
func (c *Controller) followSwitch(ro *rollout) (aborted bool) {
	if c.abortOnObjection(ro) {
		return true
	}
	if c.clock.Now >= ro.nextCall {
		ro.nextCall = c.clock.Now + c.timings.RepeatSwitch()
		for _, s := range ro.shares {
			if s.in(wire.Staged) || s.in(wire.OnTrial) && s.node.report.Ordered < ro.order.Turn {
				c.send(s.node.address, wire.Message{Command: ro.signed, Remaining: ro.switchAt - c.clock.Now})
			}
		}
	}
	at := slices.IndexFunc(ro.shares, func(s *share) bool { return s.node.report.Pending != ro.id })
	if at >= 0 {
		c.abort(ro.shares[at].node.label() + " dropped out of the trial")
	}
	return at >= 0
}

func (c *Controller) stepCountdown(ro *rollout) {
	if aborted := c.followSwitch(ro); aborted || c.clock.Now < ro.switchAt {
		return
	}
	if ro.isLast() {
		c.becomeTrial(ro)
	} else {
		c.becomeProving(ro)
	}
}

// endRollout records a rollout, and then tells the routers.
func (c *Controller) endRollout(kind wire.OrderKind, result, failure string) {
	ro := c.rollout
	c.becomeSettling()
	ro.record.Result, ro.record.Failure, ro.record.Time = result, failure, c.out.Date()
	c.history.add(ro.record)
	c.verdict = verdict{plan: ro.id, order: c.cfg.Seal.Sign(wire.Command{Order: &wire.Order{Plan: ro.id, Kind: kind}}), staged: map[string]*wire.Signed{}}
	for _, s := range ro.shares {
		c.verdict.staged[s.node.id] = s.staged
	}
	if ro.signed != nil {
		c.lastTrial.recovered = c.clock.Now + c.timings.LinkRecovery()
	}
	c.save()
	for _, s := range ro.shares {
		c.send(s.node.address, wire.Message{Command: c.verdict.order})
	}
}

// remind repeats what a router that has just called shows that it has missed.
func (c *Controller) remind(n *node) {
	c.catchUp(n)
	if v := &c.verdict; v.order != nil && n.report.Phase != wire.Running && n.report.Pending == v.plan {
		c.send(n.address, wire.Message{Command: v.order})
	}
	if n.report.KeySerial < c.keys.Serial {
		c.sendKeys(n.address)
	}
}
