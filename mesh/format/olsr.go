package format

import "cmp"

func isOLSR(top value) bool {
	return top.get("topology").isArray() && top.get("nodes").text == "" || top.get("links").item().get("remoteip").text != ""
}

// readOLSR reads the answer of olsrd's jsoninfo plugin: the whole mesh's topology, or else the
// links of the router that answered. mid gives the routers' further addresses, and hna the gateways.
func (d *document) readOLSR(top value) error {
	d.format, d.routed, d.partial, d.complete = "OLSR's jsoninfo", true, true, true
	o := olsr{d, map[string]int{}}
	for item := range top.get("mid").items() {
		r, err := o.router(item.line, cmp.Or(item.get("main").get("ipaddress").scalar(), item.get("ipaddress").scalar()))
		if err != nil {
			return err
		}
		for alias := range item.get("aliases").items() {
			r.addAddresses(alias.get("ipaddress"))
		}
	}
	for item := range top.get("hna").items() {
		if length, ok := parseWhole(item.get("genmask").scalar()); ok && length == 0 {
			r, err := o.router(item.line, item.get("gateway").scalar())
			if err != nil {
				return err
			}
			r.set(fieldGateway, "yes")
		}
	}
	for item := range top.get("topology").items() {
		if err := o.link(item, item.get("lasthopip").scalar(), item.get("destinationip").scalar()); err != nil {
			return err
		}
	}
	if len(d.links) > 0 {
		return nil
	}
	config, links := top.get("config"), top.get("links")
	self := cmp.Or(config.get("mainip").scalar(), config.get("mainipaddress").scalar(), links.item().get("localip").scalar())
	for item := range links.items() {
		if err := o.link(item, self, item.get("remoteip").scalar()); err != nil {
			return err
		}
	}
	if len(d.links) > 0 {
		d.warnf("has the links of one router only; ask jsoninfo for /topology/mid/hna")
	}
	return nil
}

type olsr struct {
	*document
	places map[string]int
}

// router returns the record of the router with a main address, which lasts until the next call.
func (o olsr) router(line int, address string) (*record, error) {
	if _, known := o.places[address]; !known {
		o.places[address] = len(o.nodes)
		if err := o.addNode(nodeRecord(line, address)); err != nil {
			return nil, err
		}
	}
	return &o.nodes[o.places[address]], nil
}

// link adds a link as its source reports it, whose linkQuality is the share that it receives.
func (o olsr) link(item value, source, target string) error {
	r := linkRecord(item.line, source, target)
	r.set(fieldTargetQuality, item.get("linkquality").scalar())
	r.set(fieldSourceQuality, item.get("neighborlinkquality").scalar())
	r.set(fieldHint, interfaceKind(item.get("ifname").scalar()))
	return o.addLink(r)
}
