package sweep

import (
	"math"
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

func TestAnUpgradeWinsWhatItHasOverThePlanThatIsShown(t *testing.T) {
	layout := mesh.RandomLayout(24, 420, 4)
	if err := layout.LinkWithin(163); err != nil {
		t.Fatal(err)
	}
	// So short a search leaves something for the next to find.
	o := Options{MaxRadios: 1, Runs: 1, Search: solver.Search{Iterations: 500, Threads: 1},
		Rules: solver.Rules{Channels: mesh.DefaultChannels(), Radios: 2, Gateways: []string{layout.Nodes[0].ID}}}
	s, err := RunSpeeds(t.Context(), layout, o, UpgradeOptions{Each: 1, Pose: solver.NewProblem})
	if err != nil || len(s.Upgrades) == 0 {
		t.Fatalf("got %+v and %v", s, err)
	}
	for _, u := range s.Upgrades {
		if want := u.Typical - s.Throughput.Plan.Typical; math.Abs(u.Gain-want) > 0.002 {
			t.Errorf("%s wins %g, want %g", u.Description, u.Gain, want)
		}
	}
}
