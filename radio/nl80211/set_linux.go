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
	// radarLimit is added where a radio must first listen for radar, which takes a minute.
	radarLimit = 70 * time.Second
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

	v, err := d.acquire(ctx, want.ID)
	if err != nil {
		return err
	}
	defer v.busy.release()
	name := v.iface.Name
	v.remember(func(m *memory) { m.blocked, m.managesBlocks = want.Blocked, true })
	if want.Channel != 0 && want.Channel != v.channel() {
		// The new peers' events bring the blocks back.
		defer signal(d.newPeers)
		if err := d.retune(ctx, v, want.Channel); err != nil {
			return fmt.Errorf("%s: cannot move to channel %d: %w", name, want.Channel, err)
		}
		return nil
	}
	pending, err := d.applyBlocks(ctx, v)
	if pending {
		signal(d.newPeers)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// retune moves a radio, or else leaves it where it was.
func (d *driver) retune(ctx context.Context, v view, to mesh.Channel) error {
	if v.problem == "" {
		d.learn(ctx, v)
	}
	// An owner that has just built the interface, as at a boot, is about to join by itself.
	if !v.iface.Joined() && v.claim.WholeRadio && v.claim.Problem == "" {
		if _, err := d.await(ctx, v, to, joinLimit); err == nil {
			return nil
		}
	}
	// Nothing as grave as a leave rests on what was read a while ago.
	d.claimsStale.Store(true)
	v, err := d.refresh(ctx, v)
	if err != nil {
		return err
	}
	if err := d.check(v, to); err != nil {
		return err
	}
	target := wireless.TuningFor(to)
	target.Legacy = target.Width == 20 && (v.recall().legacy || !v.phy.HT(to))
	if err = d.move(ctx, v, target); err == nil {
		d.log.Debug("retuned", "interface", v.iface.Name, "from", v.channel(), "to", to)
		return nil
	}
	if !v.iface.Joined() || d.stillOnItsWay(ctx, v, to) {
		return err
	}
	if undo := d.move(context.WithoutCancel(ctx), v, v.iface.Tuning); undo != nil {
		d.log.Error("a radio is off its channel", "interface", v.iface.Name, "channel", v.channel(), "error", undo)
		return fmt.Errorf("%w, nor go back to %d: %w", err, v.channel(), undo)
	}
	return fmt.Errorf("%w (it is back on %d)", err, v.channel())
}

// stillOnItsWay reports whether an owner has only outlasted the caller's deadline, and gone to
// no wrong channel. The move may be a rollback, which must not be undone.
func (d *driver) stillOnItsWay(ctx context.Context, v view, to mesh.Channel) bool {
	if v.owner == nil || !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return false
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), kernelLimit)
	defer cancel()
	interfaces, _ := d.kernel.Interfaces(ctx)
	now := first(interfaces, func(i wireless.Interface) bool { return i.Name == v.iface.Name })
	return !now.Joined() || now.Tuning.Channel() == to || now.Tuning.Channel() == v.channel()
}

// check refuses a move that is known to fail, while the radio is still in the mesh.
func (d *driver) check(v view, to mesh.Channel) error {
	switch {
	case v.restorable() && slices.Contains(v.allowed, to):
		return nil
	case v.problem != "":
		return errors.New(v.problem)
	case v.fixed != "" && (v.iface.Joined() || to != v.bound):
		return errors.New(v.fixed)
	case !slices.Contains(v.allowed, to):
		return errors.New(d.forbids(v, to))
	}
	return nil
}

// move tunes a radio and waits until the kernel shows the result.
func (d *driver) move(ctx context.Context, v view, to wireless.Tuning) error {
	limit := kernelLimit
	if v.owner != nil {
		if limit = ownerLimit; v.phy.Radar(to.Channel()) {
			limit += radarLimit
		}
	}
	// Between leaving and joining there is no good place to stop.
	whole, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	var err error
	if v.owner != nil {
		err = v.owner.Tune(whole, v.iface.Name, to.Channel())
	} else {
		err = d.rejoin(whole, v, to)
		ctx = whole
	}
	if err != nil {
		return err
	}
	index, err := d.await(ctx, v, to.Channel(), limit)
	// wpa_supplicant knows few parameters, so people set the others with iw. netifd knows all.
	if kept := v.recall().parameters; err == nil && kept != nil && v.owner != nil && !v.claim.WholeRadio {
		if err := d.kernel.SetParameters(whole, index, *kept); err != nil {
			d.log.Warn("the mesh parameters are back at their defaults", "interface", v.iface.Name, "error", err)
		}
	}
	return err
}

