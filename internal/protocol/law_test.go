package protocol_test

import (
	"slices"
	"testing"
	"time"

	"meshtune/internal/law"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// staysWhole demands that no router is cut off for longer than a retune while time passes.
func (s *scene) staysWhole(d time.Duration) {
	s.Helper()
	for end := s.Now() + d; s.Now() < end; s.Run(time.Second) {
		s.await("the mesh is whole", 5*time.Second, s.whole)
	}
}

func TestGermanRoofsLeaveIndoorChannelsWithoutACut(t *testing.T) {
	for _, where := range []string{"agents", "controller"} {
		t.Run(where, func(t *testing.T) {
			s := grid(t, 2, 1, 2).under("DE", true).planned()
			s.wantProblem(true, "`outdoor` is unset", "only for indoors")
			for _, r := range s.Routers {
				if where == "agents" {
					r.Settings.Outdoor = new(true)
					r.Configure()
				}
			}
			if where == "controller" {
				s.Settings.Outdoor = new(true)
				s.Configure()
			}
			s.Run(2 * time.Second)
			s.wantProblem(false, "the law forbids")
			s.staysWhole(10 * time.Minute)
			if l := s.status().Links[0]; slices.Min(s.tuning()) < 100 || l.Channel > 140 {
				t.Errorf("the radios are on %v, and the link on %d", s.tuning(), l.Channel)
			}
			s.wantNoProblem()
		})
	}
}

func TestNoLinkIsMovedToWhereTheLawAllowsLessPower(t *testing.T) {
	s := grid(t, 3, 3, 2).under("DE", false)
	s.Settings.Outdoor = new(false)
	status := s.planned().status()
	if slices.ContainsFunc(status.Links, func(l api.Link) bool { return l.Channel >= 149 }) || status.Conflicts >= status.HomeChannelConflicts {
		t.Errorf("%d conflicts, with the links %+v", status.Conflicts, status.Links)
	}
}

func TestRouterIsNotMovedIndoorsOnAGuess(t *testing.T) {
	s := grid(t, 3, 3, 2).under("DE", true).allFound("100", "132").planned()
	if s.Run(10 * time.Minute); slices.Min(s.tuning()) < 100 {
		t.Errorf("the radios are on %v", s.tuning())
	}
	s.wantProblem(true, "`outdoor` is unset", "kept off")
}

func TestControllersCountryHoldsBesideTheRadios(t *testing.T) {
	s := grid(t, 3, 3, 2).under("US", false)
	japan, err := law.Of("JP", false)
	s.must(err)
	s.Settings.Law = wire.PackLaw(japan.Permits)
	if s.planned(); slices.Max(s.tuning()) >= 149 || s.Moves == 2*len(s.Routers) {
		t.Errorf("the radios are on %v", s.tuning())
	}
}

func TestMeshStaysWholeWhileRadiosListen(t *testing.T) {
	s := grid(t, 4, 3, 2).under("US", true)
	for _, r := range s.Routers {
		r.Start()
	}
	s.Run(10 * time.Second)
	s.staysWhole(15 * time.Minute)
	if !slices.ContainsFunc(s.status().Links, func(l api.Link) bool { return l.Channel.Radar() }) || s.Seen[meshtest.PlansCalledOff] > 0 {
		t.Errorf("after %d failed trials the radios are on %v", s.Seen[meshtest.PlansCalledOff], s.tuning())
	}
}

func TestTrialAllowsForTheWeatherRadarsCheck(t *testing.T) {
	s := grid(t, 2, 1, 2).under("DE", true).planned()
	s.useChannels(36, 124)
	s.staysWhole(15 * time.Minute)
	if s.settle(); !slices.Contains(s.Routers[1].Channels(), 124) || s.Seen[meshtest.PlansCalledOff] > 0 {
		t.Errorf("after %d failed trials the radios are on %v", s.Seen[meshtest.PlansCalledOff], s.tuning())
	}
}

func TestRollbackDoesNotWaitForACheck(t *testing.T) {
	s := grid(t, 2, 1, 2).under("DE", true)
	before := s.planned().tuning()
	s.useChannels(36, 124)
	s.awaitState(api.StateTrial)
	s.Run(time.Minute)
	s.wantProblem(true, "listening for radar")
	s.rollBack()
	s.await("the radios are back", 5*time.Second, func() bool { return slices.Equal(s.tuning(), before) })
}

func TestRestartKeepsACheckedChannelAndACheckUnderWay(t *testing.T) {
	s := grid(t, 2, 1, 1).under("US", true).allFound("100/80")
	s.Air.StrictRadar = true
	r := s.planned().Routers[1]
	s.still("the agent restarted", func() {
		r.Crash(time.Second)
		s.staysWhole(time.Minute)
	})
	r.Outage(time.Second)
	s.Run(40 * time.Second)
	r.Crash(time.Second)
	s.await("the check ends", 25*time.Second, s.whole)
}

func TestRadarSendsAllOfAChannelToItsFallback(t *testing.T) {
	for name, radios := range map[string][]string{"heard there": {"100/40"}, "told on another radio": {"100/40", "149"}} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 4, 1, len(radios)).under("US", true).allFound(radios...)
			s.Settings.MinGain = 2 // so that no radio moves
			s.planned().controller.Kill()
			s.Routers[0].SeeRadar(104)
			s.await("all have left", time.Minute, func() bool { return !slices.Contains(s.tuning(), 102) && s.whole() })
			s.Routers[0].Outage(time.Second)
			s.Run(time.Minute)
			s.controller.Start()
			s.useChannels(102)
			for range 25 {
				if s.Run(time.Minute); slices.ContainsFunc(s.tuning(), mesh.Channel(104).Overlaps) {
					t.Fatalf("the radios are on %v", s.tuning())
				}
			}
			s.wantProblem(true, "keeping off channels after radar", "n00")
			s.Run(15 * time.Minute)
			if s.settle(); !slices.Contains(s.tuning(), 102) {
				t.Errorf("after the law's pause the radios are on %v", s.tuning())
			}
		})
	}
}

