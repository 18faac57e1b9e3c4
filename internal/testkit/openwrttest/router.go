// Package openwrttest is a model of the parts of OpenWrt that meshtune meets: uci, netifd and its
// Wi-Fi scripts, as of 24.10 and 25.12. The scenarios of lab/openwrt run on it and on the real
// programs, which keeps it honest.
package openwrttest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// ucodeScript is a file that only the Wi-Fi scripts of 25.12 have.
const ucodeScript = "/usr/share/ucode/wifi/supplicant.uc"

// A Router is one OpenWrt system.
type Router struct {
	// Root is the directory with its files.
	Root string
	// UCI runs the uci program. It is the model, unless a test puts the real one in its place.
	UCI func(args ...string) (string, error)
	// Setup and Teardown, if not nil, are called in the background as netifd's scripts are.
	Setup, Teardown func(Radio)
	// Configure, if not nil, is given the interfaces of the network config at each reload.
	Configure func([]Section)

	mu      sync.Mutex
	devices map[string]*device
	network config
	// scripts is closed when the last script has ended. They run one after the other.
	scripts chan struct{}
}

func newRouter(root string) *Router {
	r := &Router{Root: root, devices: map[string]*device{}, scripts: make(chan struct{})}
	r.UCI = func(args ...string) (string, error) { return UCI(root, args...) }
	close(r.scripts)
	return r
}

// New returns a router of 24.10 with a wireless config, a LAN, and a wpad that can mesh. It is
// not up before [Router.Boot].
func New(t testing.TB, wireless string) *Router {
	t.Helper()
	r := newRouter(t.TempDir())
	r.Write(t, "/etc/config/wireless", wireless)
	r.Write(t, "/etc/config/network", "config interface 'lan'\n\toption ipaddr '192.168.1.1'\n")
	r.Write(t, "/etc/config/firewall", "config zone 'lan'\n\toption input 'ACCEPT'\n")
	r.Write(t, Supplicant, "")
	r.Write(t, "/tmp/.uci/wireless", "")
	t.Cleanup(r.Settle)
	return r
}

// Supplicant is there if the router's wpad can mesh.
const Supplicant = "/usr/sbin/wpa_supplicant"

// Upgrade gives the router the scripts of 25.12.
func (r *Router) Upgrade(t testing.TB) { r.Write(t, ucodeScript, "") }

// Write puts a file on the router.
func (r *Router) Write(t testing.TB, path, text string) {
	t.Helper()
	path = filepath.Join(r.Root, path)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func (r *Router) has(path string) bool {
	_, err := os.Stat(filepath.Join(r.Root, path))
	return err == nil
}

// Boot forgets what was staged, which is in RAM, and brings up all radios.
func (r *Router) Boot(t testing.TB) {
	t.Helper()
	r.Settle()
	r.mu.Lock()
	clear(r.devices)
	err := errors.Join(os.RemoveAll(filepath.Join(r.Root, "/tmp/.uci")), r.reload())
	r.mu.Unlock()
	if err != nil {
		t.Fatal(err)
	}
	r.Settle()
}

// Settle waits until netifd is idle.
func (r *Router) Settle() {
	r.mu.Lock()
	last := r.scripts
	r.mu.Unlock()
	<-last
}

// Radio returns a radio as netifd last read it.
func (r *Router) Radio(name string) Radio {
	r.Settle()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.devices[name].Radio
}

// LAN returns the address that the router has there.
func (r *Router) LAN() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.network[r.network.index("lan")].Options["ipaddr"]
}

// Run runs one of the router's programs.
func (r *Router) Run(_ context.Context, program string, args ...string) (string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch line := program + " " + strings.Join(args, " "); {
	case program == "uci":
		return r.UCI(args...)
	case program == "ubus" && len(args) >= 3 && args[0] == "call":
		return r.call(args[1]+" "+args[2], strings.Join(args[3:], ""))
	case line == "wpa_supplicant -vmesh" && r.has(Supplicant):
		return "", nil
	default:
		return "", fmt.Errorf("%s: not found", line)
	}
}
