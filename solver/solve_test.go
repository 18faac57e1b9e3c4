package solver_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"meshtune/mesh"
	"meshtune/solver"
)

func fifty(seed uint64, side float64) *mesh.Topology {
	return scatter(rand.New(rand.NewPCG(seed, 7)), 50, side)
}

// star links a hub to leaves that have the given radios.
func star(hub []mesh.Radio, leaves ...[]mesh.Radio) *mesh.Topology {
	t := &mesh.Topology{Nodes: []mesh.Node{{ID: "hub", Radios: hub}}}
	for i, radios := range leaves {
		id := string(rune('a' + i))
		t.Nodes, t.Links = append(t.Nodes, mesh.Node{ID: id, Radios: radios}), append(t.Links, mesh.Link{Source: "hub", Target: id})
	}
	return t
}

func pinned(channels ...mesh.Channel) (radios []mesh.Radio) {
	for _, c := range channels {
		radios = append(radios, mesh.Radio{Channel: c, Pinned: true})
	}
	return radios
}

func allowed(channels ...mesh.Channel) []mesh.Radio { return []mesh.Radio{{Allowed: channels}} }

func TestASeedAndABudgetRepeat(t *testing.T) {
	p := newProblem(t, fifty(1, 800), solver.Rules{Radios: 2})
	for _, algorithm := range algorithms {
		for _, threads := range []int{1, 3} {
			search := solver.Search{Algorithm: algorithm, Iterations: 30_000, Threads: threads, Seed: 7}
			first := solve(t, p, search)
			if diff := cmp.Diff(first.Plan, solve(t, p, search).Plan); diff != "" {
				t.Errorf("%+v gave two plans:\n%s", search, diff)
			}
			if first.Iterations > search.Iterations*11/10 {
				t.Errorf("%+v made %d moves", search, first.Iterations)
			}
			if search.Seed++; cmp.Equal(first.Plan, solve(t, p, search).Plan) {
				t.Errorf("%+v gave the plan of another seed", search)
			}
		}
	}
}

func TestSearchStopsAtTheBound(t *testing.T) {
	p := newProblem(t, fifty(1, 280), solver.Rules{Channels: twelve, Radios: 12})
	result := solve(t, p, solver.Search{Iterations: 1e9, Threads: 2})
	if plan := result.Plan; plan.Conflicts == 0 || plan.Conflicts != plan.LowerBound || result.Iterations > 1e6 {
		t.Errorf("%d conflicts and a bound of %d after %d moves", plan.Conflicts, plan.LowerBound, result.Iterations)
	}
}

func TestAnInterruptedSearchReturnsItsBestPlan(t *testing.T) {
	p := newProblem(t, fifty(1, 500), solver.Rules{Radios: 2})
	for _, algorithm := range algorithms {
		ctx, cancel := context.WithCancel(t.Context())
		var reported []int
		result, err := p.Solve(ctx, solver.Search{Algorithm: algorithm, Time: time.Hour, Progress: func(step solver.Progress) {
			reported = append(reported, step.Conflicts)
			cancel()
		}})
		cancel()
		if err != nil {
			t.Fatal(err)
		}
		if v := p.Check(result.Plan); len(v.Violations) > 0 || v.Conflicts != reported[len(reported)-1] || v.Conflicts > reported[0] {
			t.Errorf("%s reported %v and returned %+v", algorithm, reported, v)
		}
	}
}

func TestWeightsDecideWhoShares(t *testing.T) {
	topology := star(nil, nil, nil, nil)
	topology.Links[1].Weight = 10
	topology.Nodes[2].Foreign = map[mesh.Channel]float64{38: 2}
	result := solve(t, newProblem(t, topology, solver.Rules{Channels: []mesh.Channel{36, 149}}), solver.Search{Iterations: 1000})
	if l := result.Plan.Links; l[0].Channel != 36 || l[1].Channel != 149 || l[2].Channel != 36 || result.Cost != 1 {
		t.Errorf("the busy link should be alone, away from the foreign network: %v, at a cost of %g", l, result.Cost)
	}
}

