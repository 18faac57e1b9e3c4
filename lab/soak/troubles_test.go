package main

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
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
	for name, meanwhile := range map[string]func(*box){
		"while it runs":  func(*box) {},
		"after a reboot": func(b *box) { b.outage(time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 2, 1, 2)
			b := s.boxes[1]
			b.commitFault, s.settings.Rules.Channels = errors.New("uci: I/O error"), upperBand
			s.planned().wantProblem(false, "n01 cannot write its plan", "uci: I/O error", "Fix:")
			meanwhile(b)
			b.commitFault = nil
			if s.settle(); !slices.Equal(b.bootsOn, b.channels()) {
				t.Errorf("it runs on %v, and would boot on %v", b.channels(), b.bootsOn)
			}
			s.wantNoProblem()
		})
	}
}

func TestTrialIsNeverCommitted(t *testing.T) {
	s := grid(t, 2, 1, 2)
	b := s.boxes[1]
	b.commitFault = errors.New("uci: I/O error")
	confirmed := slices.Clone(s.planned().boxes[1].channels())
	s.useChannels(upperBand...)
	s.await("the trial", recovery, func() bool { phase, _ := b.agent.Phase(); return phase == wire.OnTrial })
	s.controller.kill()
	b.commitFault = nil
	s.until(recovery, func() bool { return b.bootsOn != nil })
	if !slices.Equal(b.bootsOn, confirmed) {
		t.Errorf("it would boot on %v, and the confirmed channels are %v", b.bootsOn, confirmed)
	}
}

func TestStuckRadioIsNamedAndDelaysNoOther(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	s.listStations()
	b := s.boxes[1]
	spare := slices.IndexFunc(b.channels(), func(c mesh.Channel) bool { return c != s.status().Links[0].Channel })
	stuck, other := b.node.Radios[spare], b.node.Radios[1-spare]
	b.faults[spare] = hangs
	stuck.Tune(0)
	s.run(s.timings.Tune + 2*s.timings.Hello)
	s.wantProblem(false, "n01 cannot set a radio", "timed out")

	// Its second request has most of its time still to hang.
	channel := other.Channel
	other.Tune(0)
	s.await("the other radio's return", s.timings.Hello+2*s.tuneTime, func() bool { return other.Channel == channel })
	b.faults[spare] = sound
	s.settle()
	s.wantNoProblem()
}

func TestUncommittedChangesHoldPlans(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	s.listStations()
	b := s.boxes[1]
	before := b.channels()
	b.edit = func(radios []radio.Status) {
		radios[0].Held, radios[1].Held = "uci has uncommitted changes", "uci has uncommitted changes"
	}
	s.run(time.Minute)
	s.useChannels(upperBand...)
	s.settle()
	s.wantProblem(true, "n01 takes no new channels while uci has uncommitted changes")
	if !slices.Equal(b.channels(), before) {
		t.Errorf("the radios are on %v, and were on %v", b.channels(), before)
	}

	b.node.Radios[0].Tune(0)
	s.await("a radio that fell out comes back all the same", time.Minute, func() bool { return b.channels()[0] == before[0] })
	b.edit = nil
	if s.settle(); slices.Min(b.channels()) < 149 {
		t.Errorf("the radios are still on %v", b.channels())
	}
}

func TestNeighbourThatDoesNotReportKeepsItsLinks(t *testing.T) {
	for name, before := range map[string]func(*scene){
		"from the start": (*scene).powerUp,
		"after a plan":   func(s *scene) { s.planned() },
	} {
		t.Run(name, func(t *testing.T) {
			s := grid(t, 4, 1, 2)
			s.settings.DropStrangers = true // it is no stranger
			before(s)
			near, far := s.boxes[2], s.boxes[3]
			s.firewalled = []*sim.Node{far.node}
			s.run(recovery)
			s.useChannels(upperBand...)
			s.until(4*recovery, func() bool { return !s.air.Carries(near.node, far.node, 0) && s.status().Pending == nil })
			if !s.air.Carries(near.node, far.node, 0) || slices.Min(s.boxes[0].channels()) < 149 {
				t.Errorf("the radios are on %v", s.tuning())
			}
			s.wantProblem(false, "saying hello but not reporting: n03 (beside n02)", "firewall")

			s.firewalled = nil
			if s.settle(); slices.Min(s.tuning()) < 149 {
				t.Errorf("the radios are on %v", s.tuning())
			}
			s.wantNoProblem()
		})
	}
}
