package routing

import (
	"fmt"

	"meshtune/radio"
)

// A filter drops the routing packets that one interface gets from some peers. It hangs on a file
// descriptor, and so ends with this process at the latest.
type filter interface {
	// set replaces the peers, with no moment in which one that stays is heard.
	set(peers []radio.MAC) error
	close()
}

func openFilter(r radio.Status, peers []radio.MAC) (filter, error) {
	f, noTables := openTable(r.Interface, peers)
	if noTables == nil {
		return f, nil
	}
	f, noXDP := openXDP(r.Index, peers)
	if noXDP == nil {
		return f, nil
	}
	return nil, fmt.Errorf("the kernel filters %s neither by nftables (%w) nor by XDP (%w): "+
		"use Linux 5.13 or later with nf_tables, which is kmod-nft-core on OpenWrt", r.Interface, noTables, noXDP)
}

// A field is some bytes at an offset in an Ethernet frame. A pattern matches if all of its fields do.
type (
	field struct {
		offset int
		value  string
	}
	pattern []field
)

// routingPackets has its fields in the order of their offsets.
var routingPackets = [...]pattern{
	// Babel: IPv6, UDP, to port 6696.
	{{12, "\x86\xdd"}, {20, "\x11"}, {56, "\x1a\x28"}},
	// batman-adv: OGM, ELP and OGM2.
	{{12, "\x43\x05\x00"}},
	{{12, "\x43\x05\x03"}},
	{{12, "\x43\x05\x04"}},
}

// patternsFor returns those of the peers' routing packets.
func patternsFor(peers []radio.MAC) (all []pattern) {
	for _, peer := range peers {
		for _, p := range routingPackets {
			all = append(all, append(pattern{{6, string(peer[:])}}, p...))
		}
	}
	return all
}