// run puts a mesh on the channels of a plan, as far as the plan knows it.
func run(t *mesh.Topology, plan *mesh.Plan) *mesh.Topology {
	now := &mesh.Topology{Nodes: slices.Clone(t.Nodes), Links: slices.Clone(t.Links)}
	for i, n := range plan.Nodes[:min(len(plan.Nodes), len(t.Nodes))] {
		for _, c := range n.Radios {
			now.Nodes[i].Radios = append(now.Nodes[i].Radios, mesh.Radio{Channel: c})
		}
	}
	copy(now.Links, plan.Links)
	return now
}

func TestReplanningMovesFewRadios(t *testing.T) {
	for seed, side := range []float64{500, 800} {
		whole := fifty(uint64(seed), side)
		less := &mesh.Topology{Nodes: whole.Nodes[:49], Links: slices.DeleteFunc(slices.Clone(whole.Links), func(l mesh.Link) bool { return l.Target == "n49" })}
		plan := func(topology *mesh.Topology, replan bool) *solver.Result {
			return solve(t, newProblem(t, topology, solver.Rules{Channels: twelve}), solver.Search{Iterations: 1_000_000, Threads: 1, Replan: replan})
		}
		freshWhole, freshLess := plan(whole, false).Plan, plan(less, false).Plan
		for fresh, now := range map[*mesh.Plan]*mesh.Topology{freshWhole: run(whole, freshLess), freshLess: run(less, freshWhole)} {
			if got := plan(now, true); got.Retunes > 15 || got.Plan.Conflicts > fresh.Conflicts*105/100 {
				t.Errorf("%d nodes on %g m: %d retunes for %d conflicts, where a fresh plan has %d", len(now.Nodes), side, got.Retunes, got.Plan.Conflicts, fresh.Conflicts)
			}
		}
	}
}

func TestThePriceOfARetuneHoldsRadiosBack(t *testing.T) {
	topology := fifty(1, 800)
	for i := range topology.Nodes {
		topology.Nodes[i].Radios = []mesh.Radio{{Channel: 36}, {Channel: 40}}
	}
	p := newProblem(t, topology, solver.Rules{})
	var retunes, conflicts []int
	for _, price := range []float64{1e6, 30, 0.5} {
		result := solve(t, p, solver.Search{Iterations: 200_000, Threads: 1, Replan: true, RetunePrice: price})
		retunes, conflicts = append(retunes, result.Retunes), append(conflicts, result.Plan.Conflicts)
	}
	if retunes[0] != 0 || retunes[1] == 0 || retunes[2] <= retunes[1] || conflicts[1] >= conflicts[0] || conflicts[2] >= conflicts[1] {
		t.Errorf("at falling prices, the retunes are %v and the conflicts %v", retunes, conflicts)
	}
}

func TestLimitsThatCannotBeMetAreNamed(t *testing.T) {
	for _, c := range []struct {
		topology *mesh.Topology
		spacing  int
		want     string
	}{
		{star(pinned(36, 36), nil), 0, `node "hub": two radios are pinned to the same channel, 36`},
		{star(pinned(36, 42), nil), 0, `node "hub": two radios are pinned to channels 36 and 36/80, which overlap`},
		{star(pinned(36, 44), nil), 40, `node "hub": two radios are pinned to channels 36 and 44, which are 20 MHz apart where the spacing is 40 MHz`},
		{star(pinned(36), allowed(149, 153)), 0, `nodes "hub" and "a": their link needs a channel that both may use, but "hub" is pinned to 36 and "a" is allowed 149,153`},
		{star(nil, allowed(1)), 0, `"a" is allowed none of 36-48,149-165`},
		{star(make([]mesh.Radio, 2), pinned(36), pinned(44), pinned(149)), 0, `their links need more channels than their radios can serve, given the allowed channels and the pins`},
		{star(nil, allowed(36), allowed(40)), 20, `given the allowed channels and the spacing of 20 MHz`},
	} {
		_, err := newProblem(t, c.topology, solver.Rules{Spacing: c.spacing}).Solve(t.Context(), solver.Search{})
		var infeasible *solver.InfeasibleError
		if !errors.As(err, &infeasible) || !strings.Contains(err.Error(), c.want) || !slices.Contains(infeasible.Nodes, "hub") {
			t.Errorf("got %v, want an error about the hub with %s", err, c.want)
		}
	}
}

