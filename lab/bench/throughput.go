package main

import (
	"fmt"
	"slices"
	"time"

	"meshtune/mesh"
	"meshtune/solver"
)

// poseForThroughput gives a layout 2 radios, the default channels, and one gateway for each 50 nodes.
func poseForThroughput(name string) (*solver.Problem, error) {
	t, err := layout(name)
	if err != nil {
		return nil, err
	}
	for i := range len(t.Nodes) / 50 {
		t.Nodes[i].Gateway = true
	}
	return solver.NewProblem(t, solver.Rules{Radios: 2})
}

// medianThroughput returns the predictions of the run whose typical rate is the median.
func (b *bench) medianThroughput(p *solver.Problem, search solver.Search) (mesh.Throughput, error) {
	runs, rates := make([]mesh.Throughput, b.seeds), make([]float64, b.seeds)
	err := together(b.seeds, search.Threads, func(i int) error {
		search := search
		search.Seed = uint64(1 + i)
		result, err := b.solve(p, search)
		if err == nil {
			runs[i], rates[i] = *result.Plan.Throughput, result.Plan.Throughput.Plan.Typical
		}
		return err
	})
	return runs[slices.Index(rates, median(rates))], err
}

// throughput holds a short search against a long one, and the plans of large meshes against fixed channels.
func (b *bench) throughput() error {
	for _, name := range slices.Concat(dense, sparse) {
		p, err := poseForThroughput(name)
		if err != nil {
			return err
		}
		var found [2]mesh.Throughput
		for i, limit := range []time.Duration{time.Second, 10 * time.Second} {
			if found[i], err = b.medianThroughput(p, solver.Search{Time: limit, Threads: 1}); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		b.print(shortfall("throughput lost in 1 s", name, "10 s", found[0].Plan, found[1].Plan, 3))
	}
	for _, large := range []struct {
		name  string
		limit time.Duration
	}{{"town-500", 30 * time.Second}, {"city-5000", 5 * time.Minute}} {
		p, err := poseForThroughput(large.name)
		if err != nil {
			return err
		}
		found, err := b.once().medianThroughput(p, solver.Search{Time: large.limit, Threads: cores})
		if err != nil {
			return fmt.Errorf("%s: %w", large.name, err)
		}
		b.print(shortfall("throughput lost in "+large.limit.String(), large.name, "fixed channels", found.Plan, found.Fixed, 0))
	}
	return nil
}

// shortfall returns the row that says by how many per cent one typical rate is under another.
func shortfall(what, layout, against string, got, other mesh.Rates, limit float64) row {
	return row{
		what: what, layout: layout, radios: 2, against: fmt.Sprintf("%s: %g Mbit/s", against, other.Typical),
		figure: 100 * (1 - got.Typical/other.Typical), limit: limit, format: percent,
	}
}
