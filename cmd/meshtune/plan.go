package main

import (
	"context"

	"meshtune/cmd/internal/cli"
)

type planCommand struct {
	File string `arg:"" help:"The mesh, as CSV, NetJSON, meshviewer, GeoJSON, KML, KMZ or CNML, or from olsrd, batadv-vis or LibreMesh; - for standard input."`
	planningFlags
	outputFlags
}

func (*planCommand) Help() string {
	return `Examples:

  meshtune plan nodes.csv --gateway church --radios 2    # for the most Mbit/s
  meshtune plan nodes.csv --links links.csv --radios 2
  meshtune plan meshviewer.json --country DE --outdoor --output mesh.html
  meshtune plan nodes.csv --channels 36-64,149-161 --time 30s --output plan.json
  meshtune plan nodes.csv --from plan.json    # which radios would move, and what that wins`
}

func (c *planCommand) Run(ctx context.Context) error {
	return cli.Plan(ctx, c.source(c.File), c.rules(), c.search(), c.output())
}

type checkCommand struct {
	File string `arg:"" help:"The mesh, in any format that plan reads."`
	Plan string `arg:"" help:"The plan, as JSON, CSV, NetJSON or GeoJSON."`
	meshFlags
	Format string `group:"Output" default:"table" enum:"table,json" help:"One of ${enum}."`
}

func (*checkCommand) Help() string {
	return `Give it the flags that the plan was made with. It exits with 1 if the plan breaks a limit.

Examples:

  meshtune check nodes.csv plan.json
  meshtune check nodes.csv by-hand.csv --radios 2 --format json`
}

func (c *checkCommand) Run() error {
	return cli.Check(c.source(c.File), c.Plan, c.rules(), c.Format == "json")
}
