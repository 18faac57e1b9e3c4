package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

const (
	// stillness is how long the radios are watched after the recovery time, and longStillness in every
	// twentieth history: past the surveys, and past the controller's memory of failures.
	stillness     = 5 * time.Minute
	longStillness = 75 * time.Minute
)

var errUnknownRouters = errors.New("it does not know all routers")

// A result is how a history ended.
type result struct {
	seed    uint64
	routers int
	// lost counts the routers that were out of reach at the end of the recovery time.
	lost int
	// failure is empty if all promises were kept.
	failure string
	// settled is the time from the last fault to the last retune.
	settled time.Duration
	seen    map[string]int
	// events counts all that happened, which tells two runs apart.
	events uint64
	day    tally
}

func (r result) String() string {
	return fmt.Sprintf("seed %d (%d routers): %s", r.seed, r.routers, r.failure)
}

// A history is a world in which things go wrong.
type history struct {
	*meshtest.World
	ambushes []*ambush
	// announcing is the share of the radios that can, if the routes can be steered.
	announcing float64
}

func (h *history) chance(p float64) bool { return h.Air.Rand.Float64() < p }

func pick[T any](h *history, items []T) T { return items[h.Air.Rand.IntN(len(items))] }

// forSteps adds to a list what only a mesh that takes steps can meet.
func forSteps[T any](h *history, items []T, more ...T) []T {
	if h.Gapless {
		return slices.Concat(items, more)
	}
	return items
}

// note records that a fault has struck.
func (h *history) note(kind, format string, args ...any) {
	h.Seen[kind]++
	h.Say("FAULT", "%s: %s", kind, fmt.Sprintf(format, args...))
}

func newHistory(seed uint64, without wire.Safeguard, story io.Writer) *history {
	h := &history{World: meshtest.New(seed)}
	h.Without, h.Encoded, h.OnStep = without, seed%50 == 7, h.reach
	// Half of the meshes take steps. That is drawn apart, so that it changes nothing else in a story.
	if kit := rand.New(rand.NewPCG(seed, 14)); kit.IntN(2) == 0 {
		h.Seen["rollouts in steps"]++
		h.Gapless, h.announcing = true, []float64{0, 0.8, 1, 1}[kit.IntN(4)]
	}
	if *steerFor > 0 {
		h.steer(seed)
	}
	if story != nil {
		h.Trace = func(who, line string) { fmt.Fprintf(story, "%8.2f %-8s %s\n", h.Now().Seconds(), who, line) }
	}
	return h
}

// live runs the history that a seed stands for, and tells its story if there is a writer.
func live(seed uint64, without wire.Safeguard, story io.Writer) result {
	h := newHistory(seed, without, story)
	h.Convergence = h.Air.Between(3*time.Second, 25*time.Second)
	h.TuneTime = pick(h, []time.Duration{200 * time.Millisecond, 1500 * time.Millisecond, 5 * time.Second})
	// Most meshes are small, and so are most of these.
	routers := int(5 * math.Pow(61.0/5, h.Air.Rand.Float64()))
	radios := pick(h, [][]int{{2}, {3}, {2, 3}, {1, 2, 2, 3, 3, 4}})
	mixed := h.chance(0.3)
	h.populate(routers, func() [][]mesh.Channel {
		if mixed {
			return h.hardware(pick(h, radios))
		}
		return slices.Repeat([][]mesh.Channel{mesh.DefaultChannels()}, pick(h, radios))
	})
	h.skewClocks()
	if seed%10 == 9 {
		h.orphan()
	} else {
		h.torment()
	}
	calm := h.Now()
	h.Say("CALM", "the last fault is over")
	h.Run(meshtest.Recovery)
	r := result{seed: seed, routers: len(h.Living()), seen: h.Seen}
	if r.lost, r.failure = h.Judge(); r.failure == "" {
		watch, moves := stillness, h.Moves
		if seed%20 == 0 {
			watch = longStillness
		}
		if h.Run(watch); h.Moves != moves {
			r.failure = fmt.Sprintf("a radio moved %v after the last fault", (h.LastMove - calm).Round(time.Second))
		} else if at := slices.IndexFunc(h.Routers, func(b *meshtest.Router) bool { return b.Node.Shuns() }); at >= 0 {
			r.failure = h.Routers[at].ID + " has not left the routing as it was"
		}
	}
	r.settled, r.events = max(h.LastMove-calm, 0), h.Events()
	return r
}

// populate grows a mesh at random, so that each router is in range of an earlier one.
func (h *history) populate(routers int, hardware func() [][]mesh.Channel) {
	// The further apart routers must be, the fewer links and the more hops there are.
	apart := 50 + 90*h.Air.Rand.Float64()
	for at := (mesh.Position{}); len(h.Routers) < routers; {
		if !slices.ContainsFunc(h.Routers, func(b *meshtest.Router) bool { return at.Distance(*b.Settings.Position) < apart }) {
			h.addRouter(at, hardware())
		}
		sin, cos := math.Sincos(2 * math.Pi * h.Air.Rand.Float64())
		distance := apart + (meshtest.Range-1-apart)*h.Air.Rand.Float64()
		at = *pick(h, h.Routers).Settings.Position
		at.X, at.Y = at.X+distance*cos, at.Y+distance*sin
	}
}

