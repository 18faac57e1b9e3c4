package router

import (
	"cmp"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A transceiver is one of the router's radios, with what the agent wants of it and knows of
// its neighbours.
type transceiver struct {
	radio.Status
	// allowed is the Status's, narrowed by the settings. A pin narrows it to one channel, and
	// like any other limit leaves the move there to a rollout.
	allowed []mesh.Channel
	pin     mesh.Channel

	// borrowed, if not 0, is a channel on which a search found the mesh. It holds until the
	// next confirmed plan, and is never saved.
	borrowed mesh.Channel
	// returns counts how often the radio gave back a channel that it had peers on.
	returns    int
	nextReturn time.Duration
	// blocked is what the driver was last told.
	blocked []radio.MAC
	// moving says that the driver is changing the radio's channel.
	moving bool
	// arrived is when the radio came to its channel.
	arrived time.Duration
	// beforeTrial is where the radio was at the last switch. It is kept past the trial only if
	// the interface has vanished, for one try at bringing it back there.
	beforeTrial mesh.Channel

	peers     []*peer
	nextHello time.Duration
	hellos    uint32

	// strangers lists the mutes that have had the time to say hello.
	mutes     []mute
	strangers []radio.MAC
}

func (t *transceiver) onAir() bool { return t.Index != 0 && t.Channel != 0 && !t.moving }

// may reports whether the agent may put the radio on a channel.
func (t *transceiver) may(c mesh.Channel) bool {
	return t.Index != 0 && t.Fixed == "" && t.Problem == "" && slices.Contains(t.allowed, c)
}

// fixed says why the radio must stay on its channel, or is empty.
func (t *transceiver) fixed() string {
	if t.pin != 0 && t.pin == t.Channel {
		return "pinned in the config"
	}
	return t.Fixed
}

// tuner keeps track of the one request that the driver has at a time.
type tuner struct {
	busy bool
	// asked is the last request, and failures counts how often in a row it was in vain.
	asked    []radio.Setting
	failures int
	retry    time.Duration
}

// SetRadios tells the Router what the radios do now.
func (r *Router) SetRadios(now time.Duration, radios []radio.Status) {
	r.clock.Now = now
	// In the middle of a retune the radios are neither here nor there.
	if !r.tuner.busy {
		r.observe(radios)
	}
}

// Tuned ends a [Effects.Tune], with what the radios do afterwards.
func (r *Router) Tuned(now time.Duration, radios []radio.Status, err error) {
	r.clock.Now = now
	r.tuner.busy = false
	r.observe(radios)
	arrived, onPlan := true, true
	for i, want := range r.tuner.asked {
		t := r.radios[i]
		if t.moving {
			// Even a radio that fell back to its channel has lost its peerings on the way.
			t.moving = false
			r.arrive(t)
		}
		if want.Channel != 0 && want.Channel != t.Channel {
			arrived, onPlan = false, onPlan && want.Channel != r.rollout.part.RadioChannel(t.ID)
		}
		if want.Channel == t.beforeTrial && r.rollout.phase == wire.Running {
			t.beforeTrial = 0
		}
		if err == nil {
			t.blocked = want.Blocked
		}
	}
	r.wake()
	if err == nil && arrived {
		r.tuner.failures, r.tuner.retry = 0, 0
		return
	}
	reason := "a radio stayed on its channel, though the driver reported success"
	if err != nil {
		reason = err.Error()
	}
	r.cfg.Log.Warn("cannot set the radios", "reason", reason)
	r.tuner.retry = now + wire.Backoff(r.cfg.Timings.Retry, r.tuner.failures, r.cfg.Timings.Search)
	r.tuner.failures++
	if !onPlan && r.rollout.phase == wire.OnTrial {
		r.object(r.rollout.part.Plan, reason, false)
	}
}

func (r *Router) observe(radios []radio.Status) {
	for i, status := range radios[:min(len(radios), wire.MaxRadios)] {
		if i == len(r.radios) {
			r.radios = append(r.radios, &transceiver{})
		}
		t := r.radios[i]
		old := t.Status
		t.Status = status
		r.measure(t)
		if old.Index != t.Index || old.Channel != t.Channel {
			r.arrive(t)
		}
		r.noticeStrangers(t)
		if old.ID != t.ID {
			r.welcome(i)
		}
		if old.MAC != t.MAC {
			r.reintroduce()
		}
		if old.ID != t.ID || old.Interface != t.Interface || old.Fixed != t.Fixed || old.Problem != t.Problem ||
			!slices.Equal(old.Allowed, t.Allowed) {
			r.limit(t)
			r.changed()
			if t.Problem != "" && t.Problem != old.Problem {
				r.cfg.Log.Warn("a radio is of no use", "interface", t.Interface, "reason", t.Problem)
			}
		}
	}
}

// arrive starts a radio afresh on its channel. A join forgets all peerings and blocks.
func (r *Router) arrive(t *transceiver) {
	t.peers, t.blocked, t.arrived, t.nextHello = nil, nil, r.clock.Now, 0
	r.changed()
}

// limit applies the settings to a radio.
func (r *Router) limit(t *transceiver) {
	limits := r.settings.Radios[t.Interface]
	t.allowed, t.pin = t.Allowed, 0
	if len(limits.Channels) > 0 {
		t.allowed = slices.DeleteFunc(slices.Clone(t.Allowed), func(c mesh.Channel) bool {
			return !slices.Contains(limits.Channels, c)
		})
	}
	if limits.Pin == 0 || t.Fixed != "" || t.Index == 0 {
		return
	}
	if !slices.Contains(t.Allowed, limits.Pin) {
		r.cfg.Log.Warn("ignoring a pin: the radio may not transmit there", "interface", t.Interface, "channel", limits.Pin)
		return
	}
	t.pin, t.allowed = limits.Pin, []mesh.Channel{limits.Pin}
}

// wanted returns the channel that each radio should be on now, or 0 to leave it alone.
func (r *Router) wanted() []mesh.Channel {
	want := make([]mesh.Channel, len(r.radios))
	var homeless []int
	for i, t := range r.radios {
		switch {
		case t.Index == 0 && r.rollout.phase == wire.Running:
			want[i] = t.beforeTrial
		case t.Index == 0 || t.Fixed != "" || t.Problem != "":
		default:
			if want[i] = r.assigned(t); want[i] == 0 {
				homeless = append(homeless, i)
			}
		}
	}
	for _, i := range homeless {
		want[i] = r.home(i, want)
	}
	return want
}

// assigned returns the channel that a trial, a search or the confirmed plan gives a radio.
func (r *Router) assigned(t *transceiver) mesh.Channel {
	var trial, visit mesh.Channel
	if r.rollout.phase == wire.OnTrial {
		trial = r.rollout.part.RadioChannel(t.ID)
	}
	if v := r.search.visit; v != nil && v.radio == t {
		visit = v.lead.Channel
	}
	for _, c := range [...]mesh.Channel{trial, visit, t.borrowed, r.storage.state.Channels[t.ID]} {
		// A radio stays on a channel that the settings have ruled out since: leaving it is for
		// a rollout, which takes the neighbours along.
		if c != 0 && (c == t.Channel || slices.Contains(t.Allowed, c)) {
			return c
		}
	}
	return 0
}

// home returns a channel for radio i that no other radio has: its own home channel if it may,
// else the one that it is on, another home channel, or any.
func (r *Router) home(i int, want []mesh.Channel) mesh.Channel {
	t, home := r.radios[i], r.settings.Home
	own := home[min(i, len(home)):min(i+1, len(home))]
	for _, candidates := range [...][]mesh.Channel{own, {t.Channel}, home, t.allowed} {
	next:
		for _, c := range candidates {
			if !t.may(c) && (c != t.Channel || !slices.Contains(own, c)) {
				continue
			}
			for j, other := range r.radios {
				taken := cmp.Or(want[j], other.pin)
				if other.Fixed != "" || other.Problem != "" {
					taken = cmp.Or(taken, other.Channel)
				}
				if j != i && taken != 0 && taken.Overlaps(c) {
					continue next
				}
			}
			return c
		}
	}
	return 0
}

// reconcile asks the driver for the wanted state if the radios are not in it.
func (r *Router) reconcile() {
	if r.tuner.busy {
		return
	}
	want := make([]radio.Setting, len(r.radios))
	differs := false
	for i, c := range r.wanted() {
		t := r.radios[i]
		want[i] = radio.Setting{ID: t.ID, Channel: c}
		if c == 0 || c == t.Channel {
			want[i].Blocked = r.toBlock(t)
			// Blocks outlive the agent that set them, so its first request is never left out.
			differs = differs || r.tuner.asked == nil || !slices.Equal(want[i].Blocked, t.blocked)
		} else {
			differs = true
		}
	}
	if !differs {
		return
	}
	repeat := slices.EqualFunc(want, r.tuner.asked, func(a, b radio.Setting) bool { return a.Channel == b.Channel })
	if !repeat {
		r.tuner.failures = 0
	} else if !r.clock.Due(r.tuner.retry) {
		return
	}
	for i, t := range r.radios {
		if t.moving = want[i].Channel != 0 && want[i].Channel != t.Channel; t.moving {
			r.cfg.Log.Info("retuning", "interface", t.Interface, "from", t.Channel, "to", want[i].Channel)
			t.peers = nil
		}
	}
	r.tuner.busy, r.tuner.asked = true, want
	r.out.Tune(slices.DeleteFunc(slices.Clone(want), func(s radio.Setting) bool { return s.Channel == 0 && !r.present(s.ID) }))
}

// present reports whether a radio's interface is there.
func (r *Router) present(id string) bool {
	t := r.radio(id)
	return t != nil && t.Index != 0
}

func (r *Router) radio(id string) *transceiver {
	for _, t := range r.radios {
		if t.ID == id {
			return t
		}
	}
	return nil
}

// Leave returns the state in which to leave the radios when the agent stops: off any trial or
// visit, and with no peer blocked, since nobody would lift the block.
func (r *Router) Leave() []radio.Setting {
	r.rollout.phase, r.search.visit = wire.Running, nil
	var want []radio.Setting
	for i, c := range r.wanted() {
		if t := r.radios[i]; t.Index != 0 {
			want = append(want, radio.Setting{ID: t.ID, Channel: c})
		}
	}
	return want
}

// MACs returns the addresses of the router's radios.
func (r *Router) MACs() []radio.MAC {
	macs := make([]radio.MAC, len(r.radios))
	for i, t := range r.radios {
		macs[i] = t.MAC
	}
	return macs
}
