package control

import (
	"cmp"
	"fmt"
	"slices"

	"meshtune/internal/order"
	"meshtune/internal/plural"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A test is a link that a trial must find about as good as it was.
type test struct {
	link *link
	// channel is the planned one, and primary its primary.
	channel, primary mesh.Channel
	// before is how it was, and worked where it had worked, before the switch.
	before wire.Quality
	worked bands
	// retuned says that the plan changes the channel that it works on.
	retuned bool
}

// sound reports whether a link, which may be nil, works well and steadily. One that is weak or loses
// more wanders by itself, and would fail trials that do it no harm.
func (c *Controller) sound(l *link) bool {
	if l == nil || !l.isUp() || c.flaps(l) >= flapping {
		return false
	}
	q := l.quality(l.best(l.up)).worst()
	return !q.Lossy && q.Loss <= wire.SoundFrom && q.Signal >= linkSignal
}

// tests returns the links that carry the mesh: all sound ones, and of the others that do not flap,
// the busy ones and the best that join what those leave apart. A link that was sound when the plan took it to a new
// band is among them, since nothing else would show whether it works there.
func (c *Controller) tests(ro *rollout) []test {
	var tests, poor []test
	joined, spare := islands{}, c.spareLinks()
	takesPart := func(n *node) bool { return slices.ContainsFunc(ro.shares, func(s *share) bool { return s.node == n }) }
	for _, planned := range ro.links {
		l := c.links.byEnds[planned.Ends()]
		if l == nil || spare[l] {
			continue
		}
		t := test{l, planned.Channel, ro.parts[l.a.id].Primary(l.b.id), l.quality(l.inUse()).worst(), l.worked,
			l.tuning(l.inUse()) != narrower(ro.parts[l.a.id].LinkTuning(l.b.id), ro.parts[l.b.id].LinkTuning(l.a.id))}
		switch {
		case c.sound(l), ro.wereSound[l.ends()] && !l.worked.has(t.primary) && takesPart(l.a) && takesPart(l.b):
			tests = append(tests, t)
			joined.join(planned)
		case l.isUp() && c.essential(l):
			tests = append(tests, t)
		case l.isUp() && c.flaps(l) < flapping:
			poor = append(poor, t)
		}
	}
	order.Sort(poor, func(a, b test) int { return cmp.Compare(a.before.Loss, b.before.Loss) })
	for _, t := range poor {
		if joined.join(mesh.Link{Source: t.link.a.id, Target: t.link.b.id}) || t.link.traffic() >= wire.BusyFrom {
			tests = append(tests, t)
		}
	}
	return tests
}

// findings sorts a trial's tests by what the routers on trial say.
type findings struct {
	failed, passed []test
	// fault says what is wrong with the first that failed.
	fault string
	// unsure says that some that passed have yet to be measured for long enough.
	unsure bool
}

// examine goes by the ends that are on trial. Each has probed after its own switch, so together they
// prove the link as planned, if its radios have had their steps. Only a plan that moves radios can make a link worse, and only one that it retunes.
func (c *Controller) examine(ro *rollout) (f findings) {
	moves := ro.moves()
	for _, t := range ro.tests {
		if max(ro.arrival(t.link.a, t.primary), ro.arrival(t.link.b, t.primary)) >= ro.next() {
			continue
		}
		var heard quality
		witnesses, fault := 0, ""
		for i, ends := range [...][2]*node{{t.link.a, t.link.b}, {t.link.b, t.link.a}} {
			if n := ends[0]; ro.witness(n) {
				witnesses++
				if heard[i] = n.hears(ends[1].id, t.primary); !n.reaches(ends[1].id, t.primary) {
					fault = "did not work"
				}
			}
		}
		if moves && t.retuned {
			fault, f.unsure = cmp.Or(fault, worse(heard.worst(), t.before)), f.unsure || heard.worst().Unsure
		}
		if fault != "" {
			f.failed = append(f.failed, t)
			f.fault = cmp.Or(f.fault, fmt.Sprintf("%v %s on channel %v", t.link, fault, t.primary.Widen(t.channel.Width())))
		} else if witnesses > 0 {
			f.passed = append(f.passed, t)
		}
	}
	return f
}

func (c *Controller) stepTrial(ro *rollout) {
	if aborted := c.followSwitch(ro); aborted {
		return
	}
	absent, over := ro.absent(), c.clock.Now >= ro.deadline
	if len(absent) > 0 && !over {
		return
	}
	switch f := c.examine(ro); {
	case over:
		c.failTrial(absent, f)
	case len(f.failed) == 0 && (!f.unsure || c.clock.Now >= ro.deadline-c.timings.LastChance()):
		c.confirm(ro)
	}
}

func (c *Controller) failTrial(absent []*share, f findings) {
	c.blameLinks(f)
	for _, s := range absent {
		c.suspect(s.node)
	}
	switch {
	case len(absent) > 0:
		c.abort(fmt.Sprintf("%s did not come back%s", absent[0].node.label(), andMore(len(absent), "router")))
	case len(f.failed) > 0:
		c.abort(f.fault + andMore(len(f.failed), "link"))
	default:
		c.abort("the links came up too late")
	}
}

func andMore(n int, thing string) string {
	if n == 1 {
		return ""
	}
	return " (and " + plural.Count(n-1, "more "+thing) + ")"
}
