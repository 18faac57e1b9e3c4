package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
	"meshtune/solver"
)

// frame makes the problem of an outcome that has its mesh and its rules. The solver gets a copy of
// the mesh, so that what the law and today's flags add to it stays out of the exports.
func (s Spectrum) frame(o *outcome.Outcome) error {
	say := func(format string, args ...any) {
		warnf(format, args...)
		o.Notes = append(o.Notes, fmt.Sprintf(format, args...))
	}
	l, err := s.licence()
	if err != nil {
		return err
	}
	if o.Rules.Channels, err = l.channels(say); err != nil {
		return err
	}
	if o.Rules.ObjectiveFor(o.Topology) == solver.ObjectiveThroughput {
		o.Rules.Objective = solver.ObjectiveThroughput
		if s.Channels == nil {
			o.Rules.Channels = l.withBandsOf(o.Topology, o.Rules, say)
		}
		o.Problem, err = l.poseForThroughput(o.Topology, o.Rules, say)
		widenAllowed(o.Topology, everyChannel)
		return err
	}
	warnOfLongLinks(o.Topology, o.Rules, say)

	t := equipped(o.Topology, o.Rules.Radios)
	widenAllowed(t, everyChannel)
	keeper := newKeeper(t, l, o.Rules.Channels)
	if err := l.obey(t, say); err != nil {
		return err
	}
	if s.Channels != nil || keeper.idle() {
		o.Problem, err = solver.NewProblem(t, o.Rules)
	} else {
		o.Rules.Channels = slices.Concat(o.Rules.Channels, keeper.extra)
		o.Problem, err = keeper.problem(o.Rules, say)
	}
	widenAllowed(o.Topology, o.Rules.Channels)
	return err
}

// equipped returns a copy of a mesh in which every node lists its radios.
func equipped(t *mesh.Topology, radios int) *mesh.Topology {
	t = t.Under(nil)
	t.Limits = slices.Clone(t.Limits)
	for i, n := range t.Nodes {
		if t.Nodes[i].Radios = slices.Clone(n.Radios); len(n.Radios) == 0 {
			t.Nodes[i].Radios = make([]mesh.Radio, radios)
		}
	}
	return t
}

// problem returns that of the strictest limits which leave a plan.
func (k *keeper) problem(rules solver.Rules, say sayer) (p *solver.Problem, err error) {
	if len(k.extra) > 0 {
		say("also using %s, for the links that are that wide or on that band; with --channels, only those listed are used", mesh.FormatChannels(k.extra))
	}
	for _, strictly := range []bool{true, false} {
		k.limit(strictly)
		if p, err = solver.NewProblem(k.Topology, rules); err != nil {
			return nil, err
		}
		if _, err := p.Solve(context.Background(), solver.Search{Iterations: 1, Threads: 1}); !errors.As(err, new(*solver.InfeasibleError)) {
			return p, nil
		}
	}
	say("without --channels, no link may become narrower or leave 5 GHz")
	return p, nil
}

// warnOfLongLinks speaks up if radios that carry a link are taken not to disturb anything as far away.
func warnOfLongLinks(t *mesh.Topology, rules solver.Rules, say sayer) {
	if rules.Model != solver.ModelAuto && rules.Model != solver.ModelRange {
		return
	}
	index, long, longest := t.Index(), 0, 0.0
	for _, l := range t.Links {
		if a, b := t.Nodes[index[l.Source]].Position, t.Nodes[index[l.Target]].Position; a != nil && b != nil && a.Distance(*b) > rules.InterferenceRange {
			long, longest = long+1, max(longest, a.Distance(*b))
		}
	}
	if long > 0 {
		say("the interference range of %g m is too short for %s of up to %.0f m, whose conflicts may be missed; "+
			"raise --interference-range, or use --interference protocol", rules.InterferenceRange, plural.Count(long, "link"), longest)
	}
}
