package kernel

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/hardware"
	"meshtune/internal/testkit/radiotest"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/nl80211"
	"meshtune/radio/supplicant"
)

// All radios of one kernel share what they know of radar, so these tests run alone.

func (p phy) seeRadar(t testing.TB) {
	t.Helper()
	check(t, os.WriteFile("/sys/kernel/debug/ieee80211/"+p.name+"/hwsim/dfs_simulate_radar", []byte("1"), 0))
}

// Meshes failed on radar channels (openwrt#10098, openwrt#14253).
func TestRadarNeedsAWatcher(t *testing.T) {
	guest(t)
	p := box("").newMeshPHYs(t, newPlace(t), 1)[0]
	wantContains(t, tune(t, p.open(t, hardware.Config{}, p), 100), "radar", "config does not allow")
	wantContains(t, tune(t, p.open(t, hardware.Config{AllowRadar: true}, p), 100), "radar", "wpa_supplicant")
	p.startSupplicant(t, controlSocket, 36)
	wantContains(t, tune(t, p.open(t, hardware.Config{AllowRadar: true}, p), 100), "radar", "country=")
	p.wantChannel(t, 36)
}

// A watcher is a router whose two radios wpa_supplicant runs.
type watcher struct {
	radiotest.Router
	t    *testing.T
	phys []phy
}

func newWatcher(t *testing.T, country string, at place) *watcher {
	w := &watcher{t: t, phys: newBox(t).newMeshPHYs(t, at, 2)}
	for i, p := range w.phys {
		p.supplicate(t, strings.Replace(supplicantConfig(controlSocket+"\ncountry="+country, radiotest.Home()[i]), "disable_vht=1", "max_oper_chwidth=0", 1))
	}
	w.restart()
	return w
}

func (w *watcher) restart() {
	if w.Driver != nil {
		check(w.t, w.Driver.Close())
	}
	w.Router = w.phys[0].openOwned(w.t, supplicant.New("lab"), nl80211.Config{AllowRadar: true, RuntimeDir: "/run/meshtune"})
}

// send starts a move of the first radio, and returns once that listens for radar.
func (w *watcher) send(tuning string) <-chan error {
	w.t.Helper()
	result, r := make(chan error, 1), w.Router
	go func() { result <- retune(w.t, r, tuning) }()
	eventually(w.t, func() error {
		select {
		case err := <-result:
			w.t.Fatalf("the move to %s ended without a check: %v", tuning, err)
		default:
		}
		if s := first(w.t, r); s.Listening.String() != tuning || s.Channel != 0 || s.Problem != "" {
			return fmt.Errorf("the radio is %+v", s)
		}
		return nil
	})
	return result
}

// promptly holds a step to a few seconds.
func promptly(t testing.TB, what string, step func() error) {
	t.Helper()
	began := time.Now()
	check(t, step())
	within(t, 3*time.Second, what, time.Since(began))
}

func TestRadarCheck(t *testing.T) {
	guest(t)
	w := newWatcher(t, "US", newPlace(t))
	p := w.phys[0]
	p.run(t, "ip address add fd00::5/64 dev %s nodad", p)
	p.run(t, "iw dev %s set mesh_param mesh_ttl=5", p)

	abandoned := w.send("52")
	_, err := w.Driver.Scan(t.Context(), first(t, w.Router).ID, []mesh.Channel{36})
	wantContains(t, err, "listening for radar")
	promptly(t, "the other radio moved", func() error {
		radios, _ := w.Driver.Radios(t.Context())
		return w.Driver.Set(t.Context(), []radio.Setting{{ID: radios[0].ID}, {ID: radios[1].ID, Channel: 153}})
	})
	time.Sleep(20 * time.Second)

	// The first check would end in the middle of the second, and pass it.
	began := time.Now()
	interrupted := w.send("104/160")
	within(t, 3*time.Second, "the radio listened elsewhere", time.Since(began))
	wantContains(t, <-abandoned, "sent elsewhere")
	time.Sleep(30 * time.Second)
	w.restart()
	wantContains(t, <-interrupted, "cannot move to channel 104/160")
	check(t, <-w.send("104/160"))
	if took := time.Since(began); took < time.Minute {
		t.Errorf("the check took %v", took)
	}
	within(t, 65*time.Second, "the radio was in the mesh, in spite of a restart,", time.Since(began))
	wantContains(t, p.tuning(t), "104 (5520 MHz), width: 160 MHz")
	wantContains(t, p.run(t, "ip address show %s", p), "fd00::5/64", "fe80::")
	wantContains(t, p.run(t, "iw dev %s mesh_param dump", p), "mesh_ttl = 5")
	if s := first(t, w.Router); len(s.Checked) > 0 || s.Fixed != "" {
		t.Errorf("after the check the radio is %+v", s)
	}

	w.restart()
	promptly(t, "a restart kept the channel", func() error { return retune(t, w.Router, "104/160") })
	_, err = w.Driver.Scan(t.Context(), first(t, w.Router).ID, []mesh.Channel{36})
	wantContains(t, err, "do not let it look away")

	// Radar in the middle of a check sends the radio back.
	check(t, retune(t, w.Router, "48/40"))
	spoilt := w.send("60/80")
	p.seeRadar(t)
	promptly(t, "the radio was back", func() error {
		wantContains(t, <-spoilt, "radar was detected", "back on 48/40")
		return nil
	})
	time.Sleep(65 * time.Second) // wpa_supplicant's own choice of a channel must not come true
	wantContains(t, p.tuning(t), "48 (5240 MHz), width: 40 MHz")
}

