package main

import (
	"context"

	"meshtune/cmd/internal/cli"
	"meshtune/internal/ui/api"
)

// controllerFlags are those of every command that talks to a running controller.
type controllerFlags struct {
	Config string `short:"c" placeholder:"FILE" help:"Find the controller and its token by its config; /etc/meshtune/controller.toml by default."`
	API    string `name:"api" placeholder:"URL" env:"MESHTUNE_API" help:"The controller's address, such as http://127.0.0.1:7948."`
	Token  string `placeholder:"FILE" env:"MESHTUNE_TOKEN_FILE" help:"The file with the controller's token."`
	Format string `default:"table" enum:"table,json" help:"One of ${enum}."`
}

func (f *controllerFlags) operate(ctx context.Context, route string, request api.Request) error {
	client, err := cli.Connect(f.Config, f.API, f.Token, true)
	if err != nil {
		return err
	}
	return cli.Operate(ctx, client, route, request, f.Format == "json")
}

func (f *controllerFlags) order(ctx context.Context, route string, request api.Request, done string) error {
	client, err := cli.Connect(f.Config, f.API, f.Token, true)
	if err != nil {
		return err
	}
	return cli.Order(ctx, client, route, request, done, f.Format == "json")
}

type statusCommand struct {
	controllerFlags
	All   bool `short:"a" help:"List every router and all steering, not just a screenful."`
	Check bool `help:"Exit with 1 if the mesh is not well."`
}

func (*statusCommand) Help() string {
	return `Examples:

  meshtune status
  meshtune status --api http://[fd00::1]:7948 --token api.token --format json`
}

func (c *statusCommand) Run(ctx context.Context) error {
	return c.show(func(client *api.Client, asJSON bool) error { return cli.Status(ctx, client, asJSON, c.All, c.Check) })
}

type replanCommand struct {
	controllerFlags
	DryRun bool `short:"n" help:"Only show which radios would move, and what that wins."`
}

func (*replanCommand) Help() string {
	return `The controller forgets past failures, plans, and rolls the plan out if it is any better.

Examples:

  meshtune replan --dry-run
  meshtune replan`
}

func (c *replanCommand) Run(ctx context.Context) error {
	return c.operate(ctx, api.RouteReplan, api.Request{DryRun: c.DryRun})
}

type applyCommand struct {
	Plan uint64 `arg:"" optional:"" help:"The plan's number, to be sure that it is the one that you have seen."`
	controllerFlags
}

func (*applyCommand) Help() string {
	return `A plan is proposed by a dry run, or by a controller with rollout.manual set.

Examples:

  meshtune apply
  meshtune apply 7`
}

func (c *applyCommand) Run(ctx context.Context) error {
	return c.operate(ctx, api.RouteApply, api.Request{Plan: c.Plan})
}

type rollbackCommand struct {
	controllerFlags
	DryRun bool `short:"n" help:"Only show which radios would move."`
}

func (*rollbackCommand) Help() string {
	return `During a rollout it calls that off. Afterwards the controller moves radios only to mend links, until the next replan.

Examples:

  meshtune rollback --dry-run
  meshtune rollback`
}

func (c *rollbackCommand) Run(ctx context.Context) error {
	return c.operate(ctx, api.RouteRollback, api.Request{DryRun: c.DryRun})
}

type rotateKeyCommand struct{ controllerFlags }

func (*rotateKeyCommand) Help() string {
	return `The old key is retired only when every known router has the new one. Forget a stolen router first.

Examples:

  meshtune forget barn
  meshtune rotate-key`
}

func (c *rotateKeyCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteRotateKey, api.Request{}, "The mesh key is being replaced; `meshtune status` shows whom that waits for.")
}

type forgetCommand struct {
	Router string `arg:"" help:"The ID or name of a router, or the ID of a standby controller."`
	controllerFlags
}

func (*forgetCommand) Help() string {
	return `Examples:

  meshtune forget barn
  meshtune forget 3f2a9c01b7e4`
}

func (c *forgetCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteForget, api.Request{Node: c.Router}, "Forgot "+c.Router+".")
}
