package solver_test

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

// line returns a chain that runs east from a gateway, with links of some lengths.
func line(metres ...float64) *mesh.Topology {
	m := &mesh.Topology{Nodes: []mesh.Node{{ID: "0", Position: &mesh.Position{}, Gateway: true}}}
	for i, length := range metres {
		m.Nodes = append(m.Nodes, mesh.Node{ID: strconv.Itoa(i + 1), Position: &mesh.Position{X: m.Nodes[i].Position.X + length}})
		m.Links = append(m.Links, mesh.Link{Source: m.Nodes[i].ID, Target: m.Nodes[i+1].ID})
	}
	return m
}

// on puts a chain's links on some channels.
func on(m *mesh.Topology, channels ...mesh.Channel) *mesh.Topology {
	for l, c := range channels {
		m.Links[l].Channel = c
	}
	return m
}

func predicted(t *testing.T, m *mesh.Topology, rules solver.Rules) *solver.Prediction {
	t.Helper()
	return posed(t, m, rules).Predict(nil)
}

func TestStrongLinksHaveTheRatesOfTheStandards(t *testing.T) {
	for _, c := range []struct {
		ends    [2]mesh.Radio
		channel mesh.Channel
		mbps    float64
	}{
		{[2]mesh.Radio{{Standard: "a"}, {Standard: "ax"}}, 36, 54},
		{[2]mesh.Radio{{Standard: "n"}, {Standard: "ac"}}, 38, 270},
		{[2]mesh.Radio{{Standard: "ac"}, {Standard: "ac"}}, 6, 130},
		{[2]mesh.Radio{{Standard: "ac", Streams: 1}, {Standard: "ac", Streams: 4}}, 42, 390},
		{[2]mesh.Radio{{Standard: "ax"}, {Standard: "ax"}}, 42, 1201},
	} {
		m := on(line(10), c.channel)
		m.Nodes[0].Radios, m.Nodes[1].Radios = c.ends[:1], c.ends[1:]
		p := predicted(t, m, solver.Rules{})
		if l := p.Links[0]; l.Mbps != c.mbps || l.Traffic < 0.45*c.mbps || l.Traffic > 0.95*c.mbps || math.Abs(l.Traffic/p.Typical-1) > 0.001 {
			t.Errorf("%+v: got %+v, and the router %g Mbit/s", c, l, p.Typical)
		}
	}
}

// Each case changes one thing about a chain of two hops on 36/80 and 149/80, and bounds what that does.
func TestWhatSlowsAndSpeedsAMesh(t *testing.T) {
	east := mesh.Antenna{Gain: 10, Azimuth: 90, Beamwidth: 60}
	usual := predicted(t, on(line(150, 150), 42, 155), solver.Rules{}).Typical
	for name, c := range map[string]struct {
		change      func(*mesh.Topology, *solver.Rules)
		least, most float64
	}{
		"one channel":           {func(m *mesh.Topology, _ *solver.Rules) { on(m, 42, 42) }, 0.6, 0.85},
		"adjacent channels":     {func(m *mesh.Topology, _ *solver.Rules) { on(m, 42, 58) }, 0.3, 0.85},
		"those, well isolated":  {func(m *mesh.Topology, r *solver.Rules) { on(m, 42, 58); r.Isolation = 100 }, 0.95, 1.001},
		"poor isolation":        {func(_ *mesh.Topology, r *solver.Rules) { r.Isolation = 10 }, 0.3, 0.9},
		"narrow channels":       {func(m *mesh.Topology, _ *solver.Rules) { on(m, 36, 149) }, 0.3, 0.45},
		"a neighbour's network": {func(m *mesh.Topology, _ *solver.Rules) { m.Nodes[1].Foreign = map[mesh.Channel]float64{48: 4} }, 0.45, 0.65},
		"one on another band":   {func(m *mesh.Topology, _ *solver.Rules) { m.Nodes[1].Foreign = map[mesh.Channel]float64{6: 4} }, 1, 1},
		"less power by law": {func(m *mesh.Topology, _ *solver.Rules) {
			m.Nodes[0].Radios = []mesh.Radio{{Power: map[mesh.Channel]float64{36: 23, 44: 17}}}
		}, 0.6, 0.9},
		"an antenna towards":   {func(m *mesh.Topology, _ *solver.Rules) { m.Nodes[0].Antenna = east }, 1.3, 2},
		"a cable":              {func(m *mesh.Topology, _ *solver.Rules) { m.Cables = m.Links[:1] }, 1.5, 2.5},
		"a gateway at the end": {func(m *mesh.Topology, _ *solver.Rules) { m.Nodes[2].Gateway = true }, 1.5, 2.5},
		"half the frames lost": {func(m *mesh.Topology, _ *solver.Rules) { m.Signals = []mesh.Signal{{From: "0", To: "1", Loss: 0.5}} }, 0.45, 0.65},
		"a router cut off": {func(m *mesh.Topology, _ *solver.Rules) {
			m.Nodes[2].Radios, m.Links[1].Channel = []mesh.Radio{{Channel: 100}}, 0
		}, 0, 0.05},
	} {
		m, rules := on(line(150, 150), 42, 155), solver.Rules{}
		c.change(m, &rules)
		if got := predicted(t, m, rules).Typical / usual; got < c.least || got > c.most {
			t.Errorf("%s gives %.2f of the rate, want %g to %g", name, got, c.least, c.most)
		}
	}
}

