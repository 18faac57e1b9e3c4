package air

import (
	"cmp"
	"math"
)

// A Way is one direction of a link on a channel.
type Way struct {
	// Radio is the sender.
	Radio int32
	// Level is the signal in each 20 MHz, in dBm.
	Level float32
	// Rate is that of the frames, in Mbit/s, and Delivery the share of them that arrive.
	Rate, Delivery float32
}

// A Path is a link on a channel.
type Path struct {
	// Ways has the direction from each of the link's ends.
	Ways [2]Way
	// Margin is by how much the weaker direction beats the least that the standard promises to read, in dB.
	Margin float32
	// Prices are what the routing makes of it if its signal is at the low end of the link's doubt, and at the high end.
	Prices   [2]float32
	Channel  Channel
	Standard Standard
}

const (
	// cablePrice is that of a gigabit a second, which has no pauses.
	cablePrice = 1.0 / 1000
	// hopPrice is what airtime routing adds for the pauses of a hop, in seconds for each Mbit.
	hopPrice = 1.0 / 600
	// A link without margin comes and goes. Routes take it only as a last resort, and get little from it.
	faintPrice, faintDelivery = 100, 0.05
)

var (
	noRoute = float32(math.Inf(1))
	noPath  = Path{Channel: None, Prices: [2]float32{noRoute, noRoute}, Margin: float32(math.Inf(-1))}
)

// Price returns the mean of the prices.
func (p *Path) Price() float32 { return (p.Prices[0] + p.Prices[1]) / 2 }

// Path returns a link as it is on a channel, between two radios that are given in the order of its ends.
func (m *Mesh) Path(link *Link, radios [2]int32, c Channel) Path {
	s, a, b := channels(), &m.Radios[radios[0]], &m.Radios[radios[1]]
	p := Path{Channel: c, Standard: min(a.Standard, b.Standard), Margin: float32(math.Inf(1))}
	if p.Standard == AC && s.gain[c] != 0 {
		p.Standard = N // 802.11ac is for 5 GHz
	}
	g := &generations[p.Standard]
	symbols := g.symbols[s.doublings[c]] * float32(min(a.Streams, b.Streams, g.streams))
	gain := m.Gain(a, b.Node) + m.Gain(b, a.Node) + s.gain[c] - doubling*float32(s.doublings[c])
	for end, sender := range [2]*Radio{a, b} {
		seen := link.measurement(end, s.overlap[c])
		w := &p.Ways[end]
		w.Radio, w.Level, w.Delivery = radios[end], sender.Power[c]+gain-seen.Loss, seen.Delivery
		scaled := symbols * cmp.Or(seen.Scale, 1)
		w.Rate = scaled * g.reachedAt(w.Level)
		p.Margin = min(p.Margin, w.Level-g.steps[0].sensitivity)
		if seen.Delivery < 0.5 {
			// A link that loses most frames has no margin, whatever its signal.
			p.Margin = min(p.Margin, 20*(seen.Delivery-0.5))
		}
		for side, level := range [2]float32{w.Level - link.Doubt, w.Level + link.Doubt} {
			// Routing goes by a rate that holds through fading, which is less than the rate in use.
			steady := scaled * g.promisedAt(level)
			if steady == 0 && seen.Scale > 0 && s.overlap[c].Has(seen.Channel) && s.doublings[c] <= s.doublings[seen.Channel] {
				steady = w.Rate / 2 // it is known to work
			}
			p.Prices[side] = max(p.Prices[side], m.price(steady, seen.Delivery))
			if steady == 0 && side == 1 {
				w.Delivery *= faintDelivery
			}
		}
	}
	return p
}

// price returns what the routing makes of a direction with a steady rate, which may be 0.
func (m *Mesh) price(steady, delivery float32) float32 {
	switch {
	case steady == 0:
		return faintPrice
	case m.ByHops:
		return 1
	}
	return (1/steady + hopPrice) / delivery
}

// measurement returns what is known of the direction from an end, on a channel that overlaps the given ones.
func (l *Link) measurement(end int, overlapping Set) Measurement {
	list := l.Measured[end]
	if len(list) == 0 {
		return Measurement{Loss: l.Loss[end], Delivery: 1}
	}
	for _, seen := range list {
		if overlapping.Has(seen.Channel) {
			return seen
		}
	}
	return list[0]
}

// radiosAt returns the range of the radios that may serve a link at one of its ends.
func (m *Mesh) radiosAt(link *Link, end int) (first, stop int32) {
	if r := link.Tied[end]; r >= 0 {
		return r, r + 1
	}
	n := &m.Nodes[link.Ends[end]]
	return n.First, n.End
}

// Best returns the strongest path that a link could have on a channel, between any radios that
// accept says could be there.
func (m *Mesh) Best(link *Link, c Channel, accept func(*Radio) bool) Path {
	best := noPath
	for a, stop := m.radiosAt(link, 0); a < stop; a++ {
		for b, stop := m.radiosAt(link, 1); b < stop; b++ {
			if accept(&m.Radios[a]) && accept(&m.Radios[b]) {
				if p := m.Path(link, [2]int32{a, b}, c); p.Margin > best.Margin {
					best = p
				}
			}
		}
	}
	return best
}

// Assess says whether a link works today, and with how much margin it would go on working. A link does not
// count as working if no channel that plans may use would give it that.
func (m *Mesh) Assess(link *Link, working bool, least float32) {
	link.Working, link.Least, link.Serves = working, least, Set{}
	var allowed [2]Set
	for end := range allowed {
		for r, stop := m.radiosAt(link, end); r < stop; r++ {
			allowed[end] = allowed[end].Or(m.Radios[r].Allowed)
		}
	}
	common := link.Allowed.And(allowed[0]).And(allowed[1])
	for c := range common.All() {
		if m.Best(link, c, func(r *Radio) bool { return r.Allowed.Has(c) }).Margin >= least {
			link.Serves = link.Serves.With(c)
		}
	}
	if link.Serves.Empty() {
		link.Working, link.Serves = false, common
	}
}
