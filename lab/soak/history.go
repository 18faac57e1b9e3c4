package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

const (
	// recovery is how long after the last fault the mesh must be whole, on one plan, and still.
	recovery = 5 * time.Minute
	// stillness is how long the radios are watched after that, and longStillness in every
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
}

// live runs the history that a seed stands for.
func live(seed uint64, without router.Safeguard, trace io.Writer) result {
	w := newWorld(seed)
	w.without, w.trace, w.encoded = without, trace, seed%50 == 7
	w.convergence = w.between(3*time.Second, 25*time.Second)
	w.tuneTime = pick(w, []time.Duration{200 * time.Millisecond, 1500 * time.Millisecond, 5 * time.Second})
	// Most meshes are small, and so are most of these.
	routers := int(5 * math.Pow(61.0/5, w.rand.Float64()))
	radios := pick(w, [][]int{{2}, {3}, {2, 3}, {1, 2, 2, 3, 3, 4}})
	mixed := w.chance(0.3)
	w.populate(routers, func() [][]mesh.Channel {
		if mixed {
			return w.hardware(pick(w, radios))
		}
		return slices.Repeat([][]mesh.Channel{mesh.DefaultChannels()}, pick(w, radios))
	})
	w.skewClocks()
	if seed%10 == 9 {
		w.orphan()
	} else {
		w.torment()
	}
	calm := w.now
	w.say("CALM", "the last fault is over")
	w.run(recovery)
	r := result{seed: seed, routers: len(w.living()), seen: w.seen}
	if r.lost, r.failure = w.judge(); r.failure == "" {
		watch, moves := stillness, w.moves
		if seed%20 == 0 {
			watch = longStillness
		}
		if w.run(watch); w.moves != moves {
			r.failure = fmt.Sprintf("a radio moved %v after the last fault", (w.lastMove - calm).Round(time.Second))
		}
	}
	r.settled, r.events = max(w.lastMove-calm, 0), w.posted
	return r
}

// populate grows a mesh at random, so that each router is in range of an earlier one.
func (w *world) populate(routers int, hardware func() [][]mesh.Channel) {
	// The further apart routers must be, the fewer links and the more hops there are.
	apart := 50 + 90*w.rand.Float64()
	for at := (mesh.Position{}); len(w.boxes) < routers; {
		if !slices.ContainsFunc(w.boxes, func(b *box) bool { return at.Distance(*b.settings.Position) < apart }) {
			w.addBox(at, hardware()...)
		}
		sin, cos := math.Sincos(2 * math.Pi * w.rand.Float64())
		distance := apart + (txRange-1-apart)*w.rand.Float64()
		at = *pick(w, w.boxes).settings.Position
		at.X, at.Y = at.X+distance*cos, at.Y+distance*sin
	}
}

// hardware returns the allowed channels of some radios, as in a mesh of mixed makes and countries.
func (w *world) hardware(radios int) [][]mesh.Channel {
	all := mesh.DefaultChannels()
	allowed := slices.Repeat([][]mesh.Channel{all}, radios)
	switch {
	case w.chance(0.15):
		allowed = slices.Repeat([][]mesh.Channel{all[:4]}, radios)
	case radios > 1 && w.chance(0.3):
		allowed[radios-1] = []mesh.Channel{1, 6, 11}
	}
	return allowed
}

func (w *world) skewClocks() {
	if w.chance(0.5) {
		w.seen["clocks up to 10% fast or slow"]++
		for _, b := range w.boxes {
			b.rate = pick(w, []float64{0.9, 1, 1.1})
		}
	}
}

// powerUp switches all routers on within half a minute.
func (w *world) powerUp() {
	for _, b := range w.boxes {
		w.after(w.between(0, 30*time.Second), b.start)
	}
}

