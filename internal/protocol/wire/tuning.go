package wire

import (
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/mesh"
)

// Wherever a message names a radio's channel, that is the tuning's [Plain] channel, which every
// release can read. Its primary is the radio's, and so says who can peer with whom. A [Chandef]
// beside it has the rest.

// Plain returns the channel by which the first release knows a tuning. That release has no 160 MHz.
func Plain(d mesh.Chandef) mesh.Channel {
	if d.Width > 80 {
		d = d.Primary.Widen(80)
	}
	return d.Aligned()
}

// A Chandef is a [mesh.Chandef] on the wire: the primary, then the centre. 0 is none, or one that was not told.
type Chandef uint16

// Pack returns a tuning as messages carry it.
func Pack(d mesh.Chandef) Chandef { return Chandef(d.Primary<<8 | d.Centre) }

// Unpack returns the tuning.
func (c Chandef) Unpack() mesh.Chandef {
	d := mesh.Chandef{Primary: mesh.Channel(c >> 8), Centre: mesh.Channel(c & 0xff)}
	if d.Width = d.Centre.Width(); d.Primary.Band() == mesh.Band2GHz && d.Centre != d.Primary {
		d.Width = 40
	}
	return d
}

// or returns the tuning, or the plain channel's own if it was not told.
func (c Chandef) or(plain mesh.Channel) mesh.Chandef {
	if c == 0 {
		return plain.Chandef()
	}
	return c.Unpack()
}

func (c Chandef) valid() bool { return c == 0 || c.Unpack().Valid() }

func (c Chandef) fits(plain mesh.Channel) bool {
	return c == 0 || c.valid() && Plain(c.Unpack()) == plain
}

// A Law says what a radio may do on each channel, in runs of channels that are alike.
type Law []Permits

// Permits are the [mesh.Permit] of each 20 MHz channel from First to Last.
type Permits struct {
	First mesh.Channel `codec:"a"`
	Last  mesh.Channel `codec:"z"`
	// Power is in whole dBm, and Check in seconds.
	Power  int  `codec:"p"`
	Width  int  `codec:"w"`
	Indoor bool `codec:"i,omitempty"`
	Check  int  `codec:"c,omitempty"`
}

// PackLaw returns a radio's permits as reports carry them.
func PackLaw(permits []mesh.Permit) (law Law) {
	for _, p := range order.Sorted(slices.Values(permits), func(a, b mesh.Permit) int { return int(a.Channel - b.Channel) }) {
		run := Permits{Power: int(p.Power), Width: p.Width, Indoor: p.Indoor, Check: int(min(p.Check, MaxCheck) / time.Second)}
		if len(law) > 0 {
			last := &law[len(law)-1]
			if run.First, run.Last = last.First, last.Last; run == *last && p.Channel.Gap(last.Last) <= 0 {
				last.Last = p.Channel
				continue
			}
		}
		run.First, run.Last = p.Channel, p.Channel
		law = append(law, run)
	}
	return law
}

// On returns the strictest of the permits for a channel's parts. Its width is 0 if the law has none.
func (l Law) On(c mesh.Channel) mesh.Permit {
	permit := mesh.Permit{Channel: c}
	for _, run := range l {
		if first := c.Primary(); run.Last < first || run.First > 2*c-first {
			continue
		}
		if permit.Width == 0 {
			permit.Power, permit.Width = float64(run.Power), run.Width
		}
		permit.Power, permit.Width = min(permit.Power, float64(run.Power)), min(permit.Width, run.Width)
		permit.Indoor, permit.Check = permit.Indoor || run.Indoor, max(permit.Check, time.Duration(run.Check)*time.Second)
	}
	return permit
}

// Wait returns how long a radio must listen for radar before it sends on a channel, if it has
// checked some 20 MHz channels already.
func (l Law) Wait(c mesh.Channel, checked []mesh.Channel) time.Duration {
	check := l.On(c).Check
	if check == 0 || !slices.ContainsFunc(c.Parts(), func(part mesh.Channel) bool { return l.On(part).Check > 0 && !slices.Contains(checked, part) }) {
		return 0
	}
	return check
}

func (p Permits) valid() bool {
	return p.First.Valid() && p.Last.Valid() && p.Check >= 0 && p.Check <= int(MaxCheck/time.Second)
}

// Watched is the channel on which routers that have no radio in its band watch for others. Nearly
// every 5 GHz radio may use it, a fresh one starts there, and a link reaches no further on any other.
const Watched mesh.Channel = 36

// Covers reports whether a list has a channel, or all its parts. A list of 20 MHz channels names a
// spectrum, and is no request to narrow a radio.
func Covers(list []mesh.Channel, c mesh.Channel) bool {
	return slices.Contains(list, c) || c.Width() > 20 && !slices.ContainsFunc(c.Parts(), func(part mesh.Channel) bool { return !slices.Contains(list, part) })
}
