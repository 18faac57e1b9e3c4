package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"meshtune/mesh"
	"meshtune/solver"
)

// A trial is one row of the table of throughput.
type trial struct {
	name    string
	radios  int
	radar   bool
	metric  solver.Metric
	fixed   []mesh.Channel
	layouts []string
}

var (
	// Those called shaded have no file. They are drawn at random, and have 4 dB of shadowing.
	allLayouts  = []string{"village", "dense-1", "dense-2", "dense-3", "sparse-1", "sparse-2", "sparse-3", "shaded-dense", "shaded-sparse"}
	fewLayouts  = []string{"village", "dense-1", "sparse-1"}
	shadedSides = map[string]float64{"shaded-dense": 500, "shaded-sparse": 800}

	trials = []trial{
		{"default", 2, false, solver.MetricAirtime, shipped, allLayouts},
		{"radar", 2, true, solver.MetricAirtime, shipped, allLayouts},
		{"hops", 2, false, solver.MetricHops, shipped, allLayouts},
		{demoRow, 2, false, solver.MetricAirtime, shipped, allLayouts},
		{"three", 3, false, solver.MetricAirtime, shipped, fewLayouts},
		{"three-radar", 3, true, solver.MetricAirtime, []mesh.Channel{42, 106, 155}, fewLayouts},
	}
)

// demoRow has the plans of a live controller.
const demoRow = "demo"

type throughputCommand struct {
	Rows       []string `arg:"" optional:"" help:"Any of default, radar, hops, demo, three and three-radar; all by default."`
	Only       []string `placeholder:"LAYOUT" help:"Run on these layouts, and not on each row's own."`
	Iterations int64    `default:"700000" help:"Moves of each search, on one thread. The default is about 10 s of one core."`
	Layouts    string   `default:"lab/bench/layouts" help:"The directory with the layouts' files."`
	cacheFlag
}

// Validate is called by kong.
func (c *throughputCommand) Validate() error {
	for _, name := range c.Rows {
		if !slices.ContainsFunc(trials, func(t trial) bool { return t.name == name }) {
			return fmt.Errorf("there is no row %q", name)
		}
	}
	if c.Iterations < 1 {
		return fmt.Errorf("--iterations must be at least 1, not %d", c.Iterations)
	}
	return nil
}

func (c *throughputCommand) Run(ctx context.Context) error {
	return c.report(ctx, os.Stdout, usualSpell)
}

// A verdict sets a plan's simulated rates beside those of fixed channels, and beside its own prediction.
type verdict struct{ fixed, plan, predicted mesh.Rates }

func (c *throughputCommand) report(ctx context.Context, w io.Writer, length spell) error {
	sim, err := c.simulator(ctx)
	if err != nil {
		return err
	}
	var summary strings.Builder
	fmt.Fprint(w, "| row | layout | fixed, Mbit/s | planned | gain | gain of the worst tenth | predicted ÷ simulated |\n|---|---|--:|--:|--:|--:|--:|\n")
	for _, t := range trials {
		if len(c.Rows) > 0 && !slices.Contains(c.Rows, t.name) {
			continue
		}
		if len(c.Only) > 0 {
			t.layouts = c.Only
		}
		var gains, tenths, errs []float64
		for _, layout := range t.layouts {
			v, err := c.try(ctx, sim, t, layout, length)
			if err != nil {
				return fmt.Errorf("%s on %s: %w", t.name, layout, err)
			}
			gain, tenth, off := v.plan.Typical/v.fixed.Typical, v.plan.WorstTenth/v.fixed.WorstTenth, v.predicted.Typical/v.plan.Typical
			gains, tenths, errs = append(gains, gain), append(tenths, tenth), append(errs, off)
			fmt.Fprintf(w, "| %s | %s | %.2f | %.2f | %.2f | %.2f | %.2f |\n", t.name, layout, v.fixed.Typical, v.plan.Typical, gain, tenth, off)
		}
		fmt.Fprintf(&summary, "| %s | %.2f | %.2f | %.2f | %.2f–%.2f |\n",
			t.name, geometricMean(gains), slices.Min(gains), slices.Min(tenths), slices.Min(errs), slices.Max(errs))
	}
	fmt.Fprint(w, "\n| row | mean gain | least gain | least gain of the worst tenth | predicted ÷ simulated |\n|---|--:|--:|--:|--:|\n", &summary)
	return nil
}

func (c *throughputCommand) try(ctx context.Context, sim *simulator, t trial, layout string, length spell) (v verdict, err error) {
	s, err := c.site(layout)
	if err != nil {
		return v, err
	}
	if v.fixed, err = sim.downloads(ctx, s, s.fixed(t.fixed...), t.metric, length); err != nil {
		return v, err
	}
	plan, err := t.plan(ctx, s, c.Iterations)
	if err != nil {
		return v, err
	}
	links, err := s.planned(plan)
	if err != nil {
		return v, err
	}
	v.predicted = plan.Throughput.Plan
	v.plan, err = sim.downloads(ctx, s, links, t.metric, length)
	return v, err
}

// site returns a layout. Of one with shadowing, the planner is told the signals.
func (c *throughputCommand) site(layout string) (*site, error) {
	side, shaded := shadedSides[layout]
	if !shaded {
		t, err := loadLayout(filepath.Join(c.Layouts, layout+".csv"))
		if err != nil {
			return nil, err
		}
		return newSite(t, 0, 0)
	}
	for seed := uint64(side); ; seed++ {
		t := mesh.RandomLayout(50, side, seed)
		if err := t.LinkWithin(linkMetres); err != nil {
			return nil, err
		}
		s, err := newSite(t, 4, seed)
		if err != nil {
			return nil, err
		}
		// Fixed channels must reach every router, or any plan would beat them.
		if !slices.ContainsFunc(s.paths(s.fixed(shipped...), solver.MetricAirtime), func(path []int) bool { return path == nil }) {
			t.Signals = s.signals()
			return s, nil
		}
	}
}

func (t trial) plan(ctx context.Context, s *site, iterations int64) (*mesh.Plan, error) {
	if t.name == demoRow {
		return demoPlan(ctx, s, t.radios, iterations-iterations*4/10) // moves take longer on whole decibels
	}
	rules := solver.Rules{Radios: t.radios, Gateways: []string{s.Nodes[s.gateway].ID}, Metric: t.metric}
	if t.radar {
		rules.Channels = []mesh.Channel{50, 114, 138, 155, 165} // 36-64, 100-144 and 149-165
		rules.Widths = []int{20, 40, 80}
	}
	if t.metric == solver.MetricHops {
		iterations -= iterations * 3 / 10 // its moves take longer
	}
	problem, err := solver.NewProblem(s.Topology, rules)
	if err != nil {
		return nil, err
	}
	result, err := problem.Solve(ctx, solver.Search{Iterations: iterations, Seed: 1, Threads: 1})
	if err != nil {
		return nil, err
	}
	return result.Plan, ctx.Err()
}
