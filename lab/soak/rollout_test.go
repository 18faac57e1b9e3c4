package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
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
	s.run(3 * time.Hour)
	for _, b := range s.boxes {
		if want := 1 + s.seen["plans confirmed"]; b.writes > want {
			t.Errorf("%s wrote its flash %d times; want once at first and once a plan, %d", b.member.ID, b.writes, want)
		}
	}
}

func TestUnplannedPeeringIsBlockedUntilItsTwinFails(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	a, b := s.boxes[0].node, s.boxes[1].node
	planned := s.status().Links[0].Channel
	twin := 36 + 40 - planned
	if !s.air.Carries(a, b, planned) || s.air.Carries(a, b, twin) {
		t.Fatalf("want frames on %d alone, with radios on %v", planned, s.tuning())
	}
	s.controller.kill()
	s.air.Jammed = []mesh.Channel{planned}
	s.still("the twin took over", func() {
		s.await("the twin carries frames", 30*time.Second, func() bool { return s.air.Carries(a, b, twin) })
	})
	s.air.Jammed = nil
	s.await("the twin is blocked again", 30*time.Second, func() bool { return !s.air.Carries(a, b, twin) })
}

func TestControllerDiesDuringTrial(t *testing.T) {
	s := grid(t, 4, 2, 2).planned()
	before := s.tuning()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.kill()
	if s.run(10 * time.Second); slices.Equal(s.tuning(), before) {
		t.Fatal("no radio switched")
	}
	if s.run(s.timings.Trial); !slices.Equal(s.tuning(), before) {
		t.Errorf("the radios are on %v, and were on %v", s.tuning(), before)
	}
}

func TestRestartDuringTrialRollsBack(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	b := s.boxes[2]
	before := b.channels()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.kill()
	s.run(5 * time.Second)
	during := b.channels()
	b.crash(time.Second)
	if s.run(3 * time.Second); slices.Equal(during, before) || !slices.Equal(b.channels(), before) {
		t.Errorf("the radios went from %v to %v to %v", before, during, b.channels())
	}
}

func TestRouterThatDiedInOneRolloutDelaysNoLaterOne(t *testing.T) {
	s := grid(t, 3, 3, 2).planned()
	s.useChannels(upperBand...)
	s.awaitState(api.StateSwitch)
	dead := s.boxes[8]
	dead.retired = true
	dead.cutPower()
	s.run(recovery)
	s.settle()

	confirmed := s.seen["plans confirmed"]
	s.useChannels(36, 40, 44, 48)
	s.await("the next plan is confirmed", 3*time.Minute, func() bool { return s.seen["plans confirmed"] > confirmed })
	s.await("the controller is free again", s.timings.Trial/3, func() bool { return s.status().State == api.StateIdle })
}

func TestDeadControllerMovesNoRadioForADay(t *testing.T) {
	s := grid(t, 4, 3, 2).planned()
	// Routers that come to hear each other without a link are no reason to move either.
	for i := range 6 {
		s.setRange(s.boxes[i].node, s.boxes[11-i].node, true)
	}
	s.controller.kill()
	s.still("the controller was gone", func() {
		s.run(time.Hour)
		s.encoded = false // for speed
		s.run(23 * time.Hour)
	})
	if !s.whole() {
		t.Error("the mesh fell apart")
	}
}

func TestStuckRadioIsPlannedAround(t *testing.T) {
	for name, fault := range map[string]radioFault{"refuses": refuses, "hangs": hangs, "lies": lies} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 3, 2).planned()
			stuck := s.boxes[4]
			before := stuck.channels()
			stuck.faults[0], stuck.faults[1] = fault, fault
			s.useChannels(slices.DeleteFunc(mesh.DefaultChannels(), func(c mesh.Channel) bool { return slices.Contains(before, c) })...)
			s.run(recovery)
			s.settle()
			if s.linksUp() != 12 || !slices.Equal(stuck.channels(), before) || s.seen["plans called off"] == 0 || s.seen["plans called off"] > 2 {
				t.Errorf("%d links up after %d failed plans", s.linksUp(), s.seen["plans called off"])
			}
			s.still("the fault lasted", func() { s.run(2 * time.Hour) })
		})
	}
}

func TestJammedChannelIsLearnt(t *testing.T) {
	s := grid(t, 4, 4, 3)
	s.air.Jammed = []mesh.Channel{153}
	s.planned()
	s.settle()
	status := s.status()
	if s.linksUp() != 24 || status.Conflicts >= status.HomeChannelConflicts || s.seen["plans called off"] == 0 {
		t.Errorf("%d links up, %d conflicts against %d at home, history %+v", s.linksUp(), status.Conflicts, status.HomeChannelConflicts, status.History)
	}
	s.still("the jam lasted", func() { s.run(2 * time.Hour) })
}

func TestHopelessPlansAreGivenUp(t *testing.T) {
	s := grid(t, 3, 2, 2).planned()
	before := s.tuning()
	unused := []mesh.Channel{100, 104, 108, 112, 116, 120, 124, 128, 132, 136, 140}
	for _, b := range s.boxes {
		for _, r := range b.node.Radios {
			r.Allowed = slices.Concat(r.Allowed, unused)
		}
		b.crash(time.Second)
	}
	s.air.Jammed = unused
	s.useChannels(unused...)
	s.run(30 * time.Minute)
	s.still("nothing could be done", func() { s.run(3 * time.Hour) })
	if !slices.Equal(s.tuning(), before) || !strings.Contains(strings.Join(s.status().Problems, "\n"), "outside plan.channels") {
		t.Errorf("radios on %v, were on %v; problems %q", s.tuning(), before, s.status().Problems)
	}
}

