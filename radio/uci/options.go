package uci

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"meshtune/internal/host/atomicfile"
	"meshtune/mesh"
)

// ours are the options of a wifi-device that say where it is tuned to. No others are touched.
var ours = [...]string{"band", "channel", "htmode"}

// options holds the values of those that are set.
type options map[string]string

// tunedTo returns the options for a channel, with the same generation of Wi-Fi where that can be.
func (o options) tunedTo(channel mesh.Channel) options {
	tuned := options{"band": "5g", "channel": strconv.Itoa(int(channel.Primary()))}
	generation := strings.TrimRight(o["htmode"], "0123456789+-")
	legacy := !slices.Contains([]string{"HT", "VHT", "HE", "EHT"}, generation)
	switch {
	case channel.Width() == 80 && (legacy || generation == "HT"):
		generation = "VHT"
	case legacy, channel <= 14 && generation == "VHT":
		generation = "HT"
	}
	if tuned["htmode"] = generation + strconv.Itoa(channel.Width()); legacy && channel.Width() == 20 {
		tuned["htmode"] = o["htmode"]
	}
	if channel <= 14 {
		tuned["band"] = "2g"
	}
	return tuned
}

// read returns an interface's wifi-device, with its options in flash and as netifd would read them.
func (o *owner) read(ctx context.Context, iface string) (device string, committed, staged options, err error) {
	if device, err = o.device(iface); err != nil {
		return "", nil, nil, err
	}
	// Given a path in place of a name, uci works on the file alone and ignores what is staged.
	if committed, err = o.show(ctx, o.Config+"."+device); err == nil {
		staged, err = o.show(ctx, "wireless."+device)
	}
	return device, committed, staged, err
}

func (o *owner) show(ctx context.Context, section string) (options, error) {
	output, err := o.Run(ctx, "uci", "show", section)
	found := options{}
	for line := range strings.Lines(output) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		if parts := strings.Split(key, "."); len(parts) == 3 && slices.Contains(ours[:], parts[2]) {
			found[parts[2]] = strings.Trim(value, "'")
		}
	}
	return found, err
}

// stage makes netifd read the wanted options, with no more staged than differs from flash.
func (o *owner) stage(ctx context.Context, device string, committed, staged, want options) error {
	for _, option := range ours {
		if want[option] == staged[option] {
			continue
		}
		name := "wireless." + device + "." + option
		if _, err := o.Run(ctx, "uci", "revert", name); err != nil {
			return err
		}
		if want[option] != committed[option] {
			if _, err := o.Run(ctx, "uci", "set", name+"="+want[option]); err != nil {
				return err
			}
		}
	}
	return nil
}

// Commit writes the config once, and only if it differs. It does not use `uci commit`, which
// would also make permanent whatever an administrator is just trying out.
func (o *owner) Commit(ctx context.Context, channels map[string]mesh.Channel) error {
	o.changing.Lock()
	defer o.changing.Unlock()
	changes := map[string]string{}
	for iface, channel := range channels {
		device, committed, want, err := o.read(ctx, iface)
		if err != nil {
			return err
		}
		if tuned := committed.tunedTo(channel); want["channel"] != tuned["channel"] {
			want = tuned // the radio does not run what the config names
		}
		for _, option := range ours {
			if want[option] != committed[option] {
				changes[device+"."+option] = want[option]
			}
		}
	}
	if len(changes) == 0 {
		return nil
	}
	if err := o.rewrite(ctx, changes); err != nil {
		return err
	}
	for option := range changes {
		if _, err := o.Run(ctx, "uci", "revert", "wireless."+option); err != nil {
			return err
		}
	}
	return nil
}

// rewrite lets uci edit a copy of the config in RAM, and puts that in the config's place.
func (o *owner) rewrite(ctx context.Context, changes map[string]string) error {
	info, err := os.Stat(o.Config)
	if err != nil {
		return err
	}
	before, err := os.ReadFile(o.Config)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("/tmp", "meshtune-") // not $TMPDIR, which may have a dot in it
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	draft := filepath.Join(dir, "wireless")
	if err := os.WriteFile(draft, before, 0o600); err != nil {
		return err
	}
	for _, option := range slices.Sorted(maps.Keys(changes)) {
		if _, err := o.Run(ctx, "uci", "set", draft+"."+option+"="+changes[option]); err != nil {
			return err
		}
	}
	after, err := os.ReadFile(draft)
	if err != nil {
		return err
	}
	if now, err := os.ReadFile(o.Config); err != nil || !slices.Equal(now, before) {
		return fmt.Errorf("another program is changing %s", o.Config)
	}
	return atomicfile.Write(o.Config, after, info.Mode().Perm())
}
