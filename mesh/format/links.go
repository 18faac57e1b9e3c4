package format

import (
	"fmt"
	"slices"
	"strings"

	"meshtune/internal/plural"
	"meshtune/mesh"
)

// A linker sorts the links of one file into radio links, cables and what is left out.
type linker struct {
	*builder
	file *document
	// limits holds one for each radio link so far, which linked finds by its ends.
	limits []mesh.Limit
	linked map[[2]string]int
	// heard holds the ends and channels of the signals so far.
	heard map[mesh.Signal]bool
	// tunnelled holds the ends of the tunnels.
	tunnelled [][2]string
}

func (b *builder) readLinks(d *document) error {
	weights, err := d.readWeights()
	if err != nil {
		return err
	}
	k := linker{builder: b, file: d, linked: map[[2]string]int{}, heard: map[mesh.Signal]bool{}}
	for i, r := range d.links {
		if err := k.add(r, weights[i]); err != nil {
			return d.errorf(r.line, "link from %s: %w", r.ends(), err)
		}
	}
	for _, l := range k.limits {
		if l.Allowed != nil || isTied(l) {
			b.Limits = append(b.Limits, l)
		}
	}
	k.markUplinks()
	switch {
	case len(d.links) == 0:
		d.warnf("there is nothing to plan: the file lists no links")
	case len(k.linked) == 0:
		d.warnf("there is nothing to plan: none of its links is a Wi-Fi link in service between two known nodes")
	}
	return nil
}

func (k *linker) add(r record, weight float64) error {
	d, kind := k.file, r.kind(k.names.isName)
	if kind.medium == other && d.gluon {
		kind.medium = k.guessOther(r)
	}
	note := func(pattern string) { d.note(fmt.Sprintf(pattern, kind.said), "link", r.line, r.ends()) }
	switch kind.medium {
	case idle:
		d.note("left out %s out of service", "link", r.line, r.ends())
	case tunnel:
		k.tunnelled = append(k.tunnelled, [2]string{k.names.exact(r.text(fieldSource)), k.names.exact(r.text(fieldTarget))})
		note("left out %%s of type %q, which is not Wi-Fi")
	case other:
		note("left out %%s of type %q, which is not Wi-Fi")
	case cable, otherBand:
		if source, target, ok := k.resolve(d, r, "cable"); ok {
			if k.addCable(source, target); kind.medium == otherBand {
				note("kept %%s at %s among the cables, since only 2.4 and 5 GHz are planned")
			} else if kind.said != "cable" {
				note("kept %%s of type %q among the cables")
			}
		}
	case unknown:
		if d.gluon {
			d.note("left out %s of a type that is not Wi-Fi", "link", r.line, quote(kind.said))
			break
		}
		d.note("took %s of an unknown type for Wi-Fi; the types are wifi, cable and tunnel", "link", r.line, quote(kind.said))
		fallthrough
	default:
		return k.addRadioLink(r, kind, weight)
	}
	return nil
}

// guessOther decides what Freifunk's maps call "other": any interface that is neither Wi-Fi nor
// known to be a tunnel.
func (k *linker) guessOther(r record) medium {
	const longestCable = 1000 // metres
	source, target := k.names.exact(r.text(fieldSource)), k.names.exact(r.text(fieldTarget))
	if source == "" || target == "" {
		return other
	}
	a, b := k.Nodes[k.places[source]], k.Nodes[k.places[target]]
	switch {
	case a.Gateway || b.Gateway:
		return tunnel
	case a.Position != nil && b.Position != nil && a.Position.Distance(*b.Position) > longestCable:
		return other
	}
	return cable
}

// markUplinks makes a gateway of each router whose tunnel leads to one.
func (k *linker) markUplinks() {
	var uplinks []string
	for _, ends := range k.tunnelled {
		for side, id := range ends {
			far := ends[1-side]
			if id != "" && (k.file.gluon || far != "" && k.Nodes[k.places[far]].Gateway) {
				uplinks = append(uplinks, id)
			}
		}
	}
	marked := 0
	for _, id := range uplinks {
		if n := &k.Nodes[k.places[id]]; !n.Gateway {
			n.Gateway = true
			marked++
		}
	}
	if marked > 0 {
		k.file.warnf("counted %s among the gateways, for a tunnel that leads out of the mesh", plural.Count(marked, "router"))
	}
}

