package wireless

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"meshtune/internal/order"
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
	// Mesh says whether the radio's driver has a mesh mode, and Switches whether it can do [Conn.Switch].
	Mesh, Switches bool
	// Standard and Streams are the best that the radio has for a mesh, in either band.
	Standard mesh.Standard
	Streams  int
	Law

	rules map[mesh.Channel]rule
	// region is the kernel's name for the radar rules, and ownLaw says that the radio's firmware
	// chooses the country.
	region int
	ownLaw bool
	// radarWidths has a bit for each of the kernel's widths at which a mesh can watch for radar.
	radarWidths int
	// dwells says that a scan may choose its time on a channel.
	dwells bool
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
	for i := range phys {
		if err := c.readLaw(ctx, &phys[i]); err != nil {
			return nil, err
		}
	}
	identify("/sys", phys)
	order.Sort(phys, func(a, b PHY) int { return cmp.Compare(a.ID, b.ID) })
	return phys, nil
}

// readLaw finds the country and the radar rules that the kernel applies to a radio.
func (c *Conn) readLaw(ctx context.Context, p *PHY) error {
	country, err := c.Country(ctx)
	if err != nil {
		return err
	}
	r := newRequest(unix.NL80211_CMD_GET_REG, 0)
	r.Uint32(unix.NL80211_ATTR_WIPHY, uint32(p.Index))
	// If this fails the radio has just gone, and an event will say so.
	replies, _ := c.ask(ctx, r, 0)
	var domain attributes
	for _, reply := range replies {
		domain = decode(reply.Data)
	}
	// Drivers give the rules that they bring along names such as 99.
	if own := domain.text(unix.NL80211_ATTR_REG_ALPHA2); own >= "AA" && (p.ownLaw || country == "00") {
		country = own
	}
	p.settle(country, domain.number(unix.NL80211_ATTR_DFS_REGION))
	return ctx.Err()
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
		commands := a.nested(unix.NL80211_ATTR_SUPPORTED_COMMANDS)
		for place := range commands {
			p.Switches = p.Switches || commands.number(place) == unix.NL80211_CMD_CHANNEL_SWITCH
		}
		p.ownLaw = p.ownLaw || a.has(unix.NL80211_ATTR_WIPHY_SELF_MANAGED_REG)
		p.radarWidths |= radarWidths(a.nested(unix.NL80211_ATTR_INTERFACE_COMBINATIONS))
		const dwell = unix.NL80211_EXT_FEATURE_SET_SCAN_DWELL
		if features := a[unix.NL80211_ATTR_EXT_FEATURES]; len(features) > dwell/8 {
			p.dwells = features[dwell/8]&(1<<(dwell%8)) != 0
		}
		for number, data := range a.nested(unix.NL80211_ATTR_WIPHY_BANDS) {
			if number > unix.NL80211_BAND_5GHZ {
				continue
			}
			// A band's capabilities come first, and its channels in later messages.
			part := decode(data)
			bands[number] = bands[number].with(part)
			p.Standard, p.Streams = best(bands)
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

// radarWidths reads [PHY.radarWidths] from the ways in which a radio can combine interfaces.
func radarWidths(combinations attributes) (widths int) {
	for _, data := range combinations {
		combination := decode(data)
		for _, limit := range combination.nested(unix.NL80211_IFACE_COMB_LIMITS) {
			if decode(limit).nested(unix.NL80211_IFACE_LIMIT_TYPES).has(unix.NL80211_IFTYPE_MESH_POINT) {
				widths |= combination.number(unix.NL80211_IFACE_COMB_RADAR_DETECT_WIDTHS)
			}
		}
	}
	return widths
}

// A band is what a radio can do at 2.4 or at 5 GHz.
type band struct {
	ht, ht40, vht, vht160, he bool
	streams                   int
}

func (b band) with(a attributes) band {
	// These are the bits of IEEE 802.11. Some radios have 160 MHz only with fewer streams.
	const supports40, supports160 = 1 << 1, 3<<2 | 3<<30
	b.ht = b.ht || a.has(unix.NL80211_BAND_ATTR_HT_CAPA)
	b.ht40 = b.ht40 || a.number(unix.NL80211_BAND_ATTR_HT_CAPA)&supports40 != 0
	b.vht = b.vht || a.has(unix.NL80211_BAND_ATTR_VHT_CAPA)
	b.vht160 = b.vht160 || a.unsigned(unix.NL80211_BAND_ATTR_VHT_CAPA)&supports160 != 0
	for _, data := range a.nested(unix.NL80211_BAND_ATTR_IFTYPE_DATA) {
		mode := decode(data)
		b.he = b.he || mode.has(unix.NL80211_BAND_IFTYPE_ATTR_HE_CAP_PHY) &&
			mode.nested(unix.NL80211_BAND_IFTYPE_ATTR_IFTYPES).has(unix.NL80211_IFTYPE_MESH_POINT)
	}
	// 802.11n has a byte of rates for each stream, and 802.11ac two bits, both set if it lacks the stream.
	if rates := a[unix.NL80211_BAND_ATTR_HT_MCS_SET]; len(rates) >= 4 {
		b.streams = max(b.streams, (bits.Len32(binary.LittleEndian.Uint32(rates))+7)/8)
	}
	if rates := a[unix.NL80211_BAND_ATTR_VHT_MCS_SET]; len(rates) >= 2 {
		b.streams = max(b.streams, (bits.Len16(^binary.LittleEndian.Uint16(rates))+1)/2)
	}
	return b
}

func best(bands map[uint16]band) (standard mesh.Standard, streams int) {
	low, high := bands[unix.NL80211_BAND_2GHZ], bands[unix.NL80211_BAND_5GHZ]
	switch streams = max(low.streams, high.streams, 1); {
	case low.he || high.he:
		return mesh.StandardAX, streams
	case high.vht:
		return mesh.StandardAC, streams
	case low.ht || high.ht:
		return mesh.StandardN, streams
	}
	return mesh.StandardA, streams
}

func (b band) rule(f attributes) rule {
	r := rule{
		disabled:     f.has(unix.NL80211_FREQUENCY_ATTR_DISABLED),
		passive:      f.has(unix.NL80211_FREQUENCY_ATTR_NO_IR),
		indoor:       f.has(unix.NL80211_FREQUENCY_ATTR_INDOOR_ONLY),
		power:        float64(f.number(unix.NL80211_FREQUENCY_ATTR_MAX_TX_POWER)) / 100,
		ht:           b.ht && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_20MHZ),
		withNext:     b.ht40 && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_HT40_PLUS),
		withPrevious: b.ht40 && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_HT40_MINUS),
		in80:         b.vht && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_80MHZ),
		in160:        b.vht160 && !f.has(unix.NL80211_FREQUENCY_ATTR_NO_160MHZ),
	}
	if f.has(unix.NL80211_FREQUENCY_ATTR_RADAR) {
		state := f.number(unix.NL80211_FREQUENCY_ATTR_DFS_STATE)
		r.checked, r.radarSeen = state == unix.NL80211_DFS_AVAILABLE, state == unix.NL80211_DFS_UNAVAILABLE
		r.check = cmp.Or(time.Duration(f.number(unix.NL80211_FREQUENCY_ATTR_DFS_CAC_TIME))*time.Millisecond, time.Minute)
	}
	return r
}
