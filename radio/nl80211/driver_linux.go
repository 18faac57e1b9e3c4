package nl80211

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"meshtune/internal/host/wireless"
	"meshtune/mesh"
	"meshtune/radio"
)

// heardLately is how long a silent peer is still reported. Peers send a beacon each second.
const heardLately = 10 * time.Second

type driver struct {
	config Config
	log    *slog.Logger
	kernel *wireless.Conn
	// inspecting forbids changing anything.
	inspecting bool

	life context.Context
	stop context.CancelFunc
	// working is held for reading by each retune, so that Close leaves no radio between channels.
	working sync.RWMutex

	changes  chan struct{}
	newPeers chan struct{}
	switched chan struct{}
	// toGreet wakes keepGreeting, and greeted holds each entry that it has dealt with.
	toGreet chan struct{}
	greeted sync.Map
	// What is slow to read is kept until an event says that it is out of date.
	physStale, claimsStale atomic.Bool
	// wifiIndexes holds the indexes of all Wi-Fi interfaces, to tell their link events from others.
	// ourIndexes holds those of the radios that we drive.
	wifiIndexes, ourIndexes sync.Map
	// lastSurvey is for what cannot wait for the next.
	lastSurvey atomic.Pointer[[]view]

	// surveying guards the rest.
	surveying lock
	slots     []*slot
	phys      []wireless.PHY
	claims    map[string]claim
	claimsErr error
	claimsAt  time.Time
}

// Open returns a driver for this router's radios. It fails if there is none to use; a radio that
// the config names may be absent as long as the router has some radio.
func Open(ctx context.Context, config Config) (radio.Driver, error) {
	if err := wireless.MissingPrivilege(); err != nil {
		return nil, err
	}
	d, err := open(ctx, config, false)
	if err != nil {
		return nil, err
	}
	go d.keepBlocks()
	go d.keepGreeting()
	go d.tend()
	return d, nil
}

// Inspect reads the radios that [Open] would drive. It neither sets the country nor creates an
// interface, and needs no privilege, though without one it misses some problems.
func Inspect(ctx context.Context, config Config) ([]radio.Status, error) {
	config.Country = ""
	d, err := open(ctx, config, true)
	if err != nil {
		return nil, err
	}
	defer d.Close()
	return d.Radios(ctx)
}

// Permits returns why the radio with an ID may not take a tuning, or nil. Like [Inspect], it changes nothing.
func Permits(ctx context.Context, config Config, id string, to mesh.Chandef) error {
	config.Country = ""
	d, err := open(ctx, config, true)
	if err != nil {
		return err
	}
	defer d.Close()
	v, err := d.acquire(ctx, id)
	if err != nil {
		return err
	}
	defer v.busy.release()
	if reason := d.forbids(v, to); reason != "" {
		return errors.New(reason)
	}
	return nil
}

