// Package meshtest runs a whole mesh on a virtual clock: the real decisions of packages router and
// control, in the air of package sim, with models of the disks, the drivers and the gossip. The
// protocol's stories and the fault simulator are both played in it.
package meshtest

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/mesh"
)

// A World is a mesh on a virtual clock. It runs on one goroutine and draws all chance from its
// seed, so a seed replays it exactly. Its exported fields may be changed at any time.
type World struct {
	clock
	Air         sim.Air
	Routers     []*Router
	Controllers []*Controller

	// Each daemon gets these when it starts.
	Seal     wire.Seal
	Timings  wire.Timings
	Settings control.Settings
	Without  wire.Safeguard

	// Convergence is the longest that the routing protocol takes to notice a change, and TuneTime
	// the longest that a retune takes.
	Convergence, TuneTime time.Duration
	// Slow makes both take nearly that long every time.
	Slow struct{ Routes, Radios bool }
	// Gapless gives the routers that are added routing that can be steered, and radios that announce.
	Gapless bool
	// Encoded sends each message through its real encoding, which is slow.
	Encoded bool

	// Tap, if not nil, sees each message as it is sent. A frame has no address.
	Tap func(from *Host, to netip.AddrPort, m *wire.Message)
	// OnStep, if not nil, is called when a daemon comes to a step of a rollout, and may kill it.
	OnStep func(step Step, who *Host)
	// Trace, if not nil, takes the daemons' logs and effects, line by line.
	Trace func(who, line string)

	// Moves counts retunes, and LastMove is the time of the last.
	Moves    int
	LastMove time.Duration
	// Seen counts what has happened, by kind.
	Seen map[string]int

	hosts     []*Host
	newSource func() rand.Source
	// violation is the first broken promise that was noticed on the way.
	violation  string
	converging bool
	gossip     gossip
}

// New returns an empty world.
func New(seed uint64) *World {
	seeds := rand.NewPCG(seed, 0x6d657368)
	return newWorld(func() rand.Source { return rand.NewPCG(seeds.Uint64(), seeds.Uint64()) })
}

// NewSteady returns an empty world without luck: each daemon, and the air, draws the same share of
// any range every time. A change to the code that only draws once more then changes no story.
func NewSteady() *World {
	seeds := rand.NewPCG(1, 1)
	w := newWorld(func() rand.Source { return &steady{seeds.Uint64()} })
	const halfway = 1<<63 | 1<<52 // of a range of integers, and of floats
	w.Air.Rand, w.Settings.Search.Seed = rand.New(&steady{halfway}), 1
	return w
}

// A steady source counts in the middle of its word, so that tickets differ. Draws from a range
// depend on the word's ends.
type steady struct{ word uint64 }

func (s *steady) Uint64() uint64 {
	s.word += 1 << 8
	return s.word
}

func newWorld(newSource func() rand.Source) *World {
	w := &World{Seal: &ledger{}, Timings: wire.DefaultTimings(), Convergence: 10 * time.Second, TuneTime: time.Second,
		Seen: map[string]int{}, newSource: newSource}
	w.Air.Rand, w.Air.OnChange = rand.New(newSource()), w.reroute
	w.Settings.Rules.Channels = mesh.DefaultChannels()
	w.Settings.Search.Threads, w.Settings.Search.Iterations, w.Settings.MinGain = 1, 4000, 0.05
	return w
}

// Configure gives the controllers the world's Settings, as a reload of their configs does.
func (w *World) Configure() {
	for _, c := range w.Controllers {
		c.Operate(func(mind *control.Controller, now time.Duration) { mind.Configure(now, w.Settings) })
	}
}

// Say adds a line to the trace.
func (w *World) Say(who, format string, args ...any) {
	if w.Trace != nil {
		w.Trace(who, fmt.Sprintf(format, args...))
	}
}

// tracer puts a daemon's log into the trace.
type tracer struct{ *process }

func (t tracer) Enabled(context.Context, slog.Level) bool { return t.world.Trace != nil && t.alive() }
func (t tracer) WithAttrs([]slog.Attr) slog.Handler       { return t }
func (t tracer) WithGroup(string) slog.Handler            { return t }
func (t tracer) Handle(_ context.Context, r slog.Record) error {
	line := r.Message
	for a := range r.Attrs {
		line += " " + a.String()
	}
	t.world.Trace(t.ID, line)
	return nil
}
