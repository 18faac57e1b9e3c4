package mesh

import "time"

// A Band is a range of frequencies that a radio is built for.
type Band int

// The bands. The zero Band means none.
const (
	Band2GHz Band = 2
	Band5GHz Band = 5
)

// Band returns the channel's band.
func (c Channel) Band() Band {
	switch {
	case !c.Valid():
		return 0
	case c <= 14:
		return Band2GHz
	}
	return Band5GHz
}

// A Standard is the newest generation of 802.11 that a radio speaks. The empty one is unknown.
type Standard string

// The standards. At 2.4 GHz, StandardA stands for 802.11g, which has the same rates.
const (
	StandardA  Standard = "a"
	StandardN  Standard = "n"
	StandardAC Standard = "ac"
	StandardAX Standard = "ax"
)

// Standards returns them all, the oldest first.
func Standards() []Standard { return []Standard{StandardA, StandardN, StandardAC, StandardAX} }

// An Antenna is what a radio sends and hears through. The zero Antenna is an ordinary one, alike
// in all directions.
type Antenna struct {
	// Gain is in dB over the ordinary antenna, in the direction in which it points.
	Gain float64 `json:"gain,omitempty"`
	// Azimuth is that direction, in degrees clockwise from north.
	Azimuth float64 `json:"azimuth,omitempty"`
	// Beamwidth is the angle, in degrees, at whose edges the gain is 3 dB less. 0 is all round.
	Beamwidth float64 `json:"beamwidth,omitempty"`
}

// A Permit is what a country's law allows on one 20 MHz channel.
type Permit struct {
	Channel Channel `json:"channel"`
	// Power is the most that may be radiated, in dBm.
	Power float64 `json:"power"`
	// Width is that of the widest channel that it may be a part of, in MHz.
	Width int `json:"width"`
	// Indoor forbids it out of doors.
	Indoor bool `json:"indoor,omitempty"`
	// Check, if not 0, is how long a radio must listen for radar before it sends there.
	Check time.Duration `json:"check,omitempty"`
}
