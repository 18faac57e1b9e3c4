package meshtest

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/mesh"
	"meshtune/radio"
)

const (
	// dwell is how long a scan of one channel keeps a radio off its own, at the most.
	dwell = 150 * time.Millisecond
	// nonOccupancy is how long the kernel keeps radios off a channel after radar.
	nonOccupancy = 30 * time.Minute
)

var radioFaults = map[sim.Fault]string{sim.Refuses: "radio refuses", sim.Hangs: "radio hangs", sim.Lies: "radio lies"}

// Tune takes a radio off the air at once, and brings it to its new channel a little later.
func (p *agentProcess) Tune(want radio.Setting, allowedCheck time.Duration) {
	if !p.alive() {
		return
	}
	w := p.world
	r, err := p.Node.Radio(want.ID)
	if err != nil {
		w.violate("%s set a radio: %v", p.ID, err)
		return
	}
	blocked, resumes := len(r.Blocked()), want.Channel != 0 && want.Tuning == r.Listening()
	announces := r.MayAnnounce(want)
	moves, err := r.Set(want)
	takes := 5 * time.Millisecond
	switch {
	case resumes:
		takes += p.router.checkEnds[r.Slot] - w.now
	case moves:
		if needs := p.move(r, want.Tuned(mesh.Chandef{})); !announces {
			takes = needs
		}
		if takes > w.Timings.Tune+allowedCheck {
			takes, err = w.Timings.Tune+allowedCheck, context.DeadlineExceeded
		}
	case errors.Is(err, sim.ErrForbidden):
		w.violate("%s was told to move %v", p.ID, err)
	case want.Tuned(r.Tuning()) != r.Tuning():
		if w.Seen[radioFaults[r.Fault]]++; r.Fault == sim.Hangs {
			takes = w.Timings.Tune
		}
	case len(want.Blocked) != blocked && w.Trace != nil:
		w.Say(p.ID, "blocks on channel %v: %s", r.Tuning(), w.owners(want.Blocked))
	}
	p.requests[r.Slot]++
	p.answer(r, takes, moves && r.Listening().Width == 0, err)
	if phase, _ := p.agent.Phase(); moves && phase == wire.OnTrial {
		p.reach(map[bool]Step{false: AgentRetuning, true: AgentAnnouncing}[announces])
	}
}

// move returns how long one takes. A check for radar goes on even if the agent dies.
func (p *agentProcess) move(r *sim.Radio, to mesh.Chandef) time.Duration {
	w, least := p.world, 20*time.Millisecond
	if w.Slow.Radios {
		least = w.TuneTime / 6
	}
	takes := w.Air.Between(least, w.TuneTime)
	w.Moves, w.LastMove = w.Moves+1, w.now
	for c, until := range p.router.radarUntil {
		if w.now < until && c.Overlaps(to.Channel()) {
			w.violate("%s went to channel %v, %v too soon after radar", p.ID, to, until-w.now)
		}
	}
	if check := r.Listen(); check > 0 {
		takes += check
		p.router.checkEnds[r.Slot] = w.now + takes
		w.After(takes, func() {
			if p.router.checkEnds[r.Slot] == w.now && r.Listening().Width != 0 {
				r.Join()
			}
		})
	}
	return takes
}

// answer ends the radio's present request after a time, unless it has been ended.
func (p *agentProcess) answer(r *sim.Radio, after time.Duration, joins bool, err error) {
	request := p.requests[r.Slot]
	p.world.After(after, func() {
		if p.requests[r.Slot] != request {
			return
		}
		p.requests[r.Slot]++
		p.call(func(now time.Duration) {
			if joins {
				r.Join()
			}
			p.agent.Tuned(now, p.router.radios()[r.Slot], err)
		})
	})
}

// Steer shuns even on a router whose routing does not answer, as the kernel does that.
func (p *agentProcess) Steer(shunned []router.Hop) {
	if !p.alive() {
		return
	}
	began, err := !p.Node.Shuns(), p.router.SteerFault
	routing := p.Node.Steer(shunned)
	p.world.After(5*time.Millisecond, func() { p.call(func(now time.Duration) { p.agent.Steered(now, routing, err) }) })
	if phase, _ := p.agent.Phase(); began && p.Node.Shuns() {
		p.reach(map[bool]Step{false: AgentShunningTwin, true: AgentSteering}[phase == wire.OnTrial])
	}
}

func (p *agentProcess) Interrupt(id string) {
	if r, err := p.Node.Radio(id); err == nil {
		p.answer(r, 5*time.Millisecond, false, context.Canceled)
	}
}

func (p *agentProcess) Scan(id string, channels []mesh.Channel) {
	w := p.world
	r, err := p.Node.Radio(id)
	if err != nil {
		w.violate("%s scanned: %v", p.ID, err)
		return
	}
	w.After(time.Duration(len(channels))*w.Air.Between(dwell/3, dwell), func() {
		p.call(func(now time.Duration) {
			beacons, err := r.Scan(channels)
			for _, c := range channels {
				if err == nil && c != r.Tuning().Primary {
					p.router.OffAir[r.Slot] += dwell
				}
			}
			if err == nil && w.Trace != nil {
				p.tellScan(channels, beacons)
			}
			p.agent.Scanned(now, beacons, err)
		})
	})
}

// tellScan leaves out a look at one channel that hears only neighbours.
func (p *agentProcess) tellScan(channels []mesh.Channel, beacons []radio.Beacon) {
	w := p.world
	var macs []radio.MAC
	for _, b := range beacons {
		macs = append(macs, b.MAC)
	}
	if len(channels) > 1 {
		w.Say(p.ID, "scans and hears: %s", w.owners(macs))
	} else if slices.ContainsFunc(w.Routers, func(r *Router) bool { return r.owns(macs) && !w.Air.Carries(p.Node, r.Node, 0) }) {
		w.Say(p.ID, "scans channel %d and hears: %s", channels[0], w.owners(macs))
	}
}

func (r *Router) owns(macs []radio.MAC) bool {
	return slices.ContainsFunc(r.MACs, func(mac radio.MAC) bool { return slices.Contains(macs, mac) })
}

// owners names the routers that some radios belong to.
func (w *World) owners(macs []radio.MAC) string {
	var ids []string
	for _, r := range w.Routers {
		if r.owns(macs) {
			ids = append(ids, r.ID)
		}
	}
	return cmp.Or(strings.Join(ids, " "), "nobody")
}

// SeeRadar has the router's radios see radar on a 20 MHz channel, and tells its agent.
func (r *Router) SeeRadar(c mesh.Channel) {
	if r.radarUntil == nil {
		r.radarUntil = map[mesh.Channel]time.Duration{}
	}
	r.radarUntil[c] = r.world.now + nonOccupancy
	r.Node.SeeRadar(c)
	r.world.After(nonOccupancy, func() { r.Node.ForgetRadar(c) })
	r.poll()
}
