package protocol_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

func (s *scene) replan() {
	s.Helper()
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Replan(now, false) }))
}

func (s *scene) rollBack() {
	s.Helper()
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Rollback(now, false) }))
}

// spoilRollout makes the next one fail through nobody's lasting fault.
func (s *scene) spoilRollout() {
	s.Helper()
	s.awaitState(api.StateSwitch)
	s.Routers[1].Crash(time.Second)
	s.awaitState(api.StateSettling)
}

func TestPlanThatMovesNothingIsNoNewChance(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.useChannels(upperBand...)
	for range 4 {
		s.spoilRollout()
	}
	s.still("the controller had given up", func() {
		for range 2 {
			plan := s.status().Plan
			s.Routers[2].Crash(time.Second)
			s.Routers[2].State = nil
			if s.settle(); s.status().Plan == plan {
				t.Fatal("no plan took the router back in")
			}
		}
	})
	s.wantProblem(true, "4 rollouts in a row failed")
}

func TestControllerThatGaveUpStillFetchesALostRouter(t *testing.T) {
	s := aloof(t)
	lost := s.AddRouter(mesh.Position{X: 390}, lowerBandOnly...)
	lost.Start()
	s.settle()
	lost.Retired = true
	lost.CutPower()
	s.Run(meshtest.Recovery)
	s.moveAll(upperBand...)
	s.useChannels(mesh.DefaultChannels()...)
	s.settle()
	lost.Retired = false
	lost.Start()
	for range 4 {
		s.spoilRollout()
	}
	s.settle()
}

func TestRollbackOutlastsItsController(t *testing.T) {
	callOff := func(s *scene) {
		s.useChannels(upperBand...)
		s.awaitState(api.StateStaging)
		s.rollBack()
	}
	undo := func(s *scene) {
		s.moveAll(upperBand...)
		s.rollBack()
	}
	restart := func(s *scene) { s.controller.Crash(time.Second) }
	takeOver := func(s *scene) {
		s.controller.Kill()
		s.controller = s.Controllers[1]
		s.controller.Crash(time.Second)
	}
	loseState := func(s *scene) {
		s.Controllers[1].Kill()
		s.controller.Crash(time.Second)
		s.controller.State = nil
	}
	for name, story := range map[string][2]func(*scene){
		"called off, restart": {callOff, restart}, "called off, standby": {callOff, takeOver},
		"undone, restart": {undo, restart}, "undone, standby": {undo, takeOver}, "undone, no state": {undo, loseState},
	} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 1, 2)
			s.AddController(s.Routers[2])
			story[0](s.planned())
			s.settle()
			s.still("the rollback held", func() {
				story[1](s)
				s.settle()
			})
			if !s.status().Held {
				t.Error("the status does not say that it holds")
			}
			s.replan()
			if s.settle(); s.status().Held || slices.Min(s.tuning()) < upperBand[0] {
				t.Errorf("after a replan it holds: %v, with the radios on %v", s.status().Held, s.tuning())
			}
		})
	}
}

func TestReplanEndsARollbackEvenIfItFails(t *testing.T) {
	s := grid(t, 3, 1, 2).offHome()
	s.rollBack()
	s.settle()
	s.replan()
	if s.spoilRollout(); s.status().Held {
		t.Error("the status says that the rollback holds")
	}
	if s.settle(); slices.Min(s.tuning()) < upperBand[0] {
		t.Errorf("the radios are still on %v", s.tuning())
	}
}

func TestPlanForOldSettingsIsNotRolledOut(t *testing.T) {
	for name, start := range map[string]func(*scene){"routine": func(s *scene) { s.awaitState(api.StatePlanning) }, "replan": (*scene).replan} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 1, 2).planned()
			s.useChannels(upperBand...)
			start(s)
			for range 5 {
				s.useChannels(44, 48)
				s.Run(2 * time.Second)
			}
			if s.Until(meshtest.Recovery, func() bool { return slices.Max(s.tuning()) > 48 }) || slices.Min(s.tuning()) < 44 {
				t.Errorf("the radios came to %v", s.tuning())
			}
			if decision := s.status().Decision; name == "replan" && decision.Request != 1 {
				t.Errorf("the request got no answer: %+v", decision)
			}
		})
	}
}

func TestPlanForAnOldMeshIsNotRolledOut(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.useChannels(upperBand...)
	s.awaitState(api.StatePlanning)
	s.Routers[2].Settings.Position = &mesh.Position{X: 200}
	s.Routers[2].Configure()
	s.settle()
	if causes := s.status().History[1:]; len(causes) != 1 || causes[0].Cause != "n02 moved" {
		t.Errorf("the rollouts: %+v", causes)
	}
}

func TestMeshThatNeverStopsChangingGetsAPlan(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.useChannels(upperBand...)
	for step := range int(meshtest.Recovery / time.Second) {
		s.Routers[2].Settings.Position = &mesh.Position{X: 260, Y: float64(step % 2 * 50)}
		s.Routers[2].Configure()
		s.Run(time.Second)
	}
	if slices.Min(s.tuning()) < upperBand[0] {
		t.Errorf("the radios are on %v", s.tuning())
	}
}

func TestLinkThatKeepsFailingItsTrialsStaysWhereItWorks(t *testing.T) {
	s := grid(t, 3, 1, 2)
	for _, r := range s.Routers[0].Node.Radios {
		r.Allowed = []mesh.Channel{36}
	}
	s.Settings.Rules.Channels = []mesh.Channel{36, 40}
	s.planned()
	s.Air.SetJammed(44, 48)
	s.useChannels(36, 44, 48)
	s.Run(4 * meshtest.Recovery)
	if status := s.status(); !status.Healthy || s.linksUp() != 2 || s.Seen[meshtest.PlansCalledOff] != 2 {
		t.Errorf("%d links are up after %d failed plans, with the problems %q", s.linksUp(), s.Seen[meshtest.PlansCalledOff], status.Problems)
	}
	s.wantProblem(true, "kept on their channels", "n01–n02")
}

func TestKeysAreNotWrittenAgainWithinThePause(t *testing.T) {
	for _, who := range []string{"agent", "standby"} {
		t.Run(who, func(t *testing.T) {
			s := grid(t, 3, 1, 2)
			full := &s.AddController(s.Routers[2]).Host
			if who == "agent" {
				full = &s.Routers[1].Host
			}
			s.planned()
			full.DiskFault = meshtest.ErrFull
			s.controller.Operate(func(c *control.Controller, now time.Duration) { s.must(c.RotateKey(now)) })
			s.Run(s.Timings.Search / 2)
			full.DiskFault = nil
			if s.Until(s.Timings.Search/2, func() bool { return full.Keys.Serial > 0 }) {
				t.Error("it wrote within the pause")
			}
			s.await("the rotation is done", meshtest.Recovery, func() bool { return !s.status().Rotating })
		})
	}
}

func TestMissingRouterIsListenedForOnAllChannels(t *testing.T) {
	s := aloof(t)
	s.Routers[2].CutPower()
	s.Run(time.Hour)
	var last *wire.Ack
	s.Tap = func(_ *meshtest.Host, to netip.AddrPort, m *wire.Message) {
		if m.Ack != nil && to == s.Routers[1].Address {
			last = m.Ack
		}
	}
	if s.Run(time.Minute); last.ScanEvery == 0 || last.ScanOnly != nil {
		t.Errorf("its neighbour gets %+v", last)
	}
}
