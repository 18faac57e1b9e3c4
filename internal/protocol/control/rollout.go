package control

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// maxHistory is how many past rollouts the controller keeps.
const maxHistory = 20

// A rollout takes one plan to the radios:
//
//	staging ──all that move accept──▶ countdown ──▶ trial ──all back, links work──▶ confirm
//	   │ objection, silence                           │ objection, time-out
//	   └──────────────────────▶ abort ◀───────────────┘
//
// The controller only ever ends a trial early. If it dies, the agents end it themselves.
type rollout struct {
	*proposal
	id     wire.PlanID
	shares []*share
	// deadline ends the staging, or the trial once there is an order.
	deadline time.Duration
	nextCall time.Duration

	order    *wire.Signed
	switchAt time.Duration
	// required lists the links that worked before the switch, on their new channels.
	required []mesh.Link
}

// A share is one router's part in a rollout.
type share struct {
	node *node
	part *wire.Part
	// moves says that one of its radios does, so the rollout cannot go on without it.
	moves  bool
	staged *wire.Signed
}

// verdict is how the last rollout ended.
type verdict struct {
	plan  wire.PlanID
	order *wire.Signed
	// staged has the commands that staged it, by router.
	staged map[string]*wire.Signed
	// calm is when its links have had the time to recover.
	calm time.Duration
	// tried is the last plan that got to the switch, and over is when all its trials have run out.
	tried wire.PlanID
	over  time.Duration
}

func (s *share) in(phases ...wire.Phase) bool {
	return s.node.report.Pending == s.part.Plan && slices.Contains(phases, s.node.report.Phase)
}

func (s *share) objection() *wire.Objection {
	if o := s.node.report.Objection; o != nil && o.Plan == s.part.Plan {
		return o
	}
	return nil
}

// startRollout stages the proposal on every router that is there, also on those that it does
// not move: each takes one plan at a time, which is what keeps two controllers apart.
func (c *Controller) startRollout() error {
	p := c.planner.proposal
	if !c.peers.leading || !c.quiet() {
		return errors.New("another rollout is under way")
	}
	if p.record.Number <= c.running.Number {
		return errors.New("another controller has confirmed a newer plan")
	}
	if err := c.checkHolds(p); err != nil {
		return err
	}
	ro := &rollout{proposal: p, id: wire.PlanID{Number: p.record.Number, Tag: c.cfg.Rand.Uint32()},
		deadline: c.clock.Now + c.cfg.Timings.Stage}
	for _, n := range c.roster.all {
		if part := p.parts[n.id]; part != nil {
			part.Plan = ro.id
			if moves := !n.tunedTo(part); n.presence == present || slices.ContainsFunc(p.record.Moves, func(m api.Move) bool { return m.Node == n.id }) {
				ro.shares = append(ro.shares, &share{node: n, part: part, moves: moves})
			}
		}
	}
	p.record.Result = api.ResultRollingOut
	c.rollout, c.planner.proposal, c.peers.nextClaim = ro, nil, 0
	c.cfg.Log.Info("staging", "plan", ro.id.Number, "routers", len(ro.shares))
	c.clock.After(0)
	return nil
}

func (c *Controller) advanceRollout() {
	switch ro := c.rollout; {
	case ro == nil:
	case !c.peers.leading:
		c.abort("a controller of higher priority has taken over")
	case ro.order == nil:
		c.advanceStaging(ro)
	default:
		c.advanceTrial(ro)
	}
}

