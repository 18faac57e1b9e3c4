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
	if v.claim.Encrypted && v.iface.Joined() {
		defer d.shun(ctx, v)()
	}
	var networks []wireless.Network
	if err = d.kernel.BringUp(ctx, v.iface.Index); err == nil {
		networks, err = d.kernel.Scan(ctx, v.phy, v.iface.Index, parts)
	}
	if err != nil {
		return nil, fmt.Errorf("scan with %s: %w", v.iface.Name, err)
	}
	var beacons []radio.Beacon
	for _, n := range append(networks, d.hiddenPeers(ctx, networks)...) {
		// A scan also overhears the radio's own channel between its excursions.
		if slices.Contains(v.ownMACs, n.MAC) || !slices.Contains(parts, mesh.ChannelAt(n.Tuning.Primary)) {
			continue
		}
		// Our mesh matters for where to meet it, and the others for what they disturb.
		b := radio.Beacon{MAC: n.MAC, Channel: n.Tuning.Span(), Signal: n.Signal, Ours: n.MeshID == d.config.MeshID}
		if b.Ours {
			b.Channel = n.Tuning.Channel()
		}
		beacons = append(beacons, b)
	}
	return beacons, nil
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
