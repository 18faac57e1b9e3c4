package main

import (
	"context"
	"math"
	"path/filepath"

	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
	"meshtune/solver"
)

// paperChannels are the twelve of 802.11a.
var paperChannels = []mesh.Channel{36, 40, 44, 48, 52, 56, 60, 64, 149, 153, 157, 161}

// A method is a way to give links their channels.
type method struct {
	name string
	// algorithm is empty for channels that are spread evenly, without a search.
	algorithm solver.Algorithm
	// iterations stand in for a time limit, so that a plan is the same on any machine.
	iterations int64
	// channels is how many of the twelve it may use.
	channels int
	// weighted tells the search the traffic that each link carries to the gateway.
	weighted bool
	// interferenceRange is what the search takes it to be, in metres, if not the true 410.
	interferenceRange float64
}

// These budgets take both searches about the same time, which is somewhat under the default 2 s.
const noveltyIterations, autoIterations = 4e6, 25e6

var (
	oneChannel   = method{name: "one channel", channels: 1}
	homeChannels = method{name: "home channels", channels: 12}
	tabu         = method{name: "tabu", algorithm: solver.Tabu, iterations: math.MaxInt64, channels: 12}
	novelty      = method{name: "novelty", algorithm: solver.Novelty, iterations: noveltyIterations, channels: 12}
	auto         = method{name: "auto", algorithm: solver.Auto, iterations: autoIterations, channels: 12}
	weightedAuto = method{name: "auto, weights", algorithm: solver.Auto, iterations: autoIterations, channels: 12, weighted: true}
	weightedHome = method{name: "3 channels, weights", algorithm: solver.Auto, iterations: autoIterations, channels: 3, weighted: true}
	nearAuto     = method{name: "auto, 220 m", algorithm: solver.Auto, iterations: autoIterations, channels: 12, interferenceRange: 220}
)

// A recipe decides a plan.
type recipe struct {
	method
	layout string
	radios int
	seed   uint64
}

// A planned mesh has a channel on every link.
type planned struct {
	*mesh.Topology
	// fraction is the share of all interfering pairs that are on one channel.
	fraction float64
}

func (r recipe) follow(ctx context.Context, layouts string) (planned, error) {
	t, err := loadLayout(filepath.Join(layouts, r.layout+".csv"))
	if err != nil {
		return planned{}, err
	}
	o := outcome.Outcome{Topology: t, Rules: solver.Rules{Channels: paperChannels[:r.channels], Radios: r.radios}}
	if r.weighted {
		o.Topology = weigh(o.Topology, centre(o.Topology))
	}
	if o.Problem, err = solver.NewProblem(o.Topology, o.Rules); err != nil {
		return planned{}, err
	}
	var state outcome.State
	if r.algorithm == "" {
		// With the radios at home, each link in turn takes the channel where it has the fewest rivals.
		o.Topology = o.Topology.Under(&mesh.Plan{Nodes: o.Problem.Fixed().Nodes})
		state = o.Before()
	} else {
		if o.Plan, err = r.search(ctx, o.Topology, o.Rules); err != nil {
			return planned{}, err
		}
		state = o.After()
	}
	pairs := o.Problem.Check(nil).SingleChannelConflicts
	return planned{state.Topology, float64(state.Conflicts) / float64(pairs)}, nil
}

// shrink returns a mesh at a smaller scale, with the same links.
func shrink(t *mesh.Topology, scale float64) *mesh.Topology {
	t = t.Under(nil)
	for i, n := range t.Nodes {
		t.Nodes[i].Position = &mesh.Position{X: scale * n.Position.X, Y: scale * n.Position.Y}
	}
	return t
}

func (r recipe) search(ctx context.Context, t *mesh.Topology, rules solver.Rules) (*mesh.Plan, error) {
	rules.InterferenceRange = r.interferenceRange
	problem, err := solver.NewProblem(t, rules)
	if err != nil {
		return nil, err
	}
	result, err := problem.Solve(ctx, solver.Search{Algorithm: r.algorithm, Iterations: r.iterations, Seed: r.seed, Threads: 1})
	if err != nil {
		return nil, err
	}
	return result.Plan, ctx.Err()
}
