// Package agent runs on each router. It reports the router to the controller, and stages,
// switches, checks and rolls back its radios. The decisions are made in internal/protocol/router; this
// package connects them to the radios, the network, the flash and the clock.
package agent

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"meshtune/discovery"
	"meshtune/internal/host/loop"
	"meshtune/internal/host/store"
	"meshtune/internal/host/version"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/radio"
)

// leaveTime is how long a stopping agent tries to take its radios off a trial. procd kills it after 5 s.
const leaveTime = 4 * time.Second

// Options are the parts of an agent. [Run] makes them from a config file, and the demo from a
// simulation.
type Options struct {
	// ID, if not empty, replaces the one that comes from the hardware.
	ID       string
	Settings router.Settings
	Driver   radio.Driver
	Port     radio.Port

	// Gateway, if not nil, reports whether the router's default route leaves a mesh on some interfaces.
	Gateway func(interfaces []string) (bool, error)

	// Steer, if not nil, has the routing protocol shun some hops and no others, and reads what it does.
	// Whoever gives it must end the shunning when the agent has stopped.
	Steer func(ctx context.Context, radios []radio.Status, shunned []router.Hop) (router.Routing, error)

	Keys wire.Keys
	Seal wire.Ed25519
	// StatePath and KeyPath are where the state and changed mesh keys go.
	StatePath, KeyPath string

	// Address is where the agent takes routed messages. Without an IP, the agent picks one.
	Address netip.AddrPort
	Join    []string
	// Transport is nil for the real network.
	Transport memberlist.Transport
	// Near, if not nil, limits the agents that this one keeps track of, by their addresses. It must
	// take in all that are in radio range. That is for many agents in one process.
	Near func(netip.Addr) bool

	Timings wire.Timings
	Log     *slog.Logger
}

// An Agent is one router's daemon.
type Agent struct {
	opts    Options
	loop    *loop.Loop
	keyring *discovery.Keyring
	// workers are the goroutines that use the driver or the port.
	workers sync.WaitGroup

	// The rest belongs to the loop's goroutine.
	id      string
	mind    *router.Router
	radios  []radio.Status
	gossip  *discovery.Gossip
	address netip.AddrPort
	join    []string
	// tunes counts the requests to the driver, and stopScan ends the scan under way.
	tunes    int
	stopScan context.CancelFunc
	// stopTune ends each radio's last request.
	stopTune map[string]context.CancelFunc
}

// Start brings an agent up, and returns a function that waits until ctx has ended and the agent
// has stopped. It takes over the driver and the port, and closes them.
func Start(ctx context.Context, opts Options) (a *Agent, wait func(), err error) {
	a = &Agent{opts: opts, loop: loop.New(), join: opts.Join, stopScan: func() {}, stopTune: map[string]context.CancelFunc{}}
	if err := a.prepare(ctx); err != nil {
		_ = opts.Port.Close()
		_ = opts.Driver.Close()
		return nil, nil, err
	}
	a.workers.Go(a.receiveFrames)
	a.workers.Go(func() { a.watchRadios(ctx) })
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		a.loop.Run(ctx, a.mind)
		a.stop(context.WithoutCancel(ctx))
	}()
	return a, func() { <-stopped }, nil
}

func (a *Agent) prepare(ctx context.Context) (err error) {
	opts := &a.opts
	if a.keyring, err = discovery.NewKeyring(opts.Keys); err != nil {
		return err
	}
	if a.radios, err = opts.Driver.Radios(ctx); err != nil {
		return err
	}
	saved, err := store.Load[router.State](opts.StatePath)
	if err != nil {
		opts.Log.Error("starting without the saved state", "reason", err)
	}
	if err := checkPresent(a.radios, saved != nil || err != nil); err != nil {
		return err
	}
	if a.id = opts.ID; a.id == "" {
		a.id = router.Identify(saved, a.radios)
	}
	a.mind = router.New(router.Config{
		ID: a.id, Release: version.String(), Seal: opts.Seal, KeySerial: opts.Keys.Serial, Timings: opts.Timings,
		Rand: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())), Log: opts.Log, Steers: opts.Steer != nil,
	}, opts.Settings, saved, a.radios, effects{a, ctx})
	opts.Log.Info("agent started", "id", a.id, "radios", len(a.radios), "plan", a.mind.Plan().Number)
	a.findGateway(0)
	if err = a.connect(0); errors.Is(err, discovery.ErrNoAddress) {
		opts.Log.Warn("waiting for an address", "reason", err)
		return nil
	}
	return err
}

// checkPresent fails if a radio is absent. On a first run that is a slip in the config. Later it
// is a broken radio on a roof, and the router must come up with the others.
func checkPresent(radios []radio.Status, ranBefore bool) error {
	absent := slices.IndexFunc(radios, func(s radio.Status) bool { return s.Index == 0 })
	switch {
	case len(radios) == 0:
		return errors.New("there is no mesh radio")
	case absent < 0 || ranBefore && slices.ContainsFunc(radios, func(s radio.Status) bool { return s.Index != 0 }):
		return nil
	}
	return fmt.Errorf("radio %s: %s", radios[absent].Interface, radios[absent].Problem)
}

// Configure replaces the settings and the members to start from.
func (a *Agent) Configure(settings router.Settings, join []string) {
	a.loop.Post(func(now time.Duration) {
		a.join = join
		a.mind.Configure(now, settings)
	})
}

// did tells the router how one of its duties went.
func (a *Agent) did(duty router.Duty, err error) {
	a.loop.Post(func(now time.Duration) { a.mind.Did(now, duty, err) })
}

// troubles returns what fails on the router now.
func (a *Agent) troubles() (troubles []wire.Trouble) {
	a.loop.Call(func(time.Duration) { troubles = a.mind.Troubles() })
	return troubles
}

// Alive reports whether the agent's decisions are running. It blocks if they hang.
func (a *Agent) Alive() bool { return a.loop.Call(func(time.Duration) {}) }

// stop leaves the radios where they are, unless they are on trial: nobody would roll that back.
func (a *Agent) stop(ctx context.Context) {
	if a.gossip != nil {
		_ = a.gossip.Close()
	}
	_ = a.opts.Port.Close()
	a.workers.Wait()
	ctx, cancel := context.WithTimeout(ctx, leaveTime)
	defer cancel()
	if err := a.opts.Driver.Set(ctx, a.mind.Leave()); err != nil {
		a.opts.Log.Warn("cannot return the radios to the confirmed plan", "reason", err)
	}
	_ = a.opts.Driver.Close()
}
