package control

import (
	"cmp"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// A snapshot is the topology as the solver gets it, with the way back to the real radios.
type snapshot struct {
	topology mesh.Topology
	// loose is the same without what only spares the mesh harm, for when no plan can have all that.
	loose mesh.Topology
	// index has each node's place in them.
	index map[string]int
	// radios has each node's as they were reported, in the topology's order, but Allowed lists all
	// that is offered to them. present has their tunings.
	radios  [][]wire.Radio
	present tunings
	// whole says which nodes take whole tunings.
	whole []bool
	// channels lists all that any radio may have.
	channels []mesh.Channel
	// forSpeed says that it is for a plan for throughput.
	forSpeed bool
	// inviting says that a radio must go to meet an unknown router.
	inviting bool
	// misplaced counts the radios that are.
	misplaced int
	// keptLinks has the channel of each link that must stay where it works.
	keptLinks map[[2]string]mesh.Channel
	// sound has the links that were, and fetching those to missing routers that wait to be fetched
	// over them. Such a link does not work on any channel that its ends share.
	sound, fetching map[[2]string]bool
	// working and gateways are for the order of the retunes, and unsteered names the routers that cannot take steps.
	working   []working
	gateways  []int
	unsteered []string

	// Under directions: wishes has the pinned links that are not on their channels and, with 0, the
	// essential ones that are tuned apart. urgent says that a radio must move whatever the directions
	// say, and freed that the snapshot is the last resort.
	wishes        map[[2]string]mesh.Channel
	urgent, freed bool
	// spare has the optional links that the mesh can do without.
	spare map[[2]string]bool
}

func (s *snapshot) radiosOf(id string) []mesh.Radio { return s.topology.Nodes[s.index[id]].Radios }

// Topology returns the mesh as it stands, with the running plan's channels on its links, and the rules for planning it.
func (c *Controller) Topology() (*mesh.Topology, solver.Rules) {
	s := c.snapshot(false, nil)
	return &s.topology, c.rules(s)
}

// snapshot describes the mesh, as it would be with some moves taken back. For the solver it adds the
// links that scans promise, and the limits that follow from the links' past.
func (c *Controller) snapshot(forSolver bool, undo []api.Move) *snapshot {
	s := &snapshot{index: map[string]int{}, keptLinks: map[[2]string]mesh.Channel{}, sound: map[[2]string]bool{}, fetching: map[[2]string]bool{}}
	s.channels = slices.Clone(c.settings.Rules.Channels) // the first are the home channels
	s.forSpeed = c.forSpeed()
	holds, widths := c.heldRadios(), c.widths(s.forSpeed)
	for _, n := range c.roster.all {
		if n.presence != gone {
			c.addNode(s, n, forSolver, holds, widths)
		}
	}
	keepOneKindOfPosition(s.topology.Nodes)
	s.lay(c.settings.Cables)
	if undo != nil {
		s.undo(undo)
	}
	links := slices.DeleteFunc(slices.Clone(c.links.all), func(l *link) bool {
		_, hasA := s.index[l.a.id]
		_, hasB := s.index[l.b.id]
		return !hasA || !hasB || !l.inPlans()
	})
	var traffic []int
	for _, l := range links {
		s.topology.Links = append(s.topology.Links, mesh.Link{Source: l.a.id, Target: l.b.id})
		traffic = append(traffic, l.traffic())
	}
	if c.settings.WeighTraffic {
		weigh(s.topology.Links, traffic)
	}
	if !s.forSpeed {
		s.widenCells()
	}
	s.partOverlaps()
	for i, l := range links {
		primary := l.planned()
		if forSolver {
			primary = c.start(l, s.forSpeed)
		}
		s.startOn(&s.topology.Links[i], primary, forSolver && l.isUp() && c.keepsFailing(l))
		if s.sound[l.ends()] = c.sound(l); s.forSpeed {
			s.topology.Signals = append(s.topology.Signals, l.signals()...)
		}
	}
	if c.noteWorking(s, links); forSolver {
		c.addLimits(s)
	} else {
		s.loose = s.topology
	}
	if c.settings.Survey != nil {
		s.takeFrom(c.settings.Survey)
	}
	return s
}

// widths returns those to plan with. Unless the operator names them, none is wider than what is in use,
// or than is usual in a plan for throughput.
func (c *Controller) widths(forSpeed bool) []int {
	if named := c.settings.Rules.Widths; len(named) > 0 {
		return named
	}
	width := 20
	if forSpeed {
		width = usualWidest
	}
	for _, n := range c.roster.all {
		for _, r := range n.report.Radios {
			width = max(width, n.tuning(r).Channel().Width())
		}
	}
	return slices.DeleteFunc([]int{20, 40, 80, 160}, func(w int) bool { return w > width })
}

// takes reports whether plans take a channel: it has one of some widths, or the operator has named it.
func (c *Controller) takes(r wire.Radio, ch mesh.Channel, widths []int) bool {
	return slices.Contains(widths, ch.Width()) || r.Pin != 0 || ch.Width() > 20 && slices.Contains(c.settings.Rules.Channels, ch)
}

// addNode adds a router with the radios that a plan may use, if it has any.
func (c *Controller) addNode(s *snapshot, n *node, forSolver bool, holds map[owner]string, widths []int) {
	stay := forSolver && (n.presence != present || c.pinned(n))
	added := mesh.Node{ID: n.id, Name: n.report.Name, Position: c.position(n), Foreign: c.foreign(n), Gateway: s.forSpeed && c.isGateway(n)}
	var reported []wire.Radio
	var present []mesh.Chandef
	for _, r := range n.report.Radios {
		if !r.Usable() {
			continue
		}
		d := n.tuning(r)
		r.Allowed, r.Widest, r.Channel, r.Whole = c.offered(n, r), nil, wire.Plain(d), wire.Pack(d)
		if !n.report.Can(wire.KnowsTheAir) {
			r.Law = usualRadar
		}
		radio := mesh.Radio{Channel: d.Channel()}
		if s.forSpeed {
			radio.Primary = d.Primary
			c.equip(&radio, r)
		}
		for _, ch := range r.Allowed {
			if c.takes(r, ch, widths) && (!forSolver || !c.avoids(n, ch)) {
				radio.Allowed = append(radio.Allowed, ch)
				if !slices.Contains(s.channels, ch) {
					s.channels = append(s.channels, ch)
				}
			}
		}
		// To the solver an empty list would allow everything.
		if _, held := holds[owner{n, r.ID}]; stay || held || r.Fixed != "" || len(radio.Allowed) == 0 {
			pin(&radio)
		}
		if radio.Channel != 0 || !radio.Pinned {
			added.Radios, reported, present = append(added.Radios, radio), append(reported, r), append(present, d)
		}
	}
	if len(reported) > 0 {
		s.index[n.id] = len(s.radios)
		s.topology.Nodes, s.radios, s.present = append(s.topology.Nodes, added), append(s.radios, reported), append(s.present, present)
		s.whole = append(s.whole, n.report.Can(wire.KnowsTheAir))
	}
}

// partOverlaps takes the channel from each radio that overlaps an earlier one of its box, as happens
// when one of them fails to move. If it is pinned, plans leave it out.
func (s *snapshot) partOverlaps() {
	for i := range s.topology.Nodes {
		n := &s.topology.Nodes[i]
		for j := len(n.Radios) - 1; j > 0; j-- {
			r := &n.Radios[j]
			switch {
			case r.Channel == 0 || !slices.ContainsFunc(n.Radios[:j], func(o mesh.Radio) bool { return o.Channel != 0 && o.Channel.Overlaps(r.Channel) }):
			case r.Pinned:
				n.Radios, s.radios[i], s.present[i] = slices.Delete(n.Radios, j, j+1), slices.Delete(s.radios[i], j, j+1), slices.Delete(s.present[i], j, j+1)
			default:
				r.Channel, r.Primary, s.present[i][j] = 0, 0, mesh.Chandef{}
			}
		}
	}
}

// startOn gives a link the channel of its ends' radios on a primary, if both have one. To keep it
// there, it pins those.
func (s *snapshot) startOn(l *mesh.Link, primary mesh.Channel, keep bool) {
	a, hasA := s.present.seatOn(s.index[l.Source], primary)
	b, hasB := s.present.seatOn(s.index[l.Target], primary)
	if !hasA || !hasB {
		return
	}
	if l.Channel = narrower(s.radio(a).Channel.Chandef(), s.radio(b).Channel.Chandef()).Channel(); keep {
		s.keptLinks[l.Ends()] = l.Channel
		pin(s.radio(a))
		pin(s.radio(b))
	}
}

// keepLinks puts those back on their channels. The solver can pin a radio, but not a link.
func (s *snapshot) keepLinks(planned []mesh.Link) {
	for i, l := range planned {
		planned[i].Channel = cmp.Or(s.keptLinks[l.Ends()], l.Channel)
	}
}

// addLimits adds what the solver must know beyond the mesh as it stands.
func (c *Controller) addLimits(s *snapshot) {
	t := &s.topology
	if host := c.invitation.host; c.invitation.state == invited && host.presence != gone {
		if _, planned := s.index[host.id]; planned {
			s.inviting = confine(s.radiosOf(host.id), c.invitation.band.only(), true)
		}
	}
	c.spare(s)
	s.pinStuckLinks()
	s.countMisplaced(t)
	heard := c.addHearings(s)
	toHeard := func(cs *choices, planned mesh.Link) {
		h := heard[planned.Ends()]
		if cs.prefer(h.bands.has); c.answers(planned.Source) != c.answers(planned.Target) {
			cs.prefer(func(ch mesh.Channel) bool { return slices.ContainsFunc(h.primaries, ch.Overlaps) })
		}
	}
	if c.has(wire.BandMemory) {
		t.Limits = s.limits(toHeard)
	}
	if s.loose = cloneNodes(*t); !c.has(wire.BandMemory) {
		return
	}
	bandsDiffer := c.bandsDiffer()
	c.leaveWaysBack(s, bandsDiffer)
	t.Limits = s.limits(func(cs *choices, planned mesh.Link) {
		toHeard(cs, planned)
		if l := c.links.byEnds[planned.Ends()]; l != nil {
			c.keepWorking(cs, l, bandsDiffer)
			c.keepFast(cs, l, s.forSpeed)
		}
	})
}

func (s *snapshot) countMisplaced(t *mesh.Topology) {
	s.misplaced = 0
	for _, n := range t.Nodes {
		for _, r := range n.Radios {
			if misplaced(r) {
				s.misplaced++
			}
		}
	}
}

// misplaced reports whether a radio is on a channel that it may not have.
func misplaced(r mesh.Radio) bool {
	return !r.Pinned && r.Channel != 0 && !slices.Contains(r.Allowed, r.Channel)
}

// cloneNodes returns a topology whose radios can be changed without harm to the original.
func cloneNodes(t mesh.Topology) mesh.Topology {
	t.Nodes = slices.Clone(t.Nodes)
	for i, n := range t.Nodes {
		t.Nodes[i].Radios = slices.Clone(n.Radios)
	}
	return t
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
