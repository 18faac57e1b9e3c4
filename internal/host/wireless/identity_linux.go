package wireless

import (
	"cmp"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// identify gives each PHY its path and ID. The ID is the radio's address, unless that is made up
// or shared. Then it is the radio's place on the board, and the address of the board.
func identify(sys string, phys []PHY) {
	for i, p := range phys {
		p.ID, p.Path = p.MAC.String(), devicePath(sys, p.Name)
		shared := slices.ContainsFunc(phys, func(q PHY) bool { return q.Index != p.Index && q.MAC == p.MAC })
		if shared || !fromFactory(p.MAC[:]) {
			if board := boardAddress(sys); shared || board != "" && p.Path != "" {
				p.ID = cmp.Or(p.Path, p.Name) + "@" + cmp.Or(board, p.ID)
			}
		}
		phys[i] = p
	}
}

func fromFactory(address net.HardwareAddr) bool {
	const localOrGroup = 3
	return len(address) == 6 && address[0]&localOrGroup == 0 && slices.Max(address) > 0
}

// boardAddress returns the lowest factory address of a wired port, or "".
func boardAddress(sys string) string {
	devices, _ := filepath.Glob(filepath.Join(sys, "class/net/*/device"))
	var addresses []string
	for _, device := range devices {
		dir := filepath.Dir(device)
		text, _ := os.ReadFile(filepath.Join(dir, "address"))
		address, _ := net.ParseMAC(strings.TrimSpace(string(text)))
		if _, wired := os.Stat(filepath.Join(dir, "phy80211")); wired != nil && fromFactory(address) {
			addresses = append(addresses, address.String())
		}
	}
	if len(addresses) == 0 {
		return ""
	}
	return slices.Min(addresses)
}

// devicePath returns the place of a PHY's device below /sys/devices, or "". The second PHY of
// one device gets "+1", and so on.
func devicePath(sys, phy string) string {
	device, err := filepath.EvalSymlinks(filepath.Join(sys, "class/ieee80211", phy, "device"))
	if err != nil {
		return ""
	}
	index := func(name string) int {
		text, _ := os.ReadFile(filepath.Join(device, "ieee80211", name, "index"))
		n, _ := strconv.Atoi(strings.TrimSpace(string(text)))
		return n
	}
	siblings, _ := os.ReadDir(filepath.Join(device, "ieee80211"))
	earlier := 0
	for _, sibling := range siblings {
		if index(sibling.Name()) < index(phy) {
			earlier++
		}
	}
	_, path, _ := strings.Cut(device, "/devices/")
	if earlier > 0 {
		path += "+" + strconv.Itoa(earlier)
	}
	return path
}

// Is reports whether a user's name for a device means this radio: its ID, its path in sysfs or
// in OpenWrt's config, its address, or its PHY's name.
func (p PHY) Is(device string) bool {
	path := strings.TrimPrefix(strings.TrimSuffix(device, "/"), "/sys/devices/")
	return device == p.ID || device == p.Name || p.Path != "" && (path == p.Path || "platform/"+path == p.Path) ||
		strings.EqualFold(strings.ReplaceAll(device, "-", ":"), p.MAC.String())
}
