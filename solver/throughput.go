package solver

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
	"meshtune/solver/internal/model"
	"meshtune/solver/internal/retune"
	"meshtune/solver/internal/survey"
)

// survey sets the problem up for throughput.
func (p *Problem) survey(t *mesh.Topology) (err error) {
	r := p.rules
	for _, name := range r.Gateways {
		n, err := p.nodeCalled(name)
		if err != nil {
			return err
		}
		p.nodes[n].Gateway = true
	}
	filled := *t
	filled.Nodes = p.nodes
	p.infeasible = p.clashingPins()
	p.site, err = survey.New(&filled, survey.Rules{
		Channels: r.Channels, Widths: r.Widths, Spacing: r.Spacing, Standard: r.Standard,
		ByHops: r.Metric == MetricHops, KeepAll: r.KeepLinks == KeepAll,
		Isolation: r.Isolation, Power: r.Power, PathLoss: r.PathLoss, PathLossExponent: r.PathLossExponent,
	})
	return err
}

func (p *Problem) nodeCalled(name string) (int, error) {
	if n, known := p.index[name]; known {
		return n, nil
	}
	called := func(n mesh.Node) bool { return name != "" && n.Name == name }
	n := slices.IndexFunc(p.nodes, called)
	switch {
	case n < 0:
		return 0, fmt.Errorf("the gateway %q is neither the ID nor the name of a node", name)
	case slices.ContainsFunc(p.nodes[n+1:], called):
		return 0, fmt.Errorf("several nodes are called %q; give the gateway's ID, such as %q", name, p.nodes[n].ID)
	}
	return n, nil
}

// replanPrice is what retuning every radio costs by default, as a share of the typical rate.
const replanPrice = 0.05

func (p *Problem) solveThroughput(ctx context.Context, search Search, start time.Time) (*Result, error) {
	if search.Algorithm != Auto {
		return nil, fmt.Errorf("the algorithm %s counts conflicts; choose the objective conflicts, or the algorithm auto", search.Algorithm)
	}
	state := p.newState()
	baselines := p.baselines(state)
	job := &retune.Job{
		Mesh: p.site.Mesh, Starts: p.site.Starts, Ways: p.waysOwed(state), Tenth: float32(math.Log(baselines.Fixed.WorstTenth)),
		Budget: model.Budget{Moves: search.Iterations}, Seed: search.Seed, Threads: search.Threads,
	}
	if search.Time > 0 {
		// Writing the result down takes a prediction or two, as the baselines did.
		job.Budget.Deadline = start.Add(search.Time - 2*time.Since(start))
	}
	if search.Replan {
		if job.Price = min(search.RetunePrice/100, 100); job.Price == 0 {
			job.Price = replanPrice / float64(max(len(p.site.Radios), 1))
		}
	}
	if search.Progress != nil {
		job.Improved = func(mbps float64) { search.Progress(Progress{Elapsed: time.Since(start), Mbps: mbps}) }
	}
	found := retune.Search(ctx, job)

	best := p.bestOf(state, found, baselines, search.Replan, job.Price)
	if best == nil {
		state.Load(found.Tuning)
		return nil, p.explainLoss(state)
	}
	best.Plan.Conflicts, _ = p.recount(p.channelsIn(best.Plan))
	best.Iterations, best.Elapsed = found.Moves, time.Since(start)
	return best, nil
}

// bestOf returns what a search found, unless the present state or fixed channels are as good. That can be,
// since the search never lets radios of different widths peer. A replan does not begin to count on that either.
// The result is nil if none of the three is valid.
func (p *Problem) bestOf(state *air.State, found retune.Result, baselines mesh.Throughput, replan bool, price float64) (best *Result) {
	if found.Valid {
		state.Load(found.Tuning)
		best = p.resultOf(state, found.Tuning, baselines)
	}
	others, rates := []air.Tuning{p.site.Fixed, p.site.Present}, []*mesh.Rates{&baselines.Fixed, baselines.Current}
	if replan && baselines.Current != nil {
		rates[0] = nil
	}
	for i, t := range others {
		if rates[i] == nil || best != nil && price == 0 && costOf(*rates[i]) > best.Cost {
			continue
		}
		state.Load(t)
		if other := p.resultOf(state, state.Save(air.Tuning{}), baselines); len(p.faults(state)) == 0 && (best == nil || other.rivals(best, price)) {
			best = other
		}
	}
	return best
}

// rivals reports whether a result is as good as another, at a price for each retune.
func (r *Result) rivals(other *Result, price float64) bool {
	if r.Cost == other.Cost {
		return r.Retunes <= other.Retunes
	}
	return math.Log(other.Cost/r.Cost) >= price*float64(r.Retunes-other.Retunes)
}

// waysOwed returns the ways out that each node has today, if those are what plans must keep.
func (p *Problem) waysOwed(state *air.State) []uint8 {
	if p.rules.KeepLinks == KeepAll {
		return nil
	}
	return retune.WaysOut(state, func(l int32) bool { return p.site.Links[l].Working })
}

// resultOf turns a tuning, which the state is on, into the mesh's own terms.
func (p *Problem) resultOf(state *air.State, t air.Tuning, baselines mesh.Throughput) *Result {
	baselines.Plan = ratesOf(state)
	plan := &mesh.Plan{Links: []mesh.Link{}, SingleChannelConflicts: p.graph.Pairs, HomeChannelConflicts: p.homeConflicts, Throughput: &baselines}
	result := &Result{Plan: plan, Cost: costOf(baselines.Plan)}
	used := make([]air.Set, len(p.nodes))
	for l, link := range p.links {
		if t.Links[l] == air.None || state.Paths[l].Channel == air.None {
			plan.UnusedLinks = append(plan.UnusedLinks, onPath(link, &air.Path{Channel: air.None}))
			continue
		}
		plan.Links = append(plan.Links, onPath(link, &state.Paths[l]))
		for _, n := range p.site.Links[l].Ends {
			used[n] = used[n].With(state.Paths[l].Channel)
		}
	}
	for i, n := range p.nodes {
		tuning := mesh.Tuning{ID: n.ID, Channels: []mesh.Channel{}}
		for c := range used[i].All() {
			tuning.Channels = append(tuning.Channels, air.Number(c))
		}
		for r, c := range t.Radios[p.site.Nodes[i].First:p.site.Nodes[i].End] {
			tuning.Radios = append(tuning.Radios, air.Number(c))
			if was := n.Radios[r].Channel; was != 0 && was != air.Number(c) {
				result.Retunes++
			}
		}
		plan.Nodes = append(plan.Nodes, tuning)
	}
	return result
}

// channelsIn returns the channel that a plan gives each of the layout's links, or 0.
func (p *Problem) channelsIn(plan *mesh.Plan) []mesh.Channel {
	channels := make([]mesh.Channel, len(p.links))
	for l, c := range p.tuningOf(plan).Links[:len(p.links)] {
		channels[p.place[l]] = air.Number(c)
	}
	return channels
}

// explainLoss names the nodes at which the best state that a search found loses links.
func (p *Problem) explainLoss(state *air.State) *InfeasibleError {
	e := &InfeasibleError{Constraint: "the search found no way for their radios to keep the links that they must, given the allowed channels, " +
		"pins and spacing; search for longer, or keep only the links that are needed"}
	for l, link := range p.links {
		if p.site.Links[l].Working && !state.Works(int32(l)) {
			e.Nodes = append(e.Nodes, link.Source, link.Target)
		}
	}
	slices.Sort(e.Nodes)
	e.Nodes = slices.Compact(e.Nodes)
	return e
}
