package control

import (
	"maps"
	"math"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

const (
	// linkSignal is the weakest beacon, in dBm, that promises a link which the mesh can do without.
	linkSignal = -78
	// foreignLoad is what one foreign network counts for, in links.
	foreignLoad = 0.5
)

func (c *Controller) foreign(n *node) map[mesh.Channel]float64 {
	if !c.settings.WeighForeign || len(n.report.Scan.Foreign) == 0 {
		return nil
	}
	load := map[mesh.Channel]float64{}
	for _, ch := range n.report.Scan.Foreign {
		load[ch] += foreignLoad
	}
	return load
}

func (n *node) traffic(peer string) int {
	if neighbour := n.neighbour(peer); neighbour != nil {
		return neighbour.Traffic
	}
	return 0
}

func (l *link) traffic() int { return max(l.a.traffic(l.b.id), l.b.traffic(l.a.id)) }

// weigh gives links weights from their traffic. The square root and the limits keep one
// download from deciding the plan, and an idle link from counting for nothing.
func weigh(links []mesh.Link, traffic []int) {
	var total float64
	for _, t := range traffic {
		total += float64(t)
	}
	if total == 0 {
		return
	}
	mean := total / float64(len(traffic))
	for i, t := range traffic {
		links[i].Weight = min(max(math.Sqrt(float64(t)/mean), 0.5), 4)
	}
}

// A hearing is what a router's scans have heard of another.
type hearing struct {
	loudest wire.Beacon
	bands   bands
	// primaries are those of the beacons whose radios are still there.
	primaries []mesh.Channel
}

// hearings returns a router's, by the other's ID.
func (n *node) hearings(owners map[radio.MAC]owner) map[string]hearing {
	beacons := n.report.Scan.Beacons
	if narrow := n.report.NarrowScan; narrow != nil && !n.report.Can(wire.KnowsTheAir) {
		beacons = slices.Concat(beacons, narrow.Beacons) // a sighting may rest on these alone
	}
	hearings := map[string]hearing{}
	for _, b := range beacons {
		other := owners[b.MAC].node
		if other == nil || other == n {
			continue
		}
		h, again := hearings[other.id]
		if !again || b.Signal > h.loudest.Signal {
			h.loudest = b
		}
		if h.bands |= bandOf(b.Channel).only(); other.isOn(b.Channel.Primary()) {
			h.primaries = append(h.primaries, b.Channel.Primary())
		}
		hearings[other.id] = h
	}
	return hearings
}

// addHearings adds who hears whom, and a link for each pair that hears each other but has had no
// channel in common to try. It returns the hearings that such links, and those to missing routers, rest on.
func (c *Controller) addHearings(s *snapshot) map[[2]string]hearing {
	listed, grounds := linkSet(s.topology.Links), map[[2]string]hearing{}
	owners := c.owners(func(n *node) bool { _, ok := s.index[n.id]; return ok })
	for _, n := range c.roster.all {
		if _, ok := s.index[n.id]; !ok || n.presence != present {
			continue
		}
		hearings := n.hearings(owners)
		for _, id := range slices.Sorted(maps.Keys(hearings)) {
			h, key, other := hearings[id], ends(n.id, id), c.roster.byID[id]
			s.topology.Signals = append(s.topology.Signals, mesh.Signal{From: id, To: n.id, DBm: float64(h.loudest.Signal), Channel: h.loudest.Channel})
			switch missing := other.presence != present && c.sighted(other); {
			case missing && len(h.primaries) > 0 && (h.loudest.Signal >= linkSignal || c.has(wire.BandMemory)):
				s.fetching[key] = c.awaitsFetch(other, n)
			case other.presence != present || listed[key] || s.spare[key] || h.loudest.Signal < linkSignal || !c.promising(n, other):
				continue
			}
			if grounds[key] = h; !listed[key] && len(listed) < maxLinks {
				listed[key] = true
				s.topology.Links = append(s.topology.Links, mesh.Link{Source: key[0], Target: key[1]})
			}
		}
	}
	return grounds
}

// promising reports whether a link that only a scan suggests is worth a try. On a common channel it
// would have come up by itself.
func (c *Controller) promising(n, other *node) bool {
	return !c.dead(c.links.byEnds[ends(n.id, other.id)]) && !n.sharesChannel(other)
}
