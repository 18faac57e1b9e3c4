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
func (c *Controller) Status(now time.Duration) *api.Status {
	view := *c // asking must not even move the clock
	view.clock.Now = now
	return view.status()
}

func (c *Controller) status() *api.Status {
	s := &api.Status{
		Release: c.cfg.Release, State: stateNames[c.state], Plan: c.running.Number, Score: c.score,
		Manual: c.settings.Manual, Held: c.rollbacks.Holds(), Decision: c.planner.decision,
		KeySerial: c.keys.Serial, Rotating: c.keys.rotating || c.keys.stage() != oneKey,
		Rejected: api.Rejected(c.rejected), History: append([]api.Rollout{}, c.history...),
		Nodes: []api.Node{}, Links: []api.Link{},
	}
	switch {
	case c.job != nil:
		s.Search = new(c.planner.progress)
	case c.proposal != nil:
		s.Pending = new(c.proposal.record)
	case c.rollout != nil:
		s.Pending = new(c.rollout.record)
	}
	for _, n := range c.roster.all {
		s.Nodes = append(s.Nodes, c.describe(n))
	}
	for _, l := range c.links.all {
		if !l.inPlans() {
			continue
		}
		link := api.Link{Source: l.a.id, Target: l.b.id, Channel: l.planned()}
		if c.state == trial {
			link.Channel = c.rollout.parts[l.a.id].LinkChannel(l.b.id)
		}
		link.Up = l.isUpOn(link.Channel)
		s.Links = append(s.Links, link)
	}
	s.Problems = c.faults()
	s.Healthy = len(s.Problems) == 0
	s.Problems = append(s.Problems, c.notices()...)
	return s
}

func (c *Controller) describe(n *node) api.Node {
	d := api.Node{
		ID: n.id, Name: n.report.Name, Address: n.address.String(), Release: n.report.Release,
		Position: c.position(n), State: n.report.Phase.String(), Plan: n.part.ID().Number, Radios: []api.Radio{},
		SilentSeconds: int((c.clock.Now - max(n.heard, 0)).Seconds()), Rejected: api.Rejected(n.report.Rejected),
		Problems: append(n.troubles(true), n.troubles(false)...),
	}
	switch n.presence {
	case silent:
		d.State = api.NodeSilent
	case gone:
		d.State = api.NodeGone
	}
	for _, r := range n.report.Radios {
		d.Radios = append(d.Radios, api.Radio{ID: r.ID, Interface: r.Interface, Channel: r.Channel, Allowed: r.Allowed, Fixed: r.Fixed, Problem: r.Problem})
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
	faults = appendList(faults, "not answering", away)
	faults = appendUnreported(faults, unreported)
	faults = appendList(faults, fmt.Sprintf("not on plan %d", c.running.Number), off)
	return appendList(faults, "links down", c.linkNames(c.broken))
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
	if c.planner.solverError != "" {
		notices = append(notices, "the last planning failed: "+c.planner.solverError)
	}
	if failed := c.failed(attempt{action: rollBack}); failed.Count > 0 {
		notices = append(notices, "the last rollback failed: "+failed.Reason+"; `meshtune rollback` tries again")
	}
	if c.gaveUp() {
		notices = append(notices, fmt.Sprintf("%d rollouts in a row failed; `meshtune replan` tries again", c.failed(attempt{action: moveRadios}).Count))
	}
	for _, n := range c.roster.all {
		notices = append(notices, n.troubles(false)...)
		if n.presence == present && c.pinned(n) {
			pinned = append(pinned, n.label())
		}
		if n.presence == present && c.running.Number > 0 && slices.ContainsFunc(n.report.Radios, c.outsideChannels) {
			outside = append(outside, n.label())
		}
		if n.presence == present && n.report.Rejected.Forged > 0 && n.part == nil {
			unverified = append(unverified, n.label())
		}
	}
	notices = appendList(notices, "left on their channels after a failed rollout", pinned)
	notices = appendList(notices, "links kept on their channels after failed trials", c.linkNames(c.keepsFailing))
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

// releaseNotices lists what is lost for the mesh's mixed releases.
func (c *Controller) releaseNotices() []string {
	var notices, older, outdated []string
	if c.rejected.TooNew > 0 {
		outdated = append(outdated, "the controller")
	}
	for _, n := range c.roster.all {
		if n.presence == present && !n.report.Can(wire.ReportsTroubles) {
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
	notices = appendList(notices, "on an older release, which does not report all that fails", older)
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
			names = append(names, l.a.label()+"–"+l.b.label())
		}
	}
	return names
}

// outsideChannels reports whether a radio could be on one of the channels to plan with, and is not.
func (c *Controller) outsideChannels(r wire.Radio) bool {
	wanted := func(ch mesh.Channel) bool { return slices.Contains(c.channels(), ch) }
	return r.Usable() && r.Fixed == "" && r.Channel != 0 && !wanted(r.Channel) && slices.ContainsFunc(r.Allowed, wanted)
}

// appendList adds a line that names the first few of some things, if there are any.
func appendList(lines []string, title string, names []string) []string {
	const few = 6
	if len(names) == 0 {
		return lines
	}
	line := title + ": " + strings.Join(names[:min(len(names), few)], ", ")
	if len(names) > few {
		line += fmt.Sprintf(" and %d more", len(names)-few)
	}
	return append(lines, line)
}
