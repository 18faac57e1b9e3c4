package agent

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/internal/host/store"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// effects carries out the router's decisions. Its methods run on the loop's goroutine, and leave
// whatever may take long to a worker.
type effects struct {
	*Agent
	ctx context.Context
}

func (e effects) Frame(index int, to radio.MAC, m *wire.Message) {
	if err := e.opts.Port.Send(radio.Frame{Index: index, Peer: to, Payload: e.keyring.Seal(m)}); err != nil {
		e.opts.Log.Debug("cannot send a frame", "reason", err)
	}
}

func (e effects) Send(to netip.AddrPort, m *wire.Message) {
	if e.gossip != nil {
		e.gossip.Send(to, m)
	}
}

func (e effects) Meet(id string, address netip.AddrPort) {
	if e.gossip != nil {
		e.gossip.Meet(id, address)
	}
}

func (e effects) Tune(want radio.Setting, check time.Duration) {
	e.tunes++
	isIt := func(s radio.Status) bool { return s.ID == want.ID }
	status := radio.Status{ID: want.ID}
	if at := slices.IndexFunc(e.radios, isIt); at >= 0 {
		status = e.radios[at]
	}
	if want.Tuned(status.Tuned()) != status.Tuned() {
		e.stopScan()
	}
	ctx, cancel := context.WithTimeout(e.ctx, e.opts.Timings.Tune+check)
	e.stopTune[want.ID] = cancel
	e.workers.Go(func() {
		defer cancel()
		err := e.opts.Driver.Set(ctx, []radio.Setting{want})
		radios, readErr := e.readRadios(e.ctx)
		if at := slices.IndexFunc(radios, isIt); at >= 0 && readErr == nil {
			status = radios[at]
		}
		e.loop.Post(func(now time.Duration) {
			e.tunes++
			// The others may have been read in the middle of their own retunes.
			if at := slices.IndexFunc(e.radios, isIt); at >= 0 {
				e.radios[at] = status
			}
			e.mind.Tuned(now, status, errors.Join(err, readErr))
		})
	})
}

func (e effects) Interrupt(id string) { e.stopTune[id]() }

func (e effects) Scan(id string, channels []mesh.Channel) {
	ctx, cancel := context.WithTimeout(e.ctx, e.opts.Timings.Tune)
	e.stopScan = cancel
	e.workers.Go(func() {
		defer cancel()
		beacons, err := e.opts.Driver.Scan(ctx, id, channels)
		e.loop.Post(func(now time.Duration) { e.mind.Scanned(now, beacons, err) })
	})
}

func (e effects) Steer(shunned []router.Hop) {
	radios := slices.Clone(e.radios)
	e.workers.Go(func() {
		ctx, cancel := context.WithTimeout(e.ctx, e.opts.Timings.Hello)
		defer cancel()
		routing, err := e.opts.Steer(ctx, radios, shunned)
		e.loop.Post(func(now time.Duration) { e.mind.Steered(now, routing, err) })
	})
}

func (e effects) Save(state router.State) error { return store.Save(e.opts.StatePath, state) }

func (e effects) Commit() {
	e.workers.Go(func() {
		// A confirmed plan should reach the flash even if the agent is stopping.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(e.ctx), e.opts.Timings.Tune)
		defer cancel()
		err := e.opts.Driver.Commit(ctx)
		e.loop.Post(func(now time.Duration) { e.mind.Committed(now, err) })
	})
}

func (e effects) Rekey(k wire.Keys) error {
	if err := keys.WriteMesh(e.opts.KeyPath, k); err != nil {
		return err
	}
	return e.keyring.Set(k)
}

func (a *Agent) readRadios(ctx context.Context) ([]radio.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, a.opts.Timings.Visit)
	defer cancel()
	return a.opts.Driver.Radios(ctx)
}

// watchRadios reads the radios now and then, and when the driver has news. Other programs and
// radar can move a radio at any time.
func (a *Agent) watchRadios(ctx context.Context) {
	const thoroughEvery = 12
	ticker := time.NewTicker(a.opts.Timings.Hello)
	defer ticker.Stop()
	for round := 1; ; round++ {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-a.opts.Driver.Changes():
		}
		var before int
		a.loop.Call(func(time.Duration) { before = a.tunes })
		radios, err := a.readRadios(ctx)
		if ctx.Err() != nil {
			return
		}
		a.loop.Post(func(now time.Duration) {
			a.mind.Did(now, router.ReadRadios, err)
			// What was read across a retune is out of date.
			if err == nil && a.tunes == before {
				a.radios = radios
				a.mind.SetRadios(now, radios)
			}
			a.upkeep(now, round%thoroughEvery == 0)
		})
	}
}
