package provision

import (
	_ "embed" // for the scripts and the unit
	"fmt"
	"slices"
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
)

// openWrt returns the script that OpenWrt runs once, at its next boot. It edits the router's
// configs, since whole ones would have to know the hardware.
func (s *Site) openWrt(r Router) bundle.Tree {
	var radios []string
	for _, iface := range r.Interfaces {
		radios = append(radios, fmt.Sprintf("%s:%d:%d", iface.Name, iface.Channel.Primary(), iface.Channel.Width()))
	}
	values := map[string]string{"mesh_id": s.ID, "country": s.Country, "address": r.addressText(), "radios": strings.Join(radios, " ")}
	if !s.Open {
		values["password"] = s.password()
	}
	return bundle.Tree{"etc/uci-defaults/90-meshtune": {Data: assign(uciDefaults, values), Mode: 0o600}}
}

// origin heads the files that a user may come across among the system's own.
const origin = "# From `meshtune provision`.\n"

// linux returns what makes the interfaces and encrypts them.
func (s *Site) linux(r Router) bundle.Tree {
	const units, script = "etc/systemd/system/", "usr/local/sbin/meshtune-interfaces"
	text := func(content string) bundle.File { return bundle.File{Data: []byte(origin + content), Mode: 0o644} }
	var radios []string
	for _, iface := range r.Interfaces {
		radios = append(radios, fmt.Sprintf("%s:%d", iface.Name, iface.Channel.Primary().Frequency()))
	}
	values := map[string]string{"address": r.addressText(), "country": s.Country, "radios": strings.Join(radios, " ")}
	files := bundle.Tree{
		script:                               {Data: assign(interfacesScript, values), Mode: 0o755},
		"etc/udev/rules.d/90-meshtune.rules": text(`ACTION=="add", SUBSYSTEM=="ieee80211", RUN+="/` + script + "\"\n"),
	}
	if s.Open {
		files[units+"meshtune-agent.service.d/provision.conf"] = text("[Service]\nExecStartPre=-+/" + script + "\n")
		return files
	}
	wants := "# The mesh comes up with or without the agent.\n[Unit]\n"
	for _, iface := range r.Interfaces {
		files["etc/wpa_supplicant/wpa_supplicant-"+iface.Name+".conf"] = bundle.File{Data: s.supplicantConfig(iface.Channel), Mode: 0o600}
		wants += "Wants=meshtune-supplicant@" + iface.Name + ".service\n"
	}
	files[units+"meshtune-supplicant@.service"] = bundle.File{Data: supplicantUnit, Mode: 0o644}
	files[units+"multi-user.target.d/meshtune.conf"] = text(wants)
	files[units+"wpa_supplicant.service.d/meshtune.conf"] = text(
		"# When it stops, it must not take the mesh's control sockets along.\n[Service]\nRuntimeDirectoryPreserve=yes\n")
	return files
}

func (s *Site) supplicantConfig(c mesh.Channel) []byte {
	text := []byte(origin + "# The agent has each confirmed channel saved here.\n" +
		"ctrl_interface=/run/wpa_supplicant\nupdate_config=1\np2p_disabled=1\n")
	if s.Country != "" {
		text = fmt.Appendf(text, "country=%s\n", s.Country)
	}
	var width []string
	for _, setting := range wpa.Width(c) {
		width = append(width, setting.Name+"="+setting.Value)
	}
	// The name is in hexadecimal because the file has no way to escape a quote. Without
	// scan_freq, the mesh would start only after a scan of all channels.
	return fmt.Appendf(text, `
network={
	ssid=%x
	mode=5
	frequency=%d
	scan_freq=%[2]d
	%s
	key_mgmt=SAE
	sae_password="%s"
	ieee80211w=2
	mesh_fwding=0
}
`, s.ID, c.Primary().Frequency(), strings.Join(width, "\n\t"), s.password())
}

func (r Router) addressText() string {
	if !r.Address.IsValid() {
		return ""
	}
	return r.Address.String()
}

// assign fills in the variables that a shell script sets to nothing.
func assign(script string, values map[string]string) []byte {
	lines := strings.Split(script, "\n")
	for name, value := range values {
		lines[slices.Index(lines, name+"=''")] = name + "='" + strings.ReplaceAll(value, "'", `'\''`) + "'"
	}
	return []byte(strings.Join(lines, "\n"))
}