func TestRadarDuringTheCheckEndsTheTrial(t *testing.T) {
	s := grid(t, 2, 1, 2).under("US", true)
	before := s.planned().tuning()
	s.useChannels(36, 100)
	s.awaitState(api.StateTrial)
	s.Run(20 * time.Second)
	s.Routers[1].SeeRadar(100)
	s.await("the radios are back", 5*time.Second, func() bool { return slices.Equal(s.tuning(), before) })
	s.settle()
}

func TestRouterWithoutAPlanThatIsAloneOnRadarChannelsCalls(t *testing.T) {
	s := grid(t, 1, 1, 2).under("US", true).allFound("52/80", "100/80")
	s.Controllers = nil
	s.Routers[0].Start()
	if s.Run(10 * time.Minute); !slices.Contains(s.tuning(), wire.Watched) {
		t.Errorf("the radios are on %v", s.tuning())
	}
}

func TestLostRoofDoesNotSearchOnIndoorChannels(t *testing.T) {
	s := grid(t, 2, 1, 2).under("DE", true).allFound("100", "132").planned()
	s.Air.SetRange(s.Routers[0].Node, s.Routers[1].Node, false)
	if s.Until(time.Hour, func() bool {
		return slices.ContainsFunc(s.tuning(), func(c mesh.Channel) bool { return c >= 36 && c <= 64 })
	}) {
		t.Errorf("the radios are on %v", s.tuning())
	}
}

func TestRebootKeepsOffRadarWithoutAFallback(t *testing.T) {
	s := grid(t, 1, 1, 1).under("US", true).allFound("100")
	s.Controllers = nil
	r := s.Routers[0]
	r.Start()
	r.SeeRadar(100)
	s.Run(time.Second)
	r.Outage(time.Second)
	if s.Run(29 * time.Minute); s.Violation() != "" {
		t.Error(s.Violation())
	}
}

func TestGermanFallbackHasThePowerThatItsLinksNeed(t *testing.T) {
	s := grid(t, 2, 1, 1).under("DE", true).allFound("100")
	s.Settings.Outdoor = new(true)
	s.planned().controller.Kill()
	s.Routers[0].SeeRadar(100)
	s.Run(time.Second)
	if s.await("they meet", meshtest.Recovery, s.whole); slices.Max(s.tuning()) >= 149 {
		t.Errorf("the radios are on %v", s.tuning())
	}
}

func TestEachRouterKeepsARadioThatCanScan(t *testing.T) {
	s := grid(t, 4, 3, 2).under("US", true)
	s.Air.StrictRadar, s.Settings.MinGain = true, 0
	s.planned().Run(20 * time.Minute)
	for _, r := range s.Routers {
		if channels := r.Channels(); channels[0].Radar() && channels[1].Radar() {
			t.Errorf("%s is on %v", r.ID, channels)
		}
	}
	if !slices.ContainsFunc(s.tuning(), mesh.Channel.Radar) {
		t.Errorf("no radio is on a radar channel: %v", s.tuning())
	}
}

func TestRollbackHoldsNoRadioOnAForbiddenChannel(t *testing.T) {
	s := grid(t, 3, 2, 2).under("US", false).allFound("36", "149").planned()
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Rollback(now, false) }))
	if s.settle(); !s.status().Held || slices.Max(s.tuning()) != 149 {
		t.Fatalf("after the rollback the radios are on %v", s.tuning())
	}
	japan, err := law.Of("JP", false)
	s.must(err)
	s.Settings.Law = wire.PackLaw(japan.Permits)
	s.Configure()
	if s.settle(); slices.Max(s.tuning()) >= 149 {
		t.Errorf("the radios are on %v", s.tuning())
	}
}
