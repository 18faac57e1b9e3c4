package main

import (
	"context"
	"net/netip"

	"meshtune/cmd/internal/cli"
	"meshtune/cmd/internal/provision"
)

type provisionCommand struct {
	File    string `arg:"" help:"The site: the routers and where they will stand, in any format that plan reads."`
	Output  string `short:"o" default:"bundles" placeholder:"DIR" help:"Where to write; ${default} by default."`
	System  string `default:"openwrt" enum:"openwrt,linux" help:"What the routers run: openwrt, or linux with systemd."`
	MeshID  string `default:"meshtune" help:"The 802.11s mesh ID."`
	Routing string `default:"babeld" enum:"babeld,batman-adv,none" help:"The routing to set up, with an address for each router: babeld or batman-adv. With none, both are up to you."`
	Open    bool   `help:"Leave the mesh unencrypted, so that anybody in range can join it."`
	Keys    string `placeholder:"DIR" help:"Take the keys from a controller's files, to add routers to its mesh."`

	IPv4      netip.Prefix `name:"ipv4" group:"The network" placeholder:"PREFIX" help:"Give each router's LAN a /24 of this range, such as 10.42.0.0/16."`
	LANPort   string       `name:"lan-port" group:"The network" placeholder:"NAME" help:"On Linux, the routers' LAN interface."`
	CablePort []string     `group:"The network" placeholder:"NAME" help:"The interfaces for a router's cables, in turn. On OpenWrt they are by default its last LAN ports."`

	planningFlags
}

func (*provisionCommand) Help() string {
	return `It plans the site, and writes a directory for each router with its keys, its config and its channels.
Routers that the site marks as gateways share their uplinks.

Examples:

  meshtune provision site.csv --mesh-id valley --country US --ipv4 10.42.0.0/16
  meshtune provision site.csv --system linux --radios 2 --country DE --outdoor
  meshtune provision site.csv --country US --keys bundles/controller --from bundles/plan.json -o more`
}

func (c *provisionCommand) Run(ctx context.Context) error {
	routing := provision.Routing(c.Routing)
	if c.Routing == "none" {
		routing = provision.None
	}
	return cli.Provision(ctx, c.source(c.File), c.rules(), c.search(), cli.Provisioning{
		Dir: c.Output, MeshID: c.MeshID, Keys: c.Keys,
		Setup: provision.Setup{OpenWrt: c.System == "openwrt", Routing: routing, Open: c.Open,
			IPv4: c.IPv4, LANPort: c.LANPort, CablePorts: c.CablePort},
	})
}
