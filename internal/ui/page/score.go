package page

import (
	"fmt"
	"strings"

	"meshtune/internal/plural"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
)

// A score is the card that says what a plan wins, in the words of the commands.
type score struct {
	Title string `json:"title"`
	Unit  string `json:"unit,omitempty"`
	// The headline is Figure, in large type, and then Words.
	Figure string `json:"figure,omitempty"`
	Words  string `json:"words"`
	// Bars ends with the plan's.
	Bars    []bar    `json:"bars,omitempty"`
	Remarks []string `json:"remarks,omitempty"`
}

type bar struct {
	Label string  `json:"label"`
	Size  float64 `json:"size"`
	Text  string  `json:"text,omitempty"`
}

// A baseline is a state that a plan for few conflicts is compared with.
type baseline struct {
	label, where string
	conflicts    int
}

func baselines(single, home int) []baseline {
	return []baseline{{"One channel", "on one channel", single}, {"Home channels", "on home channels", home}}
}

// conflictScore compares a plan with some states, and headlines the last of those.
func conflictScore(label string, conflicts, bound int, others []baseline) *score {
	s := &score{Title: "Interference", Unit: "pairs of links in conflict"}
	s.Figure, s.Words, _ = strings.Cut(plural.Count(conflicts, "conflict"), " ")
	if last := others[len(others)-1]; conflicts < last.conflicts {
		s.Figure, s.Words = outcome.Fewer(conflicts, last.conflicts), "fewer than "+last.where
	}
	for _, b := range append(others, baseline{label: label, conflicts: conflicts}) {
		s.Bars = append(s.Bars, bar{Label: b.label, Size: float64(b.conflicts)})
	}
	s.remark(outcome.Optimality(conflicts, bound))
	return s
}

func rateScore(label string, t mesh.Throughput) *score {
	s := &score{Title: "Throughput", Unit: "typical / worst tenth", Figure: outcome.Mbps(t.Plan.Typical), Words: "Mbit/s for the typical router"}
	add := func(label string, r mesh.Rates) {
		s.Bars = append(s.Bars, bar{label, r.Typical, outcome.Mbps(r.Typical) + " / " + outcome.Mbps(r.WorstTenth)})
	}
	before, where := t.Fixed, "fixed channels"
	if add("Fixed channels", t.Fixed); t.Current != nil {
		before, where = *t.Current, "now"
		add("Now", before)
	}
	add(label, t.Plan)
	s.remark("predicted for all routers downloading at once", fmt.Sprintf("against %s that is %s", where, outcome.Gain(t.Plan.Typical, before.Typical)))
	return s
}

func (s *score) remark(remarks ...string) {
	for _, r := range remarks {
		if r != "" {
			s.Remarks = append(s.Remarks, r)
		}
	}
}

// planScore is that of a plan from a file.
func planScore(o outcome.Outcome, before, after outcome.State) (s *score) {
	p := o.Plan
	if p == nil || len(after.Links) == 0 {
		return &score{Title: "The plan", Words: "there is nothing to plan: no Wi-Fi link joins two of these nodes, and tunnels and cables use no channel"}
	}
	others := baselines(p.SingleChannelConflicts, p.HomeChannelConflicts)
	if o.Running() {
		others = append(others, baseline{"Now", "now", before.Conflicts})
	} else if before.Conflicts != p.HomeChannelConflicts {
		others = append(others, baseline{"With its pins", "on home channels, as far as pins and bands allow those", before.Conflicts})
	}
	if t := p.Throughput; t != nil && t.Plan.Typical > 0 {
		s = rateScore("This plan", *t)
	} else {
		s = conflictScore("This plan", after.Conflicts, p.LowerBound, others)
	}
	s.remark(before.Guesses(), o.Advice)
	return s
}

// Following returns the view with a controller's own figures for its running plan.
func (v View) Following(status *api.Status) *View {
	const label = "Running plan"
	switch t := status.Throughput; {
	case status.Plan == 0:
		v.Score = &score{Title: label, Words: status.Words.Plan}
	case status.Outdated || status.State == api.StateStandby:
		v.Score = &score{Title: label, Words: "plan " + status.Words.Plan}
	case t != nil:
		v.Score = rateScore(label, mesh.Throughput{Plan: t.Plan, Fixed: t.Fixed})
	default:
		v.Score = conflictScore(label, status.Conflicts, status.LowerBound, baselines(status.SingleChannelConflicts, status.HomeChannelConflicts))
	}
	return &v
}