func TestManualModeWaitsForApply(t *testing.T) {
	s := grid(t, 3, 2, 3)
	s.settings.Manual = true
	s.powerUp()
	s.run(time.Minute)
	s.still("the plan was only proposed", func() { s.run(10 * time.Minute) })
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
	moves := s.moves
	s.must(apply(proposed.Number))
	if s.settle(); s.status().Plan != proposed.Number || s.moves-moves != len(proposed.Moves) {
		t.Errorf("plan %d runs after %d retunes; want %d after %d", s.status().Plan, s.moves-moves, proposed.Number, len(proposed.Moves))
	}
}

func TestRollbackAndReplan(t *testing.T) {
	s := grid(t, 3, 3, 3)
	s.settings.Rules.Channels = upperBand
	for _, b := range s.boxes {
		b.start()
	}
	s.run(10 * time.Second)
	home := s.tuning()
	s.settle()
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Rollback(now, false) }))
	if s.settle(); !slices.Equal(s.tuning(), home) {
		t.Fatalf("after the rollback the radios are on %v", s.tuning())
	}
	s.still("the rollback held, across a restart", func() {
		s.controller.crash(time.Second)
		s.run(time.Hour)
	})
	s.still("a dry run was made", func() {
		s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Replan(now, true) }))
		s.run(5 * time.Minute)
	})
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Replan(now, false) }))
	if s.settle(); slices.Equal(s.tuning(), home) || s.status().Held {
		t.Error("the replan did not undo the rollback")
	}
}

func TestStandbyTakesOverAndHandsBack(t *testing.T) {
	s := grid(t, 4, 2, 3)
	standby := s.addStation(s.boxes[7])
	s.planned()
	first := s.status().Plan
	if got := standby.status(); got.State != api.StateStandby || got.Plan != first {
		t.Fatalf("the standby is %s, and takes plan %d for the running one", got.State, got.Plan)
	}
	s.controller.kill()
	s.useChannels(upperBand...)
	s.settle()
	second := standby.status().Plan
	if second <= first {
		t.Fatalf("the standby made no plan after %d", first)
	}
	s.controller.start()
	if s.settle(); standby.status().State != api.StateStandby || s.status().Plan < second {
		t.Errorf("the standby is %s, and the main controller on plan %d", standby.status().State, s.status().Plan)
	}
}

func TestControllerWithoutStateLearnsThePlan(t *testing.T) {
	s := grid(t, 3, 3, 3)
	s.settings.MinGain = 0.5 // so that luck in a short search is no reason to move
	s.planned()
	before := s.status()
	s.controller.crash(time.Minute)
	s.controller.state = nil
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
	old := s.boxes[0].keys.Keys[0]
	sleeper, stolen := s.boxes[5], s.boxes[2]
	sleeper.outage(time.Hour)
	stolen.retired = true
	stolen.cutPower()
	s.run(10 * time.Minute)
	s.controller.operate(func(c *control.Controller, now time.Duration) {
		s.must(c.Forget(now, stolen.member.ID))
		s.must(c.RotateKey(now))
	})
	if s.run(30 * time.Minute); !s.status().Rotating || !slices.Equal(s.boxes[0].keys.Keys[0], old) {
		t.Fatal("the new key came into use while a router lacked it")
	}
	s.run(20 * time.Minute)
	s.settle()
	for _, b := range s.living() {
		if len(b.keys.Keys) != 1 || slices.Equal(b.keys.Keys[0], old) || b.keys.Serial != 3 {
			t.Errorf("%s has %d keys of serial %d", b.member.ID, len(b.keys.Keys), b.keys.Serial)
		}
	}
	if s.status().Rotating {
		t.Error("the rotation has not ended")
	}
}

func TestControllersThatAreApartRotateAlike(t *testing.T) {
	s := grid(t, 4, 1, 2)
	s.addStation(s.boxes[3])
	s.planned()
	s.setRange(s.boxes[1].node, s.boxes[2].node, false)
	s.run(time.Minute)
	for _, station := range s.stations {
		station.operate(func(c *control.Controller, now time.Duration) { s.must(c.RotateKey(now)) })
	}
	s.run(time.Minute)
	s.setRange(s.boxes[1].node, s.boxes[2].node, true)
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
	s.settings.Search.Iterations = 200_000
	s.planned()
	if status := s.status(); !status.Healthy || s.linksUp() != 955 || status.Conflicts*2 > status.HomeChannelConflicts {
		t.Errorf("%d links up, %d conflicts against %d at home, problems %q", s.linksUp(), status.Conflicts, status.HomeChannelConflicts, status.Problems)
	}
	if phase, _ := s.boxes[499].agent.Phase(); phase != wire.Running {
		t.Errorf("the farthest router is %v", phase)
	}
}

func TestMeshGetsAPlanAfterAllItsFirstOnesFailed(t *testing.T) {
	s := grid(t, 3, 1, 2)
	for _, b := range s.boxes {
		b.start()
	}
	for range 5 {
		s.awaitState(api.StateSwitch)
		s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Rollback(now, false) }))
	}
	if plan := s.status().Plan; plan != 0 {
		t.Fatalf("plan %d was confirmed", plan)
	}
	s.settle()
}
