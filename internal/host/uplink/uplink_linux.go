package uplink

import (
	"encoding/binary"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// Exists reports whether a default route leads neither over the given mesh interfaces nor to a
// neighbour that the mesh's routing has named.
func Exists(meshInterfaces []string) (bool, error) {
	dump, err := syscall.NetlinkRIB(unix.RTM_GETROUTE, unix.AF_UNSPEC)
	if err != nil {
		return false, os.NewSyscallError("list the routes", err)
	}
	routes, err := syscall.ParseNetlinkMessage(dump)
	if err != nil {
		return false, os.NewSyscallError("read the routes", err)
	}
	return slices.ContainsFunc(routes, func(route syscall.NetlinkMessage) bool {
		out, err := net.InterfaceByIndex(defaultVia(&route))
		return err == nil && out.Flags&net.FlagRunning != 0 && !leadsInto(out.Name, meshInterfaces)
	}), nil
}

// defaultVia returns the index of a default route's interface, or 0 for any other message.
func defaultVia(m *syscall.NetlinkMessage) int {
	// The places in a struct rtmsg.
	const prefixLength, protocol, kind = 1, 5, 7
	if m.Header.Type != unix.RTM_NEWROUTE || len(m.Data) < unix.SizeofRtMsg ||
		m.Data[prefixLength] != 0 || m.Data[kind] != unix.RTN_UNICAST || m.Data[protocol] == unix.RTPROT_BABEL {
		return 0
	}
	attributes, _ := syscall.ParseNetlinkRouteAttr(m) // a route that cannot be read is none
	for _, a := range attributes {
		if a.Attr.Type == unix.RTA_OIF && len(a.Value) == 4 {
			return int(binary.NativeEndian.Uint32(a.Value))
		}
	}
	return 0
}

// leadsInto reports whether an interface is of the mesh, or lies on one as a bridge, a VLAN or batman-adv's does.
func leadsInto(name string, meshInterfaces []string) bool {
	below, _ := filepath.Glob("/sys/class/net/" + name + "/lower_*") // a name that is no pattern has nothing below it
	return slices.Contains(meshInterfaces, name) || slices.ContainsFunc(below, func(path string) bool {
		return leadsInto(strings.TrimPrefix(filepath.Base(path), "lower_"), meshInterfaces)
	})
}
