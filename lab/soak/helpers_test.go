package main

import (
	"os"
	"slices"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// scene is a world that a test directs by hand.
type scene struct {
	*world
	*testing.T
	controller *station
}

func anyChannel(radios int) [][]mesh.Channel {
	return slices.Repeat([][]mesh.Channel{mesh.DefaultChannels()}, radios)
}

// grid returns routers in rows, each in range of those beside, above and below it, with the
// controller on the first. Nothing is switched on. SOAK_TRACE=1 tells the story.
func grid(t *testing.T, columns, rows, radios int) *scene {
	t.Helper()
	t.Parallel()
	s := &scene{world: newWorld(1), T: t}
	s.encoded = true
	if os.Getenv("SOAK_TRACE") != "" {
		s.trace = t.Output()
	}
	for i := range columns * rows {
		s.addBox(mesh.Position{X: float64(i % columns * 130), Y: float64(i / columns * 130)}, anyChannel(radios)...)
	}
	s.controller = s.addStation(s.boxes[0])
	return s
}

// planned switches everything on and waits for the first plan.
func (s *scene) planned() *scene {
	s.Helper()
	s.powerUp()
	s.settle()
	return s
}

// settle gives the mesh its recovery time, and demands that it is whole and on one plan.
func (s *scene) settle() {
	s.Helper()
	s.run(recovery)
	if _, failure := s.judge(); failure != "" {
		s.Fatal(failure)
	}
}

func (s *scene) await(what string, limit time.Duration, holds func() bool) {
	s.Helper()
	if !s.until(limit, holds) {
		s.Fatalf("not within %v: %s", limit, what)
	}
}

func (s *scene) awaitState(state string) {
	s.Helper()
	s.await("the controller is "+state, 3*time.Minute, func() bool { return s.status().State == state })
}

// still demands that no radio moves while something happens.
func (s *scene) still(while string, happens func()) {
	s.Helper()
	before := s.moves
	if happens(); s.moves != before {
		s.Fatalf("%d retunes while %s", s.moves-before, while)
	}
}

// listStations has the agents read their radios' peers from now on, as they do on real routers.
func (s *scene) listStations() {
	for _, b := range s.boxes {
		if p := b.process; p != nil {
			radios := b.radios()
			for i, r := range b.node.Radios {
				radios[i].Stations = s.air.Stations(r)
			}
			p.call(func(now time.Duration) { b.agent.SetRadios(now, radios) })
		}
	}
	s.after(s.timings.Hello, s.listStations)
}

func (s *scene) status() *api.Status { return s.controller.status() }

func (s *scene) whole() bool {
	lost, _ := s.judge()
	return lost == 0
}

func (s *scene) tuning() (all []mesh.Channel) {
	for _, b := range s.boxes {
		all = append(all, b.channels()...)
	}
	return all
}

func (s *scene) useChannels(channels ...mesh.Channel) {
	s.configure(func(settings *control.Settings) { settings.Rules.Channels = channels })
}

// request asks the controller for something, and returns its refusal.
func (s *scene) request(do func(c *control.Controller, now time.Duration) (api.Accepted, error)) (err error) {
	s.controller.operate(func(c *control.Controller, now time.Duration) { _, err = do(c, now) })
	return err
}

func (s *scene) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scene) linksUp() (up int) {
	for _, l := range s.status().Links {
		if l.Up && l.Channel != 0 {
			up++
		}
	}
	return up
}

var upperBand = []mesh.Channel{149, 153, 157, 161, 165}
