package control

import (
	"fmt"
	"maps"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// A peer that the controller cannot give a plan to cannot follow one. The radios that carry its
// links are therefore held on their channels. There are three kinds: a stranger, which runs no
// agent; a router whose agent says hello but whose reports do not arrive; and one whose release is
// too new to be understood.

// heldRadios returns the radios that no plan may move, each with a peer that holds it.
func (c *Controller) heldRadios() map[owner]string {
	holds := map[owner]string{}
	for o := range c.besideStrangers() {
		holds[o] = "a peer that runs no agent"
	}
	for n, neighbour := range c.unreported {
		for _, r := range n.report.Radios {
			if n.reaches(neighbour.ID, r.Channel.Primary()) {
				holds[owner{n, r.ID}] = "a neighbour that does not report"
			}
		}
	}
	for _, n := range c.roster.all {
		for _, r := range n.report.Radios {
			if r.TooNew {
				holds[owner{n, r.ID}] = "a neighbour of a later release"
			}
		}
	}
	return holds
}

// besideStrangers returns the radios that peer with strangers, each with the MAC of one.
func (c *Controller) besideStrangers() map[owner]string {
	if c.settings.DropStrangers {
		return nil
	}
	known, radios := c.owners(func(*node) bool { return true }), map[owner]string{}
	for _, n := range c.roster.all {
		for _, r := range n.report.Radios {
			if at := slices.IndexFunc(r.Strangers, func(mac radio.MAC) bool { return known[mac].node == nil }); at >= 0 {
				radios[owner{n, r.ID}] = r.Strangers[at].String()
			}
		}
	}
	return radios
}

// unreported yields each working link from a router that answers to one that does not.
func (c *Controller) unreported(yield func(*node, wire.Neighbour) bool) {
	for _, n := range c.roster.all {
		for _, neighbour := range n.report.Neighbours {
			if n.presence == present && !c.answers(neighbour.ID) && !yield(n, neighbour) {
				return
			}
		}
	}
}

func (c *Controller) answers(id string) bool {
	n := c.roster.byID[id]
	return n != nil && n.presence == present
}

// unreportedNames describes those routers, by ID. One that has never reported has no name yet.
func (c *Controller) unreportedNames() map[string]string {
	names := map[string]string{}
	for n, neighbour := range c.unreported {
		name := neighbour.ID
		if known := c.roster.byID[name]; known != nil {
			name = known.label()
		}
		names[neighbour.ID] = fmt.Sprintf("%s (beside %s)", name, n.label())
	}
	return names
}

// appendUnreported adds the problem of such routers, if there are any.
func appendUnreported(lines []string, names map[string]string) []string {
	if len(names) == 0 {
		return lines
	}
	lines = appendList(lines, "saying hello but not reporting", slices.Sorted(maps.Values(names)))
	lines[len(lines)-1] += "; their links are held. If that lasts, the routing or a firewall is in the way: run `meshtune doctor` beside them"
	return lines
}

// noteReleased asks for a plan when a router has lost a neighbour that held its radios.
func (c *Controller) noteReleased(n *node, old *wire.Report) {
	if slices.ContainsFunc(old.Neighbours, func(neighbour wire.Neighbour) bool {
		other := c.roster.byID[neighbour.ID]
		return (other == nil || other.presence == gone) && n.neighbour(neighbour.ID) == nil
	}) {
		c.requestPlan("a neighbour of " + n.label() + " that did not report has left")
	}
}

// enforceHolds fails, and asks for a new plan, if one moves a radio that has come to be held since
// it was made.
func (c *Controller) enforceHolds(p *proposal) error {
	holds := c.heldRadios()
	for _, m := range p.record.Moves {
		if n := c.roster.byID[m.Node]; holds[owner{n, m.Radio}] != "" {
			peer := holds[owner{n, m.Radio}]
			c.noteChange(n.label() + " has " + peer)
			return fmt.Errorf("the plan would cut %s off from %s; wait for the next", n.label(), peer)
		}
	}
	return nil
}
