package provision

import (
	_ "embed" // for the scripts
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"meshtune/internal/host/bundle"
)

var (
	//go:embed files/meshtune-babeld.sh
	babeldScript string
	//go:embed files/meshtune-uplink.sh
	uplinkScript string
	//go:embed files/meshtune-unprovision.sh
	unprovisionScript string
)

// A Routing is the protocol that bundles set up.
type Routing string

// The routings. With None, addresses and routes are left to the user.
const (
	None   Routing = ""
	Babeld Routing = "babeld"
	Batman Routing = "batman-adv"
)

// programs returns the directory of a bundle's scripts.
func (s *Site) programs() string {
	if s.OpenWrt {
		return "usr/sbin/"
	}
	return "usr/local/sbin/"
}

// cablePorts returns those of the named ports that a router has cables for.
func (s *Site) cablePorts(r Router) []string {
	if s.Routing == None {
		return nil
	}
	return s.CablePorts[:min(len(s.CablePorts), len(r.Cables))]
}

// script returns one of a bundle's scripts, with the values that it has variables for.
func (s *Site) script(text string, r Router) bundle.File {
	var names []string
	for _, iface := range r.Interfaces {
		names = append(names, iface.Name)
	}
	values := map[string]string{
		"country": s.Country, "routing": string(s.Routing), "interfaces": strings.Join(names, " "),
		"lan_port": s.LANPort, "cable_ports": strings.Join(s.cablePorts(r), " "),
	}
	if r.Address.IsValid() {
		values["address"], values["prefix6"] = r.Address.String(), s.prefix().String()
	}
	if len(r.Cables) > 0 && s.Routing != None {
		values["cables"] = strconv.Itoa(len(r.Cables))
	}
	if all, _ := s.network(); r.IPv4.IsValid() {
		values["ipv4"], values["prefix"], values["resolver"] = r.IPv4.String(), all.String(), resolver.String()
		if r.Gateway {
			values["gateway"] = "yes"
		}
		if s.Routing == Batman {
			values["bat0"] = net.HardwareAddr(append([]byte{0x02, 0xb7}, r.IPv4.Addr().AsSlice()...)).String()
		}
	}
	return bundle.File{Data: []byte(assign(text, values)), Mode: 0o755}
}

// routing returns the scripts that both systems route with.
func (s *Site) routing(r Router) bundle.Tree {
	files := bundle.Tree{}
	if s.Routing == Babeld {
		files[s.programs()+"meshtune-babeld"] = s.script(babeldScript, r)
	}
	if r.IPv4.IsValid() {
		files[s.programs()+"meshtune-uplink"] = s.script(uplinkScript, r)
	}
	return files
}

// addUndo gives a bundle that is otherwise whole the script that undoes it.
func (s *Site) addUndo(files bundle.Tree, r Router) {
	name := s.programs() + "meshtune-unprovision"
	files[name] = bundle.File{}
	if s.OpenWrt {
		// What is listed there outlasts a new firmware.
		const keep = "lib/upgrade/keep.d/meshtune-bundle"
		files[keep] = bundle.File{}
		kept := slices.DeleteFunc(paths(files), func(path string) bool { return strings.HasPrefix(path, "/etc/uci-defaults/") })
		kept = append(kept, "/etc/babeld.conf", "/etc/rc.d/S80meshtune-uplink")
		files[keep] = bundle.File{Data: []byte(strings.Join(kept, "\n") + "\n"), Mode: 0o644}
	}
	files[name] = s.script(assign(unprovisionScript, map[string]string{"files": strings.Join(paths(files), " ")}), r)
}

// paths returns where a bundle's files are on the router.
func paths(files bundle.Tree) (all []string) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		all = append(all, "/"+name)
	}
	return all
}

// lanRange returns the addresses that a router hands out on its LAN, as dnsmasq takes them.
func lanRange(own netip.Prefix) string {
	a := own.Addr().As4()
	return fmt.Sprintf("%d.%d.%d.100,%[1]d.%d.%d.249,255.255.255.0,12h", a[0], a[1], a[2])
}

// assign fills in those of some variables that a shell script sets to nothing.
func assign(script string, values map[string]string) string {
	lines := strings.Split(script, "\n")
	for i, line := range lines {
		if name, empty := strings.CutSuffix(line, "=''"); empty {
			lines[i] = name + "='" + strings.ReplaceAll(values[name], "'", `'\''`) + "'"
		}
	}
	return strings.Join(lines, "\n")
}
