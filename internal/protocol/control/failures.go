package control

import (
	"slices"

	"meshtune/internal/protocol/failure"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

const (
	// maxFailures bounds the record, as maxLinks does the links.
	maxFailures = 2 * maxLinks
	// maxFailedRollouts is how many may fail in a row before the controller gives up moving radios.
	maxFailedRollouts = 4
	// flapping is how many recent failures make a link one that no trial waits for.
	flapping = 3
	// maxFailedTrials is how many a link may fail in a row before plans keep it where it works.
	maxFailedTrials = 2
	// maxOutdatedPlans is how many in a row are dropped because the mesh changed while they were made.
	// A mesh that never stops changing must get one too.
	maxOutdatedPlans = 2
)

// An attempt is something that the controller tries, and where. Its failures go into the
// controller's one record. A rollout that fails at a router or a link so takes a choice away from
// the solver, and in the end only the present channels are left.
type attempt struct {
	action  action
	node    *node
	link    *link
	channel mesh.Channel
	// slot tells apart the shares of the ration.
	slot int
}

type action int

const (
	// solve fails when the solver cannot take the topology. The pause holds back routine plans.
	solve action = iota
	// rollOut fails with each abort, and a confirm clears it. The pause holds back routine plans.
	rollOut
	// retryAtOnce fails with each abort beyond maxFailedRollouts. The end of its pause is a reason to
	// plan, and a job that answers the reasons clears it.
	retryAtOnce
	// takeTurn fails when a rollout gives way, and a confirm clears it. The pause holds back routine
	// plans, so that two controllers fall out of step.
	takeTurn
	// moveRadios counts the aborts of plans that would have moved a radio, and only such a plan's
	// confirm clears it. See gaveUp.
	moveRadios
	// giveUp fails when moveRadios reaches its limit, for the status. Unlike that count, no change in
	// the mesh lowers it: only a confirmed move or the operator's Replan clears it.
	giveUp
	// improve counts as failed for each rollout that comes from the ration. See ration.go.
	improve
	// rollBack counts the rollbacks that were called off, for the status. It is cleared with moveRadios.
	rollBack
	// planInTime counts the jobs in a row during which the mesh or the settings changed.
	planInTime

	// takePlan fails at a node that objects, does not answer a stage or does not come back from a
	// trial. In the pause, its being off the plan is no reason to plan.
	takePlan
	// answerStage fails at a node that says nothing at all during a stage. The first time it is only taken for silent.
	answerStage
	// moveNode fails with takePlan, once the fault is surely the node's. In the pause, plans pin its radios.
	moveNode
	// useChannel fails at both nodes of a link that fails its trial on the channel, and with no node
	// once crossChannel shows the channel to be bad everywhere. In the pause, plans avoid it.
	useChannel
	// crossChannel is the same failure, at the link. Any link that passes on the channel clears it.
	crossChannel
	// useBand is the same failure again, if the link has never worked in the channel's band. In the
	// pause plans keep it out of there. It is cleared when the link does work there.
	useBand
	// passTrial counts those of a link on all channels, until it passes one. See keepsFailing.
	passTrial

	// keepLinkUp fails each time that a link goes down. The pause is how long the link must then stay
	// down, or work, to count as a change.
	keepLinkUp
	// trustLink fails when a link is given up. In the pause, beacons are no reason to plan it again.
	trustLink

	// readFrames fails at a node that gets messages with the wrong key. In the pause, those explain
	// the unknown radios that it hears.
	readFrames
	// invite fails when nobody takes an invitation up. The pause holds back the next.
	invite

	// saveState and storeKeys fail when the disk does. The pause holds back the next write.
	saveState
	storeKeys
)

// failed returns what is known of an attempt's failures.
func (c *Controller) failed(a attempt) failure.Entry { return c.failures.Get(a, c.clock.Now) }

// backingOff reports whether the pause after an attempt's last failure still lasts.
func (c *Controller) backingOff(a attempt) bool { return c.clock.Now < c.failed(a).Until }

// fail notes that an attempt has failed.
func (c *Controller) fail(a attempt, b failure.Backoff) failure.Entry {
	return c.failures.Add(a, c.clock.Now, b, "")
}

// count notes a failure that no pause follows.
func (c *Controller) count(a attempt, reason string) {
	c.failures.Add(a, c.clock.Now, failure.Backoff{}, reason)
}

// pauseOver reports whether an attempt has failed, and is due again.
func (c *Controller) pauseOver(a attempt) bool { return c.failed(a).Count > 0 && !c.backingOff(a) }

// noteWrite notes how a write to disk went.
func (c *Controller) noteWrite(what action, err error) {
	if err == nil {
		c.failures.Clear(attempt{action: what})
	} else {
		c.failures.Add(attempt{action: what}, c.clock.Now, c.timings.DutyBackoff(), err.Error())
	}
}

// keepsFailing reports whether plans leave a link on a channel where it works.
func (c *Controller) keepsFailing(l *link) bool {
	trials := c.failed(attempt{action: passTrial, link: l})
	return trials.Count >= maxFailedTrials && c.clock.Now < trials.Until
}

// gaveUp reports whether routine plans move radios only to reach routers that are cut off.
func (c *Controller) gaveUp() bool {
	return c.failed(attempt{action: moveRadios}).Count >= maxFailedRollouts
}

// pinned reports whether plans leave a router's radios where they are.
func (c *Controller) pinned(n *node) bool { return c.backingOff(attempt{action: moveNode, node: n}) }

// avoids reports whether plans keep a router off a channel. It may always stay where it is,
// and go where a missing router is heard: the beacons show that the channel works.
func (c *Controller) avoids(n *node, channel mesh.Channel) bool {
	return (c.backingOff(attempt{action: useChannel, node: n, channel: channel}) || c.backingOff(attempt{action: useChannel, channel: channel})) &&
		!n.covers(channel) && !slices.ContainsFunc(c.roster.all, func(missing *node) bool { return c.sighted(missing) && missing.covers(channel) })
}

// blame notes that a rollout failed at a router.
func (c *Controller) blame(n *node) {
	c.fail(attempt{action: takePlan, node: n}, c.timings.RouterBackoff())
	c.fail(attempt{action: moveNode, node: n}, c.timings.PinBackoff())
}

// suspect notes that a router did not come back from a trial. Another's fault may have cut it off,
// so it is blamed only the second time.
func (c *Controller) suspect(n *node) {
	if a := (attempt{action: takePlan, node: n}); c.failed(a).Count == 0 {
		c.fail(a, c.timings.RouterBackoff())
	} else {
		c.blame(n)
	}
}

// miss notes that a router has not answered a stage. One that has not even called is most likely off or out
// of reach. Plans go round a silent router anyway, and a pin would outlast its return and cost another rollout.
func (c *Controller) miss(n *node) {
	if c.clock.Now-n.heard < c.timings.Stage || c.fail(attempt{action: answerStage, node: n}, c.timings.RouterBackoff()).Count > 1 {
		c.blame(n)
	} else if n.presence == present {
		c.becomeSilent(n)
	}
}

// blameLinks keeps the links that failed a trial off their channels. The whole mesh avoids a
// channel on which none works, unless one router can be at fault for all that failed.
func (c *Controller) blameLinks(f findings) {
	backoff := c.timings.ChannelBackoff()
	for _, t := range f.failed {
		l := t.link
		c.fail(attempt{action: useChannel, node: l.a, channel: t.channel}, backoff)
		c.fail(attempt{action: useChannel, node: l.b, channel: t.channel}, backoff)
		c.fail(attempt{action: crossChannel, link: l, channel: t.channel}, backoff)
		c.fail(attempt{action: passTrial, link: l}, backoff)
	}
	failed := map[mesh.Channel][]*link{}
	for a := range c.failures.Paused(c.clock.Now) {
		if a.action == crossChannel {
			failed[a.channel] = append(failed[a.channel], a.link)
		}
	}
	for channel, links := range failed {
		works := slices.ContainsFunc(f.passed, func(t test) bool { return t.channel == channel })
		if !works && meetAtOneNode(links) {
			continue
		}
		if !works {
			c.fail(attempt{action: useChannel, channel: channel}, backoff)
		}
		for _, l := range links {
			c.failures.Clear(attempt{action: crossChannel, link: l, channel: channel})
		}
	}
	for _, t := range f.failed {
		stuck := func(n *node) bool { return n.report.Phase == wire.OnTrial && !n.isOn(t.primary) }
		if !t.worked.has(t.primary) && !stuck(t.link.a) && !stuck(t.link.b) && !c.backingOff(attempt{action: useChannel, channel: t.channel}) {
			t.link.worked &^= bandOf(t.primary).only() // if it came up there, it was too poor
			c.fail(bandFailure(t.link, t.primary), c.timings.BandBackoff())
		}
	}
}

func meetAtOneNode(links []*link) bool {
	return slices.ContainsFunc([]*node{links[0].a, links[0].b}, func(n *node) bool {
		return !slices.ContainsFunc(links, func(l *link) bool { return l.a != n && l.b != n })
	})
}

// noteSuccess clears the failures that a confirmed plan disproves. The routers that it had to leave
// in place get one more chance, since most faults pass.
func (c *Controller) noteSuccess(ro *rollout) {
	c.failures.Clear(attempt{action: rollOut})
	c.failures.Clear(attempt{action: takeTurn})
	if ro.moves() {
		c.failures.Clear(attempt{action: moveRadios})
		c.failures.Clear(attempt{action: giveUp})
		c.failures.Clear(attempt{action: rollBack})
	}
	for _, planned := range ro.links {
		if l := c.links.byEnds[planned.Ends()]; l != nil && !c.keepsFailing(l) && slices.Contains(l.up, ro.parts[l.a.id].Primary(l.b.id)) {
			c.failures.Clear(attempt{action: passTrial, link: l})
		}
	}
	for _, s := range ro.shares {
		switch move := (attempt{action: moveNode, node: s.node}); {
		case !c.pinned(s.node) && s.moves:
			c.failures.Clear(move)
			c.failures.Clear(attempt{action: takePlan, node: s.node})
		case c.pinned(s.node) && !c.failed(move).Lifted:
			c.failures.Lift(move, c.clock.Now)
			c.requestPlan(s.node.label() + " answers again")
		}
	}
}

// forgetFailures is for an operator who has mended what made plans fail. What the air, its other
// users and the disk do stays on record.
func (c *Controller) forgetFailures() {
	lasting := []action{improve, keepLinkUp, readFrames, invite, saveState, storeKeys}
	c.failures.ClearFunc(func(a attempt) bool { return !slices.Contains(lasting, a.action) })
}
