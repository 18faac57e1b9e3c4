package protocol_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/router"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// offHome plans a mesh so that no radio is on a home channel.
func (s *scene) offHome() *scene {
	s.Helper()
	s.planned()
	s.moveAll(upperBand...)
	return s
}

// moveAll brings every radio that carries a link, and then the spare ones too, to other channels.
func (s *scene) moveAll(channels ...mesh.Channel) {
	s.Helper()
	s.useChannels(channels...)
	s.settle()
	for _, b := range s.Living() {
		if b.Running() && slices.ContainsFunc(b.Channels(), func(c mesh.Channel) bool { return !slices.Contains(channels, c) }) {
			s.Fatalf("%s is on %v", b.ID, b.Channels())
		}
	}
}

func TestNewRouterFindsAMeshThatHasLeftHome(t *testing.T) {
	for name, scanless := range map[string]bool{"by scanning": false, "blind": true} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 2, 2).offHome()
			s.Air.Scanless = scanless
			s.AddRouter(mesh.Position{X: 350, Y: 65}, anyChannel(2)...).Start()
			if s.settle(); s.linksUp() < 8 || !scanless && s.linksUp() != 9 {
				t.Errorf("%d links are planned and up", s.linksUp())
			}
		})
	}
}

func TestSleeperRejoinsWithinAMinute(t *testing.T) {
	s := grid(t, 3, 2, 2)
	s.Settings.Rules.Channels = []mesh.Channel{36, 40, 44, 48}
	s.planned()
	sleeper := s.Routers[5]
	sleeper.Retired = true
	sleeper.CutPower()
	s.Run(meshtest.Recovery)
	s.moveAll(upperBand...)
	s.controller.Kill() // the way back needs no controller
	sleeper.Retired = false
	sleeper.Start()
	s.await("the sleeper is back", time.Minute, s.whole)
	s.controller.Start()
	if s.settle(); s.linksUp() != 7 {
		t.Errorf("%d links are planned and up", s.linksUp())
	}
}

// With one radio each, every router of one island has to give up working links in turn.
func TestPartsWithNoSpareRadioMerge(t *testing.T) {
	for name, standby := range map[string]bool{"one controller": false, "a controller each": true} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 6, 1, 1)
			if standby {
				s.AddController(s.Routers[5])
			}
			s.planned()
			s.Air.SetRange(s.Routers[2].Node, s.Routers[3].Node, false)
			s.Run(meshtest.Recovery)
			s.Settings.Rules.Channels = upperBand
			s.controller.Crash(time.Second) // only this one takes the new channels
			if s.Run(meshtest.Recovery); s.Routers[2].Channels()[0] == s.Routers[3].Channels()[0] {
				t.Fatalf("the parts share a channel: %v", s.tuning())
			}
			s.Air.SetRange(s.Routers[2].Node, s.Routers[3].Node, true)
			s.settle()
		})
	}
}

func TestMeshComesToARouterThatCannotComeToIt(t *testing.T) {
	s := grid(t, 3, 2, 2)
	old := s.Routers[5]
	for _, r := range old.Node.Radios {
		r.Allowed = []mesh.Channel{36, 40, 44, 48}
	}
	s.planned()
	old.Retired = true
	old.CutPower()
	s.Run(meshtest.Recovery)
	s.moveAll(upperBand...)
	s.Settings.MinGain = 1.1
	s.useChannels(mesh.DefaultChannels()...)
	s.still("nothing called for the lower band", s.settle)
	old.Retired = false
	old.Start()
	s.settle()
}

func TestRouterThatCannotLeaveKeepsOnlyItsNeighbour(t *testing.T) {
	s := grid(t, 5, 1, 2)
	for _, r := range s.Routers[4].Node.Radios {
		r.Allowed = []mesh.Channel{36, 40, 44, 48}
	}
	s.planned()
	s.useChannels(upperBand...)
	s.settle()
	for _, l := range s.status().Links {
		if !l.Up || l.Channel < 149 != (l.Target == s.Routers[4].ID) {
			t.Errorf("link %+v", l)
		}
	}
}

func TestPlanThatLacksANewRoutersOnlyLinkIsNotSwitchedTo(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	last := s.Routers[2]
	late := s.AddRouter(mesh.Position{X: 390}, anyChannel(2)...)
	late.Settings.Home = last.Channels()
	s.Air.SetRange(last.Node, late.Node, false)
	late.Start()
	s.useChannels(upperBand...)
	s.awaitState(api.StatePlanning)
	s.Routers[1].Crash(8 * time.Second) // draws the staging out
	s.awaitState(api.StateStaging)
	s.Convergence = 2 * time.Second
	s.Air.SetRange(last.Node, late.Node, true)
	s.await("the rollout ends", meshtest.Recovery, func() bool { return len(s.status().History) > 1 })
	if ended := s.status().History[1]; !strings.Contains(ended.Failure, "came up after the plan") {
		t.Errorf("it ended as %+v", ended)
	}
	s.settle()
}

