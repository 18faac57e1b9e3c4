package outcome

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"meshtune/mesh"
	"meshtune/solver"
)

// chain is a-b-c-d, where all links are rivals.
func chain(t *testing.T, change func(*mesh.Topology)) Outcome {
	t.Helper()
	o := Outcome{Rules: solver.Rules{Channels: []mesh.Channel{36, 40, 44, 149}, Radios: 2}, Topology: &mesh.Topology{
		Nodes: []mesh.Node{{ID: "a"}, {ID: "b"}, {ID: "c"}, {ID: "d"}},
		Links: []mesh.Link{{Source: "a", Target: "b"}, {Source: "b", Target: "c"}, {Source: "c", Target: "d"}},
	}}
	change(o.Topology)
	var err error
	if o.Problem, err = solver.NewProblem(o.Topology, o.Rules); err != nil {
		t.Fatal(err)
	}
	return o
}

func TestMovesOfChannelsFromLinks(t *testing.T) {
	o := chain(t, func(t *mesh.Topology) { t.Links[0].Channel, t.Links[1].Channel, t.Links[2].Channel = 36, 36, 40 })
	o.Plan = &mesh.Plan{Nodes: []mesh.Tuning{
		{ID: "a", Channels: []mesh.Channel{36}, Radios: []mesh.Channel{149, 36}},
		{ID: "b", Channels: []mesh.Channel{36, 44}, Radios: []mesh.Channel{44, 36}},
		{ID: "c", Channels: []mesh.Channel{40, 44}, Radios: []mesh.Channel{40, 44}},
		{ID: "d", Channels: []mesh.Channel{40}, Radios: []mesh.Channel{36, 40}},
	}}
	// The spare radios of a and d need no setting.
	want := []mesh.Move{{Node: "b", Radio: 0, To: 44}, {Node: "c", Radio: 1, From: 36, To: 44}}
	if diff := cmp.Diff(want, o.Moves()); diff != "" {
		t.Error(diff)
	}
	if len(o.Topology.Nodes[1].Radios) != 0 {
		t.Error("the mesh itself was changed")
	}
}

func TestUnknownChannelsAreNotQuiet(t *testing.T) {
	now := chain(t, func(t *mesh.Topology) { t.Links[0].Channel = 36 }).Before()
	// Three rivals on two home channels.
	if now.Guessed != 2 || now.Conflicts == 0 {
		t.Errorf("%d guessed, %d conflicts: %v", now.Guessed, now.Conflicts, now.Links)
	}
}

func TestBeforeKeepsPins(t *testing.T) {
	o := chain(t, func(t *mesh.Topology) { t.Nodes[3].Radios = []mesh.Radio{{Channel: 149, Pinned: true}} })
	before := o.Before()
	if o.Running() || before.Guessed != 0 || before.Links[2].Channel != 149 {
		t.Errorf("the links are %v", before.Links)
	}
	for _, l := range before.Links {
		for _, id := range l.Ends() {
			if !slices.ContainsFunc(before.Nodes[before.Index()[id]].Radios, func(r mesh.Radio) bool { return r.Channel == l.Channel }) {
				t.Errorf("%s has no radio for %v", id, l)
			}
		}
	}
}
