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
	// Status has the whole Tuning, whatever the driver gave.
	radio.Status
	// plain and law are the Tuning and the Law as messages carry them.
	plain mesh.Channel
	law   wire.Law
	// allowed is the Status's, narrowed by the settings and by radar. A pin narrows it to one channel, and
	// like any other limit leaves the move there to a rollout.
	allowed []mesh.Channel
	pin     mesh.Chandef

	loan     loan
	retreat  retreat
	schedule schedule
	// committed is the tuning that the system is known to boot the radio on, or none.
	committed mesh.Chandef

	tuner tunerState
	// request is the last that the driver got, and movingTo the tuning of the last move.
	request  radio.Setting
	movingTo mesh.Chandef
	// check is how long that move has to listen for radar, and interrupted says that it is no longer wanted.
	check       time.Duration
	interrupted bool
	// blocked lists the peers that the radio refuses. Blocks outlive the agent that set them, so they
	// are known only once a request has succeeded.
	blocked     []radio.MAC
	blocksKnown bool
	// restate says that a peer has announced another width. The driver must tell its own anew.
	restate bool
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

// meets reports whether the radio peers with one whose messages name a channel, of whatever width.
func (t *transceiver) meets(c mesh.Channel) bool {
	return c == t.plain || c.Primary() == t.Tuning.Primary
}

// listeningOn returns the tuning on which the radio listens for radar, or none.
func (t *transceiver) listeningOn() mesh.Chandef {
	if t.tuner == moving && t.check > 0 {
		return t.movingTo
	}
	return t.Listening
}

// place returns the tuning that the radio is on, or will be on after its check.
func (t *transceiver) place() mesh.Chandef { return cmp.Or(t.Tuning, t.Listening) }

// may reports whether the agent may put the radio on a tuning.
func (t *transceiver) may(d mesh.Chandef) bool {
	return t.Index != 0 && t.Fixed == "" && t.Problem == "" && slices.Contains(t.allowed, d.Channel())
}

// mayChoose reports whether it may by its own choice, with no plan that says so. Unless the config says
// where the router stands, it does not take one that has left the indoor channels back to them.
func (r *Router) mayChoose(t *transceiver, d mesh.Chandef) bool {
	if !t.may(d) || r.settings.Outdoor != nil || !t.law.On(d.Channel()).Indoor {
		return t.may(d)
	}
	return len(r.storage.state.Channels) == 0 || slices.ContainsFunc(r.radios, func(other *transceiver) bool {
		return other.law.On(r.confirmed(other).Channel()).Indoor
	})
}

// mayGo reports whether a search may, now and beside the other radios.
func (r *Router) mayGo(t *transceiver, d mesh.Chandef) bool {
	return r.mayChoose(t, d) && !t.busy() && !t.mayServeStranger() && !slices.ContainsFunc(r.radios, func(other *transceiver) bool {
		return other != t && overlap(cmp.Or(other.listeningOn(), other.Tuning), d)
	})
}

func overlap(d, e mesh.Chandef) bool {
	return d.Width != 0 && e.Width != 0 && d.Channel().Overlaps(e.Channel())
}

// fixed says why the radio must stay on its channel, or is empty.
func (t *transceiver) fixed() string {
	if t.pin.Width != 0 && (t.pin.Channel() == t.Channel || t.pin.Channel() == t.Tuning.Channel()) {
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
			r.radios = append(r.radios, &transceiver{schedule: schedule{survey: now + r.timings.SurveyPause(false)*time.Duration(i+2)/2}})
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
	t.Tuning = status.Tuned()
	r.measure(t)
	if old.Index != t.Index || old.Tuning != t.Tuning {
		r.arrive(t)
	}
	if !slices.Equal(old.Law, t.Law) {
		t.law = wire.PackLaw(t.Law)
	}
	r.noteRadar(t.RadarSeen, t.Interface)
	r.completeTuning(t)
	r.noteStrangers(t)
	if old.ID != t.ID {
		r.keepLateRadio(i)
	}
	if old.MAC != t.MAC {
		r.reintroduce()
	}
	if old.ID != t.ID || old.Interface != t.Interface || old.Fixed != t.Fixed || old.Held != t.Held || old.Problem != t.Problem ||
		old.Listening != t.Listening || old.Announces != t.Announces || !slices.Equal(old.Allowed, t.Allowed) || !slices.Equal(old.Checked, t.Checked) || !slices.Equal(old.Law, t.Law) {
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
	t.plain = wire.Plain(t.Tuning)
	t.hello.Count += leap
	r.reportSoon()
}

// applyLimits applies the settings and the radar to a radio.
func (r *Router) applyLimits(t *transceiver) {
	limits := r.settings.Radios[t.Interface]
	lawful := slices.DeleteFunc(slices.Clone(t.Allowed), func(c mesh.Channel) bool { return r.indoorOnly(t, c) || r.keepsOff(c.Chandef()) })
	t.allowed, t.pin = lawful, mesh.Chandef{}
	if len(limits.Channels) > 0 {
		t.allowed = slices.DeleteFunc(slices.Clone(lawful), func(c mesh.Channel) bool { return !wire.Covers(limits.Channels, c) })
	}
	if limits.Pin == 0 || t.Fixed != "" || t.Index == 0 {
		return
	}
	if !slices.Contains(lawful, limits.Pin) {
		r.log.Warn("ignoring a pin: the radio may not transmit there", "interface", t.Interface, "channel", limits.Pin)
		return
	}
	t.pin, t.allowed = r.settings.tuning(limits.Pin), []mesh.Channel{limits.Pin}
}

// indoorOnly reports whether a channel is for indoors, and the router is not.
func (r *Router) indoorOnly(t *transceiver, c mesh.Channel) bool {
	return r.settings.Outdoor != nil && *r.settings.Outdoor && t.law.On(c).Indoor
}

// isOn reports whether a radio has its beacons on a channel.
func (r *Router) isOn(primary mesh.Channel) bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool { return t.place().Primary == primary })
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
	for _, t := range r.radios {
		if t.retreat.state == telling {
			t.becomeDeparted(t.retreat.from)
		}
	}
	for i, d := range r.wanted() {
		if t := r.radios[i]; t.Index != 0 {
			want = append(want, setting(t, d))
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
