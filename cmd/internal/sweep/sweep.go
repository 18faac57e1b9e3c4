// Package sweep plans one mesh many times, with more and more radios, on several sets of channels
// and with each search, to show what each of those is worth. For throughput it also ranks single upgrades.
package sweep

import (
	"cmp"
	"context"

	"meshtune/internal/order"
	"meshtune/mesh"
	"meshtune/solver"
)

// Options say what to try.
type Options struct {
	// Rules hold for every plan, but for their channels and radios. Those two pick the case whose
	// searches are shown in detail.
	Rules solver.Rules
	// OtherChannels are the sets to try after that of Rules.
	OtherChannels [][]mesh.Channel
	MaxRadios     int
	Algorithms    []solver.Algorithm
	// Search is the budget of each search. Its seed goes up by one with each of the Runs.
	Search solver.Search
	Runs   int
	// Progress, if set, is told how many rows are done.
	Progress func(done, of int)
}

// A Sweep is what came of it.
type Sweep struct {
	Links int `json:"links"`
	// Pairs is the conflicts on one channel, of which all others are shown as a fraction.
	Pairs  int      `json:"single_channel_conflicts"`
	Runs   int      `json:"runs"`
	Series []Series `json:"channel_sets"`

	algorithms []solver.Algorithm
	detail     *detail // nil if the sweep did not get that far
}

// A Series has the results on one set of channels, from one radio upwards.
type Series struct {
	Channels []mesh.Channel `json:"channels"`
	Rows     []Row          `json:"rows"`
	// Advised is the number of radios that are worth buying.
	Advised int `json:"advised_radios"`
}

// A Row has the results with one number of radios.
type Row struct {
	Radios     int      `json:"radios"`
	Home       int      `json:"home_channel_conflicts"`
	LowerBound int      `json:"lower_bound"`
	Results    []Result `json:"results"`
}

// A Result is the median of one search's runs, with the best and the worst.
type Result struct {
	Algorithm solver.Algorithm `json:"algorithm"`
	Conflicts int              `json:"conflicts"`
	Fewest    int              `json:"fewest_conflicts"`
	Most      int              `json:"most_conflicts"`

	plan   *mesh.Plan
	course []solver.Progress
}

// detail is the case whose searches and conflict graphs are drawn.
type detail struct {
	Row
	channels int
	problem  *solver.Problem
}

// Run gives all nodes the same number of radios, each free to take any channel. If ctx ends, it
// returns the rows that are complete, or ctx's error if there is none.
func Run(ctx context.Context, t *mesh.Topology, o Options) (*Sweep, error) {
	t = alike(t)
	o.Rules.Objective = solver.ObjectiveConflicts
	s := &Sweep{Links: len(t.Links), Runs: o.Runs, algorithms: o.Algorithms}
	sets := append([][]mesh.Channel{o.Rules.Channels}, o.OtherChannels...)
	for i, channels := range sets {
		series := Series{Channels: channels}
		for radios := 1; radios <= o.MaxRadios && ctx.Err() == nil; radios++ {
			if o.Progress != nil {
				o.Progress(i*o.MaxRadios+radios-1, len(sets)*o.MaxRadios)
			}
			rules := o.Rules
			rules.Channels, rules.Radios = channels, radios
			problem, err := solver.NewProblem(t, rules)
			if err != nil {
				return nil, err
			}
			var row Row
			if radios > len(channels) { // such radios have nowhere to be
				row = series.Rows[radios-2]
			} else if row, err = o.solve(ctx, problem); err != nil {
				return nil, err
			}
			if ctx.Err() != nil {
				break // searches that were cut short would compare unfairly
			}
			row.Radios, s.Pairs = radios, row.Results[0].plan.SingleChannelConflicts
			series.Rows = append(series.Rows, row)
			if i == 0 && radios == min(o.Rules.Radios, o.MaxRadios) {
				s.detail = &detail{row, len(channels), problem}
			}
		}
		if series.Rows != nil {
			series.Advised = series.advise()
			s.Series = append(s.Series, series)
		}
	}
	if s.Series == nil {
		return nil, ctx.Err()
	}
	return s, nil
}

// alike returns a mesh whose nodes say nothing of their radios but the standard.
func alike(t *mesh.Topology) *mesh.Topology {
	t = t.Under(nil)
	t.Limits = nil
	for i := range t.Nodes {
		n := &t.Nodes[i]
		for _, r := range n.Radios {
			n.Standard = cmp.Or(n.Standard, r.Standard)
		}
		n.Radios = nil
	}
	for i := range t.Links {
		t.Links[i].Channel = 0
	}
	return t
}

func (o Options) solve(ctx context.Context, problem *solver.Problem) (Row, error) {
	var row Row
	for _, algorithm := range o.Algorithms {
		runs := make([]Result, o.Runs)
		for i := range runs {
			run, search := &runs[i], o.Search
			search.Algorithm, search.Seed = algorithm, search.Seed+uint64(i)
			search.Progress = func(step solver.Progress) { run.course = append(run.course, step) }
			found, err := problem.Solve(ctx, search)
			if err != nil || ctx.Err() != nil {
				return row, err
			}
			run.Algorithm, run.Conflicts, run.plan = algorithm, found.Plan.Conflicts, found.Plan
			run.course = append(run.course, solver.Progress{Elapsed: found.Elapsed, Conflicts: run.Conflicts})
		}
		order.Sort(runs, byConflicts)
		median := runs[len(runs)/2]
		median.Fewest, median.Most = runs[0].Conflicts, runs[len(runs)-1].Conflicts
		row.Home, row.LowerBound = median.plan.HomeChannelConflicts, median.plan.LowerBound
		row.Results = append(row.Results, median)
	}
	return row, nil
}

func byConflicts(a, b Result) int { return cmp.Compare(a.Conflicts, b.Conflicts) }

// fraction is the paper's fractional network interference.
func (s *Sweep) fraction(conflicts int) float64 {
	return float64(conflicts) / float64(max(s.Pairs, 1))
}
