package format

import (
	"slices"
	"strconv"
	"strings"
)

// readJSON tells the JSON formats apart.
func (d *document) readJSON(text string) error {
	top, err := d.parseJSON(joinLines(text))
	if err != nil {
		return err
	}
	if err := d.readTotals(top); err != nil {
		return err
	}
	for item := range top.get("signals").items() {
		if len(d.signals) == 2*maxLinks {
			return d.errorf(item.line, "more than %d signals, which is the limit", 2*maxLinks)
		}
		d.signals = append(d.signals, recordOf(item))
	}
	d.format = "JSON"
	switch kind := fold(top.get("type").scalar()); {
	case kind == "featurecollection", kind == "feature":
		return d.readGeoJSON(top)
	case kind == "networkcollection":
		return d.readCollection(top)
	case isOLSR(top):
		return d.readOLSR(top)
	case top.get("batadv").isObject():
		return d.readBatadvGraph(top.get("batadv"))
	case top.get("nodes").text != "", top.get("links").isArray():
		return d.readGraph(top)
	case top.get("vis").isArray():
		return d.readVis(top.get("vis"))
	case top.item().get("primary").text != "" && recordOf(top.item()).id() == "":
		return d.readVis(top)
	case isSharedState(top):
		return d.readSharedState(top)
	case top.isArray():
		return d.readList(top)
	}
	return d.errorf(0, `this JSON has neither "nodes" nor "features"; meshtune reads NetJSON, meshviewer, GeoJSON, `+
		`OLSR's topology, batadv-vis, and the links and nodes in LibreMesh's shared state`)
}

// readList reads a table that was exported as an array of objects.
func (d *document) readList(list value) error {
	for item := range list.items() {
		if !item.isObject() || item.get("nodes").isArray() || item.get("features").isArray() {
			return d.errorf(item.line, "expected a node or a link, not %s", quote(item.text))
		}
		r := recordOf(item)
		add := d.addNode
		if r.namesEnds() {
			add = d.addLink
		}
		if err := add(r); err != nil {
			return err
		}
	}
	return nil
}

// recordOf gathers an object's fields, with those of the objects in it that hold more of them.
func recordOf(object value) record {
	r := record{line: object.line}
	r.gather(object, 0)
	return r
}

// holders are the keys of objects that hold more of a record's fields.
var holders = []string{"properties", "location", "position", "coordinates", "nodeinfo", "network", "flags"}

// gather ranks inner fields below outer ones: a node's name is not that of its location.
func (r *record) gather(object value, depth uint8) {
	for key, member := range object.members {
		name := fold(key)
		h, known := headingOf(key)
		h.rank += innerRank * depth
		switch {
		case member.isObject() && slices.Contains(holders, name) && depth < 3:
			r.gather(member, depth+1)
		case !known, member.isObject() && h.field != fieldForeign:
		case name == "radios" && member.isArray():
			r.listRadios(member)
		case h.field == fieldAddress && member.isArray():
			r.addAddresses(member)
		case member.isArray() && (h.field == fieldPosition || h.field == fieldLonLat):
			if name == "coordinates" { // they are in GeoJSON's order
				h = heading{field: fieldLonLat}
			}
			r.put(h, member.flat(";"))
		default:
			r.put(h, member.flat(h.field.separator()))
		}
	}
}

// addAddresses stores one address, or each in a list.
func (r *record) addAddresses(v value) {
	r.set(fieldAddress, v.scalar())
	for item := range v.items() {
		r.set(fieldAddress, item.scalar())
	}
}

// listRadios reads the form that plans have: the channel of each radio.
func (r *record) listRadios(list value) {
	count := 0
	for range list.items() {
		count++
	}
	if count > 0 {
		r.set(fieldRadios, strconv.Itoa(count))
		r.set(fieldChannel, list.flat(" "))
	}
}

// joinLines makes an array of objects that follow each other, as in JSON Lines. Lines keep their numbers.
func joinLines(text string) string {
	var joined strings.Builder
	rest := text
	for mark := "["; ; mark = "," {
		start := len(rest) - len(strings.TrimLeft(rest, " \t\n"))
		if !strings.HasPrefix(rest[start:], "{") {
			break
		}
		length, _ := measure(rest[start:])
		if joined.Len() == 0 && !strings.HasPrefix(strings.TrimSpace(rest[start+length:]), "{") {
			break
		}
		joined.WriteString(mark + rest[:start+length])
		rest = rest[start+length:]
	}
	switch {
	case joined.Len() == 0:
		return text
	case strings.TrimSpace(rest) == "" && strings.HasSuffix(joined.String(), "}"):
		return joined.String() + "]"
	}
	return joined.String() + rest // for parseJSON to find fault with
}
