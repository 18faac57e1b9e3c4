package control

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

const (
	// A link has become worse if it loses this much more, in percent, and is lossy for it; or if its
	// signal has fallen by this much, in dB, to below a level that carries every rate.
	worseLoss, worseSignal, ampleSignal = 20, 10, -65

	// maxSamples is a day of a link's history.
	maxSamples = 48
)

// A quality is how a link does on one channel: what its ends a and b hear of each other.
type quality [2]wire.Quality

// hears returns how well a router hears another on a primary. That is zero if it does not say.
func (n *node) hears(id string, primary mesh.Channel) wire.Quality {
	if neighbour := n.neighbour(id); neighbour != nil {
		for i, q := range neighbour.Quality {
			if neighbour.Channels[i].Primary() == primary {
				return q
			}
		}
	}
	return wire.Quality{}
}

func (l *link) quality(primary mesh.Channel) quality {
	return quality{l.a.hears(l.b.id, primary), l.b.hears(l.a.id, primary)}
}

// worst sums a link up by its worse direction.
func (q quality) worst() wire.Quality {
	a, b := q[0], q[1]
	return wire.Quality{Loss: max(a.Loss, b.Loss), Unsure: a.Unsure || b.Unsure, Lossy: a.Lossy || b.Lossy,
		Signal: min(a.Signal, b.Signal), Mbps: min(cmp.Or(a.Mbps, b.Mbps), cmp.Or(b.Mbps, a.Mbps))}
}

func (l *link) lossyOn(primary mesh.Channel) bool { return l.quality(primary).worst().Lossy }

// outdone reports whether a link is lossy on a twin, and surely sound on another. The twins of a link
// that is poor everywhere take turns at seeming the better.
func (l *link) outdone(twin mesh.Channel) bool {
	return len(l.up) > 1 && l.lossyOn(twin) && slices.ContainsFunc(l.up, func(other mesh.Channel) bool {
		q := l.quality(other).worst()
		return !q.Unsure && q.Loss <= wire.SoundFrom/2
	})
}

func (l *link) onWorseTwin() bool { return l.outdone(l.planned()) }

// inUse returns the primary that carries a link: the planned one, or else the best on which it is up.
func (l *link) inUse() mesh.Channel {
	if planned := l.planned(); planned != 0 && l.isUpOn(planned) {
		return planned
	}
	return l.best(l.up)
}

// best returns the best of a link's twins, or 0: one that is not lossy, then the faster.
func (l *link) best(twins []mesh.Channel) (best mesh.Channel) {
	for _, twin := range twins {
		if best == 0 || l.lossyOn(best) && !l.lossyOn(twin) || l.lossyOn(best) == l.lossyOn(twin) && faster(l.tuning(twin), l.tuning(best)) {
			best = twin
		}
	}
	return best
}

// faster reports whether a tuning is in a faster band than another, or wider in the same.
func faster(d, than mesh.Chandef) bool {
	return cmp.Or(cmp.Compare(d.Primary.Band(), than.Primary.Band()), cmp.Compare(d.Width, than.Width)) > 0
}

// worse says how a link is worse than it was, or is empty.
func worse(now, before wire.Quality) string {
	switch {
	case now.Loss >= wire.LossyFrom && now.Loss >= before.Loss+worseLoss:
		return fmt.Sprintf("lost %d%% of its frames", now.Loss)
	case now.Signal != 0 && now.Signal < ampleSignal && before.Signal != 0 && int(now.Signal) <= int(before.Signal)-worseSignal:
		return fmt.Sprintf("fell from %d to %d dBm", before.Signal, now.Signal)
	}
	return ""
}

// A sample is an entry in a link's history. Its primary is 0 if the link was down.
type sample struct {
	primary uint8
	quality quality
	// peak is the most that it has lost since the sample before, in percent, and 100 if it has gone down.
	peak uint8
}

func (l *link) sample() sample {
	if !l.isUp() {
		return sample{peak: 100}
	}
	q := l.quality(l.inUse())
	return sample{uint8(l.inUse()), q, q.worst().Loss}
}

// notePeak follows a report of a channel on which the link is up.
func (l *link) notePeak(primary mesh.Channel) {
	if primary != l.planned() {
		return
	}
	if q := l.quality(primary).worst(); !q.Unsure {
		l.peak = max(l.peak, q.Loss)
	}
}

// stepSamples adds to the history of each link.
func (c *Controller) stepSamples() {
	if c.clock.Now < c.links.sampled+c.timings.LinkSample() {
		return
	}
	c.links.sampled = c.clock.Now
	for _, l := range c.links.all {
		s := l.sample()
		s.peak, l.peak = max(s.peak, l.peak), 0
		l.history = append(slices.Delete(l.history, 0, max(0, len(l.history)+1-maxSamples)), s)
	}
}

// Qualities yields what is measured of each link, now and over the last day. That is far larger than the
// samples, so it is worked out link by link, from a copy of them that any goroutine may read.
func (c *Controller) Qualities(now time.Duration) iter.Seq[api.LinkQuality] {
	var all []api.LinkQuality
	var histories [][]sample
	for _, l := range c.links.all {
		q := api.LinkQuality{Source: l.a.id, Target: l.b.id, Now: []api.Measurement{}, History: []api.Measurement{}}
		for _, primary := range l.up {
			if l.isUp() {
				q.Now = append(q.Now, measurement(primary, l.quality(primary), 0))
			}
		}
		all, histories = append(all, q), append(histories, slices.Clone(l.history))
	}
	last, period := now-c.links.sampled, c.timings.LinkSample()
	return func(yield func(api.LinkQuality) bool) {
		for l, q := range all {
			for i, s := range histories[l] {
				q.History = append(q.History, measurement(mesh.Channel(s.primary), s.quality, last+time.Duration(len(histories[l])-1-i)*period))
			}
			if !yield(q) {
				return
			}
		}
	}
}

func measurement(primary mesh.Channel, q quality, ago time.Duration) api.Measurement {
	return api.Measurement{SecondsAgo: int(ago.Seconds()), Primary: primary, AtSource: reception(q[0]), AtTarget: reception(q[1])}
}

func reception(q wire.Quality) api.Reception {
	return api.Reception{SignalDBm: int(q.Signal), Loss: float64(q.Loss) / 100, Mbps: int(q.Mbps)}
}

// lossyLinks names those whose traffic crosses a lossy channel, the worst first.
func (c *Controller) lossyLinks() (names []string) {
	loss := func(l *link) uint8 { return l.quality(l.inUse()).worst().Loss }
	spare := c.spareLinks()
	lossy := slices.DeleteFunc(slices.Clone(c.links.all), func(l *link) bool { return spare[l] || !l.isUp() || !l.lossyOn(l.inUse()) })
	order.Sort(lossy, func(l, m *link) int { return cmp.Compare(loss(m), loss(l)) })
	for _, l := range lossy {
		names = append(names, fmt.Sprintf("%s (%d%% lost on channel %v)", l.name(), loss(l), l.tuning(l.inUse())))
	}
	return names
}
