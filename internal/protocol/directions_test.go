package protocol_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// order gives the controller a command as a transcript does, and demands that it is taken.
func (s *scene) order(format string, args ...any) {
	s.Helper()
	script := &script{scene: s}
	script.ask(append([]string{s.controller.ID}, strings.Fields(fmt.Sprintf(format, args...))...))
	if len(script.lines) > 0 && strings.HasPrefix(script.lines[0].text, "refuses") {
		s.Fatal(script.lines[0].text)
	}
}

// firstLink returns the link between the first two routers.
func (s *scene) firstLink() api.Link {
	links := s.status().Links
	if at := slices.IndexFunc(links, func(l api.Link) bool { return l.Source == s.Routers[0].ID && l.Target == s.Routers[1].ID }); at >= 0 {
		return links[at]
	}
	return api.Link{}
}

func TestPlansForThroughputAreSteeredAndRestored(t *testing.T) {
	for name, gapless := range map[string]bool{"at once": false, "in steps": true} {
		t.Run(name, func(t *testing.T) {
			s := shipped(t, 3, 3).allFound("44/80", "157/80")
			s.Gapless = gapless
			s.planned().steerAndRestore(t)
		})
	}
}

func (s *scene) steerAndRestore(t *testing.T) {
	first := strings.TrimSpace(strings.Repeat("[44/80 157/80] ", 9))
	if s.wantNoProblem(); s.linksUp() != 12 {
		t.Fatalf("the first plan leaves %d of 12 links up", s.linksUp())
	}
	far, fixed := s.Routers[8].Channels(), s.status().Throughput.Fixed
	s.order("freeze n08")
	s.order("pin n00 n01 165")
	if s.settle(); s.firstLink().Channel != 165 || !s.firstLink().Up || !slices.Equal(s.Routers[8].Channels(), far) || s.linksUp() != 12 {
		t.Fatalf("the pinned link is %+v, the frozen router on %v and not %v, and %d links are up", s.firstLink(), s.Routers[8].Channels(), far, s.linksUp())
	}
	if now := s.status().Throughput.Fixed; now.Typical < 0.9*fixed.Typical {
		t.Errorf("the pins have taken the figure of fixed channels from %v to %v", fixed, now)
	}
	s.order("thaw n08")
	s.order("restore")
	s.settle()
	s.wantTunings("[" + first + "]")
	s.still("the mesh is restored", func() {
		s.useChannels(36, 40)
		s.controller.Crash(time.Second)
		s.Run(20 * time.Minute)
	})
	if status := s.status(); !status.Restored || !status.Healthy || status.Steering[0].Unmet == "" {
		t.Errorf("the status is %+v", status)
	}
}

func TestPlansForThroughputDoWithoutAnOptionalLink(t *testing.T) {
	// Of a square, the last two routers can meet only on a channel that the operator takes away.
	s := shipped(t, 2, 2).allFound("36", "40")
	for i, allowed := range map[int][]mesh.Channel{2: {36, 40, 44, 48}, 3: {36, 40, 149, 153}} {
		for _, radio := range s.Routers[i].Node.Radios {
			radio.Allowed = allowed
		}
	}
	s.planned().useChannels(44, 48, 149, 153)
	if s.settle(); s.linksUp() != 4 {
		t.Fatalf("%d links are up", s.linksUp())
	}
	s.order("mark n02 n03 optional")
	if s.settle(); s.linksUp() != 3 || !s.status().Healthy || slices.ContainsFunc(s.tuning(), func(c mesh.Channel) bool { return c == 36 || c == 40 }) {
		t.Errorf("%d links are up, on %v, with the problems %q", s.linksUp(), s.tuning(), s.status().Problems)
	}
}

func TestSteeringYieldsToTheLaw(t *testing.T) {
	for _, commands := range [][]string{{"freeze n00", "freeze n01", "freeze n02"}, {"pin n00 n01", "pin n01 n02"}, {"restore"}} {
		t.Run(commands[0], func(t *testing.T) {
			s := grid(t, 3, 1, 2).under("DE", true).allFound("36", "44")
			s.Settings.Outdoor, s.Settings.MinGain = new(false), 1
			s.planned()
			for _, command := range commands {
				s.order("%s", command)
			}
			s.settle()
			s.Settings.Outdoor = new(true)
			s.Configure()
			s.settle()
			indoors := func(c mesh.Channel) bool { return c >= 36 && c <= 64 }
			if s.settle(); slices.ContainsFunc(s.tuning(), indoors) || !s.status().Healthy {
				t.Fatalf("the radios are on %v, with the problems %q", s.tuning(), s.status().Problems)
			}
			s.still("the first channels are forbidden", func() {
				s.order("restore")
				s.settle()
			})
		})
	}
}

func TestSteeringNeedsTheControllersSignature(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.Seal = keys.NewController()
	s.planned()
	claim := func(seal wire.Seal, edition wire.Edition, node string) []api.Rule {
		steering := wire.Directions{Edition: edition, Rules: []wire.Rule{{Node: node, Frozen: true}}}
		s.inject(&s.controller.Host, wire.Message{From: "other", Claim: &wire.Claim{Rank: 9, Edition: 99, Directions: seal.Sign(wire.Command{Directions: &steering})}})
		s.Run(time.Second)
		return s.status().Steering
	}
	if rules := claim(keys.NewController(), 5, "n00"); len(rules) != 0 || s.status().Rejected.Forged != 1 {
		t.Errorf("another key has set %+v", rules)
	}
	claim(s.Seal, 5, "n00")
	if rules := claim(s.Seal, 4, "n01"); len(rules) != 1 || rules[0].Node != "n00" {
		t.Errorf("after an old edition the rules are %+v", rules)
	}
}

func TestFiguresAreOutdatedWhileARouterJoins(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	before := s.status().Outdated
	s.AddRouter(mesh.Position{X: 260}, anyChannel(2)...).Start()
	s.await("it has joined", 5*time.Minute, func() bool { return len(s.status().Nodes) == 3 })
	during := s.status().Outdated
	if s.settle(); before || !during || s.status().Outdated {
		t.Errorf("outdated before: %v, during: %v, after: %v", before, during, s.status().Outdated)
	}
}

func TestHistoryKeepsOldRolloutsInBrief(t *testing.T) {
	s := grid(t, 2, 1, 1).planned()
	for i := range 24 {
		s.useChannels(upperBand[i%2])
		s.Run(time.Minute)
	}
	s.controller.Crash(time.Second)
	s.Run(time.Minute)
	var history []api.Rollout
	s.controller.Operate(func(c *control.Controller, _ time.Duration) { history = c.History() })
	if len(history) != 25 || len(s.status().History) != 20 || history[1].Moved != 2 || len(history[1].Moves) != 0 || len(history[24].Moves) != 2 {
		t.Errorf("the history is %+v", history)
	}
}

func TestADaysPlotShowsALossBetweenTwoSamples(t *testing.T) {
	s := grid(t, 2, 1, 1).planned()
	s.Run(s.Timings.LinkSample() + 5*time.Minute - s.Now())
	s.path(0, 1).SetLossOn(s.tuning()[0], 0.5)
	s.Run(5 * time.Minute)
	s.path(0, 1).SetLossOn(s.tuning()[0], 0)
	s.Run(2 * s.Timings.LinkSample())
	var rows []api.LinkRow
	s.controller.Operate(func(c *control.Controller, now time.Duration) { rows = c.LinkRows(now) })
	if day := rows[0].Day.LossPercent; len(day) != 4 || day[1] < 30 || max(day[0], day[2], day[3]) > 15 {
		t.Errorf("the losses are %v", day)
	}
}
