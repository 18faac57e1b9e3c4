package format

import (
	"io"

	"meshtune/mesh"
)

// WriteNetJSON writes a mesh as a NetJSON NetworkGraph, on the channels of a plan, or on its
// present ones if the plan is nil.
func WriteNetJSON(w io.Writer, t *mesh.Topology, p *mesh.Plan) error {
	type node struct {
		ID         string         `json:"id"`
		Label      string         `json:"label,omitempty"`
		Properties nodeProperties `json:"properties"`
	}
	type link struct {
		Source     string         `json:"source"`
		Target     string         `json:"target"`
		Cost       int            `json:"cost"`
		Properties linkProperties `json:"properties"`
	}
	t = t.Under(p)
	var nodes []node
	for _, n := range t.Nodes {
		properties := propertiesOf(n)
		if at := n.Position; at != nil && at.Geographic {
			properties.Location = &location{Lat: at.Y, Lng: at.X}
		}
		nodes = append(nodes, node{n.ID, n.Name, properties})
	}
	var links []link
	for _, l := range linksOf(t, p) {
		source, target := l.Source, l.Target
		l.Source, l.Target = "", ""
		links = append(links, link{source, target, 1, l})
	}
	// NetJSON wants a version and a metric, and lets them be null where no routing protocol speaks.
	head := struct {
		Type     string  `json:"type"`
		Protocol string  `json:"protocol"`
		Version  *string `json:"version"`
		Metric   *string `json:"metric"`
		Meshtune *totals `json:"meshtune,omitempty"`
	}{Type: "NetworkGraph", Protocol: "static", Meshtune: totalsOf(p)}
	return writeJSON(w, head, withSignals(t, list("nodes", nodes), list("links", links))...)
}

// WriteGeoJSON writes a mesh as points and lines, on the channels of a plan, or on its present
// ones if the plan is nil. What has no place on the globe is a feature without a geometry.
func WriteGeoJSON(w io.Writer, t *mesh.Topology, p *mesh.Plan) error {
	type geometry struct {
		Type        string `json:"type"`
		Coordinates any    `json:"coordinates"`
	}
	type feature struct {
		Type       string    `json:"type"`
		Geometry   *geometry `json:"geometry"`
		Properties any       `json:"properties"`
	}
	t = t.Under(p)
	var features []feature
	places := map[string][]float64{}
	for _, n := range t.Nodes {
		properties := propertiesOf(n)
		properties.ID, properties.Name = n.ID, n.Name
		f := feature{Type: "Feature", Properties: properties}
		if at := n.Position; at != nil && at.Geographic {
			places[n.ID] = []float64{at.X, at.Y}
			f.Geometry = &geometry{"Point", places[n.ID]}
		}
		features = append(features, f)
	}
	for _, l := range linksOf(t, p) {
		f := feature{Type: "Feature", Properties: l}
		if from, to := places[l.Source], places[l.Target]; from != nil && to != nil {
			f.Geometry = &geometry{"LineString", [][]float64{from, to}}
		}
		features = append(features, f)
	}
	head := struct {
		Type     string  `json:"type"`
		Meshtune *totals `json:"meshtune,omitempty"`
	}{"FeatureCollection", totalsOf(p)}
	return writeJSON(w, head, withSignals(t, list("features", features))...)
}
