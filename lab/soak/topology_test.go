package main

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/router"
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
	for _, b := range s.living() {
		if b.process != nil && slices.ContainsFunc(b.channels(), func(c mesh.Channel) bool { return !slices.Contains(channels, c) }) {
			s.Fatalf("%s is on %v", b.member.ID, b.channels())
		}
	}
}

func TestNewRouterFindsAMeshThatHasLeftHome(t *testing.T) {
	for name, scanless := range map[string]bool{"by scanning": false, "blind": true} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 2, 2).offHome()
			s.scanless = scanless
			s.addBox(mesh.Position{X: 350, Y: 65}, anyChannel(2)...).start()
			if s.settle(); s.linksUp() < 8 || !scanless && s.linksUp() != 9 {
				t.Errorf("%d links are planned and up", s.linksUp())
			}
		})
	}
}

func TestSleeperRejoinsWithinAMinute(t *testing.T) {
	s := grid(t, 3, 2, 2)
	s.settings.Rules.Channels = []mesh.Channel{36, 40, 44, 48}
	s.planned()
	sleeper := s.boxes[5]
	sleeper.retired = true
	sleeper.cutPower()
	s.run(recovery)
	s.moveAll(upperBand...)
	s.controller.kill() // the way back needs no controller
	sleeper.retired = false
	sleeper.start()
	s.await("the sleeper is back", time.Minute, s.whole)
	s.controller.start()
	if s.settle(); s.linksUp() != 7 {
		t.Errorf("%d links are planned and up", s.linksUp())
	}
}

// With one radio each, every router of one part has to give up working links in turn.
func TestPartsWithNoSpareRadioMerge(t *testing.T) {
	for name, standby := range map[string]bool{"one controller": false, "a controller each": true} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 6, 1, 1)
			if standby {
				s.addStation(s.boxes[5])
			}
			s.planned()
			s.setRange(s.boxes[2].node, s.boxes[3].node, false)
			s.run(recovery)
			s.settings.Rules.Channels = upperBand
			s.controller.crash(time.Second) // only this one takes the new channels
			if s.run(recovery); s.boxes[2].channels()[0] == s.boxes[3].channels()[0] {
				t.Fatalf("the parts share a channel: %v", s.tuning())
			}
			s.setRange(s.boxes[2].node, s.boxes[3].node, true)
			s.settle()
		})
	}
}

func TestMeshComesToARouterThatCannotComeToIt(t *testing.T) {
	s := grid(t, 3, 2, 2)
	old := s.boxes[5]
	for _, r := range old.node.Radios {
		r.Allowed = []mesh.Channel{36, 40, 44, 48}
	}
	s.planned()
	old.retired = true
	old.cutPower()
	s.run(recovery)
	s.moveAll(upperBand...)
	s.settings.MinGain = 1.1
	s.useChannels(mesh.DefaultChannels()...)
	s.still("nothing called for the lower band", s.settle)
	old.retired = false
	old.start()
	s.settle()
}

func TestRouterThatCannotLeaveKeepsOnlyItsNeighbour(t *testing.T) {
	s := grid(t, 5, 1, 2)
	for _, r := range s.boxes[4].node.Radios {
		r.Allowed = []mesh.Channel{36, 40, 44, 48}
	}
	s.planned()
	s.useChannels(upperBand...)
	s.settle()
	for _, l := range s.status().Links {
		if !l.Up || l.Channel < 149 != (l.Target == s.boxes[4].member.ID) {
			t.Errorf("link %+v", l)
		}
	}
}

func TestPlanThatLacksANewRoutersOnlyLinkIsNotSwitchedTo(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	last := s.boxes[2]
	late := s.addBox(mesh.Position{X: 390}, anyChannel(2)...)
	late.settings.Home = last.channels()
	s.setRange(last.node, late.node, false)
	late.start()
	s.useChannels(upperBand...)
	s.awaitState(api.StatePlanning)
	s.boxes[1].crash(8 * time.Second) // draws the staging out
	s.setRange(last.node, late.node, true)
	s.await("the rollout ends", recovery, func() bool { return len(s.status().History) > 1 })
	if ended := s.status().History[1]; !strings.Contains(ended.Failure, "came up after the plan") {
		t.Errorf("it ended as %+v", ended)
	}
	s.settle()
}

