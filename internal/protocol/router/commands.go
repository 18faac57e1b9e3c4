package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// handleCommand takes a controller's command, whether it was routed or relayed.
func (r *Router) handleCommand(m *wire.Message) {
	ro := &r.rollout
	// An order comes from every neighbour, and checking a signature is slow.
	if m.Command.Equal(ro.order) {
		r.hasten(m.Remaining)
		return
	}
	if m.Command.Equal(ro.verdict) || m.Command.Equal(ro.staged) {
		return
	}
	command, err := r.cfg.Seal.Open(m.Command)
	switch {
	case err != nil:
		r.rejected.Count(err)
	case command.Stage != nil:
		r.handleStage(command.Stage, m.Command)
	case command.Order != nil:
		r.handleOrder(command.Order, m)
	case command.Keys != nil:
		r.handleKeys(*command.Keys)
	}
}

// hasten goes by the copy of an advance order that was the least time on its way. Traffic stops
// for as long as two neighbours' countdowns differ.
func (r *Router) hasten(remaining time.Duration) {
	if ro, at := &r.rollout, r.clock.Now+max(remaining, 0); ro.ordered > ro.turn && at < ro.switchAt-r.timings.SameMoment() {
		ro.switchAt = at
		r.wake()
		r.relayToAll(ro.part.Plan)
	}
}

func (r *Router) handleStage(part *wire.Part, signed *wire.Signed) {
	switch ro, unfit := &r.rollout, r.checkPart(part); {
	case part.Node != r.cfg.ID || part.Ticket != ro.ticket || part.Plan.Number <= r.Plan().Number:
		r.rejected.Replayed++
	case ro.phase != wire.Running:
		r.object(wire.Objection{Plan: part.Plan, Reason: "another rollout is under way", Busy: true})
	case unfit != nil:
		r.object(wire.Objection{Plan: part.Plan, Reason: unfit.Error()})
	default:
		r.becomeStaged(part, signed)
	}
}

func (r *Router) handleOrder(order *wire.Order, m *wire.Message) {
	// What remains of the countdown is not signed, since each relay changes it.
	countdown := min(m.Remaining, order.Countdown)
	switch ro := &r.rollout; {
	case ro.phase == wire.Running || order.Plan != ro.part.Plan:
		r.rejected.Replayed++
	case order.Kind == wire.Switch && ro.phase == wire.Staged && countdown > -order.LatestSwitch():
		r.becomeArmed(order, m.Command, countdown)
		r.relayToAll(order.Plan)
	case order.Kind == wire.Advance && ro.phase == wire.OnTrial && order.Turn > ro.ordered:
		r.countDown(order, m.Command, countdown)
		r.relayToAll(order.Plan)
	case order.Kind == wire.Confirm && ro.phase != wire.OnTrial && r.movesUntried():
		r.log.Warn("dropping a plan that would move a radio with no trial", "plan", order.Plan.Number)
		r.becomeRunning()
	case order.Kind == wire.Confirm:
		r.log.Info("confirmed", "plan", order.Plan.Number)
		r.adopt(m.Command)
		r.acceptVerdict(m.Command)
	case order.Kind == wire.Abort && (ro.phase != wire.OnTrial || r.has(wire.Rollback)):
		r.log.Info("called off by the controller", "plan", order.Plan.Number)
		r.acceptVerdict(m.Command)
	}
}

// movesUntried reports whether the staged plan has a radio elsewhere than where it is meant to be, or is stuck.
// A part for catching up may come from a report in which the radio had yet to return from a trial or a visit.
func (r *Router) movesUntried() bool {
	for i, want := range r.wanted() {
		t := r.radios[i]
		if d, planned := r.rollout.tunings[t.ID]; planned && want.Width != 0 && d != want && r.failed(moveOf(t)).Count == 0 {
			return true
		}
	}
	return false
}

// acceptVerdict passes the word on over the trial's channels, before the radios can leave them.
func (r *Router) acceptVerdict(order *wire.Signed) {
	ro := &r.rollout
	ro.verdict, ro.verdictPlan = order, ro.part.Plan
	r.relayToAll(ro.verdictPlan)
	r.becomeRunning()
}

func (r *Router) handleKeys(keys wire.Keys) {
	switch {
	case keys.Serial < r.keySerial:
		r.rejected.Replayed++
	case keys.Serial > r.keySerial && !r.backingOff(dutyOf(StoreKeys)):
		err := r.out.Rekey(keys)
		if r.noteDuty(StoreKeys, err); err != nil {
			return
		}
		r.log.Info("changed the mesh keys", "serial", keys.Serial)
		r.keySerial = keys.Serial
		r.reportSoon()
	}
}

// newestOrder returns the one that the router has for a plan, or a message with no command.
func (r *Router) newestOrder(plan wire.PlanID) wire.Message {
	switch ro := &r.rollout; {
	case !r.has(wire.Relaying):
	case ro.verdict != nil && ro.verdictPlan == plan:
		return wire.Message{Command: ro.verdict}
	case ro.order != nil && ro.part.Plan == plan:
		return wire.Message{Command: ro.order, Remaining: ro.switchAt - r.clock.Now}
	}
	return wire.Message{}
}

// relayToAll passes an order on to all neighbours in its rollout, so that it needs no routes.
func (r *Router) relayToAll(plan wire.PlanID) {
	if m := r.newestOrder(plan); m.Command != nil {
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
	m := r.newestOrder(p.hello.Pending)
	if m.Command != nil && (m.Command == r.rollout.verdict || p.hello.Phase == wire.Staged || p.hello.Ordered < r.rollout.ordered) {
		r.frame(t, p.mac, m)
	}
}
