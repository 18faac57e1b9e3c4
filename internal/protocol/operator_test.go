package protocol_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// pastReturn returns a mesh whose last move cannot be rolled back, since a router has joined on its channels.
func pastReturn(t *testing.T) *scene {
	t.Helper()
	s := grid(t, 3, 1, 1).offHome()
	s.AddRouter(mesh.Position{X: 390}, anyChannel(1)...).Start()
	s.settle()
	return s
}

func TestRefusedRollbackLeavesAChangeToBePlanned(t *testing.T) {
	s := pastReturn(t)
	s.useChannels(44)
	s.rollBack()
	if s.awaitState(api.StateSettling); !s.status().Decision.Failed {
		t.Fatalf("the rollback was not refused: %+v", s.status().Decision)
	}
	if s.settle(); slices.Max(s.tuning()) != 44 {
		t.Errorf("the radios are on %v", s.tuning())
	}
}

func TestRefusedRollbackLeavesTheProposal(t *testing.T) {
	for name, dryRun := range map[string]bool{"dry run": true, "in earnest": false} {
		t.Run(name, func(t *testing.T) {
			s := pastReturn(t)
			s.Settings.Manual = true
			s.useChannels(44)
			s.awaitState(api.StateProposed)
			number := s.status().Pending.Number
			s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Rollback(now, dryRun) }))
			s.Run(time.Minute)
			s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Apply(now, number) }))
		})
	}
}

func TestFailedRollbackSaysSoAndDoesNotHold(t *testing.T) {
	s := grid(t, 3, 1, 2).offHome()
	s.rollBack()
	s.spoilRollout()
	if s.settle(); s.status().Held {
		t.Error("the status says that the rollback holds")
	}
	s.wantProblem(true, "the last rollback failed", "dropped out")
	s.rollBack()
	if s.settle(); !s.status().Held || len(s.status().Problems) != 1 {
		t.Errorf("after another it holds: %v, with the problems %q", s.status().Held, s.status().Problems)
	}
}

func TestCallingOffIsNoFailure(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.useChannels(upperBand...)
	s.awaitState(api.StateStaging)
	s.rollBack()
	for range 3 {
		s.await("the routers are free", time.Minute, func() bool { return s.status().State == api.StateIdle })
		s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Replan(now, true) }))
		s.awaitState(api.StateProposed)
		s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Apply(now, 0) }))
		s.rollBack()
	}
	if s.Run(meshtest.Recovery); len(s.status().Problems) != 1 {
		t.Errorf("the problems are %q", s.status().Problems)
	}
	s.wantProblem(true, "outside plan.channels")
}

func TestRefusedRequestIsNotRepeatedAsARoutinePlan(t *testing.T) {
	s := grid(t, 3, 1, 2).offHome()
	s.rollBack()
	s.controller.Operate(func(c *control.Controller, now time.Duration) {
		c.HandleMessage(now, &wire.Message{From: "rival", Address: s.Routers[2].Address, Claim: &wire.Claim{Rank: 2, Busy: true}})
	})
	if s.settle(); !s.status().Decision.Failed {
		t.Errorf("the decision is %+v", s.status().Decision)
	}
}

func TestRetryAfterGivingUpNamesItsCause(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	s.useChannels(upperBand...)
	for range 4 {
		s.spoilRollout()
	}
	s.settle()
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Replan(now, true) }))
	s.awaitState(api.StateProposed)
	s.must(s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.Apply(now, 0) }))
	s.spoilRollout()
	var jobs []string
	s.Trace = func(_, line string) {
		if strings.HasPrefix(line, "planning") {
			jobs = append(jobs, line)
		}
	}
	if s.settle(); len(jobs) != 1 || !strings.Contains(jobs[0], "the pause after failed rollouts is over") {
		t.Errorf("the jobs: %q", jobs)
	}
}

func TestCallingOffAPlanThatHasEndedDoesNothing(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	callOff := func(number uint64) error {
		return s.request(func(c *control.Controller, now time.Duration) (api.Accepted, error) { return c.CallOff(now, number) })
	}
	ended := s.status().Plan
	s.useChannels(upperBand...)
	s.awaitState(api.StateSwitch)
	if err := callOff(ended); err == nil || s.status().State != api.StateSwitch {
		t.Errorf("calling off another plan: %v, and the controller is %s", err, s.status().State)
	}
	s.must(callOff(ended + 1))
	if s.Run(time.Minute); callOff(ended) == nil || s.status().Plan != ended {
		t.Errorf("the running plan was called off, or plan %d runs", s.status().Plan)
	}
}
