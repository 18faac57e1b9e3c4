package router

import (
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// rollout is the router's side of one rollout. [wire.Phase] draws its states.
type rollout struct {
	phase  wire.Phase
	ticket uint64
	// part is the pending plan, and staged the command that brought it.
	part   *wire.Part
	staged *wire.Signed
	// deadline ends the phase.
	deadline time.Duration

	// order is the switch order, with the local time of the switch and the trial's length.
	order    *wire.Signed
	switchAt time.Duration
	trial    time.Duration

	objection *wire.Objection
	// verdict is the order that ended the last rollout, kept for neighbours that missed it.
	verdict     *wire.Signed
	verdictPlan wire.PlanID
}

// activePart returns the plan that the radios are on.
func (r *Router) activePart() *wire.Part {
	if r.rollout.phase == wire.OnTrial {
		return r.rollout.part
	}
	return r.storage.part
}

func (r *Router) handleCommand(m *wire.Message) {
	ro := &r.rollout
	// An order comes from every neighbour, and checking a signature is slow.
	if m.Command.Equal(ro.order) || m.Command.Equal(ro.verdict) || m.Command.Equal(ro.staged) {
		return
	}
	command, err := r.cfg.Seal.Open(m.Command)
	switch {
	case err != nil:
		r.rejected.Count(err)
	case command.Stage != nil:
		r.stage(command.Stage, m.Command)
	case command.Order != nil:
		r.obey(command.Order, m)
	case command.Keys != nil:
		r.rekey(*command.Keys)
	}
}

func (r *Router) stage(part *wire.Part, signed *wire.Signed) {
	ro := &r.rollout
	if part.Node != r.cfg.ID || part.Ticket != ro.ticket || part.Plan.Number <= r.Plan().Number {
		r.rejected.Replayed++
		return
	}
	if ro.phase != wire.Running {
		r.object(part.Plan, "another rollout is under way", true)
		return
	}
	if err := r.test(part); err != nil {
		r.object(part.Plan, err.Error(), false)
		return
	}
	r.cfg.Log.Info("staged", "plan", part.Plan.Number)
	ro.part, ro.staged, ro.objection = part, signed, nil
	r.enter(wire.Staged, r.clock.Now+r.cfg.Timings.Staged())
	r.search.visit = nil
	r.checkForRival()
}

// test checks a part against the radios, before anything moves.
func (r *Router) test(part *wire.Part) error {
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

// checkForRival objects to the staged plan if a neighbour is in another rollout, which happens
// when two parts of a mesh, each with a controller, have just met.
func (r *Router) checkForRival() {
	ro := &r.rollout
	for _, p := range r.neighbours {
		if h := p.hello; h.Phase != wire.Running && h.Pending != ro.part.Plan && h.Pending != ro.verdictPlan {
			r.object(ro.part.Plan, "a neighbour is in another rollout", true)
			return
		}
	}
}

func (r *Router) object(plan wire.PlanID, reason string, busy bool) {
	if old := r.rollout.objection; old != nil && old.Plan == plan {
		return
	}
	r.cfg.Log.Warn("objecting", "plan", plan.Number, "reason", reason)
	r.rollout.objection = &wire.Objection{Plan: plan, Reason: wire.Clip(reason), Busy: busy}
	r.changed()
}

func (r *Router) obey(order *wire.Order, m *wire.Message) {
	ro := &r.rollout
	switch {
	case ro.phase == wire.Running || order.Plan != ro.part.Plan:
		r.rejected.Replayed++
		return
	case order.Step == wire.Switch && ro.phase == wire.Staged:
		// What remains of the countdown is not signed, since each relay changes it.
		remaining := min(m.Remaining, order.Countdown)
		if remaining <= -order.Trial/2 {
			return // too late for the trial to succeed
		}
		ro.order, ro.switchAt, ro.trial = m.Command, r.clock.Now+remaining, order.Trial
		r.enter(wire.Armed, ro.switchAt)
	case order.Step == wire.Confirm:
		r.cfg.Log.Info("confirmed", "plan", order.Plan.Number)
		ro.verdict, ro.verdictPlan = m.Command, order.Plan
		r.adopt(ro.part, ro.staged, m.Command)
		r.finish()
	case order.Step == wire.Abort:
		if ro.phase == wire.OnTrial && !r.has(Rollback) {
			return
		}
		r.cfg.Log.Info("called off by the controller", "plan", order.Plan.Number)
		ro.verdict, ro.verdictPlan = m.Command, order.Plan
		// Those on trial pass the word on over the trial's channels before they leave them.
		r.flood(order.Plan)
		r.finish()
		return
	default:
		return
	}
	r.flood(order.Plan)
}

func (r *Router) enter(phase wire.Phase, deadline time.Duration) {
	r.rollout.phase, r.rollout.deadline = phase, deadline
	r.helloSoon()
	r.changed()
}

// finish ends a rollout. The radios then follow the confirmed plan, be it the new or the old.
func (r *Router) finish() {
	ro := &r.rollout
	if ro.phase == wire.OnTrial {
		// Routes take a while to follow, and until then silence means nothing.
		r.search.calm = r.clock.Now + r.cfg.Timings.Silence
	}
	ro.part, ro.staged, ro.order, ro.ticket = nil, nil, nil, r.cfg.Rand.Uint64()
	r.enter(wire.Running, wire.Never)
}

func (r *Router) advanceRollout() {
	ro := &r.rollout
	if ro.phase == wire.Staged {
		r.checkForRival()
	}
	if ro.phase == wire.Running || !r.clock.Due(ro.deadline) {
		return
	}
	switch ro.phase {
	case wire.Staged:
		r.cfg.Log.Warn("no order came for the staged plan", "plan", ro.part.Plan.Number)
		r.finish()
	case wire.Armed:
		r.cfg.Log.Info("switching", "plan", ro.part.Plan.Number)
		r.enter(wire.OnTrial, ro.switchAt+ro.trial)
		// The trial counts only what crosses from now on.
		for _, t := range r.radios {
			for _, p := range t.peers {
				p.up, p.heard = false, r.clock.Now
				r.reprobe(p)
			}
		}
	case wire.OnTrial:
		if r.has(Rollback) {
			r.cfg.Log.Warn("no confirmation came; rolling back", "plan", ro.part.Plan.Number)
			r.finish()
		}
	}
}

// relayed returns the newest order that the router has for a plan, or no command.
func (r *Router) relayed(plan wire.PlanID) wire.Message {
	switch ro := &r.rollout; {
	case !r.has(Relaying):
	case ro.verdict != nil && ro.verdictPlan == plan:
		return wire.Message{Command: ro.verdict}
	case ro.order != nil && ro.part.Plan == plan:
		return wire.Message{Command: ro.order, Remaining: ro.switchAt - r.clock.Now}
	}
	return wire.Message{}
}

// flood passes an order on to all neighbours.
func (r *Router) flood(plan wire.PlanID) {
	if m := r.relayed(plan); m.Command != nil {
		for _, t := range r.radios {
			if slices.ContainsFunc(t.peers, func(p *peer) bool { return p.hello.Pending == plan }) {
				r.frame(t, radio.Broadcast, m)
			}
		}
	}
}

// relayTo passes an order on to a neighbour whose hello shows that it still waits for it.
func (r *Router) relayTo(t *transceiver, p *peer) {
	if p.hello.Phase == wire.Running {
		return
	}
	m := r.relayed(p.hello.Pending)
	if m.Command != nil && (m.Command == r.rollout.verdict || p.hello.Phase == wire.Staged) {
		r.frame(t, p.mac, m)
	}
}

func (r *Router) rekey(keys wire.Keys) {
	switch {
	case keys.Serial < r.cfg.KeySerial:
		r.rejected.Replayed++
	case keys.Serial > r.cfg.KeySerial:
		err := r.out.Rekey(keys)
		if r.Did(r.clock.Now, StoreKeys, err); err != nil {
			return
		}
		r.cfg.Log.Info("changed the mesh keys", "serial", keys.Serial)
		r.cfg.KeySerial = keys.Serial
		r.changed()
	}
}
