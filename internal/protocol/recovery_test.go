package protocol_test

import (
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// These stories are the causes of histories that the fault simulator has seen fail.

func TestLostRouterIsFetchedByOneThatWasNeverItsNeighbour(t *testing.T) {
	s := aloof(t)
	lost := s.AddRouter(mesh.Position{X: -130}, lowerBandOnly...)
	lost.Start()
	s.settle()
	s.Air.SetRange(lost.Node, s.Routers[0].Node, false)
	s.Run(meshtest.Recovery)
	if lowest := slices.Min(s.Routers[2].Channels()); lowest < upperBand[0] {
		t.Fatalf("the last router is on channel %d already", lowest)
	}
	s.Air.SetRange(lost.Node, s.Routers[2].Node, true)
	s.settle()
}

func TestLostRouterIsFetchedThoughItWasHeardBeforeItCountedAsGone(t *testing.T) {
	for wait := time.Duration(0); wait < time.Minute; wait += 15 * time.Second {
		t.Run(wait.String(), func(t *testing.T) {
			s := aloof(t)
			lost := s.AddRouter(mesh.Position{X: -130}, lowerBandOnly...)
			lost.Start()
			s.settle()
			s.Run(wait) // the neighbours' scans come at any time of its silence
			s.Air.SetRange(lost.Node, s.Routers[0].Node, false)
			s.Air.SetRange(lost.Node, s.Routers[2].Node, true)
			s.settle()
		})
	}
}

func TestVisitorLeavesAWorseOffIslandTheTimeToCome(t *testing.T) {
	for wait := time.Duration(0); wait < time.Minute; wait += 4 * time.Second {
		t.Run(wait.String(), func(t *testing.T) {
			// Two columns, whose middle routers have a link without a twin on each radio.
			s := grid(t, 2, 3, 2)
			join := func(row int, inRange bool) { s.Air.SetRange(s.Routers[2*row].Node, s.Routers[2*row+1].Node, inRange) }
			join(0, false)
			join(2, false)
			s.AddController(s.Routers[1])
			s.useChannels(upperBand...)
			s.planned()
			join(1, false)
			s.Run(meshtest.Recovery)
			s.controller.Retired = true
			s.controller.Kill()
			s.Settings.Rules.Channels = lowerBandOnly[0]
			s.Controllers[1].Operate(func(c *control.Controller, now time.Duration) { c.Configure(now, s.Settings) })
			s.Run(meshtest.Recovery + wait)
			join(1, true)
			s.await("one mesh", meshtest.Recovery, s.whole)
		})
	}
}

func TestStandbyMakesThePlanThatTheLeaderNeverDid(t *testing.T) {
	s := grid(t, 3, 1, 2)
	standby := s.AddController(s.Routers[2])
	s.Settings.Manual = true
	s.powerUp()
	s.Run(time.Minute)
	s.Settings.Manual = false
	standby.Operate(func(c *control.Controller, now time.Duration) { c.Configure(now, s.Settings) })
	s.Run(meshtest.Recovery)
	s.controller.Kill()
	s.settle()
}

func TestWholeMeshMakesNoBlindSearch(t *testing.T) {
	s := grid(t, 2, 2, 3).planned()
	s.controller.Kill()
	s.Air.Scanless = true
	s.Air.SetRange(s.Routers[0].Node, s.Routers[1].Node, false)
	s.still("the missing neighbour answered knocks", func() { s.Run(time.Hour) })
}

func TestRouterThatRollsBackFirstWaitsForItsNeighbours(t *testing.T) {
	s := grid(t, 2, 1, 1)
	s.Routers[0].ClockRate, s.Routers[1].ClockRate = 0.9, 1.1
	before := s.planned().tuning()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.Kill()
	s.Run(10 * time.Second)
	moves := s.Moves
	if s.Run(meshtest.Recovery); s.Moves != moves+2 || !slices.Equal(s.tuning(), before) {
		t.Errorf("the radios came to %v in %d retunes, want %v in 2", s.tuning(), s.Moves-moves, before)
	}
}

func TestLateReportOfAnEarlierRunIsReplaced(t *testing.T) {
	s := grid(t, 2, 1, 2)
	r := s.Routers[1]
	var late []byte
	s.Tap = func(from *meshtest.Host, _ netip.AddrPort, m *wire.Message) {
		if from == &r.Host && m.Report != nil && m.Report.Phase == wire.OnTrial {
			late = m.Encode()
		}
	}
	s.planned()
	for range 2 {
		r.Crash(time.Second)
		s.Run(time.Minute)
	}
	s.controller.Inject(late)
	if state := s.status().Nodes[1].State; state != wire.OnTrial.String() {
		t.Fatalf("the late report has left the router %s", state)
	}
	s.await("the router counts as running", time.Minute, func() bool { return s.status().Nodes[1].State == wire.Running.String() })
}

func TestRadioThatFailsToMoveLiftsItsBlocks(t *testing.T) {
	for name, fault := range map[string]sim.Fault{"refuses": sim.Refuses, "hangs": sim.Hangs, "lies": sim.Lies} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 2, 1, 2).planned()
			planned := s.status().Links[0].Channel
			for _, r := range s.Routers[1].Node.Radios {
				r.Fault = fault
			}
			s.useChannels(upperBand...)
			s.awaitState(api.StateTrial)
			s.controller.Kill()
			s.Run(2 * s.Timings.Trial)
			s.Air.SetJammed(planned)
			s.await("the twin carries frames", 30*time.Second, func() bool { return s.Air.Carries(s.Routers[0].Node, s.Routers[1].Node, 36+40-planned) })
		})
	}
}

