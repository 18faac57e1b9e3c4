package format

import (
	"strings"
	"unicode"
)

// readBatadvGraph reads the graph.json of older meshviewer sites. Its links name nodes by their
// places in its own list, and its tq is 1 for a perfect link and rises from there.
func (d *document) readBatadvGraph(graph value) error {
	d.format, d.routed, d.gluon, d.complete = "meshviewer's graph", true, true, true
	var listed []record
	seen := map[string]bool{"": true}
	for item := range graph.get("nodes").items() {
		r := nodeRecord(item.line, item.get("id").scalar())
		r.addAddresses(item.get("id"))
		r.set(fieldID, item.get("nodeid").scalar())
		if len(listed) == maxLinks {
			return d.errorf(item.line, "more than %d nodes, which is the limit", maxNodes)
		}
		if listed = append(listed, r); seen[r.id()] { // some sites list a router once for each interface
			continue
		}
		seen[r.id()] = true
		if err := d.addNode(r); err != nil {
			return err
		}
	}
	for item := range graph.get("links").items() {
		r := recordOf(item)
		r.namePlaces(listed)
		r.drop(fieldQuality)
		cost, _ := parseSmall(item.get("tq").scalar())
		r.setCost(fieldQuality, cost)
		if err := d.addLink(r); err != nil {
			return err
		}
	}
	return nil
}

// visLink adds a link of batadv-vis, which joins two interfaces. Its label is 255 divided by the
// quality from the first to the second, or else marks a client or an attached network.
func (d *document) visLink(line int, router, neighbour, label string) error {
	if label == "TT" || label == "HNA" {
		return nil
	}
	r := linkRecord(line, router, neighbour)
	cost, _ := parseSmall(label)
	r.setCost(fieldSourceQuality, cost)
	return d.addLink(r)
}

func (d *document) beginVis() {
	d.format, d.routed, d.partial, d.complete = "batadv-vis", true, true, true
}

// readVis reads the routers of batadv-vis -f jsondoc, or the lines of -f json.
func (d *document) readVis(list value) error {
	d.beginVis()
	places := map[string]int{}
	link := func(item value, label string) error {
		if neighbour := item.get("neighbor").scalar(); neighbour != "" {
			return d.visLink(item.line, item.get("router").scalar(), neighbour, item.get(label).scalar())
		}
		return nil
	}
	for item := range list.items() {
		if id := item.get("primary").scalar() + item.get("of").scalar(); id != "" {
			if _, known := places[id]; !known {
				places[id] = len(d.nodes)
				if err := d.addNode(nodeRecord(item.line, id)); err != nil {
					return err
				}
			}
			d.nodes[places[id]].addAddresses(item.get("secondary"))
		}
		if err := link(item, "label"); err != nil {
			return err
		}
		for neighbour := range item.get("neighbors").items() {
			if err := link(neighbour, "metric"); err != nil {
				return err
			}
		}
	}
	return nil
}

func looksLikeDot(start string) bool {
	head, _, found := strings.Cut(start[:min(len(start), 200)], "{")
	return found && strings.HasPrefix(head, "digraph") && !strings.Contains(head, ",")
}

// readDot reads what batadv-vis prints by default: a statement on each line, with a cluster of
// interfaces for each router.
func (d *document) readDot(text string) error {
	d.beginVis()
	number, depth := 0, 0
	for line := range strings.Lines(text) {
		number++
		// The odd parts are those in quotation marks.
		parts := strings.SplitN(line, `"`, 8)
		var err error
		switch bare := strings.TrimFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == ';' }); {
		case bare == "}":
			depth--
		case strings.HasSuffix(bare, "{"):
			if depth++; depth == 2 && len(parts) == 3 {
				err = d.addNode(nodeRecord(number, strings.TrimPrefix(parts[1], "cluster_")))
			}
		case len(parts) >= 5 && strings.TrimSpace(parts[2]) == "->":
			err = d.visLink(number, parts[1], parts[3], nth(parts[4:], min(1, len(parts)-5)))
		case strings.Contains(bare, "->") && strings.HasSuffix(line, "\n"):
			err = d.errorf(number, "expected a link as batadv-vis prints it, not %s", quote(bare))
		case depth == 2 && len(parts) >= 3 && len(d.nodes) > 0:
			d.nodes[len(d.nodes)-1].set(fieldAddress, parts[1])
		}
		if err != nil {
			return err
		}
	}
	if depth != 0 {
		return d.errorf(number, "the graph stops short; the file may be cut off")
	}
	return nil
}
