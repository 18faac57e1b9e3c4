package protocol_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
	"meshtune/radio"
)

// wantProblem demands that one of the status's problems has all of some texts.
func (s *scene) wantProblem(healthy bool, texts ...string) {
	s.Helper()
	status := s.status()
	if status.Healthy != healthy || !slices.ContainsFunc(status.Problems, func(problem string) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(problem, text) })
	}) {
		s.Errorf("healthy is %v with the problems %q, want %v and %q", status.Healthy, status.Problems, healthy, texts)
	}
}

func (s *scene) wantNoProblem() {
	s.Helper()
	if status := s.status(); !status.Healthy || len(status.Problems) > 0 {
		s.Errorf("healthy is %v with the problems %q", status.Healthy, status.Problems)
	}
}

func TestFailedCommitIsNamedAndMadeUpFor(t *testing.T) {
	for name, meanwhile := range map[string]func(*meshtest.Router){
		"while it runs":  func(*meshtest.Router) {},
		"after a reboot": func(b *meshtest.Router) { b.Outage(time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 2, 1, 2)
			b := s.Routers[1]
			b.CommitFault, s.Settings.Rules.Channels = errors.New("uci: I/O error"), upperBand
			s.planned().wantProblem(false, "n01 cannot write its plan", "uci: I/O error", "Fix:")
			meanwhile(b)
			b.CommitFault = nil
			if s.settle(); !slices.Equal(b.BootsOn, b.Channels()) {
				t.Errorf("it runs on %v, and would boot on %v", b.Channels(), b.BootsOn)
			}
			s.wantNoProblem()
		})
	}
}

func TestTrialIsNeverCommitted(t *testing.T) {
	s := grid(t, 2, 1, 2)
	b := s.Routers[1]
	b.CommitFault = errors.New("uci: I/O error")
	confirmed := slices.Clone(s.planned().Routers[1].Channels())
	s.useChannels(upperBand...)
	s.await("the trial", meshtest.Recovery, func() bool { phase, _ := b.Agent.Phase(); return phase == wire.OnTrial })
	s.controller.Kill()
	b.CommitFault = nil
	s.Until(meshtest.Recovery, func() bool { return b.BootsOn != nil })
	if !slices.Equal(b.BootsOn, confirmed) {
		t.Errorf("it would boot on %v, and the confirmed channels are %v", b.BootsOn, confirmed)
	}
}

func TestTrialThatAnAdminCommitsIsTakenBack(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	b := s.Routers[1]
	confirmed := slices.Clone(b.Channels())
	s.useChannels(upperBand...)
	s.await("the trial", meshtest.Recovery, func() bool { phase, _ := b.Agent.Phase(); return phase == wire.OnTrial })
	s.controller.Kill()
	b.BootsOn = upperBand[:2]
	s.await("the confirmed channels in the system's config", meshtest.Recovery, func() bool { return slices.Equal(b.BootsOn, confirmed) })
}

func TestStuckRadioIsNamedAndDelaysNoOther(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	s.PollRadios()
	b := s.Routers[1]
	spare := slices.IndexFunc(b.Channels(), func(c mesh.Channel) bool { return c != s.status().Links[0].Channel })
	stuck, other := b.Node.Radios[spare], b.Node.Radios[1-spare]
	b.Node.Radios[spare].Fault = sim.Hangs
	stuck.Tune(0)
	s.Run(s.Timings.Tune + 2*s.Timings.Hello)
	s.wantProblem(false, "n01 cannot set a radio", "timed out")

	// Its second request has most of its time still to hang.
	channel := other.Channel()
	other.Tune(0)
	s.await("the other radio's return", s.Timings.Hello+2*s.TuneTime, func() bool { return other.Channel() == channel })
	b.Node.Radios[spare].Fault = sim.Sound
	s.Run(s.Timings.PinBackoff().First) // it may have failed a rollout meanwhile
	s.settle()
	s.wantNoProblem()
}

func TestRadioBesideAnAccessPointReturnsToTheMesh(t *testing.T) {
	s := grid(t, 2, 1, 1).planned()
	s.PollRadios()
	b := s.Routers[1]
	channel := b.Channels()[0]
	b.Edit = func(radios []radio.Status) {
		radios[0].Fixed, radios[0].Allowed = "it shares its radio with an access point", []mesh.Channel{channel}
	}
	b.Node.Radios[0].Tune(0)
	s.await("its return", time.Minute, func() bool { return b.Channels()[0] == channel })
}

func TestUncommittedChangesHoldPlans(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	s.PollRadios()
	b := s.Routers[1]
	before := b.Channels()
	b.Edit = func(radios []radio.Status) {
		radios[0].Held, radios[1].Held = "uci has uncommitted changes", "uci has uncommitted changes"
	}
	s.Run(time.Minute)
	s.useChannels(upperBand...)
	s.settle()
	s.wantProblem(true, "n01 takes no new channels while uci has uncommitted changes")
	if !slices.Equal(b.Channels(), before) {
		t.Errorf("the radios are on %v, and were on %v", b.Channels(), before)
	}

	b.Node.Radios[0].Tune(0)
	s.await("a radio that fell out comes back all the same", time.Minute, func() bool { return b.Channels()[0] == before[0] })
	b.Edit = nil
	if s.settle(); slices.Min(b.Channels()) < 149 {
		t.Errorf("the radios are still on %v", b.Channels())
	}
}

func TestNeighbourThatDoesNotReportKeepsItsLinks(t *testing.T) {
	for name, before := range map[string]func(*scene){
		"from the start": (*scene).powerUp,
		"after a plan":   func(s *scene) { s.planned() },
	} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 4, 1, 2)
			s.Settings.DropStrangers = true // it is no stranger
			before(s)
			near, far := s.Routers[2], s.Routers[3]
			far.Firewalled = true
			s.Run(meshtest.Recovery)
			s.useChannels(upperBand...)
			s.Until(4*meshtest.Recovery, func() bool { return !s.Air.Carries(near.Node, far.Node, 0) && s.status().Pending == nil })
			if !s.Air.Carries(near.Node, far.Node, 0) || slices.Min(s.Routers[0].Channels()) < 149 {
				t.Errorf("the radios are on %v", s.tuning())
			}
			s.wantProblem(false, "saying hello but not reporting: n03 (beside n02)", "firewall")

			far.Firewalled = false
			if s.settle(); slices.Min(s.tuning()) < 149 {
				t.Errorf("the radios are on %v", s.tuning())
			}
			s.wantNoProblem()
		})
	}
}
