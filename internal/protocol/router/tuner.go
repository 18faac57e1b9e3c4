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
// No request starts in the pause after it has failed, or while the driver commits. A move that listens
// for radar is interrupted when it is no longer wanted.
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
	for i, d := range r.wanted() {
		if t := r.radios[i]; !t.busy() {
			r.stepResting(t, d)
		} else if t.tuner == moving && t.check > 0 && t.movingTo != d && !t.interrupted {
			t.interrupted = true
			r.out.Interrupt(t.ID)
		}
	}
}

// setting returns the request for a tuning, which may be none.
func setting(t *transceiver, d mesh.Chandef) radio.Setting {
	return radio.Setting{ID: t.ID, Channel: d.Aligned(), Tuning: d}
}

func (r *Router) stepResting(t *transceiver, c mesh.Chandef) {
	moves := c.Width != 0 && c != t.Tuning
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
		want.Channel, want.Tuning = c.Aligned(), c
		if want.Announce, t.restate = t.restate, false; want.Announce {
			t.blocksKnown = false
		}
	}
	if t.Index == 0 || moves && t.Channel == 0 || t.blocksKnown && slices.Equal(want.Blocked, t.blocked) {
		r.clearFailure(blockOf(t))
	} else if !r.waitOut(blockOf(t)) {
		r.becomeBlocking(t, want)
	}
}

func (r *Router) becomeMoving(t *transceiver, to mesh.Chandef) {
	r.log.Info("retuning", "interface", t.Interface, "from", t.Tuning, "to", to)
	t.tuner, t.request, t.movingTo, t.peers = moving, setting(t, to), to, nil
	t.restate = false
	t.request.Announce = to == r.onTrial(t) && r.rollout.part.Radio(t.ID).Move.Announced != 0
	t.committed = mesh.Chandef{} // somebody may commit the channel that it goes to
	r.wake()                     // the other radios may block the twins of its links
	if t.check = t.law.Wait(to.Channel(), t.Checked); t.check > 0 {
		r.log.Info("listening for radar", "interface", t.Interface, "for", t.check)
		r.reportSoon()
	}
	r.out.Tune(t.request, t.check)
}

func (r *Router) becomeBlocking(t *transceiver, want radio.Setting) {
	t.tuner, t.request = blocking, want
	r.out.Tune(t.request, 0)
}

func (r *Router) becomeResting(t *transceiver) {
	if t.tuner == moving {
		// Even a radio that fell back to its channel has lost its peerings on the way.
		r.arrive(t)
	}
	t.tuner, t.check, t.interrupted = resting, 0, false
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
	want, tried, interrupted := t.request, t.attempt(), t.interrupted
	r.observe(at, status)
	r.becomeResting(t)
	arrived := want.Channel == 0 || want.Tuning == t.Tuning
	// A request that fails may leave the old blocks in place, or none.
	if t.blocksKnown = err == nil && arrived; t.blocksKnown {
		t.blocked = want.Blocked
		r.clearFailure(tried)
		return
	}
	if interrupted {
		return
	}
	if err == nil {
		err = errors.New(t.Interface + " stayed on its channel, though the driver reported success")
	}
	r.log.Warn("cannot set a radio", "reason", err)
	r.fail(tried, r.timings.TuneBackoff(), err.Error())
	r.reportSoon()
	if !arrived && want.Tuning == r.onTrial(t) {
		r.object(wire.Objection{Plan: r.rollout.part.Plan, Reason: err.Error()})
	}
}

// retuning reports whether the driver is at work on a radio, and is likely to be done soon.
func (r *Router) retuning() bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool {
		return t.busy() && t.check < wire.LongCheck && r.failed(t.attempt()).Count == 0
	})
}
