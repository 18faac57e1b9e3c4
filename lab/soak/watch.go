package main

import (
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

// What a day must keep to.
const (
	// maxCut is how long a router may be cut off that its first channels would reach.
	maxCut = 10 * time.Minute
	// maxIdle is how many rollouts there may be that nobody asked for and that mend nothing.
	maxIdle = 6
	// maxWrites is how often a router may write its flash: once in half an hour, taken over the day.
	maxWrites = 48
	// maxOffAir is the share of the time that a radio may spend on scans while the mesh is well.
	maxOffAir = 0.001
	// maxApart is how long after radar its channel's routers may take to meet again, in clean air.
	maxApart = 2 * time.Minute
)

const (
	// firstChannel is the primary of each router's first radio when the day begins.
	firstChannel mesh.Channel = 36
	// glance is how often the watch looks at the routers, and checkup how often at the controller.
	glance, checkup = 2 * time.Second, time.Minute
	// tooPoor is the loss at which a link no longer serves a router.
	tooPoor = 0.7
	// leastWell is how long a mesh must have been well for its scans to be judged.
	leastWell = 6 * time.Hour
	// A rollout mends if a router in reach has been cut off for lasting, or has had no plan or left it for radar, within
	// aftermath before it. It was asked for if the operator did so within patience.
	lasting, aftermath, patience = 20 * time.Second, 3 * time.Minute, 20 * time.Minute
)

// A tally is what a day came to.
type tally struct {
	rollouts, idle, writes int
	// longestCut was that of worstRouter, and ended at worstAt.
	longestCut, worstAt time.Duration
	worstRouter         string
	// offAir is the share of the worst radio, or 0 if the mesh was hardly ever well.
	offAir float64
}

// A watch judges a day from outside. It asks the controller only whether the mesh is well.
type watch struct {
	tally
	// stale says that the air has changed since joined and inReach were worked out. served leaves out
	// the links that are too poor to carry a report.
	stale                   bool
	joined, inReach, served []bool
	// struck has the plan of each router that radar has made write its flash, until it has the next.
	struck  map[*meshtest.Router]wire.PlanID
	written []int
	plans   []wire.PlanID
	// lastStrike is when radar was last seen.
	lastStrike time.Duration
	// cut has how long each router has been cut off though in reach, and apart how long at all.
	cut, apart []time.Duration
	// needed is when a rollout was last needed, and asked when the operator last wanted one.
	needed, asked time.Duration

	// wellFor counts the checkups in a row that found the mesh well, and scanned has each radio's time
	// off the air until the last.
	wellFor int
	// unrouted is when a router last had no working route to or from the controller's, which a checkup can miss.
	unrouted      time.Duration
	well          time.Duration
	scanned, away map[*sim.Radio]time.Duration
	slowToMeet    string
}

// inReach reports whether two routers' first channels would join them.
func inReach(from, to *sim.Node) bool { return from.PathTo(to).Joins(firstChannel) }

// reached marks the routers that some hops join to the controller's.
func (d *day) reached(hop func(from, to *sim.Node) bool) []bool {
	seen := make([]bool, len(d.Routers))
	seen[0] = true
	for queue := []*sim.Node{d.Routers[0].Node}; len(queue) > 0; queue = queue[1:] {
		for _, n := range queue[0].Near() {
			if !seen[n.Index] && hop(queue[0], n) {
				seen[n.Index], queue = true, append(queue, n)
			}
		}
	}
	return seen
}

func (d *day) keepWatch() {
	w, before := &d.watch, d.Air.OnChange
	w.stale, w.asked, w.scanned, w.away = true, -patience, map[*sim.Radio]time.Duration{}, map[*sim.Radio]time.Duration{}
	w.struck, w.lastStrike = map[*meshtest.Router]wire.PlanID{}, -patience
	d.Air.OnChange = func() {
		w.stale = true
		before()
	}
	d.OnStep = func(step meshtest.Step, _ *meshtest.Host) {
		if step != meshtest.ControllerSwitching {
			return
		}
		if w.rollouts++; d.Now() > max(w.needed+aftermath, w.asked+patience) {
			w.idle++
			d.Say("WATCH", "a rollout that mends nothing")
		}
	}
	d.every(glance, func() { w.glance(d) })
	d.every(checkup, func() { w.checkup(d) })
}

func (w *watch) glance(d *day) {
	for len(w.cut) < len(d.Routers) {
		w.cut, w.apart, w.stale = append(w.cut, 0), append(w.apart, 0), true
		w.written, w.plans = append(w.written, 0), append(w.plans, wire.PlanID{})
	}
	if w.stale {
		w.joined = d.reached(func(from, to *sim.Node) bool { return d.Air.Carries(from, to, 0) })
		w.inReach, w.stale = d.reached(func(from, to *sim.Node) bool { return !to.Off() && inReach(from, to) }), false
	}
	if w.served == nil || len(w.served) < len(w.joined) || d.Now()%(5*glance) == 0 {
		w.served = d.reached(func(from, to *sim.Node) bool {
			return from.PathTo(to).Loss(firstChannel) < tooPoor && d.Air.Carries(from, to, 0)
		})
	}
	first := d.Routers[0]
	if !first.Running() {
		return
	}
	phase, _ := first.Agent.Phase()
	for i, r := range d.Routers {
		switch {
		case w.joined[i]:
			w.cut[i] = 0
		case w.inReach[i]:
			// It adds up over the spells in which the router is out of all reach.
			if w.cut[i] += glance; w.cut[i] > w.longestCut {
				w.longestCut, w.worstRouter, w.worstAt = w.cut[i], r.ID, d.Now()
			}
		}
		if r.Running() && phase == wire.Running && w.inReach[i] {
			w.noteNeed(d, i, r)
		}
		_, there := d.Air.Route(r.Node, first.Node)
		if _, back := d.Air.Route(first.Node, r.Node); !there || !back {
			w.unrouted = d.Now()
		}
	}
}

// noteNeed notes whether a router in reach needs a rollout.
func (w *watch) noteNeed(d *day, i int, r *meshtest.Router) {
	if w.apart[i] += glance; w.joined[i] && w.served[i] {
		w.apart[i] = 0
	}
	if w.written[i] != r.Writes && d.Now() < w.lastStrike+patience/2 && w.plans[i] == r.Agent.Plan() {
		w.struck[r] = r.Agent.Plan()
	}
	w.written[i], w.plans[i] = r.Writes, r.Agent.Plan()
	if plan, struck := w.struck[r]; struck && plan == r.Agent.Plan() {
		w.needed = d.Now()
	}
	if w.apart[i] >= lasting || r.Agent.Plan().Number == 0 {
		w.needed = d.Now()
	}
}

func (w *watch) checkup(d *day) {
	status := d.Controllers[0].Status()
	if w.wellFor++; status == nil || !status.Healthy || slices.Contains(w.joined, false) {
		w.wellFor = 0
	}
	// The first minute does not count: agents learn only at their next call that nobody is missing.
	well := w.wellFor > 2 && d.Now() > w.unrouted+2*checkup
	if well {
		w.well += checkup
	}
	for _, r := range d.Routers {
		for i, radio := range r.Node.Radios {
			if well {
				w.away[radio] += r.OffAir[i] - w.scanned[radio]
			}
			w.scanned[radio] = r.OffAir[i]
		}
	}
	// Over less time, one sweep would be too much.
	if w.offAir = 0; w.well > min(d.length*3/4, leastWell) {
		for _, away := range w.away {
			w.offAir = max(w.offAir, away.Seconds()/w.well.Seconds())
		}
	}
	for _, r := range d.Routers {
		w.writes = max(w.writes, r.Writes)
	}
}

// strike lets a router see radar. In a mesh that is well, its links must soon work again.
func (w *watch) strike(d *day, r *meshtest.Router, c mesh.Channel) {
	peers := slices.DeleteFunc(r.Node.Near(), func(n *sim.Node) bool { return !d.Air.Carries(r.Node, n, 0) })
	plain := !slices.ContainsFunc(d.names, func(name string) bool { return !slices.Contains([]string{"radar", "strikes", "loud"}, name) })
	w.lastStrike = d.Now()
	if r.SeeRadar(c); !plain || w.wellFor == 0 {
		return
	}
	for at := time.Duration(0); at <= maxApart; at += glance {
		d.After(at, func() {
			peers = slices.DeleteFunc(peers, func(n *sim.Node) bool { return d.Air.Carries(r.Node, n, 0) })
			if at == maxApart && len(peers) > 0 {
				w.slowToMeet = fmt.Sprintf("%s and %s had not met again %v after radar", r.ID, d.Routers[peers[0].Index].ID, maxApart)
			}
		})
	}
}

// verdict counts the routers that were cut off for too long, and says what is wrong if anything is.
func (d *day) verdict() (lost int, failure string) {
	w, days := &d.watch, int((d.length+24*time.Hour-1)/(24*time.Hour))
	switch {
	case w.longestCut > maxCut:
		return 1, fmt.Sprintf("%s was cut off for %v, until second %.0f", w.worstRouter, w.longestCut, w.worstAt.Seconds())
	case w.idle > maxIdle*days && *steerFor == 0: // an operator's are not rationed
		return 0, fmt.Sprintf("%d rollouts mended nothing", w.idle)
	case w.writes > maxWrites*days:
		return 0, fmt.Sprintf("a router wrote its flash %d times", w.writes)
	case w.offAir > maxOffAir:
		return 0, fmt.Sprintf("a radio was off the air for %.2f%% of the time that the mesh was well", 100*w.offAir)
	case w.slowToMeet != "":
		return 0, w.slowToMeet
	}
	return 0, d.Violation()
}
