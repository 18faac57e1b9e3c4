package protocol_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

func TestScansOfAWellMeshKeepToTheBudget(t *testing.T) {
	for name, scene := range map[string]func(*testing.T) *scene{
		"surveys": func(t *testing.T) *scene { return grid(t, 2, 1, 1).under("US", true).planned() },
		"watches": aloof,
	} {
		t.Run(name, func(t *testing.T) {
			const span = 3 * time.Hour
			s := scene(t)
			r := s.Routers[1]
			before := r.OffAir
			s.Run(span)
			if share := float64(r.OffAir[0]-before[0]) / float64(span); share == 0 || share > 0.001 {
				t.Errorf("a radio was off the air for %.3f%% of the time", 100*share)
			}
		})
	}
}

func TestRouterWithScansOffNeverScansAndStillFindsTheMesh(t *testing.T) {
	s := grid(t, 3, 1, 2)
	r := s.Routers[2]
	r.Settings.NoScans, r.Settings.Home = true, []mesh.Channel{157, 161}
	if s.planned().Run(time.Hour); r.OffAir[0]+r.OffAir[1] > 0 {
		t.Errorf("it scanned for %v", r.OffAir)
	}
}

// rollouts counts those that got to their switch.
func (s *scene) rollouts() int {
	return s.Seen[meshtest.PlansConfirmed] + s.Seen[meshtest.PlansCalledOff]
}

// restless returns a planned mesh for gainLinks, with some routers more on its far end.
func restless(t *testing.T, more int) *scene {
	s := grid(t, 5, 1, 1)
	s.Encoded = false
	s.AddRouter(mesh.Position{Y: 130}, anyChannel(1)...)
	for i := range more {
		s.AddRouter(mesh.Position{X: float64(5+i) * 130}, anyChannel(1)...)
	}
	s.useChannels(36)
	return s.planned()
}

// gainLinks gives the controller eight reasons to plan that mend nothing, and counts its confirmed plans.
func (s *scene) gainLinks() int {
	before := s.Seen[meshtest.PlansConfirmed]
	for i, pair := range [][2]int{{0, 2}, {0, 3}, {0, 4}, {1, 3}, {1, 4}, {2, 4}, {1, 5}, {2, 5}} {
		s.Air.SetRange(s.Routers[pair[0]].Node, s.Routers[pair[1]].Node, true)
		s.Run(10 * time.Minute)
		if i == 4 {
			s.controller.Crash(time.Second)
		}
	}
	return s.Seen[meshtest.PlansConfirmed] - before
}

// misinstall restarts routers with another controller's public key.
func (s *scene) misinstall(routers ...*meshtest.Router) {
	seal := s.Seal
	s.Seal = keys.NewController()
	for _, r := range routers {
		r.Kill()
		r.Start()
	}
	s.Seal = seal
}

func TestRouterThatTakesNoPlanDoesNotLiftTheRation(t *testing.T) {
	s := restless(t, 1)
	s.misinstall(s.Routers[6])
	if s.gainLinks(); !slices.ContainsFunc(s.status().Problems, func(p string) bool { return strings.Contains(p, "mended nothing") }) {
		t.Errorf("the ration is not used up: %q", s.status().Problems)
	}
}

func TestRoutersThatIgnoreEveryPlanDoNotWearTheControllersFlash(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.misinstall(s.Routers...)
	s.Run(2 * time.Hour)
	before := s.controller.Writes
	if s.Run(4 * time.Hour); s.controller.Writes > before+20 {
		t.Errorf("%d writes in four hours", s.controller.Writes-before)
	}
	s.wantProblem(false, "controller.pub")
}

func TestRolloutsThatMendNothingAreRationed(t *testing.T) {
	s := restless(t, 0)
	if made := s.gainLinks(); made != 6 {
		t.Errorf("%d rollouts", made)
	}
	s.wantProblem(true, "mended nothing", "meshtune replan")

	s.AddRouter(mesh.Position{X: -130}, anyChannel(1)...).Start()
	s.settle()
	s.useChannels(upperBand...)
	if s.settle(); slices.Min(s.tuning()) < upperBand[0] {
		t.Errorf("the operator's channels were not heeded: %v", s.tuning())
	}
	s.Run(24 * time.Hour)
	s.wantNoProblem()
}

func TestControllerSaysThatItGaveUpUntilThatIsMended(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.useChannels(upperBand...)
	for range 4 {
		s.spoilRollout()
	}
	s.Run(time.Minute)
	s.wantProblem(true, "gave up", "n01 dropped out")
	s.controller.Crash(time.Second)
	s.Settings.Manual = true
	s.Run(time.Minute)
	s.Air.SetRange(s.Routers[0].Node, s.Routers[2].Node, true)
	s.Run(time.Hour)
	s.wantProblem(true, "gave up", "n01 dropped out")
	s.Settings.Manual = false
	s.Configure()
	s.settle()
	s.wantNoProblem()
}

func TestSlowRadiosOfARouterThatRebootsCauseNoRollout(t *testing.T) {
	s := grid(t, 3, 1, 3).planned()
	s.TuneTime, s.Slow.Radios = 29*time.Second, true
	before := s.rollouts()
	for range 10 {
		s.Routers[2].Outage(time.Minute)
		s.Run(meshtest.Recovery)
	}
	if made := s.rollouts() - before; made > 0 {
		t.Errorf("%d rollouts", made)
	}
}

func TestRouterThatMissedAPlanCatchesUpAloneOnceTheRationIsUsed(t *testing.T) {
	s := grid(t, 4, 1, 1).planned()
	for i := 0; !slices.ContainsFunc(s.status().Problems, func(p string) bool { return strings.Contains(p, "mended nothing") }); i++ {
		if i == 10 {
			t.Fatalf("%d rollouts have not used up the ration", s.rollouts())
		}
		s.Routers[3].Outage(2 * time.Minute)
		s.Run(time.Minute)
		s.Routers[1].State = nil // a router with no plan gets one, whatever the ration
		s.Routers[1].Crash(time.Second)
		s.settle()
	}
	s.Routers[3].Outage(2 * time.Minute)
	s.Run(time.Minute)
	s.Routers[1].State = nil
	s.Routers[1].Crash(time.Second)
	s.Run(55 * time.Second)
	rollouts, writes := s.rollouts(), s.Routers[0].Writes
	if s.settle(); s.rollouts() != rollouts || s.Routers[0].Writes != writes || s.linksUp() != 3 {
		t.Errorf("%d rollouts, %d writes on another router, and %d links up", s.rollouts()-rollouts, s.Routers[0].Writes-writes, s.linksUp())
	}
}
