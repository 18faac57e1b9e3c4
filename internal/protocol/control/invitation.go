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

// A band is a range of channels that countries and makers allow or forbid as a whole.
type band int

// commonBand is channels 36 to 48, which nearly every 5 GHz radio may use.
const commonBand band = 1

var commonChannels = []mesh.Channel{36, 40, 44, 48}

func bandOf(c mesh.Channel) band {
	b, _ := slices.BinarySearch([]mesh.Channel{14, 48, 64, 144}, c.Primary())
	return band(b)
}

func (b band) has(c mesh.Channel) bool { return c != 0 && bandOf(c) == b }

// A newcomer is a radio with our mesh ID that belongs to no known router.
type newcomer struct {
	mac  radio.MAC
	band band
	// since is when scans began to hear it.
	since time.Duration
}

// An invitation keeps a radio in a newcomer's band.
//
//	none ──▶ open ◀──▶ expired
//	  ▲        │          │
//	  └────────┴──────────┘
//
//	from           on                                                  to       by
//	none, expired  steady beacons that no router in their band hears,  open     openInvitation
//	               after the pause of invite
//	open           its time is up, which starts that pause             expired  stepInvitation
//	open, expired  the newcomer reports, which ends that pause         none     acceptInvitation
//
// Only an open one has a host. An expired one keeps its newcomer, who may yet come.
type invitation struct {
	newcomer
	// host is the router that meets the newcomer, or nil while the invitation is not open.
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
			return b.has(ch) && slices.Contains(c.channels(), ch)
		})
	})
}

// noteNewcomers looks for unknown radios in a router's new scan.
func (c *Controller) noteNewcomers(n *node, beacons []wire.Beacon) {
	heard := slices.DeleteFunc(slices.Clone(beacons), func(b wire.Beacon) bool {
		return b.Signal < linkSignal || !c.couldEnter(n, bandOf(b.Channel))
	})
	if len(heard) > 0 {
		known := c.owners(func(*node) bool { return true })
		heard = slices.DeleteFunc(heard, func(b wire.Beacon) bool { return known[b.MAC].node != nil })
	}
	switch last := n.newcomer; {
	case len(heard) == 0:
		n.newcomer = nil
	case last == nil || !slices.ContainsFunc(heard, func(b wire.Beacon) bool { return b.MAC == last.mac && last.band.has(b.Channel) }):
		n.newcomer = &newcomer{heard[0].MAC, bandOf(heard[0].Channel), c.clock.Now}
	case c.clock.Now-last.since >= c.timings.SteadyBeacon() &&
		c.invitation.host == nil && !c.backingOff(attempt{action: invite}) && !c.couldCome(*last):
		c.openInvitation(n, *last)
	}
}

// couldCome reports whether a newcomer needs no invitation. A member would have come to a router in
// its own band, and one with other keys may have tried.
func (c *Controller) couldCome(guest newcomer) bool {
	return slices.ContainsFunc(c.roster.all, func(n *node) bool {
		return n.presence == present && (n.isIn(guest.band) || c.backingOff(attempt{action: readFrames, node: n})) &&
			slices.ContainsFunc(n.report.Scan.Beacons, func(b wire.Beacon) bool { return b.MAC == guest.mac && b.Signal >= linkSignal })
	})
}

func (c *Controller) openInvitation(host *node, guest newcomer) {
	c.invitation = invitation{newcomer: guest, host: host, deadline: c.clock.Now + c.timings.Invitation()}
	c.log.Info("an unknown router may be unable to reach the mesh; moving a radio to meet it", "mac", guest.mac, "node", host.label())
	c.noteChange(host.label() + " hears an unknown router")
}

// acceptInvitation ends the last one if it was for a router that has just reported.
func (c *Controller) acceptInvitation(n *node) {
	if slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.MAC == c.invitation.mac && r.MAC != radio.MAC{} }) {
		c.invitation = invitation{}
		c.failures.Clear(attempt{action: invite})
	}
}

// stepInvitation ends one that has run out. The host's radio stays until a plan needs it.
func (c *Controller) stepInvitation() {
	if in := &c.invitation; in.host != nil && c.clock.Now >= in.deadline {
		in.host = nil
		c.fail(attempt{action: invite}, c.timings.InvitationBackoff())
	}
}

// confine keeps one of the host's radios to the newcomer's band. It reports false if none may go there.
func (in *invitation) confine(radios []mesh.Radio) (confined bool) {
	free := func(r mesh.Radio) bool { return slices.ContainsFunc(r.Allowed, in.band.has) }
	at := slices.IndexFunc(radios, func(r mesh.Radio) bool { return free(r) && in.band.has(r.Channel) })
	if at < 0 {
		at = slices.IndexFunc(radios, free)
	}
	if at >= 0 {
		radios[at].Allowed = slices.DeleteFunc(radios[at].Allowed, func(c mesh.Channel) bool { return !in.band.has(c) })
	}
	return at >= 0
}