// torment runs a mesh through faults and changes, until the last fault is over.
func (w *world) torment() {
	hosts := w.rand.Perm(len(w.boxes))
	first := w.addStation(w.boxes[hosts[0]])
	if w.chance(0.3) {
		w.seen["standby controller"]++
		w.addStation(w.boxes[hosts[1]])
	}
	if w.chance(0.3) {
		w.seen["clock years off"]++
		first.dateError = w.between(-20*365*24*time.Hour, 20*365*24*time.Hour)
	}
	w.powerUp()
	// Some faults meet the first deployment, and some a planned mesh.
	span := w.between(2*time.Minute, 12*time.Minute)
	var end time.Duration
	for range 1 + w.rand.IntN(8) {
		at, f := w.between(0, span-time.Minute), pick(w, faults)
		lasts := w.between(5*time.Second, span-at)
		w.after(at, func() { f(w, lasts) })
		end = max(end, at+lasts)
	}
	for range 1 + w.rand.IntN(5) {
		change := pick(w, changes)
		w.after(w.between(0, end), func() { change(w) })
	}
	if len(w.stations) > 1 && w.chance(0.3) {
		w.after(w.between(0, end), func() {
			w.note("main controller gone for good", "")
			first.retired = true
			first.kill()
		})
	}
	w.run(max(end, 30*time.Second))
}

// confirmingOn is the step of sending a confirmation to each router after the first.
const confirmingOn = "controller confirming to one more router"

// orphan is the hardest case for a rollout: the controller dies for good in the middle of one,
// and no radio can scan, so a mesh that splits can hardly mend. A first plan leaves most routers
// a home channel to meet on, so half of these rollouts move a planned mesh to another band.
func (w *world) orphan() {
	w.scanless = true
	s := w.addStation(pick(w, w.boxes))
	for _, b := range w.boxes {
		b.start()
	}
	if all := mesh.DefaultChannels(); w.chance(0.5) {
		w.configure(func(s *control.Settings) { s.Rules.Channels = all[:4] })
		w.run(recovery)
		w.configure(func(s *control.Settings) { s.Rules.Channels = all[4:] })
	}
	step := pick(w, []string{"controller staging", "controller switching", "controller before saving", "controller confirming", confirmingOn})
	spare := 0
	if step == confirmingOn {
		spare = w.rand.IntN(len(w.boxes) - 2)
	}
	w.ambushes = append(w.ambushes, &ambush{step: step, spare: spare, expiry: wire.Never, strike: func(*host) {
		w.note("controller gone for good, and no radio can scan", "at: %s", step)
		s.retired = true
		s.kill()
	}})
	w.until(10*time.Minute, func() bool { return s.retired })
}

func (w *world) living() []*box {
	return slices.DeleteFunc(slices.Clone(w.boxes), func(b *box) bool { return b.retired })
}

// inRange reports whether the routers would be one mesh if all were on one channel.
func (w *world) inRange() bool {
	living := w.living()
	reached := []*box{living[0]}
	for i := 0; i < len(reached); i++ {
		for _, b := range living {
			if !slices.Contains(reached, b) && b.settings.Position.Distance(*reached[i].settings.Position) < txRange {
				reached = append(reached, b)
			}
		}
	}
	return len(reached) == len(living)
}

// judge counts the routers outside the largest part of the mesh, and says what is wrong if anything is.
func (w *world) judge() (lost int, failure string) {
	w.air.Converge()
	parts, sizes, living := w.air.Parts(), map[int]int{}, w.living()
	lost = len(living)
	for _, b := range living {
		sizes[parts[b.node.Index]]++
		lost = min(lost, len(living)-sizes[parts[b.node.Index]])
	}
	if lost > 0 {
		return lost, fmt.Sprintf("%d of %d routers are lost", lost, len(living))
	}
	governed := slices.ContainsFunc(w.stations, func(s *station) bool { return !s.retired })
	for _, b := range living {
		if b.process == nil {
			return 0, b.member.ID + " is not running"
		}
		switch phase, _ := b.agent.Phase(); {
		case phase != wire.Running:
			return 0, fmt.Sprintf("%s is still %v", b.member.ID, phase)
		case b.agent.Plan() != living[0].agent.Plan():
			return 0, fmt.Sprintf("%s is on plan %d, and %s on plan %d", b.member.ID, b.agent.Plan().Number, living[0].member.ID, living[0].agent.Plan().Number)
		case !b.reads(living[0].keys.Keys[0]):
			return 1, fmt.Sprintf("%s lacks the key of %s", b.member.ID, living[0].member.ID)
		case governed && b.agent.Plan().Number == 0:
			return 0, "there is no plan"
		}
	}
	return 0, w.violation
}
