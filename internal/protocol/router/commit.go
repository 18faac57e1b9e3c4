package router

import (
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// stepCommit has the system keep the confirmed plan, so that the router boots on it with or without
// the agent. That is due whenever a radio is on its confirmed channel and no commit since the
// agent's start or the radio's last move has covered that.
// So one that failed is made up for, even after a reboot.
func (r *Router) stepCommit() {
	s := &r.storage
	if s.part == nil || s.committing != nil || r.rollout.phase == wire.OnTrial {
		return
	}
	channels, due := make([]mesh.Chandef, len(r.radios)), false
	for i, t := range r.radios {
		confirmed := r.confirmed(t)
		switch {
		case t.busy():
			return
		case t.Channel != 0 && t.Tuning == confirmed:
			channels[i], due = confirmed, due || t.committed != confirmed
		case t.Channel != 0 && confirmed.Width != 0 && t.Fixed == "" && t.Problem == "":
			return // the driver would commit the channel that the radio is about to leave
		}
	}
	if due && !r.waitOut(dutyOf(CommitPlan)) {
		s.committing = channels
		r.out.Commit()
	}
}

// Committed ends a [Effects.Commit].
func (r *Router) Committed(now time.Duration, err error) {
	s := &r.storage
	r.Did(now, CommitPlan, err)
	if err == nil {
		for i, c := range s.committing {
			r.radios[i].committed = c
		}
	}
	s.committing = nil
	r.wake()
}
