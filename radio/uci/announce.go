package uci

import (
	"context"
	"maps"
	"slices"

	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

// Follow has nothing to do, since netifd cannot be told of a switch without restarting the radio.
// In a trial, netifd and uci both keep the old channel, to which a restart or a power cut returns.
// Store then writes the new one.
func (o *owner) Follow(context.Context, mesh.Chandef, nl80211.Move) error { return nil }

// mask keeps a reload from restarting those of the other radios that have switched and been stored.
// It stages the options that netifd still has for them, until the journal is resumed.
func (o *owner) mask(ctx context.Context, j journal) error {
	shown, err := o.show(ctx, "wireless")
	if err != nil {
		return err
	}
	j.Masked = map[string]options{}
	for _, name := range slices.Sorted(maps.Values(o.devices)) {
		running := o.running[name]
		if name == j.Device || j.Masked[name] != nil || running["channel"] == "" || shown[name] == nil ||
			!slices.ContainsFunc(ours[:], func(option string) bool { return shown[name][option] != running[option] }) {
			continue
		}
		d, err := o.read(ctx, name)
		if err != nil {
			return err
		}
		j.Masked[name] = options{}
		for _, option := range ours {
			j.Masked[name][option] = d.staged[option]
		}
		if err := o.note(j); err != nil {
			return err
		}
		if err := o.stage(ctx, d, d.running); err != nil {
			return err
		}
	}
	return nil
}
