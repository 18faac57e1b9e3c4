package wireless

import (
	"os"
	"path/filepath"
	"testing"

	"meshtune/radio"
)

// board makes a sysfs with a wired port, and one device that has two PHYs.
func board(t *testing.T, first, second string) string {
	sys := t.TempDir()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	device := filepath.Join(sys, "devices/platform/soc/wifi")
	for path, text := range map[string]string{
		filepath.Join(device, "ieee80211", first, "index"):  first[len("phy"):],
		filepath.Join(device, "ieee80211", second, "index"): second[len("phy"):],
		filepath.Join(sys, "class/net/eth0/address"):        "00:00:5e:00:53:10\n",
		filepath.Join(sys, "class/net/eth0/device"):         "",
	} {
		must(os.MkdirAll(filepath.Dir(path), 0o755))
		must(os.WriteFile(path, []byte(text), 0o644))
	}
	for _, name := range []string{first, second} {
		must(os.MkdirAll(filepath.Join(sys, "class/ieee80211", name), 0o755))
		must(os.Symlink(device, filepath.Join(sys, "class/ieee80211", name, "device")))
	}
	return sys
}

func TestIdentityOutlastsABoot(t *testing.T) {
	factory := func(n byte) radio.MAC { return radio.MAC{0, 0, 0x5e, 0, 0x53, n} }
	byPlace := [2]string{"platform/soc/wifi@00:00:5e:00:53:10", "platform/soc/wifi+1@00:00:5e:00:53:10"}
	for _, c := range []struct {
		name  string
		boots [2][2]radio.MAC
		want  [2]string
	}{
		{"factory", [2][2]radio.MAC{{factory(1), factory(2)}, {factory(1), factory(2)}}, [2]string{"00:00:5e:00:53:01", "00:00:5e:00:53:02"}},
		{"shared", [2][2]radio.MAC{{factory(1), factory(1)}, {factory(1), factory(1)}}, byPlace},
		{"made up", [2][2]radio.MAC{{{2, 1}, {2, 2}}, {{2, 3}, {2, 4}}}, byPlace},
	} {
		for boot, names := range [][2]string{{"phy0", "phy1"}, {"phy9", "phy10"}} {
			phys := []PHY{{Index: 0, Name: names[0], MAC: c.boots[boot][0]}, {Index: 1, Name: names[1], MAC: c.boots[boot][1]}}
			identify(board(t, names[0], names[1]), phys)
			if got := [2]string{phys[0].ID, phys[1].ID}; got != c.want {
				t.Errorf("%s addresses, boot %d: the IDs are %q, want %q", c.name, boot, got, c.want)
			}
			if !phys[1].Is("soc/wifi+1") || phys[0].Is("soc/wifi+1") {
				t.Errorf("OpenWrt's path does not tell %+v apart", phys)
			}
		}
	}
}
