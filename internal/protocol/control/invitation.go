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

func bandOf(c mesh.Channel) band {
	b, _ := slices.BinarySearch([]mesh.Channel{14, 48, 64, 144}, c.Primary())
	return band(b)
}

func (b band) has(c mesh.Channel) bool { return c != 0 && bandOf(c) == b }

// A caller is a radio with our mesh ID that belongs to no known router.
type caller struct {
	mac  radio.MAC
	band band
	// since is when scans began to hear it.
	since time.Duration
}

type invitation struct {
	caller
	// host is the router that meets the caller, or nil while nobody is invited.
	host *node
	ends time.Duration
	// vain counts the invitations in a row that nobody took up, and next is when another may begin.
	vain int
	next time.Duration
}

func (n *node) isIn(b band) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.Usable() && b.has(r.Channel) })
}

// shuns reports whether a router has no radio in a band, though a plan could put one there.
// An operator who drops strangers expects unknown radios, and wants no router to go and meet them.
func (c *Controller) shuns(n *node, b band) bool {
	return !c.settings.DropStrangers && !n.isIn(b) && slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool {
		return r.Usable() && r.Fixed == "" && slices.ContainsFunc(r.Allowed, func(ch mesh.Channel) bool {
			return b.has(ch) && slices.Contains(c.channels(), ch)
		})
	})
}

// noteCallers looks for unknown radios in a router's new scan.
func (c *Controller) noteCallers(n *node) {
	heard := slices.DeleteFunc(slices.Clone(n.report.Scan.Beacons), func(b wire.Beacon) bool {
		return b.Signal < linkSignal || !c.shuns(n, bandOf(b.Channel))
	})
	if len(heard) > 0 {
		known := c.owners(func(*node) bool { return true })
		heard = slices.DeleteFunc(heard, func(b wire.Beacon) bool { return known[b.MAC].node != nil })
	}
	switch last := n.caller; {
	case len(heard) == 0:
		n.caller = nil
	case last == nil || !slices.ContainsFunc(heard, func(b wire.Beacon) bool { return b.MAC == last.mac && last.band.has(b.Channel) }):
		n.caller = &caller{heard[0].MAC, bandOf(heard[0].Channel), c.clock.Now}
	case c.clock.Now-last.since >= c.cfg.Timings.Search/4:
		c.invite(n, *last)
	}
}

func (c *Controller) invite(host *node, guest caller) {
	in := &c.invitation
	// A member would have come to a router in its own band. One with other keys may have tried.
	couldCome := slices.ContainsFunc(c.roster.all, func(n *node) bool {
		return n.presence == present && (n.isIn(guest.band) || c.clock.Now < n.wary) &&
			slices.ContainsFunc(n.report.Scan.Beacons, func(b wire.Beacon) bool { return b.MAC == guest.mac && b.Signal >= linkSignal })
	})
	if in.host != nil || c.clock.Now < in.next || couldCome {
		return
	}
	in.caller, in.host, in.ends = guest, host, c.clock.Now+2*c.cfg.Timings.Hold
	c.cfg.Log.Info("an unknown router may be unable to reach the mesh; moving a radio to meet it", "mac", guest.mac, "node", host.label())
	c.changed(host.label() + " hears an unknown router")
}

// admit ends the invitation if it was for a router that has just reported.
func (c *Controller) admit(n *node) {
	if slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return r.MAC == c.invitation.mac && r.MAC != radio.MAC{} }) {
		c.invitation = invitation{}
	}
}

// reviewInvitation ends one that has run out. The host's radio stays until a plan needs it.
func (c *Controller) reviewInvitation() {
	if in := &c.invitation; in.host != nil && c.clock.Now >= in.ends {
		in.host, in.next = nil, c.clock.Now+wire.Backoff(c.cfg.Timings.Search/2, in.vain, c.cfg.Timings.Memory)
		in.vain++
	}
}

// watchPeriod is how often a router should scan for unknown ones, or 0 if its surveys will do.
func (c *Controller) watchPeriod(n *node) time.Duration {
	timings := &c.cfg.Timings
	switch {
	case n.caller != nil && c.clock.Now < n.caller.since+timings.Hold:
		return timings.Search / 2
	case c.shuns(n, commonBand):
		return timings.Hold
	}
	return 0
}

// confine keeps one of the host's radios to the caller's band, and reports whether one could be.
func (in *invitation) confine(radios []mesh.Radio) bool {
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