// Peers go on sending beacons while a radio leaves. Here they send so many that one always comes at the worst moment.
func TestRadarCheckBeginsAmongPeers(t *testing.T) {
	guest(t)
	here := newPlace(t)
	for range 3 {
		newBox(t).newMeshPHYs(t, here, 1)[0].supplicate(t, strings.Replace(supplicantConfig(controlSocket, 36), "mode=5", "mode=5\nbeacon_int=15", 1))
	}
	w := newWatcher(t, "US", here)
	for range 8 {
		time.Sleep(2 * time.Second) // for the peerings
		abandoned := w.send("100")
		check(t, retune(t, w.Router, "36"))
		wantContains(t, <-abandoned, "sent elsewhere")
	}
}

func TestRadarIsFled(t *testing.T) {
	guest(t)
	for _, country := range []string{"DE", "US"} {
		t.Run(country, func(t *testing.T) {
			run(t, "iw reg set %s", country)
			here := newPlace(t)
			a, b := newWatcher(t, country, here), newWatcher(t, country, here)
			results := []<-chan error{a.send("100/80"), b.send("100/40")}
			check(t, <-results[0])
			check(t, <-results[1])
			a.phys[0].awaitPeering(t, "ESTAB")
			if checked := first(t, a.Router).Checked; (len(checked) > 0) != (country == "DE") {
				t.Errorf("the radio may start on %v without a check", checked)
			}
			if _, err := a.Driver.Scan(t.Context(), first(t, a.Router).ID, []mesh.Channel{36}); (err == nil) != (country == "DE") {
				t.Errorf("a scan ended with %v", err)
			}

			select {
			case <-a.Driver.Changes():
			default:
			}
			began := time.Now()
			a.phys[0].seeRadar(t)
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			for s := (radio.Status{}); len(s.RadarSeen) == 0 || s.Tuned().Channel().Overlaps(106); s = first(t, a.Router) {
				select {
				case <-a.Driver.Changes():
				case <-ctx.Done():
					t.Fatalf("a second after radar, the last signal was for %+v", s)
				}
			}
			t.Logf("the radio had left after %v", time.Since(began))
			if s := first(t, a.Router); !slices.Equal(s.RadarSeen, mesh.Channel(106).Parts()) || slices.ContainsFunc(s.Allowed, mesh.Channel(106).Overlaps) {
				t.Errorf("after radar the radio is %+v", s)
			}
			wantContains(t, tune(t, a.Router, 104), "radar was detected")

			// One agent is quick. The other's wpa_supplicant has the time to go its own way.
			promptly(t, "the first was on the fallback", func() error { return retune(t, a.Router, "44/80") })
			time.Sleep(10 * time.Second)
			promptly(t, "the second was on the fallback", func() error { return retune(t, b.Router, "44/80") })
			time.Sleep(time.Minute) // nothing that wpa_supplicant began may still come true
			wantContains(t, a.phys[0].tuning(t), "44 (5220 MHz), width: 80 MHz")
			wantContains(t, b.phys[0].tuning(t), "44 (5220 MHz), width: 80 MHz")
			began = time.Now()
			wantFrames(t, a.Router, b.Router)
			wantFrames(t, b.Router, a.Router)
			within(t, 3*time.Second, "frames crossed", time.Since(began))
		})
	}
}

// wantFrames waits for a frame to cross between the first radios of two routers.
func wantFrames(t testing.TB, from, to radiotest.Router) {
	t.Helper()
	arrived := make(chan struct{})
	go func() {
		_, _ = to.Port.Receive()
		close(arrived)
	}()
	eventually(t, func() error {
		select {
		case <-arrived:
			return nil
		default:
			err := from.Port.Send(radio.Frame{Index: first(t, from).Index, Peer: first(t, to).MAC, Payload: []byte("hello")})
			return fmt.Errorf("no frame crosses from %+v: %w", first(t, from), err)
		}
	})
}
