package control

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// maxLinks bounds the links that the controller keeps track of.
const maxLinks = 20000

// A standing says whether plans count on a link while it is down. It changes slowly, ever more slowly
// if the link flaps, and only that makes the controller plan.
//
//	new ──▶ untrusted ◀──▶ trusted
//	            ▲           ▲   │
//	            └── dead ───┘   │
//	                 ▲          │
//	                 └──────────┘
//
//	from       on                                                      to         by
//	new        both ends report it, or a confirmed plan has it         untrusted  linkTable.add
//	untrusted  it has worked for its proofTime                         trusted    becomeTrusted
//	untrusted  both ends report a new plan with it                     trusted    becomeTrusted
//	any        the controller confirms it, and it has not flapped      trusted    becomeTrusted
//	trusted    down when a plan without it is confirmed                untrusted  becomeUntrusted
//	trusted    down for its proofTime, though its ends share a channel dead       becomeDead
//	dead       it works, the operator's Replan, or DeadLinkBackoff     untrusted  the end of trustLink's pause
//	untrusted  down for Timings.ForgetLink                             forgotten  stepLinks
//	any        one of its routers is gone                              untrusted  stepLinks
//	any        the operator's Forget of one                            forgotten  Forget
//
// A dead link is an untrusted one that beacons do not bring back into plans. That is an avoidance,
// and so is kept in the record of failures; see [Controller.dead].
//
// Time stands still for all links from a stage until Timings.LinkRecovery after its trial, and for
// one link while either of its routers is silent, listens for radar or is in a rollout.
type standing int

const (
	// untrusted links are in plans only while they work.
	untrusted standing = iota
	// trusted links are in all plans.
	trusted
)

// A link is a pair of routers that have heard each other. Whether it works changes by the second.
type link struct {
	// a has the lower ID.
	a, b *node
	// up lists the primaries on which both ends say that probes cross.
	up []mesh.Channel
	// worked has the bands in which they ever have.
	worked  bands
	history []sample
	// peak is that of the next sample, so far.
	peak     uint8
	rates    []rate
	standing standing
	// working is what the last review found, and age for how long reviews have found that.
	working bool
	age     time.Duration
}

// linkTable is all links.
type linkTable struct {
	byEnds map[[2]string]*link
	// all is sorted by the ends' IDs, which makes every decision repeatable.
	all []*link
	// sampled is when their histories last grew.
	sampled time.Duration
}

func ends(a, b string) [2]string { return mesh.Link{Source: a, Target: b}.Ends() }

func linkSet(links []mesh.Link) map[[2]string]bool {
	set := make(map[[2]string]bool, len(links))
	for _, l := range links {
		set[l.Ends()] = true
	}
	return set
}

// add returns the link between two routers, which it makes if need be, or nil if there is no room.
func (t *linkTable) add(a, b *node) *link {
	if b.id < a.id {
		a, b = b, a
	}
	l := t.byEnds[[2]string{a.id, b.id}]
	if l == nil && a != b && len(t.all) < maxLinks {
		l = &link{a: a, b: b}
		at, _ := slices.BinarySearchFunc(t.all, l, func(l, m *link) int { return cmp.Or(cmp.Compare(l.a.id, m.a.id), cmp.Compare(l.b.id, m.b.id)) })
		t.all, t.byEnds[l.ends()] = slices.Insert(t.all, at, l), l
	}
	return l
}

// remove drops the links that match.
func (t *linkTable) remove(match func(*link) bool) {
	t.all = slices.DeleteFunc(t.all, func(l *link) bool {
		matches := match(l)
		if matches {
			delete(t.byEnds, l.ends())
		}
		return matches
	})
}

func (l *link) ends() [2]string { return [2]string{l.a.id, l.b.id} }

func (l *link) String() string {
	return fmt.Sprintf("the link between %s and %s", l.a.label(), l.b.label())
}

func (l *link) name() string { return l.a.label() + "–" + l.b.label() }

// tuning returns what the ends' radios on a primary share, or none if one has no radio there.
func (l *link) tuning(primary mesh.Channel) mesh.Chandef {
	a, b := l.a.radioOn(primary), l.b.radioOn(primary)
	if a == nil || b == nil {
		return mesh.Chandef{}
	}
	return narrower(l.a.tuning(*a), l.b.tuning(*b))
}

func narrower(d, e mesh.Chandef) mesh.Chandef {
	if e.Width < d.Width {
		return e
	}
	return d
}

// planned returns the primary that both ends' confirmed plans give the link, or 0.
func (l *link) planned() mesh.Channel {
	if c := l.a.part.Primary(l.b.id); c == l.b.part.Primary(l.a.id) {
		return c
	}
	return 0
}

// isUp reports whether probes cross the link now.
func (l *link) isUp() bool {
	return len(l.up) > 0 && l.a.presence == present && l.b.presence == present
}

// isUpOn reports whether they do on a primary, or on any if it is 0.
func (l *link) isUpOn(c mesh.Channel) bool { return l.isUp() && (c == 0 || slices.Contains(l.up, c)) }

// inPlans reports whether the next plan must have the link. One that works is never left out,
// trusted or not: it may be all that a router has.
func (l *link) inPlans() bool {
	return l.a.presence != gone && l.b.presence != gone && (l.standing == trusted || l.isUp())
}

func (l *link) becomeTrusted() { l.standing = trusted }

func (l *link) becomeUntrusted() { l.standing = untrusted }

