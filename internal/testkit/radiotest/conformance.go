// Package radiotest holds the one test suite that every [radio.Driver] and its [radio.Port] must
// pass, simulated or real.
package radiotest

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"

	"meshtune/mesh"
	"meshtune/radio"
)

// Home returns the channels on which a bench's radios start.
func Home() []mesh.Channel { return []mesh.Channel{36, 149} }

// A Router is a driver and a port under test.
type Router struct {
	Driver radio.Driver
	Port   radio.Port
}

// A Bench is two routers in range of each other. Each has two radios, on the [Home] channels,
// which may use 36-48 and 149-165 and may not use 52.
type Bench struct {
	A, B Router
	// Unplug takes the interface of A's second radio away, and returns a function that brings
	// it back, in the mesh or not. If it is nil, that is not tested.
	Unplug func() (replug func())
}

// Run tests the drivers on a bench, and closes them and their ports. It takes no time but what
// the drivers take, on the real clock.
func Run(t *testing.T, bench Bench) {
	s := &suite{Bench: bench, a: newRouter(t, bench.A), b: newRouter(t, bench.B)}
	defer s.close(t)
	for _, step := range []struct {
		name string
		run  func(*testing.T)
	}{
		{"Status", s.status},
		{"Frames", s.frames},
		{"Repeat", s.repeat},
		{"Scan", s.scan},
		{"Block", s.block},
		{"Refusal", s.refusal},
		{"Cancel", s.cancel},
		{"Retune", s.retune},
		{"Wide", s.wide},
		{"Tunings", s.tunings},
		{"Announce", s.announce},
		{"Vanish", s.vanish},
	} {
		passed := t.Run(step.name, func(t *testing.T) {
			s.tune(t, Home()...)
			step.run(t)
		})
		if !passed {
			return
		}
	}
}

type suite struct {
	Bench
	a, b *router
}

// tune moves both routers, lifts all blocks, and waits until frames cross.
func (s *suite) tune(t *testing.T, channels ...mesh.Channel) {
	t.Helper()
	var moves sync.WaitGroup
	for _, r := range []*router{s.a, s.b} {
		moves.Go(func() {
			if err := r.Driver.Set(t.Context(), r.settings(channels...)); err != nil {
				t.Errorf("Set to %v: %v", channels, err)
			}
		})
	}
	if moves.Wait(); t.Failed() {
		t.FailNow()
	}
	s.a.wantChannels(t, channels...)
	s.b.wantChannels(t, channels...)
	for i := range channels {
		wantLink(t, s.a, s.b, i)
	}
}

func (s *suite) status(t *testing.T) {
	radios := s.a.radios(t)
	if radios[0].ID == radios[1].ID || radios[0].MAC == radios[1].MAC || radios[0].Index == radios[1].Index {
		t.Errorf("the radios cannot be told apart: %+v", radios)
	}
	for i, r := range radios {
		if r.ID == "" || r.Interface == "" || r.Index == 0 || r.Problem != "" || r.Fixed != "" {
			t.Errorf("radio %d is not ready: %+v", i, r)
		}
		for _, c := range mesh.DefaultChannels() {
			if !slices.Contains(r.Allowed, c) {
				t.Errorf("radio %d lacks channel %d in %v", i, c, r.Allowed)
			}
		}
		if slices.Contains(r.Allowed, 52) {
			t.Errorf("radio %d offers a radar channel", i)
		}
		peer := s.b.radios(t)[i].MAC
		if len(r.Stations) != 1 || r.Stations[0].MAC != peer || r.Stations[0].Signal > 0 || !r.Stations[0].Peered {
			t.Errorf("radio %d has the stations %+v, want only %s", i, r.Stations, peer)
		}
	}
}

func (s *suite) frames(t *testing.T) {
	a, b := s.a.radios(t), s.b.radios(t)
	for _, to := range []radio.MAC{b[0].MAC, radio.Broadcast} {
		payload := token() + strings.Repeat("\x00\xff", 600)
		eventually(t, "a long frame to "+to.String(), func() bool {
			s.a.send(t, a[0].Index, to, payload)
			return s.b.heard(b[0].Index, a[0].MAC, payload)
		})
		if s.b.heard(b[1].Index, a[0].MAC, payload) {
			t.Error("a frame arrived on another channel")
		}
		if s.a.heard(a[0].Index, a[0].MAC, payload) || s.a.heard(a[0].Index, to, payload) {
			t.Error("the port returned its own frame")
		}
	}
}

