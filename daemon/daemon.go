// Package daemon is the controller. It builds the topology from the agents' reports, plans, rolls
// plans out and serves the API. The decisions are made in internal/protocol/control; this package connects
// them to the network, the disk, the solver and the clock.
package daemon

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"

	"meshtune/discovery"
	"meshtune/internal/host/keys"
	"meshtune/internal/host/loop"
	"meshtune/internal/host/store"
	"meshtune/internal/host/version"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/solver"
)

// Options are the parts of a controller. [Run] makes them from a config file, and the demo from
// a simulation.
type Options struct {
	Settings control.Settings
	Priority int

	Keys wire.Keys
	Seal wire.Ed25519
	// StatePath and KeyPath are where the state and changed mesh keys go.
	StatePath, KeyPath string

	// Address is where the controller takes routed messages.
	Address netip.AddrPort
	Join    []string
	// Transport is nil for the real network.
	Transport memberlist.Transport

	Timings wire.Timings
	Log     *slog.Logger
}

// A Daemon is a running controller. Its methods are safe for concurrent use.
type Daemon struct {
	opts    Options
	loop    *loop.Loop
	keyring *discovery.Keyring
	gossip  *discovery.Gossip
	workers sync.WaitGroup
	// newMembers says that the gossip's members have changed since the loop last looked.
	newMembers atomic.Bool

	// These belong to the loop's goroutine.
	mind *control.Controller
	join []string
}

// Start brings a controller up, and returns a function that waits until ctx has ended and the
// controller has stopped. Stopping sends nothing: agents on trial roll back by themselves.
func Start(ctx context.Context, opts Options) (d *Daemon, wait func(), err error) {
	d = &Daemon{opts: opts, loop: loop.New(), join: opts.Join}
	if d.keyring, err = discovery.NewKeyring(opts.Keys); err != nil {
		return nil, nil, err
	}
	id := "controller@" + opts.Address.String()
	d.gossip, err = discovery.Start(discovery.Config{
		Self: wire.Member{ID: id, Address: opts.Address, Controller: true}, Keyring: d.keyring,
		Transport: opts.Transport, Timings: opts.Timings, Log: opts.Log,
		Deliver:        func(m *wire.Message) { d.loop.Offer(func(now time.Duration) { d.mind.HandleMessage(now, m) }) },
		Reject:         func(reason error) { d.loop.Offer(func(time.Duration) { d.mind.Reject(reason) }) },
		MembersChanged: func() { d.newMembers.Store(true) },
	})
	if err != nil {
		return nil, nil, err
	}
	saved, err := store.Load[control.State](opts.StatePath)
	if err != nil {
		opts.Log.Error("starting without the saved state; the agents will tell the running plan", "reason", err)
	}
	d.mind = control.New(control.Config{
		ID: id, Address: opts.Address, Release: version.String(), Rank: wire.TopRank + wire.Rank(opts.Priority),
		Seal: opts.Seal, Keys: opts.Keys, Timings: opts.Timings,
		Rand: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), Log: opts.Log,
	}, opts.Settings, saved, effects{d, ctx})
	opts.Log.Info("controller started", "address", opts.Address)

	d.workers.Go(func() { d.upkeep(ctx) })
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		d.loop.Run(ctx, d.mind)
		_ = d.gossip.Close()
		d.workers.Wait()
	}()
	return d, func() { <-stopped }, nil
}

// upkeep follows the gossip's members, and finds some if there are none.
func (d *Daemon) upkeep(ctx context.Context) {
	ticker := time.NewTicker(d.opts.Timings.Review())
	defer ticker.Stop()
	for alone := true; ; {
		d.loop.Call(func(now time.Duration) {
			if d.newMembers.Swap(false) {
				members := d.gossip.Members()
				alone = len(members) == 0
				d.mind.SetMembers(now, members)
			}
			d.gossip.Seed(d.join)
			if known := d.mind.Addresses(); alone && len(known) > 0 {
				d.gossip.Seed([]string{known[rand.IntN(len(known))].String()})
			}
		})
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// Configure replaces the settings and the members to start from.
func (d *Daemon) Configure(settings control.Settings, join []string) {
	d.loop.Post(func(now time.Duration) {
		d.join = join
		d.mind.Configure(now, settings)
	})
}

// Status returns how the mesh is, or nil if the controller has stopped.
func (d *Daemon) Status() (status *api.Status) {
	d.loop.Call(func(now time.Duration) { status = d.mind.Status(now) })
	return status
}

// effects carries out the controller's decisions, on the loop's goroutine.
type effects struct {
	*Daemon
	ctx context.Context
}

func (e effects) Send(to netip.AddrPort, m *wire.Message) { e.gossip.Send(to, m) }
func (e effects) Meet(id string, address netip.AddrPort)  { e.gossip.Meet(id, address) }
func (e effects) Save(state control.State) error          { return store.Save(e.opts.StatePath, state) }
func (e effects) NextKey(old []byte) []byte               { return keys.Next(e.opts.Seal, old) }
func (effects) Date() time.Time                           { return time.Now().UTC().Truncate(time.Second) }

// TryKeys cannot fail: the keys follow from those that the keyring has taken.
func (e effects) TryKeys(k wire.Keys) { _ = e.keyring.Set(k) }

func (e effects) Solve(job *control.Job) {
	e.workers.Go(func() {
		outcome := job.Run(e.ctx, func(p solver.Progress) { e.loop.Offer(func(time.Duration) { e.mind.Progress(p) }) })
		if e.ctx.Err() == nil {
			e.loop.Post(func(now time.Duration) { e.mind.Solved(now, outcome) })
		}
	})
}

func (e effects) Rekey(k wire.Keys) error {
	if err := keys.WriteMesh(e.opts.KeyPath, k); err != nil {
		return err
	}
	return e.keyring.Set(k)
}
