package control

import (
	"slices"

	"meshtune/internal/protocol/wire"
)

// A router that has missed a plan is served by the next, which routers that fade or reboot may miss in
// their turn, without end. So once the ration is used up, such a router alone is given a part of the
// running plan, with its radios where they are. That needs no trial, and no other router's flash.

// behind reports whether a router that answers has an older plan than the running one.
func (c *Controller) behind(n *node) bool {
	return n.presence == present && n.part != nil && n.part.Plan.Number < c.running.Number
}

// catchUp sends a router that has just called the next of the two commands for that, if it is due.
func (c *Controller) catchUp(n *node) {
	if c.state != idle && c.state != settling || !c.behind(n) {
		return
	}
	var command wire.Command
	switch {
	case n.report.Phase == wire.Staged && n.report.Pending == c.running && (c.verdict.plan != c.running || c.verdict.order == nil):
		command.Order = &wire.Order{Plan: c.running, Kind: wire.Confirm} // otherwise remind has sent it
	case n.report.Phase == wire.Running && c.rationed() && !n.listens():
		command.Stage = c.partAsItIs(n)
	default:
		return
	}
	c.send(n.address, wire.Message{Command: c.cfg.Seal.Sign(command)})
}

// partAsItIs has a router's present tunings, and the links that its neighbours' parts give it there.
func (c *Controller) partAsItIs(n *node) *wire.Part {
	part := &wire.Part{Plan: c.running, Node: n.id, Ticket: n.report.Ticket, Rollbacks: c.rollbacks}
	for _, r := range n.report.Radios {
		if !r.Usable() || r.Channel == 0 {
			continue
		}
		tuning := wire.Tuning{Radio: r.ID, Channel: r.Channel, Whole: r.Whole}
		if old := n.part.Radio(r.ID); old.Whole == r.Whole {
			tuning.Fallback = old.Fallback
		}
		part.Radios = append(part.Radios, tuning)
	}
	for _, other := range c.roster.all {
		at := slices.IndexFunc(part.Radios, func(t wire.Tuning) bool { return t.Channel.Primary() == other.part.Primary(n.id) })
		if at >= 0 && other.part.ID() == c.running {
			part.Links = append(part.Links, wire.Link{Peer: other.id, Channel: part.Radios[at].Channel})
		}
	}
	return part
}
