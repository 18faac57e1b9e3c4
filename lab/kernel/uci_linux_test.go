package kernel

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"meshtune/internal/testkit/openwrttest"
	"meshtune/internal/testkit/radiotest"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
	"meshtune/radio/uci"
)

// newOpenWrt returns a router whose config has a mesh interface for each of the given channels.
// Its netifd does with iw what OpenWrt's scripts do: it deletes a radio's interfaces, and a while
// later makes them anew.
func (b box) newOpenWrt(t testing.TB, at place, more string, channels ...mesh.Channel) (*openwrttest.Router, []phy) {
	t.Helper()
	var phys []phy
	config, byName := "", map[string]phy{}
	for i, channel := range channels {
		p := b.newPHY(t, at)
		phys, byName[p.name] = append(phys, p), p
		config += fmt.Sprintf("config wifi-device 'radio%d'\noption phy '%s'\noption band '5g'\noption channel '%d'\noption htmode 'VHT20'\n", i, p, channel)
		config += fmt.Sprintf("config wifi-iface 'mesh%d'\noption device 'radio%[1]d'\noption mode 'mesh'\noption mesh_id 'lab'\n", i)
	}
	router := openwrttest.New(t, config+more)
	router.Teardown = func(radio openwrttest.Radio) {
		for _, s := range radio.Interfaces {
			_, _ = b.try("iw dev %s del", radio.InterfaceName(s))
		}
	}
	router.Setup = func(radio openwrttest.Radio) {
		p := byName[radio.Options["phy"]]
		time.Sleep(300 * time.Millisecond)
		for _, s := range radio.Interfaces {
			name := radio.InterfaceName(s)
			if s.Options["mode"] == "ap" {
				p.serve(t, name, radio.Primary())
				continue
			}
			for _, step := range []string{
				fmt.Sprintf("iw phy#%d interface add %s type mp", p.index, name),
				fmt.Sprintf("ip link set %s up", name),
				fmt.Sprintf("iw dev %s mesh join lab freq %d %s beacon-interval 100 mesh_fwding=0", name, radio.Primary().Frequency(), radio.IWWidth()),
			} {
				if _, err := p.try("%s", step); err != nil {
					t.Logf("netifd: %v", err)
				}
			}
		}
	}
	router.Boot(t)
	return router, phys
}

func (b box) openUCI(t testing.TB, router *openwrttest.Router, config nl80211.Config) radiotest.Router {
	t.Helper()
	return b.openOwned(t, uci.New("lab", uci.System{Root: router.Root, Run: router.Run}), config)
}

// Here `wifi` returns before the radio has changed (openwrt#9370), and each change brings a new
// interface.
func TestUCIConforms(t *testing.T) {
	guest(t)
	t.Parallel()
	here, a, b := newPlace(t), newBox(t), newBox(t)
	wrtA, phys := a.newOpenWrt(t, here, "", radiotest.Home()...)
	wrtB, _ := b.newOpenWrt(t, here, "", radiotest.Home()...)
	radiotest.Run(t, radiotest.Bench{
		A: a.openUCI(t, wrtA, nl80211.Config{}),
		B: b.openUCI(t, wrtB, nl80211.Config{}),
		Unplug: func() func() {
			// Were only the interface gone, netifd could be asked to bring it back.
			run(t, "ip netns exec %s iw phy %s set netns 1", a, phys[1])
			return func() { run(t, "iw phy %s set netns name %s", phys[1], a) }
		},
	})
}

func TestUCIBringsBackALostInterface(t *testing.T) {
	guest(t)
	t.Parallel()
	b := newBox(t)
	wrt, _ := b.newOpenWrt(t, newPlace(t), "", 36)
	r := b.openUCI(t, wrt, nl80211.Config{})
	b.run(t, "iw dev %s del", first(t, r).Interface)
	check(t, tune(t, r, 36))
	if s := first(t, r); s.Channel != 36 || s.Problem != "" {
		t.Errorf("the radio is %+v", s)
	}
}

// An access point shared the mesh's radio (gluon#386).
func TestAccessPointMovesOnlyWhenAllowed(t *testing.T) {
	guest(t)
	t.Parallel()
	b := newBox(t)
	wrt, _ := b.newOpenWrt(t, newPlace(t), "config wifi-iface 'guests'\noption device 'radio0'\noption mode 'ap'\n", 36)
	wantBoth := func(want string) {
		t.Helper()
		wrt.Settle()
		if got := fmt.Sprint(channelsIn(b.run(t, "iw dev"))); got != want {
			t.Errorf("the interfaces are on %s, want %s", got, want)
		}
	}
	r := b.openUCI(t, wrt, nl80211.Config{})
	wantContains(t, first(t, r).Fixed, "access point", "-ap0")
	wantContains(t, tune(t, r, 44), "access point")
	wantBoth("[36 36]")

	r = b.openUCI(t, wrt, nl80211.Config{MoveAccessPoints: true})
	check(t, tune(t, r, 44))
	wantBoth("[44 44]")
}

// serve adds an access point to a radio. Its beacon has the least that the kernel accepts.
func (p phy) serve(t testing.TB, name string, channel mesh.Channel) {
	address := fmt.Sprintf("06:00:00:00:%02x:00", p.index%256)
	bssid := strings.ReplaceAll(address, ":", "")
	head := "80000000ffffffffffff" + bssid + bssid + "0000" + "0000000000000000" + "6400" + "0100" + "00026170" + "01018c"
	for _, step := range []string{
		fmt.Sprintf("iw phy#%d interface add %s type __ap addr %s", p.index, name, address),
		fmt.Sprintf("ip link set %s up", name),
		fmt.Sprintf("iw dev %s ap start ap %d HT20 100 2 head %s", name, channel.Frequency(), head),
	} {
		if _, err := p.try("%s", step); err != nil {
			t.Error(err)
		}
	}
}