func (c *Controller) advanceStaging(ro *rollout) {
	if c.stopOnObjection(ro) {
		return
	}
	waiting := slices.DeleteFunc(slices.Clone(ro.shares), func(s *share) bool { return s.in(wire.Staged) })
	if len(waiting) > 0 && c.clock.Now < ro.deadline {
		if c.clock.Now >= ro.nextCall {
			ro.nextCall = c.clock.Now + c.cfg.Timings.Retry
			for _, s := range waiting {
				c.stage(s)
			}
		}
		return
	}
	// With half the routers silent, the fault is more likely here than there.
	if 2*len(waiting) >= len(ro.shares) {
		c.abort(fmt.Sprintf("%d of %d routers did not answer", len(waiting), len(ro.shares)))
		return
	}
	var missed *share
	for _, s := range waiting {
		c.blame(s.node, true)
		if s.moves {
			missed = s
		}
	}
	ro.shares = slices.DeleteFunc(ro.shares, func(s *share) bool { return slices.Contains(waiting, s) })
	// A plan that changes nothing for those who answered would only wear their flash.
	if len(waiting) > 0 && !slices.ContainsFunc(ro.shares, c.brings) {
		missed = waiting[0]
	}
	if missed != nil {
		c.abort(missed.node.label() + " did not answer")
		return
	}
	c.orderSwitch(ro)
}

// brings reports whether a share has anything new for its router.
func (c *Controller) brings(s *share) bool {
	return s.moves || !c.onPlan(s.node) || s.node.part == nil || !slices.Equal(s.part.Links, s.node.part.Links)
}

func (c *Controller) stage(s *share) {
	// A router that restarts has a new ticket.
	if ticket := s.node.report.Ticket; s.staged == nil || s.part.Ticket != ticket {
		part := *s.part
		part.Ticket = ticket
		s.part, s.staged = &part, c.cfg.Seal.Sign(wire.Command{Stage: &part})
	}
	c.send(s.node.address, wire.Message{Command: s.staged})
}

// stopOnObjection aborts the rollout if any router objects.
func (c *Controller) stopOnObjection(ro *rollout) bool {
	var reason string
	for _, s := range ro.shares {
		o := s.objection()
		if o == nil || o.Busy && ro.order != nil {
			continue
		}
		if !o.Busy {
			c.blame(s.node, true)
		}
		reason = fmt.Sprintf("%s objects: %s", s.node.label(), o.Reason)
	}
	if reason != "" {
		c.abort(reason)
	}
	return reason != ""
}

func (c *Controller) orderSwitch(ro *rollout) {
	timings := &c.cfg.Timings
	if c.peers.busy {
		c.abort("another controller is rolling out a plan")
		return
	}
	if l := c.neededLink(ro.links); l != nil {
		c.abort(fmt.Sprintf("the link between %s and %s came up after the plan was made", l.a.label(), l.b.label()))
		return
	}
	if err := c.checkHolds(ro.proposal); err != nil {
		c.abort(err.Error())
		return
	}
	countdown := timings.Countdown
	if !slices.ContainsFunc(ro.shares, func(s *share) bool { return s.moves }) {
		countdown = timings.Retry // nothing has to happen at the same moment
	}
	for _, planned := range ro.links {
		if l := c.links[planned.Ends()]; l != nil && l.dependable() {
			ro.required = append(ro.required, planned)
		}
	}
	ro.order = c.cfg.Seal.Sign(wire.Command{Order: &wire.Order{Plan: ro.id, Step: wire.Switch, Countdown: countdown, Trial: timings.Trial}})
	ro.switchAt, ro.nextCall = c.clock.Now+countdown, 0
	ro.deadline = ro.switchAt + timings.Verdict()
	c.verdict.tried, c.verdict.over = ro.id, ro.switchAt+timings.Trial+timings.Trial/8
	c.cfg.Log.Info("switching", "plan", ro.id.Number, "in", countdown)
	c.advanceTrial(ro)
}