func open(ctx context.Context, config Config, inspecting bool) (*driver, error) {
	config.Country = strings.ToUpper(config.Country)
	if err := config.validate(); err != nil {
		return nil, err
	}
	kernel, err := wireless.Dial()
	if err != nil {
		return nil, err
	}
	d := &driver{
		config: config, kernel: kernel, inspecting: inspecting, log: cmp.Or(config.Log, slog.New(slog.DiscardHandler)),
		changes: make(chan struct{}, 1), newPeers: make(chan struct{}, 1), switched: make(chan struct{}, 1),
		toGreet: make(chan struct{}, 1), surveying: newLock(),
	}
	d.life, d.stop = context.WithCancel(context.Background())
	for _, r := range config.Radios {
		d.slots = append(d.slots, &slot{Radio: r, busy: newLock()})
	}
	if err := d.start(ctx); err != nil {
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

func (d *driver) start(ctx context.Context) error {
	if err := d.kernel.Watch(d.life, d.handle); err != nil {
		return err
	}
	if err := d.setCountry(ctx); err != nil {
		return err
	}
	for _, owner := range d.config.Owners {
		if r, ok := owner.(Resumer); ok && !d.inspecting {
			if err := r.Resume(ctx); err != nil {
				d.log.Warn("cannot finish a retune that was cut short", "reason", err)
			}
		}
	}
	d.physStale.Store(true)
	views, err := d.survey(ctx)
	switch {
	case err != nil:
		return err
	case len(d.phys) == 0:
		return errors.New("found no Wi-Fi radio: is its driver loaded, and its firmware installed?")
	case len(views) == 0:
		for _, name := range slices.Sorted(maps.Keys(d.claims)) {
			if problem := d.claims[name].Problem; problem != "" {
				return errors.New("the mesh interface is down, since " + problem)
			}
		}
		return errors.New("found no mesh interface: create one, or name an interface and its device in the config")
	}
	var checks sync.WaitGroup
	for _, v := range views {
		if v.iface.Joined() && !d.inspecting {
			d.endShunning(ctx, v)
		}
		if v.problem == "" && v.owner == nil {
			checks.Go(func() { d.learn(ctx, v) })
		}
	}
	checks.Wait()
	return ctx.Err()
}

func (d *driver) setCountry(ctx context.Context) error {
	want := d.config.Country
	if want == "" {
		return nil
	}
	if now, err := d.kernel.Country(ctx); err != nil || now == want {
		return err
	}
	if err := d.kernel.SetCountry(ctx, want); err != nil {
		return err
	}
	applied := poll(ctx, 5*time.Second, func() bool {
		now, _ := d.kernel.Country(ctx)
		return now == want
	})
	if !applied {
		d.log.Warn("the kernel did not take the country: is it spelt right, and wireless-regdb installed?", "country", want)
	}
	return nil
}

func (d *driver) handle(e wireless.Event) {
	switch e.Kind {
	case wireless.StationAdded:
		if d.greeted.Delete(entry{e.Index, e.Peer}); e.Index == 0 {
			d.greeted.Clear()
		}
		signal(d.newPeers)
		signal(d.toGreet)
		return
	case wireless.RadiosChanged:
		d.physStale.Store(true)
	case wireless.RadarSeen:
		if d.physStale.Store(true); !d.inspecting {
			// The signal follows, so that no move to a fallback is taken for the radio that must leave.
			go d.flee(e)
			return
		}
	case wireless.LinkChanged:
		if _, ok := d.wifiIndexes.Load(e.Index); !ok {
			return
		}
	}
	d.claimsStale.Store(true)
	signal(d.changes)
}

func (d *driver) Changes() <-chan struct{} { return d.changes }

func (d *driver) Radios(ctx context.Context) ([]radio.Status, error) {
	views, err := d.survey(ctx)
	if err != nil {
		return nil, err
	}
	statuses := make([]radio.Status, len(views))
	for i, v := range views {
		statuses[i] = radio.Status{
			ID: v.id, Interface: v.iface.Name, Index: v.iface.Index, MAC: v.iface.MAC,
			Channel: v.tuning().Aligned(), Tuning: v.tuning(), Listening: v.listening,
			Allowed: v.allowed, Fixed: v.fixed, Problem: v.problem, Announces: v.announces,
			Standard: v.phy.Standard, Streams: v.phy.Streams, Country: v.phy.Country, Law: slices.Clone(v.phy.Permits),
			Checked: slices.Clone(v.phy.Checked), RadarSeen: slices.Clone(v.phy.RadarSeen),
		}
		if holder, ok := v.owner.(Holder); ok {
			statuses[i].Held = holder.Hold()
		}
		if !v.iface.Joined() {
			// No plan should count on moving a radio that cannot be tuned.
			if v.problem != "" && !v.restorable() {
				statuses[i].Allowed = nil
			}
			continue
		}
		statuses[i].Fixed = cmp.Or(v.fixed, v.problem)
		for _, s := range d.peers(ctx, v) {
			statuses[i].Stations = append(statuses[i].Stations, s.Station)
		}
	}
	return statuses, ctx.Err()
}

func (d *driver) Commit(ctx context.Context) error {
	views, err := d.survey(ctx)
	if err != nil {
		return err
	}
	var errs []error
	for i, owner := range d.config.Owners {
		var moves []Move
		for _, v := range views {
			if v.owner != nil && v.claim.owner == i && v.claim.Problem == "" && v.tuning().Valid() && v.iface.Tuning.Usual() {
				moves = append(moves, v.move(v.tuning()))
			}
		}
		if len(moves) > 0 {
			errs = append(errs, tunerOf(owner).Store(ctx, moves))
		}
	}
	return oneLine(errs)
}

func (d *driver) Close() error {
	d.stop()
	d.working.Lock()
	defer d.working.Unlock()
	return d.kernel.Close()
}
