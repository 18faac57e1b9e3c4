package format

import (
	"bytes"
	"encoding/csv"
	"io"
	"maps"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"meshtune/mesh"
)

var meshWriters = map[string]func(io.Writer, *mesh.Topology, *mesh.Plan) error{"NetJSON": WriteNetJSON, "GeoJSON": WriteGeoJSON}

func written(tb testing.TB, write func(io.Writer) error) *File {
	tb.Helper()
	var out bytes.Buffer
	if err := write(&out); err != nil {
		tb.Fatal(err)
	}
	return &File{Name: "written", Data: out.Bytes()}
}

func TestMeshesSurviveTheRoundTrip(t *testing.T) {
	partly := village()
	partly.Nodes[2].Position = nil
	partly.Nodes[1].Position = partly.Nodes[0].Position
	unlinked := village()
	unlinked.Links = nil
	for name, want := range map[string]*mesh.Topology{
		"village": village(), "partly placed": partly, "close but unlinked": unlinked,
		"equipped":        mustRead(t, equipped, "from,to,channel,weight\na,b,44,2.5\nc,d,,\n"),
		"built for speed": site(),
	} {
		for kind, write := range meshWriters {
			f := written(t, func(w io.Writer) error { return write(w, want, &mesh.Plan{}) })
			if diff := cmp.Diff(want, mustRead(t, string(f.Data), "")); diff != "" {
				t.Errorf("%s as %s: %s", name, kind, diff)
			}
		}
	}
	for _, want := range []*mesh.Topology{mesh.RandomLayout(30, 400, 1), mustRead(t, "id,lat,lon\na,48.1,11.5\n-b,,\n", "")} {
		got, err := ReadTopology(written(t, func(w io.Writer) error { return WriteLayout(w, want) }), Options{})
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Errorf("layout: %v %s", err, diff)
		}
	}
}

// awkward returns a mesh and a plan whose names mean something to some program.
func awkward() (*mesh.Topology, *mesh.Plan) {
	t := &mesh.Topology{Nodes: []mesh.Node{{ID: "hub"}}}
	p := &mesh.Plan{
		Conflicts: 9, SingleChannelConflicts: 45, HomeChannelConflicts: 20, LowerBound: 8,
		Nodes: []mesh.Tuning{{ID: "hub", Channels: []mesh.Channel{44}, Radios: []mesh.Channel{0, 44}}},
	}
	for _, id := range []string{"=1+1", "+49", "-5", "@home", "'=quoted", "'s-Hertogenbosch", "# 1", `a,"b";c`, "two\nlines", "</script>", "null"} {
		t.Nodes = append(t.Nodes, mesh.Node{ID: id})
		t.Links = append(t.Links, mesh.Link{Source: id, Target: "hub", Weight: 1.125})
		p.Links = append(p.Links, mesh.Link{Source: id, Target: "hub", Weight: 1.125, Channel: 44})
		p.Nodes = append(p.Nodes, mesh.Tuning{ID: id, Channels: []mesh.Channel{44}, Radios: []mesh.Channel{44, 149}})
	}
	return t, p
}

func TestPlansSurviveTheRoundTrip(t *testing.T) {
	topology, want := awkward()
	change := &Change{Conflicts: 30, Moves: []mesh.Move{{Node: "hub", From: 36, To: 44}}}
	for kind, write := range map[string]func(io.Writer) error{
		"JSON":    func(w io.Writer) error { return WritePlan(w, want, change) },
		"NetJSON": func(w io.Writer) error { return WriteNetJSON(w, topology, want) },
		"GeoJSON": func(w io.Writer) error { return WriteGeoJSON(w, topology, want) },
	} {
		got, err := ReadPlan(written(t, write))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v %s", kind, err, diff)
		}
	}
	got, err := ReadPlan(written(t, func(w io.Writer) error { return WriteCSV(w, want) }))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want.Links, got.Links); diff != "" {
		t.Errorf("CSV: %s", diff)
	}
}

func TestPlansForThroughputSurviveTheRoundTrip(t *testing.T) {
	topology := mustRead(t, "from,to\na,b\nb,c\n", "")
	want := &mesh.Plan{
		Links:       []mesh.Link{{Source: "a", Target: "b", Channel: 42, Width: 80, Mbps: 390.125}},
		UnusedLinks: []mesh.Link{{Source: "b", Target: "c"}},
		Nodes: []mesh.Tuning{
			{ID: "a", Channels: []mesh.Channel{42}, Radios: []mesh.Channel{42}},
			{ID: "b", Channels: []mesh.Channel{42}, Radios: []mesh.Channel{42}},
			{ID: "c", Radios: []mesh.Channel{155}},
		},
		Throughput: &mesh.Throughput{Plan: mesh.Rates{Typical: 16.1, WorstTenth: 9.9}},
	}
	writers := maps.Clone(meshWriters)
	writers["JSON"] = func(w io.Writer, _ *mesh.Topology, p *mesh.Plan) error { return WritePlan(w, p, nil) }
	for kind, write := range writers {
		got, err := ReadPlan(written(t, func(w io.Writer) error { return write(w, topology, want) }))
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v %s", kind, err, diff)
		}
	}
}

func TestNoCellIsAFormula(t *testing.T) {
	_, plan := awkward()
	table, err := csv.NewReader(bytes.NewReader(written(t, func(w io.Writer) error { return WriteCSV(w, plan) }).Data)).ReadAll()
	if err != nil || len(table) != 1+len(plan.Links) {
		t.Fatalf("%d rows, %v", len(table), err)
	}
	for _, row := range table {
		if strings.ContainsAny(row[0][:1], "=+-@") {
			t.Errorf("a spreadsheet would run %q", row[0])
		}
	}
}

// The file stands for the plans that users have saved. It must never be changed.
func TestPlanOfVersion1Opens(t *testing.T) {
	got, err := ReadPlan(file("f", sample(t, "plan-v1.json")))
	want := &mesh.Plan{
		Conflicts: 1, SingleChannelConflicts: 3, HomeChannelConflicts: 2, LowerBound: 1,
		Links: []mesh.Link{{Source: "a", Target: "b", Channel: 36}, {Source: "a", Target: "c", Channel: 36}, {Source: "b", Target: "c", Channel: 149, Weight: 2}},
		Nodes: []mesh.Tuning{
			{ID: "a", Channels: []mesh.Channel{36}, Radios: []mesh.Channel{36}},
			{ID: "b", Channels: []mesh.Channel{36, 149}, Radios: []mesh.Channel{149, 36}},
			{ID: "c", Channels: []mesh.Channel{36, 149}, Radios: []mesh.Channel{36, 0, 149}},
		},
	}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestPlanOfALaterVersionIsRefused(t *testing.T) {
	_, err := ReadPlan(file("f", strings.Replace(sample(t, "plan-v1.json"), `"version": 1`, `"version": 2`, 1)))
	if err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Errorf("got %v", err)
	}
}
