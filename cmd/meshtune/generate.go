package main

import (
	"context"

	"meshtune/cmd/internal/cli"
)

type generateCommand struct {
	Nodes     int     `default:"50" help:"How many nodes."`
	Side      float64 `placeholder:"METRES" help:"Side of the square. By default it grows with the nodes, from 500 m for 50."`
	Seed      uint64  `default:"1" help:"The same seed gives the same layout."`
	Connected bool    `help:"Draw again until links join all nodes."`
	TxRange   float64 `default:"163" help:"Link nodes under this many metres apart."`
	Format    string  `default:"" enum:",csv,json,netjson" placeholder:"csv" help:"csv has the nodes; netjson, or json, has the links too. By default the ending of --output decides."`
	Output    string  `short:"o" placeholder:"FILE" help:"Write to this file, not to standard output."`
}

func (*generateCommand) Help() string {
	return `Examples:

  meshtune generate --nodes 50 --side 800 --connected --output sparse.csv
  meshtune generate --nodes 200 --seed 7 | meshtune plan -`
}

func (c *generateCommand) Run(ctx context.Context) error {
	layout := cli.Layout{Nodes: c.Nodes, Side: c.Side, Seed: c.Seed, Connected: c.Connected, Range: c.TxRange}
	return cli.Generate(ctx, layout, cli.Output{Format: c.Format, Path: c.Output})
}
