package control

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// What the reports of all routers together may take, so that a member that invents routers
// cannot exhaust the controller's memory. A router with a dozen links takes about 2 kB.
const (
	maxNodes       = 3000
	maxReportBytes = 6 << 20
	// neighbourBytes is added for each neighbour, which takes far more memory than its encoding.
	neighbourBytes = 8
)

// minMove is how far a router must move, in metres, for the controller to plan again. A GPS fix wanders less.
const minMove = 30

// A presence says whether a router takes part in plans.
//
//	          becomeSilent: no word          becomeGone: no word for Hold, no
//	          for Silence, or a whole Stage  beacons, and no rollout under way
//	present ─────────────────────▶ silent ─────────────────────────────────▶ gone
//	 ▲   ▲                          │  ▲                                     │ │
//	 │   └────── becomePresent ─────┘  └──── becomeSilent: steady beacons ───┘ │
//	 └────────── becomePresent: a report, or a pulse for the last report ──────┘
//
// Steady beacons of a router that has been silent for Hold ask for a plan once, whether it was gone or not.
// A router that is heard of for the first time comes from gone. After a restart of the controller,
// restorePresence makes all silent that were not gone. The operator's Forget takes a silent router
// to gone at once, and then drops it, as it does one that is gone.
type presence int

const (
	// present routers answer.
	present presence = iota
	// silent routers keep their links and channels: most are only rebooting.
	silent
	// gone routers are left out of plans. Coming from here or going there is a change.
	gone
)

// A node is a router as the controller knows it.
type node struct {
	id      string
	address netip.AddrPort
	report  *wire.Report
	size    int
	// lastBoot is the one before the report's. Messages from it are late ones.
	lastBoot uint32
	// part is the router's confirmed plan, if this mesh's controller signed it.
	part *wire.Part

	presence presence
	// heard is when it last called.
	heard time.Duration
	// plannedAround says that it was silent at the last planning.
	plannedAround bool
	// fetched says that its beacons have asked for a plan since it fell silent.
	fetched bool
	// anchor is where the router was when its position last counted as a change.
	anchor *wire.Position

	// sightings has what scans have heard of its radios since it was present, by radio ID.
	sightings map[string]sighting
	// listenEvery, if not 0, is how often it should scan for a missing router.
	listenEvery time.Duration
	// newcomer, if not nil, is an unknown radio that its last scan heard.
	newcomer *newcomer
}

func (n *node) label() string { return cmp.Or(n.report.Name, n.id) }

// neighbour returns what the router reports of another, or nil.
func (n *node) neighbour(id string) *wire.Neighbour {
	for i := range n.report.Neighbours {
		if n.report.Neighbours[i].ID == id {
			return &n.report.Neighbours[i]
		}
	}
	return nil
}

// reaches reports whether the router says that probes cross to another on a primary.
func (n *node) reaches(id string, primary mesh.Channel) bool {
	neighbour := n.neighbour(id)
	return neighbour != nil && slices.ContainsFunc(neighbour.Channels, func(c mesh.Channel) bool { return c.Primary() == primary })
}

// tuning returns where a radio is, or where it will be when its silent router is back.
func (n *node) tuning(r wire.Radio) mesh.Chandef {
	if n.presence == present {
		return r.Tuned()
	}
	if s := n.sightings[r.ID]; s.rounds >= steadySighting {
		return s.tuning
	}
	if n.report.Phase == wire.OnTrial {
		return cmp.Or(n.part.Radio(r.ID).Tuned(), r.Tuned())
	}
	return r.Tuned()
}

// radioOn returns the router's radio on a primary, or nil.
func (n *node) radioOn(primary mesh.Channel) *wire.Radio {
	for i := range n.report.Radios {
		r := &n.report.Radios[i]
		at := r.Channel.Primary()
		if n.presence != present {
			at = n.tuning(*r).Primary
		}
		if primary != 0 && at == primary && r.Usable() {
			return r
		}
	}
	return nil
}

func (n *node) isOn(primary mesh.Channel) bool { return n.radioOn(primary) != nil }

// covers reports whether one of its radios has just that channel, with any primary.
func (n *node) covers(c mesh.Channel) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.Usable() && n.tuning(r).Channel() == c })
}

// listens reports whether one of its radios listens for radar.
func (n *node) listens() bool {
	for i := range n.report.Radios {
		if n.report.Radios[i].Listening {
			return true
		}
	}
	return false
}

// sharesChannel reports whether two routers are tuned so that they could have a link.
func (n *node) sharesChannel(other *node) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.Usable() && other.isOn(n.tuning(r).Primary) })
}