func (c *Controller) advanceTrial(ro *rollout) {
	if c.stopOnObjection(ro) {
		return
	}
	if c.clock.Now >= ro.nextCall {
		ro.nextCall = c.clock.Now + c.cfg.Timings.Retry/2
		for _, s := range ro.shares {
			if s.in(wire.Staged) {
				c.send(s.node.address, wire.Message{Command: ro.order, Remaining: ro.switchAt - c.clock.Now})
			}
		}
	}
	var absent []*share
	for _, s := range ro.shares {
		if s.node.report.Pending != ro.id {
			c.abort(s.node.label() + " dropped out of the trial")
			return
		}
		if !s.in(wire.OnTrial) || !s.node.tunedTo(s.part) || s.node.presence != present {
			absent = append(absent, s)
		}
	}
	late := c.clock.Now >= ro.deadline
	if len(absent) > 0 && !late {
		return
	}
	down, working := c.testLinks(ro)
	switch {
	case late:
		c.failTrial(absent, down, working)
	case len(down) == 0:
		c.confirm(ro)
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

func (c *Controller) failTrial(absent []*share, down, working []mesh.Link) {
	c.blameLinks(down, working)
	for _, s := range absent {
		c.blame(s.node, false)
	}
	switch {
	case len(absent) > 0:
		c.abort(fmt.Sprintf("%s did not come back%s", absent[0].node.label(), andMore(len(absent), "router")))
	case len(down) > 0:
		l := c.links[down[0].Ends()]
		c.abort(fmt.Sprintf("the link between %s and %s did not work on channel %d%s",
			l.a.label(), l.b.label(), down[0].Channel, andMore(len(down), "link")))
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

func (c *Controller) confirm(ro *rollout) {
	c.running, c.score = ro.id, ro.record.Score
	planned := map[[2]string]bool{}
	for _, pl := range ro.links {
		planned[pl.Ends()] = true
		a, b := c.roster.byID[pl.Source], c.roster.byID[pl.Target]
		if a == nil || b == nil {
			continue
		}
		if l := c.link(a, b); l != nil {
			l.trusted = l.trusted || l.flaps == 0
			if slices.Contains(l.up, pl.Channel) {
				l.strikes = 0
			}
		}
	}
	for key, l := range c.links {
		l.trusted = l.trusted && (planned[key] || l.isUp())
	}
	p := &c.planner
	p.failures, p.held = 0, ro.kind == rollback || p.held && ro.kind != replan
	p.calm = c.clock.Now + c.cfg.Timings.Hello
	c.forgive(ro.shares)
	c.cfg.Log.Info("confirmed", "plan", ro.id.Number, "conflicts", ro.record.Conflicts, "links", len(ro.links))
	c.end(wire.Confirm, api.ResultConfirmed, "")
}

func (c *Controller) abort(reason string) {
	p, timings := &c.planner, &c.cfg.Timings
	c.cfg.Log.Warn("called off", "plan", c.rollout.id.Number, "reason", reason)
	p.calm = c.clock.Now + wire.Backoff(timings.Hello, p.failures, timings.Search)
	p.failures++
	switch {
	case p.failures > patience:
		// That plan will move no radio, and only put on record where they are.
		p.revisit = c.clock.Now + wire.Backoff(timings.Search, p.failures-patience-1, timings.Memory)
	case c.rollout.kind != rollback:
		c.again(fmt.Sprintf("plan %d failed", c.rollout.id.Number))
	}
	c.end(wire.Abort, api.ResultFailed, reason)
}

// end records a rollout, and then tells the routers.
func (c *Controller) end(step wire.Step, result, failure string) {
	ro := c.rollout
	c.rollout, c.peers.nextClaim = nil, 0
	ro.record.Result, ro.record.Failure, ro.record.Time = result, failure, c.out.Date()
	c.history = append(c.history[max(0, len(c.history)+1-maxHistory):], ro.record)
	c.verdict.plan, c.verdict.order = ro.id, c.cfg.Seal.Sign(wire.Command{Order: &wire.Order{Plan: ro.id, Step: step}})
	c.verdict.staged = map[string]*wire.Signed{}
	for _, s := range ro.shares {
		c.verdict.staged[s.node.id] = s.staged
	}
	if ro.order != nil {
		c.verdict.calm = c.clock.Now + c.cfg.Timings.Visit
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
