package law

import (
	"slices"

	"meshtune/mesh"
)

const (
	// UsualPower is what routers send, in dBm. A law that allows more gives a link nothing.
	UsualPower = 20
	// weakBy is the loss, in dB, that a link cannot be counted on to survive. It halves the power.
	weakBy = 3
	// highest is the last channel that most radios have.
	highest = 165
)

// Weak reports whether a channel allows much less power than routers send, and than others of its
// band do. A link that works on those may fail on it.
func (l Law) Weak(c mesh.Channel) bool {
	own, permitted := l.Permit(c)
	return permitted && slices.ContainsFunc(l.Permits, func(p mesh.Permit) bool {
		return p.Channel.Band() == c.Band() && l.Forbids(p.Channel) == "" && own.Power < min(p.Power, UsualPower)-weakBy
	})
}

// Defaults returns the 20 MHz channels to plan with if nobody has listed any: all that are lawful
// at 5 GHz, but for the weak ones, those for weather radar, and those that few radios have. Where
// that leaves none, they are 1, 6 and 11, if those are lawful. With no country they are
// [mesh.DefaultChannels].
func (l Law) Defaults() []mesh.Channel {
	if l.Country == "" {
		return mesh.DefaultChannels()
	}
	channels := slices.DeleteFunc(l.Channels(), func(c mesh.Channel) bool {
		return c.Band() != mesh.Band5GHz || c.Width() > 20 || c > highest || l.Weak(c) || l.Weather(c)
	})
	if len(channels) == 0 {
		return l.Defaults2GHz()
	}
	return channels
}

// Defaults2GHz returns those of 1, 6 and 11 that are lawful.
func (l Law) Defaults2GHz() []mesh.Channel {
	return slices.DeleteFunc([]mesh.Channel{1, 6, 11}, func(c mesh.Channel) bool { return l.Forbids(c) != "" })
}

// Powers returns the most that may be radiated on each lawful 20 MHz channel, in dBm.
func (l Law) Powers() map[mesh.Channel]float64 {
	powers := map[mesh.Channel]float64{}
	for _, p := range l.Permits {
		if l.Forbids(p.Channel) == "" {
			powers[p.Channel] = p.Power
		}
	}
	return powers
}
