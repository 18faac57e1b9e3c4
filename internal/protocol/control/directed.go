package control

import (
	"context"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// The operator's directions may ask for what cannot be, and must neither lose a router nor break the law.
// So a job under directions has up to three snapshots, and takes the first that leads somewhere:
//
//	wished   as directed, with each pinned or essential link where it should be
//	bound    frozen routers, and links that are on their pins, stay where they are
//	freed    those may move, at a price so high that they do only what the mesh cannot do without
//
// A restore has the last two, with all radios on their first tunings.

// dear is a price for a retune that no gain makes up for.
const dear = 1000

// pose gives a job its snapshots.
func (c *Controller) pose(job *Job) {
	job.snapshot, job.retries = c.snapshot(!job.kind.undoes(), job.undo), nil
	_, urgent := c.sortSeats(job.snapshot, false)
	job.snapshot.urgent = len(urgent) > 0
	switch all := job.kind == routine && c.restored(); {
	case job.restores:
		job.retries = []*snapshot{c.freedFromFirst(job.undo)}
	case !job.kind.undoes() && (all || len(c.directions.Rules) > 0):
		wished, freed := c.snapshot(true, nil), c.snapshot(true, nil)
		c.direct(job.snapshot, all, false)
		c.free(freed, all)
		job.retries = []*snapshot{freed}
		if c.direct(wished, all, job.kind == replan || !c.rollbacks.Holds()); len(wished.wishes) > 0 {
			job.snapshot, job.retries = wished, []*snapshot{job.snapshot, freed}
		}
	}
	if job.plain = nil; job.snapshot.forSpeed && !job.kind.undoes() && job.snapshot.hasPins() {
		job.plain = c.snapshot(false, nil)
	}
}

// Run does the job. It calls progress, which may be nil, as the search improves.
func (j *Job) Run(ctx context.Context, progress func(solver.Progress)) *Outcome {
	out := j.try(ctx, progress)
	for _, s := range j.retries {
		if out.kept == nil || out.best != nil && !joinsMore(s.topology.Links, out.best.plan.Links) {
			break
		}
		again := *j
		if again.snapshot, again.rules.Channels = s, s.channels; s.freed {
			again.search.RetunePrice = dear
		}
		had := out.kept
		if out.best != nil {
			had = out.best
		}
		if other := again.try(ctx, progress); other.best != nil && (joinsMore(other.best.plan.Links, had.plan.Links) || out.best == nil && (!s.freed || j.snapshot.urgent)) {
			other.job, out = j, other
		}
	}
	if out.best != nil && j.snapshot.grants(out.best.plan) {
		out.broken = true
	}
	j.rateFixed(out)
	return out
}

// rejoin gives a plan back the links on which a radio comes to a wide channel whose other end stays there.
// The solver expects the newcomer on the lowest primary, and so takes them for lost; but a cell elects its primary.
func (s *snapshot) rejoin(plan *mesh.Plan) {
	plan.UnusedLinks = slices.DeleteFunc(plan.UnusedLinks, func(l mesh.Link) bool {
		a, b := s.index[l.Source], s.index[l.Target]
		for i, ch := range plan.Nodes[a].Radios {
			j := slices.Index(plan.Nodes[b].Radios, ch)
			if j >= 0 && ch.Width() > 20 && (s.radio(seat{a, i}).Channel == ch) != (s.radio(seat{b, j}).Channel == ch) {
				l.Channel, l.Width = ch, ch.Width()
				plan.Links = append(plan.Links, l)
				return true
			}
		}
		return false
	})
}

// grants reports whether a plan has any of the wished links.
func (s *snapshot) grants(plan *mesh.Plan) bool {
	return slices.ContainsFunc(plan.Links, func(l mesh.Link) bool {
		ch, wished := s.wishes[l.Ends()]
		return wished && (ch == 0 || ch == l.Channel)
	})
}

// permits reports whether the law and a router's own config let a radio use a channel.
func (c *Controller) permits(n *node, r wire.Radio, ch mesh.Channel) bool {
	outdoor := c.outdoor(n)
	return wire.Covers(r.Channels(), ch) && c.lawful(ch) && (outdoor == nil || !*outdoor || !c.indoor(r, ch))
}

// sortSeats returns the radios that the operator keeps where they are, which may be all, and
// those that must move whatever the operator says.
func (c *Controller) sortSeats(s *snapshot, all bool) (steady, urgent []seat) {
	for i, planned := range s.loose.Nodes {
		n := c.roster.byID[planned.ID]
		for j, r := range planned.Radios {
			at := slices.IndexFunc(n.report.Radios, func(reported wire.Radio) bool { return reported.ID == s.radios[i][j].ID })
			switch d := s.present[i][j]; {
			case r.Pinned || r.Channel == 0:
			case misplaced(r) && (!c.permits(n, n.report.Radios[at], d.Channel()) || s.inviting && n == c.invitation.host && !slices.ContainsFunc(r.Allowed, bandOf(r.Channel).has)):
				urgent = append(urgent, seat{i, j})
			case all || c.frozen(n) || c.servesPin(n, d.Primary):
				steady = append(steady, seat{i, j})
			}
		}
	}
	return steady, urgent
}

// servesPin reports whether a router's radio on a primary has a link that is pinned there.
func (c *Controller) servesPin(n *node, primary mesh.Channel) bool {
	return slices.ContainsFunc(c.directions.Rules, func(r wire.Rule) bool {
		l := c.links.byEnds[[2]string{r.Node, r.Peer}]
		return l != nil && (l.a == n || l.b == n) && l.inPlans() && primary != 0 && l.primaryOn(r.Pin) == primary
	})
}

// direct applies the directions to a snapshot, with or without the wishes that radios would have to move for.
func (c *Controller) direct(s *snapshot, all, wish bool) {
	steady, urgent := c.sortSeats(s, all)
	s.urgent = len(urgent) > 0
	s.each(func(t *mesh.Topology) {
		stuck := snapshot{topology: cloneNodes(*t), index: s.index}
		for _, at := range steady {
			pin(stuck.radio(at))
		}
		stuck.pinStuckLinks()
		for _, at := range urgent {
			*stuck.radio(at) = t.Nodes[at.node].Radios[at.radio]
		}
		t.Nodes = stuck.topology.Nodes
		// A link that fetches a router is of use only within its limit.
		limited, possible := limitSet(t.Limits), limitSet(limitsOf(t, t.Limits, true))
		t.Links = slices.DeleteFunc(t.Links, func(l mesh.Link) bool { return s.fetching[l.Ends()] && limited[l.Ends()] && !possible[l.Ends()] })
		t.Limits = limitsOf(t, t.Limits, true)
	})
	s.countMisplaced(&s.loose)
	s.wishes = map[[2]string]mesh.Channel{}
	s.each(func(t *mesh.Topology) {
		for i, planned := range t.Links {
			if l := c.links.byEnds[planned.Ends()]; l != nil && c.essential(l) {
				c.directLink(s, t, i, l, wish)
			} else if s.spare[planned.Ends()] {
				limitOn(t, l).Optional = true
			}
		}
	})
}

// directLink sets the limit of a link that is pinned or essential, as far as its ends' radios can meet that.
func (c *Controller) directLink(s *snapshot, t *mesh.Topology, i int, l *link, wish bool) {
	pin, may := c.rule(l).Pin, common(t.Nodes[s.index[l.a.id]].Radios, t.Nodes[s.index[l.b.id]].Radios)
	switch there := l.primaryOn(pin) != 0; {
	case slices.Contains(may, pin) && (there || wish):
		limit := limitOn(t, l)
		if limit.Allowed, limit.Essential = []mesh.Channel{pin}, true; there {
			t.Links[i].Channel = pin
		}
		if !l.meetsPin(pin) {
			s.wishes[l.ends()] = pin
		}
	case l.isUp():
		limitOn(t, l).Essential = true
	case wish && pin == 0 && len(may) > 0 && !l.a.sharesChannel(l.b):
		limitOn(t, l).Essential, s.wishes[l.ends()] = true, 0
	}
}

// spare notes the links that plans can do without, and leaves out those that they could not have. The count
// of conflicts has room for no link without a channel, and so loses them all.
func (c *Controller) spare(s *snapshot) {
	s.spare = map[[2]string]bool{}
	for l := range c.spareLinks() {
		s.spare[l.ends()] = true
	}
	s.topology.Links = slices.DeleteFunc(s.topology.Links, func(l mesh.Link) bool {
		return s.spare[l.Ends()] && (!s.forSpeed || len(common(s.radiosOf(l.Source), s.radiosOf(l.Target))) == 0)
	})
}

// free makes a snapshot one in which no directed radio has to move, and any may.
func (c *Controller) free(s *snapshot, all bool) {
	steady, _ := c.sortSeats(s, all)
	s.topology = cloneNodes(s.loose)
	for _, at := range steady {
		s.letStay(at)
	}
	s.keepJoiners(func(mesh.Link) bool { return true })
}

// letStay adds a radio's channel to those that it is allowed.
func (s *snapshot) letStay(at seat) {
	r := s.radio(at)
	if !slices.Contains(r.Allowed, r.Channel) {
		r.Allowed = append(slices.Clip(r.Allowed), r.Channel)
	}
	if !slices.Contains(s.channels, r.Channel) {
		s.channels = append(s.channels, r.Channel)
	}
}

// keepJoiners ends the making of a freed snapshot. Of the links that count and whose ends share no
// channel, it keeps only enough to join the islands, and sound ones first.
func (s *snapshot) keepJoiners(counts func(mesh.Link) bool) {
	t := &s.topology
	t.Links = slices.DeleteFunc(slices.Clone(t.Links), func(l mesh.Link) bool { return !counts(l) })
	links := s.sharing(t, nil)
	joined := islandsOf(links)
	for _, sound := range [...]bool{true, false} {
		for _, l := range t.Links {
			if s.sound[l.Ends()] == sound && joined.join(l) {
				links = append(links, l)
			}
		}
	}
	t.Links = links
	t.Limits = limitsOf(t, t.Limits, false)
	s.loose, s.freed = *t, true
	s.countMisplaced(&s.loose)
}

// each changes both topologies, which may share their lists.
func (s *snapshot) each(change func(*mesh.Topology)) {
	for _, t := range [...]*mesh.Topology{&s.topology, &s.loose} {
		t.Links, t.Limits = slices.Clone(t.Links), slices.Clone(t.Limits)
		change(t)
	}
}

func limitSet(limits []mesh.Limit) map[[2]string]bool {
	set := make(map[[2]string]bool, len(limits))
	for _, l := range limits {
		set[ends(l.Source, l.Target)] = true
	}
	return set
}

// limitOn returns a link's limit, which it adds if need be.
func limitOn(t *mesh.Topology, l *link) *mesh.Limit {
	at := slices.IndexFunc(t.Limits, func(limit mesh.Limit) bool { return ends(limit.Source, limit.Target) == l.ends() })
	if at < 0 {
		at, t.Limits = len(t.Limits), append(t.Limits, mesh.Limit{Source: l.a.id, Target: l.b.id})
	}
	return &t.Limits[at]
}

// forbidsUndo says why a job may not take back its moves, or is empty. A pin yields to the operator's later word.
func (c *Controller) forbidsUndo(job *Job) string {
	for _, m := range job.undo {
		n := c.roster.byID[m.Node]
		switch {
		case n == nil || n.isOnTuning(m):
		case c.frozen(n):
			return "that would move " + n.label() + ", which is frozen; thaw it first"
		case job.kind == retreat && c.servesPin(n, m.ToTuning.Primary):
			return "going back would move a pinned link of " + n.label()
		}
	}
	return ""
}

// isOnTuning reports whether a move's radio is back where it came from.
func (n *node) isOnTuning(m api.Move) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.ID == m.Radio && r.Tuned() == m.FromTuning })
}
