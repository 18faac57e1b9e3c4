package format

import (
	"slices"
	"strings"

	"meshtune/mesh"
)

// A builder makes a topology of the records in one or more files.
type builder struct {
	Options
	mesh.Topology
	read  []*document
	names directory
	// cabled holds the ends of the cables so far.
	cabled map[[2]string]bool
	// places gives each node's place in Nodes.
	places  map[string]int
	guesses guesses
}

func (b *builder) parse(f *File) (*document, error) {
	d, err := parse(f)
	b.read = append(b.read, d)
	return d, err
}

func (b *builder) build(f *File) error {
	d, err := b.parse(f)
	if err != nil {
		return err
	}
	if err := b.readNodes(d); err != nil {
		return err
	}
	links := d
	if b.Options.Links != nil {
		if links, err = b.parse(b.Options.Links); err != nil {
			return err
		}
		if len(links.links) == 0 && !links.complete {
			return links.errorf(0, "found no links; a table of links has the columns source and target")
		}
		if len(d.links) > 0 {
			d.warnf("its own links give way to those of %s", links.name)
		}
		b.meet(links)
	}
	if len(links.links) > 0 || links.complete {
		b.noteUnplaced(d, "found no position for %s")
		err = b.readLinks(links)
	} else {
		err = b.inferLinks(d)
	}
	if err != nil {
		return err
	}
	b.readCables(d)
	return b.readSignals(links)
}

// meet learns from the nodes in a file of links what else the routers are called, and which
// are gateways.
func (b *builder) meet(d *document) {
	for _, r := range d.nodes {
		if id := b.names.learn(r); id != "" && d.readGateway(r) {
			b.Nodes[b.places[id]].Gateway = true
		}
	}
}

// readGateway reports whether traffic leaves the mesh at a node.
func (d *document) readGateway(r record) bool {
	text := r.value(fieldGateway)
	is, ok := parseFlag(text)
	if slices.ContainsFunc(r.all(fieldGateway, fieldType), func(word string) bool { return fold(word) == "gateway" || fold(word) == "gw" }) {
		return true
	}
	if !ok {
		d.note("took %s for no gateway, since it is marked neither yes nor no", "node", r.line, quote(text))
	}
	return is
}

func (b *builder) readNodes(d *document) error {
	if err := d.nameNodes(); err != nil {
		return err
	}
	lines := make(map[string]int, len(d.nodes))
	for _, r := range d.nodes {
		n := mesh.Node{ID: r.id()}
		if first, repeated := lines[n.ID]; repeated {
			return d.errorf(r.line, "the ID %s is repeated; it first stands on line %d", quote(n.ID), first)
		}
		lines[n.ID] = r.line
		if name := r.text(fieldName); name != n.ID {
			n.Name = name
		}
		n.Gateway = d.readGateway(r)
		err := d.readRadios(r, &n, b.Radios)
		if err == nil {
			n.Foreign, err = parseForeign(r.value(fieldForeign))
		}
		if err != nil {
			return d.errorf(r.line, "node %s: %w", quote(n.ID), err)
		}
		if !r.countsRadios() {
			b.guesses.uncounted++
		}
		b.Nodes = append(b.Nodes, n)
	}
	b.places, b.names = b.Index(), newDirectory(d.nodes)
	return d.readPositions(b.Nodes)
}

// find returns the ID of the node that one end of a record names, or "".
func (b *builder) find(d *document, r record, end field) string {
	name := r.text(end)
	if id := b.names.exact(name); id != "" {
		return id
	}
	id := b.names.respelled[respell(name)]
	if _, isNumber := parseWhole(strings.Map(narrow, name)); id != "" && isNumber {
		d.note("matched %s to a node by its value", "number", r.line, quote(name)+" is "+quote(id))
	} else if id != "" {
		d.note("matched %s to a node in spite of capitals or spaces", "name", r.line, quote(name)+" is "+quote(id))
	}
	return id
}

// resolve returns the nodes at a record's ends, or notes why it is left out.
func (b *builder) resolve(d *document, r record, noun string) (source, target string, ok bool) {
	source, target = b.find(d, r, fieldSource), b.find(d, r, fieldTarget)
	switch {
	case source == "" || target == "":
		d.note("left out %s with an unknown node", noun, r.line, r.ends())
	case source == target:
		d.note("left out %s from a node to itself", noun, r.line, r.ends())
	default:
		return source, target, true
	}
	return "", "", false
}

// noteUnplaced notes the nodes without a position, in a mesh where others have one.
func (b *builder) noteUnplaced(d *document, pattern string) {
	if !b.hasPositions() {
		return
	}
	for i, n := range b.Nodes {
		if n.Position == nil {
			d.note(pattern, "node", d.nodes[i].line, quote(n.ID))
		}
	}
}

func (b *builder) hasPositions() bool {
	return slices.ContainsFunc(b.Nodes, func(n mesh.Node) bool { return n.Position != nil })
}

func (b *builder) inferLinks(d *document) error {
	if b.Range == 0 {
		return nil
	}
	if !b.hasPositions() {
		return d.errorf(0, "found neither links nor positions; add the columns x,y or latitude,longitude, or give a file of links")
	}
	if err := b.LinkWithin(b.Range); err != nil {
		return d.errorf(0, "%w", err)
	}
	b.guesses.byRange = true
	for _, r := range d.nodes {
		if status, _ := kindOf(r.value(fieldStatus)); status.medium == idle || r.isIdle() {
			d.note("counted on %s out of service; remove those that will stay so", "node", r.line, quote(r.id()))
		}
	}
	b.noteUnplaced(d, "could not link %s without a position")
	if len(b.Topology.Links) == 0 {
		d.warnf("there is nothing to plan: the file lists no links, and no two nodes are under %g m apart", b.Range)
	} else {
		d.warnf("lists no links; assuming one wherever two nodes are under %g m apart", b.Range)
	}
	return nil
}
