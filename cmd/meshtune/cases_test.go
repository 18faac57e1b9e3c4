package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"meshtune/mesh"
)

// TestFilesThatPeopleHave plans a small file of each kind that is easy to misread.
func TestFilesThatPeopleHave(t *testing.T) {
	on := func(channels ...mesh.Channel) func(mesh.Plan) bool {
		return func(p mesh.Plan) bool {
			return !slices.ContainsFunc(p.Links, func(l mesh.Link) bool { return !slices.Contains(channels, l.Channel) })
		}
	}
	for _, c := range []struct {
		args         string
		nodes, links int
		says         []string
		holds        func(mesh.Plan) bool
	}{
		{"tunnels-by-label.geojson", 4, 1, []string{"1 radio link, 1 cable", `left out 1 link of type "tun"`}, nil},
		{"links-by-status.csv", 4, 1, []string{"2 links out of service", `1 link of type "vpn"`, `1 link of type "fiber"`, "1 link at 60 GHz"}, nil},
		{"collection.json", 2, 1, []string{"left out 1 attached network"}, nil},
		{"links-by-band.json", 3, 2, nil, func(p mesh.Plan) bool {
			return p.Links[0].Channel.Band() == mesh.Band2GHz && p.Links[1].Channel.Band() == mesh.Band5GHz
		}},
		{"second-addresses.json", 2, 1, nil, nil},
		{"grouped-lines.kml", 3, 1, nil, nil},
		{"one-cell-position.csv --interference=range", 4, 4, nil, nil},
		{"router-column.csv", 3, 2, nil, func(p mesh.Plan) bool { return p.Nodes[0].ID == "ridge" }},
		{"odd-channel.csv", 3, 2, []string{`counted the channel of 1 radio as unknown (line 2: "-2"`}, nil},
		{"on-6-ghz.csv", 2, 1, []string{"6 GHz"}, func(p mesh.Plan) bool { return !slices.Contains(p.Nodes[0].Radios, 5) }},
		{"on-2.4-ghz.csv", 3, 2, []string{"assumed 3 radios each", "--radios", "now on 2.4 GHz can use 5 GHz too; a band column"}, nil},
		{"sector.cnml", 5, 4, nil, func(p mesh.Plan) bool {
			sector := p.Links[0].Channel
			return sector.Band() == mesh.Band5GHz && p.Links[1].Channel == sector && p.Links[2].Channel == sector && p.Links[3].Channel.Band() == mesh.Band2GHz
		}},
		{"long-links.csv --links long-links-links.csv", 4, 2, []string{"interference range of 410 m is too short"}, nil},
		{"wide-allowed.csv --channels=42,58", 2, 1, nil, on(42, 58)},
		{"two-links.csv --radios=2", 3, 2, nil, func(p mesh.Plan) bool { return p.Links[0].Channel.Gap(p.Links[1].Channel) > 0 }},
		{"two-links.csv --channels=1-13", 3, 2, []string{"1, 5, 9, 13", "1,6,11"}, on(1, 5, 9, 13)},
		{"two-links.csv --channels=36/80", 3, 2, nil, on(42)},
		{"../old-nodes.json --links ../old-graph.json", 3, 2, nil, func(p mesh.Plan) bool {
			return p.Links[0].Ends() == [2]string{"aa01", "aa02"} && p.Links[1].Ends() == [2]string{"aa02", "aa03"}
		}},
	} {
		t.Run(c.args, func(t *testing.T) {
			args := []string{"plan", "--iterations=500", "--format=json"}
			for arg := range strings.FieldsSeq(c.args) {
				if !strings.HasPrefix(arg, "--") {
					arg = filepath.Join("../../mesh/format/testdata/cases", arg)
				}
				args = append(args, arg)
			}
			var plan mesh.Plan
			said := runJSON(t, &plan, args...)
			if len(plan.Nodes) != c.nodes || len(plan.Links) != c.links || c.holds != nil && !c.holds(plan) {
				t.Errorf("want %d nodes and %d links, rightly tuned; got %+v\n%s", c.nodes, c.links, plan, said)
			}
			for _, want := range c.says {
				if !strings.Contains(said, want) {
					t.Errorf("no word of %q in\n%s", want, said)
				}
			}
		})
	}
}
