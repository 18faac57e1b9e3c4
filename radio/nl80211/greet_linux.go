package nl80211

import (
	"context"
	"time"

	"meshtune/radio"
)

// A radio that joins again, or boots, numbers its frames from the start. But in an open mesh a peer that
// has stayed keeps its entry for that radio, and takes the new block ack agreement for a repeat of the old,
// since each entry's first has the same token. It then drops up to 2,048 unicast frames as stale, while
// the broadcasts by which the routing judges the link arrive. So the driver greets each new peer by ending
// all agreements. In an encrypted mesh, the peer's wpa_supplicant makes a new entry.

// An entry is a peer in the table of the interface with an index.
type entry struct {
	index int
	peer  radio.MAC
}

// keepGreeting looks more and more seldom while some peer has yet to peer. The kernel has no event for that.
func (d *driver) keepGreeting() {
	const often, seldom = 20 * time.Millisecond, 10 * time.Second
	for pause := often; ; pause = min(2*pause, seldom) {
		var again <-chan time.Time
		if d.greet() {
			again = time.After(pause)
		}
		select {
		case <-d.life.Done():
			return
		case <-d.toGreet:
			pause = often / 2
		case <-again:
		}
	}
}

// greet greets those that have peered, and reports whether any is left that may.
func (d *driver) greet() (pending bool) {
	// The peer is the last to count the peering as made, if a frame of the handshake is repeated.
	const handshake = 100 * time.Millisecond
	ctx, cancel := context.WithTimeout(d.life, kernelLimit)
	defer cancel()
	views, err := d.survey(ctx)
	if err != nil {
		return true
	}
	listed, ready := map[any]bool{}, map[entry]*view{}
	for i, v := range views {
		if !v.iface.Joined() || v.claim.Encrypted || v.iface.Tuning.Legacy {
			continue
		}
		stations, err := d.kernel.Stations(ctx, v.iface.Index)
		pending = pending || err != nil
		for _, s := range stations {
			e := entry{v.iface.Index, s.MAC}
			listed[e] = true
			switch _, greeted := d.greeted.Load(e); {
			case greeted || s.Blocked:
			case s.Peered:
				d.greeted.Store(e, true)
				ready[e] = &views[i]
			case s.Silent < heardLately:
				pending = true
			}
		}
	}
	if len(ready) > 0 {
		time.Sleep(handshake)
	}
	for e, v := range ready {
		if d.kernel.EndBlockAcks(ctx, v.iface, e.peer) != nil {
			listed[e], pending = false, true
		}
	}
	for e := range d.greeted.Range {
		if !listed[e] {
			d.greeted.Delete(e)
		}
	}
	return pending
}
