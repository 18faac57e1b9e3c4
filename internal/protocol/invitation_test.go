package protocol_test

import (
	"slices"
	"testing"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/mesh"
)

// aloof returns a row of routers that are all in the upper band, though plans may use the lower.
func aloof(t *testing.T) *scene {
	t.Helper()
	s := grid(t, 3, 1, 2).planned()
	s.moveAll(upperBand...)
	s.Settings.MinGain = 1.1
	s.useChannels(mesh.DefaultChannels()...)
	s.still("nothing called for the lower band", s.settle)
	return s
}

var lowerBandOnly = [][]mesh.Channel{{36, 40, 44, 48}, {36, 40, 44, 48}}

func TestMeshComesToANewRouterThatCannotComeToIt(t *testing.T) {
	for name, rolledBack := range map[string]bool{"as a rule": false, "after a rollback": true} {
		t.Run(name, func(t *testing.T) {
			s := aloof(t)
			if rolledBack {
				s.moveAll(upperBand[3:]...)
				s.useChannels(mesh.DefaultChannels()...)
				s.settle()
				s.rollBack()
				s.settle()
			}
			if lowest := slices.Min(s.tuning()); lowest < upperBand[0] {
				t.Fatalf("a radio is on channel %d already", lowest)
			}
			s.AddRouter(mesh.Position{X: 390}, lowerBandOnly...).Start()
			s.settle()
			if up := s.linksUp(); up != 3 {
				t.Errorf("%d planned links are up", up)
			}
			s.still("it was planned in", func() { s.Run(2 * time.Hour) })
		})
	}
}

func TestRouterWithAnotherKeyIsNotInvitedIfItCanCome(t *testing.T) {
	s := aloof(t)
	before := s.tuning()
	stranger := s.AddRouter(mesh.Position{X: 390}, anyChannel(2)...)
	stranger.Keys = keys.NewMesh()
	stranger.Start()
	if s.Run(3 * time.Hour); !slices.Equal(s.tuning()[:len(before)], before) {
		t.Errorf("the mesh moved from %v to %v", before, s.tuning())
	}
}

func TestBeaconsThatLeadNowhereCostOneRollout(t *testing.T) {
	s := aloof(t)
	plan := s.status().Plan
	stranger := s.AddRouter(mesh.Position{X: 390}, lowerBandOnly...)
	stranger.Keys = keys.NewMesh()
	stranger.Start()
	stranger.Retired = true // it runs on, and is no part of the mesh
	s.Run(6 * time.Hour)
	if s.settle(); s.status().Plan != plan+1 {
		t.Errorf("plan %d followed plan %d", s.status().Plan, plan)
	}
}
