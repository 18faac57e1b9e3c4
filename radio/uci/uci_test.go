package uci

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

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
				places := []string{"-c", router.Root + "/etc/config", "-t", router.Root + "/tmp/.uci"}
				router.UCI = func(args ...string) (string, error) {
					return run(t.Context(), "uci", slices.Concat(places, args)...)
				}
			}
			router.Boot(t)
			b := bench{router, New("roofs", System{Root: router.Root, Run: router.Run}), t}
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

func (b bench) ubus(args ...string) {
	b.t.Helper()
	_, err := b.Run(b.t.Context(), "ubus", append([]string{"call"}, args...)...)
	b.must(err)
}

func (b bench) flash() os.FileInfo {
	b.t.Helper()
	info, err := os.Stat(b.Root + "/etc/config/wireless")
	b.must(err)
	return info
}

func (b bench) wantRadio(name, want string) {
	b.t.Helper()
	o := b.Radio(name).Options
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
	})
}

func TestClaimsSayWhyARadioIsDown(t *testing.T) {
	for _, c := range []struct{ change, problem string }{
		{"wireless.radio0.disabled=1", "uci delete wireless.radio0.disabled"},
		{"wireless.mesh0.disabled=1", "uci delete wireless.mesh0.disabled"},
		{"wireless.mesh0.mesh_id=other", `"other"`},
		{"", "wifi up radio0"},
	} {
		for _, upgraded := range []bool{false, true} {
			onBoth(t, func(t *testing.T, b bench) {
				if upgraded {
					b.Upgrade(t)
				}
				if c.change != "" {
					b.uci("set", c.change)
					b.ubus("network", "reload")
				} else {
					b.ubus("network.wireless", "down", `{"device":"radio0"}`)
				}
				wantProblem := func(name string) {
					t.Helper()
					claims := b.claims()
					if !slices.ContainsFunc(claims, func(claim nl80211.Claim) bool {
						return claim.Interface == name && strings.Contains(claim.Problem, c.problem)
					}) {
						t.Errorf("got %+v, want a problem of %q with %q", claims, name, c.problem)
					}
				}
				wantProblem("phy0-mesh0")
				// One who has never seen the interface cannot know its name.
				if b.Owner = New("roofs", System{Root: b.Root, Run: b.Run}); !strings.Contains(c.change, "mesh_id") {
					wantProblem("")
				}
			})
		}
	}
}

func TestPowerCutUndoesATrial(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		b.must(b.Tune(t.Context(), "phy0-mesh0", 151))
		b.wantRadio("radio0", "5g 149 HE40")
		b.wantRadio("radio1", "5g 48 VHT80")
		if text, _ := os.ReadFile(b.Root + "/etc/config/wireless"); string(text) != wireless {
			t.Errorf("a trial was written to flash:\n%s", text)
		}
		b.Boot(t)
		b.wantRadio("radio0", "5g 36 HE20")
	})
}

func TestRollbackLeavesNoChannelStaged(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		for _, channel := range []mesh.Channel{155, 6, 36} {
			b.must(b.Tune(t.Context(), "phy0-mesh0", channel))
		}
		b.wantRadio("radio0", "5g 36 HE20")
		if staged := b.uci("changes", "wireless"); staged != "wireless.radio0.scan_list='5180'\n" {
			t.Errorf("still staged:\n%s", staged)
		}
	})
}

// Frequent writes wore out routers' flash (gluon#714).
func TestCommitWritesOnlyAChange(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		commit := func(first mesh.Channel) (wrote bool) {
			before := b.flash()
			b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": first}))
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

func moveTo(iface, tuning string) nl80211.Move {
	to, _ := mesh.ParseChandef(tuning)
	return nl80211.Move{Interface: iface, To: to, Standard: mesh.StandardAC}
}

func TestTuningsAreKeptWhole(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		tuner, before := b.Owner.(nl80211.Tuner), b.flash()
		b.must(tuner.Store(t.Context(), []nl80211.Move{moveTo("backbone", "48/80")}))
		if !os.SameFile(before, b.flash()) {
			t.Error("wrote a config that named the tuning already")
		}
		for _, c := range [][2]string{
			{"36/80", "5g 36 VHT80"}, {"48/40", "5g 48 VHT40"}, {"104/160", "5g 104 VHT160"}, {"11/40", "2g 11 HT40"}, {"153/40", "5g 153 VHT40"},
		} {
			b.must(tuner.Retune(t.Context(), moveTo("backbone", c[0])))
			b.wantRadio("radio1", c[1])
			b.must(tuner.Store(t.Context(), []nl80211.Move{moveTo("backbone", c[0])}))
			b.Boot(t)
			b.wantRadio("radio1", c[1])
		}
	})
}

func TestRadarTakesACountryAndWpad(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		want := func(reason string) {
			t.Helper()
			b.claims()
			m := moveTo("backbone", "100/80")
			m.Check = time.Minute
			if got := b.Owner.(nl80211.Tuner).Refuses(m); !strings.Contains(got, reason) || (got == "") != (reason == "") {
				t.Errorf("got the refusal %q, want %q", got, reason)
			}
		}
		want("a country")
		b.uci("set", "wireless.radio1.country=DE")
		want("")
		b.must(os.Remove(b.Root + openwrttest.Supplicant))
		want("wpad")
	})
}

func TestEveryWidthIsTheWantedOne(t *testing.T) {
	for _, system := range []string{"24.10", "24.10 without wpad", "25.12", "25.12 without wpad"} {
		for _, htmode := range []string{"NOHT", "HT20", "VHT80", "HE80", "EHT20", "EHT80"} {
			router := openwrttest.New(t, strings.Replace(wireless, "HE20", htmode, 1))
			b := bench{router, New("roofs", System{Root: router.Root, Run: router.Run}), t}
			if strings.HasPrefix(system, "25.12") {
				b.Upgrade(t)
			}
			if strings.HasSuffix(system, "wpad") {
				b.must(os.Remove(b.Root + openwrttest.Supplicant))
			}
			b.Boot(t)
			b.claims()
			for _, channel := range []mesh.Channel{44, 46, 155, 36} {
				b.must(b.Tune(t.Context(), "phy0-mesh0", channel))
				if r := b.Radio("radio0"); r.Width() != channel.Width() || r.Options["scan_list"] != fmt.Sprint(r.Primary().Frequency()) {
					t.Errorf("%s, from %s to channel %d: %d MHz with %v", system, htmode, channel, r.Width(), r.Options)
				}
			}
		}
	}
}

func TestTunedTo(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"HT40-", "44", "HT20"}, {"HT20", "42", "VHT80"}, {"VHT160", "46", "VHT40"}, {"VHT80", "1", "HT20"},
		{"EHT80", "6", "EHT20"}, {"NOHT", "40", "NOHT"}, {"", "40", ""}, {"", "38", "HT40"}, {"NOHT", "155", "VHT80"},
		{"HT40-", "48/40", "HT40-"}, {"HE20", "6/40+", "HE40"}, {"HE20", "6/40-", "HT40-"}, {"HT20", "7/40+", "HT40+"}, {"HE80", "36/160", "HE160"},
	} {
		m := moveTo("", c.to)
		if got := (options{"channel": "48", "htmode": c.from}).tunedTo(m.To, m.Standard, quirks{})["htmode"]; got != c.want {
			t.Errorf("%q on channel %s became %q, want %q", c.from, c.to, got, c.want)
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
