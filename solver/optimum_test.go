package solver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

// everyPlan calls visit with each way to put so many things on the channels.
func everyPlan(things int, channels []mesh.Channel, visit func([]mesh.Channel)) {
	plan := make([]mesh.Channel, things)
	var fill func(i int)
	fill = func(i int) {
		if i == things {
			visit(plan)
			return
		}
		for _, plan[i] = range channels {
			fill(i + 1)
		}
	}
	fill(0)
}

// optimum returns the least cost and the fewest conflicts of all plans that Check accepts.
func optimum(p *solver.Problem, links []mesh.Link, channels []mesh.Channel) (cost float64, conflicts int) {
	cost, conflicts = math.Inf(1), math.MaxInt
	plan := &mesh.Plan{Links: slices.Clone(links)}
	everyPlan(len(links), channels, func(on []mesh.Channel) {
		for i, c := range on {
			plan.Links[i].Channel = c
		}
		if v := p.Check(plan); len(v.Violations) == 0 {
			cost, conflicts = min(cost, v.Cost), min(conflicts, v.Conflicts)
		}
	})
	return cost, conflicts
}

// refuses reports whether Solve calls a problem infeasible, and fails the test if optimum found a plan for it.
func refuses(t *testing.T, p *solver.Problem, search solver.Search, fewestConflicts int) bool {
	t.Helper()
	_, err := p.Solve(t.Context(), search)
	infeasible := errors.As(err, new(*solver.InfeasibleError))
	if infeasible && fewestConflicts != math.MaxInt {
		t.Errorf("seed %d: there is a plan, but Solve says: %v", search.Seed, err)
	}
	return infeasible
}

func TestTinyMeshesGetTheOptimum(t *testing.T) {
	channels := []mesh.Channel{36, 38, 40, 149}
	var solved, refused int
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 2))
		topology := scatter(random, 3+random.IntN(4), 260)
		topology.Links = topology.Links[:min(len(topology.Links), 5)]
		rules := complicate(random, topology, channels)
		rules.Channels = channels
		p := newProblem(t, topology, rules)
		cost, conflicts := optimum(p, topology.Links, channels)
		search := solver.Search{Iterations: 20_000, Seed: seed, Threads: 1}
		if refuses(t, p, search, conflicts) {
			refused++
			continue
		}
		solved++
		if result := solve(t, p, search); result.Cost != cost || result.Plan.LowerBound > conflicts {
			t.Errorf("seed %d: the cost is %g and the bound %d; the optima are %g and %d", seed, result.Cost, result.Plan.LowerBound, cost, conflicts)
		}
	}
	if solved < 60 || refused < 5 {
		t.Errorf("%d meshes had a plan and %d had none, which tests too little", solved, refused)
	}
}

// With no radio limit and few channels, the bound comes from crowds and patches.
func TestBoundNeverExceedsTheOptimum(t *testing.T) {
	var bounds, optima int
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 3))
		topology := scatter(random, 14, 500)
		channels := twelve[:2+seed%2]
		topology.Links = topology.Links[:min(len(topology.Links), 22-4*len(channels))]
		p := newProblem(t, topology, solver.Rules{Channels: channels, InterferenceRange: 100 + 200*random.Float64()})
		var rivals [][]int
		for l := range topology.Links {
			rivals = append(rivals, p.Rivals(l))
		}
		fewest := math.MaxInt
		everyPlan(len(rivals), channels, func(on []mesh.Channel) {
			twice := 0
			for l, c := range on {
				for _, m := range rivals[l] {
					if on[m] == c {
						twice++
					}
				}
			}
			fewest = min(fewest, twice/2)
		})
		plan := solve(t, p, solver.Search{Iterations: 20_000, Threads: 1}).Plan
		if plan.LowerBound > fewest || plan.Conflicts != fewest {
			t.Errorf("seed %d: the bound is %d and the plan has %d; the optimum is %d", seed, plan.LowerBound, plan.Conflicts, fewest)
		}
		bounds, optima = bounds+plan.LowerBound, optima+fewest
	}
	if bounds < optima*9/10 {
		t.Errorf("the bounds add up to %d, far below the optima's %d", bounds, optima)
	}
}

func TestBoundIsNearOnDenseMeshes(t *testing.T) {
	for seed := range uint64(4) {
		p := newProblem(t, scatter(rand.New(rand.NewPCG(seed, 4)), 50, 500), solver.Rules{Channels: twelve})
		plan := solve(t, p, solver.Search{Iterations: 1_000_000, Threads: 1}).Plan
		if plan.Conflicts > plan.LowerBound*110/100 {
			t.Errorf("seed %d: %d conflicts against a bound of %d", seed, plan.Conflicts, plan.LowerBound)
		}
	}
}

func TestPlansRetuneTheFewestRadios(t *testing.T) {
	channels := []mesh.Channel{36, 40, 44, 48, 149}
	total := 0
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 5))
		topology := scatter(random, 12, 400)
		for i := range topology.Nodes {
			for _, c := range random.Perm(len(channels))[:3] {
				radio := mesh.Radio{Channel: channels[c]}
				if random.IntN(2) == 0 {
					radio.Allowed = []mesh.Channel{36, channels[c], channels[random.IntN(len(channels))]}
				}
				topology.Nodes[i].Radios = append(topology.Nodes[i].Radios, radio)
			}
		}
		result := solve(t, newProblem(t, topology, solver.Rules{Channels: channels}), solver.Search{Iterations: 2000, Threads: 1})
		want := 0
		for i, n := range topology.Nodes {
			want += fewestRetunes(n.Radios, result.Plan.Nodes[i].Channels, channels)
		}
		if total += want; result.Retunes != want {
			t.Errorf("seed %d: %d radios retune where %d would do", seed, result.Retunes, want)
		}
	}
	if total == 0 {
		t.Error("no radio had to move")
	}
}

// fewestRetunes tries every way to put a node's radios on different channels, or on none.
func fewestRetunes(radios []mesh.Radio, needed, channels []mesh.Channel) int {
	fewest := len(radios)
	everyPlan(len(radios), append([]mesh.Channel{0}, channels...), func(on []mesh.Channel) {
		retunes := 0
		for i, c := range on {
			if c != 0 && (slices.Contains(on[:i], c) || radios[i].Allowed != nil && !slices.Contains(radios[i].Allowed, c)) {
				return
			}
			if c != radios[i].Channel {
				retunes++
			}
		}
		if !slices.ContainsFunc(needed, func(c mesh.Channel) bool { return !slices.Contains(on, c) }) {
			fewest = min(fewest, retunes)
		}
	})
	return fewest
}
