// Package outcome sets a plan beside the state that it replaces, for everything that shows a
// plan to people: tables, pictures and the page.
package outcome

import (
	"cmp"
	"fmt"
	"math"
	"slices"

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
}

// A State is a mesh on some channels, with the conflicts that it has there.
type State struct {
	*mesh.Topology
	// LinkConflicts gives, for each link, the rivals whose channels overlap with its own.
	LinkConflicts []int
	Conflicts     int
}

// After returns the mesh on the plan's channels.
func (o Outcome) After() State { return o.count(o.Topology.Under(o.Plan)) }

// Running reports whether the mesh's present channels are known.
func (o Outcome) Running() bool {
	if slices.ContainsFunc(o.Topology.Links, func(l mesh.Link) bool { return l.Channel != 0 }) {
		return true
	}
	return slices.ContainsFunc(o.Topology.Nodes, func(n mesh.Node) bool {
		return slices.ContainsFunc(n.Radios, func(r mesh.Radio) bool { return r.Channel != 0 && !r.Pinned })
	})
}

// Before returns the mesh on its present channels or, if those are unknown, on home channels.
// A link whose channel is unknown takes the one, of those that its ends share, where it has
// the fewest rivals.
func (o Outcome) Before() State {
	t := o.Topology.Under(nil)
	if !o.Running() {
		o.sendHome(t)
	}
	index := t.Index()
	for i, l := range t.Links {
		if l.Channel != 0 {
			continue
		}
		rivals, fewest := o.Problem.Rivals(i), len(t.Links)
		for _, radio := range t.Nodes[index[l.Source]].Radios {
			c := radio.Channel
			if c == 0 || !slices.ContainsFunc(t.Nodes[index[l.Target]].Radios, func(r mesh.Radio) bool { return r.Channel == c }) {
				continue
			}
			if n := overlapping(t, rivals, c); n < fewest {
				t.Links[i].Channel, fewest = c, n
			}
		}
	}
	return o.count(t)
}

// sendHome puts radio i of every node on the same channel i.
func (o Outcome) sendHome(t *mesh.Topology) {
	channels := o.Rules.Channels
	if len(channels) == 0 {
		channels = mesh.DefaultChannels()
	}
	var home []mesh.Radio
	for _, c := range channels {
		if !slices.ContainsFunc(home, func(r mesh.Radio) bool { return r.Channel.Overlaps(c) }) {
			home = append(home, mesh.Radio{Channel: c})
		}
	}
	for i, n := range t.Nodes {
		t.Nodes[i].Radios = home[:min(len(home), cmp.Or(len(n.Radios), o.Rules.Radios, 3))]
	}
}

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

// Optimality says what a lower bound proves about a plan. It rounds against the plan.
func Optimality(conflicts, bound int) string {
	switch {
	case conflicts <= bound:
		return "the fewest possible"
	case bound == 0:
		return fmt.Sprintf("at most %d above the optimum", conflicts)
	}
	return fmt.Sprintf("at most %g%% above the optimum", math.Ceil(1000*float64(conflicts-bound)/float64(bound))/10)
}
