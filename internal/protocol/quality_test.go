package protocol_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

func (s *scene) path(from, to int) *sim.Path { return s.Routers[from].Node.PathTo(s.Routers[to].Node) }

func TestLinkThatLosesHalfOneWayIsNamedWithinThreeMinutes(t *testing.T) {
	s := grid(t, 3, 1, 1)
	s.Encoded = false
	s.PollRadios()
	s.planned().wantNoProblem()
	s.path(1, 2).SetLoss(0.5)
	s.await("the mesh is not well", 3*time.Minute, func() bool { return !s.status().Healthy })
	s.wantProblem(false, "lossy links: n01–n02", "% lost on channel 36")
	s.Run(time.Hour)
	var qualities []api.LinkQuality
	s.controller.Operate(func(c *control.Controller, now time.Duration) { qualities = slices.Collect(c.Qualities(now)) })
	if q := qualities[1]; q.Now[0].AtSource.Loss != 0 || q.Now[0].AtTarget.Loss < 0.2 || q.Now[0].AtTarget.SignalDBm != -60 || len(q.History) != 2 {
		t.Errorf("the link's quality is %+v", q)
	}
	s.path(1, 2).SetLoss(0)
	s.Run(26 * time.Hour)
	s.wantNoProblem()
	s.controller.Operate(func(c *control.Controller, now time.Duration) { qualities = slices.Collect(c.Qualities(now)) })
	if history := qualities[1].History; len(history) != 48 || history[0].AtTarget.Loss != 0 {
		t.Errorf("a day later the history has %d entries, from %+v", len(history), history[0])
	}
}

func TestOnlyTheWorseTwinIsBlocked(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.PollRadios()
	planned := s.planned().status().Links[0].Channel
	a, b, twin := s.Routers[0].Node, s.Routers[1].Node, 36+40-planned
	s.still("the twins changed places", func() {
		s.path(0, 1).SetLossOn(planned, 0.5)
		s.await("the clean twin carries frames", 3*time.Minute, func() bool { return s.Air.Carries(a, b, twin) })
		s.settle()
	})
	if l := s.status().Links[0]; l.Channel != twin || s.Air.Carries(a, b, planned) {
		t.Errorf("the link is %+v, and its lossy twin is blocked: %v", l, !s.Air.Carries(a, b, planned))
	}
	s.wantNoProblem()
}

func TestTrialFailsIfALinkWorksButIsWorse(t *testing.T) {
	s := grid(t, 2, 1, 1)
	s.PollRadios()
	s.planned()
	s.path(1, 0).SetLossOn(149, 0.5)
	s.useChannels(149)
	s.await("a plan is called off", meshtest.Recovery, func() bool { return s.Seen[meshtest.PlansCalledOff] > 0 })
	history := s.status().History
	if failure := history[len(history)-1].Failure; !strings.Contains(failure, "% of its frames on channel 149") {
		t.Errorf("the plan failed since %s", failure)
	}
}

func TestLinkThatWorksInOneBandIsKeptThereAcrossARestart(t *testing.T) {
	s := grid(t, 3, 3, 2)
	for from := range 8 {
		if from%3 != 2 {
			s.path(from, from+1).SetTop(48)
		}
	}
	status := s.planned().status()
	if !status.Healthy || status.Conflicts >= status.HomeChannelConflicts || s.Seen[meshtest.PlansCalledOff] != 1 {
		t.Fatalf("after %d failed trials it has %d conflicts, and the problems %q", s.Seen[meshtest.PlansCalledOff], status.Conflicts, status.Problems)
	}
	s.controller.Crash(time.Second)
	s.Run(3 * time.Hour)
	s.wantProblem(true, "kept out of bands")
	s.useChannels(40, 48, 149, 153, 157, 161)
	if s.settle(); s.Seen[meshtest.PlansCalledOff] != 1 || slices.Contains(s.tuning(), 36) {
		t.Errorf("after %d failed trials the radios are on %v", s.Seen[meshtest.PlansCalledOff], s.tuning())
	}
}

func TestFadedLinkKeepsAWayBack(t *testing.T) {
	s := grid(t, 4, 1, 2)
	s.path(1, 2).SetTop(48)
	s.path(2, 1).SetTop(48)
	s.planned()
	s.path(1, 2).SetLoss(1)
	s.Run(meshtest.Recovery)
	s.useChannels(append([]mesh.Channel{48}, upperBand...)...)
	s.Run(2 * time.Hour)
	if lowest := slices.Min(s.Routers[1].Channels()); lowest != 48 {
		t.Errorf("the near end is on %v", s.Routers[1].Channels())
	}
	s.path(1, 2).SetLoss(0)
	s.settle()
}

func TestRouterThatIsAloneWaitsWhereOthersWatch(t *testing.T) {
	s := grid(t, 3, 1, 2)
	s.useChannels(upperBand...)
	s.planned()
	s.useChannels(mesh.DefaultChannels()...)
	s.path(1, 2).SetTop(48)
	s.path(2, 1).SetTop(48)
	s.Run(meshtest.Recovery)
	s.settle()
}

func TestNewRouterThatIsHeardFaintlyJoins(t *testing.T) {
	s := aloof(t)
	s.AddRouter(mesh.Position{X: -130}, anyChannel(2)...).Start()
	newest := len(s.Routers) - 1
	for _, p := range []*sim.Path{s.path(0, newest), s.path(newest, 0)} {
		p.Signal = -82
		p.SetTop(48)
		p.SetLoss(0.2)
	}
	s.Run(meshtest.Recovery)
	s.settle()
}

func TestLostRouterIsFetchedThoughItSharesAChannelThatDoesNotWork(t *testing.T) {
	for _, objective := range []solver.Objective{solver.ObjectiveConflicts, solver.ObjectiveThroughput} {
		t.Run(string(objective), func(t *testing.T) {
			s := grid(t, 3, 1, 2).under("US", false)
			s.Settings.Rules.Objective, s.Settings.MinGain = objective, 100
			s.found(s.Routers[0], "149", "161")
			s.found(s.Routers[1], "149", "161")
			s.found(s.Routers[2], "36", "149")
			s.planned()
			s.path(1, 2).SetTop(48)
			s.path(2, 1).SetTop(48)
			s.Run(meshtest.Recovery)
			s.settle()
		})
	}
}
