package control

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// memory is what failed rollouts have taught. Each failure takes a choice away from the
// solver, so no plan is tried twice, and in the end only the present channels are left.
type memory struct {
	// avoid has the time until which a router keeps off a channel.
	avoid map[place]time.Duration
	// failed has the links that failed on a channel since one last worked on it.
	failed map[mesh.Channel][]mesh.Link
}

// A place is a channel at a router, or everywhere if the router's ID is empty.
type place struct {
	node    string
	channel mesh.Channel
}

// penalty is what failed rollouts have taught about one router.
type penalty struct {
	strikes int
	// pinned is until when plans leave its radios where they are.
	pinned time.Duration
	// excused is until when its being off the plan is no reason to plan.
	excused time.Duration
	// forgiven says that it has had its second chance.
	forgiven bool
}

// blame notes that a rollout failed at a router. One that is only suspected, because it did not
// come back from a trial, may have been cut off by another's fault, and is pinned the second time.
func (c *Controller) blame(n *node, certain bool) {
	timings, p := &c.cfg.Timings, &n.penalty
	if c.clock.Now > max(p.pinned, p.excused)+timings.Memory {
		*p = penalty{}
	}
	p.excused = c.clock.Now + wire.Backoff(timings.Settle, p.strikes, timings.Memory)
	if p.strikes++; certain || p.strikes > 1 {
		p.pinned = c.clock.Now + wire.Backoff(timings.Memory/4, p.strikes-1, 24*timings.Memory)
	}
}

// forgive gives the routers that a confirmed plan had to leave in place one more chance, since
// most faults pass.
func (c *Controller) forgive(shares []*share) {
	for _, s := range shares {
		p := &s.node.penalty
		switch {
		case c.clock.Now >= p.pinned && s.moves:
			*p = penalty{}
		case c.clock.Now < p.pinned && !p.forgiven:
			p.pinned, p.forgiven = 0, true
			c.again(s.node.label() + " answers again")
		}
	}
}

// blameLinks keeps the links that failed a trial off their channels. The whole mesh avoids a
// channel on which none works, unless one router can be at fault for all that failed.
func (c *Controller) blameLinks(down, working []mesh.Link) {
	until := c.clock.Now + c.cfg.Timings.Memory
	maps.DeleteFunc(c.memory.avoid, func(_ place, t time.Duration) bool { return c.clock.Now >= t })
	if c.memory.avoid == nil {
		c.memory.avoid = map[place]time.Duration{}
	}
	failed := map[mesh.Channel][]mesh.Link{}
	for channel, links := range c.memory.failed {
		for _, l := range links {
			if c.memory.avoid[place{l.Source, channel}] != 0 && !slices.Contains(down, l) {
				failed[channel] = append(failed[channel], l)
			}
		}
	}
	c.memory.failed = failed
	for _, l := range down {
		c.memory.avoid[place{l.Source, l.Channel}], c.memory.avoid[place{l.Target, l.Channel}] = until, until
		failed[l.Channel] = append(failed[l.Channel], l)
		if known := c.links[l.Ends()]; known != nil {
			known.strikes++
		}
	}
	for _, l := range working {
		delete(failed, l.Channel)
	}
	for channel, links := range failed {
		if !meetAtOneNode(links) {
			c.memory.avoid[place{channel: channel}] = until
			delete(failed, channel)
		}
	}
}

func meetAtOneNode(links []mesh.Link) bool {
	first := links[0].Ends()
	return slices.ContainsFunc(first[:], func(id string) bool {
		return !slices.ContainsFunc(links, func(l mesh.Link) bool { return l.Source != id && l.Target != id })
	})
}

// avoids reports whether plans keep a router off a channel. It may always stay where it is.
func (c *Controller) avoids(n *node, channel mesh.Channel) bool {
	return c.clock.Now < max(c.memory.avoid[place{n.id, channel}], c.memory.avoid[place{channel: channel}]) && !n.isOn(channel)
}

// forgetFailures wipes the slate, for an operator who has mended the cause.
func (c *Controller) forgetFailures() {
	c.memory, c.planner.failures = memory{}, 0
	for _, n := range c.roster.all {
		n.penalty = penalty{}
	}
	for _, l := range c.links {
		l.strikes, l.dead = 0, 0
	}
}

// lessons returns the memory in the form in which it is saved.
func (c *Controller) lessons() []Lesson {
	var lessons []Lesson
	for p, until := range c.memory.avoid {
		if until > c.clock.Now {
			lessons = append(lessons, Lesson{Node: p.node, Channel: p.channel, Seconds: (until - c.clock.Now).Seconds()})
		}
	}
	for _, n := range c.roster.all {
		if until := n.penalty.pinned; until > c.clock.Now {
			lessons = append(lessons, Lesson{Node: n.id, Seconds: (until - c.clock.Now).Seconds()})
		}
	}
	slices.SortFunc(lessons, func(a, b Lesson) int { return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Channel, b.Channel)) })
	return lessons
}

func (c *Controller) recall(lessons []Lesson) {
	c.memory.avoid = map[place]time.Duration{}
	for _, lesson := range lessons {
		until := time.Duration(lesson.Seconds * float64(time.Second))
		if lesson.Channel != 0 {
			c.memory.avoid[place{lesson.Node, lesson.Channel}] = until
		} else if n := c.roster.byID[lesson.Node]; n != nil {
			n.penalty = penalty{strikes: 1, pinned: until}
		}
	}
}
