package openwrt

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"meshtune/internal/host/hardware"
	"meshtune/mesh"
	"meshtune/radio"
)

// impersonateTuner makes this program, under the name tune, set a router's radios as the agent
// does. It takes a tuning for each, and prints how long they took.
func impersonateTuner() {
	if filepath.Base(os.Args[0]) != "tune" {
		return
	}
	if err := tuneRadios(os.Args[1:]); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	os.Exit(0)
}

func tuneRadios(channels []string) error {
	ctx := context.Background()
	driver, port, err := hardware.Open(ctx, hardware.Config{
		MeshID: "valley", Radios: []hardware.Radio{{Interface: "mesh0"}, {Interface: "mesh1"}}, AllowRadar: true,
	})
	if err != nil {
		return err
	}
	radios, err := driver.Radios(ctx)
	if err != nil {
		return err
	}
	want := []radio.Setting{{ID: radios[0].ID}, {ID: radios[1].ID}}
	for i, channel := range channels {
		if err := want[i].Tuning.UnmarshalText([]byte(channel)); err != nil {
			return err
		}
		want[i].Channel = want[i].Tuning.Aligned()
	}
	began := time.Now()
	err = driver.Set(ctx, want)
	fmt.Println(time.Since(began))
	return errors.Join(err, port.Close(), driver.Close())
}

// tooEarly is what a lone router tries to log from uci-defaults.
const tooEarly = "before the log has started"

// loneRouter boots a firmware that has tower's bundle built in, and the tuner in place of an agent.
func loneRouter(tb testing.TB, system string, wpad bool, flags string) *router {
	tb.Helper()
	r := newRouter(tb, "tower", system, 0)
	if !wpad {
		flags += " --open"
		run(tb, `mkdir -p "$1/usr/sbin"; mknod "$1/usr/sbin/wpa_supplicant" c 0 0`, r.dir+"/flash") // which hides the file
	}
	planned := provision(tb, flags)
	run(tb, `cp -r bundles/routers/tower/* "$1"; mkdir -p "$1/usr/bin"; ln /bin/test "$1/usr/bin/tune"`, r.dir+"/flash")
	run(tb, `echo "logger $2" >"$1/etc/uci-defaults/10-log"`, r.dir+"/flash", tooEarly)
	r.switchOn(tb)
	tb.Cleanup(func() { r.explain(tb) })
	r.awaitBoot(tb, 0)
	r.awaitChannels(tb, planned[1])
	return r
}

func (r *router) tune(tb testing.TB, channels [2]mesh.Channel) time.Duration {
	tb.Helper()
	took, err := time.ParseDuration(r.run(tb, fmt.Sprint("tune ", channels[0], " ", channels[1])))
	check(tb, err)
	return took
}

// Each release turns some values of htmode into other widths than they name.
func TestWidths(t *testing.T) {
	for _, system := range systems(t) {
		for _, c := range []struct {
			name, channels string
			wpad           bool
		}{{"wpad", "42,155", true}, {"iw", "38,46", false}} {
			t.Run(filepath.Base(system)+"/"+c.name, func(t *testing.T) {
				r := loneRouter(t, system, c.wpad, "--channels "+c.channels)
				// The bundle's choice of a mode must not hide that of the agent.
				r.run(t, `for each in radio0:EHT radio1:VHT; do option=wireless.${each%:*}.htmode
					uci set $option=${each#*:}$(uci get $option | tr -d A-Z); done; uci commit wireless`)
				for _, channels := range [][2]mesh.Channel{{165, 44}, {46, 151}, {155, 42}, {36, 165}} {
					if r.tune(t, channels); r.channels() != channels {
						t.Errorf("the radios are on %v, want %v", r.channels(), channels)
					}
				}
				r.run(t, "tune 48/40 153/80")
				r.wantTunings(t, "48 (5240 MHz), width: 40 MHz", "153 (5765 MHz), width: 80 MHz")
				if !c.wpad {
					r.run(t, "tune 6/40-")
					r.wantTunings(t, "6 (2437 MHz), width: 40 MHz, center1: 2427")
				}
			})
		}
	}
}

func (r *router) wantTunings(tb testing.TB, tunings ...string) {
	tb.Helper()
	for i, want := range tunings {
		check(tb, hasLine(r.run(tb, fmt.Sprintf("iw dev mesh%d info", i)), "channel "+want))
	}
}

func TestRadar(t *testing.T) {
	r := loneRouter(t, systems(t)[0], true, "--channels 36,149")
	// The other tests get the same radios, and a change of country makes them forget the radar.
	defer run(t, "iw reg set 00; sleep 1; iw reg set US")
	began := time.Now()
	r.run(t, "tune 52 >/dev/null 2>&1 & sleep 20; kill -9 $!")
	r.wantTunings(t, "52 (5260 MHz)")
	r.run(t, "tune 104/160 >/dev/null 2>&1 & sleep 40; kill -9 $!")
	r.run(t, "tune 104/160")
	r.wantTunings(t, "104 (5520 MHz), width: 160 MHz")
	if took := time.Since(began); took < 80*time.Second || took > 100*time.Second {
		t.Errorf("a third of a check and a whole one, with a restart in its middle, took %v", took)
	}
	phy := r.run(t, "cat /sys/class/net/mesh0/phy80211/name")
	run(t, `echo 1 >"/sys/kernel/debug/ieee80211/$1/hwsim/dfs_simulate_radar"; sleep 2`, phy)
	t.Log("the move to the fallback took", r.run(t, "tune 44/80"))
	time.Sleep(70 * time.Second)
	r.wantTunings(t, "44 (5220 MHz), width: 80 MHz")
}

// BenchmarkRetune times the driver on an encrypted mesh, until the kernel shows the radio on its
// new channel and with its group key.
func BenchmarkRetune(b *testing.B) {
	r := loneRouter(b, systems(b)[0], true, "--channels 36,149")
	report := func(name string, steps ...[2]mesh.Channel) {
		var times []time.Duration
		for _, channels := range steps {
			time.Sleep(10 * time.Second) // the firewall's reload is not part of the next
			times = append(times, r.tune(b, channels))
		}
		b.Log(name, times)
		slices.Sort(times)
		b.ReportMetric(times[len(times)/2].Seconds(), "s-median-"+name)
		b.ReportMetric(times[len(times)-1].Seconds(), "s-worst-"+name)
	}
	for b.Loop() {
		r.tune(b, [2]mesh.Channel{36, 149})
		report("one-radio", [2]mesh.Channel{40}, [2]mesh.Channel{161}, [2]mesh.Channel{46}, [2]mesh.Channel{42}, [2]mesh.Channel{36})
		report("both", [2]mesh.Channel{44, 157}, [2]mesh.Channel{153, 48}, [2]mesh.Channel{38, 159}, [2]mesh.Channel{155, 42}, [2]mesh.Channel{36, 149})
	}
	b.ReportMetric(0, "ns/op")
}
