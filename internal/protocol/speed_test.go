package protocol_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// shipped returns 802.11ac routers on fixed channels, with a gateway in one corner.
func shipped(t *testing.T, columns, rows int) *scene {
	t.Helper()
	s := grid(t, columns, rows, 2).under("US", false).allFound("36/80", "149/80")
	s.Routers[0].Gateway, s.Settings.Search.Iterations = true, 10_000
	s.Encoded = false
	for _, r := range s.Routers {
		for _, radio := range r.Node.Radios {
			radio.Standard, radio.Streams = mesh.StandardAC, 2
		}
	}
	s.allPaths(func(p *sim.Path) { p.Signal = sim.SignalAt(130) })
	return s
}

func (s *scene) allPaths(do func(*sim.Path)) {
	for _, r := range s.Routers {
		for _, n := range r.Node.Near() {
			do(r.Node.PathTo(n))
		}
	}
}

func (s *scene) keepBusy() {
	s.allPaths(func(p *sim.Path) { p.Carry(1e6) })
	s.After(time.Second, s.keepBusy)
}

func (s *scene) wentBack() bool {
	return slices.ContainsFunc(s.status().History, func(r api.Rollout) bool {
		return strings.Contains(r.Cause, "has slowed the typical router") && r.Result == api.ResultConfirmed
	})
}

func TestControllerPlansForThroughputFromReports(t *testing.T) {
	s := shipped(t, 4, 4)
	s.keepBusy()
	status := s.planned().status()
	first := status.History[0].Throughput
	if first == nil || first.Plan.Typical < 1.05*first.Current.Typical || status.Bottleneck == nil || !status.Nodes[0].Gateway {
		t.Fatalf("the first plan has %+v, and the status %+v", first, status.Score)
	}
	if slices.ContainsFunc(status.Assumptions, func(a string) bool { return strings.Contains(a, "gateway") || strings.Contains(a, "log10") }) {
		t.Errorf("it assumes %q", status.Assumptions)
	}
	if s.Run(20 * time.Minute); s.wentBack() || s.status().Throughput.Plan.Typical < 1.2*first.Current.Typical {
		t.Errorf("with measured rates it has %+v, after %+v", s.status().Throughput, s.status().History)
	}
	s.wantNoProblem()
}

func TestControllerCountsOnTheCablesThatItIsToldOf(t *testing.T) {
	s := shipped(t, 4, 1)
	without := s.planned().status().Throughput.Plan.Typical
	near, far := s.Routers[0].ID, s.Routers[2].ID
	s.Settings.Cables = []mesh.Link{{Source: near, Target: far}, {Source: far, Target: near}, {Source: near, Target: "unheard of"}}
	s.Configure()
	s.settle()
	if with := s.status().Throughput.Plan.Typical; with < 1.2*without {
		t.Errorf("it predicts %.0f Mbit/s with a cable from the gateway, and %.0f without", with, without)
	}
}

func TestPlanThatIsNotPredictedFasterMovesNothing(t *testing.T) {
	s := shipped(t, 2, 1).planned()
	s.wantTunings("[[36/80 149/80] [36/80 149/80]]")
}

func TestControllerGoesBackIfTheMeshGotSlower(t *testing.T) {
	s := shipped(t, 4, 4)
	s.keepBusy()
	derate := func(share float64) {
		s.allPaths(func(p *sim.Path) {
			for _, primary := range mesh.DefaultChannels() {
				p.SetRateOn(primary, share)
			}
		})
	}
	s.Routers[0].Start()
	s.powerUp()
	s.awaitState(api.StateTrial)
	derate(0.1)
	s.await("it goes back", 2*meshtest.Recovery, s.wentBack)
	derate(1)
	history := s.status().History
	there, back := history[len(history)-2].Moves, history[len(history)-1].Moves
	if !slices.EqualFunc(there, back, func(a, b api.Move) bool { return a.FromTuning == b.ToTuning }) || s.status().Held {
		t.Errorf("after %v it made the moves %v, and a rollback holds: %v", there, back, s.status().Held)
	}
	first := s.status().History[0].Throughput.Current.Typical
	if s.Run(2 * time.Hour); s.status().Throughput.Plan.Typical < 0.95*first {
		t.Errorf("after %d rollouts the mesh has %+v, and had %v", s.rollouts(), s.status().Throughput, first)
	}
}

func TestStatusOfAMeshThatCarriesNothingCanBeWritten(t *testing.T) {
	s := shipped(t, 3, 1)
	for _, r := range []*meshtest.Router{s.Routers[0], s.Routers[2], s.Routers[1]} {
		r.Start()
		s.Run(meshtest.Recovery)
		if _, err := json.Marshal(s.status()); err != nil || s.status().Decision.Failed {
			t.Errorf("with %s it cannot: %v, %+v", r.ID, err, s.status().Decision)
		}
	}
}