func TestCheckFindsEachFault(t *testing.T) {
	topology := star([]mesh.Radio{{Channel: 36, Pinned: true}, {}}, allowed(36, 40), nil, nil)
	p := newProblem(t, topology, solver.Rules{Spacing: 20})
	for want, spoil := range map[string]func(*mesh.Plan){
		`"hub" to "c" is missing`:                 func(p *mesh.Plan) { p.Links = p.Links[:2] },
		`"hub" to "a" is listed twice`:            func(p *mesh.Plan) { p.Links[1] = p.Links[0] },
		`"hub" to "z" is not in the topology`:     func(p *mesh.Plan) { p.Links[0].Target = "z" },
		`has no channel`:                          func(p *mesh.Plan) { p.Links[0].Channel = 0 },
		`is on 37, which is not a Wi-Fi channel`:  func(p *mesh.Plan) { p.Links[0].Channel = 37 },
		`is on channel 100, which is not among`:   func(p *mesh.Plan) { p.Links[1].Channel = 100 },
		`"hub" needs 3 channels`:                  func(p *mesh.Plan) { p.Links[1].Channel = 157 },
		`but has radios pinned to 36`:             func(p *mesh.Plan) { p.Links[0].Channel = 157 },
		`"a" needs channels 149 but its radios`:   func(p *mesh.Plan) { p.Links[0].Channel = 149 },
		`"hub" has two radios on channels 36 and`: func(p *mesh.Plan) { p.Links[1].Channel, p.Links[2].Channel = 40, 40 },
		`is pinned to channel 36 but planned on`:  func(p *mesh.Plan) { p.Nodes[0].Radios = []mesh.Channel{149, 36} },
		`has a link on channel 149 but no radio`:  func(p *mesh.Plan) { p.Nodes[0].Radios[1] = 157 },
		`has 3 radios in the plan but only 2`:     func(p *mesh.Plan) { p.Nodes[0].Radios = []mesh.Channel{36, 149, 157} },
		`node "z" is not in the topology`:         func(p *mesh.Plan) { p.Nodes[0].ID = "z" },
	} {
		plan := &mesh.Plan{Links: slices.Clone(topology.Links), Nodes: []mesh.Tuning{{ID: "hub", Radios: []mesh.Channel{36, 149}}}}
		plan.Links[0].Channel, plan.Links[1].Channel, plan.Links[2].Channel = 36, 149, 149
		if v := p.Check(plan); len(v.Violations) > 0 {
			t.Fatal(v.Violations)
		}
		spoil(plan)
		if got := strings.Join(p.Check(plan).Violations, "\n"); !strings.Contains(got, want) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

func TestBadRulesAndSearchesAreRefused(t *testing.T) {
	topology := star(nil, nil)
	for want, rules := range map[string]solver.Rules{
		"37 is not a Wi-Fi channel":       {Channels: []mesh.Channel{37}},
		"1 to 32 radios, not 33":          {Radios: 33},
		"spacing":                         {Spacing: -1},
		"interference range":              {InterferenceRange: math.NaN()},
		"hops":                            {Hops: -1},
		"reach":                           {Reach: math.Inf(1)},
		"signal floor":                    {SignalFloor: 90},
		`no interference model "psychic"`: {Model: "psychic"},
		`needs a position for nodes "hub" and "a"`: {Model: solver.ModelRange},
	} {
		if _, err := solver.NewProblem(topology, rules); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", rules, err, want)
		}
	}
	for want, search := range map[string]solver.Search{
		`no algorithm "best"`: {Algorithm: "best"},
		"time":                {Time: -1},
		"iterations":          {Iterations: -1},
		"threads":             {Threads: -1},
		"price":               {RetunePrice: math.NaN()},
	} {
		if _, err := newProblem(t, topology, solver.Rules{}).Solve(t.Context(), search); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", search, err, want)
		}
	}
}
