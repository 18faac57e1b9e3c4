package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// shipped are the channels that routers come with: 36/80 and 149/80.
var shipped = []mesh.Channel{42, 155}

type judgeCommand struct {
	File    string        `arg:"" help:"The mesh, with positions, in any format that meshtune reads."`
	Plan    string        `arg:"" optional:"" help:"The plan. Without one, every router is on 36/80 and 149/80."`
	Gateway string        `placeholder:"NODE" help:"The ID of the node that all download from; the most central by default."`
	Metric  solver.Metric `default:"airtime" enum:"airtime,hops" help:"How routes are chosen: ${enum}."`
	cacheFlag
}

func (c *judgeCommand) Run(ctx context.Context) error { return c.report(ctx, os.Stdout, usualSpell) }

func (c *judgeCommand) report(ctx context.Context, w io.Writer, length spell) error {
	s, links, err := c.load()
	if err != nil {
		return err
	}
	sim, err := c.simulator(ctx)
	if err != nil {
		return err
	}
	rates, err := sim.downloads(ctx, s, links, c.Metric, length)
	if err == nil {
		fmt.Fprintf(w, "Gateway      %s\nTypical      %.2f Mbit/s\nWorst tenth  %.2f Mbit/s\n", s.Nodes[s.gateway].ID, rates.Typical, rates.WorstTenth)
	}
	return err
}

func (c *judgeCommand) load() (*site, choices, error) {
	t, err := loadLayout(c.File)
	if err != nil {
		return nil, nil, err
	}
	s, err := newSite(t, 0, 0)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", c.File, err)
	}
	if n, known := t.Index()[c.Gateway]; known {
		s.gateway = n
	} else if c.Gateway != "" {
		return nil, nil, fmt.Errorf("%s has no node with the ID %q", c.File, c.Gateway)
	}
	if c.Plan == "" {
		return s, s.fixed(shipped...), nil
	}
	plan, err := loadPlan(c.Plan)
	if err != nil {
		return nil, nil, err
	}
	links, err := s.planned(plan)
	if err != nil {
		return nil, nil, fmt.Errorf("%s on %s: %w", c.Plan, c.File, err)
	}
	return s, links, nil
}

func loadLayout(path string) (*mesh.Topology, error) {
	file, err := format.Load(path)
	if err != nil {
		return nil, err
	}
	return format.ReadTopology(file, format.Options{Range: linkMetres})
}

func loadPlan(path string) (*mesh.Plan, error) {
	file, err := format.Load(path)
	if err != nil {
		return nil, err
	}
	return format.ReadPlan(file)
}
