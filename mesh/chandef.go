package mesh

import (
	"fmt"
	"strconv"
	"strings"
)

// A Chandef is a radio's whole tuning, under the kernel's name for it. Routers write it as 48/40:
// beacons on channel 48, and 40 MHz wide. Two radios peer if their primaries are the same, and then
// use the width that both have. The zero Chandef means none.
type Chandef struct {
	// Primary is the 20 MHz channel that carries the beacons.
	Primary Channel
	// Width is in MHz.
	Width int
	// Centre is the number of the channel in the middle.
	Centre Channel
}

// Chandef returns the tuning that covers c and has its beacons on c's lowest part.
func (c Channel) Chandef() Chandef {
	if !c.Valid() {
		return Chandef{}
	}
	return Chandef{Primary: c.Primary(), Width: c.Width(), Centre: c}
}

// Widen returns the tuning of a width that has its beacons on the 20 MHz channel c, or the zero
// Chandef if there is none. At 2.4 GHz, where 40 MHz may extend either way, it extends upwards from 1 to 7.
func (c Channel) Widen(width int) Chandef {
	for offset := -Channel(width-20) / 10; offset <= Channel(width-20)/10; offset += step {
		d := Chandef{Primary: c, Width: width, Centre: c + offset}
		if c <= 7 {
			d.Centre = c - offset
		}
		if d.Valid() {
			return d
		}
	}
	return Chandef{}
}

// Valid reports whether a radio could be tuned so.
func (d Chandef) Valid() bool {
	switch {
	case d.Primary.Width() != 20:
		return false
	case d.Primary.Band() == Band2GHz && d.Width == 40:
		other := 2*d.Centre - d.Primary
		return (other == d.Primary+step || other == d.Primary-step) && other >= 1 && max(other, d.Primary) <= 13
	case d.Width == 20:
		return d.Centre == d.Primary
	}
	return d.Centre.Width() == d.Width && d.Centre.Overlaps(d.Primary)
}

// Channel returns the channel that the tuning covers: 46 for 48/40. A wide one at 2.4 GHz has no
// number of its own, and goes by its primary.
func (d Chandef) Channel() Channel {
	if d.Primary.Band() == Band2GHz {
		return d.Primary
	}
	return d.Centre
}

// Aligned returns the widest channel within the tuning whose lowest part is the primary: 42 for
// 36/80, and 48 for 48/40. It is how a Channel alone says where the radio can be met.
func (d Chandef) Aligned() Channel {
	for width := d.Width; width > 20; width /= 2 {
		if c := d.Primary.Widen(width).Channel(); c.Primary() == d.Primary {
			return c
		}
	}
	return d.Primary
}

// String writes the tuning as [ParseChandef] reads it. One of 20 MHz is its channel's number.
func (d Chandef) String() string {
	text := strconv.Itoa(int(d.Primary))
	if d.Width > 20 {
		text += "/" + strconv.Itoa(d.Width)
	}
	switch usual := d.Primary.Widen(d.Width).Centre; {
	case d.Centre > usual:
		text += "+"
	case d.Centre < usual:
		text += "-"
	}
	return text
}

// ParseChandef reads a tuning such as 48/40, or a channel's number. At 2.4 GHz a + or - after the
// width says which way it extends.
func ParseChandef(text string) (Chandef, error) {
	number, rest, hasWidth := strings.Cut(strings.TrimSpace(text), "/")
	c, err := parseNumber(number)
	if err != nil || !hasWidth {
		return c.Chandef(), err
	}
	width, err := strconv.Atoi(strings.TrimSpace(strings.TrimRight(rest, "+-")))
	if err != nil || width != 20 && width != 40 && width != 80 && width != 160 {
		return Chandef{}, fmt.Errorf("%q has no width of 20, 40, 80 or 160 MHz after its slash", text)
	}
	d := c.Widen(width)
	switch {
	case c.Width() == width:
		d = c.Chandef()
	case width == 40 && strings.HasSuffix(rest, "+"):
		d.Centre = c + step/2
	case width == 40 && strings.HasSuffix(rest, "-"):
		d.Centre = c - step/2
	}
	if !d.Valid() {
		return Chandef{}, fmt.Errorf("%q is not a Wi-Fi channel: none of %d MHz has its beacons on %d", text, width, c)
	}
	return d, nil
}

// MarshalText writes the tuning as String does.
func (d Chandef) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what MarshalText wrote, where 0 is none.
func (d *Chandef) UnmarshalText(text []byte) (err error) {
	if *d = (Chandef{}); string(text) != "0" {
		*d, err = ParseChandef(string(text))
	}
	return err
}
