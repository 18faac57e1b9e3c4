package uci

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"meshtune/internal/testkit/openwrttest"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

const wireless = `
config wifi-device 'radio0'
	option phy 'phy0'
	option band '5g'
	option channel '36'
	option htmode 'HE20'
	option txpower '20'

config wifi-iface 'mesh0'
	option device 'radio0'
	option mode 'mesh'
	option mesh_id 'roofs'
	option encryption 'sae'
	option key 'top secret'

config wifi-iface 'guests'
	option device 'radio0'
	option mode 'ap'
	option ssid 'roofs'

config wifi-device 'radio1'
	option phy 'phy1'
	option band '5g'
	option channel '48'
	option htmode 'VHT80'

config wifi-iface 'mesh1'
	option device 'radio1'
	option mode 'mesh'
	option ifname 'backbone'
	option mesh_id 'roofs'
	option encryption 'none'
`

// A bench is a booted router and the owner of its interfaces.
type bench struct {
	*openwrttest.Router
	nl80211.Owner
	t *testing.T
}

// onBoth runs a test against the model of uci, and against the real one where that is installed.
// No distribution but OpenWrt packages it, so its absence is no failure.
func onBoth(t *testing.T, test func(*testing.T, bench)) {
	for _, kind := range []string{"model", "real"} {
		t.Run(kind, func(t *testing.T) {
			router := openwrttest.New(t, wireless)
			if kind == "real" {
				if _, err := exec.LookPath("uci"); err != nil {
					t.Skip("needs OpenWrt's uci on PATH")
				}
				places := []string{"-c", filepath.Dir(router.Config), "-t", t.TempDir()}
				router.UCI = func(args ...string) (string, error) {
					return run(t.Context(), "uci", slices.Concat(places, args)...)
				}
			}
			router.Boot(t)
			b := bench{router, New("roofs", System{Config: router.Config, Run: router.Run}), t}
			b.claims()
			test(t, b)
		})
	}
}

func (b bench) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b bench) claims() []nl80211.Claim {
	b.t.Helper()
	claims, err := b.Claims(b.t.Context(), nil)
	b.must(err)
	return claims
}

func (b bench) uci(args ...string) string {
	b.t.Helper()
	output, err := b.UCI(args...)
	b.must(err)
	return output
}

func (b bench) flash() os.FileInfo {
	b.t.Helper()
	info, err := os.Stat(b.Config)
	b.must(err)
	return info
}

func (b bench) wantRadio(name, want string) {
	b.t.Helper()
	o := b.Radio(name)
	if got := fmt.Sprint(o["band"], " ", o["channel"], " ", o["htmode"]); got != want {
		b.t.Errorf("%s runs with %q, want %q", name, got, want)
	}
}

func TestClaims(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		want := []nl80211.Claim{
			{Interface: "phy0-mesh0", Owner: "netifd", WholeRadio: true, Encrypted: true},
			{Interface: "backbone", Owner: "netifd", WholeRadio: true},
		}
		if diff := cmp.Diff(want, b.claims()); diff != "" {
			t.Error(diff)
		}

		// A radio that is down loses its interfaces' names.
		b.uci("set", "wireless.radio0.disabled=1")
		b.uci("set", "wireless.mesh1.mesh_id=other")
		_, err := b.Run(t.Context(), "wifi", "reconf", "radio0")
		b.must(err)
		claims := b.claims()
		if len(claims) != 2 || !strings.Contains(claims[0].Problem, "wireless.radio0.disabled") || !strings.Contains(claims[1].Problem, `"other"`) {
			t.Errorf("got %+v, want a disabled radio and a wrong mesh ID", claims)
		}
	})
}

func TestPowerCutUndoesATrial(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		b.Calls()
		b.must(b.Tune(t.Context(), "phy0-mesh0", 151))
		b.wantRadio("radio0", "5g 149 HE40")
		b.wantRadio("radio1", "5g 48 VHT80")
		if calls := b.Calls(); calls[len(calls)-1] != "wifi reconf radio0" {
			t.Errorf("ran %q, want a reconf of radio0 at the end", calls)
		}
		if text, _ := os.ReadFile(b.Config); string(text) != wireless {
			t.Errorf("a trial was written to flash:\n%s", text)
		}
		b.Boot(t)
		b.wantRadio("radio0", "5g 36 HE20")
	})
}

