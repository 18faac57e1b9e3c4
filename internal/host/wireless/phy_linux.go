package wireless

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"meshtune/mesh"
	"meshtune/radio"
)

// A PHY is one radio.
type PHY struct {
	// Index and Name can change with each boot.
	Index int
	Name  string
	// ID outlasts a boot, and no other router's radio has it.
	ID string
	// Path says where the radio is plugged in, as in OpenWrt's wireless config. It may be empty.
	Path string
	// MAC is the address from the factory. Some boards make one up at each boot.
	MAC radio.MAC
	// Mesh says whether the radio's driver has a mesh mode.
	Mesh  bool
	rules map[mesh.Channel]rule
}

// A rule is what the hardware and the country permit on a 20 MHz channel.
type rule struct {
	disabled, listenOnly, radar, radarSeen bool
	// ht says whether 802.11n works here. The rest say whether the channel can be bonded.
	ht, withNext, withPrevious, in80 bool
}

// PHYs lists all radios. It is slow: the answer has about 10 kB for each.
func (c *Conn) PHYs(ctx context.Context) ([]PHY, error) {
	r := newRequest(unix.NL80211_CMD_GET_WIPHY, 0)
	r.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP, true)
	replies, err := c.ask(ctx, r, netlink.Dump)
	if err != nil {
		return nil, fmt.Errorf("list the radios: %w", err)
	}
	phys := parsePHYs(replies)
	identify("/sys", phys)
	slices.SortFunc(phys, func(a, b PHY) int { return cmp.Compare(a.ID, b.ID) })
	return phys, nil
}

// parsePHYs does not use mdlayher/wifi, which leaves out where channels may be bonded and where
// radar was seen.
func parsePHYs(replies []genetlink.Message) []PHY {
	var phys []PHY
	var bands map[uint16]band
	for _, reply := range replies {
		a := decode(reply.Data)
		if index := a.number(unix.NL80211_ATTR_WIPHY); len(phys) == 0 || phys[len(phys)-1].Index != index {
			phys = append(phys, PHY{Index: index, Name: a.text(unix.NL80211_ATTR_WIPHY_NAME), rules: map[mesh.Channel]rule{}})
			bands = map[uint16]band{}
		}
		p := &phys[len(phys)-1]
		if a.has(unix.NL80211_ATTR_MAC) {
			p.MAC = a.mac(unix.NL80211_ATTR_MAC)
		}
		p.Mesh = p.Mesh || a.nested(unix.NL80211_ATTR_SUPPORTED_IFTYPES).has(unix.NL80211_IFTYPE_MESH_POINT)
		for number, data := range a.nested(unix.NL80211_ATTR_WIPHY_BANDS) {
			// A band's capabilities come first, and its channels in later messages.
			part := decode(data)
			bands[number] = bands[number].with(part)
			for _, data := range part.nested(unix.NL80211_BAND_ATTR_FREQS) {
				f := decode(data)
				if channel := mesh.ChannelAt(f.number(unix.NL80211_FREQUENCY_ATTR_FREQ)); channel.Width() == 20 {
					p.rules[channel] = bands[number].rule(f)
				}
			}
		}
	}
	return phys
}

// A band is what a radio can do at 2.4 or at 5 GHz.
type band struct{ ht, ht40, vht bool }

func (b band) with(a attributes) band {
	const supports40 = 1 << 1
	return band{
		ht:   b.ht || a.has(unix.NL80211_BAND_ATTR_HT_CAPA),
		ht40: b.ht40 || a.number(unix.NL80211_BAND_ATTR_HT_CAPA)&supports40 != 0,
		vht:  b.vht || a.has(unix.NL80211_BAND_ATTR_VHT_CAPA),
	}
}

func (b band) rule(f attributes) rule {
	radar := f.has(unix.NL80211_FREQUENCY_ATTR_RADAR)
	return rule{
		disabled:     f.has(unix.NL80211_FREQUENCY_ATTR_DISABLED),
		listenOnly:   f.has(unix.NL80211_FREQUENCY_ATTR_NO_IR),
		radar:        radar,
		radarSeen:    radar && f.number(unix.NL80211_FREQUENCY_ATTR_DFS_STATE) == unix.NL80211_DFS_UNAVAILABLE,
		ht:           b.ht && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_20MHZ),
		withNext:     b.ht40 && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_HT40_PLUS),
		withPrevious: b.ht40 && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_HT40_MINUS),
		in80:         b.vht && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_80MHZ),
	}
}

// Hears reports whether the radio may listen on a 20 MHz channel.
func (p PHY) Hears(c mesh.Channel) bool {
	r, ok := p.rules[c]
	return ok && !r.disabled
}

// HT reports whether the radio can use 802.11n on a channel.
func (p PHY) HT(c mesh.Channel) bool { return p.rules[c.Primary()].ht }

// Radar reports whether the radio must watch for radar on a channel.
func (p PHY) Radar(c mesh.Channel) bool {
	return slices.ContainsFunc(c.Parts(), func(part mesh.Channel) bool { return p.rules[part].radar })
}

// Forbids says why the radio may not start a mesh on a channel, or returns "" if it may.
// It takes for granted that someone will watch for radar.
func (p PHY) Forbids(c mesh.Channel) string {
	if !c.Valid() {
		return "there is no such channel"
	}
	for i, part := range c.Parts() {
		r, ok := p.rules[part]
		bonds := i%2 == 0 && r.withNext || i%2 == 1 && r.withPrevious
		switch {
		case !ok:
			return "the radio does not have that channel"
		case r.disabled:
			return "the country's rules forbid it"
		case r.listenOnly:
			return "the country's rules let the radio only listen there; is the country set?"
		case r.radarSeen:
			return "radar was detected there in the last half hour"
		case c.Width() >= 40 && !bonds, c.Width() == 80 && !r.in80:
			return fmt.Sprintf("the radio or the country does not allow a width of %d MHz there", c.Width())
		}
	}
	return ""
}

// Channels lists the channels on which the radio may start a mesh, in ascending order.
func (p PHY) Channels(withRadar bool) []mesh.Channel {
	var channels []mesh.Channel
	for primary := range p.rules {
		for _, c := range [...]mesh.Channel{primary, primary + 2, primary + 6} {
			if c.Primary() == primary && p.Forbids(c) == "" && (withRadar || !p.Radar(c)) {
				channels = append(channels, c)
			}
		}
	}
	slices.Sort(channels)
	return channels
}
