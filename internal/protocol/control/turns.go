package control

import (
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// A trial in steps goes turn by turn; see [wire.Turn]. Each turn ends when all routers have reported it, and
//
//	after a move   the links that have arrived work, and the routing knows a way round all that the next breaks
//	in a steering  no route uses those, or Timings.Steering has passed
//
// Each order gives the routers a whole trial more, so a controller that dies is missed no later than in a trial at once.

// isLast reports whether all radios move with the newest order, or have.
func (ro *rollout) isLast() bool { return ro.order.Turn == wire.MoveTurn(ro.steps) }

// next returns the step that has yet to move.
func (ro *rollout) next() int { return ro.order.Turn.Moved() + 1 }

func (ro *rollout) nextCuts() bool { return ro.record.Steps[ro.next()-1].Kind == api.StepCut }

// absent returns the routers that are not known to be where the newest order puts them.
func (ro *rollout) absent() []*share {
	return slices.DeleteFunc(slices.Clone(ro.shares), func(s *share) bool {
		return ro.witness(s.node) && s.hasTaken(ro.order.Turn.Moved()) && s.node.presence == present && !s.node.listens()
	})
}

// hasTaken reports whether a router's radios are as planned, but for those that move after some steps.
func (s *share) hasTaken(steps int) bool {
	moved := slices.DeleteFunc(slices.Clone(s.part.Radios), func(t wire.Tuning) bool { return t.Move.Step > steps })
	return s.node.tunedTo(&wire.Part{Radios: moved})
}

// giveWayIfOutOfStep calls a rollout in steps off if they were ordered for another mesh than this, as long as that
// costs nothing. A mesh that never stops changing must get a plan too, so it does that once.
func (c *Controller) giveWayIfOutOfStep(ro *rollout) (gaveWay bool) {
	if ro.steps == 0 || ro.order.Turn.Moved() > 0 || c.failed(attempt{action: takeTurn}).Count > 0 {
		return false
	}
	if c.state == staging {
		if at := slices.IndexFunc(ro.shares, func(s *share) bool { return !s.hasTaken(0) }); at >= 0 {
			// That radio has no step, so it would go back before the steps had brought its neighbours.
			c.giveWay(ro.shares[at].node.label() + " has moved a radio since the plan was made")
			return true
		}
	}
	if ro.latecomer != nil && ro.kind == routine && !c.settings.Manual {
		// The steps might cut it off, and the next plan would have to wait for them.
		c.giveWay(ro.latecomer.label() + " has come since the plan was made")
		return true
	}
	return false
}

// together reports whether the radios of a turn must move at the same moment. That holds for those that
// announce, and for the last, which may be a cut. Routes have left all the others.
func (ro *rollout) together(turn wire.Turn) bool {
	announces := func(t wire.Tuning) bool { return t.Move.Step == turn.Moved() && t.Move.Announced != 0 }
	return ro.moves() && (turn == wire.MoveTurn(ro.steps) ||
		slices.ContainsFunc(ro.shares, func(s *share) bool { return slices.ContainsFunc(s.part.Radios, announces) }))
}

// witness reports whether a router has reported since the newest order took effect.
func (ro *rollout) witness(n *node) bool {
	return n.report.Pending == ro.id && n.report.Phase == wire.OnTrial && n.report.Turn == ro.order.Turn
}

// arrival returns the step with which a router's radio comes to its planned primary.
func (ro *rollout) arrival(n *node, primary mesh.Channel) int {
	if part := ro.parts[n.id]; part != nil {
		for _, t := range part.Radios {
			if t.Channel.Primary() == primary {
				return t.Move.Step
			}
		}
	}
	return 0
}

// hasWaysRound reports whether links that survive the next step, and that the routing knows, join all that was joined.
func (c *Controller) hasWaysRound(ro *rollout) bool {
	ways := islands{}
	for _, l := range c.links.all {
		for _, primary := range l.up {
			a, b, q := l.a.radioOn(primary), l.b.radioOn(primary), l.quality(primary)
			if a != nil && b != nil && q[0].Routed && q[1].Routed &&
				!wire.Breaks(ro.next(), primary, ro.parts[l.a.id].Radio(a.ID).Move, ro.parts[l.b.id].Radio(b.ID).Move) {
				ways.join(mesh.Link{Source: l.a.id, Target: l.b.id})
			}
		}
	}
	return !slices.ContainsFunc(ro.joined, func(l *link) bool { return ways.of(l.a.id) != ways.of(l.b.id) })
}

func (c *Controller) stepProving(ro *rollout) {
	if c.followSwitch(ro) || c.giveWayIfOutOfStep(ro) {
		return
	}
	absent, over := ro.absent(), c.clock.Now >= ro.deadline
	if len(absent) > 0 && !over {
		return
	}
	switch f := c.examine(ro); {
	case len(absent) > 0 || len(f.failed) > 0:
		if over {
			c.failTrial(absent, f)
		}
	case ro.nextCuts():
		c.becomeCountdown(ro, wire.MoveTurn(ro.next()))
	case c.hasWaysRound(ro):
		c.becomeSteering(ro)
	case over:
		c.cutRest(ro)
	}
}

// cutRest moves all radios that are left at once, when a link that the order of the steps counted on does not serve.
// The next step alone would cut routers off until the trial failed. Only while no radio has moved is it better to wait.
func (c *Controller) cutRest(ro *rollout) {
	const reason = "the routing knows no way round the links that the next step breaks"
	if ro.avoidsCuts && ro.order.Turn.Moved() == 0 && !c.settings.Window.Open(c.out.Date()) {
		c.planner.foundCut = true
		c.giveWay(reason + ", and it is outside rollout.window")
		return
	}
	c.log.Warn("moving the rest at once", "plan", ro.id.Number, "reason", reason)
	ro.record.Steps = slices.Clone(ro.record.Steps)
	for i := ro.next() - 1; i < ro.steps; i++ {
		ro.record.Steps[i].Kind = api.StepCut
	}
	c.becomeCountdown(ro, wire.MoveTurn(ro.steps))
}

func (c *Controller) stepSteering(ro *rollout) {
	if c.followSwitch(ro) || c.giveWayIfOutOfStep(ro) {
		return
	}
	late := slices.DeleteFunc(slices.Clone(ro.shares), func(s *share) bool { return ro.witness(s.node) && s.node.report.Clear })
	switch over := c.clock.Now >= min(ro.deadline, ro.switchAt+c.timings.Steering()); {
	case len(late) > 0 && !over:
	case slices.ContainsFunc(late, func(s *share) bool { return !ro.witness(s.node) }):
		c.failTrial(ro.absent(), findings{})
	case !c.hasWaysRound(ro):
		if over {
			c.cutRest(ro)
		}
	default:
		if len(late) > 0 {
			c.log.Warn("going on, though routes still use links that the step breaks", "plan", ro.id.Number, "router", late[0].node.label())
		}
		c.becomeCountdown(ro, wire.MoveTurn(ro.next()))
	}
}

// progress returns the record of the rollout under way, with how far each step has come.
func (c *Controller) progress() *api.Rollout {
	ro := c.rollout
	record := ro.record
	record.Steps = slices.Clone(record.Steps)
	// A trial at once has its one step at turn 0.
	at, state := ro.order.Turn.Moved(), api.StepProving
	if ro.steps == 0 {
		at = 1
	}
	switch c.state {
	case staging:
		return &record
	case steering:
		at, state = ro.next(), api.StepSteering
	case countdown:
		state = api.StepMoving
	}
	for i := range min(at, len(record.Steps)) {
		if record.Steps[i].State = api.StepDone; i+1 == at {
			record.Steps[i].State = state
		}
	}
	return &record
}
