package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"sync"
	"testing"

	"meshtune/internal/testkit/testenv"
	"meshtune/mesh"
)

// testCache starts empty, so that the tests always compile and simulate.
var testCache string

func TestMain(m *testing.M) {
	var err error
	if testCache, err = os.MkdirTemp("", "ns3"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(testCache)
	m.Run()
}

var compiled = sync.OnceValues(func() (*simulator, error) { return newSimulator(context.Background(), testCache) })

func needSimulator(t *testing.T) *simulator {
	t.Helper()
	if testing.Short() {
		t.Skip("compiles and runs ns-3")
	}
	testenv.Need(t, "g++")
	if _, err := os.Stat(versionHeader); err != nil && os.Getenv("CI") != "true" {
		t.Skip("needs libns3-dev; `make deps` installs it")
	}
	sim, err := compiled()
	if err != nil {
		t.Fatal(err)
	}
	return sim
}

// A wire is a link between two places, which are also the IDs of its nodes.
type wire struct {
	from, to mesh.Position
	channel  mesh.Channel
}

func at(x, y float64) mesh.Position { return mesh.Position{X: x, Y: y} }

func id(p mesh.Position) string { return fmt.Sprint(p.X, ",", p.Y) }

func meshOf(wires ...wire) *mesh.Topology {
	t := &mesh.Topology{}
	for _, w := range wires {
		for _, p := range []mesh.Position{w.from, w.to} {
			if _, known := t.Index()[id(p)]; !known {
				t.Nodes = append(t.Nodes, mesh.Node{ID: id(p), Position: &p})
			}
		}
		t.Links = append(t.Links, mesh.Link{Source: id(w.from), Target: id(w.to), Channel: w.channel})
	}
	return t
}

var (
	saturated = setting{load: 8000, receiver: sensing, seconds: 2, seed: 1}
	toOrigin  = setting{load: 8000, gateway: "0,0", receiver: sensing, seconds: 2, seed: 1}
)

func simulate(t *testing.T, set setting, wires ...wire) []float64 {
	t.Helper()
	s, err := newScenario(meshOf(wires...), set)
	if err != nil {
		t.Fatal(err)
	}
	d, err := needSimulator(t).run(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return d.kbps()
}

func expect(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	t.Logf("%s: %.0f kbit/s, against %.0f", what, got, want)
	if math.Abs(got-want) > tolerance*want {
		t.Errorf("%s is off by more than %g%%", what, 100*tolerance)
	}
}

// The timing of 802.11a, in microseconds.
const (
	slot, sifs, difs = 9, 16, 34
	// A frame has a preamble of 20, and then 24 bits in each symbol of 4. It adds 22 bits of its own.
	dataFrame = 20 + 4*((22+8*(1000+8+28)+23)/24) // with the LLC header, and the MAC's header and checksum
	ackFrame  = 20 + 4*((22+8*14+23)/24)
	exchange  = difs + dataFrame + sifs + ackFrame
	// loneRate is what one sender gets in kbit/s, after a mean backoff of 7.5 slots.
	loneRate = 8e6 / (exchange + 7.5*slot)
)

func TestLoneLinkReachesTheRateOf80211a(t *testing.T) {
	expect(t, "a lone link", simulate(t, toOrigin, wire{at(0, 0), at(50, 0), 36})[0], loneRate, 0.005)
}

func TestLightLoadArrivesWhole(t *testing.T) {
	light := saturated
	light.load = 2000
	expect(t, "a light load", simulate(t, light, wire{at(0, 0), at(50, 0), 36})[0], 2000, 0.01)
}

func TestLinksEndAt163Metres(t *testing.T) {
	for _, r := range []receiver{sensing, ns2} {
		set := toOrigin
		set.receiver = r
		expect(t, "162.9 m", simulate(t, set, wire{at(0, 0), at(162.9, 0), 36})[0], loneRate, 0.005)
		expect(t, "163.1 m", simulate(t, set, wire{at(0, 0), at(163.1, 0), 36})[0], 0, 0)
	}
}

func TestLinksShareTheAirWithin410Metres(t *testing.T) {
	first := wire{at(0, 0), at(0, 10), 36}
	alone := simulate(t, saturated, first)[0]
	// Frames that start in the same slot both arrive, so each link gets a little over half.
	for _, kbps := range simulate(t, saturated, first, wire{at(409, 0), at(409, 10), 36}) {
		expect(t, "409 m apart", kbps, 0.58*alone, 0.12)
	}
	for _, kbps := range simulate(t, saturated, first, wire{at(411, 0), at(411, 10), 36}) {
		expect(t, "411 m apart", kbps, alone, 0.03)
	}
}

func TestNs2HidesSendersBetweenTheRanges(t *testing.T) {
	set := saturated
	set.receiver, set.seconds = ns2, 1
	short, long := wire{at(0, 0), at(0, 10), 36}, wire{at(-160, 0), at(0, 0), 36}
	alone := simulate(t, set, short)[0]
	beside := func(w wire, metres float64) float64 {
		return simulate(t, set, w, wire{at(metres, 0), at(metres, 10), 36})[0]
	}
	expect(t, "a short link 160 m from another", beside(short, 160), 0.58*alone, 0.15)
	expect(t, "a short link 170 m from another", beside(short, 170), alone, 0.05)
	if kbps := beside(long, 409); kbps > alone/10 {
		t.Errorf("a long link 409 m from another still carries %.0f kbit/s", kbps)
	}
	expect(t, "a long link 411 m from another", beside(long, 411), alone, 0.05)
}

func TestChannelsDoNotInteract(t *testing.T) {
	first := wire{at(0, 0), at(0, 100), 36}
	alone := simulate(t, saturated, first)[0]
	for _, kbps := range simulate(t, saturated, first, wire{at(0, 0), at(1, 100), 40}) {
		expect(t, "on another channel", kbps, alone, 0.03)
	}
	expect(t, "on the same channel", mean(simulate(t, saturated, first, wire{at(0, 0), at(1, 100), 36})), alone/2, 0.1)
}

// Bianchi's model of saturated senders (IEEE JSAC 18(3), 2000) has no capture. Nor has a star
// whose senders are all equally far from the middle.
func TestCrowdLosesWhatTheoryPredicts(t *testing.T) {
	const senders = 20
	var star []wire
	for i := range senders {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / senders)
		star = append(star, wire{at(0, 0), at(20*cos, 20*sin), 36})
	}
	sends := 0.05 // the chance that a station sends in a slot
	for range 100 {
		collides := 1 - math.Pow(1-sends, senders-1)
		var tries, slots float64
		for try := range 7 {
			reached := math.Pow(collides, float64(try))
			tries, slots = tries+reached, slots+reached*(math.Ldexp(16, try)+1)/2
		}
		sends = (sends + tries/slots) / 2
	}
	idle, success := math.Pow(1-sends, senders), senders*sends*math.Pow(1-sends, senders-1)
	set := toOrigin
	set.load = 800
	expect(t, "the crowd", senders*mean(simulate(t, set, star...)), 8e6*success/(idle*slot+(1-idle)*exchange), 0.06)
}

func TestRelayOnTwoChannelsCarriesMore(t *testing.T) {
	set := toOrigin
	set.load = 2400 // the far node's packets cross both links, so one channel would need three times this
	chain := func(far mesh.Channel) []float64 {
		return simulate(t, set, wire{at(0, 0), at(150, 0), 36}, wire{at(150, 0), at(300, 0), far})
	}
	for _, kbps := range chain(40) {
		expect(t, "two channels", kbps, set.load, 0.01)
	}
	if kbps := chain(36); kbps[1] == 0 || kbps[0]+2*kbps[1] > 1.1*loneRate {
		t.Errorf("one channel carries %v kbit/s over one and two hops", kbps)
	}
}
