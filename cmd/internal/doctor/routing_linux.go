package doctor

import (
	"context"
	"net"
	"net/netip"
	"slices"

	"meshtune/discovery"
	"meshtune/internal/host/routing"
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

// checkSteering says whether rollouts can keep the traffic flowing here.
func (e *exam) checkSteering(ctx context.Context, radios []radio.Status) {
	if !slices.ContainsFunc(radios, func(r radio.Status) bool { return r.Index != 0 }) {
		return
	}
	t, steerer := e.on("steering"), routing.New(e.config.BabeldSocket)
	defer steerer.Close()
	found, err := steerer.Steer(ctx, radios, nil)
	if err != nil {
		t.warn(causeAndFix("rollouts will interrupt traffic, since "+err.Error(), "run the doctor again"))
		return
	}
	t.ok("%s's routes can be moved off a link before a rollout breaks it", found.Protocol)
	for _, r := range radios {
		if !r.Announces && r.Fixed == "" && len(r.Stations) > 0 {
			t.ok("%s cannot switch by announcement, so other links must carry its traffic while it moves", r.Interface)
		}
	}
}

func isOurs(address netip.Addr) bool {
	all, _ := net.InterfaceAddrs()
	return slices.ContainsFunc(all, func(a net.Addr) bool {
		prefix, err := netip.ParsePrefix(a.String())
		return err == nil && prefix.Addr() == address
	})
}
