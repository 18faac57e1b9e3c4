package main

import (
	"context"

	"meshtune/cmd/internal/cli"
	"meshtune/internal/ui/api"
)

// show runs a command that only reads, and so can do without the token on the controller's host.
func (f *controllerFlags) show(run func(client *api.Client, asJSON bool) error) error {
	client, err := cli.Connect(f.Config, f.API, f.Token, false)
	if err != nil {
		return err
	}
	return run(client, f.Format == "json")
}

type linksCommand struct {
	controllerFlags
	All bool `short:"a" help:"List every link, not just a screenful."`
}

func (*linksCommand) Help() string {
	return `Signal, loss and rate are those of the worse direction. The rate is the radios' own, of which users get about half.

Examples:

  meshtune links
  meshtune links --all --format json`
}

func (c *linksCommand) Run(ctx context.Context) error {
	return c.show(func(client *api.Client, asJSON bool) error { return cli.Links(ctx, client, asJSON, c.All) })
}

type routerCommand struct {
	Router string `arg:"" help:"Its ID or name."`
	controllerFlags
}

func (*routerCommand) Help() string {
	return `Its speed and its way to the gateway are predicted from what the links measure now.

Examples:

  meshtune router barn
  meshtune router 3f2a9c01b7e4 --format json`
}

func (c *routerCommand) Run(ctx context.Context) error {
	return c.show(func(client *api.Client, asJSON bool) error { return cli.Router(ctx, client, c.Router, asJSON) })
}

type historyCommand struct {
	Plan uint64 `arg:"" optional:"" help:"Show only this plan, with the radios that it moved."`
	controllerFlags
}

func (*historyCommand) Help() string {
	return `A controller keeps its own last 200 rollouts, and the moves of the last 20.

Examples:

  meshtune history
  meshtune history 7`
}

func (c *historyCommand) Run(ctx context.Context) error {
	return c.show(func(client *api.Client, asJSON bool) error { return cli.History(ctx, client, c.Plan, asJSON) })
}
