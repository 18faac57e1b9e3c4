package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"meshtune/cmd/internal/provision"
	"meshtune/internal/host/bundle"
	"meshtune/internal/plural"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// Provisioning says what bundles to make of a site, and where.
type Provisioning struct {
	provision.Setup
	Dir, MeshID string
	// Keys, if not empty, is the directory of the controller whose keys to use.
	Keys string
}

func (p Provisioning) site(s Spectrum) (*provision.Site, error) {
	m, l, err := s.newMesh(p.MeshID)
	if err != nil {
		return nil, err
	}
	site := &provision.Site{Mesh: m, Setup: p.Setup, Law: l.law}
	if p.Keys != "" {
		if err := m.UseKeys(p.Keys); err != nil {
			return nil, err
		}
		if site.Addresses, err = provision.ReadAddresses(filepath.Join(bundle.ControllerFiles(p.Keys), provision.AddressFile)); err != nil {
			return nil, err
		}
	}
	if err := bundle.Vacant(p.Dir, provision.ControllerDir, provision.RoutersDir, provision.PlanFile, provision.SheetFile); err != nil {
		return nil, err
	}
	if site.Rules.Channels = s.Channels; s.Channels == nil {
		site.Rules.Channels = l.law.Defaults()
	}
	return site, site.Check()
}

// Provision plans a site, writes a bundle for each router and one for the controller, and says
// where they go.
func Provision(ctx context.Context, from Source, rules solver.Rules, search solver.Search, p Provisioning) error {
	from.Spectrum.installing, from.Spectrum.refuses = true, p.Refuses
	site, err := p.site(from.Spectrum)
	if err != nil {
		return err
	}
	o, err := from.solve(ctx, rules, search)
	if err != nil {
		return err
	}
	if len(o.Topology.Nodes) == 0 {
		return errors.New(from.Path + " has no routers")
	}
	site.Rules, site.Channels = o.Rules, o.Rules.Channels
	routers, err := site.Routers(o.Topology, o.Plan)
	if err != nil {
		return fmt.Errorf("%s: %w", from.Path, err)
	}
	var plan bytes.Buffer
	if err := format.WritePlan(&plan, o.Plan, nil); err != nil {
		return err
	}
	files := site.Bundles(routers)
	files[provision.PlanFile] = bundle.File{Data: plan.Bytes(), Mode: 0o644}
	files[provision.SheetFile] = bundle.File{Data: site.Sheet(o.Topology, o.Plan, routers), Mode: 0o644}
	if err := files.Write(p.Dir); err != nil {
		return err
	}

	if err := writeBundles(os.Stdout, routers, p.Dir); err != nil {
		return err
	}
	fmt.Printf(`
Planned %s: %s.

  1. Install meshtune on each router, copy what is in its bundle to /, and reboot it.
  2. On one of them, add what is in %s. Keep that off the others: it commands the mesh.
  3. There, see the mesh with: meshtune status

Print %s for whoever puts the routers up.
`, plural.Count(len(o.Plan.Links), "link"), summary(o.Plan), terminal.Printable(filepath.Join(p.Dir, provision.ControllerDir)),
		terminal.Printable(filepath.Join(p.Dir, provision.SheetFile)))
	warnOfIslands(o.Topology)
	if len(o.Topology.Cables) > 0 && p.Routing != provision.None && !p.OpenWrt && p.CablePorts == nil {
		warnf("the cables carry nothing until you name the interfaces that they are plugged into, as in --cable-port eth2")
	}
	if stock := netip.MustParsePrefix("192.168.0.0/23"); p.IPv4.Overlaps(stock) {
		warnf("%s overlaps %s, where most modems and new routers have their LANs; a range such as 10.42.0.0/16 is safer", p.IPv4, stock)
	}
	if p.IPv4.IsValid() && !slices.ContainsFunc(routers, func(r provision.Router) bool { return r.Gateway }) {
		warnf("no router is marked as a gateway, so the LANs reach only each other; add a gateway column to %s", from.Path)
	}
	return nil
}

func writeBundles(w io.Writer, routers []provision.Router, dir string) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	header := "ROUTER\tBUNDLE\tCHANNELS\tADDRESS"
	if routers[0].IPv4.IsValid() {
		header += "\tIPV4"
	}
	fmt.Fprintln(table, header)
	for _, r := range routers {
		var channels []string
		for _, iface := range r.Interfaces {
			channels = append(channels, iface.Tuning().String())
		}
		addresses := "-"
		if r.Address.IsValid() {
			addresses = r.Address.String()
		}
		if r.IPv4.IsValid() {
			addresses += "\t" + r.IPv4.String()
		}
		if r.IPv4.IsValid() && r.Gateway {
			addresses += ", gateway"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", terminal.Printable(r.Label()), terminal.Printable(filepath.Join(dir, provision.RoutersDir, r.Dir)),
			strings.Join(channels, " "), addresses)
	}
	return table.Flush()
}

// warnOfIslands names the routers that cannot reach the largest part of the mesh. On the roof
// it would be late to find out.
func warnOfIslands(t *mesh.Topology) {
	joined := mesh.Topology{Nodes: t.Nodes, Links: slices.Concat(t.Links, t.Cables)}
	var cutOff []string
	for _, i := range slices.Sorted(slices.Values(slices.Concat(joined.Islands()[1:]...))) {
		cutOff = append(cutOff, t.Nodes[i].Label())
	}
	const named = 5
	if count := len(cutOff); count > 0 {
		if count > named {
			cutOff = append(cutOff[:named], "…")
		}
		warnf("no link joins %s to the rest of the mesh (%s); see --tx-range and --links", plural.Count(count, "router"), strings.Join(cutOff, ", "))
	}
}
