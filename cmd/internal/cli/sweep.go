package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"golang.org/x/term"

	"meshtune/cmd/internal/sweep"
	"meshtune/mesh"
	"meshtune/solver"
)

// Sweep plans a mesh with more and more radios. A result that goes to a file is also shown as a
// table, since a second sweep would take as long and might differ.
func Sweep(ctx context.Context, from Source, options sweep.Options, out Output) error {
	if !slices.Contains([]string{"table", "json", "csv", "svg"}, out.format()) {
		return fmt.Errorf("a sweep cannot be written as %s; choose table, json, csv or svg", out.format())
	}
	if err := out.Check(from.Path, from.Links, from.Signals); err != nil {
		return err
	}
	t, err := from.load(options.Rules.Gateways, func(string) {})
	if err != nil {
		return err
	}
	if len(t.Links) == 0 {
		return fmt.Errorf("%s has no links to plan; add --links, or raise --tx-range", from.Path)
	}
	options.Rules.Objective = options.Rules.ObjectiveFor(t)
	if err := from.Spectrum.chooseFor(&options); err != nil {
		return err
	}
	if slices.ContainsFunc(t.Nodes, func(n mesh.Node) bool { return len(n.Radios) > 0 }) {
		warnf("%s: a sweep sets aside the file's radios, with their bands and pins, and gives all nodes the same", from.Path)
	}
	result, err := from.Spectrum.runSweep(ctx, t, options)
	switch {
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted before the first row")
	case err != nil:
		return fmt.Errorf("%s: %w", from.Path, err)
	case ctx.Err() != nil:
		warnf("interrupted; these are the rows so far")
	}
	err = out.write(func(w io.Writer) error {
		switch out.format() {
		case "json":
			return result.WriteJSON(w)
		case "csv":
			return result.WriteCSV(w)
		case "svg":
			return result.WriteSVG(w, from.title())
		}
		return result.WriteTable(w)
	})
	if out.isStdout() {
		return err
	}
	return errors.Join(err, result.WriteTable(os.Stdout))
}

// chooseFor gives a sweep its sets of channels. The other set is by default the first three, or
// for throughput all with radar channels added.
func (s Spectrum) chooseFor(o *sweep.Options) error {
	l, err := s.licence()
	if err != nil {
		return err
	}
	if o.Rules.Channels, err = l.channels(warnf); err != nil {
		return err
	}
	for i, listed := range o.OtherChannels {
		if o.OtherChannels[i], err = l.lawful(listed, warnf); err != nil {
			return fmt.Errorf("--other-channels: %w", err)
		}
	}
	other := l.withRadar(o.Rules.Channels)
	if o.Rules.Objective != solver.ObjectiveThroughput {
		other = o.Rules.Channels[:min(len(o.Rules.Channels), 3)]
	}
	if o.OtherChannels == nil && other != nil && len(other) != len(o.Rules.Channels) {
		o.OtherChannels = append(o.OtherChannels, other)
	}
	return nil
}

// A sweepResult is that of either objective.
type sweepResult interface {
	WriteTable(io.Writer) error
	WriteJSON(io.Writer) error
	WriteCSV(io.Writer) error
	WriteSVG(w io.Writer, title string) error
}

// upgradesOfEachKind is how many a sweep plans for.
const upgradesOfEachKind = 3

// runSweep keeps a line on a terminal that says how far the sweep is.
func (s Spectrum) runSweep(ctx context.Context, t *mesh.Topology, options sweep.Options) (sweepResult, error) {
	if term.IsTerminal(int(os.Stderr.Fd())) {
		options.Progress = func(done, of int) {
			fmt.Fprintf(os.Stderr, "\rsweeping, row %d of %d; Ctrl-C takes those so far\x1b[K", done+1, of)
		}
		defer fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
	if options.Rules.Objective == solver.ObjectiveThroughput {
		upgrades := s.upgrading(options.Rules)
		upgrades.Each = upgradesOfEachKind
		return sweep.RunSpeeds(ctx, t, options, upgrades)
	}
	warnOfLongLinks(t, options.Rules, warnf)
	return sweep.Run(ctx, t, options)
}
