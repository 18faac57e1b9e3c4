package meshtest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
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

// A Host is what outlasts a daemon's process: its place in the mesh, its clock and its disk.
type Host struct {
	wire.Member
	Node *sim.Node
	// ClockRate is how fast its clock runs.
	ClockRate float64
	// Retired hosts never start again, and the judge passes them over.
	Retired bool
	// Rewrite, if not nil, changes each message that it sends, as another release would.
	Rewrite func(*wire.Message)

	// State and Keys are its files, and DiskFault keeps it from writing them.
	State     []byte
	Keys      wire.Keys
	DiskFault error
	// Writes counts the changes to State.
	Writes int

	world *World
	// index is its place in the world's hosts.
	index int
	// process is nil while the daemon is not running.
	process *process
}

// The faults of a disk.
var (
	ErrFull     = errors.New("no space left on device")
	ErrReadOnly = errors.New("read-only file system")
)

var errDead = errors.New("the process is dead")

// register gives a new host the keys that an operator would put on it.
func (w *World) register(h *Host) {
	h.world, h.index, h.Keys = w, len(w.hosts), wire.Keys{Keys: [][]byte{make([]byte, wire.KeySize)}}
	for _, c := range w.Controllers {
		if c.Keys.Serial > h.Keys.Serial {
			h.Keys = c.Keys
		}
	}
	w.hosts = append(w.hosts, h)
}

// Running reports whether the daemon is.
func (h *Host) Running() bool { return h.process != nil }

// Kill ends the daemon's process without warning.
func (h *Host) Kill() {
	if h.process = nil; !h.Controller {
		h.Node.Unsteer()
	}
	h.world.stirGossip()
}

// Inject hands the daemon some bytes as if a member had sent them.
func (h *Host) Inject(data []byte) {
	m, err := wire.Decode(data)
	h.deliver(packet{m, err, h.Keys.Keys[0]})
}

// inUse returns the keys with which the daemon sends and reads.
func (h *Host) inUse() wire.Keys {
	if h.Running() && h.process.tried.Keys != nil {
		return h.process.tried
	}
	return h.Keys
}

// reads reports whether the host has the key that a message was encrypted with.
func (h *Host) reads(key []byte) bool {
	return slices.ContainsFunc(h.inUse().Keys, func(k []byte) bool { return bytes.Equal(k, key) })
}

// load reads a state file. A damaged one counts as none, as in the real daemons.
func load[T any](h *Host) *T {
	state, _ := store.Decode[T](h.State)
	return state
}

// A process is one run of a daemon. Once it is killed, nothing that it does has any effect.
type process struct {
	*Host
	mind    mind
	started time.Duration
	// asked is the mind's alarm when the process last looked, and alarm when, by the world's
	// clock, its next tick is on the agenda.
	asked, alarm time.Duration
	ring         func()
	// view has, for each host that its gossip knows, when that was last within reach.
	view []time.Duration
	// tried has the keys that it uses in place of those on its disk.
	tried wire.Keys
}

func (h *Host) spawn() *process {
	p := &process{Host: h, started: h.world.now, asked: wire.Never, alarm: wire.Never}
	p.ring = func() {
		if p.alarm == h.world.now {
			p.asked, p.alarm = wire.Never, wire.Never
			p.call(p.mind.Tick)
		}
	}
	h.process = p
	h.world.stirGossip()
	return p
}

func (p *process) alive() bool { return p.process == p }

func (p *process) log() *slog.Logger { return slog.New(tracer{p}) }

func (p *process) newRand() *rand.Rand { return rand.New(p.world.newSource()) }

// call gives the mind an event, at the time by its own clock, if the process still runs.
func (p *process) call(event func(now time.Duration)) {
	if !p.alive() {
		return
	}
	w := p.world
	event(time.Duration(float64(w.now-p.started) * p.ClockRate))
	if asked := p.mind.Alarm(); asked < p.asked {
		// The millisecond is the time that a real timer is late by.
		p.asked = asked
		if at := max(p.started+time.Duration(float64(asked)/p.ClockRate), w.now) + time.Millisecond; at < p.alarm {
			p.alarm = at
			w.After(at-w.now, p.ring)
		}
	}
}

// Send and the methods below are effects that both daemons have.
func (p *process) Send(to netip.AddrPort, m *wire.Message) {
	if p.alive() {
		p.world.route(p.Host, to, m)
	}
}

func (p *process) Meet(string, netip.AddrPort) {}

func (p *process) Rekey(keys wire.Keys) error {
	if err := p.writable(); err != nil {
		return err
	}
	p.Keys, p.tried = keys, wire.Keys{}
	return nil
}

func (p *process) TryKeys(keys wire.Keys) { p.tried = keys }

func (p *process) writable() error {
	if !p.alive() {
		return errDead
	}
	return p.DiskFault
}

// save writes a state file, in the real format.
func (p *process) save(state any) error {
	if err := p.writable(); err != nil {
		return err
	}
	data, err := store.Encode(state)
	if err == nil && !bytes.Equal(data, p.State) {
		p.State = data
		p.Writes++
		p.world.Say(p.ID, "writes its state")
	}
	return err
}

// A ledger stands in for signatures, which would take most of the time: a command is genuine if
// it is on the list.
type ledger struct{ commands []wire.Command }

func (l *ledger) Sign(c wire.Command) *wire.Signed {
	l.commands = append(l.commands, c)
	return &wire.Signed{Body: binary.BigEndian.AppendUint32(nil, uint32(len(l.commands)-1))}
}

func (l *ledger) Open(s *wire.Signed) (*wire.Command, error) {
	if len(s.Body) != 4 || int(binary.BigEndian.Uint32(s.Body)) >= len(l.commands) {
		return nil, wire.ErrForged
	}
	return &l.commands[binary.BigEndian.Uint32(s.Body)], nil
}
