package control

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// Status returns how the mesh is. The result shares nothing that the Controller will change.
func (c *Controller) Status(now time.Duration) *api.Status { return c.at(now).status() }

// at returns a copy to ask, since asking must not even move the clock.
func (c *Controller) at(now time.Duration) *Controller {
	view := *c
	view.clock.Now = now
	return &view
}

func (c *Controller) status() *api.Status {
	s := &api.Status{
		Release: c.cfg.Release, State: stateNames[c.state], Plan: c.running.Number, Score: c.score,
		Manual: c.settings.Manual, Held: c.rollbacks.Holds(), Decision: c.planner.decision,
		KeySerial: c.keys.Serial, Rotating: c.keys.rotating || c.keys.stage() != oneKey,
		Rejected: api.Rejected(c.rejected), History: append([]api.Rollout{}, c.history.recent...),
		Outdated: c.planner.scored != c.planner.generation || c.state == standby, Restored: c.restored(), Steering: c.describeRules(),
		Nodes: []api.Node{}, Links: []api.Link{},
	}
	switch {
	case c.job != nil:
		s.Search = new(c.planner.progress)
	case c.proposal != nil:
		s.Pending = new(c.proposal.record)
	case c.rollout != nil:
		s.Pending = c.progress()
	}
	for _, n := range c.roster.all {
		s.Nodes = append(s.Nodes, c.describe(n))
	}
	for _, l := range c.links.all {
		if !l.inPlans() {
			continue
		}
		s.Links = append(s.Links, c.describeLink(l))
	}
	s.Problems = c.faults()
	s.Healthy = len(s.Problems) == 0
	s.Problems = append(s.Problems, c.notices()...)
	return s
}

func (c *Controller) describeLink(l *link) api.Link {
	a, b := l.a.part, l.b.part
	if c.state == trial {
		a, b = c.rollout.parts[l.a.id], c.rollout.parts[l.b.id]
	}
	d, planned := api.Link{Source: l.a.id, Target: l.b.id}, narrower(a.LinkTuning(l.b.id), b.LinkTuning(l.a.id))
	if a.Primary(l.b.id) != b.Primary(l.a.id) {
		planned = mesh.Chandef{}
	}
	d.Channel, d.Up = planned.Channel(), l.isUpOn(planned.Primary)
	if primary := cmp.Or(planned.Primary, l.best(l.up)); d.Up {
		q := l.quality(primary).worst()
		planned, d.Reception, d.Lossy = l.tuning(primary), reception(q), q.Lossy
	}
	d.Tuning, d.Width = planned, planned.Width
	d.Grade, d.LoadMbps, d.Pin, d.Mark = c.grade(l, d), float64(l.traffic())/1000, c.rule(l).Pin, c.rule(l).Mark
	return d
}

func (c *Controller) describe(n *node) api.Node {
	d := api.Node{
		ID: n.id, Name: n.report.Name, Address: n.address.String(), Release: n.report.Release,
		Position: c.position(n), Gateway: c.isGateway(n), State: n.report.Phase.String(), Plan: n.part.ID().Number, Radios: []api.Radio{},
		SilentSeconds: int((c.clock.Now - max(n.heard, 0)).Seconds()), Rejected: api.Rejected(n.report.Rejected),
		Problems: append(n.troubles(true), n.troubles(false)...), Frozen: c.frozen(n),
	}
	switch n.presence {
	case silent:
		d.State = api.NodeSilent
	case gone:
		d.State = api.NodeGone
	}
	for _, r := range n.report.Radios {
		d.Radios = append(d.Radios, api.Radio{ID: r.ID, Interface: r.Interface, Channel: r.Tuned().Channel(), Tuning: r.Tuned(), Listening: r.Listening,
			First: r.First.Unpack(), Allowed: r.Channels(), Fixed: r.Fixed, Problem: r.Problem})
	}
	return d
}

