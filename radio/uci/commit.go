package uci

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"meshtune/internal/host/atomicfile"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

func (o *owner) Commit(ctx context.Context, channels map[string]mesh.Channel) error {
	return o.Store(ctx, nl80211.Moves(channels))
}

// Store writes the config once, and only if it differs. It does not use `uci commit`, which
// would also make permanent whatever an administrator is just trying out.
func (o *owner) Store(ctx context.Context, moves []nl80211.Move) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	changes := map[string]string{}
	var spent []string
	for _, m := range moves {
		d, err := o.deviceOf(ctx, m.Interface)
		if err != nil {
			return err
		}
		want := d.running
		if !want.names(m.To) {
			want = o.optionsFor(ctx, d, m) // the radio does not run what the config names
		}
		for _, option := range ours {
			if want[option] != d.committed[option] {
				changes[d.name+"."+option] = want[option]
			}
			if d.staged[option] == d.running[option] && d.staged[option] != d.committed[option] {
				spent = append(spent, "wireless."+d.name+"."+option)
			}
		}
	}
	if len(changes) > 0 {
		if err := o.rewrite(ctx, changes); err != nil {
			return err
		}
	}
	for _, option := range spent {
		if _, err := o.Run(ctx, "uci", "revert", option); err != nil {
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
	dir, err := os.MkdirTemp(o.path("/tmp"), "meshtune-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	draft := filepath.Join(dir, "wireless")
	if err := os.WriteFile(draft, before, 0o600); err != nil {
		return err
	}
	for _, option := range slices.Sorted(maps.Keys(changes)) {
		// uci makes its own draft in the directory of the configs, and cannot rename that into RAM.
		if _, err := o.Run(ctx, "uci", "-c", dir, "set", draft+"."+option+"="+changes[option]); err != nil {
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
