package main

import (
	"container/heap"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
	"meshtune/mesh"
)

// A world is a mesh on a virtual clock. It runs on one goroutine and draws all chance from one
// generator, so a seed replays it exactly.
type world struct {
	rand   *rand.Rand
	now    time.Duration
	events agenda
	posted uint64

	air      sim.Air
	boxes    []*box
	stations []*station
	hosts    []*host
	seal     wire.Seal
	timings  wire.Timings
	settings control.Settings
	without  router.Safeguard

	network
	// tuneTime is the longest that a retune takes, and scanless says that no radio can scan.
	tuneTime time.Duration
	scanless bool

	ambushes []*ambush
	// moves counts retunes, and lastMove is the time of the last.
	moves    int
	lastMove time.Duration
	// seen counts the faults that have struck, by kind.
	seen map[string]int
	// violation is the first broken promise that was noticed on the way.
	violation string
	// trace, if not nil, takes the story of the run.
	trace io.Writer
}

func newWorld(seed uint64) *world {
	w := &world{rand: rand.New(rand.NewPCG(seed, 0x6d657368)), seal: &ledger{}, timings: wire.DefaultTimings(),
		tuneTime: time.Second, seen: map[string]int{}}
	w.convergence = 10 * time.Second
	w.settings.Rules.Channels = mesh.DefaultChannels()
	w.settings.Search.Threads, w.settings.Search.Iterations, w.settings.MinGain = 1, 4000, 0.05
	return w
}

type event struct {
	at    time.Duration
	order uint64
	do    func()
}

type agenda []event

func (a agenda) Len() int { return len(a) }
func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(any)     { panic("world.after appends by itself, which spares an allocation") }
func (a *agenda) Pop() any {
	*a = (*a)[:len(*a)-1]
	return nil
}

func (w *world) after(d time.Duration, do func()) {
	w.posted++
	w.events = append(w.events, event{w.now + d, w.posted, do})
	heap.Fix(&w.events, len(w.events)-1)
}

// run lets a span of time pass.
func (w *world) run(d time.Duration) {
	end := w.now + d
	for len(w.events) > 0 && w.events[0].at <= end {
		next := w.events[0]
		heap.Pop(&w.events)
		w.now = next.at
		next.do()
	}
	w.now = end
}

// until lets time pass until a condition holds, and reports whether it did within the limit.
func (w *world) until(limit time.Duration, holds func() bool) bool {
	for end := w.now + limit; w.now < end; w.run(250 * time.Millisecond) {
		if holds() {
			return true
		}
	}
	return holds()
}

func (w *world) between(least, most time.Duration) time.Duration {
	return least + time.Duration(w.rand.Int64N(int64(most-least)+1))
}

func (w *world) chance(p float64) bool { return p > 0 && w.rand.Float64() < p }

func pick[T any](w *world, items []T) T { return items[w.rand.IntN(len(items))] }

// note records that a fault has struck.
func (w *world) note(kind, format string, args ...any) {
	w.seen[kind]++
	w.say("FAULT", "%s: %s", kind, fmt.Sprintf(format, args...))
}

func (w *world) say(who, format string, args ...any) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%8.2f %-8s %s\n", w.now.Seconds(), who, fmt.Sprintf(format, args...))
	}
}

func (w *world) violate(format string, args ...any) {
	if w.violation == "" {
		w.violation = fmt.Sprintf(format, args...)
	}
}

// tracer puts a daemon's log into the trace.
type tracer struct {
	w   *world
	who string
}

func (t tracer) Enabled(context.Context, slog.Level) bool { return t.w.trace != nil }
func (t tracer) WithAttrs([]slog.Attr) slog.Handler       { return t }
func (t tracer) WithGroup(string) slog.Handler            { return t }
func (t tracer) Handle(_ context.Context, r slog.Record) error {
	line := r.Message
	for a := range r.Attrs {
		line += " " + a.String()
	}
	t.w.say(t.who, "%s", line)
	return nil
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
