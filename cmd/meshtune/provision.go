package main

import (
	"context"

	"meshtune/cmd/internal/cli"
	"meshtune/cmd/internal/provision"
)

type provisionCommand struct {
	File    string `arg:"" help:"The site: the routers and where they will stand, in any format that plan reads."`
	Output  string `short:"o" default:"bundles" placeholder:"DIR" help:"Where to write; ${default} by default."`
	System  string `default:"openwrt" enum:"openwrt,linux" help:"What the routers run: openwrt, or linux with systemd."`
	MeshID  string `default:"meshtune" help:"The 802.11s mesh ID."`
	Country string `placeholder:"CC" help:"The country whose rules the radios obey, such as DE or US."`
	Routing string `default:"babeld" enum:"babeld,none" help:"With babeld, each router gets an address and babeld's config. With none, both are up to you."`
	Open    bool   `help:"Leave the mesh unencrypted, so that anybody in range can join it."`
	Keys    string `placeholder:"DIR" help:"Take the keys from a controller's files, to add routers to its mesh."`
	planningFlags
}

func (*provisionCommand) Help() string {
	return `It plans the site, and writes a directory for each router with its keys, its config and its channels.

Examples:

  meshtune provision site.csv --mesh-id valley --country US
  meshtune provision site.csv --system linux --radios 2 --channels 36-48 --country DE
  meshtune provision site.csv --country US --keys bundles/controller --from bundles/plan.json -o more`
}

func (c *provisionCommand) Run(ctx context.Context) error {
	return cli.Provision(ctx, c.source(c.File), c.rules(), c.search(), cli.Provisioning{
		Dir: c.Output, MeshID: c.MeshID, Country: c.Country, Keys: c.Keys,
		Setup: provision.Setup{OpenWrt: c.System == "openwrt", Babeld: c.Routing == "babeld", Open: c.Open},
	})
}
