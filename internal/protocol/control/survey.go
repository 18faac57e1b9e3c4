package control

import "meshtune/mesh"

// lay adds those of some cables that join two of the routers.
func (s *snapshot) lay(cables []mesh.Link) {
	if len(cables) == 0 {
		return
	}
	ids, laid := map[string]string{}, map[[2]string]bool{}
	for _, n := range s.topology.Nodes {
		ids[n.Label()] = n.ID
	}
	for id := range s.index {
		ids[id] = id
	}
	for _, c := range cables {
		if c := (mesh.Link{Source: ids[c.Source], Target: ids[c.Target]}); c.Source != "" && c.Target != "" && c.Source != c.Target && !laid[c.Ends()] {
			s.topology.Cables, laid[c.Ends()] = append(s.topology.Cables, c), true
		}
	}
}

// takeFrom replaces what the routers measure with what a survey says of the same routers and links.
func (s *snapshot) takeFrom(survey *mesh.Topology) {
	takeFrom(survey, &s.topology, s.index)
	takeFrom(survey, &s.loose, s.index)
}

func takeFrom(survey, t *mesh.Topology, index map[string]int) {
	for _, n := range survey.Nodes {
		if i, found := index[n.ID]; found && n.Foreign != nil {
			t.Nodes[i].Foreign = n.Foreign
		}
	}
	weights := map[[2]string]float64{}
	for _, l := range survey.Links {
		weights[l.Ends()] = l.Weight
	}
	for i, l := range t.Links {
		if weight := weights[l.Ends()]; weight != 0 {
			t.Links[i].Weight = weight
		}
	}
	if len(survey.Signals) > 0 {
		t.Signals = nil
	}
	for _, signal := range survey.Signals {
		_, from := index[signal.From]
		if _, to := index[signal.To]; from && to {
			t.Signals = append(t.Signals, signal)
		}
	}
}
