package solver_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

// limit ties about one end of a link in so many to a radio, and gives some links channels of their own.
func limit(random *rand.Rand, t *mesh.Topology, channels []mesh.Channel, oneIn int) {
	index := t.Index()
	radio := func(id string) int {
		if random.IntN(oneIn) > 0 {
			return 0
		}
		return 1 + random.IntN(len(t.Nodes[index[id]].Radios))
	}
	for _, l := range t.Links {
		if random.IntN(2) == 0 {
			l.Source, l.Target = l.Target, l.Source
		}
		limit := mesh.Limit{Source: l.Source, Target: l.Target, SourceRadio: radio(l.Source), TargetRadio: radio(l.Target)}
		if random.IntN(2*oneIn) == 0 {
			for range 3 {
				limit.Allowed = append(limit.Allowed, channels[random.IntN(len(channels))])
			}
		}
		t.Limits = append(t.Limits, limit)
	}
}

// keepsLimits tests a plan's own radios against the limits, without the solver.
func keepsLimits(t *testing.T, topology *mesh.Topology, plan *mesh.Plan) {
	t.Helper()
	index := topology.Index()
	for i, l := range topology.Limits {
		c := plan.Links[i].Channel
		off := func(id string, radio int) bool { return radio > 0 && plan.Nodes[index[id]].Radios[radio-1] != c }
		if l.Allowed != nil && !slices.Contains(l.Allowed, c) || off(l.Source, l.SourceRadio) || off(l.Target, l.TargetRadio) {
			t.Fatalf("%+v is broken on channel %d by %v", l, c, plan.Nodes)
		}
	}
}

func TestTinyMeshesWithLimitsGetTheOptimum(t *testing.T) {
	channels := []mesh.Channel{36, 38, 40, 149}
	var solved, refused int
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 8))
		topology := scatter(random, 3+random.IntN(4), 260)
		topology.Links = topology.Links[:min(len(topology.Links), 4)]
		rules := complicate(random, topology, channels)
		rules.Channels = channels
		limit(random, topology, channels, 2)
		p := newProblem(t, topology, rules)
		cost, conflicts := optimum(p, topology.Links, channels)
		search := solver.Search{Iterations: 10_000, Seed: seed, Threads: 1}
		if refuses(t, p, search, conflicts) {
			refused++
			continue
		}
		solved++
		result := solve(t, p, search)
		if keepsLimits(t, topology, result.Plan); result.Cost != cost {
			t.Errorf("seed %d: the cost is %g, and the optimum %g", seed, result.Cost, cost)
		}
	}
	if solved < 80 || refused < 20 {
		t.Errorf("%d meshes had a plan and %d had none, which tests too little", solved, refused)
	}
}

// Limits that are drawn to fit a running mesh are so tight that few other plans keep them.
func TestAMeshThatRunsWithinItsLimitsHasAPlan(t *testing.T) {
	gained := 0
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 9))
		topology, rules := scatter(random, 40, 800), solver.Rules{Channels: twelve, Radios: 2 + int(seed%2)}
		before := solve(t, newProblem(t, topology, rules), solver.Search{Algorithm: solver.Tabu, Iterations: 1000, Seed: seed}).Plan
		topology = topology.Under(before)
		index := topology.Index()
		for i, l := range topology.Links {
			radio := func(id string) int {
				return random.IntN(2) * (1 + slices.Index(before.Nodes[index[id]].Radios, l.Channel))
			}
			limit := mesh.Limit{Source: l.Source, Target: l.Target, SourceRadio: radio(l.Source), TargetRadio: radio(l.Target)}
			for _, c := range twelve {
				if c == l.Channel || random.IntN(4) <= int(seed%4) {
					limit.Allowed = append(limit.Allowed, c)
				}
			}
			if topology.Limits = append(topology.Limits, limit); seed%3 == 0 {
				topology.Links[i].Channel = 0 // only the radios tell
			}
		}
		p := newProblem(t, topology, rules)
		for _, algorithm := range algorithms {
			plan := solve(t, p, solver.Search{Algorithm: algorithm, Iterations: 5000, Threads: 1, Replan: seed < 16}).Plan
			if keepsLimits(t, topology, plan); algorithm == solver.Auto && plan.Conflicts < before.Conflicts {
				gained++
			}
		}
	}
	if gained < 18 {
		t.Errorf("only %d of the meshes got a better plan", gained)
	}
}

// sectors is a hub with two radios, whose first serves a and b, and whose second serves c.
func sectors() *mesh.Topology {
	t := star(make([]mesh.Radio, 2), nil, nil, nil)
	t.Limits = []mesh.Limit{{Source: "hub", Target: "a", SourceRadio: 1}, {Source: "b", Target: "hub", TargetRadio: 1}, {Source: "hub", Target: "c", SourceRadio: 2}}
	return t
}

func TestLinkLimitsThatCannotBeMetAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*mesh.Topology){
		`nodes "hub" and "a": their link needs a channel that both may use, but its radio on "hub" is allowed 36-48,149-165, "a" is allowed 36-48,149-165 and the link is allowed only 36/80`: func(t *mesh.Topology) {
			t.Limits[0].Allowed = []mesh.Channel{42}
		},
		"given the allowed channels and the links that are tied to one radio": func(t *mesh.Topology) {
			t.Limits[0].Allowed, t.Limits[1].Allowed = []mesh.Channel{36, 40}, []mesh.Channel{44, 48}
		},
	} {
		topology := sectors()
		spoil(topology)
		_, err := newProblem(t, topology, solver.Rules{}).Solve(t.Context(), solver.Search{})
		var infeasible *solver.InfeasibleError
		if !errors.As(err, &infeasible) || !strings.Contains(err.Error(), want) || !slices.Contains(infeasible.Nodes, "hub") {
			t.Errorf("got %v, want an error about the hub with %s", err, want)
		}
	}
	topology := sectors()
	topology.Limits[0].TargetRadio = 4
	if _, err := solver.NewProblem(topology, solver.Rules{}); err == nil || !strings.Contains(err.Error(), `radio 4 of "a", which has only 3`) {
		t.Errorf("a tie to a radio that is not there: %v", err)
	}
}

func TestCheckFindsBrokenLimits(t *testing.T) {
	topology := sectors()
	topology.Limits[2].Allowed = []mesh.Channel{36, 149}
	p := newProblem(t, topology, solver.Rules{})
	for want, c := range map[string]struct{ links, radios []mesh.Channel }{
		"":                                   {[]mesh.Channel{36, 36, 149}, []mesh.Channel{36, 149}},
		"is allowed only 36,149":             {[]mesh.Channel{36, 36, 157}, nil},
		"has its links on two channels":      {[]mesh.Channel{36, 149, 149}, nil},
		"two radios on the same channel, 36": {[]mesh.Channel{36, 36, 36}, nil},
		"on channel 36 but is planned on":    {[]mesh.Channel{36, 36, 149}, []mesh.Channel{149, 36}},
	} {
		plan := &mesh.Plan{Links: slices.Clone(topology.Links), Nodes: []mesh.Tuning{{ID: "hub", Radios: c.radios}}}
		for i, on := range c.links {
			plan.Links[i].Channel = on
		}
		if got := strings.Join(p.Check(plan).Violations, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEveryChannelAtOnce(t *testing.T) {
	var all []mesh.Channel
	for c := range mesh.Channel(200) {
		if c.Valid() {
			all = append(all, c)
		}
	}
	// Each link has a choice of one channel, or of two that only the last word of a set tells apart.
	topology, want := &mesh.Topology{}, 0
	for i, c := range all {
		a, b := fmt.Sprint("a", c), fmt.Sprint("b", c)
		topology.Nodes = append(topology.Nodes, mesh.Node{ID: a, Position: &mesh.Position{}}, mesh.Node{ID: b, Position: &mesh.Position{}})
		topology.Links = append(topology.Links, mesh.Link{Source: a, Target: b})
		topology.Limits = append(topology.Limits, mesh.Limit{Source: a, Target: b, Allowed: []mesh.Channel{c}})
		for _, d := range all[:i] {
			if c.Overlaps(d) {
				want++
			}
		}
	}
	for _, algorithm := range algorithms {
		search := solver.Search{Algorithm: algorithm, Iterations: 5000, Threads: 1}
		plan := solve(t, newProblem(t, topology, solver.Rules{Channels: all}), search).Plan
		if keepsLimits(t, topology, plan); len(all) != 66 || plan.Conflicts != want {
			t.Errorf("%s: %d conflicts on %d channels, want %d on 66", algorithm, plan.Conflicts, len(all), want)
		}
		solve(t, newProblem(t, fifty(1, 800), solver.Rules{Channels: all}), search)
	}
}

func TestRadiosAreApartWhereThatIsFree(t *testing.T) {
	for seed := range uint64(20) {
		for _, topology := range []*mesh.Topology{star(nil, nil, nil), star(nil, nil, nil, nil), fifty(seed, 2500)} {
			plan := solve(t, newProblem(t, topology, solver.Rules{Radios: 2}), solver.Search{Iterations: 5000, Seed: seed, Threads: 1}).Plan
			for _, n := range plan.Nodes {
				if n.Radios[0].Gap(n.Radios[1]) < 20 {
					t.Errorf("seed %d: %s of %d nodes is on %v", seed, n.ID, len(plan.Nodes), n.Radios)
				}
			}
		}
	}
	// In a replan it would cost a retune.
	topology := star([]mesh.Radio{{Channel: 36}, {Channel: 40}}, []mesh.Radio{{Channel: 36}}, []mesh.Radio{{Channel: 40}}, []mesh.Radio{{Channel: 157}})
	if result := solve(t, newProblem(t, topology, solver.Rules{}), solver.Search{Iterations: 5000, Replan: true}); result.Retunes != 1 {
		t.Errorf("%d radios retune, where only the one on 157 must", result.Retunes)
	}
}
