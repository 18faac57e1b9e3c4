package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"meshtune/cmd/internal/sweep"
	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
	"meshtune/solver"
)

// conflictsHint is for whoever gets a plan for few conflicts without having asked for one.
const conflictsHint = "this counts conflicts between equal links; to plan for Mbit/s and choose widths, add --gateway NODE or --standard ac"

// hint returns conflictsHint if it is due.
func hint(o outcome.Outcome) string {
	if o.Rules.Objective != solver.ObjectiveAuto || o.Plan.Throughput != nil || len(o.Plan.Links) == 0 {
		return ""
	}
	return conflictsHint
}

// following returns the rules for going on from a plan. One for throughput says what the objective is.
func following(p *mesh.Plan, rules solver.Rules) solver.Rules {
	if p.Throughput != nil && rules.Objective == solver.ObjectiveAuto {
		rules.Objective = solver.ObjectiveThroughput
	}
	return rules
}

// summary says in a line what a plan achieves.
func summary(p *mesh.Plan) string {
	if p.Throughput != nil && len(p.Links) > 0 {
		return outcome.Headline(p.Throughput)
	}
	return headline(p.Conflicts, p.LowerBound)
}

// writeSpeedTable is writeTable for throughput.
func writeSpeedTable(w io.Writer, o outcome.Outcome, speed *outcome.Speed) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if len(o.Topology.Links) > 0 {
		fmt.Fprintln(table, "SOURCE\tTARGET\tCHANNEL\tRATE\tCARRIES")
		for _, l := range speed.Planned.Links {
			fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", terminal.Printable(l.Source), terminal.Printable(l.Target),
				channelOrDash(l.Channel), rateOrDash(l.Mbps), rateOrDash(l.Traffic))
		}
		fmt.Fprintln(table)
		writeNodes(table, o, outcome.State{Topology: o.Topology.Under(o.Plan)}, speed.Planned.Routers)
	}
	writeMesh(table, o.Topology)
	writeSpeeds(table, o, speed)
	if speed.Now != nil {
		writeRetunes(table, o)
	}
	if unused := len(o.Plan.UnusedLinks); unused > 0 {
		fmt.Fprintf(table, "Unused\t%s without a channel\n", plural.Count(unused, "link"))
	}
	if o.Advice != "" {
		fmt.Fprintf(table, "Advice\t%s\n", terminal.Printable(o.Advice))
	}
	return table.Flush()
}

func rateOrDash(mbps float64) string {
	if mbps == 0 {
		return "-"
	}
	return outcome.Mbps(mbps)
}

// writeSpeeds sets the plan's rates beside those without it.
func writeSpeeds(w io.Writer, o outcome.Outcome, speed *outcome.Speed) {
	planned := speed.Planned
	if planned.Bottleneck == nil {
		fmt.Fprintln(w, "This plan\tno router downloads by radio, so there is nothing to predict")
		return
	}
	fmt.Fprintf(w, "This plan\t%s Mbit/s for the typical router, %s for the worst tenth, when all download at once\n",
		outcome.Mbps(planned.Typical), outcome.Mbps(planned.WorstTenth))
	compare := func(label string, other *solver.Prediction, where string) {
		fmt.Fprintf(w, "%s\t%s and %s Mbit/s%s; the plan gives %s\n",
			label, outcome.Mbps(other.Typical), outcome.Mbps(other.WorstTenth), where, outcome.Gain(planned.Typical, other.Typical))
	}
	if speed.Now != nil {
		compare("Now", speed.Now, "")
	}
	var fixed []mesh.Channel
	for _, n := range speed.FixedPlan.Nodes {
		fixed = append(fixed, n.Channels...)
	}
	slices.Sort(fixed)
	compare("Fixed channels", speed.Fixed, " with all routers on "+mesh.FormatChannels(slices.Compact(fixed)))
	fmt.Fprintf(w, "Bottleneck\t%s\n", terminal.Printable(speed.Bottleneck(planned)))
	for i, assumption := range o.Problem.Assumptions() {
		fmt.Fprintf(w, "%s\t%s\n", []string{"Assumed", ""}[min(i, 1)], assumption)
	}
}

// Each search for something better, when a plan wins little, has so many moves. Unless the plan is to be
// repeatable, it also ends after adviceTime.
const adviceMoves, adviceTime = 8_000, 60 * time.Millisecond

