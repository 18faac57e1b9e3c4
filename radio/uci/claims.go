package uci

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"meshtune/radio/nl80211"
)

// deviceStatus is what netifd says of a wifi-device.
type deviceStatus struct {
	Disabled bool `json:"disabled"`
	// Autostart is false after `wifi down`.
	Autostart *bool `json:"autostart"`
	// Pending says that its scripts are at work.
	Pending    bool              `json:"pending"`
	Config     map[string]any    `json:"config"`
	Interfaces []interfaceStatus `json:"interfaces"`
}

type interfaceStatus struct {
	Section string         `json:"section"`
	Name    string         `json:"ifname"`
	Config  map[string]any `json:"config"`
}

// optionsOf turns netifd's typed values back into uci's text.
func optionsOf(config map[string]any) options {
	found := options{}
	for name, value := range config {
		found[name] = fmt.Sprint(value)
		if _, isList := value.([]any); isList {
			found[name] = strings.Trim(found[name], "[]")
		}
	}
	return found
}

func (o *owner) status(ctx context.Context) (map[string]deviceStatus, error) {
	output, err := o.Run(ctx, "ubus", "call", "network.wireless", "status")
	if err != nil {
		return nil, err
	}
	var status map[string]deviceStatus
	if json.Unmarshal([]byte(output), &status) != nil {
		// The reason might quote a key.
		return nil, errors.New("cannot read the answer to `ubus call network.wireless status`")
	}
	for name, device := range status {
		o.running[name] = optionsOf(device.Config)
	}
	return status, nil
}

func (o *owner) Claims(ctx context.Context, _ []string) ([]nl80211.Claim, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	status, err := o.status(ctx)
	if err != nil {
		return nil, err
	}
	// A radio that we have stopped ourselves waits for a retune, and not for the administrator.
	if j, _ := o.journal(); j.Stopped {
		device := status[j.Device]
		device.Autostart = nil
		status[j.Device] = device
	}
	var claims []nl80211.Claim
	listed := map[string]bool{}
	for _, device := range slices.Sorted(maps.Keys(status)) {
		for _, i := range status[device].Interfaces {
			listed[i.Section] = true
			if i.Name != "" {
				o.names[i.Section] = i.Name
			}
			claims = o.claim(claims, i.Section, optionsOf(i.Config), device, whyDown(device, status[device]))
		}
	}
	// netifd leaves out an interface that is disabled, and since 25.12 those of a disabled radio.
	// Without the config they only lack their reason.
	config, _ := o.show(ctx, "wireless")
	for _, section := range slices.Sorted(maps.Keys(config)) {
		device := config[section]["device"]
		problem := whyDown(device, status[device])
		if slices.Contains([]string{"1", "true", "on", "yes"}, config[section]["disabled"]) {
			problem = cmp.Or(problem, "it is disabled: "+howToEnable(section))
		}
		if !listed[section] && problem != "" {
			claims = o.claim(claims, section, config[section], device, problem)
		}
	}
	q := o.quirks(ctx)
	for name, device := range o.devices {
		o.limits.Store(name, limits{q, cmp.Or(config[device]["country"], config[device]["country_code"], o.running[device]["country"]) != ""})
	}
	return claims, ctx.Err()
}

type limits struct {
	quirks
	country bool
}

func (o *owner) Refuses(m nl80211.Move) string {
	stored, _ := o.limits.Load(m.Interface)
	l, _ := stored.(limits)
	return l.refuses(m, l.country)
}

// claim adds the claim to a wifi-iface section, if that is a mesh.
func (o *owner) claim(claims []nl80211.Claim, section string, config options, device, problem string) []nl80211.Claim {
	name, id := cmp.Or(o.names[section], config["ifname"]), cmp.Or(config["mesh_id"], config["ssid"])
	if config["mode"] != "mesh" || name == "" && (problem == "" || id != o.meshID) {
		return claims
	}
	if id != o.meshID {
		problem = fmt.Sprintf("wireless.%s is in the mesh %q, and the config names %q: correct the mesh ID", section, id, o.meshID)
	}
	o.devices[name] = device
	return append(claims, nl80211.Claim{
		Interface: name, Owner: "netifd", WholeRadio: true, Problem: problem,
		Encrypted: config["encryption"] != "" && config["encryption"] != "none",
	})
}

// whyDown says why somebody wants a radio to stay down, or is empty.
func whyDown(device string, status deviceStatus) string {
	switch {
	case status.Disabled:
		return "its radio is disabled: " + howToEnable(device)
	case status.Autostart != nil && !*status.Autostart:
		return fmt.Sprintf("its radio was stopped: run `wifi up %s`", device)
	}
	return ""
}

func howToEnable(section string) string {
	return fmt.Sprintf("run `uci delete wireless.%s.disabled; uci commit wireless; wifi reload`", section)
}
