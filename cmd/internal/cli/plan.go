package cli

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/page"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// Plan reads a mesh, searches for a plan and writes it. If ctx ends, it writes the best so far.
func Plan(ctx context.Context, from Source, rules solver.Rules, search solver.Search, out Output) error {
	if err := out.Check(from.Path, from.Links, from.Signals); err != nil {
		return err
	}
	o, err := from.solve(ctx, rules, search)
	if err != nil {
		return err
	}
	if shown := out.format(); shown == "table" || shown == "html" {
		o.Advice = from.Spectrum.advise(ctx, o, search)
	}
	if err := WritePlan(o, out); err != nil {
		return err
	}
	if !out.isStdout() {
		warnf("wrote %s: %s, %s", out.Path, plural.Count(len(o.Plan.Links), "link"), summary(o.Plan))
		if hint := hint(o); hint != "" {
			warnf("%s", hint)
		}
	}
	return nil
}

// title names the mesh in a picture.
func (s Source) title() string {
	if s.Path == "-" {
		return "Mesh"
	}
	return filepath.Base(s.Path)
}

// solve reads the mesh and searches for a plan, with a line of progress.
func (s Source) solve(ctx context.Context, rules solver.Rules, search solver.Search) (outcome.Outcome, error) {
	began := time.Now()
	o, err := s.pose(rules)
	if err != nil {
		return o, err
	}
	if search.Replan && !o.Running() && len(o.Topology.Links) > 0 {
		return o, fmt.Errorf("%s gives no channels to replan from; add a channels column, or use --from", s.Path)
	}
	line := showProgress(search.Time)
	if search.Progress = line.update; search.Time > 0 {
		search.Time = max(search.Time-time.Since(began), 1) // the set-up counts too
	}
	result, err := o.Problem.Solve(ctx, search)
	o.Progress = line.finish()
	if err != nil {
		return o, fmt.Errorf("%s: %w", s.Path, err)
	}
	if ctx.Err() != nil {
		warnf("interrupted; this is the best plan so far")
	}
	o.Plan = result.Plan
	last := solver.Progress{Elapsed: result.Elapsed, Conflicts: o.Plan.Conflicts}
	if o.Plan.Throughput != nil {
		last = solver.Progress{Elapsed: result.Elapsed, Mbps: o.Plan.Throughput.Plan.Typical}
		if o.Plan.Throughput.Current != nil && o.Before().Guessed > 0 {
			o.Plan.Throughput.Current = &o.Speed().Now.Rates
		}
	}
	o.Progress = append(o.Progress, last)
	return o, nil
}

// pose reads the mesh and works out which of its links interfere.
func (s Source) pose(rules solver.Rules) (outcome.Outcome, error) {
	o := outcome.Outcome{Title: s.title(), Rules: rules}
	var err error
	if o.Topology, err = s.load(rules.Gateways, func(line string) { o.Notes = append(o.Notes, s.withoutDirectory(line)) }); err != nil {
		return o, err
	}
	if err := s.Spectrum.frame(&o); err != nil {
		return o, fmt.Errorf("%s: %w", s.Path, err)
	}
	return o, nil
}

// withoutDirectory shortens the path that a warning begins with, since a page gets passed on.
func (s Source) withoutDirectory(warning string) string {
	for _, path := range []string{s.Path, s.Links, s.Signals} {
		if rest, found := strings.CutPrefix(warning, path+":"); found {
			return filepath.Base(path) + ":" + rest
		}
	}
	return warning
}

// WritePlan writes a plan in any of the formats.
func WritePlan(o outcome.Outcome, out Output) error {
	return out.write(func(w io.Writer) error {
		switch out.format() {
		case "json":
			var change *format.Change
			if o.Running() {
				change = &format.Change{Conflicts: o.Before().Conflicts, Moves: o.Moves()}
			}
			return format.WritePlan(w, o.Plan, change)
		case "csv":
			return format.WriteCSV(w, o.Plan)
		case "netjson":
			return format.WriteNetJSON(w, o.Topology, o.Plan)
		case "geojson":
			return format.WriteGeoJSON(w, o.Topology, o.Plan)
		case "svg":
			return page.WriteSVG(w, page.NewView(o))
		case "html":
			return page.Write(w, page.NewView(o))
		default:
			return writeTable(w, o)
		}
	})
}
