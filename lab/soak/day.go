package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

// mixed stands for conditions that each day draws for itself.
const mixed = "mixed"

// A climate is what a day is like.
type climate struct {
	// conditions are joined by +.
	conditions string
	// radios is 0 if each day draws 2 or 3.
	routers, radios int
	length          time.Duration
}

// check names a condition that does not exist.
func (c climate) check() error {
	for name := range strings.SplitSeq(c.conditions, "+") {
		if name != mixed && !slices.ContainsFunc(conditions, func(known condition) bool { return known.name == name }) {
			return fmt.Errorf("there is no condition %q; -help lists them", name)
		}
	}
	return nil
}

// A day is a mesh in air that never becomes perfect.
type day struct {
	*history
	climate
	names []string
	// sky draws the weather, which so is the same whatever the daemons do.
	sky *rand.Rand
	// links has the pairs of routers in range, the longest first.
	links [][2]*meshtest.Router
	watch watch
}

func (d *day) has(name string) bool { return slices.Contains(d.names, name) }

func (d *day) every(period time.Duration, do func()) {
	var again func()
	again = func() {
		do()
		d.After(period, again)
	}
	d.After(period, again)
}

// liveDay runs the day that a seed stands for, and tells its story if there is a writer.
func (c climate) liveDay(seed uint64, without wire.Safeguard, story io.Writer) result {
	d := &day{history: newHistory(seed, without, story), climate: c, names: strings.Split(c.conditions, "+"), sky: rand.New(rand.NewPCG(seed, 77))}
	if d.has(mixed) {
		d.drawConditions()
	}
	if d.radios == 0 {
		d.radios = 2 + d.sky.IntN(2)
	}
	d.Encoded, d.TuneTime = false, 1500*time.Millisecond
	d.populate(d.routers, func() [][]mesh.Channel { return slices.Repeat([][]mesh.Channel{mesh.DefaultChannels()}, d.radios) })
	d.AddController(d.Routers[0])
	d.surveyLinks()
	for _, condition := range conditions {
		if d.has(condition.name) {
			if d.Seen[condition.name]++; condition.begin != nil {
				condition.begin(d)
			}
		}
	}
	for _, r := range d.Routers {
		d.equip(r)
	}
	d.PollRadios()
	d.powerUp()
	d.keepWatch()
	d.Run(d.length)
	r := result{seed: seed, routers: len(d.Routers), seen: d.Seen, events: d.Events(), day: d.watch.tally}
	if r.lost, r.failure = d.verdict(); r.failure != "" {
		r.failure += fmt.Sprintf(" (%s, %d radios)", strings.Join(d.names, "+"), d.radios)
	}
	return r
}

func (d *day) drawConditions() {
	d.names = slices.DeleteFunc(d.names, func(name string) bool { return name == mixed })
	for _, c := range conditions {
		if d.sky.Float64() < c.chance && (c.with == "" || d.has(c.with)) && !d.has(c.name) {
			d.names = append(d.names, c.name)
		}
	}
	d.Say("AIR", "%s", strings.Join(d.names, "+"))
}
