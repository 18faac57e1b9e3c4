package provision

import (
	_ "embed" // for the scripts and the unit
	"fmt"
	"strings"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/wpa"
	"meshtune/mesh"
)

var (
	//go:embed files/uci-defaults.sh
	uciDefaults string
	//go:embed files/meshtune-interfaces.sh
	interfacesScript string
	//go:embed files/meshtune-supplicant@.service
	supplicantUnit []byte
	//go:embed files/meshtune-uplink.init
	uplinkInit []byte
)

// openWrt returns the script that OpenWrt runs once, at its next boot. It edits the router's
// configs, since whole ones would have to know the hardware.
func (s *Site) openWrt(r Router) bundle.Tree {
	var radios []string
	for _, iface := range r.Interfaces {
		radios = append(radios, fmt.Sprintf("%s:%d:%d", iface.Name, iface.Tuning().Primary, iface.Channel.Width()))
	}
	values := map[string]string{"mesh_id": s.ID, "radios": strings.Join(radios, " ")}
	if !s.Open {
		values["password"] = s.password()
	}
	if s.Outdoor != nil {
		values["country3"] = map[bool]string{true: "0x4f", false: "0x49"}[*s.Outdoor]
	}
	files := bundle.Tree{"etc/uci-defaults/90-meshtune": {Data: s.script(assign(uciDefaults, values), r).Data, Mode: 0o600}}
	if r.IPv4.IsValid() {
		files["etc/init.d/meshtune-uplink"] = bundle.File{Data: uplinkInit, Mode: 0o755}
	}
	return files
}

// origin heads the files that a user may come across among the system's own.
const origin = "# From `meshtune provision`.\n"

const (
	units          = "etc/systemd/system/"
	makeInterfaces = "/usr/local/sbin/meshtune-interfaces"
)

func systemFile(format string, args ...any) bundle.File {
	return bundle.File{Data: fmt.Appendf([]byte(origin), format, args...), Mode: 0o644}
}

// linux returns what makes the interfaces, encrypts them, and starts the rest.
func (s *Site) linux(r Router) bundle.Tree {
	var radios []string
	for _, iface := range r.Interfaces {
		radios = append(radios, fmt.Sprintf("%s:%d", iface.Name, iface.Tuning().Primary.Frequency()))
	}
	rules := `ACTION=="add", SUBSYSTEM=="ieee80211", RUN+="` + makeInterfaces + "\"\n"
	for _, port := range append([]string{s.LANPort}, s.cablePorts(r)...) {
		if port != "" {
			rules += fmt.Sprintf(`ACTION=="add|move", SUBSYSTEM=="net", ENV{INTERFACE}==%q, RUN+=%q`+"\n", port, makeInterfaces)
		}
	}
	files := bundle.Tree{
		makeInterfaces[1:]:                   s.script(assign(interfacesScript, map[string]string{"radios": strings.Join(radios, " ")}), r),
		"etc/udev/rules.d/90-meshtune.rules": systemFile("%s", rules),
	}
	wanted := s.addLinuxRouting(files, r)
	if s.Open {
		files[units+"meshtune-agent.service.d/provision.conf"] = systemFile("[Service]\nExecStartPre=-+%s\n", makeInterfaces)
	} else {
		for _, iface := range r.Interfaces {
			files["etc/wpa_supplicant/wpa_supplicant-"+iface.Name+".conf"] = bundle.File{Data: s.supplicantConfig(iface.Tuning()), Mode: 0o600}
			wanted = append(wanted, "meshtune-supplicant@"+iface.Name+".service")
		}
		files[units+"meshtune-supplicant@.service"] = bundle.File{Data: supplicantUnit, Mode: 0o644}
		files[units+"wpa_supplicant.service.d/meshtune.conf"] = systemFile(
			"# When it stops, it must not take the mesh's control sockets along.\n[Service]\nRuntimeDirectoryPreserve=yes\n")
	}
	if wanted != nil {
		files[units+"multi-user.target.d/meshtune.conf"] = systemFile("# These run with or without the agent.\n[Unit]\nWants=%s\n", strings.Join(wanted, "\nWants="))
	}
	return files
}

// addLinuxRouting adds what runs the scripts of [Site.routing] and serves the LAN. It returns the new units.
func (s *Site) addLinuxRouting(files bundle.Tree, r Router) (wanted []string) {
	service := func(name, description, command string) {
		files[units+name] = systemFile("[Unit]\nDescription=%s\nAfter=network.target\nStartLimitIntervalSec=0\n\n"+
			"[Service]\nExecStartPre=-%s\nExecStart=%s\nRestart=always\nRestartSec=5\n", description, makeInterfaces, command)
		wanted = append(wanted, name)
	}
	if s.Routing == Babeld {
		command := strings.Join(append([]string{"/" + s.programs() + "meshtune-babeld", "add"}, s.cablePorts(r)...), " ")
		files[units+"babeld.service.d/meshtune.conf"] = systemFile("[Service]\nExecStartPre=-%s\n", command)
	}
	if r.IPv4.IsValid() {
		service("meshtune-uplink.service", "The mesh's way to the internet", "/"+s.programs()+"meshtune-uplink")
		files["etc/systemd/resolved.conf.d/meshtune.conf"] = systemFile("[Resolve]\nDNS=%s\n", resolver)
	}
	if r.HasLAN() {
		service("meshtune-dhcp.service", "Addresses for the LAN on "+s.LANPort, fmt.Sprintf("/usr/sbin/dnsmasq --keep-in-foreground "+
			"--conf-file=/dev/null --pid-file= --port=0 --bind-dynamic --interface=%s --dhcp-authoritative --dhcp-leasefile=/run/meshtune.leases "+
			"--dhcp-range=%s --dhcp-option=option:dns-server,%s", s.LANPort, lanRange(r.IPv4), resolver))
	}
	return wanted
}

// Refuses reports whether the oldest wpa_supplicant that the routers may have cannot start a mesh on a channel.
func (s Setup) Refuses(c mesh.Channel, radar bool) bool {
	oldest := wpa.Program{Country: true}
	if s.OpenWrt {
		oldest.Release, oldest.OpenWrt = 11, true
	}
	return (s.OpenWrt || !s.Open) && oldest.Refuses(c.Chandef(), radar, "") != ""
}

func (s *Site) supplicantConfig(d mesh.Chandef) []byte {
	text := []byte(origin + "# The agent has each confirmed channel saved here.\n" +
		"ctrl_interface=/run/wpa_supplicant\nupdate_config=1\np2p_disabled=1\n")
	if s.Country != "" {
		text = fmt.Appendf(text, "country=%s\n", s.Country)
	}
	var width []string
	for _, setting := range wpa.Width(d.Channel()) {
		width = append(width, setting.Name+"="+setting.Value)
	}
	// The name is in hexadecimal because the file has no way to escape a quote. Without
	// scan_freq, the mesh would start only after a scan of all channels. On a radar channel a scan
	// can only listen, and would miss beacons that come once a second.
	return fmt.Appendf(text, `
network={
	ssid=%x
	mode=5
	frequency=%d
	scan_freq=%[2]d
	beacon_int=100
	%s
	key_mgmt=SAE
	sae_password="%s"
	ieee80211w=2
	mesh_fwding=0
}
`, s.ID, d.Primary.Frequency(), strings.Join(width, "\n\t"), s.password())
}
