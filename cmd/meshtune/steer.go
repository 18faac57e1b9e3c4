package main

import (
	"context"

	"meshtune/internal/ui/api"
)

type freezeCommand struct {
	Router string `arg:"" help:"Its ID or name."`
	controllerFlags
}

func (*freezeCommand) Help() string {
	return `The rest of the mesh is planned around it. Its radios still move for the law, for radar, or to reach a router that is cut off.

Examples:

  meshtune freeze barn
  meshtune thaw barn`
}

func (c *freezeCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteFreeze, api.Request{Node: c.Router}, "")
}

type thawCommand freezeCommand

func (*thawCommand) Help() string { return (*freezeCommand).Help(nil) }

func (c *thawCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteThaw, api.Request{Node: c.Router}, "")
}

// linkArguments name a link by its ends.
type linkArguments struct {
	Router string `arg:"" help:"The ID or name of one end."`
	Peer   string `arg:"" help:"That of the other."`
}

type pinCommand struct {
	linkArguments
	Channel string `arg:"" optional:"" help:"Such as 149 or 149/80; by default the one that the link is on."`
	controllerFlags
}

func (*pinCommand) Help() string {
	return `A plan takes the link there, through a trial like any other. It leaves only for the law, for radar, or to reach a router that is cut off.

Examples:

  meshtune pin barn silo
  meshtune pin barn silo 149/80`
}

func (c *pinCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RoutePin, api.Request{Node: c.Router, Peer: c.Peer, Channel: c.Channel}, "")
}

type unpinCommand struct {
	linkArguments
	controllerFlags
}

func (*unpinCommand) Help() string {
	return `Examples:

  meshtune unpin barn silo
  meshtune status`
}

func (c *unpinCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteUnpin, api.Request{Node: c.Router, Peer: c.Peer}, "")
}

type markCommand struct {
	linkArguments
	Mark string `arg:"" enum:"optional,essential,ordinary" help:"One of ${enum}."`
	controllerFlags
}

func (*markCommand) Help() string {
	return `While sound links join the ends of an optional link, plans may do without it, and the mesh is well whatever it does. Every plan keeps an essential link, every trial tests it, and the mesh is not well while it is down.

Examples:

  meshtune mark barn silo optional
  meshtune mark barn silo ordinary`
}

func (c *markCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteMark, api.Request{Node: c.Router, Peer: c.Peer, As: c.Mark}, "")
}

type dismissCommand applyCommand

func (*dismissCommand) Help() string {
	return `With rollout.manual set, no other is proposed until the mesh or the config changes.

Examples:

  meshtune dismiss
  meshtune dismiss 7`
}

func (c *dismissCommand) Run(ctx context.Context) error {
	return c.order(ctx, api.RouteDismiss, api.Request{Plan: c.Plan}, "")
}

type restoreCommand rollbackCommand

func (*restoreCommand) Help() string {
	return `It is a rollout like any other, with a trial. The radios then stay there until the next replan, and meshtune can be removed. A radio goes elsewhere only for the law, or if a router could not be reached otherwise.

Examples:

  meshtune restore --dry-run
  meshtune restore`
}

func (c *restoreCommand) Run(ctx context.Context) error {
	return c.operate(ctx, api.RouteRestore, api.Request{DryRun: c.DryRun})
}
