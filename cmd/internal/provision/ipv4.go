package provision

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"

	"meshtune/mesh"
)

// AddressFile is the name, among the controller's files, of the list of the routers' IPv4 addresses.
const AddressFile = "ipv4-addresses"

// lanBits is the length of each LAN's prefix.
const lanBits = 24

// Both are in the range that RFC 2544 keeps for tests, which no uplink has.
var (
	// routersOnly gives routers an address with which to reach a gateway, where their LANs get none.
	routersOnly = netip.MustParsePrefix("198.18.0.0/16")
	resolver    = netip.MustParseAddr("198.19.0.53")
)

// CheckIPv4 says what is wrong with a prefix from which to number LANs.
func CheckIPv4(p netip.Prefix) error {
	switch {
	case !p.Addr().Is4() || !p.Addr().IsGlobalUnicast() || p.Contains(resolver):
		return fmt.Errorf("%s is no range of IPv4 addresses for LANs, such as 10.42.0.0/16", p)
	case p.Bits() < 8 || p.Bits() > lanBits:
		return fmt.Errorf("%s must be from /8 to /%d, since each router gets a /%[2]d", p, lanBits)
	case p != p.Masked():
		return fmt.Errorf("%s is not where a range starts; that would be %s", p, p.Masked())
	}
	return nil
}

// Addresses has routers' IPv4 addresses by their IDs, each with the length of its LAN's prefix, or 32.
type Addresses map[string]netip.Prefix

// ReadAddresses reads an [AddressFile]. One that is not there has no addresses.
func ReadAddresses(path string) (Addresses, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	addresses, taken, number := Addresses{}, map[netip.Prefix]bool{}, 0
	for line := range strings.Lines(string(text)) {
		number++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' {
			continue
		}
		first, rest, _ := strings.Cut(line, " ")
		address, noAddress := netip.ParsePrefix(first)
		id, noID := strconv.Unquote(strings.TrimSpace(rest))
		if noAddress != nil || noID != nil || taken[address.Masked()] {
			return nil, fmt.Errorf(`%s:%d: that is not an address of its own and a router's ID, as in 10.42.7.1/24 "barn"`, path, number)
		}
		addresses[id], taken[address.Masked()] = address, true
	}
	return addresses, err
}

func (a Addresses) encode() []byte {
	text := []byte("# The routers' IPv4 addresses. `meshtune provision --keys` keeps them. Delete a line to free one.\n")
	for _, id := range slices.Sorted(maps.Keys(a)) {
		text = fmt.Appendf(text, "%s %q\n", a[id], id)
	}
	return text
}

// network returns the range that the routers' IPv4 addresses are in, and the length of each one's prefix.
func (s *Site) network() (all netip.Prefix, bits int) {
	if s.IPv4.IsValid() {
		return s.IPv4, lanBits
	}
	return routersOnly, 32
}

// number gives each node that has none an IPv4 address, if the site needs any. Its ID chooses the
// place, so even without the earlier addresses few would move when the site grows.
func (s *Site) number(nodes []mesh.Node) error {
	gateways := slices.ContainsFunc(nodes, func(n mesh.Node) bool { return n.Gateway })
	if s.Routing == None || !s.IPv4.IsValid() && !gateways && len(s.Addresses) == 0 {
		return nil
	}
	all, bits := s.network()
	taken := map[netip.Prefix]bool{}
	for _, id := range slices.Sorted(maps.Keys(s.Addresses)) {
		address := s.Addresses[id]
		if !all.Contains(address.Addr()) || address.Bits() != bits {
			return fmt.Errorf("router %q has the address %s already; give the --ipv4 that the mesh has, or delete %s to number all routers anew", id, address, AddressFile)
		}
		taken[address.Masked()] = true
	}
	if s.Addresses == nil {
		s.Addresses = Addresses{}
	}
	first, places := binary.BigEndian.Uint32(all.Addr().AsSlice()), uint32(1)<<(bits-all.Bits())
	if bits == 32 {
		first, places = first+1, places-2 // neither the network's own address nor its broadcast
	}
	for _, n := range nodes {
		if _, has := s.Addresses[n.ID]; has {
			continue
		}
		if len(taken) >= int(places) {
			return fmt.Errorf("%s has room for only %d routers; give a shorter prefix", all, places)
		}
		sum := sha256.Sum256([]byte(n.ID))
		for place := binary.BigEndian.Uint32(sum[:]) % places; !s.Addresses[n.ID].IsValid(); place = (place + 1) % places {
			start, _ := netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, first+place<<(32-bits)))
			if own := netip.PrefixFrom(start, bits); !taken[own] {
				if bits < 32 {
					start = start.Next()
				}
				s.Addresses[n.ID], taken[own] = netip.PrefixFrom(start, bits), true
			}
		}
	}
	return nil
}
