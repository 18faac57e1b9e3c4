package sweep

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"meshtune/internal/order"
	"meshtune/mesh"
	"meshtune/solver"
)

// An Upgrade is one thing to buy or to allow, with what the mesh would give after a new plan.
type Upgrade struct {
	// Kind is radio, cable, gateway or channels.
	Kind string `json:"kind"`
	// Nodes has the IDs of the roofs to climb.
	Nodes       []string `json:"nodes"`
	Description string   `json:"description"`
	mesh.Rates
	// Gain is the Mbit/s that the typical router wins.
	Gain float64 `json:"gain"`

	apply func(*mesh.Topology, *solver.Rules)
}

// UpgradeOptions say which upgrades to try, and how hard.
type UpgradeOptions struct {
	Rules solver.Rules
	// MoreChannels, if not nil, are the rules' channels and those that need radar detection.
	MoreChannels []mesh.Channel
	// Each is how many upgrades of each kind get a search.
	Each   int
	Search solver.Search
	// Pose makes the problem of a mesh.
	Pose func(*mesh.Topology, solver.Rules) (*solver.Problem, error)
}

// leastGain is the share of the typical rate that an upgrade must win to be told from a lucky search.
const leastGain = 0.03

// Upgrades ranks single upgrades to a mesh that runs a plan for throughput, best first, and returns the
// rates that their gains are over. It leaves out those that win next to nothing. If ctx ends, it returns those that it has.
func Upgrades(ctx context.Context, t *mesh.Topology, plan *mesh.Plan, o UpgradeOptions) (upgrades []Upgrade, without mesh.Rates, err error) {
	o.Rules.Objective = solver.ObjectiveThroughput
	shop := &shop{Topology: t.Under(plan), UpgradeOptions: o}
	problem, err := shop.pose(Upgrade{})
	if err != nil {
		return nil, without, err
	}
	// The mesh as it is gets another search too, or the upgrades would be credited with what that finds.
	base, err := problem.Solve(ctx, o.Search)
	if err != nil {
		return nil, without, err
	}
	shop.Topology, shop.now = t.Under(base.Plan), problem.Predict(base.Plan)
	without = base.Plan.Throughput.Plan
	for _, u := range slices.Concat(shop.channels(), shop.radios(), shop.screen(ctx, shop.gateways()), shop.screen(ctx, shop.cables())) {
		problem, err := shop.pose(u)
		if err != nil {
			return nil, without, err
		}
		found, err := problem.Solve(ctx, o.Search)
		if infeasible := errors.As(err, new(*solver.InfeasibleError)); err != nil && !infeasible {
			return nil, without, err
		} else if infeasible {
			continue
		}
		u.Rates = found.Plan.Throughput.Plan
		// A search that was cut short would compare unfairly.
		if u.Gain = math.Floor(1000*(u.Typical-without.Typical)) / 1000; u.Gain >= leastGain*without.Typical && ctx.Err() == nil {
			upgrades = append(upgrades, u)
		}
	}
	order.Sort(upgrades, fastestFirst)
	return upgrades, without, nil
}

func fastestFirst(a, b Upgrade) int { return cmp.Compare(b.Typical, a.Typical) }

// A shop thinks of upgrades for a mesh that runs a plan.
type shop struct {
	*mesh.Topology
	UpgradeOptions
	now *solver.Prediction
}

func (s *shop) pose(u Upgrade) (*solver.Problem, error) {
	t, rules := s.Under(nil), s.Rules
	if u.apply != nil {
		u.apply(t, &rules)
	}
	return s.Pose(t, rules)
}

// screen returns the upgrades that would win most before any radio is retuned.
func (s *shop) screen(ctx context.Context, upgrades []Upgrade) []Upgrade {
	for i := range upgrades {
		if ctx.Err() != nil {
			return nil
		}
		if problem, err := s.pose(upgrades[i]); err == nil {
			upgrades[i].Rates = problem.Predict(nil).Rates
		}
	}
	order.Sort(upgrades, fastestFirst)
	return upgrades[:min(len(upgrades), s.Each)]
}

