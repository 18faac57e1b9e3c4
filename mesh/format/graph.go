package format

import (
	"math"
	"slices"
	"strings"
)

// readGraph reads an object with nodes and links: NetJSON, meshviewer or a plan.
func (d *document) readGraph(graph value) error {
	nodes, links := graph.get("nodes"), graph.get("links")
	if links.text == "" {
		links = graph.get("edges")
	}
	routers, err := d.readGraphNodes(nodes)
	if err != nil {
		return err
	}
	if fold(graph.get("type").scalar()) == "networkgraph" {
		d.format = "NetJSON"
		protocol := fold(graph.get("protocol").scalar())
		d.routed = protocol != "static" && protocol != ""
	}
	edges, err := d.readGraphLinks(links, routers, strings.HasPrefix(fold(graph.get("metric").scalar()), "etx"))
	if err != nil {
		return err
	}
	unused, err := d.readGraphLinks(graph.get("unusedlinks"), routers, false)
	if err != nil {
		return err
	}
	return d.addGraph(routers, append(edges, unused...), fold(graph.get("protocol").scalar()) == "olsrv2")
}

// readGraphNodes reads a list of nodes, or an object that has them by their IDs.
func (d *document) readGraphNodes(nodes value) (records []record, err error) {
	add := func(key string, item value) error {
		r := recordOf(item)
		switch {
		case !item.isObject():
			return d.errorf(item.line, "expected a node, not %s", quote(item.text))
		case nodes.isObject() && len(r.cells) == 0:
			return d.errorf(nodes.line, "expected a list of nodes or links, not %s", quote(nodes.text))
		case len(records) == maxNodes:
			return d.errorf(item.line, "more than %d nodes, which is the limit", maxNodes)
		case len(records) == 0 && (item.get("nodeid").text != "" || item.get("nodeinfo").isObject()):
			d.format, d.gluon = "meshviewer", true
		}
		if r.text(fieldID) == "" {
			r.set(fieldID, key)
		}
		records = append(records, r)
		return nil
	}
	if nodes.scalar() != "" {
		return nil, d.errorf(nodes.line, "expected a list of nodes or links, not %s", quote(nodes.text))
	}
	for key, item := range nodes.members {
		if err := add(key, item); err != nil {
			return nil, err
		}
	}
	sortByID(records)
	for item := range nodes.items() {
		if err := add("", item); err != nil {
			return nil, err
		}
	}
	return records, nil
}

// readGraphLinks reads a list of links. etx says that their costs count how often a packet and its
// acknowledgement must be sent.
func (d *document) readGraphLinks(links value, nodes []record, etx bool) (records []record, err error) {
	if links.text != "" && links.text != "null" && !links.isArray() {
		return nil, d.errorf(links.line, "expected a list of nodes or links, not %s", quote(links.text))
	}
	// D3 and NetworkX name a node by its place in the list, as a bare number.
	byPlace := !slices.ContainsFunc(nodes, func(r record) bool { _, isNumber := parseWhole(r.id()); return isNumber })
	for item := range links.items() {
		switch {
		case !item.isObject():
			return nil, d.errorf(item.line, "expected a link, not %s", quote(item.text))
		case len(records) == maxLinks:
			return nil, d.errorf(item.line, "more than %d links, which is the limit", maxLinks)
		}
		r := recordOf(item)
		byPlace = byPlace && isPlace(item.get("source"), nodes) && isPlace(item.get("target"), nodes)
		if cost, ok := parseSmall(item.get("cost").scalar()); ok && etx {
			r.setCost(fieldQuality, math.Sqrt(cost))
		}
		records = append(records, r)
	}
	if byPlace {
		for i := range records {
			records[i].namePlaces(nodes)
		}
	}
	return records, nil
}

func isPlace(end value, nodes []record) bool {
	place, ok := parseWhole(end.text)
	return ok && place >= 0 && place < len(nodes)
}

// namePlaces turns the ends of a link from places in a list of nodes into IDs.
func (r *record) namePlaces(nodes []record) {
	for _, end := range []field{fieldSource, fieldTarget} {
		place, ok := parseWhole(r.text(end))
		if r.drop(end); ok && place >= 0 && place < len(nodes) {
			r.set(end, nodes[place].id())
		}
	}
}

// addGraph adds nodes and links, but for the networks that OLSRv2 lists as nodes behind its
// routers. A router with the whole internet behind it is a gateway.
func (d *document) addGraph(nodes, links []record, olsrv2 bool) error {
	isDefault, gateways := map[string]bool{}, map[string]bool{}
	for _, r := range nodes {
		if kind := fold(r.text(fieldType)); kind == "attached" || kind == "lan" && olsrv2 {
			isDefault[r.id()] = slices.ContainsFunc(r.all(fieldID, fieldName), func(name string) bool { return strings.Contains(name+" ", "/0 ") })
			d.note("left out %s behind a router", "attached network", r.line, quote(r.id()))
		}
	}
	for _, r := range links {
		source, target := r.text(fieldSource), r.text(fieldTarget)
		_, fromNetwork := isDefault[source]
		_, toNetwork := isDefault[target]
		if fromNetwork || toNetwork {
			gateways[source], gateways[target] = gateways[source] || isDefault[target], gateways[target] || isDefault[source]
		} else if err := d.addLink(r); err != nil {
			return err
		}
	}
	for _, r := range nodes {
		if _, isNetwork := isDefault[r.id()]; isNetwork {
			continue
		}
		if gateways[r.id()] {
			r.set(fieldGateway, "yes")
		}
		if err := d.addNode(r); err != nil {
			return err
		}
	}
	return nil
}
