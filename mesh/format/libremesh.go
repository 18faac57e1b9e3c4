package format

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// sharedState yields each router's name and entry in one type of LibreMesh's shared state, as
// get or dump print it, by themselves or through ubus.
func sharedState(top value) iter.Seq2[string, value] {
	for _, wrapper := range []string{"data", "result"} {
		if inner := top.get(wrapper); inner.isObject() && !isRouterState(inner) {
			top = inner
		}
	}
	return func(yield func(string, value) bool) {
		for host, entry := range top.members {
			if !yield(host, cmp.Or(entry.get("data"), entry)) {
				return
			}
		}
		for item := range top.items() {
			if !yield(item.get("key").scalar(), item.get("value").get("mdata")) {
				return
			}
		}
	}
}

func isSharedState(top value) bool {
	for _, entry := range sharedState(top) {
		if isRouterState(entry) {
			return true
		}
	}
	return false
}

func isRouterState(entry value) bool {
	for l := range stateLinks(entry) {
		return l.get("dstmac").text != "" || l.get("dstip").text != "" || entry.get("macs").text != ""
	}
	return entry.get("srcloc").text != "" || entry.get("macs").text != ""
}

// stateLinks yields a router's links. Releases differ in whether they are keyed or listed, and
// in whether they stand under "links".
func stateLinks(entry value) iter.Seq[value] {
	links := entry.get("links")
	if links.text == "" && entry.get("macs").text == "" {
		links = entry
	}
	return func(yield func(value) bool) {
		for _, l := range links.members {
			if !yield(l) {
				return
			}
		}
		links.items()(yield)
	}
}

// readSharedState reads wifi_links_info, bat_links_info, babel_links_info, nodes_and_links or
// node_info. A link names the address of its far end, which that router lists as its own.
func (d *document) readSharedState(top value) error {
	d.format, d.routed = "LibreMesh's shared state", true
	for host, entry := range sharedState(top) {
		r := nodeRecord(entry.line, host)
		at := record{}
		at.gather(cmp.Or(entry.get("srcloc"), entry.get("coordinates")), 0)
		// A router that has not been placed has a word such as FIXME there.
		if _, placed := (tuple{at.text(fieldLongitude), at.text(fieldLatitude)}).position(); placed {
			r.cells = append(r.cells, at.cells...)
		}
		for _, key := range []string{"macs", "ipv4", "ipv6"} {
			r.addAddresses(entry.get(key))
		}
		frequencies := map[string]string{}
		for item := range stateLinks(entry) {
			r.addAddresses(cmp.Or(item.get("srcmac"), item.get("srcip")))
			if mhz := item.get("freq").scalar(); mhz != "" {
				frequencies[item.get("iface").scalar()] = mhz
			}
			if err := d.addLink(stateLink(host, item)); err != nil {
				return err
			}
		}
		r.setRadios(frequencies)
		if err := d.addNode(r); err != nil {
			return err
		}
		d.complete = d.complete || entry.get("links").text != ""
	}
	sortByID(d.nodes)
	sortBy(d.links, func(r record) string { return r.text(fieldTarget) + "\n" + r.text(fieldSource) })
	return nil
}

// stateLink returns a link that leads to the router that measured it.
func stateLink(host string, item value) record {
	if !item.isObject() { // nodes_and_links lists the stations of the mesh's radios
		r := linkRecord(item.line, item.scalar(), host)
		r.set(fieldType, "wifi")
		return r
	}
	r := linkRecord(item.line, cmp.Or(item.get("dstmac"), item.get("dstip")).scalar(), host)
	r.set(fieldHint, interfaceKind(item.get("iface").scalar()))
	r.set(fieldFrequency, item.get("freq").scalar())
	r.set(fieldSignal, item.get("signal").scalar())
	if kbps, ok := parseWhole(item.get("rxrate").scalar()); ok {
		r.set(fieldRate, formatNumber(float64(kbps)/1000))
	}
	if tq, ok := parseWhole(item.get("tq").scalar()); ok {
		r.set(fieldTargetQuality, formatNumber(float64(tq)/255))
	}
	return r
}

// setRadios gives a node a radio for each interface, on the band of its frequency.
func (r *record) setRadios(frequencies map[string]string) {
	var list []string
	for _, name := range slices.Sorted(maps.Keys(frequencies)) {
		list = append(list, frequencies[name])
	}
	if len(list) > 0 {
		r.set(fieldRadios, strconv.Itoa(len(list)))
		r.set(fieldChannel, strings.Join(list, " "))
		r.set(fieldBand, strings.Join(list, "|"))
	}
}

// interfaceKind returns what tells the medium in the name of an interface, such as eth0_29 or wlan1-mesh.
func interfaceKind(name string) string {
	name, _, _ = strings.Cut(strings.NewReplacer("lm_net_", "", "br-", "", "-", "_", ".", "_").Replace(name), "_")
	if strings.HasPrefix(name, "wan") {
		return "cable"
	}
	return name
}
