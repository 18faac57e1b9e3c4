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
// does. It takes a channel for each, and prints how long they took.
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
	driver, port, err := hardware.Open(ctx, hardware.Config{MeshID: "valley", Radios: []hardware.Radio{{Interface: "mesh0"}, {Interface: "mesh1"}}})
	if err != nil {
		return err
	}
	radios, err := driver.Radios(ctx)
	if err != nil {
		return err
	}
	want := []radio.Setting{{ID: radios[0].ID}, {ID: radios[1].ID}}
	for i, channel := range channels {
		if _, err := fmt.Sscan(channel, &want[i].Channel); err != nil {
			return err
		}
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
			})
		}
	}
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
