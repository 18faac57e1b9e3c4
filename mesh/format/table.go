package format

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
)

// readTable reads CSV with any usual separator: a table of nodes or one of links.
func (d *document) readTable(text string) error {
	h, err := d.findHeader(text)
	if err != nil {
		return err
	}
	d.format = "a table"
	d.decimalComma = h.separator == ';'
	d.complete = h.listsLinks()
	err = d.readRows(text, h, false)
	if errors.Is(err, csv.ErrBareQuote) || errors.Is(err, csv.ErrQuote) {
		// People type 12" dish without quoting it.
		d.nodes, d.links = nil, nil
		err = d.readRows(text, h, true)
	}
	if err != nil {
		return err
	}
	d.dropTotals()
	return d.checkNotALink(h)
}

// dropTotals leaves out the row of sums that a spreadsheet may end with.
func (d *document) dropTotals() {
	drop := func(rows []record, label func(record) string) []record {
		last := len(rows) - 1
		if last > 0 && !rows[last].namesEnds() && slices.Contains([]string{"total", "totals", "grandtotal", "sum"}, fold(label(rows[last]))) {
			d.note("left out %s of totals", "row", rows[last].line, quote(label(rows[last])))
			return rows[:last]
		}
		return rows
	}
	d.nodes = drop(d.nodes, record.id)
	d.links = drop(d.links, func(r record) string { return r.text(fieldSource) + r.text(fieldTarget) })
}

// givesUnits reports whether the row below the header continues it.
func (r record) givesUnits() bool {
	if slices.ContainsFunc(r.cells, func(c cell) bool { return strings.ContainsAny(c.text, "0123456789") }) {
		return false
	}
	unit := strings.ToLower(strings.Trim(r.text(fieldX)+r.text(fieldLatitude), "()[] ."))
	return slices.Contains([]string{"m", "metres", "meters", "°", "deg", "degrees"}, unit) || r.id() == "" && r.text(fieldSource) == "" && r.text(fieldTarget) == ""
}

// checkNotALink refuses the header node1,node2 where the rows show that those are nodes.
func (d *document) checkNotALink(h header) error {
	if !h.listsLinks() || fold(h.names[h.columns[fieldSource].place]) != "node1" {
		return nil
	}
	for _, l := range d.links {
		if slices.Contains(h.names, l.text(fieldSource)) || slices.Contains(h.names, l.text(fieldTarget)) {
			return d.errorf(h.line, "this line may be a link or the header; begin the file with source,target")
		}
	}
	return nil
}

func rows(text string, separator rune, lazy bool) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.LazyQuotes, r.FieldsPerRecord = separator, lazy, -1
	r.TrimLeadingSpace = separator != '\t'
	return r
}

func (d *document) readRows(text string, h header, lazy bool) error {
	if err := d.checkWidth(text, h.separator); err != nil {
		return err
	}
	table := rows(text[h.offset:], h.separator, lazy)
	table.ReuseRecord = true
	var tail ending
	for {
		row, err := table.Read()
		if errors.Is(err, io.EOF) {
			return d.checkEnding(text, tail)
		}
		if err != nil {
			return d.errorf(0, "%w", err)
		}
		line, _ := table.FieldPos(0)
		line += h.line - 1
		if lazy && slices.ContainsFunc(row, func(c string) bool { return strings.Contains(c, "\n") }) {
			return d.errorf(line, "a quotation mark opens here and is not closed")
		}
		if len(row) > maxColumns {
			return d.tooWide(line)
		}
		if line == h.line {
			continue
		}
		before := len(d.nodes) + len(d.links)
		if err := d.readRow(row, line, h); err != nil {
			return err
		}
		tail.see(row, line, h, len(d.nodes)+len(d.links) > before)
	}
}

// checkWidth refuses a line of nothing but separators before it is split into millions of cells.
func (d *document) checkWidth(text string, separator rune) error {
	number := 0
	for line := range strings.Lines(text) {
		if number++; strings.Count(line, string(separator)) > 4*maxColumns {
			return d.tooWide(number)
		}
	}
	return nil
}

func (d *document) tooWide(line int) error {
	return d.errorf(line, "more than %d columns, which is the limit", maxColumns)
}

func (d *document) readRow(row []string, line int, h header) error {
	used := len(row)
	for used > 0 && clean(row[used-1]) == "" {
		used--
	}
	switch {
	case used == 0, slices.Equal(row, h.names): // the header comes again where files were joined
		return nil
	case strings.HasPrefix(row[0], "# "), used == 1 && len(h.names) > 1 && strings.HasPrefix(row[0], "#"):
		return nil
	case used > len(h.names):
		return d.errorf(line, "%d values under %d headings; put a value that holds a %q in quotation marks", used, len(h.names), h.separator)
	}
	r := h.record(row, line)
	switch {
	case !slices.ContainsFunc(r.cells, func(c cell) bool { return !c.field.isDetail() || c.field == fieldPosition || c.field == fieldLonLat }):
		d.note("left out %s with nothing in the known columns", "row", line, quote(row[used-1]))
		return nil
	case line == h.line+1 && r.givesUnits():
		d.note("left out %s of units", "row", line, quote(row[used-1]))
		return nil
	case h.listsLinks():
		return d.addLink(r)
	default:
		return d.addNode(r)
	}
}

// guard keeps a spreadsheet from running a cell as a formula, and readRow from taking it for a
// comment, with the apostrophe that marks text.
func guard(text string) string {
	if rest := strings.TrimLeft(text, "'"); rest != "" && strings.ContainsRune("=+-@#\t\r", rune(rest[0])) {
		return "'" + text
	}
	return text
}

// unguard undoes guard.
func unguard(text string) string {
	if rest, marked := strings.CutPrefix(text, "'"); marked && guard(rest) == text {
		return rest
	}
	return text
}
