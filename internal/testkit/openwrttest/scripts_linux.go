package openwrttest

import (
	"cmp"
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
	// supplicants has the process of each mesh interface, and networks the section of each network.
	supplicants, networks sync.Map
}

// run logs a failure, as netifd does.
func run(args ...string) {
	if output, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
		fmt.Printf("%s: %v: %s\n", strings.Join(args, " "), err, output)
	}
}

// configure gives each static network its address, its gateway and its resolver.
func (s *scripts) configure(networks []Section) {
	resolvers := ""
	for _, n := range networks {
		if dns := n.Options["dns"]; dns != "" {
			resolvers += "nameserver " + dns + "\n"
		}
		known, _ := s.networks.Swap(n.Name, n)
		old, _ := known.(Section)
		if device := n.Options["device"]; device != "" && n.address() != old.address() {
			if old.address() != "" {
				run("ip", "address", "del", old.address(), "dev", device)
			}
			n.bringUp(device)
		} else if device != "" {
			run("ip", "link", "set", device, "up")
		}
	}
	if err := os.WriteFile("/tmp/resolv.conf.d/resolv.conf.auto", []byte(resolvers), 0o644); err != nil {
		fmt.Println(err)
	}
}

func (n Section) address() string {
	if ip := n.Options["ipaddr"]; ip != "" && !strings.Contains(ip, "/") {
		return ip + "/24"
	}
	return cmp.Or(n.Options["ipaddr"], n.Options["ip6addr"])
}

// bringUp puts a network on a device.
func (n Section) bringUp(device string) {
	run("ip", "link", "set", device, "up")
	if n.address() != "" {
		run("ip", "address", "replace", n.address(), "dev", device)
	}
	if gateway := n.Options["gateway"]; gateway != "" {
		run("ip", "route", "add", "default", "via", gateway)
	}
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
		known, _ := s.networks.Load(iface.Options["network"])
		network, _ := known.(Section)
		network.bringUp(name)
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
	if country := r.Options["country"]; country != "" {
		globals += "country=" + country + "\n"
	}
	for _, s := range (wpa.Program{}).Change(mesh.Chandef{}, r.Primary().Widen(r.Width()), 0) {
		settings += "\n" + s.Name + "=" + s.Value
	}
	return fmt.Sprintf("%snetwork={\nmode=5\nssid=%x\nfrequency=%d\nmesh_fwding=0\n%s\n}\n", globals, iface.Options["mesh_id"], r.Primary().Frequency(), settings)
}
