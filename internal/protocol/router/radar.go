package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// Radar clears a channel of all routers that share it, though only some may see it. Each radio on
// a radar channel has a fallback in its plan, the same as its peers'. It goes there when
//
//   - its router's driver has seen the radar,
//   - a peer's hello, on any channel, says that the peer leaves, or
//   - a peer that has fallen silent is heard on the fallback, for it may have had no way to say so.
//
// The fallback becomes its confirmed channel, so neither a restart nor the end of the law's pause
// takes it back. That is left to a plan.

// maxLooks is how often a router looks for a silent peer on the fallback. That takes five minutes.
const maxLooks = 8

// radar is the channels that a router keeps off.
type radar struct {
	// channels are 20 MHz wide, and until is when the first of them is free again.
	channels []mesh.Channel
	until    time.Duration
}

// A retreatState is how far a radio is in leaving a channel because of radar.
//
//	         becomeTelling
//	staying ───────────────▶ telling
//	   │                      │  ▲
//	   │     becomeDeparted   ▼  │
//	   └───────────────────▶ departed
//
//	from               on                                                  to        in
//	staying, departed  a peer has left the channel that the radio is on    telling   follow
//	staying, departed  radar forbids its confirmed channel otherwise       departed  stepRadar
//	telling            the end of Timings.RadarNotice, or the agent's stop departed  stepRadar, Leave
//
// A radio that is telling goes at once if its own driver sees the radar too.
type retreatState int

const (
	// staying has left no channel since the agent started.
	staying retreatState = iota
	// telling stays for a moment, and says in quick hellos that it leaves.
	telling
	// departed has gone. The router's hellos say so for as long as it keeps off the channel.
	departed
)

type retreat struct {
	state retreatState
	from  mesh.Chandef
	// at is when telling ends.
	at time.Duration
}

func (r *Router) becomeTelling(t *transceiver, from mesh.Chandef) {
	t.retreat = retreat{telling, from, r.clock.Now + r.timings.RadarNotice()}
}

func (t *transceiver) becomeDeparted(from mesh.Chandef) {
	t.retreat = retreat{state: departed, from: from}
}

// keepsOff reports whether radar forbids a tuning.
func (r *Router) keepsOff(d mesh.Chandef) bool {
	return len(r.radar.channels) > 0 && d.Width != 0 && slices.ContainsFunc(r.radar.channels, d.Channel().Overlaps)
}

// noteRadar starts to keep off some 20 MHz channels.
func (r *Router) noteRadar(channels []mesh.Channel, source string) {
	news := slices.DeleteFunc(slices.Clone(channels), func(c mesh.Channel) bool { return r.backingOff(attempt{action: useChannel, channel: c}) })
	if len(news) == 0 {
		return
	}
	r.log.Warn("keeping off channels because of radar", "channels", mesh.FormatChannels(news), "from", source)
	for _, c := range news {
		r.fail(attempt{action: useChannel, channel: c}, r.timings.RadarBackoff(), "")
	}
	r.listRadar()
	for id, d := range r.rollout.tunings {
		// A radio that waits for its step would go to a fallback that was chosen for the old plan.
		if t := r.radio(id); t != nil && (r.keepsOff(d) || r.rollout.steps > 0 && r.onTrial(t).Width == 0 && r.keepsOff(r.confirmed(t))) {
			r.object(wire.Objection{Plan: r.rollout.part.Plan, Reason: "there is radar on channel " + mesh.FormatChannels(news)})
		}
	}
}

// listRadar brings the list up to date with the record of failures.
func (r *Router) listRadar() {
	r.radar = radar{until: wire.Never}
	for a, e := range r.failures.Paused(r.clock.Now) {
		if a.action == useChannel {
			r.radar.channels, r.radar.until = append(r.radar.channels, a.channel), min(r.radar.until, e.Until)
		}
	}
	slices.Sort(r.radar.channels)
	for _, t := range r.radios {
		r.applyLimits(t)
	}
	r.reportSoon()
}

// fallback returns where the confirmed plan sends a radio after radar, if it has not gone yet.
func (r *Router) fallback(t *transceiver) mesh.Chandef {
	if planned := r.storage.part.Radio(t.ID); planned.Fallback != 0 && r.has(wire.Fallback) && planned.Tuned() == r.confirmed(t) {
		return planned.Fallback.Unpack()
	}
	return mesh.Chandef{}
}

// follow takes a radio off its confirmed channel, after a peer.
func (r *Router) follow(t *transceiver, peer string) {
	from := r.confirmed(t)
	if r.keepsOff(from) {
		return
	}
	if t.Tuning == from && t.tuner != moving {
		r.becomeTelling(t, from)
	}
	r.noteRadar(slices.DeleteFunc(from.Channel().Parts(), func(c mesh.Channel) bool { return !c.Radar() }), peer)
}

// plannedWith returns the radio that has a fallback and, by the confirmed plan, the link to a peer.
func (r *Router) plannedWith(peer string) *transceiver {
	for _, t := range r.radios {
		if r.fallback(t).Width != 0 && r.confirmed(t).Primary == r.storage.part.Primary(peer) {
			return t
		}
	}
	return nil
}

func (r *Router) followHello(p *peer) {
	if t := r.plannedWith(p.id); t != nil && slices.Contains(p.hello.Radar, r.confirmed(t).Primary) {
		r.follow(t, p.id)
	}
}

// followBeacons looks for peers' radios that have gone to the fallback.
func (r *Router) followBeacons(beacons []wire.Beacon) {
	for _, b := range beacons {
		known, found := r.acquaintances[b.MAC]
		if t := r.plannedWith(known.id); found && t != nil && known.metOn == r.confirmed(t).Primary && b.Channel.Primary() == r.fallback(t).Primary {
			r.follow(t, known.id)
		}
	}
}

// fallbacksToScan returns those of the radios that miss a planned peer.
func (r *Router) fallbacksToScan() (primaries []mesh.Channel) {
	for _, t := range r.radios {
		if to := r.fallback(t); to.Width != 0 && t.onAir() && slices.ContainsFunc(r.storage.part.Links, func(l wire.Link) bool {
			p := t.peer(l.Peer)
			return l.Channel.Primary() == t.Tuning.Primary && (p == nil || !p.up)
		}) {
			primaries = append(primaries, to.Primary)
		}
	}
	return primaries
}

// stepRadar sends radios to their fallbacks, and frees the channels whose pause is over.
func (r *Router) stepRadar() {
	if len(r.radar.channels) == 0 {
		return
	}
	if !r.clock.WaitFor(r.radar.until) {
		r.listRadar()
	}
	for _, t := range r.radios {
		if t.retreat.state == telling && !r.clock.WaitFor(t.retreat.at) {
			t.becomeDeparted(t.retreat.from)
			r.wake()
		}
		if from, to := r.confirmed(t), r.fallback(t); r.keepsOff(from) && t.may(to) {
			r.log.Warn("going to the fallback", "interface", t.Interface, "channel", to)
			if t.retreat.state != telling {
				t.becomeDeparted(from)
			}
			r.confirm(t, to)
			r.save()
			r.helloSoon()
			r.wake()
		}
	}
	if !slices.Equal(r.storage.state.Radar, r.radar.channels) {
		r.save()
	}
}

// retreats lists the primaries for a hello to tell of.
func (r *Router) retreats() (primaries []mesh.Channel) {
	for _, t := range r.radios {
		if t.retreat.state != staying && r.keepsOff(t.retreat.from) {
			primaries = append(primaries, t.retreat.from.Primary)
		}
	}
	return primaries
}
