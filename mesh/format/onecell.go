package format

import (
	"slices"
	"strings"
)

// splitPositions gives a latitude and a longitude to the nodes that have both in one value. The
// same headings also stand over street addresses, so what is no position is noted only where
// others are.
func (d *document) splitPositions() {
	var unread []record
	found := false
	for i := range d.nodes {
		r := &d.nodes[i]
		if r.value(fieldLatitude) != "" || r.value(fieldX) != "" || r.value(fieldPosition) == "" && r.value(fieldLonLat) == "" {
			continue
		}
		if t, ok := r.joinedPosition(); ok {
			r.set(fieldLatitude, t.latitude)
			r.set(fieldLongitude, t.longitude)
			found = true
		} else {
			unread = append(unread, *r)
		}
	}
	for _, r := range unread {
		if found {
			d.note(unplaced+"it is not a latitude and a longitude", "node", r.line, quote(r.text(fieldPosition)+r.text(fieldLonLat)))
		}
	}
}

func (r record) joinedPosition() (tuple, bool) {
	cells := slices.Clone(r.cells)
	sortBy(cells, func(c cell) int { return int(c.rank) })
	for _, c := range cells {
		if c.field != fieldPosition && c.field != fieldLonLat {
			continue
		}
		text := strings.TrimPrefix(strings.ToUpper(given(c.text)), "GEO:")
		eastFirst := c.field == fieldLonLat
		if _, point, isWKT := strings.Cut(text, "POINT"); isWKT {
			text, eastFirst = strings.TrimLeft(point, " Z"), true
		}
		first, second, ok := splitDegrees(strings.Trim(text, "()[] "))
		if !ok {
			continue
		}
		if strings.ContainsAny(first, "EW") || eastFirst && !strings.ContainsAny(first, "NS") {
			return tuple{first, second}, true
		}
		return tuple{second, first}, true
	}
	return tuple{}, false
}

// splitDegrees parts two angles, which an altitude may follow. Two whole numbers are no position.
func splitDegrees(text string) (first, second string, ok bool) {
	ways := [][]string{strings.Split(text, ";"), strings.Split(text, "/"), strings.Split(text, ", "), strings.Fields(text)}
	if i := strings.IndexAny(text[min(1, len(text)):], "NSEW") + 1; i > 0 {
		ways = append(ways, []string{text[:i+1], text[i+1:]}, []string{text[:i], text[i:]})
	}
	commas := strings.Split(text, ",")
	if len(commas) == 4 {
		commas = []string{commas[0] + "." + commas[1], commas[2] + "." + commas[3]}
	}
	for _, parts := range append(ways, commas) {
		if len(parts) != 2 && len(parts) != 3 {
			continue
		}
		first, second = strings.Trim(parts[0], ", "), strings.Trim(parts[1], ", ")
		if _, ok := (tuple{first, second}).position(); ok && strings.ContainsAny(first+second, ".,°") {
			return first, second, true
		}
	}
	return "", "", false
}