func TestRotationWaitsForAStandbyKnownFromBeforeARestart(t *testing.T) {
	s := grid(t, 3, 1, 2)
	standby := s.AddController(s.Routers[2])
	s.Settings.Manual = true // so that no rollout writes the state
	s.powerUp()
	s.Run(time.Minute)
	standby.Kill()
	s.controller.Crash(time.Second)
	s.Run(time.Minute)
	s.controller.Operate(func(c *control.Controller, now time.Duration) { s.must(c.RotateKey(now)) })
	s.Run(time.Minute)
	s.wantProblem(true, "the key rotation waits for", standby.ID)
	standby.Start()
	if s.Run(time.Minute); standby.Keys.Serial != 3 {
		t.Errorf("the standby has the keys of serial %d", standby.Keys.Serial)
	}
}

func TestRadioBackFromAVisitKeepsItsBorrowedChannel(t *testing.T) {
	s := grid(t, 3, 1, 1)
	s.Controllers = nil
	first, middle, last := s.Routers[0], s.Routers[1], s.Routers[2]
	first.Node.Radios[0].Allowed, middle.Settings.Home, last.Node.Radios[0].Allowed = []mesh.Channel{36}, []mesh.Channel{40}, []mesh.Channel{149}
	first.Start()
	middle.Start()
	s.await("the two meet", time.Minute, func() bool { return middle.Channels()[0] == 36 })
	last.Start()
	s.await("a visit to the third", meshtest.Recovery, func() bool { return middle.Channels()[0] == 149 })
	if s.Until(meshtest.Recovery, func() bool { return middle.Channels()[0] == 40 }) {
		t.Error("the radio left its neighbour for its empty home channel")
	}
}

func TestStandbyDoesNotYieldToAControllerThatMissedTheKeys(t *testing.T) {
	s := grid(t, 3, 1, 2)
	main := s.controller
	main.Retired, s.controller = true, s.AddController(s.Routers[1])
	s.planned()
	// A router that cannot store keys holds the rotation at the step where the old key is still read.
	s.controller.Operate(func(c *control.Controller, now time.Duration) { s.must(c.RotateKey(now)) })
	s.await("the first step", time.Minute, func() bool { return s.Routers[2].Keys.Serial == 1 })
	s.Routers[2].DiskFault = meshtest.ErrFull
	s.await("the second step", time.Minute, func() bool { return s.Routers[0].Keys.Serial == 2 })
	s.Routers[2].Firewalled, main.Retired, main.DiskFault = true, false, meshtest.ErrFull
	main.Start()
	if s.Run(meshtest.Recovery); s.status().State == api.StateStandby {
		t.Errorf("it stands by for one with the keys of serial %d", main.Keys.Serial)
	}
	s.wantProblem(false, "the key rotation waits for", main.ID)
}

