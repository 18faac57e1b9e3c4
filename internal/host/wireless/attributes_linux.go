package wireless

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/mdlayher/netlink"

	"meshtune/radio"
)

// attributes is one level of a netlink message, by type. What is absent or has the wrong size
// reads as zero, since kernels and drivers differ in what they report.
type attributes map[uint16][]byte

func decode(data []byte) attributes {
	list, _ := netlink.UnmarshalAttributes(data)
	a := make(attributes, len(list))
	for _, item := range list {
		a[item.Type&^(netlink.Nested|netlink.NetByteOrder)] = item.Data
	}
	return a
}

func (a attributes) encode(e *netlink.AttributeEncoder) error {
	for _, key := range slices.Sorted(maps.Keys(a)) {
		e.Bytes(key, a[key])
	}
	return nil
}

func (a attributes) has(key uint16) bool {
	_, ok := a[key]
	return ok
}

func (a attributes) nested(key uint16) attributes { return decode(a[key]) }

func (a attributes) unsigned(key uint16) uint64 {
	switch b := a[key]; len(b) {
	case 1:
		return uint64(b[0])
	case 2:
		return uint64(binary.NativeEndian.Uint16(b))
	case 4:
		return uint64(binary.NativeEndian.Uint32(b))
	case 8:
		return binary.NativeEndian.Uint64(b)
	}
	return 0
}

// number reads a value of at most 32 bits. Only one of exactly 32 bits can be negative.
func (a attributes) number(key uint16) int { return int(int32(a.unsigned(key))) }

func (a attributes) text(key uint16) string { return strings.TrimRight(string(a[key]), "\x00") }

func (a attributes) mac(key uint16) (mac radio.MAC) {
	copy(mac[:], a[key])
	return mac
}
