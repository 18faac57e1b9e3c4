package outcome

import (
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

func TestCountsAgreeWithTheSolver(t *testing.T) {
	o := Outcome{Topology: mesh.RandomLayout(40, 700, 2), Rules: solver.Rules{Channels: []mesh.Channel{42, 36, 40, 149, 153}}}
	err := o.Topology.LinkWithin(163)
	if err == nil {
		o.Problem, err = solver.NewProblem(o.Topology, o.Rules)
	}
	if err != nil {
		t.Fatal(err)
	}
	result, err := o.Problem.Solve(t.Context(), solver.Search{Iterations: 1000})
	if err != nil {
		t.Fatal(err)
	}
	o.Plan = result.Plan
	if got := o.After().Conflicts; got != o.Plan.Conflicts {
		t.Errorf("after: %d conflicts, and the plan states %d", got, o.Plan.Conflicts)
	}
	// Each link takes the best of three channels, so at most a third of all pairs conflict.
	home := o.Before()
	if o.Running() || home.Conflicts == 0 || home.Conflicts > o.Plan.SingleChannelConflicts/3 {
		t.Errorf("%d of %d pairs conflict on home channels", home.Conflicts, o.Plan.SingleChannelConflicts)
	}
	for _, l := range home.Links {
		if l.Channel != 42 && l.Channel != 149 && l.Channel != 153 {
			t.Errorf("%v is not on a home channel", l)
		}
	}
	o.Topology = o.Topology.Under(o.Plan)
	if got := o.Before().Conflicts; !o.Running() || got != o.Plan.Conflicts {
		t.Errorf("running the plan: %d conflicts, want %d", got, o.Plan.Conflicts)
	}
}

func TestOptimalityNeverFlatters(t *testing.T) {
	for figures, want := range map[[2]int]string{
		{0, 0}:           "the fewest possible",
		{7, 0}:           "",
		{950, 100}:       "",
		{110, 100}:       "at most 10% above the optimum",
		{100001, 100000}: "at most 0.1% above the optimum",
	} {
		if got := Optimality(figures[0], figures[1]); got != want {
			t.Errorf("%v: %q, want %q", figures, got, want)
		}
	}
}
