package protocol_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

func TestFirstPlan(t *testing.T) {
	s := grid(t, 4, 3, 3).planned()
	status := s.status()
	if !status.Healthy || s.linksUp() != 17 || status.Conflicts*2 > status.HomeChannelConflicts {
		t.Errorf("healthy %v (%q), %d links up, %d conflicts against %d at home",
			status.Healthy, status.Problems, s.linksUp(), status.Conflicts, status.HomeChannelConflicts)
	}
	s.Run(3 * time.Hour)
	for _, b := range s.Routers {
		if want := 1 + s.Seen[meshtest.PlansConfirmed]; b.Writes > want {
			t.Errorf("%s wrote its flash %d times; want once at first and once a plan, %d", b.ID, b.Writes, want)
		}
	}
}

func TestUnplannedPeeringIsBlockedUntilItsTwinFails(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	a, b := s.Routers[0].Node, s.Routers[1].Node
	planned := s.status().Links[0].Channel
	twin := 36 + 40 - planned
	if !s.Air.Carries(a, b, planned) || s.Air.Carries(a, b, twin) {
		t.Fatalf("want frames on %d alone, with radios on %v", planned, s.tuning())
	}
	s.controller.Kill()
	s.Air.SetJammed(planned)
	s.still("the twin took over", func() {
		s.await("the twin carries frames", 30*time.Second, func() bool { return s.Air.Carries(a, b, twin) })
	})
	s.Air.SetJammed()
	s.await("the twin is blocked again", 30*time.Second, func() bool { return !s.Air.Carries(a, b, twin) })
}

func TestControllerDiesDuringTrial(t *testing.T) {
	s := grid(t, 4, 2, 2).planned()
	before := s.tuning()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.Kill()
	if s.Run(10 * time.Second); slices.Equal(s.tuning(), before) {
		t.Fatal("no radio switched")
	}
	if s.Run(s.Timings.Trial); !slices.Equal(s.tuning(), before) {
		t.Errorf("the radios are on %v, and were on %v", s.tuning(), before)
	}
}

func TestRestartDuringTrialRollsBack(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	b := s.Routers[2]
	before := b.Channels()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.Kill()
	s.Run(5 * time.Second)
	during := b.Channels()
	b.Crash(time.Second)
	if s.Run(3 * time.Second); slices.Equal(during, before) || !slices.Equal(b.Channels(), before) {
		t.Errorf("the radios went from %v to %v to %v", before, during, b.Channels())
	}
}

func TestRouterThatDiedInOneRolloutDelaysNoLaterOne(t *testing.T) {
	s := grid(t, 3, 3, 2).planned()
	s.useChannels(upperBand...)
	s.awaitState(api.StateSwitch)
	dead := s.Routers[8]
	dead.Retired = true
	dead.CutPower()
	s.Run(meshtest.Recovery)
	s.settle()

	confirmed := s.Seen[meshtest.PlansConfirmed]
	s.useChannels(36, 40, 44, 48)
	s.await("the next plan is confirmed", 3*time.Minute, func() bool { return s.Seen[meshtest.PlansConfirmed] > confirmed })
	s.await("the controller is free again", s.Timings.Trial/3, func() bool { return s.status().State == api.StateIdle })
}

func TestDeadControllerMovesNoRadioForADay(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	s := grid(t, 4, 3, 2).planned()
	// Routers that come to hear each other without a link are no reason to move either.
	for i := range 6 {
		s.Air.SetRange(s.Routers[i].Node, s.Routers[11-i].Node, true)
	}
	s.controller.Kill()
	s.still("the controller was gone", func() {
		s.Run(time.Hour)
		s.Encoded = false // for speed
		s.Run(23 * time.Hour)
	})
	if !s.whole() {
		t.Error("the mesh fell apart")
	}
}

