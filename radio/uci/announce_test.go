package uci

import (
	"strings"
	"sync/atomic"
	"testing"

	"meshtune/internal/testkit/openwrttest"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

// The radio has switched from 48/80 to 149/80, of which netifd knows nothing.
func TestSwitchedRadioIsStoredAndNeverRestarted(t *testing.T) {
	onBoth(t, func(t *testing.T, b bench) {
		var restarts atomic.Int32
		b.Setup = func(r openwrttest.Radio) {
			if r.Options["phy"] == "phy1" {
				restarts.Add(1)
			}
		}
		b.must(b.Tune(t.Context(), "phy0-mesh0", 40))
		b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": 40, "backbone": 155}))
		b.must(b.Tune(t.Context(), "phy0-mesh0", 44))
		b.Settle()
		b.wantRadio("radio0", "5g 44 HE20")
		if shown, staged := b.uci("get", "wireless.radio1.channel"), b.uci("changes", "wireless"); shown != "149\n" || strings.Contains(staged, "radio1") || restarts.Load() != 0 {
			t.Errorf("uci shows channel %q and the changes %q, after %d restarts", shown, staged, restarts.Load())
		}
		// netifd still has this one, and must start the radio on it all the same.
		b.must(b.Owner.(nl80211.Tuner).Retune(t.Context(), moveTo("backbone", "48/80")))
		if b.Settle(); restarts.Load() != 1 {
			t.Errorf("the radio was restarted %d times", restarts.Load())
		}
		b.wantRadio("radio1", "5g 48 VHT80")
		// A switch takes it back to what is in flash.
		b.must(b.Commit(t.Context(), map[string]mesh.Channel{"phy0-mesh0": 44, "backbone": 155}))
		if staged := b.uci("changes", "wireless"); staged != "" {
			t.Errorf("%s is staged", staged)
		}
		b.Boot(t)
		b.wantRadio("radio1", "5g 149 VHT80")
	})
}
