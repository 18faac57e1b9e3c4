package control

import (
	"cmp"
	"slices"
	"time"

	"meshtune/internal/law"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// lastUsual is the last 5 GHz channel that plans use unasked. Few radios have those above.
const lastUsual mesh.Channel = 165

// offered returns the channels that the law and the settings leave a radio, of all widths.
func (c *Controller) offered(n *node, r wire.Radio) []mesh.Channel {
	channels := slices.Clone(r.Channels())
	// A driver lists a wide channel only if it can have the lowest primary there, and may be on another.
	if now := n.tuning(r).Channel(); !slices.Contains(channels, now) && wire.Covers(channels, now) {
		channels = append(channels, now)
	}
	return slices.DeleteFunc(channels, func(ch mesh.Channel) bool { return !c.offers(n, r, ch) })
}

// offers reports whether they leave it one that it may use.
func (c *Controller) offers(n *node, r wire.Radio, ch mesh.Channel) bool {
	return c.inSpectrum(r, ch, n.tuning(r).Channel()) && c.lawful(ch) && (!c.indoor(r, ch) || c.mayUseIndoor(n))
}

// inSpectrum reports whether a channel is among those to plan with. By default those are the one that
// a radio is on and all at 5 GHz, but for the few whose check for radar would keep a router that
// reboots off the air for many minutes.
func (c *Controller) inSpectrum(r wire.Radio, ch, present mesh.Channel) bool {
	if listed := c.settings.Rules.Channels; len(listed) > 0 {
		// For throughput, wide channels name a spectrum too.
		outside := func(part mesh.Channel) bool {
			return !slices.ContainsFunc(listed, func(c mesh.Channel) bool { return c.Gap(part) <= -20 })
		}
		return wire.Covers(listed, ch) || slices.ContainsFunc(listed, ch.Overlaps) && !slices.ContainsFunc(ch.Parts(), outside) && c.forSpeed()
	}
	return ch == present || ch.Band() == mesh.Band5GHz && 2*ch-ch.Primary() <= lastUsual && r.Law.On(ch).Check < wire.LongCheck
}

// lawful reports whether the controller's own country allows a channel.
func (c *Controller) lawful(ch mesh.Channel) bool {
	law := c.settings.Law
	return len(law) == 0 || !slices.ContainsFunc(ch.Parts(), func(part mesh.Channel) bool { return law.On(part).Width < ch.Width() })
}

func (c *Controller) indoor(r wire.Radio, ch mesh.Channel) bool {
	return ch != 0 && (r.Law.On(ch).Indoor || c.settings.Law.On(ch).Indoor)
}

// outdoor returns what the configs say of a router, or nil. If they differ it stands outdoors.
func (c *Controller) outdoor(n *node) *bool {
	if told := n.report.Outdoor; told != nil && *told {
		return told
	}
	return cmp.Or(c.settings.Outdoor, n.report.Outdoor)
}

// mayUseIndoor reports whether plans may give a router channels that are for indoors. If nobody has
// said where it stands, they may only if it uses one already.
func (c *Controller) mayUseIndoor(n *node) bool {
	if outdoor := c.outdoor(n); outdoor != nil {
		return !*outdoor
	}
	return c.usesIndoor(n)
}

func (c *Controller) usesIndoor(n *node) bool {
	return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return c.indoor(r, n.tuning(r).Channel()) })
}

// power returns the most that a radio may send on a channel, in dBm, and whether that is known.
func (c *Controller) power(r wire.Radio, ch mesh.Channel) (dBm float64, known bool) {
	for _, law := range [...]wire.Law{r.Law, c.settings.Law} {
		if permit := law.On(ch); permit.Width != 0 && (!known || permit.Power < dBm) {
			dBm, known = permit.Power, true
		}
	}
	return dBm, known
}

// usualRadar stands in for the law of an agent that is too old to tell its own, as far as waiting goes.
var usualRadar = wire.Law{{First: 52, Last: 144, Power: law.UsualPower, Width: 160, Check: int(wire.UsualCheck / time.Second)}}

// wait returns how long a radio must listen for radar on its way to a tuning.
func wait(r wire.Radio, to mesh.Chandef) time.Duration {
	if to == r.Tuned() && !r.Listening {
		return 0
	}
	return r.Law.Wait(to.Channel(), r.Checked)
}

// lawFaults lists the routers whose radios are where the controller's settings forbid them to be.
func (c *Controller) lawFaults(faults []string) []string {
	var unlawful []string
	for _, n := range c.roster.all {
		outdoor := c.outdoor(n)
		if n.presence == present && slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool {
			ch := r.Tuned().Channel()
			return ch != 0 && (!c.lawful(ch) || outdoor != nil && *outdoor && c.indoor(r, ch))
		}) {
			unlawful = append(unlawful, n.label())
		}
	}
	return appendList(faults, "on channels that the law forbids them", unlawful)
}

// lawNotices lists what the operator should know of the law.
func (c *Controller) lawNotices() (notices []string) {
	var using, barred, radar, listening []string
	for _, n := range c.roster.all {
		switch {
		case n.presence != present:
			continue
		case c.outdoor(n) != nil:
		case c.usesIndoor(n):
			using = append(using, n.label())
		case slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool {
			return slices.ContainsFunc(r.Allowed, func(ch mesh.Channel) bool { return c.indoor(r, ch) && c.inSpectrum(r, ch, 0) })
		}):
			barred = append(barred, n.label())
		}
		if len(n.report.Radar) > 0 {
			radar = append(radar, n.label()+" ("+mesh.FormatChannels(n.report.Radar)+")")
		}
		if n.listens() {
			listening = append(listening, n.label())
		}
	}
	notices = appendList(notices, "`outdoor` is unset, and these use channels that are only for indoors", using)
	notices = appendList(notices, "`outdoor` is unset, so these are kept off the channels that are only for indoors", barred)
	notices = appendList(notices, "keeping off channels after radar", radar)
	return appendList(notices, "listening for radar", listening)
}