func TestStuckRadioIsPlannedAround(t *testing.T) {
	for name, fault := range map[string]sim.Fault{"refuses": sim.Refuses, "hangs": sim.Hangs, "lies": sim.Lies} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 3, 2).planned()
			stuck := s.Routers[4]
			before := stuck.Channels()
			stuck.Node.Radios[0].Fault, stuck.Node.Radios[1].Fault = fault, fault
			s.useChannels(slices.DeleteFunc(mesh.DefaultChannels(), func(c mesh.Channel) bool { return slices.Contains(before, c) })...)
			s.Run(meshtest.Recovery)
			s.settle()
			if s.linksUp() != 12 || !slices.Equal(stuck.Channels(), before) || s.Seen[meshtest.PlansCalledOff] == 0 || s.Seen[meshtest.PlansCalledOff] > 2 {
				t.Errorf("%d links up after %d failed plans", s.linksUp(), s.Seen[meshtest.PlansCalledOff])
			}
			s.still("the fault lasted", func() { s.Run(2 * time.Hour) })
		})
	}
}

func TestJammedChannelIsLearnt(t *testing.T) {
	s := grid(t, 4, 4, 3)
	s.Air.SetJammed(153)
	s.planned()
	s.settle()
	status := s.status()
	if s.linksUp() != 24 || status.Conflicts >= status.HomeChannelConflicts || s.Seen[meshtest.PlansCalledOff] == 0 {
		t.Errorf("%d links up, %d conflicts against %d at home, history %+v", s.linksUp(), status.Conflicts, status.HomeChannelConflicts, status.History)
	}
	s.still("the jam lasted", func() { s.Run(2 * time.Hour) })
}

func TestHopelessPlansAreGivenUp(t *testing.T) {
	s := grid(t, 3, 2, 2).planned()
	before := s.tuning()
	unused := []mesh.Channel{100, 104, 108, 112, 116, 120, 124, 128, 132, 136, 140}
	for _, b := range s.Routers {
		for _, r := range b.Node.Radios {
			r.Allowed = slices.Concat(r.Allowed, unused)
		}
		b.Crash(time.Second)
	}
	s.Air.SetJammed(unused...)
	s.useChannels(unused...)
	s.Run(30 * time.Minute)
	s.still("nothing could be done", func() { s.Run(3 * time.Hour) })
	if !slices.Equal(s.tuning(), before) || !strings.Contains(strings.Join(s.status().Problems, "\n"), "outside plan.channels") {
		t.Errorf("radios on %v, were on %v; problems %q", s.tuning(), before, s.status().Problems)
	}
}

func TestManualModeWaitsForApply(t *testing.T) {
	s := grid(t, 3, 2, 3)
	s.Settings.Manual = true
	s.powerUp()
	s.Run(time.Minute)
	s.still("the plan was only proposed", func() { s.Run(10 * time.Minute) })
	proposed := s.status().Pending
	if proposed == nil || proposed.Result != api.ResultProposed || len(proposed.Moves) == 0 {
		t.Fatalf("proposal: %+v", proposed)
	}
	apply := func(number uint64) error {
		return s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Apply(now, number) })
	}
	if apply(proposed.Number+1) == nil {
		t.Error("applied a plan that nobody has seen")
	}
	moves := s.Moves
	s.must(apply(proposed.Number))
	if s.settle(); s.status().Plan != proposed.Number || s.Moves-moves != len(proposed.Moves) {
		t.Errorf("plan %d runs after %d retunes; want %d after %d", s.status().Plan, s.Moves-moves, proposed.Number, len(proposed.Moves))
	}
}

func TestRollbackAndReplan(t *testing.T) {
	s := grid(t, 3, 3, 3)
	s.Settings.Rules.Channels = upperBand
	for _, b := range s.Routers {
		b.Start()
	}
	s.Run(10 * time.Second)
	home := s.tuning()
	s.settle()
	s.rollBack()
	if s.settle(); !slices.Equal(s.tuning(), home) {
		t.Fatalf("after the rollback the radios are on %v", s.tuning())
	}
	s.still("the rollback held, across a restart", func() {
		s.controller.Crash(time.Second)
		s.Run(time.Hour)
	})
	s.still("a dry run was made", func() {
		s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Replan(now, true) }))
		s.Run(5 * time.Minute)
	})
	s.replan()
	if s.settle(); slices.Equal(s.tuning(), home) || s.status().Held {
		t.Error("the replan did not undo the rollback")
	}
}

