package router

import (
	"fmt"
	"time"

	"meshtune/internal/protocol/wire"
)

// rollout is the router's side of taking a plan to the radios. [wire.Phase] says what each phase is.
//
//	          becomeStaged          becomeArmed         becomeOnTrial
//	Running ───────────────▶ Staged ───────────▶ Armed ───────────────▶ OnTrial
//	   ▲                       │                   │                       │
//	   └───────────────────────┴───────────────────┴───────────────────────┘
//	                               becomeRunning
//
//	from     on                                          to
//	Running  a stage that the radios can do              Staged
//	Staged   the switch order, unless it is too late     Armed
//	Staged   no order within Timings.Staged              Running, on the old plan
//	Armed    the end of the countdown                    OnTrial
//	OnTrial  no verdict within the order's trial         Running, on the old plan
//	any      the pending plan's confirm order            Running, on the new plan
//	any      its abort order, or the agent's stop        Running, on the old plan
//
// None of this is on flash, so an agent always starts Running, on its confirmed plan. An objection
// changes no phase: it is for the controller to call the rollout off.
type rollout struct {
	phase wire.Phase
	// pending is zero while Running.
	pending

	// ticket must be in the next stage. Each rollout's end draws a new one.
	ticket uint64
	// objection is the router's last, against any plan.
	objection *wire.Objection
	// verdict is the order that ended the rollout of verdictPlan, kept for neighbours that missed it.
	verdict     *wire.Signed
	verdictPlan wire.PlanID
}

// pending is what belongs to one rollout.
type pending struct {
	// part is the router's share of the plan, and staged the command that brought it.
	part   *wire.Part
	staged *wire.Signed
	// deadline ends the phase.
	deadline time.Duration

	// From Armed on: the switch order, the local time of the switch, and the trial's length.
	order    *wire.Signed
	switchAt time.Duration
	trial    time.Duration
}

func (r *Router) becomeStaged(part *wire.Part, staged *wire.Signed) {
	r.log.Info("staged", "plan", part.Plan.Number)
	r.rollout.pending = pending{part: part, staged: staged, deadline: r.clock.Now + r.timings.Staged()}
	r.rollout.objection = nil
	r.enterPhase(wire.Staged)
	r.interruptSearch()
	r.objectToRival()
}

func (r *Router) becomeArmed(order *wire.Signed, countdown, trial time.Duration) {
	ro := &r.rollout
	ro.order, ro.switchAt, ro.trial = order, r.clock.Now+countdown, trial
	ro.deadline = ro.switchAt
	r.enterPhase(wire.Armed)
}

func (r *Router) becomeOnTrial() {
	ro := &r.rollout
	r.log.Info("switching", "plan", ro.part.Plan.Number)
	ro.deadline = ro.switchAt + ro.trial
	r.enterPhase(wire.OnTrial)
	// The trial counts only what crosses from now on.
	for _, t := range r.radios {
		for _, p := range t.peers {
			r.linkDown(p)
			r.reprobe(p)
			p.heard = r.clock.Now
		}
	}
}

// becomeRunning ends a rollout. The radios then follow the confirmed plan, be it the new or the old.
func (r *Router) becomeRunning() {
	ro := &r.rollout
	if ro.phase == wire.OnTrial {
		r.search.notBefore = r.clock.Now + r.timings.MeshRecovery()
	}
	ro.pending, ro.ticket = pending{}, r.cfg.Rand.Uint64()
	r.enterPhase(wire.Running)
}

// enterPhase tells the neighbours and the controllers.
func (r *Router) enterPhase(phase wire.Phase) {
	r.rollout.phase = phase
	r.helloSoon()
	r.reportSoon()
}

// stepRollout makes the transitions that time brings. Those of commands are in commands.go.
func (r *Router) stepRollout() {
	switch ro := &r.rollout; ro.phase {
	case wire.Staged:
		if r.objectToRival(); !r.clock.WaitFor(ro.deadline) {
			r.log.Warn("no order came for the staged plan", "plan", ro.part.Plan.Number)
			r.becomeRunning()
		}
	case wire.Armed:
		if !r.clock.WaitFor(ro.deadline) {
			r.becomeOnTrial()
		}
	case wire.OnTrial:
		if !r.clock.WaitFor(ro.deadline) && r.has(Rollback) {
			r.log.Warn("no confirmation came; rolling back", "plan", ro.part.Plan.Number)
			r.becomeRunning()
		}
	}
}

// activePart returns the plan that the radios are on.
func (r *Router) activePart() *wire.Part {
	if r.rollout.phase == wire.OnTrial {
		return r.rollout.part
	}
	return r.storage.part
}

// checkPart tests a part against the radios, before anything moves.
func (r *Router) checkPart(part *wire.Part) error {
	for i, tuning := range part.Radios {
		t := r.radio(tuning.Radio)
		switch {
		case t == nil || t.Index == 0:
			return fmt.Errorf("radio %s is gone", tuning.Radio)
		case tuning.Channel == t.Channel:
			continue
		case t.fixed() != "":
			return fmt.Errorf("%s must stay on channel %d: %s", t.Interface, t.Channel, t.fixed())
		case !t.may(tuning.Channel):
			return fmt.Errorf("%s may not transmit on channel %d", t.Interface, tuning.Channel)
		}
		for j, other := range part.Radios {
			if i != j && other.Channel.Overlaps(tuning.Channel) {
				return fmt.Errorf("two radios would share channel %d", tuning.Channel)
			}
		}
	}
	return nil
}

// objectToRival objects to the staged plan if a neighbour is in another rollout, which happens
// when two islands of a mesh, each with a controller, have just met.
func (r *Router) objectToRival() {
	ro := &r.rollout
	for _, p := range r.neighbours {
		if h := p.hello; h.Phase != wire.Running && h.Pending != ro.part.Plan && h.Pending != ro.verdictPlan {
			r.object(wire.Objection{Plan: ro.part.Plan, Reason: "a neighbour is in another rollout", Busy: true})
			return
		}
	}
}

// object reports the router's first objection to a plan.
func (r *Router) object(o wire.Objection) {
	if old := r.rollout.objection; old != nil && old.Plan == o.Plan {
		return
	}
	r.log.Warn("objecting", "plan", o.Plan.Number, "reason", o.Reason)
	o.Reason = wire.Clip(o.Reason)
	r.rollout.objection = new(o)
	r.reportSoon()
}
