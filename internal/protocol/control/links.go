package control

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// maxLinks bounds the links that the controller keeps track of.
const maxLinks = 20000

// flapping is how many recent failures make a link one that no rollout waits for.
const flapping = 3

// A link is a pair of routers that have heard each other. Whether it works changes by the
// second. Whether it is trusted changes slowly, ever more slowly if it flaps, and only that
// makes the controller plan.
type link struct {
	a, b *node
	// up lists the channels on which both ends say that probes cross.
	up      []mesh.Channel
	trusted bool

	// working is what the last review found, and age for how long reviews have found that.
	working bool
	age     time.Duration
	flaps   int
	// strikes counts the trials in a row that the link failed.
	strikes int
	// dead is until when beacons are no reason to plan the link again.
	dead time.Duration
}

func ends(a, b string) [2]string { return mesh.Link{Source: a, Target: b}.Ends() }

// link returns the record of a pair of routers, or nil if there is no room for a new one.
func (c *Controller) link(a, b *node) *link {
	key := ends(a.id, b.id)
	l := c.links[key]
	if l == nil && a != b && len(c.links) < maxLinks {
		l = &link{a: c.roster.byID[key[0]], b: c.roster.byID[key[1]]}
		c.links[key] = l
	}
	return l
}

// sortedLinks returns all links in an order that does not change from run to run.
func (c *Controller) sortedLinks() []*link {
	return slices.SortedFunc(maps.Values(c.links), func(l, m *link) int {
		return cmp.Or(cmp.Compare(l.a.id, m.a.id), cmp.Compare(l.b.id, m.b.id))
	})
}

// planned returns the channel that both ends' confirmed plans give the link, or 0.
func (l *link) planned() mesh.Channel {
	if c := l.a.part.LinkChannel(l.b.id); c == l.b.part.LinkChannel(l.a.id) {
		return c
	}
	return 0
}

// isUp reports whether probes cross the link now.
func (l *link) isUp() bool {
	return len(l.up) > 0 && l.a.presence == present && l.b.presence == present
}

// inPlans reports whether the next plan must have the link. One that works is never left out,
// trusted or not: it may be all that a router has.
func (l *link) inPlans() bool {
	return l.a.presence != gone && l.b.presence != gone && (l.trusted || l.isUp())
}

// updateLinks applies a router's new report to its links.
func (c *Controller) updateLinks(n *node, old *wire.Report) {
	for _, neighbour := range old.Neighbours {
		if l := c.links[ends(n.id, neighbour.ID)]; l != nil {
			l.up = nil
			if old.Pulse.Boot != n.report.Pulse.Boot {
				l.flaps = 0 // a restart is not the link's fault
			}
		}
	}
	for _, neighbour := range n.report.Neighbours {
		other := c.roster.byID[neighbour.ID]
		if other == nil {
			continue
		}
		up := slices.DeleteFunc(slices.Clone(neighbour.Channels), func(ch mesh.Channel) bool { return !other.reaches(n.id, ch) })
		if len(up) > 0 {
			if l := c.link(n, other); l != nil {
				l.up, l.dead = up, 0
			}
		}
	}
	if n.part == nil || n.report.Confirmed.Equal(old.Confirmed) && n.presence != gone {
		return
	}
	// The links of a confirmed plan are trusted from the start.
	for _, planned := range n.part.Links {
		if other := c.roster.byID[planned.Peer]; other != nil && other.part.LinkChannel(n.id) != 0 {
			if l := c.link(n, other); l != nil && c.clock.Now >= l.dead {
				l.trusted = true
			}
		}
	}
}

// reviewLinks moves links in and out of trust. It stands still during a rollout, which takes
// links down on purpose.
func (c *Controller) reviewLinks(elapsed time.Duration) {
	if c.rollout != nil || c.clock.Now < c.verdict.calm {
		return
	}
	var changed *link
	for key, l := range c.links {
		switch {
		case l.a.presence == gone || l.b.presence == gone:
			delete(c.links, key)
		case c.review(l, elapsed):
			if changed == nil || cmp.Or(cmp.Compare(l.a.id, changed.a.id), cmp.Compare(l.b.id, changed.b.id)) < 0 {
				changed = l
			}
		case !l.trusted && !l.working && l.age > c.cfg.Timings.Memory && c.clock.Now >= l.dead:
			delete(c.links, key)
		}
	}
	if changed != nil {
		event := "went down"
		if changed.trusted {
			event = "came up"
		}
		c.changed(fmt.Sprintf("the link between %s and %s %s", changed.a.label(), changed.b.label(), event))
	}
}

// review reports whether a link has won or lost its trust.
func (c *Controller) review(l *link, elapsed time.Duration) bool {
	timings := &c.cfg.Timings
	for _, n := range [...]*node{l.a, l.b} {
		if n.presence != present || n.report.Phase != wire.Running {
			return false
		}
	}
	if working := len(l.up) > 0; working != l.working {
		l.working, l.age = working, 0
		if !working && l.a.sharesChannel(l.b) {
			l.flaps++
		}
		return false
	}
	// A link whose ends are tuned apart is not dead. It waits for a plan.
	if !l.working && l.trusted && !l.a.sharesChannel(l.b) {
		return false
	}
	if l.age += elapsed; l.age > timings.Memory {
		l.flaps = 0
	}
	switch {
	case l.working && !l.trusted:
		// After its first failure a link must work for as long as it had to fail.
		proof := timings.Hello / 2
		if l.flaps > 0 {
			proof = wire.Backoff(timings.Hold, l.flaps-1, timings.Memory)
		}
		l.trusted = l.age >= proof
		return l.trusted && l.planned() == 0
	case !l.working && l.trusted && l.age >= wire.Backoff(timings.Hold, max(l.flaps-1, 0), timings.Memory):
		l.trusted, l.dead = false, c.clock.Now+24*timings.Memory
		return true
	}
	return false
}

// neededLink returns a working link whose ends the given links do not join. It may be all that
// a router has which has just found its way back.
func (c *Controller) neededLink(planned []mesh.Link) *link {
	// Each router points towards the one that stands for its island.
	next := map[string]string{}
	island := func(id string) string {
		for next[id] != "" {
			id, next[id] = next[id], cmp.Or(next[next[id]], next[id])
		}
		return id
	}
	for _, l := range planned {
		if a, b := island(l.Source), island(l.Target); a != b {
			next[a] = b
		}
	}
	for _, l := range c.sortedLinks() {
		if l.isUp() && island(l.a.id) != island(l.b.id) {
			return l
		}
	}
	return nil
}

// dependable reports whether a trial should fail if the link does not come back.
func (l *link) dependable() bool { return l.isUp() && l.flaps < flapping && l.strikes < 2 }
