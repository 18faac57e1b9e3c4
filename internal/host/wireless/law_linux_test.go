package wireless

import (
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"meshtune/mesh"
)

// radarRadio has the channels 100 to 128, each changed by adjust.
func radarRadio(region int, adjust func(*PHY, mesh.Channel, *rule)) PHY {
	p := PHY{rules: map[mesh.Channel]rule{}, radarWidths: -1}
	for c := mesh.Channel(100); c <= 128; c += 4 {
		r := rule{check: time.Minute, ht: true, withNext: true, withPrevious: true, in80: true, in160: true}
		adjust(&p, c, &r)
		p.rules[c] = r
	}
	p.settle("XX", region)
	return p
}

func TestJapansIndoorRuleHoldsThoughTheKernelLacksIt(t *testing.T) {
	for country, want := range map[string][]bool{"JP": {true, true, false}, "US": {false, false, false}} {
		p := PHY{rules: map[mesh.Channel]rule{36: {}, 64: {}, 100: {}}}
		p.settle(country, unix.NL80211_DFS_UNSET)
		if !slices.EqualFunc(p.Permits, want, func(permit mesh.Permit, indoor bool) bool { return permit.Indoor == indoor }) {
			t.Errorf("%s: got %+v", country, p.Permits)
		}
	}
}

func TestRadarChannels(t *testing.T) {
	const all = "100 102 104 106 108 110 112 114 116 118 120 122 124 126 128"
	same := func(*PHY, mesh.Channel, *rule) {}
	passive := func(_ *PHY, _ mesh.Channel, r *rule) { r.passive = true }
	for name, c := range map[string]struct {
		phy          PHY
		want, reason string
	}{
		"America":               {radarRadio(unix.NL80211_DFS_FCC, same), all, ""},
		"Atheros":               {radarRadio(unix.NL80211_DFS_FCC, passive), all, ""},
		"no country":            {radarRadio(unix.NL80211_DFS_UNSET, passive), "", "only listen"},
		"Europe, checked short": {radarRadio(unix.NL80211_DFS_ETSI, same), "100 102 104 106 108 110 112 116", "weather radar"},
		"Europe, checked long":  {radarRadio(unix.NL80211_DFS_ETSI, func(_ *PHY, _ mesh.Channel, r *rule) { r.check = 10 * time.Minute }), all, ""},
		"radar on 108": {
			radarRadio(unix.NL80211_DFS_FCC, func(_ *PHY, c mesh.Channel, r *rule) { r.radarSeen = c == 108 }),
			"100 102 104 112 116 118 120 122 124 126 128", "radar was detected",
		},
		"a detector for 20 MHz": {
			radarRadio(unix.NL80211_DFS_FCC, func(p *PHY, _ mesh.Channel, _ *rule) { p.radarWidths = 1 << unix.NL80211_CHAN_WIDTH_20 }),
			"100 104 108 112 116 120 124 128", "driver cannot",
		},
	} {
		want, _ := mesh.ParseChannels(strings.ReplaceAll(c.want, " ", ","))
		if !slices.Equal(c.phy.Channels, want) {
			t.Errorf("%s: got %v, want %v", name, c.phy.Channels, want)
		}
		if got := c.phy.Forbids(mesh.Channel(104).Widen(160)); !strings.Contains(got, c.reason) || (got == "") != (c.reason == "") {
			t.Errorf("%s: against 104/160 stands %q, want %q", name, got, c.reason)
		}
	}
}
