package protocol_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"meshtune/internal/host/store"
	"meshtune/internal/law"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/solver"
)

// obey gives all radios every channel of a country at both bands, radar's only if asked.
func (s *scene) obey(country string, radar bool) {
	s.Helper()
	rules, err := law.Of(country, false)
	s.must(err)
	for _, r := range s.Routers {
		for _, radio := range r.Node.Radios {
			radio.Law, radio.Allowed = rules.Permits, slices.DeleteFunc(rules.Channels(), func(c mesh.Channel) bool { return rules.Radar(c) && !radar })
		}
	}
}

// under is obey, with the controller's default settings.
func (s *scene) under(country string, radar bool) *scene {
	s.Helper()
	s.obey(country, radar)
	s.Settings.Rules.Channels = nil
	s.PollRadios()
	return s
}

// found puts a router's radios on some tunings, before meshtune is installed on it.
func (s *scene) found(r *meshtest.Router, tunings ...string) {
	s.Helper()
	r.Node.SetPower(true)
	for i, text := range tunings {
		d, err := mesh.ParseChandef(text)
		s.must(err)
		r.Node.Radios[i].TuneTo(d)
	}
}

func (s *scene) allFound(tunings ...string) *scene {
	s.Helper()
	for _, r := range s.Routers {
		s.found(r, tunings...)
	}
	return s
}

func (s *scene) wantTunings(want string) {
	s.Helper()
	var all [][]mesh.Chandef
	for _, r := range s.Routers {
		var own []mesh.Chandef
		for _, radio := range r.Node.Radios {
			own = append(own, radio.Tuning())
		}
		all = append(all, own)
	}
	if got := fmt.Sprint(all); got != want {
		s.Errorf("the radios are on %s, want %s", got, want)
	}
}

func TestDefaultSettingsKeepWidthsAndPrimaries(t *testing.T) {
	s := grid(t, 2, 1, 2).under("US", false).allFound("48/40", "149/80").planned()
	s.wantTunings("[[48/40 149/80] [48/40 149/80]]")
	status := s.status()
	if l, r := status.Links[0], status.Nodes[0].Radios[0]; l.Channel != 155 || l.Width != 80 || r.Channel != 46 || r.Tuning.String() != "48/40" {
		t.Errorf("the status has the link %+v and the radio %+v", l, r)
	}
	if a, b := s.Routers[0].Node, s.Routers[1].Node; !s.Air.Carries(a, b, 155) || s.Air.Carries(a, b, 46) {
		t.Error("it is not the narrower twin that is blocked")
	}
}

func TestNoPlanNarrowsALinkUnasked(t *testing.T) {
	for name, channels := range map[string][]mesh.Channel{"by default": nil, "in a spectrum": mesh.DefaultChannels()} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 3, 3, 2).under("US", false).allFound("36/80", "149/80")
			s.Settings.Rules.Channels, s.Settings.MinGain = channels, 0
			for _, l := range s.planned().status().Links {
				if l.Width != 80 {
					t.Errorf("a link is %+v", l)
				}
			}
			s.useChannels(36, 44, 149, 157)
			s.settle()
			if widest := slices.MaxFunc(s.status().Links, func(a, b api.Link) int { return a.Width - b.Width }); widest.Width != 20 {
				t.Errorf("with no room for more, a link is %+v", widest)
			}
		})
	}
}

func TestLinkIsNotPlannedOnASlowerBand(t *testing.T) {
	s := grid(t, 3, 2, 2).under("US", false).allFound("1", "36/80")
	s.Settings.Rules.Channels = append([]mesh.Channel{1, 6, 11}, lowerBandOnly[0]...)
	for _, l := range s.planned().status().Links {
		if l.Channel != 42 {
			t.Errorf("a link is %+v", l)
		}
	}
}