// screened returns how many upgrades of a kind are worth screening. Each takes a problem of its own.
func (s *shop) screened() int { return max(s.Each, min(8*s.Each, 4000/len(s.Nodes))) }

func (s *shop) channels() []Upgrade {
	if s.MoreChannels == nil {
		return nil
	}
	return []Upgrade{{
		Kind: "channels", Nodes: []string{}, Description: "radar channels (--channels " + mesh.FormatChannels(s.MoreChannels) + ")",
		apply: func(_ *mesh.Topology, r *solver.Rules) { r.Channels = s.MoreChannels },
	}}
}

// busiest returns the nodes whose links carry anything, those that take the most air first.
func (s *shop) busiest() []int {
	index, air := s.Index(), make([]float64, len(s.Nodes))
	for _, l := range s.now.Links {
		if l.Traffic > 0 {
			air[index[l.Source]] += l.Traffic / l.Mbps
			air[index[l.Target]] += l.Traffic / l.Mbps
		}
	}
	var nodes []int
	for n := range air {
		if air[n] > 0 {
			nodes = append(nodes, n)
		}
	}
	order.Sort(nodes, func(m, n int) int { return cmp.Compare(air[n], air[m]) })
	return nodes
}

func (s *shop) radios() (upgrades []Upgrade) {
	for _, n := range s.busiest() {
		node := s.Nodes[n]
		if len(upgrades) == s.Each {
			break
		}
		last := node.Radios[len(node.Radios)-1]
		upgrades = append(upgrades, Upgrade{
			Kind: "radio", Nodes: []string{node.ID}, Description: "another radio on " + node.Label(),
			apply: func(t *mesh.Topology, _ *solver.Rules) {
				t.Nodes[n].Radios = append(slices.Clip(node.Radios), mesh.Radio{Standard: last.Standard, Streams: last.Streams})
			},
		})
	}
	return upgrades
}

// gateways has none for a mesh without one, whose rates are those of other traffic.
func (s *shop) gateways() (upgrades []Upgrade) {
	if len(s.Rules.Gateways) == 0 && !slices.ContainsFunc(s.Nodes, func(n mesh.Node) bool { return n.Gateway }) {
		return nil
	}
	for _, n := range s.busiest() {
		if node := s.Nodes[n]; s.now.Routers[n] > 0 && len(upgrades) < s.screened() {
			upgrades = append(upgrades, Upgrade{
				Kind: "gateway", Nodes: []string{node.ID}, Description: "a gateway at " + node.Label(),
				apply: func(t *mesh.Topology, _ *solver.Rules) { t.Nodes[n].Gateway = true },
			})
		}
	}
	return upgrades
}

// cables has one beside each of the links that take the most air.
func (s *shop) cables() (upgrades []Upgrade) {
	links := slices.DeleteFunc(slices.Clone(s.now.Links), func(l solver.PredictedLink) bool { return l.Traffic == 0 })
	order.Sort(links, func(k, l solver.PredictedLink) int { return cmp.Compare(l.Traffic/l.Mbps, k.Traffic/k.Mbps) })
	index := s.Index()
	for _, l := range links[:min(len(links), s.screened())] {
		cable := mesh.Link{Source: l.Source, Target: l.Target}
		if slices.ContainsFunc(s.Cables, func(c mesh.Link) bool { return c.Ends() == cable.Ends() }) {
			continue
		}
		upgrades = append(upgrades, Upgrade{
			Kind: "cable", Nodes: []string{l.Source, l.Target},
			Description: "a cable from " + s.Nodes[index[l.Source]].Label() + " to " + s.Nodes[index[l.Target]].Label(),
			apply:       func(t *mesh.Topology, _ *solver.Rules) { t.Cables = append(slices.Clip(t.Cables), cable) },
		})
	}
	return upgrades
}
