package nl80211

import (
	"context"
	"slices"
	"time"
)

// applyBlocks makes a radio's table of peers agree with its list of blocked ones. It reports
// whether a peer is left that cannot be blocked yet. The caller holds v.busy.
func (d *driver) applyBlocks(ctx context.Context, v view) (pending bool, err error) {
	kept := v.recall()
	if !v.iface.Joined() || !kept.managesBlocks {
		return false, nil
	}
	stations, err := d.kernel.Stations(ctx, v.iface.Index)
	errs := []error{err}
	for _, s := range stations {
		switch block := slices.Contains(kept.blocked, s.MAC); {
		case block == s.Blocked:
		case !block && v.claim.Encrypted && !s.Authorized:
			// That block is wpa_supplicant's, for a failed handshake.
		case !block:
			errs = append(errs, d.kernel.Unblock(ctx, v.iface.Index, s.MAC))
			signal(d.toGreet)
		case s.Peered || v.owner == nil && v.claim.Problem == "":
			errs = append(errs, d.kernel.Block(ctx, v.iface.Index, s.MAC))
		default:
			// wpa_supplicant would overwrite the block as its handshake goes on.
			pending = pending || s.Silent < heardLately
		}
	}
	return pending, oneLine(errs)
}

// keepBlocks blocks peers as they appear. The kernel can block only a peer that it knows, and
// forgets the block along with the peer.
func (d *driver) keepBlocks() {
	const pause, tries = 500 * time.Millisecond, 30
	var again <-chan time.Time
	for left := 0; ; left-- {
		select {
		case <-d.life.Done():
			return
		case <-d.newPeers:
			left = tries
		case <-again:
		}
		if again = nil; d.blockNewPeers() && left > 0 {
			again = time.After(pause)
		}
	}
}

func (d *driver) blockNewPeers() (pending bool) {
	ctx, cancel := context.WithTimeout(d.life, kernelLimit)
	defer cancel()
	views, err := d.survey(ctx)
	pending = err != nil
	for _, v := range views {
		if len(v.recall().blocked) == 0 {
			continue
		}
		select {
		case v.busy <- struct{}{}:
			more, err := d.applyBlocks(ctx, v)
			v.busy.release()
			pending = pending || more || err != nil
		default:
			pending = true
		}
	}
	return pending
}
