package main

import (
	"context"

	"meshtune/agent"
	"meshtune/cmd/internal/cli"
	"meshtune/daemon"
	"meshtune/internal/host/footprint"
	"meshtune/internal/host/logging"
)

type initCommand struct {
	Dir    string `arg:"" default:"." help:"Where to make the directories router and controller."`
	MeshID string `default:"meshtune" help:"The 802.11s mesh ID."`
	spectrumFlags
	Format string `default:"table" enum:"table,json" help:"One of ${enum}."`
}

func (*initCommand) Help() string {
	return `The first channels are the home channels, on which the routers meet.

Examples:

  meshtune init --mesh-id valley --country US
  meshtune init valley --mesh-id valley --country DE --outdoor`
}

func (c *initCommand) Run() error {
	return cli.Init(c.Dir, c.MeshID, c.spectrum(), c.Format == "json")
}

type agentCommand struct {
	Config  string `short:"c" default:"/etc/meshtune/agent.toml" placeholder:"FILE" help:"The config; ${default} by default."`
	Verbose bool   `short:"v" help:"Log the gossip too."`
}

func (*agentCommand) Help() string {
	return `It needs root, or CAP_NET_ADMIN and CAP_NET_RAW.

Examples:

  meshtune agent
  meshtune agent --config router/agent.toml`
}

func (c *agentCommand) Run(ctx context.Context) error {
	footprint.Shrink()
	return agent.Run(ctx, c.Config, logging.New(c.Verbose))
}

type controllerCommand struct {
	Config  string `short:"c" default:"/etc/meshtune/controller.toml" placeholder:"FILE" help:"The config; ${default} by default."`
	Verbose bool   `short:"v" help:"Log the gossip too."`
}

func (*controllerCommand) Help() string {
	return `It runs on a router, or on any host that the mesh routes to, and needs no privilege.

Examples:

  meshtune controller
  meshtune controller --config controller/controller.toml`
}

func (c *controllerCommand) Run(ctx context.Context) error {
	footprint.Shrink()
	return daemon.Run(ctx, c.Config, logging.New(c.Verbose))
}