func TestTwoLinksDisturbEachOtherLessWithDistance(t *testing.T) {
	apart := func(metres float64, antenna mesh.Antenna) float64 {
		m := on(line(100, 0, 100), 42, 0, 42)
		m.Links = []mesh.Link{m.Links[0], m.Links[2]}
		m.Nodes[2].Gateway, m.Nodes[2].Position, m.Nodes[3].Position = true, &mesh.Position{Y: metres}, &mesh.Position{X: 100, Y: metres}
		m.Nodes[0].Antenna, m.Nodes[2].Antenna = antenna, antenna
		return predicted(t, m, solver.Rules{}).Typical
	}
	alone := apart(50_000, mesh.Antenna{})
	sharing, hidden := apart(200, mesh.Antenna{})/alone, apart(600, mesh.Antenna{})/alone
	if sharing < 0.45 || sharing > 0.6 || hidden <= sharing || hidden > 0.9 {
		t.Errorf("senders that hear each other get %.2f, and hidden ones %.2f", sharing, hidden)
	}
	if beamed := apart(200, mesh.Antenna{Azimuth: 90, Beamwidth: 40}) / alone; beamed < 0.9 {
		t.Errorf("senders whose beams miss each other get %.2f", beamed)
	}
}

// The second link's sender is heard by the first link's receiver, and not by its sender.
func TestSenderWhoseReceiverIsSilencedLosesMost(t *testing.T) {
	m := on(line(160, 260, 160), 36, 0, 36)
	m.Links, m.Nodes[2].Gateway = []mesh.Link{m.Links[0], m.Links[2]}, true
	if got := predicted(t, m, solver.Rules{}).Routers; got[1] > 0.6*got[3] {
		t.Errorf("the routers get %.1f Mbit/s", got)
	}
}

// By their distance two links are just out of each other's hearing. That is less sure if their own signals belie it.
func TestGuessesAreAsUnsureAsMeasurementsShow(t *testing.T) {
	typical := func(signals ...mesh.Signal) float64 {
		m := on(line(40, 560, 40), 36, 0, 36)
		m.Links, m.Nodes[3].Gateway, m.Signals = []mesh.Link{m.Links[0], m.Links[2]}, true, signals
		return predicted(t, m, solver.Rules{}).Typical
	}
	strong := []mesh.Signal{{From: "0", To: "1", DBm: -50}, {From: "3", To: "2", DBm: -50}}
	apart := append(slices.Clone(strong), mesh.Signal{From: "0", To: "3", DBm: -90},
		mesh.Signal{From: "0", To: "2", DBm: -89}, mesh.Signal{From: "3", To: "1", DBm: -89})
	if guessed, measured := typical(strong...), typical(apart...); guessed > 0.9*measured {
		t.Errorf("got %.1f Mbit/s by guess, and %.1f where the same was measured", guessed, measured)
	}
}

func TestMeasurementsCorrectALink(t *testing.T) {
	m := on(line(50), 42)
	// A station's counters name the primary channel, and are those of the whole width.
	m.Signals = []mesh.Signal{{From: "0", To: "1", DBm: -60, Channel: 36, Mbps: 100}, {From: "0", To: "1", DBm: -77, Channel: 149}}
	p := posed(t, m, solver.Rules{Radios: 1})
	rate := func(c mesh.Channel) float64 { return p.Predict(&mesh.Plan{Links: on(line(50), c).Links}).Links[0].Mbps }
	if same, narrower, weak := rate(42), rate(38), rate(149); same != 100 || narrower < 40 || narrower > 55 || weak < 70 || weak > 90 {
		t.Errorf("got %g, %g and %g Mbit/s", same, narrower, weak)
	}
}

func TestRoutesFollowTheMetric(t *testing.T) {
	m := on(line(80, 80), 42, 155)
	m.Links = append(m.Links, mesh.Link{Source: "0", Target: "2", Channel: 42})
	for metric, direct := range map[solver.Metric]bool{solver.MetricAirtime: false, solver.MetricHops: true} {
		p := predicted(t, m, solver.Rules{Metric: metric})
		if (p.Links[2].Traffic > 0) != direct || (p.Links[1].Traffic > 0) == direct {
			t.Errorf("by %s the links are %+v", metric, p.Links)
		}
		if want := (solver.Bottleneck{Node: "0", Channel: 42, Routers: 2}); *p.Bottleneck != want {
			t.Errorf("by %s the bottleneck is %+v", metric, *p.Bottleneck)
		}
	}
}

func TestMeshWithNothingToPredict(t *testing.T) {
	for _, m := range []*mesh.Topology{{}, line()} {
		p := posed(t, m, solver.Rules{Objective: solver.ObjectiveThroughput})
		result := fastest(t, p, solver.Search{Iterations: 10})
		if got := result.Plan.Throughput.Plan; got != (mesh.Rates{}) || result.Cost != 0 || p.Predict(result.Plan).Bottleneck != nil {
			t.Errorf("got %+v at the cost %g", got, result.Cost)
		}
	}
}