// tunedTo reports whether the router's radios are where a part puts them, as far as both tell.
func (n *node) tunedTo(part *wire.Part) bool {
	for i := range n.report.Radios {
		r := &n.report.Radios[i]
		if t := part.Radio(r.ID); t.Channel != 0 && (t.Channel != r.Channel || t.Whole != 0 && r.Whole != 0 && t.Whole != r.Whole) && r.Usable() {
			return false
		}
	}
	return true
}

// roster is all routers that the controller has heard of.
type roster struct {
	byID map[string]*node
	// all is sorted by ID, which makes every decision repeatable.
	all   []*node
	bytes int
	// remembered says that the controller started with its state.
	remembered bool
	// missing says that a router has gone of late, or may have without the controller's knowing.
	missing bool
}

func (r *roster) add(n *node) {
	at, _ := slices.BinarySearchFunc(r.all, n.id, func(m *node, id string) int { return cmp.Compare(m.id, id) })
	r.all = slices.Insert(r.all, at, n)
	r.byID[n.id] = n
}

func (r *roster) remove(n *node) {
	r.all = slices.DeleteFunc(r.all, func(m *node) bool { return m == n })
	r.bytes -= n.size
	delete(r.byID, n.id)
}

// handleAgent takes a pulse or a report, and answers it.
func (c *Controller) handleAgent(m *wire.Message) {
	n := c.roster.byID[m.From]
	if m.Report != nil {
		if n = c.takeReport(n, m); n == nil {
			return
		}
	}
	ack := &wire.Ack{Rank: c.cfg.Rank}
	if n != nil {
		ack.Have = n.report.Pulse
		c.askForScans(n, ack)
		// Only word of the run whose report is held counts. If that report came late, from an earlier
		// run, nothing is heard of the router for a moment, and then its present report is taken.
		if m.Report != nil && m.Report.Pulse.Boot == ack.Have.Boot || m.Pulse != nil && *m.Pulse == ack.Have {
			n.heard, n.address = c.clock.Now, m.Address
			c.becomePresent(n)
		}
		c.remind(n)
	}
	c.send(m.Address, wire.Message{Ack: ack})
	c.out.Meet(m.From, m.Address)
}

// takeReport stores a report unless a newer one is there. It returns nil if there is no room.
func (c *Controller) takeReport(n *node, m *wire.Message) *node {
	report := m.Report
	if n != nil {
		have := n.report.Pulse
		late := report.Pulse.Boot == n.lastBoot && n.presence == present && n.heard+c.timings.LateReport() > c.clock.Now
		if report.Pulse.Boot == have.Boot && report.Pulse.Sequence <= have.Sequence || late {
			return n
		}
	}
	size := m.Size + neighbourBytes*len(report.Neighbours)
	growth := size
	if n != nil {
		growth -= n.size
	}
	if n == nil && len(c.roster.all) >= maxNodes || c.roster.bytes+growth > maxReportBytes {
		c.rejected.Oversized++
		return nil
	}
	if n == nil {
		n = &node{id: m.From, report: &wire.Report{Pulse: report.Pulse}, presence: gone, anchor: report.Position}
		c.roster.add(n)
	}
	old := n.report
	n.report, n.size, n.address = report, size, m.Address
	c.roster.bytes += growth
	if report.Pulse.Boot != old.Pulse.Boot {
		c.noteRestart(n, old.Pulse.Boot)
	}
	if !report.Confirmed.Equal(old.Confirmed) {
		c.learnPlan(n)
	}
	if report.Rejected.WrongKey > old.Rejected.WrongKey {
		c.fail(attempt{action: readFrames, node: n}, c.timings.WrongKeyBackoff())
	}
	c.compareReports(n, old)
	c.updateLinks(n, old)
	if report.Scan.Round != old.Scan.Round || report.Pulse.Boot != old.Pulse.Boot {
		c.noteScan(n, &report.Scan)
	} else if scan := report.NarrowScan; scan != nil && (old.NarrowScan == nil || scan.Round != old.NarrowScan.Round) {
		c.noteScan(n, scan)
	}
	c.acceptInvitation(n)
	return n
}

// noteRestart gives a router another chance, since a restart mends most faults.
func (c *Controller) noteRestart(n *node, lastBoot uint32) {
	n.lastBoot = lastBoot
	c.failures.Lift(attempt{action: takePlan, node: n}, c.clock.Now)
	c.unpinIfNeeded(n)
}

// unpinIfNeeded is for a router that is back. Its radios stay pinned, unless a lost router needs them.
func (c *Controller) unpinIfNeeded(n *node) {
	if n == c.invitation.host || c.hearsMissing(n) {
		c.failures.Lift(attempt{action: moveNode, node: n}, c.clock.Now)
	}
}