func TestRebootKeepsItsPlace(t *testing.T) {
	s := grid(t, 3, 3, 2).planned()
	plan, moves := s.status().Plan, s.moves
	s.boxes[4].outage(90 * time.Second)
	if s.run(time.Minute); s.status().Nodes[4].State != api.NodeSilent || s.status().Healthy {
		t.Errorf("the router is %s, and the mesh healthy: %v", s.status().Nodes[4].State, s.status().Healthy)
	}
	if s.settle(); s.status().Plan != plan || s.moves != moves+2 {
		t.Errorf("plan %d after %d retunes; want plan %d, and the two joins of the reboot", s.status().Plan, s.moves-moves, plan)
	}
}

func TestFlappingLinkIsIgnored(t *testing.T) {
	for name, period := range map[string]time.Duration{"fast": 50 * time.Second, "slow": 7 * time.Minute} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 3, 3).planned()
			flap := func(times int) {
				for range times {
					s.setRange(s.boxes[4].node, s.boxes[5].node, false)
					s.run(period / 2)
					s.setRange(s.boxes[4].node, s.boxes[5].node, true)
					s.run(period / 2)
				}
			}
			flap(2)
			plans := s.seen["plans confirmed"]
			s.still("the link flapped", func() { flap(20) })
			if s.seen["plans confirmed"] != plans {
				t.Errorf("%d more plans", s.seen["plans confirmed"]-plans)
			}
		})
	}
}

func TestNewLinkThatIsDownDuringPlanningIsPlannedLater(t *testing.T) {
	s := grid(t, 3, 1, 1).planned()
	a, c := s.boxes[0].node, s.boxes[2].node
	s.setRange(a, c, true)
	s.run(s.timings.Settle)
	s.setRange(a, c, false)
	// Changes of the config put the planning off until the link counts as down.
	for _, last := range []mesh.Channel{40, 44, 48} {
		s.useChannels(36, last)
		s.run(s.timings.Settle / 2)
	}
	if s.run(2 * s.timings.Settle); s.linksUp() != 2 {
		t.Fatalf("%d links are up, want the old 2", s.linksUp())
	}
	s.setRange(a, c, true)
	s.await("the link is in the plan", recovery, func() bool { return s.linksUp() == 3 })
}

func TestSmallGainMovesNoRadio(t *testing.T) {
	s := grid(t, 4, 4, 3)
	s.settings.MinGain = 0.5
	s.planned()
	s.still("a corner router left", func() {
		s.boxes[15].retired = true
		s.boxes[15].cutPower()
		s.settle()
	})
	if status := s.status(); status.Nodes[15].State != api.NodeGone || status.Decision.Plan != 0 {
		t.Errorf("the router is %s, and the decision %+v", status.Nodes[15].State, status.Decision)
	}
}

func TestChangesSettleBeforeAPlan(t *testing.T) {
	s := grid(t, 4, 1, 3).planned()
	plans := s.seen["plans confirmed"]
	for i := range 4 {
		b := s.addBox(mesh.Position{X: float64(130 * i), Y: 130}, anyChannel(3)...)
		s.after(time.Duration(i)*3*time.Second, b.start)
	}
	if s.settle(); s.seen["plans confirmed"] != plans+1 || s.linksUp() != 10 {
		t.Errorf("four new routers took %d plans, and %d links are up", s.seen["plans confirmed"]-plans, s.linksUp())
	}
}

func TestPinnedRadioStays(t *testing.T) {
	s := grid(t, 3, 1, 2)
	pinned := s.boxes[1]
	pinned.settings.Radios = map[string]router.Limits{"1": {Pin: 48}}
	s.settings.Rules.Channels = upperBand
	if s.planned(); pinned.channels()[1] != 48 || pinned.channels()[0] < 149 {
		t.Errorf("the router is on %v", pinned.channels())
	}
}

func TestPeerWithoutAnAgentKeepsItsLink(t *testing.T) {
	for name, drop := range map[string]bool{"by default": false, "unless dropped": true} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 5, 1, 2)
			s.settings.DropStrangers, s.settings.Rules.Channels = drop, upperBand
			plain := s.boxes[4]
			plain.retired, plain.node.Off = true, false
			plain.node.Radios[0].Tune(36)
			s.listStations()
			s.planned()
			named := strings.Contains(strings.Join(s.status().Problems, "\n"), plain.member.MACs[0].String())
			if s.air.Carries(s.boxes[3].node, plain.node, 0) == drop || named == drop || slices.Min(s.boxes[0].channels()) < 149 {
				t.Errorf("the radios are on %v; problems %q", s.tuning(), s.status().Problems)
			}
			plain.retired = false
			plain.start()
			s.moveAll(upperBand...)
		})
	}
}
