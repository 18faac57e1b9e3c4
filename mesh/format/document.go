package format

import (
	"fmt"
	"strings"

	"meshtune/internal/plural"
)

// A document is what a reader found in one file.
type document struct {
	// format is what the summary calls the kind of file.
	name, format string
	nodes, links []record
	// signals are measurements that stand apart from the links.
	signals []record
	// totals are the figures that a plan file states about itself.
	totals totals
	// complete says that the file lists all links, even if that is none.
	complete bool
	// routed says that the links are those of a routing protocol, which lists each from both ends
	// and seldom knows what they are made of.
	routed bool
	// partial says that links may name routers that are not among the nodes.
	partial bool
	// gluon says that the file has the ways of Freifunk's maps: tunnels lead to servers, and
	// "other" is mostly a cable.
	gluon bool
	// decimalComma says that a number such as 1,234 has a fraction, unless others show that it has not.
	decimalComma bool
	remarks      []*remark
}

// A remark gathers the records to which one thing happened, so that they make one warning.
type remark struct {
	// pattern holds one %s, for the count and the noun. Without a noun it is the whole warning.
	pattern, noun string
	count         int
	examples      []string
}

// errorf returns an error about a line, or about the whole file if line is 0.
func (d *document) errorf(line int, format string, args ...any) error {
	if line == 0 {
		return fmt.Errorf("%s: %w", d.name, fmt.Errorf(format, args...))
	}
	return fmt.Errorf("%s:%d: %w", d.name, line, fmt.Errorf(format, args...))
}

// warnf records a warning about the whole file.
func (d *document) warnf(format string, args ...any) {
	d.remarks = append(d.remarks, &remark{pattern: fmt.Sprintf(format, args...)})
}

// note records that something happened to the record on a line, which subject identifies.
func (d *document) note(pattern, noun string, line int, subject string) {
	var r *remark
	for _, known := range d.remarks {
		if known.pattern == pattern && known.noun == noun {
			r = known
		}
	}
	if r == nil {
		r = &remark{pattern: pattern, noun: noun}
		d.remarks = append(d.remarks, r)
	}
	if r.count++; r.count <= 2 {
		r.examples = append(r.examples, fmt.Sprintf("line %d: %s", line, subject))
	}
}

func (d *document) report(warn func(string)) {
	for _, r := range d.remarks {
		if r.noun == "" {
			warn(d.name + ": " + r.pattern)
			continue
		}
		examples := strings.Join(r.examples, "; ")
		if r.count > len(r.examples) {
			examples += "; ..."
		}
		warn(fmt.Sprintf("%s: %s (%s)", d.name, fmt.Sprintf(r.pattern, plural.Count(r.count, r.noun)), examples))
	}
}

func (d *document) addNode(r record) error {
	if len(d.nodes) == maxNodes {
		return d.errorf(r.line, "more than %d nodes, which is the limit", maxNodes)
	}
	r.settleFrequency()
	d.nodes = append(d.nodes, r)
	return d.checkLengths(r)
}

func (d *document) addLink(r record) error {
	if len(d.links) == maxLinks {
		return d.errorf(r.line, "more than %d links, which is the limit", maxLinks)
	}
	r.settleFrequency()
	d.links = append(d.links, r)
	return d.checkLengths(r)
}

func (d *document) checkLengths(r record) error {
	for _, c := range r.cells {
		if len(c.text) > maxValue {
			return d.errorf(r.line, "%s is longer than %d bytes, which is the limit", c.field, maxValue)
		}
	}
	return nil
}

// quote makes a file's text fit for a message: on one line, short, and harmless to a terminal.
func quote(text string) string {
	const most = 60
	if len(text) > most {
		return fmt.Sprintf("%.*q...", most, text)
	}
	return fmt.Sprintf("%q", text)
}
