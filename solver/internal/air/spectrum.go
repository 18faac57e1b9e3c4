package air

import (
	"math"
	"slices"
	"sync"

	"meshtune/mesh"
	"meshtune/solver/internal/model"
)

// A Channel is a place in the list of all Wi-Fi channels.
type Channel = model.Channel

// A Set is a set of channels.
type Set = model.Set

// None is the channel of a radio that is off, and of a link whose ends share none. It follows all others.
const None Channel = 66

// All is the set of all channels.
var All = model.Below(int(None))

// The levels, in dBm, at which 802.11 has a radio wait: for a frame that covers its primary
// channel, for one elsewhere in its channel, and for any energy.
const (
	primarySense   = -82
	secondarySense = -72
	energySense    = -62
)

// A coupling says how a sender on one channel reaches a radio on another.
type coupling struct {
	// leak is the share of the sender's power that falls into the radio's channel, in dB.
	leak float32
	// sense is the level of the sender's whole signal from which the radio waits for it, in dBm.
	sense float32
	// reads says that the radio understands the sender's RTS and CTS.
	reads bool
}

// A spectrum has what is known of each channel and each pair of them.
type spectrum struct {
	number [None + 1]mesh.Channel
	// doublings counts how often 20 MHz is doubled to give the channel's width.
	doublings [None + 1]uint8
	// lowerHalf is the half of a wide channel that has its beacons, and None for a narrow one.
	lowerHalf [None + 1]Channel
	// gain is what the channel's band loses less on its way than 5 GHz, in dB.
	gain [None + 1]float32
	// overlap has the channels that share spectrum with each, and near those that its skirts reach.
	overlap, near [None + 1]Set
	couplings     [None + 1][None + 1]coupling
}

var channels = sync.OnceValue(func() *spectrum {
	s := &spectrum{}
	count := 0
	for c := mesh.Channel(1); c <= 177; c++ {
		if c.Valid() {
			s.number[count], s.doublings[count] = c, uint8(math.Log2(float64(c.Width()/20)))
			if c.Band() == mesh.Band2GHz {
				s.gain[count] = 7
			}
			count++
		}
	}
	for i, from := range s.number[:count] {
		s.lowerHalf[i] = None
		for j, to := range s.number[:count] {
			if to.Primary() == from.Primary() && 2*to.Width() == from.Width() {
				s.lowerHalf[i] = Channel(j)
			}
			s.couplings[i][j] = couple(from, to)
			if from.Overlaps(to) {
				s.overlap[i] = s.overlap[i].With(Channel(j))
			}
			if from.Gap(to) < max(from.Width(), to.Width()) {
				s.near[i] = s.near[i].With(Channel(j))
			}
		}
	}
	return s
})

// ChannelOf returns a channel's place, or None if there is no such channel.
func ChannelOf(c mesh.Channel) Channel {
	if i, found := slices.BinarySearch(channels().number[:None], c); found {
		return Channel(i)
	}
	return None
}

// Number returns the channel at a place, or 0 for None.
func Number(c Channel) mesh.Channel { return channels().number[c] }

// SetOf returns the set of some channels.
func SetOf(list ...mesh.Channel) Set {
	var set Set
	for _, c := range list {
		set = set.With(ChannelOf(c))
	}
	return set.And(All)
}

// BandGain returns what a channel's band loses less on its way than 5 GHz, in dB.
func BandGain(c Channel) float32 { return channels().gain[c] }

// Overlapping returns the channels that share spectrum with c, itself among them.
func Overlapping(c Channel) Set { return channels().overlap[c] }

// Near returns the channels that overlap c, or are so close that one's skirts reach the other.
func Near(c Channel) Set { return channels().near[c] }

func couple(from, to mesh.Channel) coupling {
	if from.Band() != to.Band() {
		return coupling{leak: -200, sense: 200}
	}
	const slice = 5 // MHz
	width, share := float64(from.Width()), 0.0
	for f := to.Frequency() - to.Width()/2; f < to.Frequency()+to.Width()/2; f += slice {
		share += math.Pow(10, mask(math.Abs(float64(f-from.Frequency())+slice/2.0)/width)/10) * slice / width
	}
	c := coupling{leak: float32(10 * math.Log10(share)), reads: from.Primary() == to.Primary()}
	switch {
	case from.Overlaps(to.Primary()) && (c.reads || from.Band() == mesh.Band5GHz):
		c.sense = primarySense - c.leak
	case from.Overlaps(to) && from.Band() == mesh.Band5GHz:
		c.sense = secondarySense - c.leak
	default:
		c.sense = energySense - c.leak
	}
	return c
}

// mask returns the density of a signal, in dB, so many of its widths away from its centre. It is the
// standard's spectral mask as far as that slopes. Beyond, real radios are far below the mask's floor.
func mask(widths float64) float64 {
	switch {
	case widths <= 0.5:
		return 0
	case widths <= 1:
		return -20 - 8*(widths-0.5)/0.5
	case widths <= 1.5:
		return -28 - 12*(widths-1)/0.5
	}
	return -80
}
