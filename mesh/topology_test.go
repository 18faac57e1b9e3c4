package mesh

import (
	"math"
	"strings"
	"testing"
)

func TestValidate(t *testing.T) {
	for want, spoil := range map[string]func(*Topology){
		"has no ID":        func(m *Topology) { m.Nodes[0].ID = "" },
		"two nodes":        func(m *Topology) { m.Nodes[1].ID = "n00" },
		"out of range":     func(m *Topology) { m.Nodes[0].Position.X = math.NaN() },
		"mix positions":    func(m *Topology) { m.Nodes[0].Position = new(LatLon(48, 11)) },
		"radio 0 is on 0":  func(m *Topology) { m.Nodes[0].Radios = []Radio{{Pinned: true}} },
		"foreign load":     func(m *Topology) { m.Nodes[0].Foreign = map[Channel]float64{36: -1} },
		"an unknown node":  func(m *Topology) { m.Links[0].Target = "z" },
		"a node to itself": func(m *Topology) { m.Links[0].Target = "n00" },
		"listed twice":     func(m *Topology) { m.Links[1] = Link{Source: "n01", Target: "n00"} },
		"is on 37":         func(m *Topology) { m.Links[0].Channel = 37 },
		"the cable from":   func(m *Topology) { m.Cables = []Link{{Source: "n00", Target: "z"}} },
		"is not there":     func(m *Topology) { m.Limits = []Limit{{Source: "n00", Target: "z"}} },
		`limit from "n01" to "n00" is listed twice`: func(m *Topology) { m.Limits = []Limit{{Source: "n00", Target: "n01"}, {Source: "n01", Target: "n00"}} },
		"allows 37": func(m *Topology) { m.Limits = []Limit{{Source: "n00", Target: "n01", Allowed: []Channel{36, 37}}} },
		`radio 2 of "n01"`: func(m *Topology) {
			m.Nodes[1].Radios, m.Limits = make([]Radio, 1), []Limit{{Source: "n00", Target: "n01", TargetRadio: 2}}
		},
		"the weight": func(m *Topology) { m.Links[0].Weight = math.Inf(1) },
	} {
		m := RandomLayout(3, 10, 1)
		if err := m.LinkWithin(100); err != nil || m.Validate() != nil {
			t.Fatal(err, m.Validate())
		}
		spoil(m)
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
