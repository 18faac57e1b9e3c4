package nl80211

import (
	"context"
	"errors"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
)

// A radio goes onto a radar channel only through an owner, which watches there while the agent is
// away. The kernel could instead take a mesh of ours down when the agent ends, but stopping the
// agent would then cut the router off.

var (
	errListening = errors.New("it is still listening for radar")
	errOvertaken = errors.New("it was sent elsewhere while it listened for radar")
)

// listening returns where a radio listens for radar. An access point may do that for the mesh.
func listening(phy wireless.PHY, interfaces []wireless.Interface) mesh.Chandef {
	return first(interfaces, func(i wireless.Interface) bool {
		return phy.ID != "" && i.PHY == phy.Index && i.Listening && phy.Check(i.Tuning.Chandef()) > 0
	}).Tuning.Chandef()
}

// outwait ends a move that has come as far as the radar check, and was the radio's last when it
// had made so many. The radio is free meanwhile, so that another move can overtake this one. A
// check is too dear to be given up for a caller who has gone.
func (d *driver) outwait(v view, to mesh.Chandef, moves int) error {
	ctx := d.life
	signal(d.changes) // the kernel tells of a check's end, and not of its start
	overtaken := func() bool { return v.recall().moves != moves }
	poll(ctx, v.phy.Check(to)+ownerLimit, func() bool {
		_, listens := d.glance(ctx, v)
		return listens != to || overtaken()
	})
	if overtaken() {
		return errOvertaken
	}
	if err := v.busy.acquire(ctx); err != nil {
		return errListening
	}
	defer v.busy.release()
	if overtaken() {
		return errOvertaken
	}
	d.physStale.Store(true) // the event may be on its way
	now, err := d.refresh(ctx, v)
	if forbidden := now.phy.Forbids(to); err == nil && forbidden != "" {
		err = errors.New(forbidden)
	} else {
		err = d.arrive(ctx, v, to, ownerLimit)
	}
	if err == nil || ctx.Err() != nil {
		return err
	}
	return d.goBack(ctx, v, err)
}

// flee takes our radios off a channel on which radar was seen. Their owners would send beacons
// there for a while yet, and then go to a channel of their own choice, which may be for indoors.
func (d *driver) flee(e wireless.Event) {
	ctx, cancel := context.WithTimeout(d.life, kernelLimit)
	defer cancel()
	defer signal(d.changes)
	interfaces, err := d.kernel.Interfaces(ctx)
	for _, i := range interfaces {
		if _, ours := d.ourIndexes.Load(i.Index); ours && i.PHY == e.PHY && i.Joined() && i.Tuning.Overlaps(e.Tuning) {
			d.log.Warn("radar was detected: leaving the channel", "interface", i.Name, "channel", i.Tuning.Chandef())
			err = errors.Join(err, d.kernel.Leave(ctx, i.Index))
		}
	}
	if err != nil && d.life.Err() == nil {
		d.log.Error("cannot take a radio off a channel with radar", "error", err)
	}
}

// endRadarWork stops a check, and the channel switch that follows radar, which may be a peer's.
// v is the radio as it was before it left the mesh.
func (d *driver) endRadarWork(ctx context.Context, v view) error {
	now, _ := d.glance(ctx, v)
	mayHaveFled := v.owner != nil && !v.iface.Joined()
	if !now.Listening && !mayHaveFled && v.phy.Check(v.tuning()) == 0 {
		return nil
	}
	err := d.kernel.Reset(ctx, now)
	if now, _ = d.glance(ctx, v); err != nil && !now.Listening {
		d.log.Warn("the interface may have lost an address or kept a channel switch", "interface", v.iface.Name, "error", err)
		return nil
	}
	return err
}
