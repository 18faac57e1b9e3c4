package format

import "slices"

// readCollection reads the largest graph in a NetJSON NetworkCollection, and adds those that share
// a router with it. The others are other meshes, or the same one under its IPv6 addresses.
func (d *document) readCollection(top value) error {
	var graphs []*document
	for item := range top.get("collection").items() {
		if fold(item.get("type").scalar()) != "networkgraph" {
			continue
		}
		graph := &document{name: d.name}
		if err := graph.readGraph(item); err != nil {
			return err
		}
		graphs = append(graphs, graph)
	}
	if len(graphs) == 0 {
		return d.errorf(0, "the collection has no NetworkGraph")
	}
	sortBy(graphs, func(graph *document) int { return -len(graph.links) })
	largest := graphs[0]
	d.format, d.nodes, d.links, d.remarks = largest.format, largest.nodes, largest.links, append(d.remarks, largest.remarks...)
	d.routed = largest.routed || len(graphs) > 1
	known := map[string]bool{}
	for _, r := range d.nodes {
		known[r.id()] = true
	}
	for _, graph := range graphs[1:] {
		if err := d.merge(graph, known); err != nil {
			return err
		}
	}
	return nil
}

func (d *document) merge(graph *document, known map[string]bool) error {
	if !slices.ContainsFunc(graph.nodes, func(r record) bool { return known[r.id()] }) {
		if len(graph.nodes) > 0 {
			d.note("left out %s with no router of the largest", "graph", graph.nodes[0].line, quote(graph.nodes[0].id()))
		}
		return nil
	}
	for _, r := range graph.nodes {
		if known[r.id()] {
			continue
		}
		known[r.id()] = true
		if err := d.addNode(r); err != nil {
			return err
		}
	}
	for _, r := range graph.links {
		if err := d.addLink(r); err != nil {
			return err
		}
	}
	return nil
}
