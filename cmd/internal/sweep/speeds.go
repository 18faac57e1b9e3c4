package sweep

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"meshtune/internal/order"
	"meshtune/mesh"
	"meshtune/solver"
)

// Speeds is what came of a sweep for throughput.
type Speeds struct {
	Links  int           `json:"links"`
	Runs   int           `json:"runs"`
	Series []SpeedSeries `json:"channel_sets"`
	// Throughput is that of the mesh with the radios that it has, which the Upgrades are to. It is nil if the
	// sweep did not get that far.
	Throughput *mesh.Throughput `json:"throughput,omitempty"`
	Upgrades   []Upgrade        `json:"upgrades"`
}

// A SpeedSeries has the rates on one set of channels, from one radio on every node upwards.
type SpeedSeries struct {
	Channels []mesh.Channel `json:"channels"`
	Rows     []SpeedRow     `json:"rows"`
	// Advised is the number of radios that are worth buying.
	Advised int `json:"advised_radios"`
}

// A SpeedRow has the median run with one number of radios.
type SpeedRow struct {
	Radios     int             `json:"radios"`
	Throughput mesh.Throughput `json:"throughput"`
}

// RunSpeeds plans a mesh for throughput with more and more radios on every node, until two more win nothing
// worth buying. Then it ranks single upgrades to the mesh as it is. If ctx ends, it returns what is complete,
// or ctx's error if that is nothing.
func RunSpeeds(ctx context.Context, t *mesh.Topology, o Options, upgrades UpgradeOptions) (*Speeds, error) {
	s := &Speeds{Links: len(t.Links), Runs: o.Runs, Upgrades: []Upgrade{}}
	sets := append([][]mesh.Channel{o.Rules.Channels}, o.OtherChannels...)
	progress := func(done int) {
		if o.Progress != nil {
			o.Progress(done, len(sets)*o.MaxRadios+1)
		}
	}
	o.Rules.Objective = solver.ObjectiveThroughput
	for i, channels := range sets {
		series, rules := SpeedSeries{Channels: channels}, o.Rules
		for radios := 1; radios <= min(o.MaxRadios, series.Advised+2); radios++ {
			progress(i*o.MaxRadios + radios - 1)
			rules.Channels, rules.Radios = channels, radios
			plan, err := o.medianPlan(ctx, upgrades, alike(t), rules)
			if ctx.Err() != nil {
				break // a search that was cut short would compare unfairly
			} else if err != nil {
				return nil, err
			}
			row := SpeedRow{radios, *plan.Throughput}
			// More radios can always run the plan of fewer, even if a search did not find it again.
			if fewer := series.Rows; fewer != nil && fewer[radios-2].Throughput.Plan.Typical > row.Throughput.Plan.Typical {
				row.Throughput.Plan = fewer[radios-2].Throughput.Plan
			}
			series.Rows = append(series.Rows, row)
			series.Advised = series.advise()
		}
		if series.Rows != nil {
			s.Series = append(s.Series, series)
		}
	}
	if s.Series == nil {
		return nil, ctx.Err()
	}
	progress(len(sets) * o.MaxRadios)
	plan, err := o.medianPlan(ctx, upgrades, t, o.Rules)
	if ctx.Err() != nil || errors.As(err, new(*solver.InfeasibleError)) {
		return s, nil //nolint:nilerr // the rows stand without the upgrades
	} else if err != nil {
		return nil, err
	}
	s.Throughput, upgrades.Rules, upgrades.Search = plan.Throughput, o.Rules, o.Search
	ranked, without, err := Upgrades(ctx, t, plan, upgrades)
	if err != nil {
		return s, err
	}
	s.Throughput.Plan, s.Upgrades = without, append(s.Upgrades, ranked...)
	return s, nil
}

func (o Options) medianPlan(ctx context.Context, upgrades UpgradeOptions, t *mesh.Topology, rules solver.Rules) (*mesh.Plan, error) {
	problem, err := upgrades.Pose(t, rules)
	if err != nil {
		return nil, err
	}
	plans := make([]*mesh.Plan, o.Runs)
	for i := range plans {
		search := o.Search
		search.Seed += uint64(i)
		found, err := problem.Solve(ctx, search)
		if err != nil {
			return nil, err
		}
		plans[i] = found.Plan
	}
	order.Sort(plans, func(p, q *mesh.Plan) int { return cmp.Compare(q.Throughput.Plan.Typical, p.Throughput.Plan.Typical) })
	return plans[len(plans)/2], nil
}

// advise returns the fewest radios that come within a twentieth of the best that any number gives.
func (s SpeedSeries) advise() int {
	var best float64
	for _, row := range s.Rows {
		best = max(best, row.Throughput.Plan.Typical)
	}
	return 1 + slices.IndexFunc(s.Rows, func(row SpeedRow) bool { return (best-row.Throughput.Plan.Typical)*worthOneIn < best })
}
