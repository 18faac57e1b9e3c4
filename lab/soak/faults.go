package main

import (
	"slices"
	"strings"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

// A fault does its harm now, and undoes it after the given time at the latest.
type fault func(h *history, lasts time.Duration)

// faults lists what may go wrong. Some stand twice, to be twice as likely.
var faults = []fault{
	lossyNetwork, unrulyNetwork, crashAgent, cutPower, cutPower, crashController, loseControllerState,
	partition, partition, spoilRadios, jam, spoilDisks, damageState, flap, setAmbush, setAmbush, setAmbush,
}

// stepFaults lists what may also go wrong where rollouts take steps.
var stepFaults = []fault{loseRouting, ambushStep, ambushStep, ambushStep, ambushStep}

// changes lists what operators do. They make for rollouts, which is when faults matter.
var changes = []func(*history){changeChannels, changeChannels, replan, rollBack, addRouter, retireRouter, rotateKey}

func lossyNetwork(h *history, lasts time.Duration) {
	h.note("30% loss", "for %v", lasts)
	h.Air.Loss = 0.3
	h.After(lasts, func() { h.Air.Loss = 0 })
}

func unrulyNetwork(h *history, lasts time.Duration) {
	h.note("late, doubled and reordered messages", "for %v", lasts)
	h.Air.Doubling, h.Air.Lateness = 0.15, 0.2
	h.After(lasts, func() { h.Air.Doubling, h.Air.Lateness = 0, 0 })
}

func crashAgent(h *history, lasts time.Duration) { h.crashAgent(pick(h, h.Routers), lasts) }

func (h *history) crashAgent(r *meshtest.Router, lasts time.Duration) {
	h.note("agent crash", "%s for %v", r.ID, lasts)
	r.Crash(lasts)
}

// cutPower takes one router, or a whole street.
func cutPower(h *history, lasts time.Duration) {
	first := pick(h, h.Routers)
	h.outage(first, lasts)
	if h.chance(0.3) {
		for _, n := range first.Node.Near() {
			h.outage(h.Routers[n.Index], lasts)
		}
	}
}

func (h *history) outage(r *meshtest.Router, lasts time.Duration) {
	h.note("power cut", "%s for %v", r.ID, lasts)
	plans := h.Seen[meshtest.PlansConfirmed]
	h.After(lasts, func() {
		if h.Seen[meshtest.PlansConfirmed] >= plans+2 {
			h.note("slept through several plans", "%s", r.ID)
		}
	})
	r.Outage(lasts)
}

func crashController(h *history, lasts time.Duration) {
	h.crashController(pick(h, h.Controllers), lasts)
}

func (h *history) crashController(c *meshtest.Controller, lasts time.Duration) {
	h.note("controller crash", "%s for %v", c.ID, lasts)
	c.Crash(lasts)
}

func loseControllerState(h *history, lasts time.Duration) {
	s := pick(h, h.Controllers)
	h.note("controller loses its state", "%s", s.ID)
	h.crashController(s, lasts/4)
	s.State = nil
}

// partition cuts the mesh along a line.
func partition(h *history, lasts time.Duration) {
	a, b := *pick(h, h.Routers).Settings.Position, *pick(h, h.Routers).Settings.Position
	bit := 1 << (h.Seen["partition"] % 30)
	h.note("partition", "for %v", lasts)
	for _, box := range h.Routers {
		if p := *box.Settings.Position; p.Distance(a) < p.Distance(b) {
			box.Node.SetZone(box.Node.Zone() | bit)
		}
	}
	h.After(lasts, func() {
		for _, box := range h.Routers {
			box.Node.SetZone(box.Node.Zone() &^ bit)
		}
	})
}

func spoilRadios(h *history, lasts time.Duration) {
	for range 1 + h.Air.Rand.IntN(3) {
		b := pick(h, h.Routers)
		slot := h.Air.Rand.IntN(len(b.Node.Radios))
		b.Node.Radios[slot].Fault = pick(h, []sim.Fault{sim.Refuses, sim.Hangs, sim.Lies})
		h.After(lasts, func() { b.Node.Radios[slot].Fault = sim.Sound })
	}
}

func jam(h *history, lasts time.Duration) {
	channel := pick(h, h.Settings.Rules.Channels)
	h.note("jammed channel", "%d for %v", channel, lasts)
	h.Air.SetJammed(append(h.Air.Jammed(), channel)...)
	h.After(lasts, func() {
		jammed := h.Air.Jammed()
		at := slices.Index(jammed, channel)
		h.Air.SetJammed(slices.Delete(jammed, at, at+1)...)
	})
}

// spoilDisks also cuts the power of a router afterwards, so that what it failed to save is missed.
func spoilDisks(h *history, lasts time.Duration) {
	b := pick(h, h.Routers)
	for _, host := range [...]*meshtest.Host{&b.Host, &pick(h, h.Routers).Host, &pick(h, h.Controllers).Host} {
		host.DiskFault = pick(h, []error{meshtest.ErrFull, meshtest.ErrReadOnly})
		h.note("disk: "+host.DiskFault.Error(), "%s for %v", host.ID, lasts)
		h.After(lasts, func() { host.DiskFault = nil })
	}
	h.After(lasts*3/4, func() { h.outage(b, lasts/4) })
}

func damageState(h *history, lasts time.Duration) {
	if b := pick(h, h.Routers); len(b.State) > 0 {
		h.note("damaged state file", "%s", b.ID)
		h.outage(b, lasts/4)
		b.State[h.Air.Rand.IntN(len(b.State))] ^= 1 << h.Air.Rand.IntN(8)
	}
}

func flap(h *history, lasts time.Duration) {
	b := pick(h, h.Routers)
	if len(b.Node.Near()) == 0 {
		return
	}
	other, period := pick(h, b.Node.Near()), h.Air.Between(5*time.Second, time.Minute)
	h.note("flapping link", "%s-%s every %v for %v", b.ID, h.Routers[other.Index].ID, period, lasts)
	for at := time.Duration(0); at < lasts; at += period {
		h.After(at, func() { h.Air.SetRange(b.Node, other, false) })
		h.After(min(at+period/2, lasts), func() { h.Air.SetRange(b.Node, other, true) })
	}
}

// steps lists the moments of a rollout at which an ambush can strike.
var steps = []meshtest.Step{
	meshtest.ControllerPlanning, meshtest.ControllerStaging, meshtest.ControllerSwitching, meshtest.ControllerBeforeSaving,
	meshtest.ControllerAfterSaving, meshtest.ControllerConfirming, meshtest.ControllerCallingOff,
	meshtest.AgentStaged, meshtest.AgentSwitching, meshtest.AgentRetuning, meshtest.AgentOnTrial,
	meshtest.AgentBeforeSaving, meshtest.AgentAfterSaving,
}

// An ambush strikes whoever is the next to reach a step.
type ambush struct {
	step meshtest.Step
	// spare is how many to let pass first.
	spare  int
	expiry time.Duration
	strike func(victim *meshtest.Host)
}

// setAmbush makes a crash or a power cut wait for a step of a rollout, and sees that one comes.
func setAmbush(h *history, lasts time.Duration) { h.ambush(pick(h, steps), lasts) }

// turns lists the moments that only a trial in steps has.
var turns = []meshtest.Step{meshtest.ControllerSteering, meshtest.AgentSteering, meshtest.ControllerStepping,
	meshtest.AgentAnnouncing, meshtest.AgentShunningTwin}

// ambushStep makes one of those, a partition or an operator's abort wait for such a moment.
func ambushStep(h *history, lasts time.Duration) {
	switch a := h.ambush(pick(h, turns), lasts); h.Air.Rand.IntN(4) {
	case 0:
		a.strike = func(*meshtest.Host) {
			h.Seen["partition at: "+string(a.step)]++
			partition(h, a.expiry-h.Now())
		}
	case 1:
		a.strike = func(*meshtest.Host) {
			h.Seen["operator's abort at: "+string(a.step)]++
			h.After(0, func() { rollBack(h) })
		}
	}
}

// loseRouting stands for a routing daemon whose socket does not answer.
func loseRouting(h *history, lasts time.Duration) {
	b := pick(h, h.Routers)
	h.note("routes cannot be steered", "%s for %v", b.ID, lasts)
	b.SteerFault = sim.ErrTimedOut
	h.After(lasts, func() { b.SteerFault = nil })
}

func (h *history) ambush(step meshtest.Step, lasts time.Duration) *ambush {
	a := &ambush{step: step, expiry: h.Now() + lasts}
	if strings.HasPrefix(string(a.step), "agent") {
		a.spare = h.Air.Rand.IntN(len(h.Routers)/2 + 1)
	}
	a.strike = func(victim *meshtest.Host) {
		down := h.Air.Between(time.Second, max(a.expiry-h.Now(), time.Second))
		b := h.Routers[victim.Node.Index]
		switch at := slices.IndexFunc(h.Controllers, func(s *meshtest.Controller) bool { return &s.Host == victim }); {
		case h.chance(0.5):
			h.Seen["power cut at: "+string(a.step)]++
			h.outage(b, down)
		case at >= 0:
			h.Seen["crash at: "+string(a.step)]++
			h.crashController(h.Controllers[at], down)
		default:
			h.Seen["crash at: "+string(a.step)]++
			h.crashAgent(b, down)
		}
	}
	h.ambushes = append(h.ambushes, a)
	changeChannels(h)
	if a.step == meshtest.ControllerCallingOff {
		spoilRadios(h, lasts)
	}
	return a
}

// reach tells the ambushes that a daemon has come to a step.
func (h *history) reach(step meshtest.Step, who *meshtest.Host) {
	for _, a := range h.ambushes {
		if a.step != step || h.Now() >= a.expiry-time.Second || !who.Running() {
			continue
		}
		if a.spare--; a.spare == -1 {
			h.Say("FAULT", "ambush at: %s", step)
			a.strike(who)
		}
	}
}

// changeChannels rules some channels out and others in. Two of the lowest four stay, which is
// all that some radios may use.
func changeChannels(h *history) {
	all := mesh.DefaultChannels()
	low, high := all[:4], all[4:]
	for _, group := range [...][]mesh.Channel{low, high} {
		h.Air.Rand.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
	}
	h.useChannels(slices.Concat(low[:2+h.Air.Rand.IntN(3)], high[:1+h.Air.Rand.IntN(5)], []mesh.Channel{1, 6, 11}))
}

func (h *history) useChannels(channels []mesh.Channel) {
	h.Say("OPERATOR", "channels %v", channels)
	h.Settings.Rules.Channels = channels
	h.Configure()
}

// ask makes a request of every controller. Those that stand by or are busy refuse it.
func (h *history) ask(what string, request func(c *control.Controller, now time.Duration) error) {
	for _, s := range h.Controllers {
		s.Operate(func(c *control.Controller, now time.Duration) {
			err := request(c, now)
			if h.Say("OPERATOR", "%s: %v", what, err); err == nil {
				h.Seen[what]++
			}
		})
	}
}

func replan(h *history) {
	h.ask("replan", func(c *control.Controller, now time.Duration) error { _, err := c.Replan(now, false); return err })
}

func rollBack(h *history) {
	h.ask("rollback", func(c *control.Controller, now time.Duration) error { _, err := c.Rollback(now, false); return err })
}

// rotateKey leaves out what the docs warn of: a controller that has never heard of a router
// cannot wait for it.
func rotateKey(h *history) {
	h.ask("key rotation", func(c *control.Controller, now time.Duration) error {
		if len(c.Status(now).Nodes) < len(h.Routers) {
			return errUnknownRouters
		}
		return c.RotateKey(now)
	})
}

// addRouter puts up a fresh router near another. None is added during a key rotation.
func addRouter(h *history) {
	near := pick(h, h.Routers)
	if near.Retired || h.Seen["key rotation"] > 0 {
		return
	}
	at := *near.Settings.Position
	at.X, at.Y = at.X+200*(h.Air.Rand.Float64()-0.5), at.Y+200*(h.Air.Rand.Float64()-0.5)
	b := h.addRouter(at, h.hardware(len(near.Node.Radios)))
	b.Node.SetZone(near.Node.Zone())
	h.note("new router", "%s", b.ID)
	b.Start()
}

// retireRouter takes a router down for good, if the others stay in range of each other.
func retireRouter(h *history) {
	b := pick(h, h.Routers)
	if b.Retired || slices.ContainsFunc(h.Controllers, func(s *meshtest.Controller) bool { return s.Node == b.Node }) {
		return
	}
	if b.Retired = true; !h.inRange() || len(h.Living()) < 3 {
		b.Retired = false
		return
	}
	h.note("router taken down", "%s", b.ID)
	b.CutPower()
}
