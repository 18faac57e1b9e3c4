package nl80211

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
	"meshtune/radio"
)

const (
	// kernelLimit bounds a leave and a join, which take a tenth of a second.
	kernelLimit = 15 * time.Second
	// ownerLimit bounds an owner's work. OpenWrt builds the interface anew, with shell scripts.
	ownerLimit = 30 * time.Second
	// joinLimit is how long an owner may take from building an interface to joining the mesh.
	joinLimit = 3 * time.Second
	// keyLimit bounds the time between joining an encrypted mesh and having its group key.
	keyLimit = 5 * time.Second
)

func (d *driver) Set(ctx context.Context, want []radio.Setting) error {
	// The radios move at once, and each finishes or undoes its move even if the caller has gone.
	results := make([]chan error, len(want))
	for i, setting := range want {
		results[i] = make(chan error, 1)
		setting.Blocked = slices.Clone(setting.Blocked)
		go func() { results[i] <- d.set(ctx, setting) }()
	}
	var errs []error
	for _, result := range results {
		select {
		case err := <-result:
			errs = append(errs, err)
		case <-ctx.Done():
			return oneLine(append(errs, ctx.Err()))
		}
	}
	return oneLine(errs)
}

func (d *driver) set(ctx context.Context, want radio.Setting) error {
	d.working.RLock()
	defer d.working.RUnlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(d.life, cancel)()

	if want.Announce {
		d.announce(ctx, want)
	}
	v, err := d.acquire(ctx, want.ID)
	if err != nil {
		return err
	}
	name := v.iface.Name
	v.remember(func(m *memory) { m.blocked, m.managesBlocks = want.Blocked, true })
	to := want.Tuned(cmp.Or(v.tuning(), v.listening))
	switch {
	case want.Channel != 0 && (!to.Valid() || want.Tuning != mesh.Chandef{} && want.Tuning != to):
		v.busy.release()
		return fmt.Errorf("%s: cannot move to channel %d: there is no such channel, or it lacks the tuning %v", name, want.Channel, want.Tuning)
	case want.Channel == 0 || to == v.tuning():
		defer v.busy.release()
		pending, err := d.applyBlocks(ctx, v)
		if pending {
			signal(d.newPeers)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	}
	// The new peers' events bring the blocks back.
	defer signal(d.newPeers)
	if err = errListening; to != v.listening {
		err = d.retune(ctx, &v, to)
	}
	moves := v.recall().moves
	if v.busy.release(); errors.Is(err, errListening) {
		err = d.outwait(v, to, moves)
	}
	if err != nil {
		return fmt.Errorf("%s: cannot move to channel %v: %w", name, to, err)
	}
	d.log.Debug("retuned", "interface", name, "from", v.tuning(), "to", to)
	return nil
}

// retune moves a radio as far as it goes without a wait for radar, or else leaves it where it was.
// It leaves v as the radio was just before.
func (d *driver) retune(ctx context.Context, v *view, to mesh.Chandef) error {
	if v.problem == "" {
		d.learn(ctx, *v)
	}
	// An owner that has just built the interface, as at a boot, is about to join by itself.
	fledRadar := len(v.phy.RadarSeen) > 0
	if v.claim.WholeRadio && v.claim.Problem == "" && cmp.Or(v.tuning(), v.listening) == (mesh.Chandef{}) && !fledRadar {
		if _, err := d.await(ctx, *v, to, joinLimit); err == nil || errors.Is(err, errListening) {
			return err
		}
	}
	// Nothing as grave as a leave rests on what was read a while ago.
	d.claimsStale.Store(true)
	fresh, err := d.refresh(ctx, *v)
	if err != nil {
		return err
	}
	*v = fresh
	if err := d.check(*v, to); err != nil {
		return err
	}
	target := wireless.TuningFor(to)
	target.Legacy = target.Width == 20 && (v.recall().Legacy || !v.phy.HT(to.Primary))
	if err = d.move(ctx, *v, target); err == nil || errors.Is(err, errListening) || d.stillOnItsWay(ctx, *v, to) {
		return err
	}
	return d.goBack(ctx, *v, err)
}

// goBack returns a radio to where it was, and adds the outcome to the reason.
func (d *driver) goBack(ctx context.Context, v view, reason error) error {
	if !v.iface.Joined() {
		return reason
	}
	ctx = context.WithoutCancel(ctx)
	reading, cancel := context.WithTimeout(ctx, kernelLimit)
	defer cancel()
	// Radar may have been seen meanwhile.
	if now, err := d.refresh(reading, v); err == nil && now.phy.ID == v.phy.ID {
		v.phy = now.phy
	}
	var err error
	if forbidden := v.phy.Forbids(v.tuning()); forbidden != "" {
		err = errors.New(forbidden)
	} else {
		err = d.move(ctx, v, v.iface.Tuning)
	}
	switch {
	case err == nil:
		return fmt.Errorf("%w (it is back on %v)", reason, v.tuning())
	case errors.Is(err, errListening):
		return fmt.Errorf("%w (it will be back on %v when it has listened for radar)", reason, v.tuning())
	}
	d.log.Error("a radio is off its channel", "interface", v.iface.Name, "channel", v.tuning(), "error", err)
	return fmt.Errorf("%w, nor go back to %v: %w", reason, v.tuning(), err)
}

// stillOnItsWay reports whether an owner has only outlasted the caller's deadline, and gone to
// no wrong channel. The move may be a rollback, which must not be undone.
func (d *driver) stillOnItsWay(ctx context.Context, v view, to mesh.Chandef) bool {
	if v.owner == nil || !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return false
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), kernelLimit)
	defer cancel()
	now, _ := d.glance(ctx, v)
	return !now.Joined() || now.Tuning.Chandef() == to || now.Tuning.Chandef() == v.tuning()
}