// learnPlan reads a router's confirmed plan. The signature makes it safe to take the plan's
// number from it, which is how a controller without state catches up.
func (c *Controller) learnPlan(n *node) {
	n.part = nil
	if n.report.Confirmed == nil {
		return
	}
	command, err := c.cfg.Seal.Open(n.report.Confirmed)
	if err != nil || command.Stage == nil || command.Stage.Node != n.id {
		c.rejected.Forged++
		return
	}
	n.part = command.Stage
	c.number = max(c.number, n.part.Plan.Number)
	if n.part.Plan.Compare(c.running) >= 0 {
		c.running = n.part.Plan
		c.learnRollbacks(n.part.Rollbacks)
	}
}

// compareReports asks for a new plan if a report changes what a plan is made from.
func (c *Controller) compareReports(n *node, old *wire.Report) {
	if n.presence == gone {
		return // its return is a change anyway
	}
	if !slices.EqualFunc(old.Radios, n.report.Radios, func(a, b wire.Radio) bool {
		return a.ID == b.ID && a.Usable() == b.Usable() && a.Fixed == b.Fixed && slices.Equal(a.Allowed, b.Allowed) && slices.Equal(a.Widest, b.Widest)
	}) {
		c.noteChange(fmt.Sprintf("the radios of %s changed", n.label()))
	}
	c.noteReleased(n, old)
	if takesSteps(old) != takesSteps(n.report) && (c.proposal != nil || c.planner.awaitsWindow) {
		c.noteChange(fmt.Sprintf("the routing of %s changed", n.label()))
	}
	if n.report.Gateway != old.Gateway && c.forSpeed() {
		c.noteChange(fmt.Sprintf("the uplink of %s changed", n.label()))
	}
	if distance(n.anchor, n.report.Position) > minMove {
		n.anchor = n.report.Position
		c.noteChange(n.label() + " moved")
	}
}

func distance(p, q *wire.Position) float64 {
	switch {
	case p == nil && q == nil:
		return 0
	case p == nil || q == nil || p.Geographic != q.Geographic:
		return math.Inf(1)
	}
	return mesh.Position(*p).Distance(mesh.Position(*q))
}

func (c *Controller) becomePresent(n *node) {
	was := n.presence
	n.presence, n.sightings = present, nil
	if c.rollout != nil && (was == gone || n.plannedAround) {
		c.rollout.latecomer = n
	}
	switch was {
	case gone:
		c.log.Debug("a router joined", "node", n.label())
		c.noteChange(n.label() + " joined")
	case silent:
		c.log.Debug("a router answers again", "node", n.label())
		c.unpinIfNeeded(n)
		if n.plannedAround {
			n.plannedAround = false
			c.requestPlan(n.label() + " answers again")
			if c.state == planning {
				c.planner.generation++ // the plan is out of date, and would need a second rollout
			}
		}
	}
}

func (c *Controller) becomeSilent(n *node) {
	if n.presence == gone {
		c.fetch(n)
	} else {
		c.log.Warn("a router is silent; keeping its place", "node", n.label())
		n.fetched = false
	}
	n.presence = silent
}

// fetch asks for a plan that brings a neighbour to a missing router whose beacons are heard.
func (c *Controller) fetch(n *node) {
	c.log.Info("a missing router's radio is on the air", "node", n.label())
	n.fetched = true
	c.noteChange(n.label() + " was heard")
	// Those who hear it may have to move to reach it, which is worth another try even if they are pinned.
	for _, s := range n.sightings {
		c.failures.Lift(attempt{action: moveNode, node: c.roster.byID[s.listener]}, c.clock.Now)
	}
}

func (c *Controller) becomeGone(n *node) {
	if n.presence != gone {
		c.log.Warn("a router is gone", "node", n.label())
		c.noteChange(n.label() + " left")
	}
	n.presence = gone
}

// restorePresence is no change in the mesh, and so asks for no plan.
func (c *Controller) restorePresence(n *node, wasGone bool) {
	if n.presence = silent; wasGone {
		n.presence, n.heard = gone, -c.timings.Hold
	}
}

// stepNodes makes the transitions that time and beacons bring.
func (c *Controller) stepNodes() {
	for _, n := range c.roster.all {
		n.listenEvery = 0
	}
	c.roster.missing = !c.roster.remembered && c.clock.Now < c.timings.LatelyMissing() && c.running.Number > 0 && len(c.history.recent) < int(c.running.Number)
	for _, n := range c.roster.all {
		silence := c.clock.Now - n.heard
		switch {
		case n.presence == present && silence >= c.timings.Silence, n.presence == gone && c.sighted(n):
			c.becomeSilent(n)
		case n.presence == silent && silence >= c.timings.Hold && c.rollout == nil && !c.sighted(n):
			c.becomeGone(n)
		case n.presence == silent && silence >= c.timings.Hold && !n.fetched && c.sighted(n):
			c.fetch(n) // its beacons keep it from going, and so from coming back
		}
		if n.presence != present && silence >= c.timings.Hold {
			c.listenFor(n)
		}
	}
}
