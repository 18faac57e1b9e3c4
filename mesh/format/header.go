package format

import (
	"slices"
	"strings"
)

const (
	// titleLines is how far down a table's header may stand.
	titleLines = 50
	// maxColumns is as many as a spreadsheet has.
	maxColumns = 1 << 14
)

// A header is the row that names a table's columns.
type header struct {
	line, offset int
	separator    rune
	names        []string
	// columns holds the column that counts for each field, and more the further ones of the
	// fields that keep all.
	columns map[field]column
	more    []column
	// repeated holds the names that two columns have.
	repeated []string
}

type column struct {
	heading
	place int
}

func (h header) has(fields ...field) bool {
	return !slices.ContainsFunc(fields, func(f field) bool { _, found := h.columns[f]; return !found })
}

func (h header) listsLinks() bool { return h.has(fieldSource, fieldTarget) }

func (h header) placesNodes() bool {
	return h.has(fieldX, fieldY) || h.has(fieldLatitude, fieldLongitude)
}

// score tells a header from a title that has some of the same words.
func (h header) score() int {
	switch {
	case h.listsLinks(), h.placesNodes():
		return int(fieldCount) + len(h.columns)
	case h.has(fieldID), h.has(fieldName):
		return len(h.columns)
	case h.has(fieldPosition) && len(h.names) > 1, h.has(fieldLonLat):
		return 1
	}
	return 0
}

// findHeader picks the line and the separator that give the most known columns.
func (d *document) findHeader(text string) (header, error) {
	var best header
	number, offset, filled := 0, 0, 0
	for line := range strings.Lines(text) {
		number++
		if strings.TrimSpace(line) != "" {
			for _, separator := range ",;\t| " {
				h := splitHeader(line, separator)
				if h.score() > best.score() {
					h.line, h.offset = number, offset
					best = h
				}
			}
			if filled++; filled == titleLines {
				break
			}
		}
		offset += len(line)
	}
	if best.line == 0 {
		first, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
		return best, d.errorf(0, "found no header such as id,x,y or id,latitude,longitude or source,target; the file begins with %s", quote(first))
	}
	return best, d.checkHeader(best)
}

func (d *document) checkHeader(h header) error {
	for _, name := range h.repeated {
		if heading, _ := headingOf(name); !heading.field.isDetail() {
			return d.errorf(h.line, "two columns are called %s", quote(name))
		}
		d.note("ignored %s whose name comes twice", "column", h.line, quote(name))
	}
	if h.listsLinks() || h.placesNodes() {
		return nil
	}
	for _, pair := range [][2]field{{fieldX, fieldY}, {fieldY, fieldX}, {fieldLatitude, fieldLongitude}, {fieldLongitude, fieldLatitude}} {
		if h.has(pair[0]) {
			return d.errorf(h.line, "there is a column for %s but none for %s", pair[0], pair[1])
		}
	}
	return nil
}

func splitHeader(line string, separator rune) header {
	const longest = 64 * maxColumns
	h := header{separator: separator, columns: map[field]column{}}
	h.names, _ = rows(strings.TrimSuffix(line[:min(len(line), longest)], "\n"), separator, true).Read()
	for i, name := range h.names {
		heading, known := headingOf(name)
		if !known {
			if separator == ' ' && name != "" {
				return header{} // a sentence, which may well hold the words "from" and "to"
			}
			continue
		}
		c := column{heading, i}
		first, taken := h.columns[c.field]
		if !taken || c.rank < first.rank {
			h.columns[c.field], c = c, first
		}
		switch {
		case !taken:
		case heading.field.keepsAll() && (heading != first.heading || heading.field.isDetail()):
			h.more = append(h.more, c)
		case heading == first.heading:
			h.repeated = append(h.repeated, name)
		}
	}
	return h
}

// record gathers the fields of a row.
func (h header) record(row []string, line int) record {
	r := record{line: line}
	for f := range fieldCount {
		if c, found := h.columns[f]; found && c.place < len(row) {
			r.put(c.heading, unguard(row[c.place]))
		}
	}
	for _, c := range h.more {
		if c.place < len(row) {
			r.put(c.heading, unguard(row[c.place]))
		}
	}
	return r
}
