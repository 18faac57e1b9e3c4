package format

import (
	"slices"
	"strings"
)

// An ending compares a table's last row with those before it. A table has no closing mark, so
// only a last line that has no line end and falls short of the others shows that it was cut off.
type ending struct {
	rows, line int
	// last describes the last row, and least the shortest of the others.
	last, least rowLength
	// vital is the column of the last coordinate or link end, from 1, or 0.
	vital int
}

type rowLength struct {
	// cells counts them up to the last with a value, and marks counts them all.
	cells, marks int
	// decimals counts those of the last cell.
	decimals int
}

// see takes the next row, which gave a record or did not.
func (e *ending) see(row []string, line int, h header, isRecord bool) {
	if !isRecord {
		e.line = 0
		return
	}
	switch e.rows++; e.rows {
	case 1:
		for _, f := range []field{fieldX, fieldY, fieldLatitude, fieldLongitude, fieldSource, fieldTarget} {
			if h.has(f) {
				e.vital = max(e.vital, h.columns[f].place+1)
			}
		}
	case 2:
		e.least = e.last
	default:
		e.least = rowLength{min(e.least.cells, e.last.cells), min(e.least.marks, e.last.marks), min(e.least.decimals, e.last.decimals)}
	}
	e.line, e.last = line, rowLength{cells: len(row), marks: len(row)}
	for _, text := range slices.Backward(row) {
		if clean(text) != "" {
			break
		}
		e.last.cells--
	}
	if text := row[len(row)-1]; strings.ContainsAny(text, ".,") {
		e.last.decimals = len(text) - 1 - strings.LastIndexAny(text, ".,")
	}
}

func (d *document) checkEnding(text string, e ending) error {
	if e.rows < 2 || e.line == 0 || strings.HasSuffix(strings.TrimRight(text, " \t"), "\n") {
		return nil
	}
	const sign = "the last row is shorter than the others and has no line end, so the file may be cut off"
	switch last, least := e.last, e.least; {
	case least.cells >= e.vital && (last.marks < e.vital || last.marks == e.vital && last.cells == e.vital-1 && e.vital > 1):
		return d.errorf(e.line, "%s; if it is whole, end it with a line end", sign)
	case e.rows > 2 && (last.marks < least.marks || last.marks == e.vital && last.decimals+1 < least.decimals):
		d.warnf("%s (line %d)", sign, e.line)
	}
	return nil
}
