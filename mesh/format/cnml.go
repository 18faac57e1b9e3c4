package format

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// cnml reads guifi.net's export, where zones hold nodes, nodes hold devices with radios, and
// each interface lists its links. A link stays on the radios that it is listed under.
type cnml struct {
	*document
	// radios holds those of each node, and the last entry those of the node that is being read.
	radios [][]*cnmlRadio
	node   record
	// serving gives the radio of each interface, by its ID.
	serving map[string]*cnmlRadio
	// ends holds the radio and the far interface of each link.
	ends []cnmlEnds
	// listed holds the links seen so far, by ID and nodes, since both ends list each.
	listed map[[2]string]bool
}

type cnmlRadio struct {
	element
	// node is its node's ID, and number its place there, from 1.
	node   string
	number int
	// peers are the radios that it has links in service with.
	peers []*cnmlRadio
	// band is settled once all links are known.
	band    bands
	settled bool
}

type cnmlEnds struct {
	near *cnmlRadio
	far  string
}

func newCNML(d *document) *cnml {
	return &cnml{document: d, radios: [][]*cnmlRadio{nil}, serving: map[string]*cnmlRadio{}, listed: map[[2]string]bool{}}
}

func within(open []element, name string) bool {
	return slices.ContainsFunc(open, func(e element) bool { return e.name == name })
}

// radio returns the one that is open, or nil.
func (c *cnml) radio(open []element) *cnmlRadio {
	if own := c.radios[len(c.nodes)]; within(open, "radio") && len(own) > 0 {
		return own[len(own)-1]
	}
	return nil
}

func (c *cnml) begin(open []element) error {
	e := open[len(open)-1]
	if !within(open, "node") {
		return nil
	}
	switch own := &c.radios[len(c.nodes)]; e.name {
	case "node":
		c.node = record{line: e.line}
		for _, name := range []string{"id", "title", "lat", "lon"} {
			c.node.add(name, e.attribute(name))
		}
	case "device": // ADSL is guifi.net's name for any way to the internet
		if fold(e.attribute("type")) == "adsl" && fold(e.attribute("status")) == "working" {
			c.node.set(fieldGateway, "yes")
		}
	case "radio":
		*own = append(*own, &cnmlRadio{element: e, node: c.node.id(), number: len(*own) + 1})
	case "interface":
		if r := c.radio(open); r != nil && e.attribute("id") != "" {
			c.serving[e.attribute("id")] = r
		}
	case "link":
		return c.readLink(e, c.radio(open))
	}
	return nil
}

func (c *cnml) readLink(e element, near *cnmlRadio) error {
	c.complete = true
	r := linkRecord(e.line, c.node.id(), e.attribute("linked_node_id"))
	r.set(fieldType, e.attribute("link_type"))
	r.set(fieldStatus, e.attribute("link_status"))
	id := e.attribute("id")
	isPatchCable := r.text(fieldSource) == r.text(fieldTarget) && fold(r.text(fieldType)) == "cable"
	if isPatchCable || id != "" && c.listed[[2]string{id, r.text(fieldSource)}] {
		return nil
	}
	c.listed[[2]string{id, r.text(fieldTarget)}] = true
	c.ends = append(c.ends, cnmlEnds{near, e.attribute("linked_interface_id")})
	return c.addLink(r)
}

func (c *cnml) end(open []element, _ string) error {
	switch {
	case len(open) == 1:
		c.finish()
	case open[len(open)-1].name == "node":
		c.radios = append(c.radios, nil)
		return c.addNode(c.node)
	}
	return nil
}

// finish ties the links to their radios, and describes those.
func (c *cnml) finish() {
	tied := make([][2]*cnmlRadio, len(c.links))
	for i, ends := range c.ends {
		near, far := ends.near, c.serving[ends.far]
		if far != nil && far.node != c.links[i].text(fieldTarget) {
			far = nil
		}
		if tied[i] = [2]*cnmlRadio{near, far}; near != nil && far != nil && c.links[i].kind(nil).needsChannel() {
			near.peers, far.peers = append(near.peers, far), append(far.peers, near)
		}
	}
	for i := range c.nodes {
		radios := c.radios[i]
		if len(radios) > maxRadios {
			c.note("left out the radios after the first "+strconv.Itoa(maxRadios)+" of %s", "node", c.nodes[i].line, quote(c.nodes[i].id()))
			radios = radios[:maxRadios]
		}
		for _, r := range radios {
			c.settleBand(r)
		}
		describeRadios(&c.nodes[i], radios)
	}
	for i, ends := range tied {
		for side, r := range ends {
			if r != nil && r.number <= maxRadios {
				c.links[i].set([]field{fieldSourceRadio, fieldTargetRadio}[side], strconv.Itoa(r.number))
				c.links[i].set(fieldBand, bandNames[r.band])
			}
		}
	}
}

// statedBand goes by a radio's channel, where 5000 is any at 5 GHz, or else by its protocol.
func (r *cnmlRadio) statedBand() bands {
	switch channel, _ := parseWhole(r.attribute("channel")); {
	case channel >= 1 && channel <= 14:
		return band2GHz
	case channel > 2000:
		return bandAt(float64(channel)) & planned
	}
	return map[string]bands{"80211a": band5GHz, "80211ac": band5GHz, "80211b": band2GHz, "80211g": band2GHz}[fold(r.attribute("protocol"))]
}

// settleBand gives one band to all radios that links join. Clients follow their access points,
// since most keep the protocol that the form suggested.
func (c *cnml) settleBand(first *cnmlRadio) {
	if first.settled {
		return
	}
	first.settled = true
	group := []*cnmlRadio{first}
	var leaders, all bands
	for i := 0; i < len(group); i++ {
		r := group[i]
		if all |= r.statedBand(); fold(r.attribute("mode")) != "client" {
			leaders |= r.statedBand()
		}
		for _, peer := range r.peers {
			if !peer.settled {
				peer.settled, group = true, append(group, peer)
			}
		}
	}
	band := cmp.Or(leaders, all)
	if band == planned {
		c.note("ignored the bands in %s of linked radios that disagree", "group", first.line, quote(first.node))
	}
	for _, r := range group {
		r.band = band
	}
}

func describeRadios(node *record, radios []*cnmlRadio) {
	if len(radios) == 0 {
		return
	}
	node.set(fieldRadios, strconv.Itoa(len(radios)))
	each := func(f field, of func(*cnmlRadio) string) {
		var list []string
		for _, r := range radios {
			list = append(list, cmp.Or(strings.ReplaceAll(of(r), " ", ""), "-"))
		}
		node.set(f, strings.Join(list, "|"))
	}
	// The form's azimuth is 0 or 360 until somebody sets it.
	aimed := func(attribute string) func(*cnmlRadio) string {
		return func(r *cnmlRadio) string {
			if degrees, _ := parseWhole(r.attribute("antenna_azimuth")); degrees%360 == 0 {
				return ""
			}
			return r.attribute(attribute)
		}
	}
	each(fieldBand, func(r *cnmlRadio) string { return bandNames[r.band] })
	each(fieldStandard, func(r *cnmlRadio) string { return r.attribute("protocol") })
	each(fieldGain, func(r *cnmlRadio) string { return r.attribute("antenna_gain") })
	each(fieldAzimuth, aimed("antenna_azimuth"))
	each(fieldBeamwidth, aimed("antenna_angle"))
	each(fieldChannel, func(r *cnmlRadio) string {
		if channel := r.attribute("channel"); channel != "5000" && r.statedBand() == r.band {
			return channel
		}
		return ""
	})
}
