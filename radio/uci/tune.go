package uci

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

// restartPause is the least time between two restarts of a radio whose mesh does not come up, if
// it also has an access point. That may have to listen for radar, which can take ten minutes.
const restartPause = 11 * time.Minute

// A device is a wifi-device section, with its options in flash, as netifd would read them now,
// and as it last did.
type device struct {
	name                       string
	committed, staged, running options
	// pending says that netifd is setting it up or tearing it down.
	pending bool
	// modes lists those of its interfaces.
	modes []string
}

// optionsFor returns the options that put the device where a move ends.
func (o *owner) optionsFor(ctx context.Context, d device, m nl80211.Move) options {
	want := d.committed.tunedTo(m.To, m.Standard, o.quirks(ctx))
	if slices.Contains(d.modes, "sta") {
		want["scan_list"] = d.committed["scan_list"] // a client must find its access point wherever that goes
	}
	return want
}

// deviceOf returns the device of an interface.
func (o *owner) deviceOf(ctx context.Context, iface string) (device, error) {
	name, ok := o.devices[iface]
	if !ok {
		return device{}, fmt.Errorf("netifd has no mesh interface %s", iface)
	}
	return o.read(ctx, name)
}

func (o *owner) read(ctx context.Context, name string) (device, error) {
	status, err := o.status(ctx)
	if err != nil {
		return device{}, err
	}
	// Given a path in place of a name, uci works on the file alone and ignores what is staged.
	committed, err := o.show(ctx, o.Config)
	if err != nil {
		return device{}, err
	}
	staged, err := o.show(ctx, "wireless")
	if err == nil && committed[name] == nil {
		err = fmt.Errorf("wireless.%s is not in the config", name)
	}
	d := device{name: name, committed: committed[name], staged: staged[name], running: o.running[name], pending: status[name].Pending}
	for _, i := range status[name].Interfaces {
		d.modes = append(d.modes, fmt.Sprint(i.Config["mode"]))
	}
	return d, err
}

func (o *owner) Tune(ctx context.Context, iface string, channel mesh.Channel) error {
	return o.Retune(ctx, nl80211.Move{Interface: iface, To: channel.Chandef()})
}

// Retune does without the wifi command. That would put everybody's staged changes into effect, and
// do nothing for a radio that has left the mesh.
func (o *owner) Retune(ctx context.Context, m nl80211.Move) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err := o.resume(ctx, false); err != nil {
		return err
	}
	err := o.apply(ctx, m)
	return errors.Join(err, o.resume(context.WithoutCancel(ctx), err == nil))
}

// apply has netifd build a radio anew on a channel. It leaves a journal to resume.
func (o *owner) apply(ctx context.Context, m nl80211.Move) error {
	// What netifd runs now tells our staged changes from those of others.
	if _, err := o.status(ctx); err != nil {
		return err
	}
	j, err := o.setAside()
	if err != nil {
		return err
	}
	d, err := o.deviceOf(ctx, m.Interface)
	if err != nil {
		return err
	}
	want := o.optionsFor(ctx, d, m)
	changed := slices.ContainsFunc(ours[:], func(option string) bool { return want[option] != d.running[option] })
	j.Device, j.Stopped = d.name, !changed && !d.pending && time.Now().After(o.spared[d.name])
	if err := o.note(j); err != nil {
		return err
	}
	if changed {
		if err := o.mask(ctx, j); err != nil {
			return err
		}
	}
	if err := o.stage(ctx, d, want); err != nil {
		return err
	}
	if len(d.modes) > 1 && (j.Stopped || changed && m.Check > 0) {
		o.spared[d.name] = time.Now().Add(restartPause)
	}
	switch o.running[d.name] = want; {
	case j.Stopped:
		return o.command(ctx, "down", d.name)
	case changed:
		// netifd has read its configs when this returns, and then sets up the radios that differ.
		_, err = o.Run(ctx, "ubus", "call", "network", "reload")
	}
	return err
}

// stage makes netifd read the wanted options, with no more staged than differs from flash.
func (o *owner) stage(ctx context.Context, d device, want options) error {
	for _, option := range ours {
		name := "wireless." + d.name + "." + option
		if want[option] == d.staged[option] {
			continue
		}
		if _, err := o.Run(ctx, "uci", "revert", name); err != nil {
			return err
		}
		if want[option] != d.committed[option] {
			if _, err := o.Run(ctx, "uci", "set", name+"="+want[option]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (o *owner) command(ctx context.Context, method, device string) error {
	_, err := o.Run(ctx, "ubus", "call", "network.wireless", method, fmt.Sprintf(`{"device":%q}`, device))
	return err
}