func TestStandbyCatchesUpWithRotationsThatItSleptThrough(t *testing.T) {
	for rotations := 1; rotations <= 3; rotations++ {
		t.Run(strconv.Itoa(rotations), func(t *testing.T) {
			s := grid(t, 3, 1, 2)
			standby := s.AddController(s.Routers[2])
			standby.Retired = true // so the leader never hears of it
			s.planned()
			for range rotations {
				s.controller.Operate(func(c *control.Controller, now time.Duration) { s.must(c.RotateKey(now)) })
				s.Run(time.Minute)
			}
			s.controller.Kill()
			s.controller, standby.Retired = standby, false
			standby.Start()
			if s.settle(); standby.Keys.Serial != uint64(3*rotations) || !s.status().Healthy {
				t.Errorf("it has the keys of serial %d, and the problems %q", standby.Keys.Serial, s.status().Problems)
			}
		})
	}
}

func TestLostRouterOnAChannelThatPlansHaveLeftIsMetInItsBand(t *testing.T) {
	s := grid(t, 3, 1, 1)
	lost := s.Routers[2]
	lost.Node.Radios[0].Allowed = lowerBandOnly[0]
	s.planned()
	lost.Retired = true
	lost.CutPower()
	s.Run(meshtest.Recovery)
	s.moveAll(149)
	s.useChannels(40, 149)
	lost.Retired = false
	lost.Start()
	s.settle()
}

func TestAvoidedChannelIsUsedToFetchALostRouter(t *testing.T) {
	s := grid(t, 3, 1, 1)
	lost := s.Routers[2]
	lost.Node.Radios[0].Allowed = []mesh.Channel{36}
	s.planned()
	lost.Retired = true
	lost.CutPower()
	s.Run(meshtest.Recovery)
	s.moveAll(149)
	s.Air.SetJammed(36)
	s.useChannels(36)
	if s.settle(); s.Seen[meshtest.PlansCalledOff] != 1 {
		t.Fatalf("%d trials failed on the jammed channel", s.Seen[meshtest.PlansCalledOff])
	}
	s.Air.SetJammed()
	lost.Retired = false
	lost.Start()
	s.settle()
}

// missStages has a router's agent be away for the stages of the next plans. The second time pins it.
func (s *scene) missStages(r *meshtest.Router, times int) {
	s.Helper()
	for range times {
		s.await("a plan", meshtest.Recovery, func() bool { return s.status().State == api.StatePlanning })
		r.Crash(20 * time.Second)
		s.Run(20 * time.Second)
	}
}

// cramped returns a mesh that is planned on two channels, and a check that just one more plan is confirmed.
func cramped(t *testing.T) (s *scene, wantOneRollout func()) {
	s = grid(t, 3, 3, 2)
	s.useChannels(36, 40)
	before := s.planned().Seen[meshtest.PlansConfirmed]
	return s, func() {
		t.Helper()
		if s.settle(); s.Seen[meshtest.PlansConfirmed] != before+1 {
			t.Errorf("%d plans were confirmed", s.Seen[meshtest.PlansConfirmed]-before)
		}
	}
}

func TestRouterThatWasAwayForAStageIsInTheNextPlan(t *testing.T) {
	s, wantOneRollout := cramped(t)
	s.useChannels(upperBand...)
	s.missStages(s.Routers[8], 1)
	wantOneRollout()
}

func TestRouterThatAnswersDuringThePlanningIsInThePlan(t *testing.T) {
	s, wantOneRollout := cramped(t)
	s.Routers[8].Kill()
	s.Run(30 * time.Second)
	s.useChannels(upperBand...)
	s.awaitState(api.StatePlanning)
	s.Routers[8].Start()
	wantOneRollout()
}

func TestPinnedRouterGetsAChanceToFetchALostOne(t *testing.T) {
	s := grid(t, 4, 1, 1)
	near, lost := s.Routers[2], s.Routers[3]
	lost.Node.Radios[0].Allowed = []mesh.Channel{36}
	s.planned()
	lost.Retired = true
	lost.CutPower()
	s.Run(meshtest.Recovery)
	s.moveAll(149)
	s.useChannels(36)
	s.missStages(near, 2)
	s.settle()
	s.wantProblem(false, "left on their channels", near.ID)
	lost.Retired = false
	lost.Start()
	s.settle()
}

func TestPinnedRouterGetsAChanceToMeetANewOne(t *testing.T) {
	s := aloof(t)
	host := s.Routers[2]
	s.AddRouter(mesh.Position{X: 390}, lowerBandOnly...).Start()
	s.missStages(host, 2)
	if s.settle(); s.Seen[meshtest.PlansCalledOff] != 2 {
		t.Errorf("%d plans were called off", s.Seen[meshtest.PlansCalledOff])
	}
}