// repeat checks that a radio stays in the mesh. A rejoin would start its counters afresh.
func (s *suite) repeat(t *testing.T) {
	a, b := s.a.radios(t), s.b.radios(t)
	for range 30 {
		s.a.send(t, a[0].Index, b[0].MAC, strings.Repeat("x", 1000))
	}
	wantLink(t, s.a, s.b, 0)
	before := s.a.radios(t)[0].Stations[0]
	stranger := radio.MAC{2, 1, 2, 3, 4, 5}
	for _, want := range [][]radio.Setting{
		s.a.settings(Home()...), s.a.settings(0, 0), nil, {{ID: a[0].ID, Blocked: []radio.MAC{stranger}}},
	} {
		s.a.set(t, want...)
		if err := s.a.Driver.Commit(t.Context()); err != nil {
			t.Errorf("Commit: %v", err)
		}
		s.a.wantChannels(t, Home()...)
		if now := s.a.radios(t)[0].Stations; len(now) != 1 || now[0].Bytes < before.Bytes {
			t.Fatalf("Set(%v) disturbed the peering: it was %+v and is %+v", want, before, now)
		}
	}
}

func (s *suite) scan(t *testing.T) {
	a, b := s.a.radios(t), s.b.radios(t)
	scan := func(channels ...mesh.Channel) []radio.Beacon {
		beacons, err := s.a.Driver.Scan(t.Context(), a[0].ID, channels)
		if err != nil {
			t.Fatalf("Scan: %v", err)
		}
		return beacons
	}
	eventually(t, "a scan to hear the other router", func() bool {
		beacons := scan(44, 149)
		for _, beacon := range beacons {
			if beacon.MAC != b[1].MAC || beacon.Channel != 149 || !beacon.Ours || beacon.Signal >= 0 {
				t.Fatalf("heard %+v, want only %s on channel 149", beacon, b[1].MAC)
			}
		}
		return len(beacons) > 0
	})
	s.b.set(t, s.b.settings(36, 153)...)
	if beacons := scan(149); len(beacons) > 0 {
		t.Errorf("heard %+v, which has left", beacons)
	}
	if _, err := s.a.Driver.Scan(t.Context(), "no such radio", Home()); err == nil {
		t.Error("a radio that does not exist could scan")
	}
	s.a.wantChannels(t, Home()...)
	wantLink(t, s.a, s.b, 0)
}

func (s *suite) block(t *testing.T) {
	a, b := s.a.radios(t), s.b.radios(t)
	block := radio.Setting{ID: a[0].ID, Blocked: []radio.MAC{b[0].MAC}}
	s.a.set(t, block)
	s.a.set(t, block)
	wantNoLink(t, s.a, s.b, 0, 1)
	s.a.set(t, radio.Setting{ID: a[0].ID})
	wantLink(t, s.a, s.b, 0)

	// Both ends block, and lift the block one after the other.
	s.a.set(t, block)
	s.b.set(t, radio.Setting{ID: b[0].ID, Blocked: []radio.MAC{a[0].MAC}})
	s.a.set(t, radio.Setting{ID: a[0].ID})
	wantNoLink(t, s.b, s.a, 0, 1)
	s.b.set(t, radio.Setting{ID: b[0].ID})
	wantLink(t, s.a, s.b, 0)
}

func (s *suite) refusal(t *testing.T) {
	name := s.a.radios(t)[0].Interface
	for _, bad := range []mesh.Channel{52, 37} {
		err := s.a.Driver.Set(t.Context(), s.a.settings(bad, 153))
		if err == nil || !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "\n") {
			t.Errorf("Set to channel %d returned %v, want one line that names %s", bad, err, name)
		}
		s.a.wantChannels(t, 36, 153)
	}
	wantLink(t, s.a, s.b, 0)
	if err := s.a.Driver.Set(t.Context(), []radio.Setting{{ID: "no such radio", Channel: 40}}); err == nil {
		t.Error("a radio that does not exist was tuned")
	}
}

func (s *suite) cancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := s.a.Driver.Set(ctx, s.a.settings(40, 153)); err == nil {
		t.Error("Set succeeded after its context had ended")
	}
	s.a.wantChannels(t, Home()...)
}

func (s *suite) retune(t *testing.T) {
	s.a.set(t, s.a.settings(44, 0)...)
	s.a.wantChannels(t, 44, 149)
	wantNoLink(t, s.a, s.b, 0, 1)
	s.tune(t, 44, 149)
	// The radios trade channels, which puts both on one for a moment.
	s.tune(t, 149, 44)
}

func (s *suite) wide(t *testing.T) {
	allowed := s.a.radios(t)[0].Allowed
	if !slices.Contains(allowed, 46) || !slices.Contains(allowed, 155) {
		t.Skip("these radios have no wide channels")
	}
	s.tune(t, 46, 155)
	// Only the width changes.
	s.tune(t, 44, 151)
}

