package protocol_test

import (
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/mesh/format"
)

var everyLayout = flag.Bool("every-layout", false, "roll out on all benchmark layouts of up to 500 routers")

// gapless gives all routers routing that can be steered, and radios that announce.
func (s *scene) gapless() *scene {
	s.Gapless = true
	for _, r := range s.Routers {
		r.Steers = true
		for _, radio := range r.Node.Radios {
			radio.Announces = true
		}
	}
	return s
}

// applied rolls the next proposal out. It returns that, and the longest time for which a router had no route to the first.
func (s *scene) applied() (proposal *api.Rollout, gap time.Duration) {
	s.Helper()
	s.Run(time.Minute)
	s.awaitState(api.StateProposed)
	proposal = s.status().Pending
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Apply(now, 0) }))
	const ping = 100 * time.Millisecond
	routed := map[*meshtest.Router]time.Duration{}
	for end := s.Now() + time.Duration(proposal.Seconds)*time.Second + time.Minute; s.Now() < end; s.Run(ping) {
		for _, r := range s.Routers {
			if _, works := s.Air.Route(r.Node, s.Routers[0].Node); works {
				routed[r] = s.Now()
			} else if last, was := routed[r]; was {
				gap = max(gap, s.Now()-last)
			}
		}
	}
	if status := s.status(); status.Plan != proposal.Number {
		s.Fatalf("plan %d is not confirmed in the time that it said: %s, %+v", proposal.Number, status.State, status.History[len(status.History)-1].Failure)
	}
	return proposal, gap
}

func TestOnlyRolloutsInStepsLeaveTheRoutesWhole(t *testing.T) {
	for _, inSteps := range []bool{false, true} {
		t.Run(fmt.Sprint(inSteps), func(t *testing.T) {
			s := shipped(t, 4, 3)
			if s.Settings.Manual = true; inSteps {
				s.gapless()
			}
			s.powerUp()
			proposal, gap := s.applied()
			if len(proposal.Moves) == 0 || (gap <= 100*time.Millisecond) != inSteps || (proposal.CutSeconds == 0) != inSteps {
				t.Errorf("%d moves made a gap of %v, and the proposal said that it %s", len(proposal.Moves), gap, proposal.Impact)
			}
		})
	}
}

func TestOneRouterThatCannotSteerMeansASwitchAtOnce(t *testing.T) {
	s := shipped(t, 4, 3).gapless()
	s.Settings.Manual, s.Routers[5].Rewrite = true, speakVersion1
	s.powerUp()
	if proposal, _ := s.applied(); len(proposal.Steps) != 1 || proposal.Steps[0].Kind != api.StepCut {
		t.Errorf("the plan %s, by %v", proposal.Impact, proposal.Steps)
	}
}

func TestStepsAreOrderedAgainIfARadioWithoutOneHasMoved(t *testing.T) {
	s := shipped(t, 4, 3).gapless()
	s.Settings.Manual = true
	s.powerUp()
	s.Run(time.Minute)
	s.awaitState(api.StateProposed)
	moves := s.status().Pending.Moves
	at := slices.IndexFunc(s.Routers, func(r *meshtest.Router) bool {
		return !slices.ContainsFunc(moves, func(m api.Move) bool { return m.Node == r.ID && m.From == r.Channels()[0] })
	})
	s.Routers[at].Node.Radios[0].Tune(165)
	s.PollRadios()
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Apply(now, 0) }))
	s.Run(5 * time.Second)
	if history := s.status().History; len(history) != 1 || history[0].Failure != s.Routers[at].ID+" has moved a radio since the plan was made" {
		t.Fatalf("the rollouts are %+v", history)
	}
	s.applied()
}

