package nl80211

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
	"meshtune/radio"
)

const (
	// busyLimit is how long a switch waits for a scan or another switch to end.
	busyLimit = 400 * time.Millisecond
	// switchTime is by when it is done, as are the neighbours', and switchLimit how long it may take.
	switchTime  = 500 * time.Millisecond
	switchLimit = 2 * time.Second
)

// canAnnounce reports whether a radio can switch at all.
func canAnnounce(v view, interfaces []wireless.Interface) bool {
	_, follows := v.owner.(Follower)
	shared := slices.ContainsFunc(interfaces, func(i wireless.Interface) bool {
		return i.PHY == v.iface.PHY && i.Index != v.iface.Index && i.Tuning.Primary != 0
	})
	// Peers that met without 802.11n would stay without. And the way back is a join, which needs
	// the basic rates that only the present peers can tell.
	return v.iface.Joined() && v.problem == "" && v.fixed == "" && v.phy.Switches && !shared && !v.iface.Tuning.Legacy &&
		(follows || v.owner == nil && v.recall().meshID != "")
}

// announce switches a radio if that can be done, and otherwise leaves it to an ordinary move.
//
// Its peers are cut off from when they switch until it does. So it goes by the last survey, since
// a new one may have to ask an owner, and asks the kernel only whether the interface is still the same.
func (d *driver) announce(ctx context.Context, want radio.Setting) {
	defer signal(d.switched)
	v := first(*d.lastSurvey.Load(), func(v view) bool { return v.id == want.ID })
	to := want.Tuned(v.tuning())
	if !v.announces || to == v.tuning() || !to.Valid() || want.Tuning != (mesh.Chandef{}) && want.Tuning != to ||
		to.Primary.Band() != v.tuning().Primary.Band() || v.phy.Check(to) > 0 || d.check(v, to) != nil {
		return
	}
	if v.busy.acquire(ctx) != nil {
		return
	}
	defer v.busy.release()
	if now, _ := d.glance(ctx, v); now != v.iface {
		return
	}
	v.remember(func(m *memory) { m.moves++ })
	// The owner must hear of a switch, even if the caller has gone.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), ownerLimit)
	defer cancel()
	if err := d.switchTo(ctx, v, to); err != nil {
		d.log.Info("cannot switch by announcement, and will leave the mesh to retune", "interface", v.iface.Name, "reason", err)
		return
	}
	d.log.Debug("switched", "interface", v.iface.Name, "from", v.tuning(), "to", to)
	if follower, ok := v.owner.(Follower); ok {
		if err := follower.Follow(ctx, v.tuning(), v.move(to)); err != nil {
			d.log.Warn("the radio has switched, and its config may keep the old width", "interface", v.iface.Name, "error", err)
		}
		return
	}
	// The peers that it has left may be all that it had.
	v.remember(func(m *memory) { m.keepRates(v.tuning().Primary) })
	d.learn(ctx, v)
}

func (d *driver) switchTo(ctx context.Context, v view, to mesh.Chandef) error {
	// wpa_supplicant must not be offered a radio that is only passing, nor any before it knows of the
	// switch: it would send its first frame on the old channel, and never try again.
	if v.claim.Encrypted {
		defer d.shun(ctx, v)()
	}
	for _, next := range way(v.tuning(), to) {
		err := d.kernel.Switch(ctx, v.iface.Index, wireless.TuningFor(next))
		for began := time.Now(); errors.Is(err, unix.EBUSY) && time.Since(began) < busyLimit; {
			time.Sleep(time.Millisecond)
			err = d.kernel.Switch(ctx, v.iface.Index, wireless.TuningFor(next))
		}
		if err != nil {
			return err
		}
	}
	signal(d.switched)
	// The kernel finishes a switch after it has answered, and ends the mesh if the driver fails at it.
	sleep(ctx, switchTime)
	_, err := d.await(ctx, v, to, switchLimit)
	return err
}

// way returns the switches from one tuning to another. With most drivers the kernel ends a mesh that
// changes only its width, so that goes by way of another primary, which the wider of the two covers.
// A high one is the least likely to be a neighbour's home channel.
func way(from, to mesh.Chandef) []mesh.Chandef {
	if from.Primary != to.Primary {
		return []mesh.Chandef{to}
	}
	wide := to
	if from.Width > to.Width {
		wide = from
	}
	via := 2*wide.Centre - wide.Primary
	if wide.Width > 40 {
		parts := slices.DeleteFunc(to.Primary.Widen(80).Channel().Parts(), func(c mesh.Channel) bool { return c == to.Primary })
		via = slices.Max(parts)
	}
	return []mesh.Chandef{via.Widen(20), to}
}
