package control

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/internal/protocol/failure"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// State is what a controller keeps across restarts. It is written when a rollout begins and ends, when the
// operator changes something, and when another controller turns up. A controller can do without it:
// the agents hold the running plan and its number.
type State struct {
	// Number is the highest that a plan has had.
	Number uint64 `json:"number"`
	// Running and Tag name the running plan, and Confirmed is the order that confirmed it.
	Running   uint64       `json:"running"`
	Tag       uint32       `json:"tag"`
	Confirmed *wire.Signed `json:"confirmed,omitempty"`
	Score     api.Score    `json:"score"`

	Routers []Router `json:"routers"`
	// Controllers has the addresses of the others, by ID.
	Controllers map[string]netip.AddrPort `json:"controllers,omitempty"`
	History     []api.Rollout             `json:"history"`
	Undo        Undo                      `json:"undo,omitzero"`
	Lessons     []Lesson                  `json:"lessons,omitempty"`
	// Earlier has the rollouts before those of History, and UnderWay the one after them, if it has not ended.
	Earlier  []api.Rollout `json:"earlier,omitempty"`
	UnderWay *api.Rollout  `json:"under_way,omitempty"`
	// Bands has those in which links have failed, each by its last channel.
	Bands []Lesson `json:"bands,omitempty"`
	// Spent says how many seconds more each rollout counts against the ration.
	Spent []float64 `json:"spent,omitempty"`
	// GaveUp and RollbackFailed, if not empty, say why.
	GaveUp         string `json:"gave_up,omitempty"`
	RollbackFailed string `json:"rollback_failed,omitempty"`
	// Held is what Rollbacks says, for the first release.
	Held       bool            `json:"held,omitempty"`
	Rollbacks  wire.Rollbacks  `json:"rollbacks,omitempty"`
	Directions wire.Directions `json:"steering,omitzero"`
	Rotating   bool            `json:"rotating,omitempty"`
}

// A Router is one that the controller has heard of.
type Router struct {
	// Report is its last, as the message that brought it.
	Report []byte `json:"report"`
	Gone   bool   `json:"gone,omitempty"`
}

// An Undo is what a rollback of a plan takes back. Unlike the moves in the history it starts from the
// confirmed channels, since a radio may have been on a borrowed one.
type Undo struct {
	Plan  uint64     `json:"plan"`
	Moves []api.Move `json:"moves"`
}

// A Lesson keeps a router off a channel. Without a channel it pins the router, and without a
// router it holds everywhere.
type Lesson struct {
	Node string `json:"node,omitempty"`
	// Peer makes it one for the link between the two.
	Peer    string       `json:"peer,omitempty"`
	Channel mesh.Channel `json:"channel,omitempty"`
	// Seconds is how much longer it holds, and Repeats how often it was learnt before.
	Seconds float64 `json:"seconds"`
	Repeats int     `json:"repeats,omitempty"`
}

func (c *Controller) save() {
	state := State{
		Number: c.number, Running: c.running.Number, Tag: c.running.Tag, Score: c.score, History: c.history.recent,
		Earlier: c.history.earlier,
		Undo:    c.undo, Lessons: c.lessons(useChannel, moveNode), Bands: c.lessons(useBand), Spent: c.spent(),
		GaveUp: c.failed(attempt{action: giveUp}).Reason, RollbackFailed: c.failed(attempt{action: rollBack}).Reason,
		Held: c.rollbacks.Holds(), Rollbacks: c.rollbacks, Directions: c.directions.Directions,
		Rotating: c.keys.rotating, Controllers: map[string]netip.AddrPort{},
	}
	if c.rollout != nil {
		state.UnderWay = new(brief(c.rollout.record))
		state.UnderWay.Time = c.out.Date()
	}
	if c.verdict.plan == c.running {
		state.Confirmed = c.verdict.order
	}
	for _, p := range c.others.all {
		state.Controllers[p.id] = p.address
	}
	for _, n := range c.roster.all {
		m := wire.Message{Version: wire.Version, From: n.id, Address: n.address, Report: c.settledReport(n)}
		state.Routers = append(state.Routers, Router{Report: m.Encode(), Gone: n.presence == gone})
	}
	err := c.out.Save(state)
	if c.noteWrite(saveState, err); err != nil {
		c.log.Error("cannot save the state", "reason", err)
	}
	c.saveDue = false
}

// stepSave makes up for a write that failed, and saves what was learnt from other controllers.
func (c *Controller) stepSave() {
	if c.saveDue || c.pauseOver(attempt{action: saveState}) {
		c.save()
	}
}

