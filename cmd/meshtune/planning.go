package main

import (
	"errors"
	"fmt"
	"math"
	"time"

	"meshtune/cmd/internal/cli"
	"meshtune/solver"
)

// meshFlags describe a mesh beyond its file, and say what a plan for it may do.
type meshFlags struct {
	Links   string  `group:"The mesh" placeholder:"FILE" help:"Take the links from this file: source,target."`
	Signals string  `group:"The mesh" placeholder:"FILE" help:"Measured signal levels: from,to,dbm."`
	TxRange float64 `group:"The mesh" default:"163" help:"Link nodes under this many metres apart, if no file lists links."`

	spectrumFlags

	objectiveFlags

	Radios  int `group:"The limits" default:"3" help:"Radios of a node whose count the file does not give."`
	Spacing int `group:"The limits" placeholder:"MHZ" help:"Least free spectrum between the channels of one node; 20 keeps them from being adjacent."`

	Interference      string  `group:"Interference" default:"auto" enum:"auto,range,hops,protocol,measured" help:"Which links disturb each other: ${enum}."`
	InterferenceRange float64 `group:"Interference" default:"410" help:"Links with ends within this many metres disturb each other."`
	Hops              int     `group:"Interference" default:"2" help:"Where positions are missing, links this many hops apart disturb each other."`
	SignalFloor       float64 `group:"Interference" default:"-90" help:"In the measured model, the weakest signal that disturbs, in dBm."`
}

// Validate is called by kong.
func (f *meshFlags) Validate() error {
	isLength := func(metres float64) bool { return metres > 0 && !math.IsInf(metres, 0) }
	switch {
	case f.Radios < 1 || f.Radios > 16:
		return fmt.Errorf("--radios is %d, and must be from 1 to 16", f.Radios)
	case !isLength(f.TxRange):
		return errors.New("--tx-range must be more than 0 metres")
	case !isLength(f.InterferenceRange):
		return errors.New("--interference-range must be more than 0 metres")
	case f.Hops < 1:
		return errors.New("--hops must be at least 1")
	case !(f.SignalFloor < 0):
		return errors.New("--signal-floor is in dBm and must be negative, as in --signal-floor=-85")
	case f.Spacing < 0:
		return errors.New("--spacing must not be negative")
	}
	return f.validate()
}

func (f *meshFlags) source(path string) cli.Source {
	return cli.Source{Path: path, Links: f.Links, Signals: f.Signals, Range: f.TxRange, Radios: f.Radios, Spectrum: f.spectrum()}
}

func (f *meshFlags) rules() solver.Rules {
	return f.aim(solver.Rules{
		Radios: f.Radios, Spacing: f.Spacing,
		Model: solver.Model(f.Interference), InterferenceRange: f.InterferenceRange,
		Hops: f.Hops, SignalFloor: f.SignalFloor,
	})
}

// planningFlags are those of every command that plans a mesh from a file.
type planningFlags struct {
	meshFlags

	Algorithm  string         `group:"The search" default:"auto" enum:"auto,novelty,tabu" help:"How to search: ${enum}."`
	Time       *time.Duration `group:"The search" placeholder:"2s" help:"How long to search. Ctrl-C ends it sooner, with the best plan so far."`
	Iterations int64          `group:"The search" placeholder:"N" help:"Search for this many moves. With the same --seed and --threads that gives the same plan."`
	Seed       uint64         `group:"The search" placeholder:"N" help:"Seed of the random choices."`
	Threads    int            `group:"The search" placeholder:"N" help:"Cores to use; all by default."`
	From       string         `group:"The search" placeholder:"PLAN" help:"Start from this running plan, and retune few radios."`
	Replan     bool           `group:"The search" help:"The same, from the channels that the topology file gives."`
}

// Validate is called by kong.
func (f *planningFlags) Validate() error {
	switch {
	case f.Time != nil && *f.Time <= 0:
		return errors.New("--time must be more than 0, such as 2s")
	case f.Iterations < 0:
		return errors.New("--iterations must not be negative")
	case f.Threads < 0 || f.Threads > 1024:
		return fmt.Errorf("--threads is %d, and must be from 1 to 1024", f.Threads)
	}
	return f.meshFlags.Validate()
}

func (f *planningFlags) source(path string) cli.Source {
	s := f.meshFlags.source(path)
	s.From = f.From
	return s
}

func (f *planningFlags) search() solver.Search {
	s := solver.Search{
		Algorithm: solver.Algorithm(f.Algorithm), Iterations: f.Iterations,
		Seed: f.Seed, Threads: f.Threads, Replan: f.Replan || f.From != "",
	}
	if f.Time != nil {
		s.Time = *f.Time
	}
	return s
}

// outputFlags say where a plan goes, and in what form.
type outputFlags struct {
	Format string `group:"Output" default:"" enum:",table,json,csv,netjson,geojson,svg,html" placeholder:"table" help:"One of table, json, csv, netjson, geojson, svg and html. By default the ending of --output decides."`
	Output string `group:"Output" short:"o" placeholder:"FILE" help:"Write to this file, not to standard output."`
}

func (f *outputFlags) output() cli.Output { return cli.Output{Format: f.Format, Path: f.Output} }
