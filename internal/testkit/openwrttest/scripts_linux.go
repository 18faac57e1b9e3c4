package openwrttest

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"

	"meshtune/internal/host/wpa"
	"meshtune/mesh"
)

// scripts do to the kernel what netifd and its scripts do, with Debian's iw and wpa_supplicant.
// They belong inside a router's own namespaces.
type scripts struct {
	// supplicants has the process of each mesh interface, and addresses what each network has.
	supplicants sync.Map
	addresses   map[string]string
}

// run logs a failure, as netifd does.
func run(args ...string) {
	if output, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
		fmt.Printf("%s: %v: %s\n", strings.Join(args, " "), err, output)
	}
}

// configure gives each static network its address.
func (s *scripts) configure(networks []Section) {
	addresses := map[string]string{}
	for _, n := range networks {
		address := n.Options["ip6addr"]
		if ip := n.Options["ipaddr"]; ip != "" {
			address = ip + "/24"
		}
		if old := s.addresses[n.Name]; address != old {
			if old != "" {
				run("ip", "address", "del", old, "dev", n.Options["device"])
			}
			run("ip", "address", "add", address, "dev", n.Options["device"])
			run("ip", "link", "set", n.Options["device"], "up")
		}
		addresses[n.Name] = address
	}
	s.addresses = addresses
}

func (s *scripts) tearDown(r Radio) {
	for _, iface := range r.Interfaces {
		name := r.InterfaceName(iface)
		if supplicant, ok := s.supplicants.LoadAndDelete(name); ok {
			_ = supplicant.(*exec.Cmd).Process.Signal(os.Interrupt)
			_ = supplicant.(*exec.Cmd).Wait()
		}
		run("iw", "dev", name, "del")
	}
}

func (s *scripts) setUp(r Radio) {
	if country := r.Options["country"]; country != "" {
		run("iw", "reg", "set", country)
	}
	for _, iface := range r.Interfaces {
		name := r.InterfaceName(iface)
		if iface.Options["mode"] != "mesh" {
			continue
		}
		run("iw", "phy", r.Options["phy"], "interface", "add", name, "type", "mp")
		run("ip", "link", "set", name, "up")
		if !r.supplicant {
			// Whatever the encryption should be.
			run("iw", "dev", name, "mesh", "join", iface.Options["mesh_id"], "freq", fmt.Sprint(r.Primary().Frequency()), r.IWWidth(), "mesh_fwding=0")
			continue
		}
		path := "/var/run/wpa-supplicant-" + name + ".conf"
		supplicant := exec.Command(Supplicant, "-s", "-i", name, "-c", path)
		if err := os.WriteFile(path, []byte(supplicantConfig(r, iface)), 0o600); err == nil && supplicant.Start() == nil {
			s.supplicants.Store(name, supplicant)
		}
	}
	// Each interface that comes up has the firewall read its config again.
	run("/etc/init.d/firewall", "reload")
}

// supplicantConfig lets wpa_supplicant scan all channels first, unless the radio has a scan_list.
func supplicantConfig(r Radio, iface Section) string {
	globals, settings := "p2p_disabled=1\n", "key_mgmt=NONE"
	if list := r.Options["scan_list"]; list != "" {
		globals += "freq_list=" + list + "\n"
	}
	if iface.Options["encryption"] == "sae" {
		settings = fmt.Sprintf("key_mgmt=SAE\nieee80211w=2\nsae_password=%q", iface.Options["key"])
	}
	for _, s := range wpa.Width(r.Primary() + mesh.Channel((r.Width()-20)/10)) {
		settings += "\n" + s.Name + "=" + s.Value
	}
	if r.Width() == 40 {
		settings += "\ndisable_vht=1" // with it on, Debian's build can fail to join at this width
	}
	return fmt.Sprintf("%snetwork={\nmode=5\nssid=%x\nfrequency=%d\nmesh_fwding=0\n%s\n}\n", globals, iface.Options["mesh_id"], r.Primary().Frequency(), settings)
}