// settledReport returns a router's report as it will be once the last verdict has reached it.
func (c *Controller) settledReport(n *node) *wire.Report {
	report := *n.report
	report.Pulse, report.Scan, report.NarrowScan = wire.Pulse{}, wire.Scan{}, nil
	if staged := c.verdict.staged[n.id]; staged != nil && report.Pending == c.running {
		report.Confirmed, report.Phase, report.Pending = staged, wire.Running, wire.PlanID{}
	}
	return &report
}

// restore takes all routers for silent, and so keeps their places while they call in.
func (c *Controller) restore(state *State) {
	for _, router := range state.Routers {
		m, err := wire.Decode(router.Report)
		if err != nil || m.Report == nil {
			continue
		}
		if n := c.takeReport(c.roster.byID[m.From], m); n != nil {
			c.restorePresence(n, router.Gone)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(state.Controllers)) {
		c.addOther(id, state.Controllers[id])
	}
	c.number = max(c.number, state.Number)
	if running := (wire.PlanID{Number: state.Running, Tag: state.Tag}); running.Compare(c.running) >= 0 {
		c.running, c.verdict.plan, c.verdict.order = running, running, state.Confirmed
	}
	c.score, c.undo, c.keys.rotating = state.Score, state.Undo, state.Rotating
	c.restoreHistory(state)
	c.setDirections(state.Directions)
	// The first release saves Held alone.
	if c.rollbacks = max(c.rollbacks, state.Rollbacks); state.Rollbacks == 0 && c.rollbacks.Holds() != state.Held {
		c.rollbacks++
	}
	c.saveDue = false
	c.recall(slices.Concat(state.Lessons, state.Bands))
	for slot, rest := range state.Spent {
		c.failures.Resume(attempt{action: improve, slot: slot}, failure.Entry{Count: 1, Until: seconds(rest)}, c.timings.RationBackoff())
	}
	if state.GaveUp != "" {
		// Like any change, a restart is worth one more try.
		c.failures.Resume(attempt{action: moveRadios}, failure.Entry{Count: maxFailedRollouts - 1}, failure.Backoff{})
	}
	for action, reason := range map[action]string{giveUp: state.GaveUp, rollBack: state.RollbackFailed} {
		if reason != "" {
			c.count(attempt{action: action}, reason)
		}
	}
	c.requestPlan("the controller started")
}

// lessons returns the failures that outlast a restart: those that take choices away from the solver.
func (c *Controller) lessons(actions ...action) []Lesson {
	var lessons []Lesson
	for a, e := range c.failures.Paused(c.clock.Now) {
		if slices.Contains(actions, a.action) {
			lesson := Lesson{Channel: a.channel, Seconds: (e.Until - c.clock.Now).Seconds(), Repeats: e.Count - 1}
			if a.node != nil {
				lesson.Node = a.node.id
			} else if a.link != nil {
				lesson.Node, lesson.Peer = a.link.a.id, a.link.b.id
			}
			lessons = append(lessons, lesson)
		}
	}
	order.Sort(lessons, func(a, b Lesson) int {
		return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Peer, b.Peer), cmp.Compare(a.Channel, b.Channel))
	})
	return lessons
}

func (c *Controller) recall(lessons []Lesson) {
	for _, lesson := range lessons {
		a, backoff := attempt{action: useChannel, node: c.roster.byID[lesson.Node], channel: lesson.Channel}, c.timings.ChannelBackoff()
		switch peer := c.roster.byID[lesson.Peer]; {
		case a.node == nil && lesson.Node != "", peer == nil && lesson.Peer != "":
			continue
		case peer != nil:
			if a = bandFailure(c.links.add(a.node, peer), lesson.Channel); a.link == nil {
				continue
			}
			a.link.worked &^= bandOf(lesson.Channel).only()
			backoff = c.timings.BandBackoff()
		case lesson.Channel == 0:
			a.action, backoff = moveNode, c.timings.PinBackoff()
		}
		c.failures.Resume(a, failure.Entry{Count: 1 + lesson.Repeats, Until: seconds(lesson.Seconds)}, backoff)
	}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// Addresses returns where the routers were last heard, for a gossip that has no member to start from.
func (c *Controller) Addresses() []netip.AddrPort {
	var addresses []netip.AddrPort
	for _, n := range c.roster.all {
		if n.presence != gone {
			addresses = append(addresses, n.address)
		}
	}
	return addresses
}