func TestRollbackLeavesNothingStaged(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		for _, channel := range []mesh.Channel{155, 6, 36} {
			b.must(b.Tune(t.Context(), "phy0-mesh0", channel))
		}
		b.wantRadio("radio0", "5g 36 HE20")
		if staged := b.uci("changes", "wireless"); staged != "" {
			t.Errorf("still staged:\n%s", staged)
		}
	})
}

// Frequent writes wore out routers' flash (gluon#714).
func TestCommitWritesOnlyAChange(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		commit := func(first mesh.Channel) (wrote bool) {
			before := b.flash()
			b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": first, "backbone": 48}))
			return !os.SameFile(before, b.flash())
		}
		if commit(36) {
			t.Error("wrote an unchanged config")
		}
		b.must(b.Tune(t.Context(), "phy0-mesh0", 11))
		if !commit(11) || commit(11) {
			t.Error("want one write for one change")
		}
		if staged := b.uci("changes", "wireless"); staged != "" || b.flash().Mode().Perm() != 0o600 {
			t.Errorf("the config has the mode %v, and this is still staged: %s", b.flash().Mode(), staged)
		}
		b.Boot(t)
		b.wantRadio("radio0", "2g 11 HE20")
		b.wantRadio("radio1", "5g 48 VHT80")
		if !b.claims()[0].Encrypted {
			t.Error("the encryption was lost")
		}
	})
}

// The config named one channel and the radio ran another (nycmeshfeed#22).
func TestCommitFollowsTheRadio(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		b.must(b.Commit(t.Context(), map[string]mesh.Channel{"backbone": 157}))
		b.Boot(t)
		b.wantRadio("radio1", "5g 157 VHT20")
	})
}

func TestOthersChangesStayStaged(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		b.uci("set", "wireless.radio0.txpower=1")
		for _, channel := range []mesh.Channel{40, 36, 44} {
			b.must(b.Tune(t.Context(), "phy0-mesh0", channel))
		}
		b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": 44}))
		if staged := b.uci("changes", "wireless"); staged != "wireless.radio0.txpower='1'\n" {
			t.Errorf("staged:\n%s", staged)
		}
		b.Boot(t)
		if o := b.Radio("radio0"); o["txpower"] != "20" || o["channel"] != "44" {
			t.Errorf("after a boot radio0 has %v", o)
		}
	})
}

func TestTunedTo(t *testing.T) {
	for _, c := range []struct {
		from    string
		channel mesh.Channel
		want    string
	}{
		{"HT40-", 44, "HT20"}, {"HT20", 42, "VHT80"}, {"VHT160", 46, "VHT40"}, {"VHT80", 1, "HT20"},
		{"EHT80", 6, "EHT20"}, {"NOHT", 40, "NOHT"}, {"", 40, ""}, {"", 38, "HT40"}, {"NOHT", 155, "VHT80"},
	} {
		if got := (options{"htmode": c.from}).tunedTo(c.channel)["htmode"]; got != c.want {
			t.Errorf("%q on channel %d became %q, want %q", c.from, c.channel, got, c.want)
		}
	}
}

func TestErrorsHoldNoKeys(t *testing.T) {
	broken := New("roofs", System{Run: func(context.Context, string, ...string) (string, error) {
		return `{"radio0": {"interfaces": "top secret"`, nil
	}})
	_, unreadable := broken.Claims(t.Context(), nil)
	t.Setenv("KEY", "top secret")
	_, failed := run(t.Context(), "sh", "-c", `echo "$KEY"; printf 'Not found\nmore\n' >&2; exit 4`)
	for _, err := range []error{unreadable, failed} {
		if err == nil || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), "\n") {
			t.Errorf("got the error %v", err)
		}
	}
}
