package control

import "meshtune/mesh"

// takeFrom replaces what the routers measure with what a survey says of the same routers and links.
func (s *snapshot) takeFrom(survey *mesh.Topology) {
	t := &s.topology
	index := t.Index()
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
