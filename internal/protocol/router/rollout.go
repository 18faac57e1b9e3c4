package router

import (
	"cmp"
	"fmt"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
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
//	OnTrial  the end of an advance order's countdown     OnTrial, at that turn
//	OnTrial  no verdict within the order's trial         Running, on the old plan
//	any      the pending plan's confirm order            Running, on the new plan
//	any      the same, if movesUntried before a trial    Running, on the old plan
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
	// tunings has the whole tuning that the part gives each radio, by ID.
	tunings map[string]mesh.Chandef
	// deadline ends Staged, and OnTrial.
	deadline time.Duration

	// From Armed on: the newest order, the local time at which it takes effect, and the trial's length from then.
	order    *wire.Signed
	switchAt time.Duration
	trial    time.Duration
	// steps is 0 if all radios move at once. turn is the one in effect, and ordered that of the order.
	steps         int
	turn, ordered wire.Turn
}

func (r *Router) becomeStaged(part *wire.Part, staged *wire.Signed) {
	r.log.Info("staged", "plan", part.Plan.Number)
	r.rollout.pending = pending{part: part, staged: staged, tunings: r.tuningsOf(part), deadline: r.clock.Now + r.timings.Staged()}
	r.rollout.objection = nil
	r.enterPhase(wire.Staged)
	r.interruptSearch()
	r.objectToRival()
}

func (r *Router) becomeArmed(order *wire.Order, signed *wire.Signed, countdown time.Duration) {
	r.rollout.steps = order.Steps
	r.countDown(order, signed, countdown)
	r.enterPhase(wire.Armed)
}

// countDown takes a switch or an advance order.
func (r *Router) countDown(order *wire.Order, signed *wire.Signed, countdown time.Duration) {
	ro := &r.rollout
	ro.order, ro.ordered, ro.switchAt, ro.trial = signed, order.Turn, r.clock.Now+countdown, order.Trial
	r.reportSoon()
}

// becomeOnTrial begins the turn that was ordered.
func (r *Router) becomeOnTrial() {
	ro := &r.rollout
	ro.turn, ro.deadline = ro.ordered, ro.switchAt+ro.trial
	r.enterPhase(wire.OnTrial)
	switch {
	case ro.steps == 0:
		r.log.Info("switching", "plan", ro.part.Plan.Number)
	case ro.turn.Steers():
		r.log.Info("steering routes", "plan", ro.part.Plan.Number, "step", ro.turn.Moved()+1)
		return
	case ro.turn > 0:
		r.log.Info("switching", "plan", ro.part.Plan.Number, "step", ro.turn.Moved())
	default:
		r.steering.nextLook = 0
	}
	// The trial counts only what crosses from now on.
	for _, t := range r.radios {
		for _, p := range t.peers {
			r.linkDown(p)
			r.reprobe(p)
			p.heard = r.clock.Now
			t.restate = t.restate || ro.turn > 0 && p.hello.Move == wire.Move{Step: ro.turn.Moved(), Announced: t.Tuning.Primary}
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
		if !r.clock.WaitFor(ro.switchAt) {
			r.becomeOnTrial()
		}
	case wire.OnTrial:
		if ro.ordered > ro.turn {
			if !r.clock.WaitFor(ro.switchAt) {
				r.becomeOnTrial()
			}
		} else if !r.clock.WaitFor(ro.deadline) && r.has(wire.Rollback) {
			r.log.Warn("no confirmation came; rolling back", "plan", ro.part.Plan.Number)
			r.becomeRunning()
		}
	}
}

// onTrial returns the tuning that a trial gives a radio by now, or none.
func (r *Router) onTrial(t *transceiver) mesh.Chandef {
	if ro := &r.rollout; ro.phase == wire.OnTrial && ro.part.Radio(t.ID).Move.Step <= ro.turn.Moved() {
		return ro.tunings[t.ID]
	}
	return mesh.Chandef{}
}

// activePart returns the plan that the radios are on.
func (r *Router) activePart() *wire.Part {
	if r.rollout.phase == wire.OnTrial {
		return r.rollout.part
	}
	return r.storage.part
}

// tuningsOf returns the whole tuning that a part gives each radio. A controller of the first release
// does not know that a radio on 48 may be 40 MHz wide, and must not narrow it by leaving it there.
func (r *Router) tuningsOf(part *wire.Part) map[string]mesh.Chandef {
	tunings := map[string]mesh.Chandef{}
	for _, tuning := range part.Radios {
		tunings[tuning.Radio] = tuning.Tuned()
		if t := r.radio(tuning.Radio); t != nil && tuning.Whole == 0 && wire.Plain(t.place()) == tuning.Channel {
			tunings[t.ID] = t.place()
		}
	}
	return tunings
}

// checkPart tests a part against the radios, before anything moves.
func (r *Router) checkPart(part *wire.Part) error {
	tunings := r.tuningsOf(part)
	for i, tuning := range part.Radios {
		t, d := r.radio(tuning.Radio), tunings[tuning.Radio]
		switch {
		case t == nil || t.Index == 0:
			return fmt.Errorf("radio %s is gone", tuning.Radio)
		case d == cmp.Or(t.listeningOn(), t.Tuning):
			continue
		case t.fixed() != "":
			return fmt.Errorf("%s must stay on channel %v: %s", t.Interface, t.Tuning, t.fixed())
		case t.Problem != "" || !wire.Covers(t.allowed, d.Channel()): // a driver may have a width with some primaries only
			return fmt.Errorf("%s may not transmit on channel %v", t.Interface, d)
		}
		for j, other := range part.Radios {
			if i != j && overlap(tunings[other.Radio], d) {
				return fmt.Errorf("two radios would share channel %v", d)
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
