package control

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

const (
	// linkSignal is the weakest beacon, in dBm, that promises a link.
	linkSignal = -78
	// foreignLoad is what one foreign network counts for, in links.
	foreignLoad = 0.5
)

// A snapshot is the topology as the solver gets it, with the way back to the real radios.
type snapshot struct {
	topology mesh.Topology
	// radios has the IDs of each node's radios, in the topology's order.
	radios [][]string
	// inviting says that a radio must go to meet an unknown router.
	inviting bool
	// keptLinks has the channel of each link that must stay where it works.
	keptLinks map[[2]string]mesh.Channel
}

// Topology returns the mesh as it stands, with the running plan's channels on its links.
func (c *Controller) Topology() *mesh.Topology { return &c.snapshot(false).topology }

// snapshot describes the mesh. For the solver it adds the links that scans promise, and the
// limits that follow from past failures.
func (c *Controller) snapshot(forSolver bool) *snapshot {
	s := &snapshot{keptLinks: map[[2]string]mesh.Channel{}}
	index := map[*node]int{}
	holds := c.heldRadios()
	for _, n := range c.roster.all {
		if n.presence == gone {
			continue
		}
		radios, ids := c.radiosOf(n, forSolver, holds)
		if len(radios) == 0 {
			continue
		}
		if forSolver && n == c.invitation.host {
			s.inviting = c.invitation.confine(radios)
		}
		index[n] = len(s.radios)
		s.radios = append(s.radios, ids)
		s.topology.Nodes = append(s.topology.Nodes, mesh.Node{
			ID: n.id, Name: n.report.Name, Position: c.position(n), Radios: radios, Foreign: c.foreign(n),
		})
	}
	keepOneKindOfPosition(s.topology.Nodes)

	listed := map[[2]string]bool{}
	var traffic []int
	for _, l := range c.links.all {
		_, hasA := index[l.a]
		_, hasB := index[l.b]
		if !hasA || !hasB || !l.inPlans() {
			continue
		}
		link := mesh.Link{Source: l.a.id, Target: l.b.id}
		if ch := l.planned(); l.a.isOn(ch) && l.b.isOn(ch) {
			link.Channel = ch
		}
		if forSolver && l.isUp() {
			s.startWhereItWorks(&link, l.up, c.keepsFailing(l), index[l.a], index[l.b])
		}
		listed[link.Ends()] = true
		s.topology.Links = append(s.topology.Links, link)
		traffic = append(traffic, max(l.a.traffic(l.b.id), l.b.traffic(l.a.id)))
	}
	if c.settings.WeighTraffic {
		weigh(s.topology.Links, traffic)
	}
	if forSolver {
		pinStuckLinks(&s.topology)
		c.addMeasurements(s, index, listed)
	}
	if c.settings.Survey != nil {
		s.takeFrom(c.settings.Survey)
	}
	return s
}

// radiosOf returns the radios of a router that a plan may use, and their IDs.
func (c *Controller) radiosOf(n *node, forSolver bool, holds map[owner]string) (radios []mesh.Radio, ids []string) {
	stay := forSolver && (n.presence != present || c.pinned(n))
	for _, r := range n.report.Radios {
		if !r.Usable() {
			continue
		}
		_, holding := holds[owner{n, r.ID}]
		radio := mesh.Radio{Channel: n.channel(r), Pinned: stay || holding || r.Fixed != ""}
		// Two radios of one box end up on one channel when one of them fails to move.
		if radio.Channel != 0 && slices.ContainsFunc(radios, func(o mesh.Radio) bool {
			return o.Channel != 0 && o.Channel.Overlaps(radio.Channel)
		}) {
			radio.Channel = 0
		}
		for _, ch := range r.Allowed {
			if slices.Contains(c.channels(), ch) && (!forSolver || !c.avoids(n, ch)) {
				radio.Allowed = append(radio.Allowed, ch)
			}
		}
		// To the solver an empty list would allow everything.
		radio.Pinned = radio.Pinned || len(radio.Allowed) == 0
		if radio.Pinned {
			radio.Allowed = nil
		}
		if radio.Channel != 0 || !radio.Pinned {
			radios, ids = append(radios, radio), append(ids, r.ID)
		}
	}
	return radios, ids
}

// startWhereItWorks gives a link one of the channels on which it is up, if its planned one is not
// among them. To keep it there, it pins the radios of its two nodes.
func (s *snapshot) startWhereItWorks(l *mesh.Link, up []mesh.Channel, keep bool, nodes ...int) {
	if !slices.Contains(up, l.Channel) && (l.Channel != 0 || keep) {
		l.Channel = up[0]
	}
	if !keep {
		return
	}
	s.keptLinks[l.Ends()] = l.Channel
	for _, n := range nodes {
		for i := range s.topology.Nodes[n].Radios {
			if r := &s.topology.Nodes[n].Radios[i]; r.Channel == l.Channel {
				r.Pinned, r.Allowed = true, nil
			}
		}
	}
}

