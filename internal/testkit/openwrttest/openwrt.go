// Package openwrttest stands in for the parts of OpenWrt that the uci driver talks to: the programs
// uci, wifi and ubus, and netifd behind them. It follows the behaviour of their sources.
package openwrttest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// A Router is one OpenWrt system.
type Router struct {
	// Config is the path of its wireless config.
	Config string
	// UCI runs the uci program. It is a model, unless a test puts the real one in its place.
	UCI func(args ...string) (string, error)
	// Setup, if not nil, is called in the background to bring up a radio, as netifd's scripts are.
	Setup func(Radio)

	mu      sync.Mutex
	staged  []change
	radios  map[string]Radio
	pending map[string]int
	calls   []string
	// setups is closed when the last setup has ended. They run one after the other.
	setups chan struct{}
}

// A Radio is a wifi-device and its wifi-iface sections, as netifd last read them.
type Radio struct {
	Section
	Interfaces []Section
}

// New returns a router with a wireless config. It is not up before [Router.Boot].
func New(t testing.TB, config string) *Router {
	t.Helper()
	r := &Router{Config: filepath.Join(t.TempDir(), "wireless"), pending: map[string]int{}, setups: make(chan struct{})}
	if err := os.WriteFile(r.Config, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	r.UCI = r.modelUCI
	close(r.setups)
	t.Cleanup(r.Settle)
	return r
}

// Boot forgets what was staged, which is in RAM, and brings up all radios.
func (r *Router) Boot(t testing.TB) {
	t.Helper()
	r.mu.Lock()
	r.radios = nil
	_, err := r.UCI("revert", "wireless")
	err = cmp.Or(err, r.reload(""))
	r.mu.Unlock()
	if err != nil {
		t.Fatal(err)
	}
	r.Settle()
}

// Settle waits until netifd is idle.
func (r *Router) Settle() {
	r.mu.Lock()
	last := r.setups
	r.mu.Unlock()
	<-last
}

// Radio returns the options with which a radio was last brought up.
func (r *Router) Radio(name string) map[string]string {
	r.Settle()
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.radios[name].Options
}

// Calls returns the command lines that were run since it was last called.
func (r *Router) Calls() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	calls := r.calls
	r.calls = nil
	return calls
}

// Run runs one of the router's programs.
func (r *Router) Run(_ context.Context, program string, args ...string) (string, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	line := program + " " + strings.Join(args, " ")
	r.calls = append(r.calls, line)
	switch {
	case program == "uci":
		return r.UCI(args...)
	case line == "ubus call network.wireless status":
		return r.status()
	case strings.HasPrefix(line, "wifi reconf ") && len(args) == 2:
		return "", r.reload(args[1])
	}
	return "", fmt.Errorf("%s: not modelled", line)
}

// reload reads the config with all that is staged, whoever staged it. It starts to set up the
// named radio and every other that has changed, and does not wait.
func (r *Router) reload(named string) error {
	text, err := r.UCI("export", "wireless")
	if err != nil {
		return err
	}
	sections, radios := parse(text), map[string]Radio{}
	for _, device := range sections {
		if device.Type != "wifi-device" {
			continue
		}
		radio := Radio{Section: device}
		for _, s := range sections {
			if s.Type == "wifi-iface" && s.Options["device"] == device.Name && s.Options["disabled"] != "1" {
				radio.Interfaces = append(radio.Interfaces, s)
			}
		}
		radios[device.Name] = radio
		if device.Name == named || fmt.Sprint(radio) != fmt.Sprint(r.radios[device.Name]) {
			r.setUp(radio)
		}
	}
	r.radios = radios
	return nil
}

func (r *Router) setUp(radio Radio) {
	if r.Setup == nil {
		return
	}
	previous, done := r.setups, make(chan struct{})
	r.setups = done
	r.pending[radio.Name]++
	go func() {
		defer close(done)
		<-previous
		r.Setup(radio)
		r.mu.Lock()
		defer r.mu.Unlock()
		r.pending[radio.Name]--
	}()
}

// status has the keys in it, and an interface's name only while its radio is up.
func (r *Router) status() (string, error) {
	status := map[string]any{}
	for _, name := range slices.Sorted(maps.Keys(r.radios)) {
		radio := r.radios[name]
		disabled := radio.Options["disabled"] == "1"
		up := !disabled && r.pending[name] == 0
		interfaces := []any{}
		for _, s := range radio.Interfaces {
			entry := map[string]any{"section": s.Name, "config": s.Options, "vlans": []any{}, "stations": []any{}}
			if up {
				entry["ifname"] = radio.InterfaceName(s)
			}
			interfaces = append(interfaces, entry)
		}
		status[name] = map[string]any{
			"up": up, "pending": r.pending[name] > 0, "autostart": true, "disabled": disabled,
			"retry_setup_failed": false, "config": radio.Options, "interfaces": interfaces,
		}
	}
	text, err := json.MarshalIndent(status, "", "\t")
	return string(text), err
}

// InterfaceName returns the name that one of the radio's interfaces gets.
func (r Radio) InterfaceName(s Section) string {
	return cmp.Or(s.Options["ifname"], r.Options["phy"]+"-"+s.Options["mode"]+"0")
}
