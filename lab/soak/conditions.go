package main

import (
	"cmp"
	"math"
	"slices"
	"time"

	"meshtune/internal/law"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

// A condition is something that holds for a whole day.
type condition struct {
	name string
	// chance is that of a mixed day's having it, if it has the condition that this one goes with.
	chance float64
	with   string
	begin  func(*day)
	help   string
}

var conditions = []condition{
	{"clean", 0, "", nil, "none"},
	{"loud", 0.2, "", nil, "lossy links are heard as strongly as good ones, and not at -80 to -89 dBm"},
	{"marginal", 0.2, "", func(d *day) { d.spoil(d.longest(), false) }, "the longest quarter of the links lose 10-60% of their frames"},
	{"fading", 0.5, "", func(d *day) { d.spoil(d.longest(), true) }, "the same, and their levels wander by 3 dB within 5 min; over 90% loss nothing crosses"},
	{"fading1", 0, "", func(d *day) { d.spoil(d.links[:1], true) }, "only the longest link does"},
	{"noretry", 0.1, "", func(d *day) { d.Air.NoRetries = true }, "frames for one peer are sent once, and not four times"},
	{"oneway", 0.25, "", (*day).makeOneWay, "15% of the links work one way only; the others still join the mesh"},
	{"lowband", 0.4, "", func(d *day) { keepLow(d.longest()...) }, "the longest quarter of the links work on 36-48 and not above"},
	{"lowband1", 0.1, "", func(d *day) { keepLow(d.links[0]) }, "only the longest does"},
	{"slow", 0.2, "", func(d *day) { d.TuneTime, d.Slow.Radios = d.Timings.Tune-10*time.Millisecond, true }, "a retune takes 5-30 s"},
	{"wide", 0.25, "", nil, "the radios are 802.11ac, and the first two start on 36/80 and 149/80"},
	{"radar", 0.3, "", nil, "52-64 and 100-144 are allowed too, after a check of 60 s"},
	{"strict", 0.4, "radar", func(d *day) { d.Air.StrictRadar = true }, "with radar: a radio that leaves a channel must check it again, and cannot scan from there"},
	{"strikes", 0.7, "radar", (*day).letRadarStrike, "with radar: four times a day, a router sees some on its channel"},
	{"mobile", 0.15, "", (*day).addWalker, "one more router walks about at 1.4 m/s"},
	{"nogps", 0.5, "mobile", nil, "with mobile: it does not report its position"},
	{"reboot", 0.1, "", func(d *day) { d.keepRebooting(time.Minute) }, "one router is up for 2-5 min and off for 60 s, all day"},
	{"reboot150", 0.1, "", func(d *day) { d.keepRebooting(150 * time.Second) }, "the same, off for 150 s"},
	{"routing60", 0.1, "", func(d *day) { d.Convergence, d.Slow.Routes = time.Minute, true }, "routes follow a change after 60 s"},
	{"young60", 0.1, "", func(d *day) { d.ripen(time.Minute) }, "a link carries routes once it has worked for 60 s"},
	{"young30", 0.1, "", func(d *day) { d.ripen(30 * time.Second) }, "the same after 30 s"},
	{"edge", 0.25, "", func(d *day) { d.After(30*time.Minute, d.addEdge) }, "after 30 min a router comes whose one link works only on 36-48, if possible beside one that has left those"},
	{"weak", 0.5, "edge", nil, "with edge: that link loses 20%, and is heard at -82 dBm"},
	{"outage", 0.5, "edge", nil, "with edge: the link turns weak later, and the router is off from minute 45 to 65, while the operator replans"},
	{"replan6h", 0.15, "", func(d *day) { d.After(6*time.Hour, d.replan) }, "the operator replans after 6 hours"},
	{"trial300", 0.05, "", func(d *day) { d.Timings.Trial = 5 * time.Minute }, "rollout.trial is 5m"},
	{"manual", 0, "", func(d *day) { d.Settings.Manual = true }, "rollout.manual, so no rollouts: the control"},
}

func distance(l [2]*meshtest.Router) float64 {
	return l[0].Settings.Position.Distance(*l[1].Settings.Position)
}

// paths returns a link's, there and back.
func paths(l [2]*meshtest.Router) [2]*sim.Path {
	return [2]*sim.Path{l[0].Node.PathTo(l[1].Node), l[1].Node.PathTo(l[0].Node)}
}

// surveyLinks lists the links, and gives them the signals that their lengths do.
func (d *day) surveyLinks() {
	for _, r := range d.Routers {
		for _, n := range r.Node.Near() {
			if l := [2]*meshtest.Router{r, d.Routers[n.Index]}; n.Index > r.Node.Index {
				d.links = append(d.links, l)
				for _, p := range paths(l) {
					p.Signal = sim.SignalAt(distance(l))
				}
			}
		}
	}
	slices.SortStableFunc(d.links, func(a, b [2]*meshtest.Router) int { return cmp.Compare(distance(b), distance(a)) })
}

func (d *day) longest() [][2]*meshtest.Router { return d.links[:len(d.links)/4] }

// equip gives a router the day's radios.
func (d *day) equip(r *meshtest.Router) {
	american, _ := law.Of("US", false)
	channels := slices.DeleteFunc(american.Channels(), func(c mesh.Channel) bool {
		return c.Band() != mesh.Band5GHz || c.Parts()[c.Width()/20-1] > 165 || c.Width() > 20 && !d.has("wide") || american.Radar(c) && !d.has("radar")
	})
	for _, radio := range r.Node.Radios {
		if radio.Allowed = channels; d.has("radar") {
			radio.Law = american.Permits
		}
		if d.has("wide") {
			radio.Standard, radio.Streams = mesh.StandardAC, 2
			r.Settings.Home = []mesh.Channel{42, 155, 165}
		}
	}
	r.Gateway = r == d.Routers[0]
	r.Settings.Outdoor, d.Settings.Rules.Channels = new(false), nil
}

func (d *day) setLoss(l [2]*meshtest.Router, loss float64) {
	for _, p := range paths(l) {
		if p.SetLoss(loss); !d.has("loud") {
			p.Signal = -80 - 10*loss
		}
	}
}

// spoil makes links lossy, and lets them fade if they are to.
func (d *day) spoil(links [][2]*meshtest.Router, fades bool) {
	const (
		step, memory = 10 * time.Second, 5 * time.Minute
		spread       = 3.0 // dB
		// The loss goes from 10% to 90% within 6.6 dB.
		steepness = 1 / 1.5
	)
	keep := math.Exp(-step.Seconds() / memory.Seconds())
	for _, l := range links {
		usual, level := 0.1+0.5*d.sky.Float64(), 0.0
		if d.setLoss(l, usual); !fades {
			continue
		}
		d.every(step, func() {
			level = keep*level + spread*math.Sqrt(1-keep*keep)*d.sky.NormFloat64()
			loss, wasDead := 1/(1+(1-usual)/usual*math.Exp(level*steepness)), paths(l)[1].Loss(firstChannel) == 1
			if loss > 0.9 {
				loss = 1
			}
			if d.setLoss(l, loss); wasDead != (loss == 1) {
				d.Say("AIR", "%s-%s has faded out: %v", l[0].ID, l[1].ID, !wasDead)
			}
		})
	}
	d.every(time.Minute, d.Air.Reweigh)
}

func keepLow(links ...[2]*meshtest.Router) {
	for _, l := range links {
		for _, p := range paths(l) {
			p.SetTop(48)
		}
	}
}

func (d *day) makeOneWay() {
	left := len(d.links) * 15 / 100
	for _, l := range d.links {
		p := paths(l)[0]
		if p.SetDeaf(true); left > 0 && !slices.Contains(d.reached(inReach), false) {
			left--
		} else {
			p.SetDeaf(false)
		}
	}
}

func (d *day) letRadarStrike() {
	for range 4 {
		at, first := time.Duration(d.sky.Int64N(int64(d.length))), d.sky.IntN(len(d.Routers))
		d.After(at, func() {
			for _, r := range slices.Concat(d.Routers[first:], d.Routers[:first]) {
				if i := slices.IndexFunc(r.Channels(), mesh.Channel.Radar); i >= 0 {
					parts := r.Channels()[i].Parts()
					d.note("radar seen", "by %s on %d", r.ID, parts[len(parts)-1])
					d.watch.strike(d, r, parts[len(parts)-1])
					return
				}
			}
		})
	}
}

func (d *day) addRouter(at mesh.Position) *meshtest.Router {
	r := d.AddRouter(at, make([][]mesh.Channel, d.radios)...)
	d.equip(r)
	return r
}

func (d *day) addWalker() {
	const step, speed = 5 * time.Second, 1.4
	fixed, stride := slices.Clone(d.Routers), speed*step.Seconds()
	at, goal := *fixed[1].Settings.Position, *fixed[2].Settings.Position
	walker := d.addRouter(at)
	if d.has("nogps") {
		walker.Settings.Position = nil
	}
	d.every(step, func() {
		far := at.Distance(goal)
		if far < stride {
			goal = *fixed[d.sky.IntN(len(fixed))].Settings.Position
			return
		}
		at.X, at.Y = at.X+stride*(goal.X-at.X)/far, at.Y+stride*(goal.Y-at.Y)/far
		for _, r := range fixed {
			if near := at.Distance(*r.Settings.Position) < meshtest.Range; near != (walker.Node.PathTo(r.Node) != nil) {
				d.Air.SetRange(walker.Node, r.Node, near)
			}
		}
		// An agent takes a new fix once it has moved 15 m.
		if walker.Settings.Position != nil && at.Distance(*walker.Settings.Position) > 15 {
			walker.Settings.Position = new(at)
			walker.Configure()
		}
	})
}

func (d *day) keepRebooting(off time.Duration) {
	r := d.Routers[1+d.sky.IntN(d.routers-1)]
	var cycle func()
	cycle = func() {
		d.After(time.Duration(120+d.sky.IntN(180))*time.Second, func() {
			r.Outage(off)
			d.After(off, cycle)
		})
	}
	cycle()
}

// ripen keeps routes off each link until it has worked for a time.
func (d *day) ripen(wait time.Duration) {
	ripe, before := map[[2]*sim.Node]time.Duration{}, d.Air.OnChange
	d.Air.Young = func(from, to *sim.Node) bool { return d.Now() < ripe[[2]*sim.Node{from, to}] }
	looking := false
	look := func() {
		looking = false
		working := map[[2]*sim.Node]time.Duration{}
		for _, from := range d.Air.Nodes {
			for _, to := range from.Near() {
				if l := [2]*sim.Node{from, to}; d.Air.Carries(from, to, 0) {
					if working[l] = ripe[l]; ripe[l] == 0 {
						working[l] = d.Now() + wait
						d.After(wait, d.Converge)
					}
				}
			}
		}
		ripe = working
	}
	d.Air.OnChange = func() {
		if before(); !looking {
			looking = true
			d.After(0, look)
		}
	}
}

func (d *day) addEdge() {
	fixed := d.Routers[:d.routers]
	host := fixed[max(0, slices.IndexFunc(fixed, func(r *meshtest.Router) bool { return slices.Min(r.Channels()) > 48 }))]
	edge := d.addRouter(mesh.Position{X: host.Settings.Position.X + 100, Y: host.Settings.Position.Y})
	for _, n := range edge.Node.Near() {
		d.Air.SetRange(edge.Node, n, n == host.Node)
	}
	l := [2]*meshtest.Router{host, edge}
	weaken := func() { d.setLoss(l, 0.2) }
	if keepLow(l); d.has("weak") {
		weaken()
	}
	if d.has("outage") {
		d.After(10*time.Minute, weaken)
		d.After(15*time.Minute, func() { edge.Outage(20 * time.Minute) })
		d.After(25*time.Minute, d.replan)
	}
	d.Say("AIR", "%s comes up beside %s, which is on %v", edge.ID, host.ID, host.Channels())
	edge.Start()
}

func (d *day) replan() {
	d.watch.asked = d.Now()
	replan(d.history)
}
