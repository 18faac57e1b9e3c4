package format

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// nameNodes sees to it that there are nodes and that each has an ID. A list of links implies
// its nodes, and a list of bare positions is numbered.
func (d *document) nameNodes() error {
	if len(d.nodes) == 0 || d.partial {
		if err := d.implyNodes(); err != nil {
			return err
		}
	}
	if len(d.nodes) == 0 {
		return d.errorf(0, "found no nodes")
	}
	d.chooseIDs()
	anonymous := !slices.ContainsFunc(d.nodes, func(r record) bool { return r.id() != "" })
	for i := range d.nodes {
		r := &d.nodes[i]
		switch {
		case anonymous && len(r.cells) > 0:
			r.set(fieldID, fmt.Sprintf("point-%d", i+1))
		case r.id() == "":
			return d.errorf(r.line, "this node has no ID")
		}
	}
	if anonymous {
		d.warnf("found no id or name for the nodes, and numbered them")
	}
	return nil
}

// implyNodes adds the nodes that only links name.
func (d *document) implyNodes() error {
	known, added, spelled := newDirectory(d.nodes), map[string]bool{"": true}, map[string]string{}
	for _, l := range d.links {
		for _, id := range []string{l.text(fieldSource), l.text(fieldTarget)} {
			if added[id] || known.exact(id) != "" {
				continue
			}
			added[id] = true
			if like := spelled[respell(id)]; like != "" {
				d.note("counted %s apart from one that is spelled nearly the same", "node", l.line, quote(id)+" and "+quote(like))
			}
			spelled[respell(id)] = id
			if err := d.addNode(nodeRecord(l.line, id)); err != nil {
				return err
			}
		}
	}
	return nil
}

// chooseIDs passes over a column such as router or site whose values repeat, since it holds a
// model or a place, if a later one tells all nodes apart. A column that is called an ID must be one.
func (d *document) chooseIDs() {
	columns, repeats := map[heading]map[string]bool{}, map[heading]bool{}
	for _, r := range d.nodes {
		for _, c := range r.cells {
			if c.field != fieldID && c.field != fieldName {
				continue
			}
			if columns[c.heading] == nil {
				columns[c.heading] = map[string]bool{}
			}
			repeats[c.heading] = repeats[c.heading] || columns[c.heading][c.text]
			columns[c.heading][c.text] = true
		}
	}
	order := slices.Collect(maps.Keys(columns))
	sortBy(order, func(h heading) int { return int(h.field)<<8 + int(h.rank) })
	chosen := slices.IndexFunc(order, func(h heading) bool { return len(columns[h]) == len(d.nodes) })
	if chosen <= 0 || !repeats[order[0]] || order[0].field == fieldID && order[0].rank%innerRank < headings["node"].rank {
		return
	}
	for i := range d.nodes {
		d.nodes[i].cells = slices.DeleteFunc(d.nodes[i].cells, func(c cell) bool { return slices.Contains(order[:chosen], c.heading) })
	}
	d.warnf("told the nodes apart by %s, since the values of %s repeat; an id column corrects that", order[chosen], order[0])
}

// A directory gives the ID of a node for whatever a link may call it. What two nodes share leads to "".
type directory struct {
	// ids has the IDs and the names, addresses has further names and addresses in lower case, and
	// respelled has the IDs and the names as respell leaves them.
	ids, addresses, respelled map[string]string
}

func newDirectory(nodes []record) directory {
	x := directory{map[string]string{}, map[string]string{}, map[string]string{}}
	for _, r := range nodes {
		id := r.id()
		claim(x.ids, r.text(fieldName), id)
		claim(x.respelled, respell(id), id)
		x.addAddresses(r, id)
	}
	for _, r := range nodes {
		x.ids[r.id()] = r.id()
		if name := respell(r.text(fieldName)); x.respelled[name] == "" && x.ids[r.text(fieldName)] != "" {
			claim(x.respelled, name, r.id())
		}
	}
	return x
}

func claim(index map[string]string, key, id string) {
	if owner, taken := index[key]; taken && owner != id || key == "" {
		id = ""
	}
	index[key] = id
}

// otherNames returns a node's addresses, and its IDs and names beside the first.
func (r record) otherNames() (names []string) {
	for _, list := range r.all(fieldAddress) {
		names = slices.AppendSeq(names, strings.FieldsFuncSeq(list, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|", r) }))
	}
	id, name := r.id(), r.text(fieldName)
	return append(names, slices.DeleteFunc(r.all(fieldID, fieldName), func(text string) bool { return text == id || text == name })...)
}

func (x directory) addAddresses(r record, id string) {
	for _, name := range r.otherNames() {
		claim(x.addresses, strings.ToLower(name), id)
	}
}

// exact returns the ID of the node that has a name or an address, or "".
func (x directory) exact(name string) string {
	if id, known := x.ids[name]; known {
		return id
	}
	return x.addresses[strings.ToLower(name)]
}

func (x directory) isName(text string) bool { return x.ids[text] != "" }

// learn finds the node that a record of another file describes, adds what that calls it, and
// returns its ID, or "".
func (x directory) learn(r record) string {
	for _, name := range append([]string{r.id(), r.text(fieldName)}, r.otherNames()...) {
		if id := cmp.Or(x.exact(name), x.respelled[respell(name)]); id != "" {
			claim(x.addresses, strings.ToLower(r.id()), id)
			x.addAddresses(r, id)
			return id
		}
	}
	return ""
}

// respell undoes what typists and spreadsheets do to an ID: Barn is barn, all gaps between words
// are alike, and 007 and 7.0 are both 7.
func respell(id string) string {
	id = strings.Map(narrow, id)
	if n, ok := parseWhole(id); ok {
		return strconv.Itoa(n)
	}
	return strings.ToLower(strings.Join(strings.Fields(id), " "))
}
