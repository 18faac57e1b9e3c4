package main

import (
	"slices"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/sim"
	"meshtune/mesh"
)

// A fault does its harm now, and undoes it after the given time at the latest.
type fault func(w *world, lasts time.Duration)

// faults lists what may go wrong. Some stand twice, to be twice as likely.
var faults = []fault{
	lossyNetwork, unrulyNetwork, crashAgent, cutPower, cutPower, crashController, loseControllerState,
	partition, partition, spoilRadios, jam, spoilDisks, damageState, flap, setAmbush, setAmbush, setAmbush,
}

// changes lists what operators do. They make for rollouts, which is when faults matter.
var changes = []func(*world){changeChannels, changeChannels, replan, rollBack, addRouter, retireRouter, rotateKey}

func lossyNetwork(w *world, lasts time.Duration) {
	w.note("30% loss", "for %v", lasts)
	w.loss = 0.3
	w.after(lasts, func() { w.loss = 0 })
}

func unrulyNetwork(w *world, lasts time.Duration) {
	w.note("late, doubled and reordered messages", "for %v", lasts)
	w.doubling, w.lateness = 0.15, 0.2
	w.after(lasts, func() { w.doubling, w.lateness = 0, 0 })
}

func crashAgent(w *world, lasts time.Duration) { pick(w, w.boxes).crash(lasts) }

func (b *box) crash(lasts time.Duration) {
	b.world.note("agent crash", "%s for %v", b.member.ID, lasts)
	b.kill()
	b.world.after(lasts, b.start)
}

// cutPower takes one router, or a whole street.
func cutPower(w *world, lasts time.Duration) {
	first := pick(w, w.boxes)
	first.outage(lasts)
	if w.chance(0.3) {
		for _, n := range first.node.Near {
			w.boxes[n.Index].outage(lasts)
		}
	}
}

func (b *box) outage(lasts time.Duration) {
	w := b.world
	w.note("power cut", "%s for %v", b.member.ID, lasts)
	b.outages++
	b.cutPower()
	plans := w.seen["plans confirmed"]
	w.after(lasts, func() {
		if w.seen["plans confirmed"] >= plans+2 {
			w.note("slept through several plans", "%s", b.member.ID)
		}
		b.outages--
		b.start()
	})
}

func crashController(w *world, lasts time.Duration) { pick(w, w.stations).crash(lasts) }

func (s *station) crash(lasts time.Duration) {
	s.world.note("controller crash", "%s for %v", s.member.ID, lasts)
	s.kill()
	s.world.after(lasts, s.start)
}

func loseControllerState(w *world, lasts time.Duration) {
	s := pick(w, w.stations)
	w.note("controller loses its state", "%s", s.member.ID)
	s.crash(lasts / 4)
	s.state = nil
}

// partition cuts the mesh along a line.
func partition(w *world, lasts time.Duration) {
	a, b := *pick(w, w.boxes).settings.Position, *pick(w, w.boxes).settings.Position
	bit := 1 << (w.seen["partition"] % 30)
	w.note("partition", "for %v", lasts)
	for _, box := range w.boxes {
		if p := *box.settings.Position; p.Distance(a) < p.Distance(b) {
			box.node.Zone |= bit
		}
	}
	w.airChanged()
	w.after(lasts, func() {
		for _, box := range w.boxes {
			box.node.Zone &^= bit
		}
		w.airChanged()
	})
}

func spoilRadios(w *world, lasts time.Duration) {
	for range 1 + w.rand.IntN(3) {
		b := pick(w, w.boxes)
		slot := w.rand.IntN(len(b.node.Radios))
		b.faults[slot] = pick(w, []radioFault{refuses, hangs, lies})
		w.after(lasts, func() { b.faults[slot] = sound })
	}
}

func jam(w *world, lasts time.Duration) {
	channel := pick(w, w.settings.Rules.Channels)
	w.note("jammed channel", "%d for %v", channel, lasts)
	w.air.Jammed = append(w.air.Jammed, channel)
	w.airChanged()
	w.after(lasts, func() {
		at := slices.Index(w.air.Jammed, channel)
		w.air.Jammed = slices.Delete(w.air.Jammed, at, at+1)
		w.airChanged()
	})
}

// spoilDisks also cuts the power of a router afterwards, so that what it failed to save is missed.
func spoilDisks(w *world, lasts time.Duration) {
	b := pick(w, w.boxes)
	for _, h := range [...]*host{&b.host, &pick(w, w.boxes).host, &pick(w, w.stations).host} {
		h.diskFault = pick(w, []error{errFull, errReadOnly})
		w.note("disk: "+h.diskFault.Error(), "%s for %v", h.member.ID, lasts)
		w.after(lasts, func() { h.diskFault = nil })
	}
	w.after(lasts*3/4, func() { b.outage(lasts / 4) })
}

func damageState(w *world, lasts time.Duration) {
	if b := pick(w, w.boxes); len(b.state) > 0 {
		w.note("damaged state file", "%s", b.member.ID)
		b.outage(lasts / 4)
		b.state[w.rand.IntN(len(b.state))] ^= 1 << w.rand.IntN(8)
	}
}