// troubles describes those of a router's troubles that are grave, or those that are not.
func (n *node) troubles(grave bool) (lines []string) {
	if n.presence != present {
		return nil
	}
	troubles := n.report.Troubles
	if !n.report.Can(wire.ReportsTroubles) && n.report.Unsaved != "" {
		troubles = []wire.Trouble{{Grave: true, Cause: "cannot save its plan: " + n.report.Unsaved, Fix: "run `meshtune doctor` there"}}
	}
	for _, t := range troubles {
		if t.Grave == grave {
			lines = append(lines, fmt.Sprintf("%s %s. Fix: %s", n.label(), t.Cause, t.Fix))
		}
	}
	return lines
}

// faults lists what makes the mesh unhealthy.
func (c *Controller) faults() []string {
	faults := []string{}
	if len(c.roster.all) == 0 {
		return append(faults, "no agent has reported yet")
	}
	var away, off []string
	unreported := c.unreportedNames()
	for _, n := range c.roster.all {
		if n.presence != present {
			if unreported[n.id] == "" {
				away = append(away, n.label())
			}
			continue
		}
		if n.report.Phase == wire.Running && !c.onPlan(n) {
			off = append(off, n.label())
		}
		faults = append(faults, n.troubles(true)...)
		for _, r := range n.report.Radios {
			if r.Problem != "" {
				faults = append(faults, fmt.Sprintf("%s, %s: %s", n.label(), r.Interface, r.Problem))
			}
		}
	}
	if faults = appendList(faults, "not answering", away); slices.ContainsFunc(c.roster.all, func(n *node) bool { return n.presence == gone && unreported[n.id] == "" }) {
		faults[len(faults)-1] += "; `meshtune forget` drops one that is gone for good"
	}
	faults = appendUnreported(faults, unreported)
	faults = appendList(faults, fmt.Sprintf("not on plan %d", c.running.Number), off)
	spare := c.spareLinks()
	faults = appendList(faults, "links down", append(c.linkNames(func(l *link) bool { return c.broken(l) && !spare[l] }), c.lostEssentials()...))
	return c.lawFaults(appendList(faults, "lossy links", c.lossyLinks()))
}

// notices lists what needs the operator though the mesh works.
func (c *Controller) notices() []string {
	var notices, pinned, outside, unverified []string
	if reason := cmp.Or(c.failed(attempt{action: saveState}).Reason, c.failed(attempt{action: storeKeys}).Reason); reason != "" {
		notices = append(notices, "the controller cannot save: "+reason)
	}
	for _, p := range c.others.all {
		if p.claim.Rank == c.cfg.Rank && c.hears(p) {
			notices = append(notices, p.id+" has the same priority as this controller; give each its own")
		}
	}
	notices = append(notices, c.planningNotices()...)
	notices = append(notices, c.lawNotices()...)
	notices = append(notices, c.directionNotices()...)
	for _, n := range c.roster.all {
		notices = append(notices, n.troubles(false)...)
		if n.presence == present && c.pinned(n) {
			pinned = append(pinned, n.label())
		}
		if n.presence == present && c.running.Number > 0 && !c.restored() && !c.frozen(n) &&
			slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return c.outsideChannels(r) && !c.servesPin(n, r.Tuned().Primary) }) {
			outside = append(outside, n.label())
		}
		if n.presence == present && n.report.Rejected.Forged > 0 && n.part == nil {
			unverified = append(unverified, n.label())
		}
	}
	notices = appendList(notices, "left on their channels after a failed rollout", pinned)
	notices = appendList(notices, "links kept on their channels after failed trials", c.linkNames(c.keepsFailing))
	notices = appendList(notices, "links kept out of bands in which they failed", c.linkNames(func(l *link) bool {
		return slices.ContainsFunc(lastChannels, func(ch mesh.Channel) bool { return c.backingOff(bandFailure(l, ch)) })
	}))
	notices = appendList(notices, "peers with no agent keep their neighbours' radios in place", slices.Compact(slices.Sorted(maps.Values(c.besideStrangers()))))
	notices = appendList(notices, "still on channels outside plan.channels", outside)
	notices = appendList(notices, "rejecting the controller's signature (check controller.pub)", unverified)
	notices = append(notices, c.releaseNotices()...)
	switch {
	case c.keys.rotating:
		notices = appendList(notices, "the key rotation waits for", c.lackKeys())
	case c.keys.stage() != oneKey && c.state != standby:
		notices = append(notices, "a key rotation is half done; `meshtune rotate-key` goes on with it")
	}
	return notices
}