// keepLinks puts those back on their channels. The solver can pin a radio, but not a link.
func (s *snapshot) keepLinks(planned []mesh.Link) {
	for i, l := range planned {
		planned[i].Channel = cmp.Or(s.keptLinks[l.Ends()], l.Channel)
	}
}

// pinStuckLinks pins the radios of each link whose ends have no channel in common but the one that
// they are on. A router that cannot leave a channel that plans no longer use then keeps a
// neighbour with it, and the rest of the mesh can move.
func pinStuckLinks(t *mesh.Topology) {
	index := t.Index()
	for again := true; again; {
		again = false
		for _, l := range t.Links {
			a, b := t.Nodes[index[l.Source]].Radios, t.Nodes[index[l.Target]].Radios
			if canMeet(a, b) {
				continue
			}
			for i := range a {
				if j := slices.IndexFunc(b, func(r mesh.Radio) bool { return r.Channel == a[i].Channel }); j >= 0 && a[i].Channel != 0 {
					a[i].Pinned, a[i].Allowed, b[j].Pinned, b[j].Allowed, again = true, nil, true, nil, true
					break
				}
			}
		}
	}
}

// canMeet reports whether a plan could put one of each router's radios on the same channel.
func canMeet(a, b []mesh.Radio) bool {
	offered := func(ch mesh.Channel) bool {
		return slices.ContainsFunc(b, func(r mesh.Radio) bool { return r.Pinned && r.Channel == ch || slices.Contains(r.Allowed, ch) })
	}
	return slices.ContainsFunc(a, func(r mesh.Radio) bool {
		return r.Pinned && offered(r.Channel) || slices.ContainsFunc(r.Allowed, offered)
	})
}

func (c *Controller) channels() []mesh.Channel {
	if channels := c.settings.Rules.Channels; len(channels) > 0 {
		return channels
	}
	return mesh.DefaultChannels()
}

func (c *Controller) position(n *node) *mesh.Position {
	for _, key := range [...]string{n.id, n.report.Name} {
		if p, ok := c.settings.Positions[key]; ok {
			return &p
		}
	}
	return (*mesh.Position)(n.report.Position)
}

// keepOneKindOfPosition drops the positions in degrees or those in metres, whichever are fewer.
func keepOneKindOfPosition(nodes []mesh.Node) {
	count := map[bool]int{}
	for _, n := range nodes {
		if n.Position != nil {
			count[n.Position.Geographic]++
		}
	}
	geographic := count[true] >= count[false]
	for i, n := range nodes {
		if n.Position != nil && n.Position.Geographic != geographic {
			nodes[i].Position = nil
		}
	}
}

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

// addMeasurements adds who hears whom, and a link for each pair that hears each other well but
// has had no channel in common to try.
func (c *Controller) addMeasurements(s *snapshot, index map[*node]int, listed map[[2]string]bool) {
	owners := c.owners(func(n *node) bool { _, ok := index[n]; return ok })
	for _, n := range c.roster.all {
		if _, ok := index[n]; !ok || n.presence != present {
			continue
		}
		levels := map[string]int{}
		beacons := n.report.Scan.Beacons
		if narrow := n.report.NarrowScan; narrow != nil {
			beacons = slices.Concat(beacons, narrow.Beacons) // a sighting may rest on these alone
		}
		for _, b := range beacons {
			if other := owners[b.MAC].node; other != nil && other != n {
				levels[other.id] = max(cmp.Or(levels[other.id], math.MinInt), b.Signal)
			}
		}
		for _, id := range slices.Sorted(maps.Keys(levels)) {
			s.topology.Signals = append(s.topology.Signals, mesh.Signal{From: id, To: n.id, DBm: float64(levels[id])})
			key, other := ends(n.id, id), c.roster.byID[id]
			if !listed[key] && len(listed) < maxLinks && levels[id] >= linkSignal && c.promising(n, other) {
				listed[key] = true
				s.topology.Links = append(s.topology.Links, mesh.Link{Source: key[0], Target: key[1]})
			}
		}
	}
}

// promising reports whether a link that only a scan suggests is worth a try.
func (c *Controller) promising(n, other *node) bool {
	if c.dead(c.links.byEnds[ends(n.id, other.id)]) {
		return false
	}
	if other.presence != present {
		return c.sighted(other)
	}
	// On a common channel it would have come up by itself.
	return !n.sharesChannel(other)
}

// parts splits a plan into the routers' shares.
func (s *snapshot) parts(plan *mesh.Plan) map[string]*wire.Part {
	parts := make(map[string]*wire.Part, len(plan.Nodes))
	for i, tuning := range plan.Nodes {
		part := &wire.Part{Node: tuning.ID}
		for j, ch := range tuning.Radios {
			if ch != 0 {
				part.Radios = append(part.Radios, wire.Tuning{Radio: s.radios[i][j], Channel: ch})
			}
		}
		parts[tuning.ID] = part
	}
	for _, l := range plan.Links {
		source, target := parts[l.Source], parts[l.Target]
		source.Links = append(source.Links, wire.Link{Peer: l.Target, Channel: l.Channel})
		target.Links = append(target.Links, wire.Link{Peer: l.Source, Channel: l.Channel})
	}
	return parts
}