func (c *Controller) becomeDead(l *link) {
	l.becomeUntrusted()
	c.fail(attempt{action: trustLink, link: l}, c.timings.DeadLinkBackoff())
}

// flaps counts how often a link has gone down of late.
func (c *Controller) flaps(l *link) int { return c.failed(attempt{action: keepLinkUp, link: l}).Count }

// dead reports whether a link, which may be nil, was given up and has not worked since.
func (c *Controller) dead(l *link) bool { return c.backingOff(attempt{action: trustLink, link: l}) }

// updateLinks applies a router's new report to its links.
func (c *Controller) updateLinks(n *node, old *wire.Report) {
	for _, neighbour := range old.Neighbours {
		if l := c.links.byEnds[ends(n.id, neighbour.ID)]; l != nil {
			l.up = nil
			if old.Pulse.Boot != n.report.Pulse.Boot {
				c.failures.Clear(attempt{action: keepLinkUp, link: l}) // a restart is not the link's fault
			}
		}
	}
	for _, neighbour := range n.report.Neighbours {
		other := c.roster.byID[neighbour.ID]
		if other == nil {
			continue
		}
		for _, ch := range neighbour.Channels {
			if !other.reaches(n.id, ch.Primary()) {
				continue
			}
			if l := c.links.add(n, other); l != nil {
				l.up = append(l.up, ch.Primary())
				c.noteWorks(l, ch)
				c.failures.Clear(attempt{action: trustLink, link: l})
				l.noteRates()
				l.notePeak(ch.Primary())
				if c.state == idle && l.onWorseTwin() && c.rule(l).Pin == 0 {
					c.requestPlan(fmt.Sprintf("%v has a better twin", l))
				}
			}
		}
	}
	if n.part == nil || n.report.Confirmed.Equal(old.Confirmed) && n.presence != gone {
		return
	}
	for _, planned := range n.part.Links {
		if other := c.roster.byID[planned.Peer]; other != nil && other.part.Primary(n.id) != 0 {
			if l := c.links.add(n, other); l != nil && !c.dead(l) {
				l.becomeTrusted()
			}
		}
	}
}

// trustPlanned applies a plan that has just been confirmed.
func (c *Controller) trustPlanned(links []mesh.Link) {
	for _, planned := range links {
		if a, b := c.roster.byID[planned.Source], c.roster.byID[planned.Target]; a != nil && b != nil {
			if l := c.links.add(a, b); l != nil && c.flaps(l) == 0 {
				l.becomeTrusted()
			}
		}
	}
	planned := linkSet(links)
	for _, l := range c.links.all {
		if !planned[l.ends()] && !l.isUp() {
			l.becomeUntrusted()
		}
	}
}

// stepLinks moves links in and out of trust. It stands still during a rollout, which takes
// links down on purpose.
func (c *Controller) stepLinks(elapsed time.Duration) {
	if c.rollout != nil || c.clock.Now < c.lastTrial.recovered {
		return
	}
	c.links.remove(func(l *link) bool {
		return l.standing == untrusted && !l.working && l.age > c.timings.ForgetLink() && !c.dead(l)
	})
	// All that change at once count as one change.
	var first string
	for _, l := range c.links.all {
		if change := c.stepLink(l, elapsed); first == "" && change != "" {
			first = fmt.Sprintf("%v %s", l, change)
		}
	}
	if first != "" {
		c.noteChange(first)
	}
}

// stepLink returns what has become of a link, if that calls for a plan.
func (c *Controller) stepLink(l *link, elapsed time.Duration) (change string) {
	if l.a.presence == gone || l.b.presence == gone {
		if l.working {
			l.working, l.age = false, 0
		}
		l.age += elapsed
		l.becomeUntrusted()
		c.failures.Clear(attempt{action: trustLink, link: l}) // it was not the link
		return ""
	}
	for _, n := range [...]*node{l.a, l.b} {
		if n.presence != present || n.report.Phase != wire.Running || n.listens() {
			return ""
		}
	}
	if working := len(l.up) > 0; working != l.working {
		l.working, l.age = working, 0
		if !working && l.a.sharesChannel(l.b) {
			c.fail(attempt{action: keepLinkUp, link: l}, c.timings.FlapBackoff())
			l.peak = 100
		}
		return ""
	}
	// A link whose ends are tuned apart is not dead. It waits for a plan.
	if !l.working && l.standing == trusted && !l.a.sharesChannel(l.b) {
		return ""
	}
	if l.age += elapsed; l.working == (l.standing == trusted) || l.age < c.proofTime(l) {
		return ""
	}
	if !l.working {
		c.becomeDead(l)
		return "went down"
	}
	if l.becomeTrusted(); l.planned() == 0 {
		return "came up"
	}
	return ""
}

// proofTime returns how long a link must work to win trust, or be down to lose it.
func (c *Controller) proofTime(l *link) time.Duration {
	flaps := c.flaps(l)
	if l.working && flaps == 0 {
		return c.timings.LinkProof()
	}
	return c.timings.FlapBackoff().Pause(flaps)
}

// neededLink returns a working link whose ends the given links do not join. It may be all that
// a router has which has just found its way back.
func (c *Controller) neededLink(planned []mesh.Link) *link {
	islands := islandsOf(planned)
	for _, l := range c.links.all {
		if l.isUp() && islands.of(l.a.id) != islands.of(l.b.id) {
			return l
		}
	}
	return nil
}
