package nl80211

import (
	"context"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
	"meshtune/radio"
)

func (d *driver) Scan(ctx context.Context, id string, channels []mesh.Channel) ([]radio.Beacon, error) {
	v, err := d.acquire(ctx, id)
	if err != nil {
		return nil, err
	}
	defer v.busy.release()
	if v.iface.Index == 0 {
		return nil, fmt.Errorf("scan with %s: %s", v.iface.Name, v.problem)
	}
	var parts []mesh.Channel
	for _, c := range channels {
		for _, part := range c.Parts() {
			if v.phy.Hears(part) && !slices.Contains(parts, part) {
				parts = append(parts, part)
			}
		}
	}
	if len(parts) == 0 {
		return nil, nil
	}
	networks, err := d.tour(ctx, v, parts)
	if err == nil && v.owner == nil && v.problem == "" {
		err = d.followRates(ctx, v, parts, networks)
	}
	if err != nil {
		return nil, fmt.Errorf("scan with %s: %w", v.iface.Name, err)
	}
	var beacons []radio.Beacon
	for _, n := range append(networks, d.hiddenPeers(ctx, networks)...) {
		// Our mesh matters for where to meet it, and the others for what they disturb.
		tuning := n.Tuning.Chandef()
		b := radio.Beacon{MAC: n.MAC, Channel: tuning.Channel(), Tuning: tuning, Signal: n.Signal, Ours: n.MeshID == d.config.MeshID}
		if b.Ours {
			b.Channel = tuning.Aligned()
		}
		again := slices.ContainsFunc(beacons, func(other radio.Beacon) bool { return other.MAC == b.MAC && other.Tuning == b.Tuning })
		if !again && !slices.Contains(v.ownMACs, n.MAC) {
			beacons = append(beacons, b)
		}
	}
	return beacons, nil
}

// homeStay is how long a radio with peers stays on its own channel between two others, to catch up.
const homeStay = 200 * time.Millisecond

// tour scans 20 MHz channels, one at a time.
//
// A radio with peers has the time for one look at each. Some drivers answer no probe, so it listens
// if the mesh's beacons come often enough for that. A radio without has nothing to lose, and does both.
func (d *driver) tour(ctx context.Context, v view, channels []mesh.Channel) ([]wireless.Network, error) {
	switch {
	case v.listening.Valid():
		return nil, fmt.Errorf("it is listening for radar on channel %v", v.listening)
	case v.phy.Pinned(v.tuning()):
		return nil, fmt.Errorf("the country's rules do not let it look away from the radar channel %v", v.tuning())
	}
	if err := d.kernel.BringUp(ctx, v.iface.Index); err != nil {
		return nil, err
	}
	peers := d.peers(ctx, v)
	var networks []wireless.Network
	for i, channel := range channels {
		looks := []wireless.Look{{Channel: channel, Probe: true}}
		if len(peers) > 0 {
			looks[0].Probe = v.phy.Probes(channel) && peers[0].Beacons.Interval > wireless.Dwell
			if i > 0 && !sleep(ctx, homeStay) {
				return nil, ctx.Err()
			}
		} else if v.phy.Probes(channel) {
			looks = append(looks, wireless.Look{Channel: channel})
		}
		heard, err := d.hear(ctx, v, looks...)
		if err != nil {
			return nil, err
		}
		networks = append(networks, heard...)
	}
	return networks, nil
}

// hear returns what is on one channel now.
func (d *driver) hear(ctx context.Context, v view, looks ...wireless.Look) (networks []wireless.Network, err error) {
	if v.claim.Encrypted && v.iface.Joined() {
		defer d.shun(ctx, v)()
	}
	if err := d.kernel.Forget(ctx, v.phy, v.iface, looks[0].Channel); err != nil {
		return nil, err
	}
	for _, look := range looks {
		heard, err := d.kernel.Scan(ctx, v.phy, v.iface.Index, look)
		if err != nil {
			return nil, err
		}
		networks = append(networks, heard...)
	}
	return networks, nil
}

// shunning is a threshold that no peer's signal exceeds, and that nobody else would set.
const shunning = -1

// shun keeps a radio from taking new peers until the returned function is called.
//
// The kernel offers wpa_supplicant each radio of our mesh that a scan hears, on whatever channel.
// The handshakes with those on other channels fail, and wpa_supplicant then refuses them for five
// minutes, also when a plan or a search has brought them to our channel.
func (d *driver) shun(ctx context.Context, v view) (end func()) {
	before, err := d.kernel.Parameters(ctx, v.iface.Index, wireless.Parameters{})
	if err != nil {
		return func() {}
	}
	// Whether or not the scan is called off, the two changes must reach the kernel in this order.
	set := func(dBm int) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), kernelLimit)
		defer cancel()
		if err := d.kernel.SetThreshold(ctx, v.iface.Index, dBm); err != nil {
			d.log.Warn("cannot set mesh_rssi_threshold", "interface", v.iface.Name, "to", dBm, "error", err)
		}
	}
	set(shunning)
	return func() {
		time.Sleep(50 * time.Millisecond) // the kernel looks at what it heard only after the scan
		if before.Threshold() == shunning {
			set(0)
		} else {
			set(before.Threshold())
		}
	}
}

// endShunning mends a radio whose last agent was killed in the middle of a scan.
func (d *driver) endShunning(ctx context.Context, v view) {
	if p, err := d.kernel.Parameters(ctx, v.iface.Index, wireless.Parameters{}); err == nil && p.Threshold() == shunning {
		d.shun(ctx, v)()
	}
}

// hiddenPeers returns the peers of those of our own radios that a scan heard. The kernel lists
// only the first of a mesh to answer on a channel, and that is apt to be the radio next door.
func (d *driver) hiddenPeers(ctx context.Context, heard []wireless.Network) []wireless.Network {
	listed := func(mac radio.MAC) wireless.Network {
		return first(heard, func(n wireless.Network) bool { return n.MAC == mac })
	}
	interfaces, _ := d.kernel.Interfaces(ctx)
	var hidden []wireless.Network
	for _, i := range interfaces {
		n := listed(i.MAC)
		if n.MeshID == "" {
			continue
		}
		stations, _ := d.kernel.Stations(ctx, i.Index)
		for _, s := range stations {
			if s.Peered && s.Silent < 3*time.Second && listed(s.MAC).MAC != s.MAC {
				n.MAC, n.Signal = s.MAC, s.Signal
				hidden = append(hidden, n)
			}
		}
	}
	return hidden
}
