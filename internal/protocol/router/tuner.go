package router

import (
	"errors"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A tunerState is what the driver is doing with a radio. Each radio has its own, so that one that
// is stuck delays no other.
//
//	          becomeBlocking           becomeMoving
//	blocking ◀────────────── resting ───────────────▶ moving
//	    │                     ▲   ▲                     │
//	    └─── becomeResting ───┘   └─── becomeResting ───┘
//
//	from     on                                                             to
//	resting  a channel other than the one that Router.wanted gives          moving
//	resting  else, blocks that are unknown or not those of Router.toBlock   blocking
//	others   the driver's answer, good or bad, which Tuned brings           resting
//
// No request starts in the pause after it has failed, or while the driver commits.
type tunerState int

const (
	// resting has no request under way.
	resting tunerState = iota
	// blocking stays on the air, while the driver changes which peers it refuses.
	blocking
	// moving is off the air, on its way to another channel.
	moving
)

func (t *transceiver) busy() bool { return t.tuner != resting }

// attempt returns what the driver is trying with a busy radio.
func (t *transceiver) attempt() attempt {
	if t.tuner == moving {
		return moveOf(t)
	}
	return blockOf(t)
}

// stepRadios asks the driver for the wanted state of each radio that is not in it.
func (r *Router) stepRadios() {
	// The driver commits the channels that the radios are on, so they must stand still for it.
	if r.storage.committing != nil {
		return
	}
	for i, c := range r.wanted() {
		if t := r.radios[i]; !t.busy() {
			r.stepResting(t, c)
		}
	}
}

func (r *Router) stepResting(t *transceiver, c mesh.Channel) {
	moves := c != 0 && c != t.Channel
	if !moves || t.movingTo != c {
		r.clearFailure(moveOf(t))
	}
	if moves && !r.waitOut(moveOf(t)) {
		r.becomeMoving(t, c)
		return
	}
	// The radio stays, if only until its next try.
	want := radio.Setting{ID: t.ID, Blocked: r.toBlock(t)}
	if !moves {
		want.Channel = c
	}
	if t.Index == 0 || moves && t.Channel == 0 || t.blocksKnown && slices.Equal(want.Blocked, t.blocked) {
		r.clearFailure(blockOf(t))
	} else if !r.waitOut(blockOf(t)) {
		r.becomeBlocking(t, want)
	}
}

func (r *Router) becomeMoving(t *transceiver, to mesh.Channel) {
	r.log.Info("retuning", "interface", t.Interface, "from", t.Channel, "to", to)
	t.tuner, t.request, t.movingTo, t.peers = moving, radio.Setting{ID: t.ID, Channel: to}, to, nil
	t.committed = 0 // somebody may commit the channel that it goes to
	r.wake()        // the other radios may block the twins of its links
	r.out.Tune(t.request)
}

func (r *Router) becomeBlocking(t *transceiver, want radio.Setting) {
	t.tuner, t.request = blocking, want
	r.out.Tune(t.request)
}

func (r *Router) becomeResting(t *transceiver) {
	if t.tuner == moving {
		// Even a radio that fell back to its channel has lost its peerings on the way.
		r.arrive(t)
	}
	t.tuner = resting
	r.wake()
}

// Tuned ends a [Effects.Tune], with what the radio does afterwards.
func (r *Router) Tuned(now time.Duration, status radio.Status, err error) {
	r.clock.Now = now
	at := slices.IndexFunc(r.radios, func(t *transceiver) bool { return t.busy() && t.request.ID == status.ID })
	if at < 0 {
		return
	}
	t := r.radios[at]
	want, tried := t.request, t.attempt()
	r.observe(at, status)
	r.becomeResting(t)
	arrived := want.Channel == 0 || want.Channel == t.Channel
	// A request that fails may leave the old blocks in place, or none.
	if t.blocksKnown = err == nil && arrived; t.blocksKnown {
		t.blocked = want.Blocked
		r.clearFailure(tried)
		return
	}
	if err == nil {
		err = errors.New(t.Interface + " stayed on its channel, though the driver reported success")
	}
	r.log.Warn("cannot set a radio", "reason", err)
	r.fail(tried, r.timings.TuneBackoff(), err.Error())
	r.reportSoon()
	if ro := &r.rollout; !arrived && ro.phase == wire.OnTrial && want.Channel == ro.part.RadioChannel(t.ID) {
		r.object(wire.Objection{Plan: ro.part.Plan, Reason: err.Error()})
	}
}

// retuning reports whether the driver is at work on a radio, and is likely to be done soon.
func (r *Router) retuning() bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool { return t.busy() && r.failed(t.attempt()).Count == 0 })
}