func TestRouterThatComesBeforeTheFirstStepIsInThePlan(t *testing.T) {
	s := shipped(t, 4, 3).gapless()
	last := s.Routers[len(s.Routers)-1]
	for _, r := range s.Routers[:len(s.Routers)-1] {
		r.Start()
	}
	s.awaitState(api.StateSwitch)
	last.Start()
	s.settle()
	if history := s.status().History; len(history) != 2 || history[0].Failure != last.ID+" has come since the plan was made" {
		t.Errorf("the rollouts are %+v", history)
	}
}

func TestWindowHoldsBackNoPlanThatInterruptsNothing(t *testing.T) {
	s := shipped(t, 4, 3).gapless()
	s.Settings.Window = control.Window{From: 2 * time.Hour, To: 5 * time.Hour}
	if first := s.planned().status().History[0]; len(first.Moves) == 0 {
		t.Errorf("the first plan moved nothing: %+v", s.status().Problems)
	}
}

func TestWindowMaySpanMidnight(t *testing.T) {
	w := control.Window{From: 23 * time.Hour, To: 90 * time.Minute, Zone: time.FixedZone("", 3600)}
	for utc, want := range map[string]bool{"21:59": false, "22:00": true, "00:29": true, "00:30": false, "12:00": false} {
		if at, _ := time.Parse("15:04", utc); w.Open(at) != want {
			t.Errorf("at %s UTC it is open: %v", utc, !want)
		}
	}
}

// laidOut returns 802.11ac routers on their home channels, where a benchmark layout has them.
func laidOut(t *testing.T, name string, radios int) *scene {
	t.Helper()
	file, err := format.Load(filepath.Join(testenv.Root(t), "lab", "bench", "layouts", name+".csv"))
	s := &scene{World: meshtest.New(1), TB: t}
	s.must(err)
	layout, err := format.ReadTopology(file, format.Options{})
	s.must(err)
	for _, n := range layout.Nodes {
		s.AddRouter(*n.Position, anyChannel(radios)...)
	}
	s.controller = s.AddController(s.Routers[0])
	s.under("US", false).gapless()
	for _, r := range s.Routers {
		r.Settings.Home = []mesh.Channel{42, 155, 165}
		for _, radio := range r.Node.Radios {
			radio.Standard, radio.Streams = mesh.StandardAC, 2
		}
		for _, n := range r.Node.Near() {
			r.Node.PathTo(n).Signal = sim.SignalAt(r.Settings.Position.Distance(*s.Routers[n.Index].Settings.Position))
		}
	}
	s.Routers[0].Gateway, s.Settings.Manual, s.Settings.Search.Iterations = true, true, int64(1000*len(s.Routers))
	return s
}

func TestLayoutsNeedNoCut(t *testing.T) {
	names := []string{"village"}
	if *everyLayout {
		names = append(names, "dense-1", "dense-2", "dense-3", "sparse-1", "sparse-2", "sparse-3", "town-500")
	} else if testing.Short() {
		t.Skip("slow")
	}
	for _, name := range names {
		for _, radios := range []int{2, 3} {
			t.Run(fmt.Sprint(name, "/", radios), func(t *testing.T) {
				s := laidOut(t, name, radios)
				// The router that comes later is one that no other needs.
				late := slices.MaxFunc(s.Routers[1:], func(a, b *meshtest.Router) int { return len(a.Node.Near()) - len(b.Node.Near()) })
				late.Retired = true
				s.powerUp()
				first, gap := s.applied()
				t.Logf("first: %d moves %v, gap %v; it %s", len(first.Moves), first.Steps, gap, first.Impact)
				if first.CutSeconds > 0 || gap > 100*time.Millisecond {
					t.Error("that is a cut")
				}
				late.Retired = false
				late.Start()
				second, gap := s.applied()
				t.Logf("second: %d moves %v, gap %v; it %s", len(second.Moves), second.Steps, gap, second.Impact)
				if second.CutSeconds == 0 && gap > 100*time.Millisecond {
					t.Error("the proposal did not tell of that")
				}
			})
		}
	}
}
