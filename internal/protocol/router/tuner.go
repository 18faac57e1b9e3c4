package router

import (
	"errors"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A tuner keeps track of the one request that the driver has for a radio. Each radio has its
// own, so that one that is stuck delays no other.
type tuner struct {
	busy bool
	// asked is the last request, or nil.
	asked *radio.Setting
	// failures counts how often in a row it was in vain, and failure says why it last was.
	failures int
	failure  string
	retry    time.Duration
}

// reconcile asks the driver for the wanted state of each radio that is not in it.
func (r *Router) reconcile() {
	// The driver commits the channels that the radios are on, so they must stand still for it.
	if r.storage.committing != nil {
		return
	}
	for i, c := range r.wanted() {
		if t := r.radios[i]; !t.tuner.busy {
			r.tune(t, c)
		}
	}
}

func (r *Router) tune(t *transceiver, c mesh.Channel) {
	want, moves, asked := radio.Setting{ID: t.ID, Channel: c}, c != 0 && c != t.Channel, t.tuner.asked
	if !moves {
		want.Blocked = r.toBlock(t)
		// Blocks outlive the agent that set them, so its first request is never left out.
		if t.Index == 0 || asked != nil && slices.Equal(want.Blocked, t.blocked) {
			r.forgetFailure(t)
			return
		}
	}
	if asked == nil || asked.Channel != c {
		r.forgetFailure(t)
	} else if !r.clock.Due(t.tuner.retry) {
		return
	}
	if t.moving = moves; moves {
		r.cfg.Log.Info("retuning", "interface", t.Interface, "from", t.Channel, "to", c)
		t.peers = nil
	}
	t.tuner.busy, t.tuner.asked = true, &want
	r.out.Tune(want)
}

func (r *Router) forgetFailure(t *transceiver) {
	if t.tuner.failures > 0 {
		t.tuner = tuner{asked: t.tuner.asked}
		r.changed()
	}
}

// Tuned ends a [Effects.Tune], with what the radio does afterwards.
func (r *Router) Tuned(now time.Duration, status radio.Status, err error) {
	r.clock.Now = now
	at := slices.IndexFunc(r.radios, func(t *transceiver) bool { return t.tuner.busy && t.tuner.asked.ID == status.ID })
	if at < 0 {
		return
	}
	t := r.radios[at]
	want := *t.tuner.asked
	t.tuner.busy = false
	r.observe(at, status)
	if t.moving {
		// Even a radio that fell back to its channel has lost its peerings on the way.
		t.moving = false
		r.arrive(t)
	}
	if err == nil {
		t.blocked = want.Blocked
	}
	r.wake()
	arrived := want.Channel == 0 || want.Channel == t.Channel
	if err == nil && arrived {
		r.forgetFailure(t)
		return
	}
	if err == nil {
		err = errors.New(t.Interface + " stayed on its channel, though the driver reported success")
	}
	r.cfg.Log.Warn("cannot set a radio", "reason", err)
	t.tuner.retry = now + wire.Backoff(r.cfg.Timings.Retry, t.tuner.failures, r.cfg.Timings.Search)
	t.tuner.failures++
	t.tuner.failure = err.Error()
	r.changed()
	if !arrived && r.rollout.phase == wire.OnTrial && want.Channel == r.rollout.part.RadioChannel(t.ID) {
		r.object(r.rollout.part.Plan, err.Error(), false)
	}
}

// retuning reports whether the driver is at work on a radio, and is likely to be done soon.
func (r *Router) retuning() bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool { return t.tuner.busy && t.tuner.failures == 0 })
}
