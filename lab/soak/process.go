package main

import (
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"meshtune/internal/host/store"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
)

// A mind is what the agent's and the controller's decisions have in common.
type mind interface {
	Tick(now time.Duration)
	Alarm() time.Duration
	HandleMessage(now time.Duration, m *wire.Message)
	SetMembers(now time.Duration, members []wire.Member)
	Reject(reason error)
}

// A host is what outlasts a daemon's process: its place in the mesh, its clock and its disk.
type host struct {
	world *world
	// index is its place in the world's hosts.
	index  int
	member wire.Member
	node   *sim.Node
	// rate is how fast its clock runs.
	rate float64

	state     []byte
	keys      wire.Keys
	diskFault error
	writes    int

	// process is nil while the daemon is not running.
	process *process
}

var (
	errFull     = errors.New("no space left on device")
	errReadOnly = errors.New("read-only file system")
	errDead     = errors.New("the process is dead")
)

// A process is one run of a daemon. Once it is killed, nothing that it does has any effect.
type process struct {
	*host
	mind    mind
	started time.Duration
	// alarm is when its next tick is on the agenda.
	alarm time.Duration
	// view has, for each host that its gossip knows, when that was last within reach.
	view []time.Duration
}

func (w *world) register(h *host) {
	h.world, h.index, h.keys = w, len(w.hosts), w.meshKeys()
	w.hosts = append(w.hosts, h)
}

func (h *host) spawn() *process {
	h.process = &process{host: h, started: h.world.now, alarm: wire.Never}
	h.world.stir()
	return h.process
}

func (h *host) kill() {
	h.process = nil
	h.world.stir()
}

func (p *process) alive() bool { return p.process == p }

func (p *process) log() *slog.Logger { return slog.New(tracer{p.world, p.member.ID}) }

func (p *process) newRand() *rand.Rand { return rand.New(rand.NewPCG(p.world.rand.Uint64(), 0)) }

// clock returns the time as the process sees it.
func (p *process) clock() time.Duration {
	return time.Duration(float64(p.world.now-p.started) * p.rate)
}

// call gives the mind an event, if the process still runs, and then sees to its alarm.
func (p *process) call(event func(now time.Duration)) {
	if !p.alive() {
		return
	}
	event(p.clock())
	w, alarm := p.world, p.mind.Alarm()
	if alarm == wire.Never {
		return
	}
	// The millisecond is the time that a real timer is late by.
	at := max(p.started+time.Duration(float64(alarm)/p.rate), w.now) + time.Millisecond
	if at >= p.alarm {
		return
	}
	p.alarm = at
	w.after(at-w.now, func() {
		if p.alarm == at {
			p.alarm = wire.Never
			p.call(p.mind.Tick)
		}
	})
}

// Send and the methods below are effects that both daemons have.
func (p *process) Send(to netip.AddrPort, m *wire.Message) {
	if p.alive() {
		p.world.route(p.host, to, m)
	}
}

func (p *process) Meet(string, netip.AddrPort) {}

func (p *process) Rekey(keys wire.Keys) error {
	if err := p.writable(); err != nil {
		return err
	}
	p.keys = keys
	return nil
}

func (p *process) writable() error {
	if !p.alive() {
		return errDead
	}
	return p.diskFault
}

// save writes a state file, in the real format.
func (p *process) save(state any) error {
	if err := p.writable(); err != nil {
		return err
	}
	data, err := store.Encode(state)
	if err == nil && string(data) != string(p.state) {
		p.state = data
		p.writes++
	}
	return err
}

// load reads a state file. A damaged one counts as none, as in the real daemons.
func load[T any](h *host) *T {
	state, _ := store.Decode[T](h.state)
	return state
}
