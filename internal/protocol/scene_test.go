package protocol_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

var trace = flag.Bool("trace", false, "tell the story of each scene")

// scene is a world that a test directs itself.
type scene struct {
	*meshtest.World
	testing.TB
	controller *meshtest.Controller
}

func anyChannel(radios int) [][]mesh.Channel {
	return slices.Repeat([][]mesh.Channel{mesh.DefaultChannels()}, radios)
}

// grid returns routers in rows, each in range of those beside, above and below it, with the
// controller on the first. Nothing is switched on.
func grid(t *testing.T, columns, rows, radios int) *scene {
	t.Helper()
	t.Parallel()
	s := &scene{World: meshtest.New(1), TB: t}
	s.Encoded = true
	if *trace {
		s.Trace = func(who, line string) { fmt.Fprintf(t.Output(), "%8.2f %-5s %s\n", s.Now().Seconds(), who, line) }
	}
	for i := range columns * rows {
		s.AddRouter(mesh.Position{X: float64(i % columns * 130), Y: float64(i / columns * 130)}, anyChannel(radios)...)
	}
	s.controller = s.AddController(s.Routers[0])
	return s
}

// powerUp switches all routers on within half a minute.
func (s *scene) powerUp() {
	for _, r := range s.Routers {
		s.After(s.Air.Between(0, 30*time.Second), r.Start)
	}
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
	s.Run(meshtest.Recovery)
	if _, failure := s.Judge(); failure != "" {
		s.Fatal(failure)
	}
}

func (s *scene) await(what string, limit time.Duration, holds func() bool) {
	s.Helper()
	if !s.Until(limit, holds) {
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
	before := s.Moves
	if happens(); s.Moves != before {
		s.Fatalf("%d retunes while %s", s.Moves-before, while)
	}
}

func (s *scene) status() *api.Status { return s.controller.Status() }

func (s *scene) whole() bool {
	lost, _ := s.Judge()
	return lost == 0
}

func (s *scene) tuning() (all []mesh.Channel) {
	for _, b := range s.Routers {
		all = append(all, b.Channels()...)
	}
	return all
}

func (s *scene) useChannels(channels ...mesh.Channel) {
	s.Settings.Rules.Channels = channels
	s.Configure()
}

// request asks the controller for something, and returns its refusal.
func (s *scene) request(do func(c *control.Controller, now time.Duration) (api.Accepted, error)) (err error) {
	s.controller.Operate(func(c *control.Controller, now time.Duration) { _, err = do(c, now) })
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
