package nl80211

import (
	"context"
	"time"

	"meshtune/internal/host/wireless"
)

// tend keeps the radios' peerings fast: often after a switch, and then now and then, since a peer
// may switch alone and an owner may build an interface anew. What fails is soon tried again.
func (d *driver) tend() {
	const often, seldom = 20 * time.Millisecond, 10 * time.Second
	for pause := seldom; ; pause = min(2*pause, seldom) {
		select {
		case <-d.life.Done():
			return
		case <-d.switched:
			pause = often / 2
		case <-time.After(pause):
		}
		ctx, cancel := context.WithTimeout(d.life, kernelLimit)
		interfaces, _ := d.kernel.Interfaces(ctx)
		for _, i := range interfaces {
			if _, ours := d.ourIndexes.Load(i.Index); !ours || !i.Joined() {
				continue
			}
			d.tellWidth(ctx, i)
			if pause == seldom {
				_ = d.kernel.SendDirectly(ctx, i.Index)
			}
		}
		cancel()
	}
}

// tellWidth tells a radio's peers. After a switch the kernel widens no peering, nor sees that a peer
// has narrowed, until that peer speaks up. That counts only once both have switched.
func (d *driver) tellWidth(ctx context.Context, i wireless.Interface) {
	if i.Tuning.Legacy {
		return
	}
	for _, s := range d.peers(ctx, view{iface: i}) {
		if s.Peered {
			_ = d.kernel.TellWidth(ctx, i, s.MAC)
		}
	}
}