// planningNotices lists what keeps plans from being made or rolled out.
func (c *Controller) planningNotices() (notices []string) {
	if c.planner.solverError != "" {
		notices = append(notices, "the last planning failed: "+c.planner.solverError)
	}
	if failed := c.failed(attempt{action: rollBack}); failed.Count > 0 {
		notices = append(notices, fmt.Sprintf("the last %s failed: %s; `meshtune %[1]s` tries again", c.history.lastUndo(), failed.Reason))
	}
	if failed := c.failed(attempt{action: giveUp}); failed.Count > 0 {
		notices = append(notices, fmt.Sprintf("gave up after %d rollouts in a row failed (the last: %s); `meshtune replan` tries again", maxFailedRollouts, failed.Reason))
	}
	if c.planner.awaitsWindow {
		notices = append(notices, c.windowNotice())
	}
	if c.rationed() {
		notices = append(notices, c.rationNotice())
	}
	return notices
}

// releaseNotices lists what is lost for the mesh's mixed releases.
func (c *Controller) releaseNotices() []string {
	var notices, older, outdated []string
	if c.rejected.TooNew > 0 {
		outdated = append(outdated, "the controller")
	}
	for _, n := range c.roster.all {
		if n.presence == present && !n.report.Can(wire.KnowsTheAir) {
			older = append(older, n.label())
		}
		if n.presence == present && n.report.Rejected.TooNew > 0 {
			outdated = append(outdated, n.label())
		}
	}
	for _, p := range c.others.all {
		if c.rollbacks.Holds() && c.hears(p) && !p.claim.Can(wire.SharesRollbacks) {
			notices = append(notices, p.id+" runs an older release, and would forget the rollback if it took the lead")
		}
	}
	notices = appendList(notices, "on an older release, which does not report its links' quality, its law or all that fails", older)
	return appendList(notices, "unable to read messages of a later release (upgrade them)", outdated)
}

// broken reports whether a link between routers that answer does not work as planned, though no
// rollout explains that.
func (c *Controller) broken(l *link) bool {
	return c.rollout == nil && l.inPlans() && l.a.presence == present && l.b.presence == present && !l.isUpOn(l.planned())
}

func (c *Controller) linkNames(match func(*link) bool) (names []string) {
	for _, l := range c.links.all {
		if match(l) {
			names = append(names, l.name())
		}
	}
	return names
}

// outsideChannels reports whether a radio could be on one of the channels to plan with, and is not.
func (c *Controller) outsideChannels(r wire.Radio) bool {
	wanted := func(ch mesh.Channel) bool { return c.inSpectrum(r, ch, r.Tuned().Channel()) }
	return r.Usable() && r.Fixed == "" && r.Channel != 0 && !wanted(r.Tuned().Channel()) && slices.ContainsFunc(r.Allowed, wanted)
}

// appendList adds a line that names some things, if there are any.
func appendList(lines []string, title string, names []string) []string {
	if len(names) == 0 {
		return lines
	}
	return append(lines, title+": "+someOf(names))
}

// someOf names the first few.
func someOf(names []string) string {
	const few = 6
	text := strings.Join(names[:min(len(names), few)], ", ")
	if len(names) > few {
		text += fmt.Sprintf(" and %d more", len(names)-few)
	}
	return text
}
