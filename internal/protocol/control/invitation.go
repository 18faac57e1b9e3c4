package control

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A router that the controller has never heard of comes to the mesh by itself, unless all its
// neighbours are in bands that it may not use. Then only its beacons tell of it. When scans hear
// those steadily, the next plan puts one radio of a neighbour in their band, where the newcomer's
// search finds it. Anyone can send a beacon, so there is one such invitation at a time, and each
// that nobody takes up makes the next wait longer.

// A newcomer is a radio with our mesh ID that belongs to no known router, or to a missing one that is
// on a channel where no plan can go.
type newcomer struct {
	mac  radio.MAC
	band band
	// signal is in dBm.
	signal int
	// since is when scans began to hear it.
	since time.Duration
}

// An invitationState says whether plans keep a radio in a newcomer's band.
//
//	uninvited ──▶ invited ◀──▶ expired
//	    ▲            │            │
//	    └────────────┴────────────┘
//
//	from                on                                                  to         by
//	uninvited, expired  steady beacons that no router in their band hears,  invited    openInvitation
//	                    after the pause of invite
//	invited             its time is up, which starts that pause             expired    stepInvitation
//	invited, expired    the newcomer reports, which ends that pause         uninvited  acceptInvitation
type invitationState int

const (
	// uninvited has no newcomer.
	uninvited invitationState = iota
	// invited has a router on its way to meet one, or waiting for it.
	invited
	// expired keeps its newcomer, who may yet come.
	expired
)

type invitation struct {
	state invitationState
	newcomer
	// host is the router that meets the newcomer, and deadline when it stops. They belong to the state invited.
	host     *node
	deadline time.Duration
}

func (n *node) isIn(b band) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.Usable() && b.has(r.Channel) })
}

// couldEnter reports whether a router has no radio in a band, though a plan could put one there.
// An operator who drops strangers expects unknown radios, and wants no router to go and meet them.
func (c *Controller) couldEnter(n *node, b band) bool {
	return !c.settings.DropStrangers && !n.isIn(b) && slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool {
		return r.Usable() && r.Fixed == "" && slices.ContainsFunc(r.Allowed, func(ch mesh.Channel) bool {
			return b.has(ch) && c.offers(n, r, ch)
		})
	})
}

func (c *Controller) couldGo(n *node, ch mesh.Channel) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return slices.Contains(c.offered(n, r), ch) })
}

// noteNewcomers looks for unknown radios in a router's new scan.
func (c *Controller) noteNewcomers(n *node, scan *wire.Scan) {
	heard := slices.DeleteFunc(slices.Clone(scan.Beacons), func(b wire.Beacon) bool {
		return b.Signal < linkSignal && !c.has(wire.BandMemory) || !c.couldEnter(n, bandOf(b.Channel))
	})
	if len(heard) > 0 {
		known := c.owners(func(*node) bool { return true })
		fetchable := map[*node]bool{}
		for _, b := range scan.Beacons {
			if owner := known[b.MAC].node; owner != nil && (owner.presence == present || c.couldGo(n, b.Tuned().Channel())) {
				fetchable[owner] = true
			}
		}
		heard = slices.DeleteFunc(heard, func(b wire.Beacon) bool { return fetchable[known[b.MAC].node] })
	}
	switch last := n.newcomer; {
	case len(heard) == 0 && len(scan.Only) > 0: // it may not have been looked for
	case len(heard) == 0:
		n.newcomer = nil
	case last == nil || !slices.ContainsFunc(heard, func(b wire.Beacon) bool { return b.MAC == last.mac && last.band.has(b.Channel) }):
		n.newcomer = &newcomer{heard[0].MAC, bandOf(heard[0].Channel), heard[0].Signal, c.clock.Now}
	case c.clock.Now-last.since >= c.timings.SteadyBeacon() &&
		c.invitation.state != invited && !c.backingOff(attempt{action: invite}) && !c.couldCome(*last) && c.mayHost(n, *last):
		c.openInvitation(n, *last)
	}
}

// mayHost reports whether the directions let a router go to meet a newcomer. A frozen one moves only for a router that is lost.
func (c *Controller) mayHost(n *node, guest newcomer) bool {
	return !c.frozen(n) && !c.restored() || c.owners(func(*node) bool { return true })[guest.mac].node != nil
}

// couldCome reports whether a newcomer needs no invitation. A member would have come to a router in
// its own band, and one with other keys may have tried.
func (c *Controller) couldCome(guest newcomer) bool {
	return slices.ContainsFunc(c.roster.all, func(n *node) bool {
		return n.presence == present && (n.isIn(guest.band) || c.backingOff(attempt{action: readFrames, node: n})) &&
			slices.ContainsFunc(n.report.Scan.Beacons, func(b wire.Beacon) bool { return b.MAC == guest.mac && b.Signal >= min(linkSignal, guest.signal) })
	})
}

func (c *Controller) openInvitation(host *node, guest newcomer) {
	c.invitation = invitation{state: invited, newcomer: guest, host: host, deadline: c.clock.Now + c.timings.Invitation()}
	c.log.Info("an unknown router may be unable to reach the mesh; moving a radio to meet it", "mac", guest.mac, "node", host.label())
	c.noteChange(host.label() + " hears an unknown router")
	c.failures.Lift(attempt{action: moveNode, node: host}, c.clock.Now) // as for a fetch, that is worth another try
}

// acceptInvitation ends the last one if it was for a router that has just reported.
func (c *Controller) acceptInvitation(n *node) {
	if c.invitation.state != uninvited && slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.MAC == c.invitation.mac }) {
		c.invitation = invitation{}
		c.failures.Clear(attempt{action: invite})
	}
}

// stepInvitation ends one that has run out. The host's radio stays until a plan needs it.
func (c *Controller) stepInvitation() {
	if in := &c.invitation; in.state == invited && c.clock.Now >= in.deadline {
		*in = invitation{state: expired, newcomer: in.newcomer}
		c.fail(attempt{action: invite}, c.timings.InvitationBackoff())
	}
}