// check refuses a move that is known to fail, while the radio is still in the mesh.
func (d *driver) check(v view, to mesh.Chandef) error {
	switch forbidden := d.forbids(v, to); {
	case v.problem != "" && !v.restorable():
		return errors.New(v.problem)
	case v.fixed != "" && (v.iface.Joined() || to != v.bound && to != v.bound.Aligned().Chandef()):
		return errors.New(v.fixed)
	case forbidden != "":
		return errors.New(forbidden)
	}
	return nil
}

// move tunes a radio and waits until the kernel shows the result, or that it listens for radar.
func (d *driver) move(ctx context.Context, v view, to wireless.Tuning) error {
	v.remember(func(m *memory) { m.moves++ })
	limit := kernelLimit
	if v.owner != nil {
		limit = ownerLimit
	}
	// Between leaving and joining there is no good place to stop.
	whole, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	var err error
	if v.owner != nil {
		m := v.move(to.Chandef())
		m.Clear = func(ctx context.Context) error { return d.clear(ctx, v, m.To) }
		err = tunerOf(v.owner).Retune(whole, m)
	} else {
		err = d.rejoin(whole, v, to)
		ctx = whole
	}
	if err != nil {
		return err
	}
	return d.arrive(ctx, v, to.Chandef(), limit)
}

// clear is [Move.Clear].
func (d *driver) clear(ctx context.Context, v view, to mesh.Chandef) error {
	if err := d.endRadarWork(ctx, v); err != nil || to.Width == 20 {
		return err
	}
	// wpa_supplicant moves its beacons to the other half of their 40 MHz if a scan has heard a network there.
	if err := d.kernel.Forget(ctx, v.phy, wireless.Interface{Index: v.iface.Index}, 2*to.Primary.Widen(40).Centre-to.Primary); err != nil {
		d.log.Debug("cannot empty the list of scan results", "interface", v.iface.Name, "error", err)
	}
	return nil
}

// arrive waits for the end of a move, and puts back the parameters that the owner does not know.
func (d *driver) arrive(ctx context.Context, v view, to mesh.Chandef, limit time.Duration) error {
	index, err := d.await(ctx, v, to, limit)
	// wpa_supplicant knows few parameters, so people set the others with iw. netifd knows all.
	if kept := v.recall().Parameters; err == nil && kept != nil && v.owner != nil && !v.claim.WholeRadio {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), kernelLimit)
		defer cancel()
		if err := d.kernel.SetParameters(ctx, index, *kept); err != nil {
			d.log.Warn("the mesh parameters are back at their defaults", "interface", v.iface.Name, "error", err)
		}
	}
	return err
}

// glance reads a radio's interface, which may be a new one, and where the radio listens for radar.
// It asks the kernel alone, since asking an owner in the middle of its work is slow.
func (d *driver) glance(ctx context.Context, v view) (wireless.Interface, mesh.Chandef) {
	interfaces, _ := d.kernel.Interfaces(ctx)
	return first(interfaces, func(i wireless.Interface) bool { return i.Name == v.iface.Name }), listening(v.phy, interfaces)
}

// await returns the interface's index once it is in the mesh, or [errListening].
func (d *driver) await(ctx context.Context, v view, to mesh.Chandef, limit time.Duration) (int, error) {
	var now wireless.Interface
	var listens mesh.Chandef
	var openSince time.Time
	arrived := poll(ctx, limit, func() bool {
		if now, listens = d.glance(ctx, v); listens == to {
			return true
		}
		if !now.Joined() || !now.Tuning.Usual() || now.Tuning.Chandef() != to || !d.kernel.Transmits(ctx, now.Index) {
			return false
		}
		if !v.claim.Encrypted || d.kernel.Encrypted(ctx, now.Index) {
			openSince = time.Time{}
			return true
		}
		if openSince.IsZero() {
			openSince = time.Now()
		}
		return time.Since(openSince) > keyLimit
	})
	switch {
	case listens == to:
		return 0, errListening
	case arrived && openSince.IsZero():
		return now.Index, nil
	case arrived:
		return 0, oneLine([]error{errors.New("the mesh came up without encryption"), d.kernel.Leave(ctx, now.Index)})
	case ctx.Err() != nil:
		return 0, ctx.Err()
	}
	return 0, fmt.Errorf("after %v the radio is on %s", limit, now.Tuning)
}
