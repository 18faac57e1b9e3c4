package format

import (
	"slices"
	"strings"
)

// readGeoJSON reads points as nodes and lines as links.
func (d *document) readGeoJSON(top value) error {
	d.format = "GeoJSON"
	m, features := drawing{document: d}, top.get("features").items()
	if fold(top.get("type").scalar()) == "feature" {
		features = slices.Values([]value{top})
	}
	for item := range features {
		if !item.isObject() {
			return d.errorf(item.line, "expected a feature, not %s", quote(item.text))
		}
		f := feature{record: recordOf(item.get("properties"))}
		if f.line = item.line; f.text(fieldID) == "" {
			f.set(fieldID, item.get("id").scalar())
		}
		if err := m.readGeometry(&f, item.get("geometry")); err != nil {
			return err
		}
		if err := m.add(f); err != nil {
			return err
		}
	}
	return m.join()
}

func (d *drawing) readGeometry(f *feature, geometry value) error {
	if !geometry.isObject() {
		return nil
	}
	kind := geometry.get("type").scalar()
	shape, several := strings.CutPrefix(fold(kind), "multi")
	parts := slices.Values([]value{geometry.get("coordinates")})
	if several {
		parts = geometry.get("coordinates").items()
	}
	var read func(value) error
	switch shape {
	case "point":
		read = func(point value) error { return d.plot(f, pair(point)) }
	case "linestring":
		read = func(line value) error {
			return d.trace(f, func(yield func(tuple) bool) {
				for vertex := range line.items() {
					if !yield(pair(vertex)) {
						return
					}
				}
			})
		}
	case "geometrycollection":
		parts, read = geometry.get("geometries").items(), func(part value) error { return d.readGeometry(f, part) }
	default:
		f.otherShape = quote(kind)
		return nil
	}
	for part := range parts {
		if err := read(part); err != nil {
			return err
		}
	}
	return nil
}

// pair returns the first two items of an array.
func pair(array value) (t tuple) {
	count := 0
	for item := range array.items() {
		if count++; count == 2 {
			return tuple{t.longitude, item.scalar()}
		}
		t.longitude = item.scalar()
	}
	return t
}
