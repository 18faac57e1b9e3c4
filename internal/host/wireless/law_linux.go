package wireless

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"meshtune/internal/law"
	"meshtune/mesh"
)

// A rule is what the hardware and the country permit on a 20 MHz channel.
type rule struct {
	// passive forbids a radio to send before it has heard another, or listened for radar.
	disabled, passive, indoor bool
	// power is in dBm.
	power float64
	// check is how long the kernel listens for radar, or 0 if it need not.
	check              time.Duration
	checked, radarSeen bool
	// ht says whether 802.11n works here. The rest say whether the channel can be bonded.
	ht, withNext, withPrevious, in80, in160 bool
}

// A Law is what a radio may do, for now. Its lists are in ascending order, and must not be changed.
type Law struct {
	// Country is "00" until one is set.
	Country string
	// Permits has each 20 MHz channel on which the radio may ever send.
	Permits []mesh.Permit
	// Channels has those of any width that [PHY.Forbids] has nothing against.
	Channels []mesh.Channel
	// Checked and RadarSeen have the 20 MHz channels on which radar was looked for in vain, and found.
	Checked, RadarSeen []mesh.Channel
}

// weatherCheck is what EN 301 893 asks between 5600 and 5650 MHz, where the weather radars are.
// wireless-regdb does not say so, and the kernel then listens for its usual minute.
const weatherCheck = 10 * time.Minute

// settle works out the radio's law, once its rules are read.
func (p *PHY) settle(country string, region int) {
	p.Law, p.region = Law{Country: country}, region
	for _, c := range slices.Sorted(maps.Keys(p.rules)) {
		r := p.rules[c]
		permit := mesh.Permit{Channel: c, Power: r.power, Indoor: r.indoor || law.AlsoIndoor(country, c), Check: p.check(c)}
		for width := 20; width <= 160; width *= 2 {
			d := c.Widen(width)
			if p.bars(d) == "" {
				permit.Width = width
			}
			if d.Channel().Chandef() == d && p.Forbids(d) == "" {
				p.Channels = append(p.Channels, d.Channel())
			}
		}
		if permit.Width > 0 {
			p.Permits = append(p.Permits, permit)
		}
		// Elsewhere a check ends with the channel's use, even for a move within it.
		if r.checked && permit.Check == r.check && region == unix.NL80211_DFS_ETSI {
			p.Checked = append(p.Checked, c)
		}
		if r.radarSeen {
			p.RadarSeen = append(p.RadarSeen, c)
		}
	}
	slices.Sort(p.Channels)
}

// check returns how long the law wants a radio to listen for radar on a 20 MHz channel.
func (p PHY) check(c mesh.Channel) time.Duration {
	kernel := p.rules[c].check
	if kernel > 0 && p.region == unix.NL80211_DFS_ETSI && c >= 120 && c <= 128 {
		return max(kernel, weatherCheck)
	}
	return kernel
}

// parts returns the 20 MHz channels of a tuning, lowest first.
func parts(d mesh.Chandef) []mesh.Channel {
	if d.Width == 40 { // whose centre is no channel of that width at 2.4 GHz
		return []mesh.Channel{d.Centre - 2, d.Centre + 2}
	}
	return d.Centre.Parts()
}

// Hears reports whether the radio may listen on a 20 MHz channel.
func (p PHY) Hears(c mesh.Channel) bool {
	r, ok := p.rules[c]
	return ok && !r.disabled
}

// Probes reports whether a scan may send on a 20 MHz channel.
func (p PHY) Probes(c mesh.Channel) bool { return !p.rules[c].passive && p.rules[c].check == 0 }

// HT reports whether the radio can use 802.11n on a 20 MHz channel.
func (p PHY) HT(c mesh.Channel) bool { return p.rules[c].ht }

// Check returns how long the radio must listen for radar before it sends with a tuning, or 0 if
// it need not watch for radar there.
func (p PHY) Check(d mesh.Chandef) (longest time.Duration) {
	for _, part := range parts(d) {
		longest = max(longest, p.check(part))
	}
	return longest
}

// Pinned reports whether a radio with a tuning must watch it for radar without a pause, and so
// cannot scan. Only Europe's rules let it look away.
func (p PHY) Pinned(d mesh.Chandef) bool { return p.Check(d) > 0 && p.region != unix.NL80211_DFS_ETSI }

// Widest returns the width, in MHz, of the widest channel that a 20 MHz one may be a part of.
func (p PHY) Widest(c mesh.Channel) int {
	if i := slices.IndexFunc(p.Permits, func(permit mesh.Permit) bool { return permit.Channel == c }); i >= 0 {
		return p.Permits[i].Width
	}
	return 0
}

// Forbids says why the radio may not start a mesh with a tuning, or returns "" if it may.
// It takes for granted that someone will watch for radar.
func (p PHY) Forbids(d mesh.Chandef) string {
	if reason := p.bars(d); reason != "" {
		return reason
	}
	for _, part := range parts(d) {
		switch r := p.rules[part]; {
		case r.radarSeen:
			return "radar was detected there in the last half hour"
		case r.check > 0 && p.radarWidths&(1<<kernelWidth(TuningFor(d))) == 0:
			return "it needs radar detection, which the radio's driver cannot do for a mesh of that width"
		case r.check < p.check(part):
			return "the law wants 10 minutes of listening for weather radar there, and this kernel listens for less"
		}
	}
	return ""
}

// bars is that part of [PHY.Forbids] which has nothing to do with radar.
func (p PHY) bars(d mesh.Chandef) string {
	if !d.Valid() {
		return "there is no such channel"
	}
	for i, part := range parts(d) {
		r, ok := p.rules[part]
		bonds := i%2 == 0 && r.withNext || i%2 == 1 && r.withPrevious
		// Atheros radios call all radar channels passive. A check lifts that, if the country has rules for one.
		listenOnly := r.passive && (r.check == 0 || p.region == unix.NL80211_DFS_UNSET)
		switch {
		case !ok:
			return "the radio does not have that channel"
		case r.disabled:
			return "the country's rules forbid it"
		case listenOnly:
			return "the country's rules let the radio only listen there; is the country set?"
		case d.Width >= 40 && !bonds, d.Width >= 80 && !r.in80, d.Width == 160 && !r.in160:
			return fmt.Sprintf("the radio or the country does not allow a width of %d MHz there", d.Width)
		}
	}
	return ""
}