func (s *suite) tunings(t *testing.T) {
	if r := s.a.radios(t)[0]; !r.Tuning.Valid() || !slices.Contains(r.Allowed, 155) {
		t.Skip("these radios have no whole tunings")
	}
	high, wide := mesh.Channel(48).Widen(40), mesh.Channel(153).Widen(80)
	s.a.setTunings(t, high, wide)
	s.b.setTunings(t, high, wide)
	// The channel that a radio reports leaves it as it is.
	s.a.set(t, s.a.settings(48, 153)...)
	s.a.wantTunings(t, high, wide)
	wantLink(t, s.a, s.b, 0)
	wantLink(t, s.a, s.b, 1)
	eventually(t, "a scan to hear the whole tuning", func() bool {
		beacons, _ := s.a.Driver.Scan(t.Context(), s.a.ids[0], []mesh.Channel{153})
		return slices.ContainsFunc(beacons, func(b radio.Beacon) bool { return b.Channel == 153 && b.Tuned() == wide })
	})
	// A network that was just heard beside the primary must not draw the beacons over. And peers
	// need only share the primary.
	s.a.setTunings(t, mesh.Channel(149).Widen(80), mesh.Channel(48).Widen(20))
	s.a.setTunings(t, mesh.Channel(48).Widen(80), mesh.Channel(153).Widen(20))
	wantLink(t, s.a, s.b, 0)
	wantLink(t, s.a, s.b, 1)
}

func (s *suite) announce(t *testing.T) {
	if !s.a.radios(t)[0].Announces {
		t.Skip("these radios do not announce")
	}
	announce := func(r *router, channels ...mesh.Channel) {
		t.Helper()
		want := r.settings(channels...)
		for i := range want {
			want[i].Announce = true
		}
		r.set(t, want...)
		r.wantChannels(t, channels...)
	}
	a, b := s.a.radios(t), s.b.radios(t)
	for range 30 {
		s.a.send(t, a[0].Index, b[0].MAC, strings.Repeat("x", 1000))
	}
	wantLink(t, s.a, s.b, 0)
	before := s.a.radios(t)[0].Stations[0]
	// The radios trade channels. A rejoin would start their counters afresh.
	announce(s.a, 149, 36)
	s.b.wantChannels(t, Home()...)
	announce(s.b, 149, 36)
	wantLink(t, s.a, s.b, 0)
	wantLink(t, s.a, s.b, 1)
	if now := s.a.radios(t)[0].Stations; !slices.ContainsFunc(now, func(n radio.Station) bool { return n.MAC == before.MAC && n.Bytes >= before.Bytes }) {
		t.Errorf("the peering was %+v and is %+v", before, now)
	}
	// One leaves its peer behind, and comes back by an ordinary move.
	announce(s.a, 149, 44)
	wantNoLink(t, s.a, s.b, 1, 0)
	s.b.wantChannels(t, 149, 36)
	s.tune(t, 149, 36)
	// Another band takes an ordinary move.
	if slices.Contains(a[0].Allowed, 6) {
		announce(s.a, 6, 36)
	}
}

func (s *suite) vanish(t *testing.T) {
	if s.Unplug == nil {
		t.Skip("this bench cannot take a radio away")
	}
	before := s.a.radios(t)[1]
	changed := func() bool {
		select {
		case <-s.a.Driver.Changes():
			return true
		default:
			return false
		}
	}
	changed()
	replug := s.Unplug()
	eventually(t, "a signal that the interface went", changed)
	eventually(t, "the interface to be gone", func() bool { return s.a.radios(t)[1].Index == 0 })
	if r := s.a.radios(t)[1]; r.ID != before.ID || r.Channel != 0 || r.Problem == "" {
		t.Errorf("the vanished radio is %+v, want the ID %s and a problem", r, before.ID)
	}
	if err := s.a.Driver.Set(t.Context(), s.a.settings(40, 153)); err == nil {
		t.Error("a vanished radio was tuned")
	}
	s.a.wantChannels(t, 40, 0)

	changed()
	replug()
	eventually(t, "a signal that the interface came back", changed)
	eventually(t, "the radio to be of use again", func() bool {
		r := s.a.radios(t)[1]
		return r.ID == before.ID && r.Index != 0 && r.Problem == ""
	})
	s.tune(t, 40, 153)
}

func (s *suite) close(t *testing.T) {
	for _, r := range []*router{s.a, s.b} {
		if err := r.Port.Close(); err != nil {
			t.Errorf("close the port: %v", err)
		}
		<-r.deaf
		if err := r.Driver.Close(); err != nil {
			t.Errorf("close the driver: %v", err)
		}
	}
}
