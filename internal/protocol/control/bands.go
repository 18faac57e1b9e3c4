package control

import (
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A band is a range of channels that countries and makers allow or forbid as a whole. A link that
// works in one may not in another: the law's power differs, and so do antennas and path loss.
type band int

// commonChannels are those that nearly every 5 GHz radio may use.
var commonChannels = []mesh.Channel{36, 40, 44, 48}

var commonBand = bandOf(wire.Watched)

// lastChannels has the last of each band.
var lastChannels = []mesh.Channel{14, 48, 64, 144, 177}

func bandOf(c mesh.Channel) band {
	b, _ := slices.BinarySearch(lastChannels, c.Primary())
	return band(b)
}

func (b band) has(c mesh.Channel) bool { return c != 0 && bandOf(c) == b }

// bands is a set of them.
type bands uint8

func (b band) only() bands { return 1 << b }

func (s bands) has(c mesh.Channel) bool { return c != 0 && s&bandOf(c).only() != 0 }

// bandFailure is the attempt to make a link work in a channel's band.
func bandFailure(l *link, c mesh.Channel) attempt {
	return attempt{action: useBand, link: l, channel: lastChannels[bandOf(c)]}
}

// noteWorks remembers that a link works on a channel. A trial in which it was too poor there proves nothing.
func (c *Controller) noteWorks(l *link, channel mesh.Channel) {
	failure := bandFailure(l, channel)
	if !l.worked.has(channel) && (c.clock.Now >= c.lastTrial.recovered || !c.backingOff(failure)) {
		l.worked |= bandOf(channel).only()
		c.failures.Clear(failure)
	}
}

// bandsDiffer reports whether some link of the mesh has of late worked in one band and not in another.
// Others will be like it, known or not, and each would cost a trial to find.
func (c *Controller) bandsDiffer() bool {
	for a := range c.failures.Paused(c.clock.Now) {
		if a.action == useBand {
			return true
		}
	}
	return false
}

// confine keeps one of a router's radios within some bands: one that is there, or, if it must enter,
// any. It reports false if there is none.
func confine(radios []mesh.Radio, within bands, enter bool) (confined bool) {
	outside := func(c mesh.Channel) bool { return !within.has(c) }
	may := func(r mesh.Radio) bool { return slices.ContainsFunc(r.Allowed, within.has) }
	if !enter && slices.ContainsFunc(radios, func(r mesh.Radio) bool { return within.has(r.Channel) && !slices.ContainsFunc(r.Allowed, outside) }) {
		return true
	}
	at := slices.IndexFunc(radios, func(r mesh.Radio) bool { return may(r) && within.has(r.Channel) })
	if at < 0 && enter {
		at = slices.IndexFunc(radios, may)
	}
	if at >= 0 {
		radios[at].Allowed = slices.DeleteFunc(slices.Clone(radios[at].Allowed), outside)
	}
	return at >= 0
}

// leaveWaysBack keeps a radio in the bands of each link that has faded, or whose other end is gone.
// That link may one day be all that joins two islands, and a search finds only those that it can
// hear. Where bands differ every router keeps one in the common band, for links that are not known yet.
func (c *Controller) leaveWaysBack(s *snapshot, bandsDiffer bool) {
	for _, l := range c.links.all {
		// A plan for throughput may leave out a link whose ends are tuned apart.
		if l.worked == 0 || l.inPlans() && (!s.forSpeed || l.a.sharesChannel(l.b)) {
			continue
		}
		for _, n := range [...]*node{l.a, l.b} {
			if i, planned := s.index[n.id]; planned {
				confine(s.topology.Nodes[i].Radios, l.worked, false)
			}
		}
	}
	checksLast := c.checksLast()
	for _, n := range s.topology.Nodes {
		if bandsDiffer {
			confine(n.Radios, commonBand.only(), false)
		}
		if !checksLast {
			confine(n.Radios, ^radarBands, false)
		}
	}
}

var radarBands = bandOf(52).only() | bandOf(100).only()

// checksLast reports whether the mesh is known to be under Europe's rule, by which a radio may leave a
// radar channel and come back. Elsewhere it cannot scan from there, so each router keeps one off them.
func (c *Controller) checksLast() bool {
	return slices.ContainsFunc(c.roster.all, func(n *node) bool {
		return slices.ContainsFunc(n.report.Radios, func(r wire.Radio) bool { return len(r.Checked) > 0 })
	})
}
