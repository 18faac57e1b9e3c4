package format

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A record is a row, an object or a placemark: a node or a link, still as text.
type record struct {
	line  int
	cells []cell
}

type cell struct {
	heading
	text string
}

// add stores a value if name is that of a field.
func (r *record) add(name, text string) {
	if h, known := headingOf(name); known {
		r.put(h, text)
	}
}

// set stores a value in place of any other.
func (r *record) set(f field, text string) { r.put(heading{field: f}, text) }

func (r *record) put(h heading, text string) {
	switch text = clean(text); {
	case text == "", h.field.isDetail() && len(text) > maxValue:
		return
	case h.field == fieldAddress, h.field == fieldHint:
		if len(r.cells) < maxCells && !slices.Contains(r.cells, cell{h, text}) {
			r.cells = append(r.cells, cell{h, text})
		}
		return
	}
	for i, c := range r.cells {
		if c.heading == h || c.field == h.field && !h.field.keepsAll() {
			if h.rank <= c.rank {
				r.cells[i] = cell{h, text}
			}
			return
		}
	}
	r.cells = append(r.cells, cell{h, text})
}

// drop removes a field.
func (r *record) drop(f field) {
	r.cells = slices.DeleteFunc(r.cells, func(c cell) bool { return c.field == f })
}

// first returns the cell of a field that counts, or the zero cell.
func (r record) first(f field) (first cell) {
	for _, c := range r.cells {
		if c.field == f && (first.text == "" || c.rank < first.rank) {
			first = c
		}
	}
	return first
}

// text returns a field as it was written, or "".
func (r record) text(f field) string { return r.first(f).text }

// all returns what stands under every name of some fields.
func (r record) all(fields ...field) (texts []string) {
	for _, c := range r.cells {
		if slices.Contains(fields, c.field) {
			texts = append(texts, c.text)
		}
	}
	return texts
}

// id returns what identifies a node's record.
func (r record) id() string { return cmp.Or(r.text(fieldID), r.text(fieldName)) }

// namesEnds reports whether the record is a link's.
func (r record) namesEnds() bool { return r.text(fieldSource) != "" && r.text(fieldTarget) != "" }

// sortByID orders the nodes of a JSON object, whose keys have no order.
func sortByID(nodes []record) {
	sortBy(nodes, record.id)
}

// sortBy is a stable sort. Those of package slices cost 15 kB of a router's flash for each type.
func sortBy[T any, K cmp.Ordered](list []T, key func(T) K) {
	sort.SliceStable(list, func(i, j int) bool { return key(list[i]) < key(list[j]) })
}

func nodeRecord(line int, id string) record {
	r := record{line: line}
	r.set(fieldID, id)
	return r
}

func linkRecord(line int, source, target string) record {
	r := record{line: line}
	r.set(fieldSource, source)
	r.set(fieldTarget, target)
	return r
}

// value returns a field, or "" if it holds one of the words that people write for nothing.
func (r record) value(f field) string { return given(r.text(f)) }

func given(text string) string {
	text = strings.Map(narrow, text)
	switch strings.ToLower(text) {
	case "-", "–", "—", "?", "n/a", "#n/a", "na", "nan", "null", "none", "unknown", `\n`:
		return ""
	}
	return text
}

// ends names a link record in a message.
func (r record) ends() string {
	return quote(r.text(fieldSource)) + " to " + quote(r.text(fieldTarget))
}

// clean removes what cannot be seen, so that names which look the same are the same.
func clean(text string) string {
	return norm.NFC.String(strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f'
	}))
}