func TestFailedTrialAndRollbackRestoreWholeTunings(t *testing.T) {
	const before = "[[48/40 153/80] [48/40 153/80]]"
	s := grid(t, 2, 1, 2).under("US", false).allFound("48/40", "153/80").planned()
	s.Air.SetJammed(36, 40)
	s.useChannels(36, 40)
	s.awaitState(api.StateTrial)
	s.controller.Kill()
	s.Run(10 * time.Second)
	s.Routers[1].Outage(time.Second)
	s.Run(2 * s.Timings.Trial)
	s.wantTunings(before)

	s.Air.SetJammed()
	s.controller.Start()
	if s.settle(); slices.Contains(s.tuning(), 46) {
		t.Fatalf("the radios are still on %v", s.tuning())
	}
	s.rollBack()
	s.settle()
	s.wantTunings(before)
}

func TestNeighboursOfDifferentWidthsAreLinked(t *testing.T) {
	for _, objective := range []solver.Objective{solver.ObjectiveConflicts, solver.ObjectiveThroughput} {
		t.Run(string(objective), func(t *testing.T) { linkDifferentWidths(t, objective) })
	}
}

func linkDifferentWidths(t *testing.T, objective solver.Objective) {
	t.Helper()
	s := grid(t, 3, 1, 1).under("US", false)
	s.Settings.Rules.Objective, s.Settings.MinGain = objective, 100
	for i, tuning := range []string{"44/80", "44/40", "44"} {
		s.found(s.Routers[i], tuning)
	}
	links := s.planned().status().Links
	s.wantTunings("[[44/80] [44/40] [44]]")
	if len(links) != 2 || !links[0].Up || !links[1].Up || links[0].Width != 40 || links[1].Width != 20 {
		t.Errorf("the links are %+v", links)
	}
	s.wantNoProblem()
}

func TestNewRouterTakesThePrimaryAndWidthOfTheMesh(t *testing.T) {
	s := grid(t, 3, 1, 1).under("US", false)
	s.found(s.Routers[0], "157/80")
	s.found(s.Routers[1], "157/80")
	s.planned().wantTunings("[[157/80] [157/80] [157/80]]")
}

func TestMeshOn160MHzStaysThereAndTheFirstReleaseCanReadIt(t *testing.T) {
	s := grid(t, 2, 1, 1).under("US", true).allFound("36/160")
	s.Routers[1].Rewrite = func(m *wire.Message) {
		if m.Report == nil {
			return
		}
		for _, r := range m.Report.Radios {
			if slices.ContainsFunc(append([]mesh.Channel{r.Channel}, r.Allowed...), func(c mesh.Channel) bool { return c.Width() > 80 }) {
				t.Errorf("a report has %d and %v", r.Channel, r.Allowed)
			}
		}
	}
	if l := s.planned().status().Links[0]; l.Channel != 50 || l.Width != 160 {
		t.Errorf("the link is %+v", l)
	}
}

func TestStateOfTheFirstReleaseKeepsTheRadiosWidth(t *testing.T) {
	s := grid(t, 1, 1, 1).under("US", false).allFound("48/40")
	r := s.Routers[0]
	state, err := store.Encode(router.State{Node: r.ID, Radios: []string{r.Node.Radios[0].ID}, Channels: map[string]mesh.Channel{r.Node.Radios[0].ID: 48}})
	s.must(err)
	r.State = state
	r.Start()
	s.Run(time.Minute)
	r.Outage(time.Second)
	s.Run(time.Minute)
	s.wantTunings("[[48/40]]")
}

func TestWidthThatTheDriverHasOnlyWithThisPrimaryIsKeptAndRestored(t *testing.T) {
	s := grid(t, 2, 1, 1).under("US", true).allFound("104/160")
	for _, r := range s.Routers {
		r.Edit = func(radios []radio.Status) {
			radios[0].Allowed = slices.DeleteFunc(slices.Clone(radios[0].Allowed), func(c mesh.Channel) bool { return c.Width() == 160 })
		}
	}
	s.planned().wantTunings("[[104/160] [104/160]]")
	s.useChannels(36)
	s.awaitState(api.StateTrial)
	s.controller.Kill()
	s.Run(meshtest.Recovery)
	s.wantTunings("[[104/160] [104/160]]")
}
