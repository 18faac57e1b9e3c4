package nl80211

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
)

// rejoin moves a radio that has no owner.
func (d *driver) rejoin(ctx context.Context, v view, to wireless.Tuning) error {
	kept := v.recall()
	parameters := kept.parameters()
	parameters.BasicRates, parameters.MulticastRate = kept.ratesOn(to.Chandef().Primary), int(10*d.config.MulticastRate)
	if !v.iface.Joined() {
		if supervised, err := d.kernel.Supervised(ctx, v.iface.Index); supervised || err != nil {
			return cmp.Or(err, errors.New(supervisedProblem))
		}
	}
	if err := d.kernel.BringUp(ctx, v.iface.Index); err != nil {
		return err
	}
	if err := d.kernel.Leave(ctx, v.iface.Index); err != nil {
		return err
	}
	if err := d.endRadarWork(ctx, v); err != nil {
		return err
	}
	err := d.kernel.Join(ctx, v.iface.Index, d.config.MeshID, to, parameters)
	if err != nil && to == v.iface.Tuning {
		// On the way back, a mesh with other parameters is better than none.
		plain := wireless.RoutedParameters()
		plain.BasicRates = parameters.BasicRates
		err = d.kernel.Join(ctx, v.iface.Index, d.config.MeshID, to, plain)
	}
	if err != nil {
		return fmt.Errorf("the kernel refused to join: %w", err)
	}
	v.remember(func(m *memory) { m.meshID, m.basicRates = d.config.MeshID, parameters.BasicRates })
	return nil
}

// learn notes what a rejoin must repeat.
func (d *driver) learn(ctx context.Context, v view) {
	if !v.iface.Joined() || v.claim.WholeRadio {
		return
	}
	defer d.saveHabits(v)
	if parameters, err := d.kernel.Parameters(ctx, v.iface.Index, v.recall().parameters()); err == nil {
		v.remember(func(m *memory) {
			m.Parameters = &parameters
			// A wide channel says nothing of what the user wants on a narrow one.
			m.Legacy = v.iface.Tuning.Legacy || m.Legacy && v.iface.Tuning.Width > 20
		})
	}
	if v.owner != nil {
		return
	}
	peers := d.peers(ctx, v)
	if len(peers) > 0 && v.recall().meshID == "" {
		d.askPeers(ctx, v, peers)
	}
	v.remember(func(m *memory) {
		if len(peers) > 0 && m.meshID == d.config.MeshID {
			m.keepRates(v.tuning().Primary)
		}
	})
}

// peers returns the stations that have been heard lately, other than the router's own radios. The
// kernel lists none whose mesh ID or basic rates differ.
func (d *driver) peers(ctx context.Context, v view) []wireless.Station {
	// If this fails the interface has just gone, and an event will say so.
	stations, _ := d.kernel.Stations(ctx, v.iface.Index)
	return slices.DeleteFunc(stations, func(s wireless.Station) bool {
		return s.Silent >= heardLately || slices.Contains(v.ownMACs, s.MAC)
	})
}

// askPeers learns the mesh ID and the basic rates, without which a radio could never go back to its
// old peers. The kernel tells neither. But those peers have the same, and tell them in their beacons.
func (d *driver) askPeers(ctx context.Context, v view, peers []wireless.Station) {
	for _, probe := range [...]bool{true, false, true, false} {
		networks, _ := d.hear(ctx, v, wireless.Look{Channel: v.tuning().Primary, Probe: probe})
		for _, n := range networks {
			if n.MeshID != "" && slices.ContainsFunc(peers, func(s wireless.Station) bool { return s.Peered && s.MAC == n.MAC }) {
				v.remember(func(m *memory) { m.meshID, m.basicRates = n.MeshID, n.BasicRates })
				return
			}
		}
	}
}

// followRates notes the basic rates of our mesh wherever a scan has heard it, for a radio that is
// sent there. One that is there already, and alone for having other rates, joins again.
func (d *driver) followRates(ctx context.Context, v view, scanned []mesh.Channel, networks []wireless.Network) error {
	own := v.tuning().Primary
	alone := len(d.peers(ctx, v)) == 0
	var rejoin bool
	for _, channel := range scanned {
		n := first(networks, func(n wireless.Network) bool {
			return n.MeshID == d.config.MeshID && !n.Encrypted && n.Tuning.Chandef().Primary == channel && !slices.Contains(v.ownMACs, n.MAC)
		})
		if channel == own && !alone {
			continue
		}
		v.remember(func(m *memory) {
			m.ChannelRates = with(m.ChannelRates, channel, n.BasicRates)
			rejoin = rejoin || channel == own && n.BasicRates != nil && !bytes.Equal(n.BasicRates, m.basicRates)
		})
	}
	if !rejoin || v.fixed != "" {
		return nil
	}
	d.log.Info("joining again, with the basic rates of the mesh", "interface", v.iface.Name)
	d.learn(ctx, v)
	return d.move(ctx, v, v.iface.Tuning)
}
