package uci

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"meshtune/internal/testkit/openwrttest"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

func TestRadioIsRestartedOnTheChannelThatItHas(t *testing.T) {
	for _, c := range []struct {
		name, iface string
		check       time.Duration
		setups      int32
	}{
		{"as often as asked", "backbone", time.Minute, 4},
		{"once, if it has an access point", "phy0-mesh0", 0, 2},
		{"not while that may listen for radar", "phy0-mesh0", time.Minute, 1},
	} {
		m := moveTo(c.iface, "100")
		m.Check = c.check
		onBoth(t, func(t *testing.T, b bench) {
			var setups atomic.Int32
			b.Setup = func(openwrttest.Radio) { setups.Add(1) }
			for range 4 {
				b.must(b.Owner.(nl80211.Tuner).Retune(t.Context(), m))
				b.Settle()
			}
			if setups.Load() != c.setups {
				t.Errorf("%s: it was set up %d times, want %d", c.name, setups.Load(), c.setups)
			}
		})
	}
}

func TestRadioThatWeLeftDownIsNotTakenForStopped(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		failing := true
		b.Owner = New("roofs", System{Root: b.Root, Run: func(ctx context.Context, program string, args ...string) (string, error) {
			if failing && slices.Contains(args, "up") {
				return "", errors.New("Request timed out")
			}
			return b.Run(ctx, program, args...)
		}})
		b.claims()
		b.must(b.Tune(t.Context(), "backbone", 40))
		if b.Tune(t.Context(), "backbone", 40) == nil || b.claims()[1].Problem != "" {
			t.Fatalf("want an error, and no problem that forbids another try: %+v", b.claims())
		}
		failing = false
		b.must(b.Tune(t.Context(), "backbone", 40))
		if status, _ := b.Run(t.Context(), "ubus", "call", "network.wireless", "status"); strings.Contains(status, `"up": false`) {
			t.Errorf("a radio is down: %s", status)
		}
	})
}

func TestClientOnTheRadioKeepsScanningAllChannels(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		b.uci("set", "wireless.guests.mode=sta")
		b.uci("commit", "wireless")
		b.Boot(t)
		b.must(b.Tune(t.Context(), "phy0-mesh0", 44))
		b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": 149}))
		staged := b.Radio("radio0").Options["scan_list"]
		if b.Boot(t); staged != "" || b.Radio("radio0").Options["scan_list"] != "" {
			t.Errorf("it had the scan_list %q, and boots with %v", staged, b.Radio("radio0").Options)
		}
	})
}
