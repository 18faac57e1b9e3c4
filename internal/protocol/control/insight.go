package control

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// grade sums up a link that has been described.
func (c *Controller) grade(l *link, d api.Link) string {
	switch {
	case d.Lossy:
		return api.GradeLossy
	case d.Up && c.sound(l):
		return api.GradeGood
	case d.Up:
		return api.GradeWeak
	case !l.inPlans() && !c.dead(l) && !c.essential(l) && !l.a.sharesChannel(l.b):
		return api.GradeUnused
	}
	return api.GradeDown
}

// LinkRows returns the links between routers that are not gone, in no order and without their words.
func (c *Controller) LinkRows(now time.Duration) []api.LinkRow {
	view, rows := c.at(now), []api.LinkRow{}
	for _, l := range c.links.all {
		if l.a.presence == gone || l.b.presence == gone {
			continue
		}
		row := api.LinkRow{Link: view.describeLink(l)}
		for _, s := range append(slices.Clip(l.history), l.sample()) {
			q, day := s.quality.worst(), &row.Day
			day.LossPercent, day.SignalDBm = append(day.LossPercent, int16(s.peak)), append(day.SignalDBm, int16(q.Signal))
			day.Mbps = append(day.Mbps, int16(min(q.Mbps, 1<<15-1)))
		}
		rows = append(rows, row)
	}
	return rows
}

// Router describes the one that has an ID or a name, and says why its radios are where they are.
func (c *Controller) Router(now time.Duration, name string) (*api.Router, error) {
	view := c.at(now)
	n, err := view.nodeCalled(name)
	if err != nil {
		return nil, err
	}
	router, holds := &api.Router{Node: view.describe(n), Reasons: []api.Reason{}}, view.heldRadios()
	for _, r := range n.report.Radios {
		reasons := slices.DeleteFunc([]string{view.whatKeeps(n, r, holds), view.whatBrought(n, r), view.serves(n, r), view.shuns(n, r)}, func(s string) bool { return s == "" })
		if r.Problem != "" {
			reasons = []string{"it is of no use: " + r.Problem}
		}
		router.Reasons = append(router.Reasons, api.Reason{Radio: r.ID, Interface: r.Interface, Tuning: r.Tuned(), Why: strings.Join(reasons, "; ")})
	}
	return router, nil
}

// whatKeeps says why plans do not move a radio, or is empty.
func (c *Controller) whatKeeps(n *node, r wire.Radio, holds map[owner]string) string {
	switch {
	case r.Fixed != "":
		return "it does not move: " + r.Fixed
	case holds[owner{n, r.ID}] != "":
		return "it stays for " + holds[owner{n, r.ID}]
	case c.frozen(n):
		return "the router is frozen"
	case c.restored() && n.first(r) != r.Tuned():
		return c.whyNotFirst(n, r)
	case c.restored():
		return "it stays as meshtune found it, until `meshtune replan`"
	case c.servesPin(n, r.Tuned().Primary):
		return "it has a link that is pinned here"
	case c.pinned(n):
		return "it stays since a rollout failed at this router"
	}
	return ""
}

// whatBrought says how a radio came to its channel.
func (c *Controller) whatBrought(n *node, r wire.Radio) string {
	d, planned := r.Tuned(), n.part.Radio(r.ID)
	switch {
	case d.Width == 0:
		return "it is off the mesh"
	case n.report.Phase == wire.OnTrial:
		return fmt.Sprintf("plan %d is on trial", n.report.Pending.Number)
	case planned.Channel == 0:
		return "no plan has had it yet"
	case planned.Channel != r.Channel && slices.ContainsFunc(n.report.Radar, planned.Tuned().Channel().Overlaps):
		return fmt.Sprintf("it has left %v because of radar", planned.Tuned())
	case planned.Channel != r.Channel:
		return fmt.Sprintf("it is planned on %v, and has left that to find the mesh or failed to get there", planned.Tuned())
	}
	for _, past := range slices.Backward(c.history.recent) {
		for _, m := range past.Moves {
			if past.Result == api.ResultConfirmed && m.Node == n.id && m.Radio == r.ID && m.ToTuning == d && m.From != 0 {
				return fmt.Sprintf("plan %d moved it from %v, because %s", past.Number, m.FromTuning, past.Cause)
			}
		}
	}
	return fmt.Sprintf("plan %d has it here", n.part.Plan.Number)
}

// serves names the neighbours whose links a radio carries.
func (c *Controller) serves(n *node, r wire.Radio) string {
	var peers []string
	for _, neighbour := range n.report.Neighbours {
		if l := c.links.byEnds[ends(n.id, neighbour.ID)]; l != nil && l.isUp() && l.inUse() == r.Tuned().Primary {
			peers = append(peers, c.roster.byID[neighbour.ID].label())
		}
	}
	if len(peers) == 0 {
		return "it carries no link"
	}
	return "it links to " + strings.Join(peers, ", ")
}

// shuns names the channels that plans keep a radio off after failed trials.
func (c *Controller) shuns(n *node, r wire.Radio) string {
	avoided := slices.DeleteFunc(c.offered(n, r), func(ch mesh.Channel) bool { return !c.avoids(n, ch) })
	if len(avoided) == 0 {
		return ""
	}
	return "trials have failed on " + mesh.FormatChannels(avoided)
}
