package daemon

import (
	"slices"
	"testing"

	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

func TestARoutersWayGoesOverLinksThatWork(t *testing.T) {
	m := moment{status: &api.Status{}, topology: &mesh.Topology{}}
	for _, id := range []string{"a", "b", "c", "d"} {
		m.topology.Nodes = append(m.topology.Nodes, mesh.Node{ID: id, Radios: []mesh.Radio{{Channel: 36}}})
		m.status.Nodes = append(m.status.Nodes, api.Node{ID: id, Gateway: id == "a"})
	}
	for _, ends := range [][2]string{{"a", "c"}, {"a", "b"}, {"b", "c"}, {"c", "d"}} {
		m.topology.Links = append(m.topology.Links, mesh.Link{Source: ends[0], Target: ends[1], Channel: 36})
		m.status.Links = append(m.status.Links, api.Link{Source: ends[0], Target: ends[1], Up: true})
	}
	for i, want := range [][]string{{"d", "c", "a"}, {"d", "c", "b", "a"}, {}} {
		if mbps, way := m.predict("d"); !slices.Equal(way, want) || (mbps > 0) != (len(want) > 0) {
			t.Errorf("with %d links down it gets %g Mbit/s over %v, want %v", i, mbps, way, want)
		}
		m.status.Links[i].Up = false
	}
}
