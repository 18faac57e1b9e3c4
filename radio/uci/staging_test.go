package uci

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"testing"

	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

func (b bench) hold() string { return b.Owner.(nl80211.Holder).Hold() }

// meddle stages what an administrator might, and returns a function that checks that all of it is
// still staged and none is in effect.
func (b bench) meddle() (untouched func()) {
	changes := []string{"network.lan.ipaddr=10.0.0.1", "wireless.radio0.txpower=1", "wireless.radio1.channel=40",
		"wireless.radio0.htmode=HE80", "wireless.guests.ssid=it's"}
	for _, change := range changes {
		b.uci("set", change)
	}
	return func() {
		b.t.Helper()
		for _, change := range changes {
			if option, value, _ := strings.Cut(change, "="); b.uci("get", option) != value+"\n" {
				b.t.Errorf("%s is no longer staged", change)
			}
		}
		if b.wantRadio("radio1", "5g 48 VHT80"); b.LAN() != "192.168.1.1" || b.Radio("radio0").Options["txpower"] != "20" || b.Radio("radio0").Width() != 20 {
			b.t.Errorf("the LAN is at %s, and radio0 runs with %v", b.LAN(), b.Radio("radio0").Options)
		}
	}
}

func TestOthersChangesStayStagedAndOutOfEffect(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		untouched := b.meddle()
		for _, channel := range []mesh.Channel{40, 36, 44} {
			b.must(b.Tune(t.Context(), "phy0-mesh0", channel))
			untouched()
		}
		b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": 44}))
		untouched()
		b.Boot(t)
		b.wantRadio("radio0", "5g 44 HE20")
		if b.wantRadio("radio1", "5g 48 VHT80"); b.LAN() != "192.168.1.1" || b.Radio("radio0").Options["txpower"] != "20" {
			t.Error("their changes were committed")
		}
	})
}

func TestOnlyOthersChangesHoldPlans(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		b.must(b.Tune(t.Context(), "phy0-mesh0", 151))
		b.must(b.Tune(t.Context(), "backbone", 6))
		for _, change := range []string{"network.lan.ipaddr=10.0.0.1", "firewall.lan.input=DROP", "wireless.guests.ssid=x"} {
			if hold := b.hold(); hold != "" {
				t.Errorf("our own changes count: %s", hold)
			}
			option, _, _ := strings.Cut(change, "=")
			config, _, _ := strings.Cut(change, ".")
			if b.uci("set", change); !strings.HasSuffix(b.hold(), "changes to "+config) {
				t.Errorf("with %s staged, the hold is %q", change, b.hold())
			}
			b.uci("revert", option)
		}
	})
}

// The agent is killed at each program that it runs, before or after that has done its work.
func TestAgentKilledInARetuneLeavesNothingBehind(t *testing.T) {
	for _, channel := range []mesh.Channel{36, 44} { // one restarts the radio, and one reloads
		for left, killed := 0, true; killed; left++ {
			onBoth(t, func(t *testing.T, b bench) {
				b.must(b.Tune(t.Context(), "phy0-mesh0", 36))
				untouched := b.meddle()
				steps := 0
				step := func() {
					if steps++; steps > left {
						runtime.Goexit()
					}
				}
				doomed := New("roofs", System{Root: b.Root, Run: func(ctx context.Context, program string, args ...string) (string, error) {
					step()
					defer step()
					return b.Run(ctx, program, args...)
				}})
				ended := make(chan struct{})
				go func() {
					defer close(ended)
					_, _ = doomed.Claims(t.Context(), nil)
					_ = doomed.Tune(t.Context(), "phy0-mesh0", channel)
				}()
				<-ended
				killed = steps > left

				b.Owner = New("roofs", System{Root: b.Root, Run: b.Run})
				b.must(b.Owner.(nl80211.Resumer).Resume(t.Context()))
				untouched()
				if claims := b.claims(); slices.ContainsFunc(claims, func(c nl80211.Claim) bool { return c.Problem != "" }) {
					t.Errorf("killed at step %d: %+v", left, claims)
				}
				if staged, running := b.uci("get", "wireless.radio0.channel"), b.Radio("radio0").Options["channel"]; staged != running+"\n" {
					t.Errorf("killed at step %d: channel %s is staged, and netifd has %s", left, staged, running)
				}
			})
		}
	}
}
