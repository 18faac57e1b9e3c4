package doctor

import (
	"net"
	"net/netip"
	"slices"

	"meshtune/discovery"
	"meshtune/radio"
)

// checkRouting makes sure that other nodes can reach this one, and each other through it.
func (e *exam) checkRouting(radios []radio.Status) {
	t := e.on("routing")
	var names []string
	for _, r := range radios {
		names = append(names, r.Interface)
	}
	address, err := netip.ParseAddr(e.config.Address)
	if err != nil {
		if address, err = discovery.PickAddress(names, netip.Addr{}); err != nil {
			t.fail(err.Error(), "give the router an address that the mesh routes to: on lo with babeld, on bat0 with batman-adv")
			return
		}
	} else if address = address.Unmap(); !isOurs(address) {
		t.fail("no interface has the config's address "+address.String(), "correct it, or leave it out to let the agent pick one")
		return
	}
	t.ok("other nodes will call this router at %s", address)

	setting := "net/ipv6/conf/all/forwarding"
	if address.Is4() {
		setting = "net/ipv4/ip_forward"
	}
	// batman-adv forwards below IP.
	routed := slices.ContainsFunc(radios, func(r radio.Status) bool {
		return r.Index != 0 && len(e.glob("sys/class/net/"+r.Interface+"/master")) == 0
	})
	if routed && e.read("proc/sys/"+setting) == "0" {
		t.warn("this router forwards no packets, so routers behind it cannot reach the controller",
			"start the routing daemon, or run `sysctl -w "+setting+"=1`")
	}
}

func isOurs(address netip.Addr) bool {
	all, _ := net.InterfaceAddrs()
	return slices.ContainsFunc(all, func(a net.Addr) bool {
		prefix, err := netip.ParsePrefix(a.String())
		return err == nil && prefix.Addr() == address
	})
}
