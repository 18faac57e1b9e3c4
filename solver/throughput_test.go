package solver_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/mesh"
	"meshtune/solver"
)

// hamlet returns a random mesh whose first node is a gateway.
func hamlet(t testing.TB, nodes int, side float64, seed uint64) *mesh.Topology {
	t.Helper()
	for ; ; seed += 1000 {
		m := mesh.RandomLayout(nodes, side, seed)
		if err := m.LinkWithin(163); err != nil {
			t.Fatal(err)
		}
		if m.Nodes[0].Gateway = true; len(m.Islands()) == 1 {
			return m
		}
	}
}

func posed(t testing.TB, m *mesh.Topology, rules solver.Rules) *solver.Problem {
	t.Helper()
	p, err := solver.NewProblem(m, rules)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func fastest(t testing.TB, p *solver.Problem, search solver.Search) *solver.Result {
	t.Helper()
	result, err := p.Solve(t.Context(), search)
	if err != nil {
		t.Fatal(err)
	}
	if v := p.Check(result.Plan); len(v.Violations) > 0 || v.Throughput.Plan != result.Plan.Throughput.Plan || v.Conflicts != result.Plan.Conflicts {
		t.Fatalf("the plan states %+v, and a check finds %+v and %q", result.Plan.Throughput, v.Throughput, v.Violations)
	}
	return result
}

func TestObjectiveFollowsWhatIsNamed(t *testing.T) {
	for name, c := range map[string]struct {
		rules solver.Rules
		node  mesh.Node
		want  solver.Objective
	}{
		"nothing":             {want: solver.ObjectiveConflicts},
		"wide channels":       {rules: solver.Rules{Channels: []mesh.Channel{42, 155}}, want: solver.ObjectiveConflicts},
		"a gateway by rule":   {rules: solver.Rules{Gateways: []string{"a"}}, want: solver.ObjectiveThroughput},
		"widths":              {rules: solver.Rules{Widths: []int{40}}, want: solver.ObjectiveThroughput},
		"a gateway":           {node: mesh.Node{Gateway: true}, want: solver.ObjectiveThroughput},
		"a radio's standard":  {node: mesh.Node{Radios: []mesh.Radio{{Standard: mesh.StandardN}}}, want: solver.ObjectiveThroughput},
		"conflicts, as asked": {solver.Rules{Objective: solver.ObjectiveConflicts}, mesh.Node{Gateway: true}, solver.ObjectiveConflicts},
	} {
		c.node.ID = "a"
		if got := posed(t, &mesh.Topology{Nodes: []mesh.Node{c.node}}, c.rules).Objective(); got != c.want {
			t.Errorf("with %s the objective is %s", name, got)
		}
	}
}

func TestPlansBeatFixedChannels(t *testing.T) {
	m := hamlet(t, 30, 560, 1)
	radar, _ := mesh.ParseChannels("36-64,100-144,149-165")
	for name, c := range map[string]struct {
		rules solver.Rules
		gain  float64
	}{
		"default channels": {solver.Rules{}, 1.2},
		"radar channels":   {solver.Rules{Channels: radar}, 1.8},
		"hops":             {solver.Rules{Metric: solver.MetricHops}, 1.1},
		"needed links":     {solver.Rules{KeepLinks: solver.KeepNeeded}, 1.2},
	} {
		c.rules.Radios = 2
		plan := fastest(t, posed(t, m, c.rules), solver.Search{Iterations: 6000, Threads: 1}).Plan
		if got := plan.Throughput; got.Plan.Typical < c.gain*got.Fixed.Typical || got.Plan.WorstTenth < got.Fixed.WorstTenth || got.Current != nil {
			t.Errorf("%s: %+v", name, got)
		}
		if (len(plan.UnusedLinks) > 0) != (c.rules.KeepLinks == solver.KeepNeeded) || len(plan.Links)+len(plan.UnusedLinks) != len(m.Links) {
			t.Errorf("%s: %d links are used and %d unused, of %d", name, len(plan.Links), len(plan.UnusedLinks), len(m.Links))
		}
	}
}

// motley returns a running mesh with every kind of hardware and limit.
func motley(t *testing.T, seed uint64) *mesh.Topology {
	random := rand.New(rand.NewPCG(seed, 1))
	m := hamlet(t, 4+random.IntN(10), 320, seed)
	m.Nodes[0].Gateway = random.IntN(4) > 0
	for i := range m.Nodes {
		n := &m.Nodes[i]
		n.Standard = []mesh.Standard{"n", "ac", "ac", "ax"}[random.IntN(4)]
		n.Radios = []mesh.Radio{{Channel: 38}, {Channel: []mesh.Channel{149, 151, 0}[random.IntN(3)], Streams: random.IntN(4)}, {}}[:1+random.IntN(3)]
		switch r := &n.Radios[random.IntN(len(n.Radios))]; random.IntN(8) {
		case 0:
			r.Pinned = r.Channel != 0
		case 1:
			r.Allowed = []mesh.Channel{38, 44, 149, 151}
		case 2:
			n.Position = nil
		case 3:
			n.Foreign = map[mesh.Channel]float64{40: 3}
		case 4:
			r.Antenna = mesh.Antenna{Gain: 8, Azimuth: 360 * random.Float64(), Beamwidth: 120}
		}
	}
	for _, l := range m.Links {
		switch random.IntN(12) {
		case 0:
			m.Limits = append(m.Limits, mesh.Limit{Source: l.Source, Target: l.Target, Allowed: []mesh.Channel{38, 165}})
		case 1:
			m.Limits = append(m.Limits, mesh.Limit{Source: l.Target, Target: l.Source, SourceRadio: 1})
		case 2:
			m.Cables = append(m.Cables, l)
		case 3:
			m.Signals = append(m.Signals, mesh.Signal{From: l.Source, To: l.Target, DBm: -85, Channel: 36, Loss: 0.2, Mbps: 20})
		}
	}
	return m
}

// radioBreach and linkBreach test a plan against a running mesh's limits without the solver's help.
func radioBreach(m *mesh.Topology, plan *mesh.Plan) error {
	for i, n := range m.Nodes {
		tuned := plan.Nodes[i].Radios
		for r, radio := range n.Radios {
			c := tuned[r]
			if radio.Pinned && c != radio.Channel || c != 0 && len(radio.Allowed) > 0 && !slices.Contains(radio.Allowed, c) ||
				n.Standard == "n" && c.Width() > 40 || c != 0 && slices.ContainsFunc(tuned[:r], func(d mesh.Channel) bool { return d != 0 && c.Overlaps(d) }) {
				return fmt.Errorf("%s has %+v on %v", n.ID, n.Radios, tuned)
			}
		}
	}
	return nil
}

func linkBreach(m *mesh.Topology, plan *mesh.Plan) error {
	index := m.Index()
	for _, l := range plan.Links {
		if !slices.Contains(plan.Nodes[index[l.Source]].Radios, l.Channel) || !slices.Contains(plan.Nodes[index[l.Target]].Radios, l.Channel) || l.Mbps <= 0 {
			return fmt.Errorf("%+v has no radios", l)
		}
		for _, limit := range m.Limits {
			if l.Ends() == (mesh.Link{Source: limit.Source, Target: limit.Target}).Ends() && (limit.Allowed != nil && !slices.Contains(limit.Allowed, l.Channel) ||
				limit.SourceRadio == 1 && plan.Nodes[index[limit.Source]].Radios[0] != l.Channel) {
				return fmt.Errorf("%+v breaks %+v", l, limit)
			}
		}
	}
	return nil
}

func TestPlansKeepEveryLimitAndAreNeverSlower(t *testing.T) {
	for seed := range uint64(60) {
		m := motley(t, seed)
		rules := solver.Rules{Metric: []solver.Metric{"airtime", "hops"}[seed%2], KeepLinks: []solver.Keep{"all", "all", "needed"}[seed%3]}
		p := posed(t, m, rules)
		plan := fastest(t, p, solver.Search{Iterations: int64(1 + seed%4*200), Seed: seed, Threads: 2, Replan: seed%5 < 3}).Plan
		isFixed := seed%5 >= 3 && reflect.DeepEqual(plan.Nodes, p.Fixed().Nodes)
		if err := radioBreach(m, plan); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
		if err := linkBreach(m, plan); err != nil && !isFixed {
			t.Errorf("seed %d: %v", seed, err)
		}
		if rules.KeepLinks == solver.KeepAll && len(plan.UnusedLinks) > 0 {
			t.Errorf("seed %d: the plan gives up %v", seed, plan.UnusedLinks)
		}
		if got := plan.Throughput; got.Plan.Typical < got.Current.Typical || *got.Current != p.Predict(nil).Rates {
			t.Errorf("seed %d: the plan gives %v, and the mesh has %v", seed, got.Plan, *got.Current)
		}
	}
}

func TestMixedWidthsStayIfNothingIsFaster(t *testing.T) {
	m := line(100, 100, 100)
	m.Nodes[0].Radios, m.Nodes[1].Radios, m.Nodes[2].Radios = []mesh.Radio{{Channel: 42}}, []mesh.Radio{{Channel: 42}}, []mesh.Radio{{Channel: 42}}
	m.Nodes[3].Radios = []mesh.Radio{{Channel: 36, Pinned: true}}
	result := fastest(t, posed(t, m, solver.Rules{}), solver.Search{Iterations: 500})
	if result.Retunes != 0 || result.Plan.Links[2].Channel != 36 {
		t.Errorf("got %+v", result.Plan)
	}
}

func TestASpareLinkStaysOffChannelsWhereItIsLost(t *testing.T) {
	m := on(line(80, 80), 42, 42)
	m.Links = append(m.Links, mesh.Link{Source: "0", Target: "2", Channel: 42})
	m.Signals = []mesh.Signal{{From: "0", To: "2", DBm: -73, Channel: 36}, {From: "0", To: "2", DBm: -73, Channel: 149, Loss: 0.9}}
	plan := &mesh.Plan{Links: slices.Clone(m.Links)}
	plan.Links[2].Channel = 155
	if got := posed(t, m, solver.Rules{}).Check(plan).Violations; len(got) != 1 || !strings.Contains(got[0], "does not work on") {
		t.Errorf("got %q", got)
	}
}

func TestALossyLinkIsKeptAndADeadOneIsNot(t *testing.T) {
	for loss, violations := range map[float64]int{0.7: 1, 1: 0} {
		m := line(80, 80)
		plan := &mesh.Plan{Links: slices.Clone(m.Links)}
		plan.Links[0].Channel, plan.Links[1].Channel = 42, 155
		m.Links = append(m.Links, mesh.Link{Source: "0", Target: "2"})
		m.Signals = []mesh.Signal{{From: "0", To: "2", Loss: loss}}
		plan.UnusedLinks = m.Links[2:]
		if got := posed(t, m, solver.Rules{Radios: 2}).Check(plan).Violations; len(got) != violations {
			t.Errorf("a plan without the link that loses %v: %q", loss, got)
		}
	}
}

func TestFixedChannelsHaveOnePrimary(t *testing.T) {
	fixed := func(primary mesh.Channel) mesh.Rates {
		m := line(80)
		m.Nodes[0].Radios, m.Nodes[1].Radios = []mesh.Radio{{Channel: 42, Primary: primary}}, []mesh.Radio{{Channel: 149}}
		return posed(t, m, solver.Rules{}).Fixed().Throughput.Fixed
	}
	if lowest, other := fixed(36), fixed(44); lowest.Typical < 100 || other != lowest {
		t.Errorf("fixed channels give %v after 36/80, and %v after 44/80", lowest, other)
	}
}

func TestSearchForThroughputRepeats(t *testing.T) {
	for _, m := range []*mesh.Topology{hamlet(t, 15, 350, 2), hamlet(t, 130, 1000, 2)} {
		p, search := posed(t, m, solver.Rules{Radios: 2}), solver.Search{Iterations: 12000, Seed: 7, Threads: 2}
		first := fastest(t, p, search).Plan
		if !reflect.DeepEqual(first, fastest(t, p, search).Plan) {
			t.Errorf("two searches of %d nodes differ", len(m.Nodes))
		}
		if got := first.Throughput; got.Plan.Typical < 1.05*got.Fixed.Typical || len(first.UnusedLinks) > 0 {
			t.Errorf("%d nodes get %+v, and lose %d links", len(m.Nodes), got, len(first.UnusedLinks))
		}
	}
}

func TestRetunesHaveTheirPrice(t *testing.T) {
	m := hamlet(t, 20, 450, 3)
	m = m.Under(posed(t, m, solver.Rules{Radios: 2}).Fixed())
	p := posed(t, m, solver.Rules{})
	retunes := func(price float64) int {
		return fastest(t, p, solver.Search{Iterations: 3000, Threads: 1, Replan: true, RetunePrice: price}).Retunes
	}
	if cheap, dear, absurd := retunes(0), retunes(1.5), retunes(1000); cheap <= dear || absurd != 0 {
		t.Errorf("rising prices retune %d, %d and %d radios", cheap, dear, absurd)
	}
}

func TestEndedSearchForThroughputStillHasAPlan(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, m := range []*mesh.Topology{hamlet(t, 15, 350, 2), hamlet(t, 130, 1000, 2)} {
		result, err := posed(t, m, solver.Rules{}).Solve(ctx, solver.Search{Time: time.Hour})
		if err != nil || result.Plan.Throughput.Plan.Typical < result.Plan.Throughput.Fixed.Typical {
			t.Errorf("got %+v, %v", result, err)
		}
	}
}

func TestLinksThatCannotAllBeKeptAreNamed(t *testing.T) {
	m := line(100, 100)
	m.Nodes[0].Radios, m.Nodes[1].Radios, m.Nodes[2].Radios = []mesh.Radio{{Allowed: []mesh.Channel{36}}}, []mesh.Radio{{}}, []mesh.Radio{{Allowed: []mesh.Channel{149}}}
	_, err := posed(t, m, solver.Rules{}).Solve(t.Context(), solver.Search{Iterations: 200})
	if infeasible := new(solver.InfeasibleError); !errors.As(err, &infeasible) || !slices.Contains(infeasible.Nodes, "1") {
		t.Errorf("got %v", err)
	}
}

func TestCheckFindsFaultsInAPlanForThroughput(t *testing.T) {
	ring := line(100, 100)
	ring.Links = append(ring.Links, mesh.Link{Source: "0", Target: "2"})
	for want, spoil := range map[string]func(*mesh.Plan, *solver.Rules){
		"is missing":               func(p *mesh.Plan, _ *solver.Rules) { p.Links = p.Links[1:] },
		"is listed twice":          func(p *mesh.Plan, _ *solver.Rules) { p.UnusedLinks = p.Links[:1] },
		"has no radio for it":      func(p *mesh.Plan, _ *solver.Rules) { p.Links[0].Channel = 165 },
		"not among":                func(p *mesh.Plan, _ *solver.Rules) { p.Nodes[0].Radios[1] = 100 },
		"which overlap":            func(p *mesh.Plan, _ *solver.Rules) { p.Nodes[0].Radios[1] = 40 },
		"works today, and would n": func(p *mesh.Plan, _ *solver.Rules) { p.Nodes[2].Radios = []mesh.Channel{44, 165} },
		"fewer ways out": func(p *mesh.Plan, r *solver.Rules) {
			r.KeepLinks, p.Nodes[0].Radios, p.Nodes[2].Radios = solver.KeepNeeded, []mesh.Channel{42, 0}, []mesh.Channel{0, 155}
		},
	} {
		rules := solver.Rules{Radios: 2}
		plan := posed(t, ring, rules).Fixed()
		spoil(plan, &rules)
		if got := posed(t, ring, rules).Check(plan).Violations; !strings.Contains(strings.Join(got, "\n"), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNonsenseAboutThroughputIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*mesh.Topology, *solver.Rules){
		`no objective "speed"`:   func(_ *mesh.Topology, r *solver.Rules) { r.Objective = "speed" },
		"not 30":                 func(_ *mesh.Topology, r *solver.Rules) { r.Widths = []int{30} },
		"no channel of 160 MHz":  func(_ *mesh.Topology, r *solver.Rules) { r.Widths = []int{160} },
		`gateway "mill" is neit`: func(_ *mesh.Topology, r *solver.Rules) { r.Gateways = []string{"mill"} },
		`no standard "be"`:       func(m *mesh.Topology, _ *solver.Rules) { m.Nodes[1].Standard = "be" },
		"beam of 400 degrees":    func(m *mesh.Topology, _ *solver.Rules) { m.Nodes[1].Antenna.Beamwidth = 400 },
		"a loss of 2":            func(m *mesh.Topology, _ *solver.Rules) { m.Signals = []mesh.Signal{{From: "0", To: "1", Loss: 2}} },
		`several nodes are call`: func(m *mesh.Topology, r *solver.Rules) {
			m.Nodes[0].Name, m.Nodes[1].Name, r.Gateways = "x", "x", []string{"x"}
		},
	} {
		m, rules := line(100), solver.Rules{}
		spoil(m, &rules)
		if _, err := solver.NewProblem(m, rules); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkThroughput(b *testing.B) {
	for _, size := range [][2]int{{20, 400}, {50, 500}, {50, 750}} {
		m := hamlet(b, size[0], float64(size[1]), 1)
		b.Run(fmt.Sprint("set-up/", size), func(b *testing.B) {
			for b.Loop() {
				posed(b, m, solver.Rules{Radios: 2})
			}
		})
		b.Run(fmt.Sprint("3000 moves/", size), func(b *testing.B) {
			for p := posed(b, m, solver.Rules{Radios: 2}); b.Loop(); {
				fastest(b, p, solver.Search{Iterations: 3000, Threads: 1})
			}
		})
	}
}

// Radios report whole decibels, and the routing goes by the true ones.
func TestPlansFromRoundedSignalsHoldOnTheTrueOnes(t *testing.T) {
	const meshes = 8
	var kept float64
	for seed := range uint64(meshes) {
		exact := hamlet(t, 30, 560, seed)
		reported := exact.Under(nil)
		for i, a := range exact.Nodes {
			for _, b := range exact.Nodes[:i] {
				dBm := 20 - 34 - 27*math.Log10(max(a.Position.Distance(*b.Position), 5))
				reported.Signals = append(reported.Signals, mesh.Signal{From: a.ID, To: b.ID, DBm: math.Round(dBm)})
			}
		}
		plan := fastest(t, posed(t, reported, solver.Rules{Radios: 2}), solver.Search{Iterations: 6000, Threads: 1}).Plan
		kept += posed(t, exact, solver.Rules{Radios: 2}).Predict(plan).WorstTenth / plan.Throughput.Plan.WorstTenth / meshes
	}
	if kept < 0.98 {
		t.Errorf("the worst tenth get %.2f of what the plans promise them", kept)
	}
}