func TestStandbyTakesOverAndHandsBack(t *testing.T) {
	s := grid(t, 4, 2, 3)
	standby := s.AddController(s.Routers[7])
	s.planned()
	first := s.status().Plan
	if got := standby.Status(); got.State != api.StateStandby || got.Plan != first {
		t.Fatalf("the standby is %s, and takes plan %d for the running one", got.State, got.Plan)
	}
	s.controller.Kill()
	s.useChannels(upperBand...)
	s.settle()
	second := standby.Status().Plan
	if second <= first {
		t.Fatalf("the standby made no plan after %d", first)
	}
	s.controller.Start()
	if s.settle(); standby.Status().State != api.StateStandby || s.status().Plan < second {
		t.Errorf("the standby is %s, and the main controller on plan %d", standby.Status().State, s.status().Plan)
	}
}

func TestControllerWithoutStateLearnsThePlan(t *testing.T) {
	s := grid(t, 3, 3, 3)
	s.Settings.MinGain = 0.5 // so that luck in a short search is no reason to move
	s.planned()
	before := s.status()
	s.controller.Crash(time.Minute)
	s.controller.State = nil
	s.still("the controller caught up", s.settle)
	if after := s.status(); after.Plan != before.Plan || !slices.Equal(after.Links, before.Links) {
		t.Errorf("plan %d with %v; want %d with %v", after.Plan, after.Links, before.Plan, before.Links)
	}
	s.useChannels(upperBand...)
	if s.settle(); s.status().Plan <= before.Plan {
		t.Errorf("the next plan has the number %d", s.status().Plan)
	}
}

func TestKeyRotationWaitsForSleepers(t *testing.T) {
	s := grid(t, 3, 2, 3).planned()
	old := s.Routers[0].Keys.Keys[0]
	sleeper, stolen := s.Routers[5], s.Routers[2]
	sleeper.Outage(time.Hour)
	stolen.Retired = true
	stolen.CutPower()
	s.Run(10 * time.Minute)
	s.controller.Operate(func(c *control.Controller, now time.Duration) {
		s.must(c.Forget(now, stolen.ID))
		s.must(c.RotateKey(now))
	})
	if s.Run(30 * time.Minute); !s.status().Rotating || !slices.Equal(s.Routers[0].Keys.Keys[0], old) {
		t.Fatal("the new key came into use while a router lacked it")
	}
	s.Run(20 * time.Minute)
	s.settle()
	for _, b := range s.Living() {
		if len(b.Keys.Keys) != 1 || slices.Equal(b.Keys.Keys[0], old) || b.Keys.Serial != 3 {
			t.Errorf("%s has %d keys of serial %d", b.ID, len(b.Keys.Keys), b.Keys.Serial)
		}
	}
	if s.status().Rotating {
		t.Error("the rotation has not ended")
	}
}

func TestControllersThatAreApartRotateAlike(t *testing.T) {
	s := grid(t, 4, 1, 2)
	s.AddController(s.Routers[3])
	s.planned()
	s.Air.SetRange(s.Routers[1].Node, s.Routers[2].Node, false)
	s.Run(time.Minute)
	for _, station := range s.Controllers {
		station.Operate(func(c *control.Controller, now time.Duration) { s.must(c.RotateKey(now)) })
	}
	s.Run(time.Minute)
	s.Air.SetRange(s.Routers[1].Node, s.Routers[2].Node, true)
	s.settle()
	if status := s.status(); !status.Healthy || status.KeySerial != 3 {
		t.Errorf("serial %d, problems %q", status.KeySerial, status.Problems)
	}
}

func TestFiveHundredRouters(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	s := grid(t, 25, 20, 3)
	s.Settings.Search.Iterations = 200_000
	s.planned()
	if status := s.status(); !status.Healthy || s.linksUp() != 955 || status.Conflicts*2 > status.HomeChannelConflicts {
		t.Errorf("%d links up, %d conflicts against %d at home, problems %q", s.linksUp(), status.Conflicts, status.HomeChannelConflicts, status.Problems)
	}
	if phase, _ := s.Routers[499].Agent.Phase(); phase != wire.Running {
		t.Errorf("the farthest router is %v", phase)
	}
}

func TestMeshGetsAPlanAfterAllItsFirstOnesFailed(t *testing.T) {
	s := grid(t, 3, 1, 2)
	for _, b := range s.Routers {
		b.Start()
	}
	for range 5 {
		s.awaitState(api.StateSwitch)
		s.rollBack()
	}
	if plan := s.status().Plan; plan != 0 {
		t.Fatalf("plan %d was confirmed", plan)
	}
	s.settle()
}
