package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"

	"meshtune/cmd/internal/provision"
	"meshtune/internal/host/bundle"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// Provisioning says what bundles to make of a site, and where.
type Provisioning struct {
	provision.Setup
	Dir, MeshID, Country string
	// Keys, if not empty, is the directory of the controller whose keys to use.
	Keys string
}

func (p Provisioning) site(rules solver.Rules) (*provision.Site, error) {
	m, err := bundle.NewMesh(p.MeshID, p.Country, rules.Channels)
	if err == nil && p.Keys != "" {
		err = m.UseKeys(p.Keys)
	}
	if err == nil {
		err = bundle.Vacant(p.Dir, provision.ControllerDir, provision.RoutersDir, provision.PlanFile)
	}
	if err != nil {
		return nil, err
	}
	site := &provision.Site{Mesh: m, Setup: p.Setup, Rules: rules}
	return site, site.Check()
}

// Provision plans a site, writes a bundle for each router and one for the controller, and says
// where they go.
func Provision(ctx context.Context, from Source, rules solver.Rules, search solver.Search, p Provisioning) error {
	site, err := p.site(rules)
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
	if err := files.Write(p.Dir); err != nil {
		return err
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ROUTER\tBUNDLE\tCHANNELS\tADDRESS")
	for _, r := range routers {
		address := "-"
		if r.Address.IsValid() {
			address = r.Address.String()
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", terminal.Printable(r.Label()), terminal.Printable(filepath.Join(p.Dir, provision.RoutersDir, r.Dir)),
			strings.Trim(fmt.Sprint(r.Channels()), "[]"), address)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	fmt.Printf(`
Planned %s: %s.

  1. Install meshtune on each router, copy what is in its bundle to /, and reboot it.
  2. On one of them, add what is in %s. Keep that off the others: it commands the mesh.
  3. There, see the mesh with: meshtune status
`, counted(len(o.Plan.Links), "link"), headline(o.Plan.Conflicts, o.Plan.LowerBound), terminal.Printable(filepath.Join(p.Dir, provision.ControllerDir)))
	warnOfIslands(o.Topology)
	return nil
}

// warnOfIslands names the routers that cannot reach the largest part of the mesh. On the roof
// it would be late to find out.
func warnOfIslands(t *mesh.Topology) {
	neighbours := map[string][]string{}
	for _, l := range t.Links {
		neighbours[l.Source] = append(neighbours[l.Source], l.Target)
		neighbours[l.Target] = append(neighbours[l.Target], l.Source)
	}
	island, sizes, mainland := map[string]string{}, map[string]int{}, ""
	for _, n := range t.Nodes {
		for queue := []string{n.ID}; len(queue) > 0; queue = queue[1:] {
			if id := queue[0]; island[id] == "" {
				island[id], queue = n.ID, append(queue, neighbours[id]...)
				sizes[n.ID]++
			}
		}
		if sizes[n.ID] > sizes[mainland] {
			mainland = n.ID
		}
	}
	var cutOff []string
	for _, n := range t.Nodes {
		if island[n.ID] != mainland {
			cutOff = append(cutOff, n.Label())
		}
	}
	const named = 5
	if count := len(cutOff); count > 0 {
		if count > named {
			cutOff = append(cutOff[:named], "…")
		}
		warnf("no link joins %s to the rest of the mesh (%s); see --tx-range and --links", counted(count, "router"), strings.Join(cutOff, ", "))
	}
}
