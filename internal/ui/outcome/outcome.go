// Package outcome sets a plan beside the state that it replaces, for everything that shows a
// plan to people: tables, pictures and the page.
package outcome

import (
	"fmt"
	"math"

	"meshtune/internal/plural"
	"meshtune/mesh"
	"meshtune/solver"
)

// An Outcome is a plan with all that went into it.
type Outcome struct {
	// Title names the mesh.
	Title string
	// Topology is the mesh before the plan, and Problem was made of it and Rules.
	Topology *mesh.Topology
	Rules    solver.Rules
	Problem  *solver.Problem
	// Plan may be nil, or be older than Topology.
	Plan *mesh.Plan
	// Progress is the course of the search, if that is known.
	Progress []solver.Progress
	// Notes say what reading the files left out or assumed.
	Notes []string
	// Advice says what would win more than a plan that wins little.
	Advice string
}

// A State is a mesh on some channels, with the conflicts that it has there.
type State struct {
	*mesh.Topology
	// LinkConflicts gives, for each link, the rivals whose channels overlap with its own.
	LinkConflicts []int
	Conflicts     int
	// Guessed counts the links whose channels are unknown, in a mesh where others are known.
	Guessed int
}

// After returns the mesh on the plan's channels.
func (o Outcome) After() State { return o.count(o.Topology.Under(o.Plan)) }

func (o Outcome) count(t *mesh.Topology) State {
	s := State{Topology: t, LinkConflicts: make([]int, len(t.Links))}
	for i, l := range t.Links {
		s.LinkConflicts[i] = overlapping(t, o.Problem.Rivals(i), l.Channel)
		s.Conflicts += s.LinkConflicts[i]
	}
	s.Conflicts /= 2
	return s
}

// overlapping counts the links whose channels overlap with c.
func overlapping(t *mesh.Topology, links []int, c mesh.Channel) int {
	count := 0
	for _, l := range links {
		if d := t.Links[l].Channel; c != 0 && d != 0 && (c == d || c.Overlaps(d)) {
			count++
		}
	}
	return count
}

// Optimality says what a lower bound proves about a plan. It rounds against the plan, and is empty
// if the bound is under half of the plan's conflicts, which says more about the bound than about the plan.
func Optimality(conflicts, bound int) string {
	switch {
	case conflicts <= bound:
		return "the fewest possible"
	case conflicts > 2*bound:
		return ""
	}
	return fmt.Sprintf("at most %g%% above the optimum", math.Ceil(1000*float64(conflicts-bound)/float64(bound))/10)
}

// Fewer says by what share a plan has fewer conflicts than another state, as in "79.8%". It rounds against the plan.
func Fewer(conflicts, other int) string {
	return fmt.Sprintf("%g%%", math.Floor(1000*float64(other-conflicts)/float64(other))/10)
}

// Retunes says how many of the mesh's radios are among its [Outcome.Moves].
func (o Outcome) Retunes() string {
	radios := 0
	for _, n := range o.Topology.Under(o.Plan).Nodes {
		radios += len(n.Radios)
	}
	return fmt.Sprintf("%d of %s would move", len(o.Moves()), plural.Count(radios, "radio"))
}