func TestRebootKeepsItsPlace(t *testing.T) {
	s := grid(t, 3, 3, 2).planned()
	plan, moves := s.status().Plan, s.Moves
	s.Routers[4].Outage(90 * time.Second)
	if s.Run(time.Minute); s.status().Nodes[4].State != api.NodeSilent || s.status().Healthy {
		t.Errorf("the router is %s, and the mesh healthy: %v", s.status().Nodes[4].State, s.status().Healthy)
	}
	if s.settle(); s.status().Plan != plan || s.Moves != moves+2 {
		t.Errorf("plan %d after %d retunes; want plan %d, and the two joins of the reboot", s.status().Plan, s.Moves-moves, plan)
	}
}

func TestFlappingLinkIsIgnored(t *testing.T) {
	for name, period := range map[string]time.Duration{"fast": 50 * time.Second, "slow": 7 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 3, 3).planned()
			flap := func(times int) {
				for range times {
					s.Air.SetRange(s.Routers[4].Node, s.Routers[5].Node, false)
					s.Run(period / 2)
					s.Air.SetRange(s.Routers[4].Node, s.Routers[5].Node, true)
					s.Run(period / 2)
				}
			}
			flap(2)
			plans := s.Seen[meshtest.PlansConfirmed]
			s.still("the link flapped", func() { flap(20) })
			if s.Seen[meshtest.PlansConfirmed] != plans {
				t.Errorf("%d more plans", s.Seen[meshtest.PlansConfirmed]-plans)
			}
		})
	}
}

func TestNewLinkThatIsDownDuringPlanningIsPlannedLater(t *testing.T) {
	s := grid(t, 3, 1, 1).planned()
	a, c := s.Routers[0].Node, s.Routers[2].Node
	s.Air.SetRange(a, c, true)
	s.Run(s.Timings.Settle)
	s.Air.SetRange(a, c, false)
	// Changes of the config put the planning off until the link counts as down.
	for _, last := range []mesh.Channel{40, 44, 48} {
		s.useChannels(36, last)
		s.Run(s.Timings.Settle / 2)
	}
	if s.Run(2 * s.Timings.Settle); s.linksUp() != 2 {
		t.Fatalf("%d links are up, want the old 2", s.linksUp())
	}
	s.Air.SetRange(a, c, true)
	s.await("the link is in the plan", meshtest.Recovery, func() bool { return s.linksUp() == 3 })
}

func TestSmallGainMovesNoRadio(t *testing.T) {
	s := grid(t, 4, 4, 3)
	s.Settings.MinGain = 0.5
	s.planned()
	s.still("a corner router left", func() {
		s.Routers[15].Retired = true
		s.Routers[15].CutPower()
		s.settle()
	})
	if status := s.status(); status.Nodes[15].State != api.NodeGone || status.Decision.Plan != 0 {
		t.Errorf("the router is %s, and the decision %+v", status.Nodes[15].State, status.Decision)
	}
}

func TestChangesSettleBeforeAPlan(t *testing.T) {
	s := grid(t, 4, 1, 3).planned()
	plans := s.Seen[meshtest.PlansConfirmed]
	for i := range 4 {
		b := s.AddRouter(mesh.Position{X: float64(130 * i), Y: 130}, anyChannel(3)...)
		s.After(time.Duration(i)*3*time.Second, b.Start)
	}
	if s.settle(); s.Seen[meshtest.PlansConfirmed] != plans+1 || s.linksUp() != 10 {
		t.Errorf("four new routers took %d plans, and %d links are up", s.Seen[meshtest.PlansConfirmed]-plans, s.linksUp())
	}
}

func TestPinnedRadioStays(t *testing.T) {
	s := grid(t, 3, 1, 2)
	pinned := s.Routers[1]
	pinned.Settings.Radios = map[string]router.Limits{"mesh1": {Pin: 48}}
	s.Settings.Rules.Channels = upperBand
	if s.planned(); pinned.Channels()[1] != 48 || pinned.Channels()[0] < 149 {
		t.Errorf("the router is on %v", pinned.Channels())
	}
}

func TestPeerWithoutAnAgentKeepsItsLink(t *testing.T) {
	for name, drop := range map[string]bool{"by default": false, "unless dropped": true} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 5, 1, 2)
			s.Settings.DropStrangers, s.Settings.Rules.Channels = drop, upperBand
			plain := s.Routers[4]
			plain.Retired = true
			plain.Node.SetPower(true)
			plain.Node.Radios[0].Tune(36)
			s.PollRadios()
			s.planned()
			named := strings.Contains(strings.Join(s.status().Problems, "\n"), plain.MACs[0].String())
			if s.Air.Carries(s.Routers[3].Node, plain.Node, 0) == drop || named == drop || slices.Min(s.Routers[0].Channels()) < 149 {
				t.Errorf("the radios are on %v; problems %q", s.tuning(), s.status().Problems)
			}
			plain.Retired = false
			plain.Start()
			s.moveAll(upperBand...)
		})
	}
}