func flap(w *world, lasts time.Duration) {
	b := pick(w, w.boxes)
	if len(b.node.Near) == 0 {
		return
	}
	other, period := pick(w, b.node.Near), w.between(5*time.Second, time.Minute)
	w.note("flapping link", "%s-%s every %v for %v", b.member.ID, w.boxes[other.Index].member.ID, period, lasts)
	for at := time.Duration(0); at < lasts; at += period {
		w.after(at, func() { w.setRange(b.node, other, false) })
		w.after(min(at+period/2, lasts), func() { w.setRange(b.node, other, true) })
	}
}

func (w *world) setRange(a, b *sim.Node, inRange bool) {
	sim.SetRange(a, b, inRange)
	w.airChanged()
}

// steps lists the moments of a rollout at which an ambush can strike.
var steps = []string{
	"controller planning", "controller staging", "controller switching", "controller before saving",
	"controller after saving", "controller confirming", "controller calling off",
	"agent staged", "agent switching", "agent retuning", "agent on trial", "agent before saving", "agent after saving",
}

// An ambush strikes whoever is the next to reach a step.
type ambush struct {
	step string
	// spare is how many to let pass first.
	spare  int
	expiry time.Duration
	strike func(victim *host)
}

// setAmbush makes a crash or a power cut wait for a step of a rollout, and sees that one comes.
func setAmbush(w *world, lasts time.Duration) {
	a := &ambush{step: pick(w, steps), expiry: w.now + lasts}
	if a.step[0] == 'a' {
		a.spare = w.rand.IntN(len(w.boxes)/2 + 1)
	}
	a.strike = func(victim *host) {
		down := w.between(time.Second, max(a.expiry-w.now, time.Second))
		b := w.boxes[victim.node.Index]
		switch at := slices.IndexFunc(w.stations, func(s *station) bool { return &s.host == victim }); {
		case w.chance(0.5):
			w.seen["power cut at: "+a.step]++
			b.outage(down)
		case at >= 0:
			w.seen["crash at: "+a.step]++
			w.stations[at].crash(down)
		default:
			w.seen["crash at: "+a.step]++
			b.crash(down)
		}
	}
	w.ambushes = append(w.ambushes, a)
	changeChannels(w)
	if a.step == "controller calling off" {
		spoilRadios(w, lasts)
	}
}

// reach tells the ambushes that a daemon has come to a step.
func (w *world) reach(step string, who *host) {
	for _, a := range w.ambushes {
		if a.step != step || w.now >= a.expiry-time.Second || who.process == nil {
			continue
		}
		if a.spare--; a.spare == -1 {
			w.say("FAULT", "ambush at: %s", step)
			a.strike(who)
		}
	}
}

// changeChannels rules some channels out and others in. Two of the lowest four stay, which is
// all that some radios may use.
func changeChannels(w *world) {
	all := mesh.DefaultChannels()
	low, high := all[:4], all[4:]
	for _, group := range [...][]mesh.Channel{low, high} {
		w.rand.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
	}
	w.configure(func(s *control.Settings) {
		s.Rules.Channels = slices.Concat(low[:2+w.rand.IntN(3)], high[:1+w.rand.IntN(5)], []mesh.Channel{1, 6, 11})
	})
}

func (w *world) configure(change func(*control.Settings)) {
	change(&w.settings)
	w.say("OPERATOR", "channels %v", w.settings.Rules.Channels)
	for _, s := range w.stations {
		s.operate(func(c *control.Controller, now time.Duration) { c.Configure(now, w.settings) })
	}
}

// ask makes a request of every controller. Those that stand by or are busy refuse it.
func (w *world) ask(what string, request func(c *control.Controller, now time.Duration) error) {
	for _, s := range w.stations {
		s.operate(func(c *control.Controller, now time.Duration) {
			err := request(c, now)
			if w.say("OPERATOR", "%s: %v", what, err); err == nil {
				w.seen[what]++
			}
		})
	}
}

func replan(w *world) {
	w.ask("replan", func(c *control.Controller, now time.Duration) error { _, err := c.Replan(now, false); return err })
}

func rollBack(w *world) {
	w.ask("rollback", func(c *control.Controller, now time.Duration) error { _, err := c.Rollback(now, false); return err })
}

// rotateKey leaves out what the docs warn of: a controller that has never heard of a router
// cannot wait for it.
func rotateKey(w *world) {
	w.ask("key rotation", func(c *control.Controller, now time.Duration) error {
		if len(c.Status(now).Nodes) < len(w.boxes) {
			return errUnknownRouters
		}
		return c.RotateKey(now)
	})
}

// addRouter puts up a fresh router near another. None is added during a key rotation.
func addRouter(w *world) {
	near := pick(w, w.boxes)
	if near.retired || w.seen["key rotation"] > 0 {
		return
	}
	at := *near.settings.Position
	at.X, at.Y = at.X+200*(w.rand.Float64()-0.5), at.Y+200*(w.rand.Float64()-0.5)
	b := w.addBox(at, w.hardware(len(near.node.Radios))...)
	b.node.Zone = near.node.Zone
	w.note("new router", "%s", b.member.ID)
	b.start()
}

// retireRouter takes a router down for good, if the others stay in range of each other.
func retireRouter(w *world) {
	b := pick(w, w.boxes)
	if b.retired || slices.ContainsFunc(w.stations, func(s *station) bool { return s.node == b.node }) {
		return
	}
	if b.retired = true; !w.inRange() || len(w.living()) < 3 {
		b.retired = false
		return
	}
	w.note("router taken down", "%s", b.member.ID)
	b.cutPower()
}
