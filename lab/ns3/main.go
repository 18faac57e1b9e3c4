// Command ns3 measures, packet by packet, how much traffic a channel plan lets through. It builds
// a small program on the ns-3 simulator and drives it. docs/evaluation.md has the results.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
)

type commands struct {
	Judge      judgeCommand      `cmd:"" help:"Simulate downloads over 802.11ac routers on the channels of a plan."`
	Throughput throughputCommand `cmd:"" help:"Hold plans for throughput against fixed channels, on many layouts."`
	Run        runCommand        `cmd:"" help:"Simulate a plan in the paper's setting: 802.11a at 6 Mbit/s."`
	Paper      paperCommand      `cmd:"" help:"Repeat the paper's experiments."`
}

func main() {
	terminal.Main("ns3", "Measures the throughput of channel plans in ns-3.", &commands{})
}

type cacheFlag struct {
	Cache string `placeholder:"DIR" help:"Keep the compiled program and finished runs here, not in meshtune/ns3 of the user's cache."`
}

func (f cacheFlag) simulator(ctx context.Context) (*simulator, error) {
	if f.Cache != "" {
		return newSimulator(ctx, f.Cache)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	return newSimulator(ctx, filepath.Join(cache, "meshtune", "ns3"))
}

type runCommand struct {
	File     string   `arg:"" help:"The mesh, with positions, in any format that meshtune reads."`
	Plan     string   `arg:"" help:"The plan. Its links are the ones that carry traffic."`
	Load     float64  `default:"800" help:"What each link offers, or each node that sends to the gateway, in kbit/s."`
	Gateway  string   `placeholder:"NODE" help:"Send from all other nodes to this one."`
	Receiver receiver `default:"sensing" enum:"sensing,ns2" help:"Radios wait for senders within 410 m (sensing), or only within 163 m (ns2)."`
	Seconds  int      `default:"10" help:"Simulated time to count, after a warm-up."`
	Seed     uint64   `default:"1" help:"Seed of the simulation."`
	cacheFlag
}

// Validate is called by kong.
func (c *runCommand) Validate() error {
	switch {
	case !(c.Load >= 1 && c.Load <= 100_000):
		return errors.New("--load must be from 1 to 100000 kbit/s")
	case c.Seconds < 1 || c.Seconds > 3600:
		return errors.New("--seconds must be from 1 to 3600")
	}
	return nil
}

func (c *runCommand) Run(ctx context.Context) error { return c.report(ctx, os.Stdout) }

func (c *runCommand) report(ctx context.Context, w io.Writer) error {
	t, err := c.load()
	if err != nil {
		return err
	}
	s, err := newScenario(t, setting{c.Load, c.Gateway, c.Receiver, c.Seconds, c.Seed})
	if err != nil {
		return fmt.Errorf("%s on %s: %w", c.Plan, c.File, err)
	}
	sim, err := c.simulator(ctx)
	if err != nil {
		return err
	}
	d, err := sim.run(ctx, s)
	if err != nil {
		return err
	}
	users, f := "Links", figuresOf(d.kbps())
	if c.Gateway != "" {
		users = "Senders"
	}
	fmt.Fprintf(w, "%-12s %d, each offering %g kbit/s\nMean         %.0f kbit/s\nWorst tenth  %.0f kbit/s\nFairness     %.2f\n",
		users, s.users, c.Load, f.mean, f.worstTenth, f.fairness)
	if n := tooLong(t); n > 0 {
		fmt.Fprintf(w, "Out of range %d of the links; over %d m they carry nothing\n", n, linkMetres)
	}
	return nil
}

// load returns the file's nodes with the plan's links.
func (c *runCommand) load() (*mesh.Topology, error) {
	t, err := loadLayout(c.File)
	if err != nil {
		return nil, err
	}
	plan, err := loadPlan(c.Plan)
	if err != nil {
		return nil, err
	}
	t.Links = plan.Links
	if err := t.Validate(); err != nil {
		return nil, fmt.Errorf("%s on %s: %w", c.Plan, c.File, err)
	}
	return t, nil
}

func tooLong(t *mesh.Topology) (links int) {
	index := t.Index()
	for _, l := range t.Links {
		if t.Nodes[index[l.Source]].Position.Distance(*t.Nodes[index[l.Target]].Position) > linkMetres {
			links++
		}
	}
	return links
}

type paperCommand struct {
	Parts   []string `arg:"" optional:"" help:"Any of interference, lowest, middle, highest, radios, gateway, ns2, reuse, objective and settling; all by default."`
	Seeds   uint64   `default:"1" help:"Runs on each layout."`
	Layouts string   `default:"lab/bench/layouts" help:"The directory with dense-1.csv to sparse-3.csv."`
	cacheFlag
}

// Validate is called by kong.
func (c *paperCommand) Validate() error {
	if c.Seeds < 1 {
		return errors.New("--seeds must be at least 1")
	}
	for _, name := range c.Parts {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q", name)
		}
	}
	return nil
}

func (c *paperCommand) Run(ctx context.Context) error {
	sim, err := c.simulator(ctx)
	if err != nil {
		return err
	}
	e := &experiment{
		ctx: ctx, simulator: sim, layouts: c.Layouts, seeds: c.Seeds,
		out: os.Stdout, plans: map[recipe]planned{},
	}
	fmt.Fprintf(e.out, "Each cell is the mean of %d runs, with the least and the greatest.\n", c.Seeds*layoutsPerFamily)
	if len(c.Parts) == 0 {
		c.Parts = slices.Sorted(maps.Keys(parts))
	}
	for _, name := range c.Parts {
		parts[name](e)
	}
	return e.err
}