func (h *history) addRouter(at mesh.Position, allowed [][]mesh.Channel) *meshtest.Router {
	b := h.AddRouter(at, allowed...)
	for _, r := range b.Node.Radios {
		r.Announces = h.Gapless && h.chance(h.announcing)
	}
	return b
}

// hardware returns the allowed channels of some radios, as in a mesh of mixed makes and countries.
func (h *history) hardware(radios int) [][]mesh.Channel {
	all := mesh.DefaultChannels()
	allowed := slices.Repeat([][]mesh.Channel{all}, radios)
	switch {
	case h.chance(0.15):
		allowed = slices.Repeat([][]mesh.Channel{all[:4]}, radios)
	case radios > 1 && h.chance(0.3):
		allowed[radios-1] = []mesh.Channel{1, 6, 11}
	}
	return allowed
}

func (h *history) skewClocks() {
	if h.chance(0.5) {
		h.Seen["clocks up to 10% fast or slow"]++
		for _, b := range h.Routers {
			b.ClockRate = pick(h, []float64{0.9, 1, 1.1})
		}
	}
}

// powerUp switches all routers on within half a minute.
func (h *history) powerUp() {
	for _, b := range h.Routers {
		h.After(h.Air.Between(0, 30*time.Second), b.Start)
	}
}

// torment runs a mesh through faults and changes, until the last fault is over.
func (h *history) torment() {
	hosts := h.Air.Rand.Perm(len(h.Routers))
	first := h.AddController(h.Routers[hosts[0]])
	if h.chance(0.3) {
		h.Seen["standby controller"]++
		h.AddController(h.Routers[hosts[1]])
	}
	if h.chance(0.3) {
		h.Seen["clock years off"]++
		first.DateError = h.Air.Between(-20*365*24*time.Hour, 20*365*24*time.Hour)
	}
	h.powerUp()
	// Some faults meet the first deployment, and some a planned mesh.
	span := h.Air.Between(2*time.Minute, 12*time.Minute)
	var end time.Duration
	for range 1 + h.Air.Rand.IntN(8) {
		at, f := h.Air.Between(0, span-time.Minute), pick(h, forSteps(h, faults, stepFaults...))
		lasts := h.Air.Between(5*time.Second, span-at)
		h.After(at, func() { f(h, lasts) })
		end = max(end, at+lasts)
	}
	for range 1 + h.Air.Rand.IntN(5) {
		change := pick(h, changes)
		h.After(h.Air.Between(0, end), func() { change(h) })
	}
	if len(h.Controllers) > 1 && h.chance(0.3) {
		h.After(h.Air.Between(0, end), func() {
			h.note("main controller gone for good", "")
			first.Retired = true
			first.Kill()
		})
	}
	h.Run(max(end, 30*time.Second))
}

// orphan is the hardest case for a rollout: the controller dies for good in the middle of one,
// and no radio can scan, so a mesh that splits can hardly mend. A first plan leaves most routers
// a home channel to meet on, so half of these rollouts move a planned mesh to another band.
func (h *history) orphan() {
	h.Air.Scanless = true
	s := h.AddController(pick(h, h.Routers))
	for _, b := range h.Routers {
		b.Start()
	}
	if all := mesh.DefaultChannels(); h.chance(0.5) {
		h.useChannels(all[:4])
		h.Run(meshtest.Recovery)
		h.useChannels(all[4:])
	}
	step := pick(h, forSteps(h, []meshtest.Step{meshtest.ControllerStaging, meshtest.ControllerSwitching,
		meshtest.ControllerBeforeSaving, meshtest.ControllerConfirming, meshtest.ControllerConfirmingOn},
		meshtest.ControllerSteering, meshtest.ControllerStepping))
	spare := 0
	if step == meshtest.ControllerConfirmingOn {
		spare = h.Air.Rand.IntN(len(h.Routers) - 2)
	}
	h.ambushes = append(h.ambushes, &ambush{step: step, spare: spare, expiry: wire.Never, strike: func(*meshtest.Host) {
		h.note("controller gone for good, and no radio can scan", "at: %s", step)
		s.Retired = true
		s.Kill()
	}})
	h.Until(10*time.Minute, func() bool { return s.Retired })
}

// inRange reports whether the routers would be one mesh if all were on one channel.
func (h *history) inRange() bool {
	living := h.Living()
	reached := []*meshtest.Router{living[0]}
	for i := 0; i < len(reached); i++ {
		for _, b := range living {
			if !slices.Contains(reached, b) && b.Settings.Position.Distance(*reached[i].Settings.Position) < meshtest.Range {
				reached = append(reached, b)
			}
		}
	}
	return len(reached) == len(living)
}