// advise says so if a plan wins little, and what would win more.
func (s Spectrum) advise(ctx context.Context, o outcome.Outcome, search solver.Search) string {
	if t := o.Plan.Throughput; t == nil || t.Plan.Typical == 0 || !outcome.Little(t) {
		return ""
	}
	advice := "there is little to win from new channels alone"
	const mostNodes = 200 // beyond that the searches would be too short to find anything
	if len(o.Topology.Nodes) > mostNodes {
		return advice + "; meshtune sweep ranks what would win more"
	}
	options := s.upgrading(o.Rules)
	options.Search, options.Each = solver.Search{Iterations: adviceMoves, Seed: search.Seed, Threads: search.Threads}, 1
	if search.Time > 0 || search.Iterations == 0 {
		options.Search.Time = adviceTime
	}
	upgrades, _, err := sweep.Upgrades(ctx, o.Topology, o.Plan, options)
	if err != nil || len(upgrades) == 0 {
		return advice
	}
	var better []string
	for _, u := range upgrades[:min(len(upgrades), 3)] {
		better = append(better, fmt.Sprintf("%s would give %s Mbit/s", u.Description, outcome.Mbps(u.Typical)))
	}
	return advice + ": " + strings.Join(better, "; ")
}

// upgrading returns the options for ranking upgrades within the law.
func (s Spectrum) upgrading(rules solver.Rules) sweep.UpgradeOptions {
	l, _ := s.licence() // the mesh was posed with it before
	return sweep.UpgradeOptions{Rules: rules, MoreChannels: l.withRadar(rules.Channels), Pose: l.poseQuietly}
}

// withRadar returns some channels and the lawful ones that need radar detection, or nil if that adds none.
func (l licence) withRadar(channels []mesh.Channel) []mesh.Channel {
	more := those(everyChannel, func(c mesh.Channel) bool {
		return c.Width() == 20 && c.Radar() && l.forbids(c) == "" && !l.law.Weather(c) && !slices.ContainsFunc(channels, c.Overlaps)
	})
	if len(more) == 0 || !slices.ContainsFunc(channels, func(c mesh.Channel) bool { return c.Band() == mesh.Band5GHz }) {
		return nil
	}
	return slices.Sorted(slices.Values(slices.Concat(channels, more)))
}

func (l licence) poseQuietly(t *mesh.Topology, rules solver.Rules) (*solver.Problem, error) {
	return l.poseForThroughput(t, rules, func(string, ...any) {})
}

// poseForThroughput makes the problem of a mesh whose radios obey the law.
func (l licence) poseForThroughput(t *mesh.Topology, rules solver.Rules, say sayer) (*solver.Problem, error) {
	t = equipped(t, rules.Radios)
	widenAllowed(t, everyChannel)
	lawful := those(everyChannel, func(c mesh.Channel) bool { return l.forbids(c) == "" })
	// The law says how much a radio may send, which is often more than it can.
	usual := map[mesh.Channel]float64{}
	for _, c := range lawful {
		usual[c] = rules.Power
	}
	for _, n := range t.Nodes {
		for i := 0; i < len(n.Radios) && l.Country != ""; i++ {
			r := &n.Radios[i]
			if len(r.Power) == 0 {
				r.Power = usual
			}
			// A list that is empty would allow everything.
			if allowed := those(lawful, func(c mesh.Channel) bool { return allows(r.Allowed, c) }); len(allowed) > 0 {
				r.Allowed = allowed
			} else if !r.Pinned {
				return nil, fmt.Errorf("node %q has a radio that is allowed only where it may not be: %s", n.ID, l.objections(r.Allowed))
			}
		}
	}
	if err := l.obey(t, say); err != nil {
		return nil, err
	}
	return solver.NewProblem(t, rules)
}

// withBandsOf returns the default channels and those that a mesh cannot do without: the wide ones that it is on,
// and 2.4 GHz for links that have no other band.
func (l licence) withBandsOf(t *mesh.Topology, rules solver.Rules, say sayer) []mesh.Channel {
	t = equipped(t, rules.Radios)
	widenAllowed(t, everyChannel)
	extra := those(newKeeper(t, l, rules.Channels).extra, func(c mesh.Channel) bool { return !covers(rules.Channels, c) })
	if len(extra) > 0 {
		say("also using %s, which some links are on or need; with --channels, only those listed are used", mesh.FormatChannels(extra))
	}
	return slices.Concat(rules.Channels, extra)
}
