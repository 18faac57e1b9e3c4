package wireless

import (
	"fmt"

	"meshtune/mesh"
)

// A Tuning is the spectrum that an interface uses. The zero Tuning means none.
type Tuning struct {
	// Primary is the centre of the 20 MHz that carry the beacons, and Centre that of the whole
	// channel. Both are in MHz, as is Width.
	Primary, Centre, Width int
	// Legacy says that the interface does without 802.11n.
	Legacy bool
	// Split says that it uses another 80 MHz elsewhere.
	Split bool
}

// TuningFor returns a tuning in the kernel's terms.
func TuningFor(d mesh.Chandef) Tuning {
	return Tuning{Primary: d.Primary.Frequency(), Centre: d.Centre.Frequency(), Width: d.Width}
}

// Chandef returns the tuning by channel numbers. It is zero outside the bands that meshtune
// knows, and only the primary if no standard channel has that width and centre.
func (t Tuning) Chandef() mesh.Chandef {
	primary := mesh.ChannelAt(t.Primary)
	if d := (mesh.Chandef{Primary: primary, Width: t.Width, Centre: primary + mesh.Channel((t.Centre-t.Primary)/5)}); d.Valid() {
		return d
	}
	return primary.Widen(20)
}

// Usual reports whether [Tuning.Chandef] says all that there is to the tuning.
func (t Tuning) Usual() bool { return !t.Split && t.Chandef().Width == t.Width }

// Overlaps reports whether two tunings share spectrum.
func (t Tuning) Overlaps(u Tuning) bool { return 2*abs(t.Centre-u.Centre) < t.Width+u.Width }

func (t Tuning) String() string {
	switch c := mesh.ChannelAt(t.Primary); {
	case t.Primary == 0:
		return "no channel"
	case c == 0:
		return fmt.Sprintf("%d MHz", t.Primary)
	case t.Split:
		return fmt.Sprintf("channel %d at 80+80 MHz width", c)
	default:
		return fmt.Sprintf("channel %d at %d MHz width", c, t.Width)
	}
}

func abs(n int) int { return max(n, -n) }
