package control

import (
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// maxHistory is how many past rollouts the controller keeps.
const maxHistory = 20

// A rollout takes one plan to the radios, through the states staging, countdown and trial.
type rollout struct {
	*proposal
	id     wire.PlanID
	shares []*share
	// deadline ends the staging, and later the trial.
	deadline time.Duration
	// nextCall is when to repeat the stages, and later the switch order.
	nextCall time.Duration
	// beganHold says that it is a rollback, and that none held before.
	beganHold bool

	// From the countdown on: the switch order and its time, and the links that must come back.
	order    *wire.Signed
	switchAt time.Duration
	required []mesh.Link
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
	} else if l := c.neededLink(ro.links); l != nil {
		c.abort(fmt.Sprintf("%v came up after the plan was made", l))
	} else if err := c.enforceHolds(ro.proposal); err != nil {
		c.abort(err.Error())
	} else {
		c.becomeCountdown(ro)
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
		return fmt.Errorf("%d of %d routers did not answer", len(unanswered), len(ro.shares))
	}
	var needed *share
	for _, s := range unanswered {
		c.blame(s.node)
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

// followSwitch repeats the switch order to the routers that lack it, and aborts if one objects or drops out.
func (c *Controller) followSwitch(ro *rollout) (aborted bool) {
	if c.abortOnObjection(ro) {
		return true
	}
	if c.clock.Now >= ro.nextCall {
		ro.nextCall = c.clock.Now + c.timings.RepeatSwitch()
		for _, s := range ro.shares {
			if s.in(wire.Staged) {
				c.send(s.node.address, wire.Message{Command: ro.order, Remaining: ro.switchAt - c.clock.Now})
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
	if aborted := c.followSwitch(ro); !aborted && c.clock.Now >= ro.switchAt {
		c.becomeTrial(ro)
	}
}

func (c *Controller) stepTrial(ro *rollout) {
	if aborted := c.followSwitch(ro); aborted {
		return
	}
	absent := slices.DeleteFunc(slices.Clone(ro.shares), func(s *share) bool {
		return s.in(wire.OnTrial) && s.node.tunedTo(s.part) && s.node.presence == present
	})
	if c.clock.Now >= ro.deadline {
		c.failTrial(ro, absent)
	} else if len(absent) == 0 {
		if down, _ := c.testLinks(ro); len(down) == 0 {
			c.confirm(ro)
		}
	}
}

// testLinks sorts the required links by what the routers on trial say of them. Each end that
// is on trial has probed after its own switch, so together they prove the link as planned.
func (c *Controller) testLinks(ro *rollout) (down, working []mesh.Link) {
	for _, l := range ro.required {
		witnesses, agree := 0, true
		for _, pair := range [...][2]string{{l.Source, l.Target}, {l.Target, l.Source}} {
			if n := c.roster.byID[pair[0]]; n != nil && n.report.Pending == ro.id && n.report.Phase == wire.OnTrial {
				witnesses++
				agree = agree && n.reaches(pair[1], l.Channel)
			}
		}
		if !agree {
			down = append(down, l)
		} else if witnesses > 0 {
			working = append(working, l)
		}
	}
	return down, working
}

func (c *Controller) failTrial(ro *rollout, absent []*share) {
	down, working := c.testLinks(ro)
	c.blameLinks(down, working)
	for _, s := range absent {
		c.suspect(s.node)
	}
	switch {
	case len(absent) > 0:
		c.abort(fmt.Sprintf("%s did not come back%s", absent[0].node.label(), andMore(len(absent), "router")))
	case len(down) > 0:
		c.abort(fmt.Sprintf("%v did not work on channel %d%s", c.links.byEnds[down[0].Ends()], down[0].Channel, andMore(len(down), "link")))
	default:
		c.abort("the links came up too late")
	}
}

func andMore(n int, thing string) string {
	switch n {
	case 1:
		return ""
	case 2:
		return fmt.Sprintf(" (and 1 more %s)", thing)
	}
	return fmt.Sprintf(" (and %d more %ss)", n-1, thing)
}

// endRollout records a rollout, and then tells the routers.
func (c *Controller) endRollout(step wire.Step, result, failure string) {
	ro := c.rollout
	c.becomeSettling()
	ro.record.Result, ro.record.Failure, ro.record.Time = result, failure, c.out.Date()
	c.history = append(c.history[max(0, len(c.history)+1-maxHistory):], ro.record)
	c.verdict = verdict{plan: ro.id, order: c.cfg.Seal.Sign(wire.Command{Order: &wire.Order{Plan: ro.id, Step: step}}), staged: map[string]*wire.Signed{}}
	for _, s := range ro.shares {
		c.verdict.staged[s.node.id] = s.staged
	}
	if ro.order != nil {
		c.lastTrial.recovered = c.clock.Now + c.timings.LinkRecovery()
		// A rollout that never got to the switch is not worth a write to flash.
		c.save()
	}
	for _, s := range ro.shares {
		c.send(s.node.address, wire.Message{Command: c.verdict.order})
	}
}

// remind repeats what a router that has just called shows that it has missed.
func (c *Controller) remind(n *node) {
	if v := &c.verdict; v.order != nil && n.report.Phase != wire.Running && n.report.Pending == v.plan {
		c.send(n.address, wire.Message{Command: v.order})
	}
	if n.report.KeySerial < c.keys.Serial {
		c.sendKeys(n.address)
	}
}
