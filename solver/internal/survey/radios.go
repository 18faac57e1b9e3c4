package survey

import (
	"cmp"
	"fmt"
	"math"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
	"meshtune/solver/internal/model"
)

// newRadio returns a radio that may take those of the open channels that it is allowed and built for.
func newRadio(r mesh.Radio, open air.Set, usualPower *[air.None + 1]float32) (air.Radio, error) {
	standard, known := air.StandardOf(r.Standard)
	switch a := r.Antenna; {
	case !known:
		return air.Radio{}, fmt.Errorf("there is no standard %q; choose a, n, ac or ax", r.Standard)
	case r.Streams < 0 || r.Streams > 16:
		return air.Radio{}, fmt.Errorf("it cannot have %d streams", r.Streams)
	case !finite(a.Gain, a.Azimuth, a.Beamwidth) || math.Abs(a.Gain) > 60 || a.Beamwidth < 0 || a.Beamwidth > 360:
		return air.Radio{}, fmt.Errorf("an antenna of %g dB with a beam of %g degrees towards %g makes no sense", a.Gain, a.Beamwidth, a.Azimuth)
	}
	radio := air.Radio{
		Present: air.ChannelOf(r.Channel), Primary: r.Primary, Pinned: r.Pinned, Standard: standard, Streams: uint8(cmp.Or(r.Streams, 2)),
		Power: usualPower, Gain: float32(r.Antenna.Gain),
	}
	if r.Antenna.Beamwidth < 360 {
		radio.Beamwidth = float32(r.Antenna.Beamwidth * math.Pi / 180)
	}
	if len(r.Allowed) > 0 {
		open = open.And(air.SetOf(r.Allowed...))
	}
	for c := range open.All() {
		if air.Number(c).Width() <= standard.Widest() {
			radio.Allowed = radio.Allowed.With(c)
		}
	}
	if r.Pinned {
		radio.Allowed = model.Only(radio.Present)
	}
	var err error
	if len(r.Power) > 0 {
		radio.Power, err = powers(r.Power, *usualPower)
	}
	return radio, err
}

// powers returns the usual ones, but for those that are given by 20 MHz channel. A wide channel has the least of its parts.
func powers(given map[mesh.Channel]float64, usual [air.None + 1]float32) (*[air.None + 1]float32, error) {
	for c, dBm := range given {
		if !finite(dBm) || math.Abs(dBm) > 60 {
			return nil, fmt.Errorf("it cannot send %g dBm on channel %d", dBm, c)
		}
	}
	for c := range air.All.All() {
		least := math.Inf(1)
		for _, part := range air.Number(c).Parts() {
			if dBm, known := given[part]; known {
				least = min(least, dBm)
			}
		}
		if finite(least) {
			usual[c] = float32(least)
		}
	}
	return &usual, nil
}

// aim returns the direction in space of a compass bearing at a position.
func aim(at *mesh.Position, azimuth float64) [3]float32 {
	east, north := math.Sincos(azimuth * math.Pi / 180)
	if at == nil || !at.Geographic {
		return [3]float32{float32(east), float32(north), 0}
	}
	sinLat, cosLat := math.Sincos(at.Y * math.Pi / 180)
	sinLon, cosLon := math.Sincos(at.X * math.Pi / 180)
	return [3]float32{float32(-east*sinLon - north*sinLat*cosLon), float32(east*cosLon - north*sinLat*sinLon), float32(north * cosLat)}
}
