package format

import (
	"fmt"
	"iter"

	"meshtune/mesh"
)

// A tuple is a place on a map, still as text.
type tuple struct{ longitude, latitude string }

func (t tuple) position() (mesh.Position, bool) {
	x, okX := parseDegrees(t.longitude)
	y, okY := parseDegrees(t.latitude)
	return mesh.LatLon(y, x), okX && okY
}

// A feature is a record with its shapes.
type feature struct {
	record
	points []tuple
	lines  [][]mesh.Position
	// otherShape names one that is neither a point nor a line.
	otherShape string
	// after counts the nodes that stand before it in the file.
	after int
}

// A path is a line on a map, which becomes links once all points are known.
type path struct {
	record
	vertices []mesh.Position
}

// A drawing gathers the points and lines of a GeoJSON or KML file.
type drawing struct {
	*document
	// lined are the features that are links, or have lines.
	lined    []feature
	vertices int
}

func (d *drawing) countVertex(f *feature) error {
	if d.vertices++; d.vertices > maxVertices {
		return d.errorf(f.line, "the shapes have more than %d vertices, which is the limit", maxVertices)
	}
	return nil
}

// plot gives a feature a point.
func (d *drawing) plot(f *feature, t tuple) error {
	f.points = append(f.points, t)
	return d.countVertex(f)
}

// trace gives a feature a line.
func (d *drawing) trace(f *feature, tuples iter.Seq[tuple]) error {
	var line []mesh.Position
	for t := range tuples {
		vertex, ok := t.position()
		if !ok {
			return d.errorf(f.line, "%s is not a longitude and a latitude", quote(t.longitude+","+t.latitude))
		}
		if err := d.countVertex(f); err != nil {
			return err
		}
		line = append(line, vertex)
	}
	if f.lines = append(f.lines, line); len(line) == 0 {
		return d.countVertex(f)
	}
	return nil
}

// add takes a finished feature. One without a shape is a link if it names its ends, or else a node.
func (d *drawing) add(f feature) error {
	switch {
	case len(f.lines) > 0, len(f.points) == 0 && f.otherShape == "" && f.namesEnds():
		if len(d.lined) == maxLinks {
			return d.errorf(f.line, "more than %d lines, which is the limit", maxLinks)
		}
		f.after = len(d.nodes)
		d.lined = append(d.lined, f)
		return nil
	case len(f.points) == 0 && f.otherShape != "":
		d.note("left out %s other than a point or a line", "shape", f.line, f.otherShape)
		return nil
	case len(f.points) > 1:
		d.note("took the first of several points for %s", "node", f.line, quote(f.id()))
	}
	return d.addPoint(f.record, nth(f.points, 0))
}

// addPoint adds a node. On a map it needs no name.
func (d *drawing) addPoint(r record, t tuple) error {
	r.set(fieldLongitude, t.longitude)
	r.set(fieldLatitude, t.latitude)
	if r.id() == "" {
		r.set(fieldID, fmt.Sprintf("point-%d", len(d.nodes)+1))
	}
	return d.addNode(r)
}

// addGrouped adds the nodes among the points that share a feature with lines. A point at the end
// of one of them is a node, unless another is there. Any other only carries the line's label.
func (d *drawing) addGrouped() error {
	plain, _ := d.indexPoints()
	var ordered []record
	done, count := 0, len(d.nodes)
	for i := range d.lined {
		f := &d.lined[i]
		if len(f.points) == 0 {
			continue
		}
		ends := spots{}
		for _, line := range f.lines {
			for _, end := range []mesh.Position{nth(line, 0), nth(line, len(line)-1)} {
				if ends.nearest(end) == nil {
					ends.put(&spot{at: end})
				}
			}
		}
		for _, t := range f.points {
			at, ok := t.position()
			if !ok || ends.nearest(at) == nil || plain.nearest(at) != nil {
				continue
			}
			node := record{line: f.line}
			if len(f.points) == 1 && !f.namesEnds() { // the fields are the node's, and not the lines'
				node, f.record = f.record, node
			} else {
				plain.put(&spot{at: at})
			}
			if err := d.addPoint(node, t); err != nil {
				return err
			}
			ordered, done = append(append(ordered, d.nodes[done:f.after]...), d.nodes[len(d.nodes)-1]), f.after
		}
	}
	d.nodes = append(ordered, d.nodes[done:count]...)
	return nil
}

// join turns each line into links: between the nodes that it names, or else from each point
// that it meets to the next.
func (d *drawing) join() error {
	d.complete = d.complete || len(d.lined) > 0
	if err := d.addGrouped(); err != nil {
		return err
	}
	d.chooseIDs()
	points, names := d.indexPoints()
	for _, f := range d.lined {
		if names.exact(f.text(fieldSource)) != "" && names.exact(f.text(fieldTarget)) != "" || len(f.lines) == 0 {
			f.lines = [][]mesh.Position{nil}
		}
		for _, line := range f.lines {
			if err := d.follow(path{f.record, line}, points); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *drawing) follow(p path, points spots) error {
	if len(p.vertices) == 0 {
		return d.addLink(p.record)
	}
	var met []*spot
	for _, vertex := range p.vertices {
		if s := points.nearest(vertex); s != nil && (len(met) == 0 || s != met[len(met)-1]) {
			met = append(met, s)
		}
	}
	if len(met) < 2 {
		subject := fmt.Sprintf("from %g, %g", p.vertices[0].Y, p.vertices[0].X)
		d.note(fmt.Sprintf("left out %%s without two points within %d m", snap), "line", p.line, subject)
		return nil
	}
	for i, s := range met {
		if s.shared {
			d.note("took the first of several points on one spot for %s; give lines a source and a target", "line end", p.line, quote(s.id))
		}
		if i == 0 {
			continue
		}
		link := record{line: p.line, cells: append([]cell(nil), p.cells...)}
		link.set(fieldSource, met[i-1].id)
		link.set(fieldTarget, s.id)
		if err := d.addLink(link); err != nil {
			return err
		}
	}
	return nil
}
