package openwrttest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
)

// A device is a radio, with how it stands in netifd.
type device struct {
	Radio
	// stopped is set by `wifi down`, and pending counts the scripts that have yet to end.
	stopped bool
	pending int
}

func (d *device) disabled() bool { return d.Options["disabled"] == "1" }

// call answers a call over ubus.
func (r *Router) call(method, arguments string) (string, error) {
	switch method {
	case "network reload":
		return "", r.reload()
	case "network.wireless status":
		return r.status()
	}
	var named struct{ Device string }
	_ = json.Unmarshal([]byte(arguments), &named)
	switch d := r.devices[named.Device]; {
	case d != nil && method == "network.wireless down":
		d.stopped = true
		r.script(d, r.Teardown)
	case d != nil && (method == "network.wireless up" || method == "network.wireless reconf"):
		// A radio that is up is left alone, even if its interface has left the mesh.
		if d.stopped {
			d.stopped = false
			r.start(d)
		}
	default:
		return "", fmt.Errorf("ubus call %s %s: Not found", method, arguments)
	}
	return "", nil
}

// read returns a config with all that is staged, whoever staged it.
func (r *Router) read(name string) (config, error) {
	text, err := r.UCI("-X", "show", name)
	var c config
	for line := range strings.Lines(text) {
		c = c.apply(parseLine(line))
	}
	return c, err
}

// reload puts the network config into effect. It starts to set up each radio that has changed,
// and does not wait.
func (r *Router) reload() (err error) {
	if r.network, err = r.read("network"); err != nil {
		return err
	}
	if r.Configure != nil {
		r.Configure(r.network.ofType("interface"))
	}
	wireless, err := r.read("wireless")
	for _, section := range wireless.ofType("wifi-device") {
		radio := Radio{Section: section, ucode: r.has(ucodeScript), supplicant: r.has(Supplicant)}
		for _, s := range wireless.ofType("wifi-iface") {
			if s.Options["device"] == section.Name && s.Options["disabled"] != "1" {
				radio.Interfaces = append(radio.Interfaces, s)
			}
		}
		d := cmp.Or(r.devices[section.Name], &device{})
		if r.devices[section.Name] = d; fmt.Sprint(radio) != fmt.Sprint(d.Radio) {
			if d.Name != "" {
				r.script(d, r.Teardown)
			}
			d.Radio = radio
			r.start(d)
		}
	}
	return err
}

func (r *Router) start(d *device) {
	if !d.stopped && !d.disabled() {
		r.script(d, r.Setup)
	}
}

func (r *Router) script(d *device, run func(Radio)) {
	if run == nil {
		return
	}
	previous, done, radio := r.scripts, make(chan struct{}), d.Radio
	r.scripts = done
	d.pending++
	go func() {
		defer close(done)
		<-previous
		run(radio)
		r.mu.Lock()
		defer r.mu.Unlock()
		d.pending--
	}()
}

// status has the keys in it, and an interface's name only while its radio is up.
func (r *Router) status() (string, error) {
	status := map[string]any{}
	for name, d := range r.devices {
		up := !d.disabled() && !d.stopped && d.pending == 0
		interfaces := []any{}
		for _, s := range d.Interfaces {
			entry := map[string]any{"section": s.Name, "config": s.Options, "vlans": []any{}, "stations": []any{}}
			if up {
				entry["ifname"] = d.InterfaceName(s)
			}
			if !d.disabled() || !d.ucode {
				interfaces = append(interfaces, entry)
			}
		}
		options := map[string]any{}
		for option, value := range d.Options {
			if options[option] = value; option == "scan_list" {
				options[option] = strings.Fields(value)
			}
		}
		status[name] = map[string]any{
			"up": up, "pending": d.pending > 0, "autostart": !d.stopped, "disabled": d.disabled(),
			"retry_setup_failed": false, "config": options, "interfaces": interfaces,
		}
	}
	text, err := json.MarshalIndent(status, "", "\t")
	return string(text), err
}