func (k *linker) addRadioLink(r record, kind kind, weight float64) error {
	d := k.file
	source, target, ok := k.resolve(d, r, "link")
	if !ok {
		return nil
	}
	l := mesh.Link{Source: source, Target: target, Weight: weight, Channel: nth(d.readChannels(r, "link"), 0).channel}
	limit, err := k.readLimit(r, l, kind.bands)
	if err != nil {
		return err
	}
	for _, s := range d.signalsOf(r, l) {
		if key := (mesh.Signal{From: s.From, To: s.To, Channel: s.Channel}); !k.heard[key] {
			k.heard[key] = true
			k.Topology.Signals = append(k.Topology.Signals, s)
		}
	}
	if first, repeated := k.linked[l.Ends()]; repeated {
		widen(&k.limits[first], limit)
		if !d.routed {
			d.note("left out %s between nodes that are already linked", "link", r.line, r.ends())
		}
		return nil
	}
	if d.routed && kind.medium == unstated {
		k.guesses.untyped++
	}
	k.linked[l.Ends()] = len(k.limits)
	k.limits, k.Topology.Links = append(k.limits, limit), append(k.Topology.Links, l)
	return nil
}

func isTied(l mesh.Limit) bool { return l.SourceRadio != 0 || l.TargetRadio != 0 }

// widen lets a link use the channels of a second one between the same nodes, unless it belongs to
// certain radios.
func widen(first *mesh.Limit, second mesh.Limit) {
	switch {
	case isTied(*first), first.Allowed == nil, slices.Equal(first.Allowed, second.Allowed):
	case second.Allowed == nil:
		first.Allowed = nil
	default:
		first.Allowed = slices.Compact(slices.Sorted(slices.Values(slices.Concat(first.Allowed, second.Allowed))))
	}
}

// readLimit reads which channels and radios a link may use.
func (k *linker) readLimit(r record, l mesh.Link, within bands) (mesh.Limit, error) {
	limit := mesh.Limit{Source: l.Source, Target: l.Target}
	allowed, err := parseAllowed(strings.ReplaceAll(r.value(fieldAllowed), "|", ","))
	if err != nil {
		return limit, fmt.Errorf("allowed: %w", err)
	}
	if _, ok := parseBands(r.value(fieldBand)); !ok {
		k.file.note("ignored the band of %s; expected 2.4, 5 or both", "link", r.line, quote(r.text(fieldBand)))
	}
	if limit.Allowed, err = within.narrow(nth(allowed, 0)); err != nil {
		return limit, err
	}
	if limit.SourceRadio, err = radioNumber(r, fieldSourceRadio, k.Nodes[k.places[l.Source]]); err != nil {
		return limit, err
	}
	limit.TargetRadio, err = radioNumber(r, fieldTargetRadio, k.Nodes[k.places[l.Target]])
	return limit, err
}

// radioNumber reads which of a node's radios a link is tied to, from 1, or 0 for any.
func radioNumber(r record, f field, n mesh.Node) (int, error) {
	text := r.value(f)
	number, ok := parseWhole(text)
	if !ok {
		return 0, nil // it is the radio's name or its model
	}
	if number < 1 || number > len(n.Radios) {
		return 0, fmt.Errorf("%s is %s; radios count from 1, and the file gives %s %d of them", f, quote(text), quote(n.ID), len(n.Radios))
	}
	return number, nil
}

// addCable adds a cable once, since either end may list it.
func (b *builder) addCable(source, target string) {
	if cable := (mesh.Link{Source: source, Target: target}); !b.cabled[cable.Ends()] {
		b.cabled[cable.Ends()] = true
		b.Cables = append(b.Cables, cable)
	}
}

// readCables adds the cables that nodes list by their other ends.
func (b *builder) readCables(d *document) {
	for _, r := range d.nodes {
		for _, name := range b.splitNames(r.value(fieldCables), "|;, ") {
			if source, target, ok := b.resolve(d, linkRecord(r.line, r.id(), name), "cable"); ok {
				b.addCable(source, target)
			}
		}
	}
}

// splitNames splits a list of nodes at each of the marks in turn, but never within a known name.
func (b *builder) splitNames(list, marks string) (names []string) {
	switch list = clean(list); {
	case list == "":
		return nil
	case marks == "" || b.names.exact(list) != "" || b.names.respelled[respell(list)] != "":
		return []string{list}
	}
	for part := range strings.SplitSeq(list, marks[:1]) {
		names = append(names, b.splitNames(part, marks[1:])...)
	}
	return names
}