// await returns the interface's index, which may be new. It watches the kernel alone, since
// asking an owner in the middle of its work is slow.
func (d *driver) await(ctx context.Context, v view, channel mesh.Channel, limit time.Duration) (int, error) {
	var now wireless.Interface
	var openSince time.Time
	arrived := poll(ctx, limit, func() bool {
		interfaces, _ := d.kernel.Interfaces(ctx)
		now = first(interfaces, func(i wireless.Interface) bool { return i.Name == v.iface.Name })
		if !now.Joined() || now.Tuning.Channel() != channel || !d.kernel.Transmits(ctx, now.Index) {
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
	case arrived && openSince.IsZero():
		return now.Index, nil
	case arrived:
		return 0, oneLine([]error{errors.New("the mesh came up without encryption"), d.kernel.Leave(ctx, now.Index)})
	case ctx.Err() != nil:
		return 0, ctx.Err()
	}
	return 0, fmt.Errorf("after %v the radio is on %s", limit, now.Tuning)
}

func (d *driver) rejoin(ctx context.Context, v view, to wireless.Tuning) error {
	kept := v.recall()
	parameters := wireless.RoutedParameters()
	if kept.parameters != nil {
		parameters = *kept.parameters
	}
	if (kept.ratesChannel > 14) == (to.Channel() > 14) {
		parameters.BasicRates = kept.basicRates
	}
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
	err := d.kernel.Join(ctx, v.iface.Index, d.config.MeshID, to, parameters)
	if err != nil && to == v.iface.Tuning {
		// On the way back, a mesh with other parameters is better than none.
		err = d.kernel.Join(ctx, v.iface.Index, d.config.MeshID, to, wireless.RoutedParameters())
	}
	if err != nil {
		return fmt.Errorf("the kernel refused to join: %w", err)
	}
	v.remember(func(m *memory) { m.meshID = d.config.MeshID })
	return nil
}

// learn notes what a rejoin must repeat. The kernel tells neither the mesh ID nor the basic rates,
// and with the wrong ones a radio could never go back to its old peers. But those peers have the
// same, and tell them when asked.
func (d *driver) learn(ctx context.Context, v view) {
	if !v.iface.Joined() {
		return
	}
	kept := v.recall()
	known := wireless.RoutedParameters()
	if kept.parameters != nil {
		known = *kept.parameters
	}
	if parameters, err := d.kernel.Parameters(ctx, v.iface.Index, known); err == nil {
		v.remember(func(m *memory) {
			m.parameters = &parameters
			// A wide channel says nothing of what the user wants on a narrow one.
			m.legacy = v.iface.Tuning.Legacy || m.legacy && v.iface.Tuning.Width > 20
		})
	}
	if kept.meshID != "" || v.owner != nil {
		return
	}
	stations, _ := d.kernel.Stations(ctx, v.iface.Index)
	stations = slices.DeleteFunc(stations, func(s wireless.Station) bool { return !s.Peered || s.Silent > heardLately })
	for try := 0; try < 3 && len(stations) > 0; try++ {
		networks, _ := d.kernel.Scan(ctx, v.phy, v.iface.Index, []mesh.Channel{v.channel().Primary()})
		for _, n := range networks {
			if n.MeshID != "" && slices.ContainsFunc(stations, func(s wireless.Station) bool { return s.MAC == n.MAC }) {
				v.remember(func(m *memory) { m.meshID, m.basicRates, m.ratesChannel = n.MeshID, n.BasicRates, v.channel() })
				return
			}
		}
	}
}
