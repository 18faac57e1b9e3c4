package main

import (
	"context"

	"meshtune/cmd/internal/cli"
)

type demoCommand struct {
	File   string `arg:"" optional:"" help:"The mesh, in any format that plan reads. Without one, a built-in village."`
	Once   bool   `help:"Exit after the first confirmed rollout, and write what the radios are tuned to."`
	Listen string `placeholder:"ADDRESS" help:"Serve the page and the API here; 127.0.0.1:7948 by default, or any free port."`
	planningFlags
	outputFlags
}

func (*demoCommand) Help() string {
	return `The agents and the controller are the real ones, with their clocks sped up. Only the radios are simulated.

Examples:

  meshtune demo
  meshtune demo nodes.csv --channels 36-64,149-161 --once --format json`
}

func (c *demoCommand) Run(ctx context.Context) error {
	return cli.Demo(ctx, c.source(c.File), c.rules(), c.search(), c.output(), c.Once, c.Listen)
}
