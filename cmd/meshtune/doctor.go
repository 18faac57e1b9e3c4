package main

import (
	"context"

	"meshtune/cmd/internal/doctor"
)

type doctorCommand struct {
	Config string `short:"c" default:"/etc/meshtune/agent.toml" placeholder:"FILE" help:"The agent's config; ${default} by default."`
	Format string `default:"table" enum:"table,json" help:"One of ${enum}."`
}

func (*doctorCommand) Help() string {
	return `Run it as root on the router. It tunes no radio, may run beside the agent, and exits with 1
if it finds a problem.

Examples:

  meshtune doctor
  meshtune doctor --config router/agent.toml --format json`
}

func (c *doctorCommand) Run(ctx context.Context) error {
	return doctor.Run(ctx, c.Config, c.Format == "json")
}
