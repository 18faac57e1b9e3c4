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
}

// TuningFor returns the tuning that meshtune gives a channel.
func TuningFor(c mesh.Channel) Tuning {
	return Tuning{Primary: c.Primary().Frequency(), Centre: c.Frequency(), Width: c.Width()}
}

// Channel returns the channel on which another radio would meet this one, or 0 if there is none.
// Radios meet when their beacons share a channel. So a tuning that meshtune would not choose,
// such as 80 MHz with the beacons on 48, goes by its widest part that meshtune would.
func (t Tuning) Channel() mesh.Channel {
	primary := mesh.ChannelAt(t.Primary)
	if primary.Width() != 20 {
		return 0
	}
	for _, wide := range [...]mesh.Channel{primary + 6, primary + 2} {
		inside := 2*abs(wide.Frequency()-t.Centre)+wide.Width() <= t.Width
		if wide.Width() > 20 && wide.Primary() == primary && inside {
			return wide
		}
	}
	return primary
}

// Span returns the channel that the tuning disturbs, as far as one channel can say that.
func (t Tuning) Span() mesh.Channel {
	centre := t.Centre
	if t.Width > 80 {
		// The half that holds the beacons.
		if centre += 40; t.Primary < t.Centre {
			centre -= 80
		}
	}
	if c := mesh.ChannelAt(centre); c.Width() == min(t.Width, 80) && c.Overlaps(mesh.ChannelAt(t.Primary)) {
		return c
	}
	return t.Channel()
}

func (t Tuning) String() string {
	switch c := mesh.ChannelAt(t.Primary); {
	case t.Primary == 0:
		return "no channel"
	case c == 0:
		return fmt.Sprintf("%d MHz", t.Primary)
	default:
		return fmt.Sprintf("channel %d at %d MHz width", c, t.Width)
	}
}

func abs(n int) int { return max(n, -n) }
