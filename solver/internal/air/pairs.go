package air

import (
	"math"
	"sync"

	"meshtune/solver/internal/model"
)

// A pair is two senders that get in each other's way. Each figure is what the other does to that one.
type pair struct {
	senders [2]int32
	// waits is the time for which it cannot start, for each second in which the other sends.
	waits [2]float32
	// spoils is the air that it loses, for each second in which both send.
	spoils [2]float32
}

// These were fitted to simulations, as was one in share.go.
const (
	// harmOfNoise is the air that a hop loses to interference as strong as its signal, for each second of it.
	// Rate control follows the noise with a lag, so frames are lost before they are sent more slowly.
	harmOfNoise = 2.0
	// backOff is the time that a sender loses besides, for each second in which its receiver is silenced by a
	// sender that it cannot hear itself. Each RTS without an answer doubles its pause, so it misses the gaps.
	backOff = 1.6
	// unsureSense is the span of levels around a threshold, in dB, in which a radio only sometimes notices a signal.
	unsureSense = 6
)

// inaudible is the level, in dBm, under which one sender and its receivers are nothing to another.
const inaudible = noise - 6

// findPairs compares every two senders.
func (a *sharing) findPairs() {
	a.pairs = a.pairs[:0]
	// In a large mesh most pairs are too far apart to be worth remembering.
	far := len(a.senders)*len(a.senders) > len(a.known)
	for i := range a.senders {
		s := &a.senders[i]
		near := a.spectrum.near[s.channel]
		for j := range i {
			t := &a.senders[j]
			if !near.Has(t.channel) && (a.Isolation >= ampleIsolation || !a.sameBox(s, t)) || far && a.outOfReach(s, t) {
				continue
			}
			if p := a.recall(s, t); p.matters {
				a.pairs = append(a.pairs, pair{[2]int32{int32(i), int32(j)}, p.waits, p.spoils})
			}
		}
	}
}

// outOfReach reports whether two senders are inaudible to each other, wherever their antennas point.
func (a *sharing) outOfReach(s, t *sender) bool {
	return s.node != t.node && max(s.power, t.power)+s.radio.Gain+t.radio.Gain-a.Losses.At(s.node, t.node) < inaudible
}

// A knownPair is what came of comparing two senders. A move leaves most senders as they were.
type knownPair struct {
	mark          uint64
	waits, spoils [2]float32
	matters       bool
}

func (a *sharing) recall(s, t *sender) *knownPair {
	mark := s.mark + 3*t.mark
	known := &a.known[mark&uint64(len(a.known)-1)]
	if known.mark != mark {
		p, matters := a.compare(s, t)
		*known = knownPair{mark, p.waits, p.spoils, matters}
	}
	return known
}

func mix(x uint64) uint64 { return new(model.Random(x)).Next() }

// ampleIsolation is that above which, in dB, radios of one box meet only through their masks' skirts.
const ampleIsolation = 40

// sameBox reports whether a later sender is on the node of an earlier one, or of one of its receivers.
func (a *sharing) sameBox(later, earlier *sender) bool {
	return later.node == earlier.node || later.above >= 0 && &a.senders[later.above] == earlier
}

func (a *sharing) compare(s, t *sender) (p pair, matters bool) {
	toS, toT := &a.spectrum.couplings[t.channel][s.channel], &a.spectrum.couplings[s.channel][t.channel]
	atS, atT := a.level(t, s.radio), a.level(s, t.radio)
	// A receiver may be far nearer to the other sender than its own is.
	if toS.leak+atS < inaudible && toT.leak+atT < inaudible && (toS.leak > -10 || atS < inaudible+25) {
		return p, false
	}
	span := a.Losses.span(s.node, t.node)
	hearsT, hearsS := chance(atS-toS.sense, span), chance(atT-toT.sense, span)
	if s.node == t.node {
		// Acknowledgements drown in a leak long before it counts as a busy channel.
		hearsT, hearsS = max(hearsT, chance(atS+toS.leak-secondarySense, span)), max(hearsS, chance(atT+toT.leak-secondarySense, span))
	}
	if hearsT == 1 && hearsS == 1 {
		return pair{waits: [2]float32{1, 1}}, true
	}
	warnedS, spoilsS := a.atReceivers(s, t, toS)
	warnedT, spoilsT := a.atReceivers(t, s, toT)
	// A receiver that hears the other sender does not answer an RTS, and its CTS silences that sender.
	shielded, unheard := warnedS+warnedT-warnedS*warnedT, 1-(hearsS+hearsT)/2
	p.waits = [2]float32{hearsT + (1-hearsT)*(shielded+backOff*warnedS), hearsS + (1-hearsS)*(shielded+backOff*warnedT)}
	p.spoils = [2]float32{unheard * (1 - warnedT) * spoilsS, unheard * (1 - warnedS) * spoilsT}
	return p, p.waits[0]+p.waits[1]+p.spoils[0]+p.spoils[1] > 0.004
}

// atReceivers returns the share of a sender's air whose receivers read another sender's RTS, and what
// that one spoils of the rest.
func (a *sharing) atReceivers(s, other *sender, c *coupling) (warned, spoils float32) {
	floor := noise + doubling*float32(a.spectrum.doublings[s.channel])
	rises := noiseRises()
	for h := s.first; h >= 0; h = a.hops[h].next {
		to := &a.hops[h]
		level, exposed := a.level(other, &a.Radios[to.radio]), to.air
		if c.reads {
			reads := chance(level-c.sense, a.Losses.span(other.node, a.Radios[to.radio].Node))
			warned, exposed = warned+to.air*reads, exposed*(1-reads)
		}
		over := int(2 * (level + c.leak - floor - faintestRise))
		if over < 0 {
			continue
		}
		if rise := rises[min(over, len(rises)-1)] - to.excess; rise > 0 {
			// A receiver that is drowned leaves the RTS unanswered, as one that is silenced does.
			room := to.snr - to.excess
			spoils += exposed * (harmOfNoise*least(rise/room, 1) + backOff*chance(rise-room, unsureSense))
		}
	}
	return warned, spoils
}

// level returns the whole signal of a sender at a radio, in dBm.
func (a *sharing) level(from *sender, to *Radio) float32 {
	if from.node == to.Node {
		return from.power - a.Isolation
	}
	return from.power + a.Gain(from.radio, to.Node) + a.Gain(to, from.node) - a.Losses.At(from.node, to.Node)
}

// chance returns how often a signal is noticed that is so many dB above a threshold with a span.
func chance(above, span float32) float32 {
	switch x := 0.5 + above/span; {
	case x <= 0:
		return 0
	case x < 1:
		return x
	}
	return 1
}

// faintestRise is the weakest interference that counts, in dB above the noise.
const faintestRise = -15

// noiseRises has how many dB interference adds to the noise, for each half dB from faintestRise on.
var noiseRises = sync.OnceValue(func() *[128]float32 {
	var rises [128]float32
	for i := range rises {
		rises[i] = float32(10 * math.Log10(1+math.Pow(10, (faintestRise+(float64(i)+0.5)/2)/10)))
	}
	return &rises
})
