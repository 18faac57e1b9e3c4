package control

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A lost router normally comes to the mesh by itself. One that cannot, because its radios are
// stuck or may not use its neighbours' channels or its agent is dead, still sends beacons. If
// scans hear those steadily, the controller takes the router back into the topology with its
// radios pinned, and the next plan brings a neighbour to it. For a router that has never
// reported, see invitation.go.

// steadySighting is how many scans must hear a radio on one channel.
const steadySighting = 2

// A sighting is a run of scans that have heard one radio on one channel.
type sighting struct {
	tuning mesh.Chandef
	rounds int
	first  time.Duration
	last   time.Duration
	// listener is the router whose scan heard it last.
	listener string
}

// owner is a radio with its router.
type owner struct {
	node  *node
	radio string
}

// owners maps the MACs of some routers' radios to those radios.
func (c *Controller) owners(wanted func(*node) bool) map[radio.MAC]owner {
	owners := map[radio.MAC]owner{}
	for _, n := range c.roster.all {
		if wanted(n) {
			for _, r := range n.report.Radios {
				owners[r.MAC] = owner{n, r.ID}
			}
		}
	}
	delete(owners, radio.MAC{})
	return owners
}

func (c *Controller) noteScan(listener *node, scan *wire.Scan) {
	c.noteSightings(listener, scan.Beacons)
	c.noteNewcomers(listener, scan)
}

// noteSightings looks for the radios of silent routers in a router's new scan.
func (c *Controller) noteSightings(listener *node, beacons []wire.Beacon) {
	now := c.clock.Now
	owners := c.owners(func(n *node) bool { return n != listener && n.presence != present })
	for _, b := range beacons {
		o, ok := owners[b.MAC]
		if !ok {
			continue
		}
		if o.node.sightings == nil {
			o.node.sightings = map[string]sighting{}
		}
		s := o.node.sightings[o.radio]
		if s.tuning != b.Tuned() || !c.fresh(o.node, s) {
			s = sighting{tuning: b.Tuned(), rounds: 1, first: now}
		} else if now-s.first >= c.timings.SteadyBeacon() {
			s.rounds++
		}
		s.last, s.listener = now, listener.id
		o.node.sightings[o.radio] = s
		if c.state == idle && o.node.fetched && c.awaitsFetch(o.node, listener) {
			c.requestPlan(o.node.label() + " was heard again") // the last plan may have had too little to go by
		}
	}
}

// fresh reports whether a sighting of a router still counts.
func (c *Controller) fresh(n *node, s sighting) bool {
	return c.clock.Now-s.last <= c.timings.SightingLasts(c.clock.Now-n.heard)
}

// sighted reports whether a silent router is steadily on the air.
func (c *Controller) sighted(n *node) bool {
	return len(n.sightings) > 0 && slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool {
		s := n.sightings[r.ID]
		return s.rounds >= steadySighting && c.fresh(n, s)
	})
}

// hearsMissing reports whether a router was the last to hear a missing one that is steadily on the air.
func (c *Controller) hearsMissing(n *node) bool {
	return slices.ContainsFunc(c.roster.all, func(missing *node) bool {
		return c.sighted(missing) && slices.ContainsFunc(missing.report.Radios, func(r wire.Radio) bool { return missing.sightings[r.ID].listener == n.id })
	})
}

// awaitsFetch reports whether a missing router has just been heard, steadily, and only on channels
// where another has no radio. Over a poor link a scan may miss any one beacon.
func (c *Controller) awaitsFetch(missing, by *node) bool {
	var steady, shared sighting
	for _, s := range missing.sightings {
		if by.isOn(s.tuning.Primary) {
			shared.last = max(shared.last, s.last)
		} else if s.rounds >= steadySighting && c.clock.Now <= s.last+c.timings.JustHeard() {
			steady.rounds, steady.first = max(steady.rounds, s.rounds), max(steady.first, s.first)
		}
	}
	if missing.sharesChannel(by) {
		return steady.rounds > 2*steadySighting && shared.last < steady.first
	}
	return steady.rounds > 0
}

// listenFor asks a missing router's former neighbours to scan, and whoever else has heard it. They
// do so less often the longer it is away, but for a while after it has turned up on a channel.
func (c *Controller) listenFor(missing *node) {
	period := c.timings.ListenFor(c.clock.Now - missing.heard)
	c.roster.missing = c.roster.missing || period < c.timings.LatelyMissing()
	for _, s := range missing.sightings {
		if c.clock.Now < s.first+c.timings.ListenClosely() {
			period = c.timings.Listen()
		}
	}
	ask := func(id string) {
		if n := c.roster.byID[id]; n != nil && (n.listenEvery == 0 || period < n.listenEvery) {
			n.listenEvery = period
		}
	}
	for _, s := range missing.sightings {
		ask(s.listener)
	}
	for _, neighbour := range missing.report.Neighbours {
		ask(neighbour.ID)
	}
	if missing.part != nil {
		for _, l := range missing.part.Links {
			ask(l.Peer)
		}
	}
}

// askForScans says in an ack how a router should scan for missing and unknown ones, unless its surveys
// will do. While nobody is missing that is routine, and one channel is all that the budget has room for.
func (c *Controller) askForScans(n *node, ack *wire.Ack) {
	// A missing router may be on any channel.
	narrow := n.report.Can(wire.NarrowScans) && n.listenEvery == 0
	switch {
	case n.newcomer != nil && c.clock.Now < n.newcomer.since+c.timings.ListenClosely():
		ack.ScanEvery = c.timings.Listen()
	case !c.couldEnter(n, commonBand), n.listenEvery != 0 && n.listenEvery <= c.timings.Watch(narrow):
		ack.ScanEvery = n.listenEvery
	case !narrow:
		ack.ScanEvery = c.timings.Watch(narrow)
	case c.roster.missing || !n.report.Can(wire.KnowsTheAir):
		ack.ScanEvery, ack.ScanOnly = c.timings.Watch(narrow), commonChannels
	default:
		ack.ScanEvery, ack.ScanOnly, ack.Routine = c.timings.Watch(narrow), commonChannels[:1], true
	}
}
