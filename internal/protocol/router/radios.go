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

	borrowed loan
	// committed is the channel that the system is known to boot the radio on, or 0.
	committed mesh.Channel

	tuner tunerState
	// request is the last that the driver got, and movingTo the channel of the last move.
	request  radio.Setting
	movingTo mesh.Channel
	// blocked lists the peers that the radio refuses. Blocks outlive the agent that set them, so they
	// are known only once a request has succeeded.
	blocked     []radio.MAC
	blocksKnown bool
	// arrived is when the radio came to its channel.
	arrived time.Duration

	peers []*peer
	// hello is the last that the radio sent, at the router's revision helloAsOf.
	hello     wire.Hello
	helloAsOf uint64
	nextHello time.Duration

	// unknown lists the mesh peers that have sent no hello, and strangers those that are overdue.
	unknown   []station
	strangers []radio.MAC
	// tooNew says that a stranger runs a release that this one cannot read.
	tooNew bool
}

func (t *transceiver) onAir() bool { return t.Index != 0 && t.Channel != 0 && t.tuner != moving }

// may reports whether the agent may put the radio on a channel.
func (t *transceiver) may(c mesh.Channel) bool {
	return t.Index != 0 && t.Fixed == "" && t.Problem == "" && slices.Contains(t.allowed, c)
}

// fixed says why the radio must stay on its channel, or is empty.
func (t *transceiver) fixed() string {
	if t.pin != 0 && t.pin == t.Channel {
		return "pinned in the config"
	}
	return cmp.Or(t.Fixed, t.Held)
}

// SetRadios tells the Router what the radios do now.
func (r *Router) SetRadios(now time.Duration, radios []radio.Status) {
	r.clock.Now = now
	r.revision++
	for i, status := range radios[:min(len(radios), wire.MaxRadios)] {
		if i == len(r.radios) {
			r.radios = append(r.radios, &transceiver{})
		}
		// In the middle of a retune a radio is neither here nor there.
		if !r.radios[i].busy() {
			r.observe(i, status)
		}
	}
}

func (r *Router) observe(i int, status radio.Status) {
	t := r.radios[i]
	old := t.Status
	t.Status = status
	r.measure(t)
	if old.Index != t.Index || old.Channel != t.Channel {
		r.arrive(t)
	}
	r.noteStrangers(t)
	if old.ID != t.ID {
		r.keepLateRadio(i)
	}
	if old.MAC != t.MAC {
		r.reintroduce()
	}
	if old.ID != t.ID || old.Interface != t.Interface || old.Fixed != t.Fixed || old.Held != t.Held || old.Problem != t.Problem ||
		!slices.Equal(old.Allowed, t.Allowed) {
		r.applyLimits(t)
		r.reportSoon()
		if t.Problem != "" && t.Problem != old.Problem {
			r.log.Warn("a radio is of no use", "interface", t.Interface, "reason", t.Problem)
		}
	}
}

// arrive starts a radio afresh on its channel. A join forgets all peerings and blocks.
func (r *Router) arrive(t *transceiver) {
	t.peers, t.blocked, t.arrived, t.nextHello = nil, nil, r.clock.Now, 0
	r.reportSoon()
}

// applyLimits applies the settings to a radio.
func (r *Router) applyLimits(t *transceiver) {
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
		r.log.Warn("ignoring a pin: the radio may not transmit there", "interface", t.Interface, "channel", limits.Pin)
		return
	}
	t.pin, t.allowed = limits.Pin, []mesh.Channel{limits.Pin}
}

// wanted returns the channel that each radio should be on now, or 0 to leave it alone.
func (r *Router) wanted() []mesh.Channel {
	want := make([]mesh.Channel, len(r.radios))
	var unassigned []int
	for i, t := range r.radios {
		switch {
		case t.Index == 0 && len(t.Allowed) > 0:
			// The driver can bring the interface back.
			if want[i] = r.assigned(t); want[i] == 0 && i < len(r.settings.Home) && slices.Contains(t.allowed, r.settings.Home[i]) {
				want[i] = r.settings.Home[i]
			}
		case t.Channel == 0 && t.Fixed != "" && t.Problem == "" && len(t.allowed) == 1:
			want[i] = t.allowed[0] // it has left the mesh on the channel that it must keep
		case t.Index == 0 || t.Fixed != "" || t.Problem != "":
		default:
			if want[i] = r.assigned(t); want[i] == 0 {
				unassigned = append(unassigned, i)
			}
		}
	}
	for _, i := range unassigned {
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
	if v := r.search.visiting; v != nil && v.radio == t {
		visit = v.target.Channel
	}
	for _, c := range [...]mesh.Channel{trial, visit, t.borrowed.channel, r.storage.state.Channels[t.ID]} {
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

func (r *Router) isOn(c mesh.Channel) bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool { return t.Channel == c })
}

func (r *Router) radio(id string) *transceiver {
	for _, t := range r.radios {
		if t.ID == id {
			return t
		}
	}
	return nil
}

// Leave ends any rollout or visit, for an agent that stops. It returns the state in which to leave
// the radios, which has no peer blocked, since nobody would lift the block.
func (r *Router) Leave() []radio.Setting {
	r.becomeRunning()
	r.interruptSearch()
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
