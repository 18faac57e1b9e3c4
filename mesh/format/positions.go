package format

import (
	"fmt"
	"math"
	"slices"

	"meshtune/mesh"
)

const unplaced = "counted the position of %s as missing: "

// readPositions gives the nodes, which stand in the order of d's records, their positions.
// Degrees count where a file has both kinds.
func (d *document) readPositions(nodes []mesh.Node) error {
	d.splitPositions()
	geographic := slices.ContainsFunc(d.nodes, func(r record) bool {
		return r.value(fieldLatitude) != "" || r.value(fieldLongitude) != ""
	})
	east, north := fieldX, fieldY
	if geographic {
		east, north = fieldLongitude, fieldLatitude
	}
	usual := usualMark(d.nodes, fieldX, fieldY)
	for i, r := range d.nodes {
		if r.value(east) == "" || r.value(north) == "" {
			if r.value(east) != "" || r.value(north) != "" {
				d.note(unplaced+"one coordinate of two", "node", r.line, quote(r.id()))
			} else if r.value(fieldX) != "" {
				d.note(unplaced+"x and y, where others have degrees", "node", r.line, quote(r.id()))
			}
			continue
		}
		x, err := d.coordinate(r, east, usual)
		if err != nil {
			return err
		}
		y, err := d.coordinate(r, north, usual)
		if err != nil {
			return err
		}
		nodes[i].Position = &mesh.Position{X: x, Y: y, Geographic: geographic}
	}
	check := d.checkMetres
	if geographic {
		check = d.checkDegrees
	}
	if err := check(nodes); err != nil {
		return err
	}
	d.dropInvalid(nodes)
	return nil
}

func (d *document) coordinate(r record, f field, usual byte) (float64, error) {
	if f == fieldX || f == fieldY {
		return d.number(r, f, usual)
	}
	degrees, ok := parseDegrees(r.value(f))
	if !ok {
		return 0, d.errorf(r.line, "%s is %s, which is not a number of degrees", f, quote(r.text(f)))
	}
	return degrees, nil
}

func (d *document) dropInvalid(nodes []mesh.Node) {
	for i, n := range nodes {
		if p := n.Position; p != nil && !p.Valid() {
			cause := "out of range"
			if p.X == 0 && p.Y == 0 {
				cause = "0,0 is what a router without a fix reports"
			}
			d.note(unplaced+cause, "node", d.nodes[i].line, placed(n))
			nodes[i].Position = nil
		}
	}
}

func placed(n mesh.Node) string {
	if p := n.Position; p.Geographic {
		return fmt.Sprintf("%s at latitude %g, longitude %g", quote(n.ID), p.Y, p.X)
	}
	return fmt.Sprintf("%s at %g, %g", quote(n.ID), n.Position.X, n.Position.Y)
}

// coordinates returns the sorted X and Y of the nodes that are not at 0,0, and the first such node.
func coordinates(nodes []mesh.Node) (xs, ys []float64, first int) {
	for i, n := range nodes {
		if p := n.Position; p != nil && (p.X != 0 || p.Y != 0) {
			if xs, ys = append(xs, p.X), append(ys, p.Y); len(xs) == 1 {
				first = i
			}
		}
	}
	slices.Sort(xs)
	slices.Sort(ys)
	return xs, ys, first
}

// checkMetres refuses degrees under x and y. Read as metres they would put a whole town on one
// table, away from the origin, measured to the millimetre.
func (d *document) checkMetres(nodes []mesh.Node) error {
	xs, ys, first := coordinates(nodes)
	if len(xs) < 2 {
		return nil
	}
	low, middle, high := len(xs)/10, len(xs)/2, len(xs)-1-len(xs)/10
	span := max(xs[high]-xs[low], ys[high]-ys[low])
	far, near := max(math.Abs(xs[middle]), math.Abs(ys[middle])), min(math.Abs(xs[middle]), math.Abs(ys[middle]))
	finer := func(step float64) bool {
		return slices.ContainsFunc(slices.Concat(xs, ys), func(c float64) bool { return math.Abs(math.Remainder(c, step)) > 1e-7 })
	}
	if far <= 180 && near <= 90 && far > 2*span && (span < 1 && finer(0.1) || span < 5 && finer(0.001)) {
		return d.errorf(d.nodes[first].line, "x and y are metres, but %s looks like degrees; call the columns longitude and latitude", placed(nodes[first]))
	}
	return nil
}

// checkDegrees looks for latitude and longitude in each other's place. That shows in a whole
// file only where the latitude is past a pole, and in one node where it would join the others.
func (d *document) checkDegrees(nodes []mesh.Node) error {
	xs, ys, _ := coordinates(nodes)
	if len(xs) == 0 {
		return nil
	}
	centre := mesh.LatLon(ys[len(ys)/2], xs[len(xs)/2])
	for i, n := range nodes {
		if n.Position == nil {
			continue
		}
		swapped := mesh.LatLon(n.Position.X, n.Position.Y)
		const region = 100e3 // metres
		switch {
		case !swapped.Valid():
		case !centre.Valid() && !n.Position.Valid():
			return d.errorf(d.nodes[i].line, "latitude and longitude look swapped: %s", placed(n))
		case len(xs) > 2 && swapped.Distance(centre) < region && n.Position.Distance(centre) > 3*region:
			d.note(unplaced+"latitude and longitude look swapped", "node", d.nodes[i].line, placed(n))
			nodes[i].Position = nil
		}
	}
	return nil
}
