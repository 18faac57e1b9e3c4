package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"meshtune/cmd/internal/cli"
	"meshtune/cmd/internal/sweep"
	"meshtune/solver"
)

type sweepCommand struct {
	File string `arg:"" help:"The mesh, in any format that plan reads."`
	meshFlags

	MaxRadios     int                `group:"The sweep" default:"8" help:"Try from 1 to this many radios on each node."`
	OtherChannels []channelList      `group:"The sweep" sep:"none" placeholder:"LIST" help:"Another set of channels to try; may be repeated. By default the first three of --channels; for throughput, those and the radar channels."`
	Algorithm     []solver.Algorithm `group:"The sweep" default:"tabu,novelty,auto" enum:"tabu,novelty,auto" help:"The searches to compare, for conflicts."`
	Runs          int                `group:"The sweep" default:"1" help:"Repeat each search with this many seeds, and show the median and the range."`

	Time       *time.Duration `group:"Each search" placeholder:"500ms" help:"How long to search."`
	Iterations int64          `group:"Each search" placeholder:"N" help:"Search for this many moves. With the same --seed and --threads that gives the same figures."`
	Seed       uint64         `group:"Each search" placeholder:"N" help:"Seed of the random choices."`
	Threads    int            `group:"Each search" placeholder:"N" help:"Cores for auto to use; all by default."`

	Format string `group:"Output" default:"" enum:",table,json,csv,svg" placeholder:"table" help:"One of table, json, csv and svg. By default the ending of --output decides."`
	Output string `group:"Output" short:"o" placeholder:"FILE" help:"Write to this file, and show the table."`
}

func (*sweepCommand) Help() string {
	return `For throughput it also ranks single upgrades: a radio, a cable, a gateway.
For conflicts the plots also show the course of each search, and the conflicts that it leaves, for --radios on --channels.

Examples:

  meshtune sweep nodes.csv --gateway church --radios 2    # what to buy
  meshtune sweep nodes.csv --output sweep.svg
  meshtune sweep nodes.csv --other-channels 36-64,100-140,149-165    # are the radar channels worth it?
  meshtune sweep nodes.csv --algorithm auto --time 2s --runs 5 --format csv`
}

// planning returns the flags of one search.
func (c *sweepCommand) planning() *planningFlags {
	f := &planningFlags{meshFlags: c.meshFlags, Time: c.Time, Iterations: c.Iterations, Seed: c.Seed, Threads: c.Threads}
	if f.Time == nil && f.Iterations == 0 {
		f.Time = new(500 * time.Millisecond)
	}
	return f
}

// Validate is called by kong.
func (c *sweepCommand) Validate() error {
	switch {
	case c.MaxRadios < 1 || c.MaxRadios > 16:
		return fmt.Errorf("--max-radios is %d, and must be from 1 to 16", c.MaxRadios)
	case c.Runs < 1 || c.Runs > 1000:
		return fmt.Errorf("--runs is %d, and must be from 1 to 1000", c.Runs)
	case len(c.Algorithm) == 0:
		return fmt.Errorf("--algorithm must name one or more of %s, %s and %s", solver.Tabu, solver.Novelty, solver.Auto)
	}
	return c.planning().Validate()
}

func (c *sweepCommand) Run(ctx context.Context) error {
	o := sweep.Options{Rules: c.rules(), MaxRadios: c.MaxRadios, Search: c.planning().search(), Runs: c.Runs}
	for _, algorithm := range c.Algorithm {
		if !slices.Contains(o.Algorithms, algorithm) {
			o.Algorithms = append(o.Algorithms, algorithm)
		}
	}
	for _, channels := range c.OtherChannels {
		o.OtherChannels = append(o.OtherChannels, channels)
	}
	return cli.Sweep(ctx, c.source(c.File), o, cli.Output{Format: c.Format, Path: c.Output})
}
