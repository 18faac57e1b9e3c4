package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"meshtune/internal/law"
	"meshtune/mesh"
	"meshtune/solver/internal/air"
)

// An Objective is what a plan is for.
type Objective string

// The objectives.
const (
	// ObjectiveAuto is throughput if the rules or the topology name a standard, a gateway or a width,
	// and conflicts otherwise. A wide channel's number alone names no width; a radio's Primary does.
	ObjectiveAuto Objective = "auto"
	// ObjectiveConflicts is the fewest pairs of interfering links on channels that overlap.
	ObjectiveConflicts Objective = "conflicts"
	// ObjectiveThroughput is the greatest geometric mean of the routers' Mbit/s, when all download at
	// once from their nearest gateways.
	ObjectiveThroughput Objective = "throughput"
)

// A Metric is how a mesh's routing chooses its paths.
type Metric string

// The metrics.
const (
	MetricAirtime Metric = "airtime"
	MetricHops    Metric = "hops"
)

// Keep says which links a plan for throughput must keep.
type Keep string

// What is kept.
const (
	// KeepAll keeps every link that works today.
	KeepAll Keep = "all"
	// KeepNeeded keeps each router's way to a gateway, and two ways wherever there were two.
	KeepNeeded Keep = "needed"
)

// ObjectiveFor returns the objective that the rules have for a topology, which is never [ObjectiveAuto].
func (r Rules) ObjectiveFor(t *mesh.Topology) Objective {
	if r.Objective != "" && r.Objective != ObjectiveAuto {
		return r.Objective
	}
	if r.Standard != "" || len(r.Gateways) > 0 || len(r.Widths) > 0 || slices.ContainsFunc(t.Nodes, func(n mesh.Node) bool {
		return n.Gateway || n.Standard != "" || slices.ContainsFunc(n.Radios, func(r mesh.Radio) bool { return r.Standard != "" || r.Primary != 0 })
	}) || slices.ContainsFunc(t.Links, func(l mesh.Link) bool { return l.Width != 0 }) {
		return ObjectiveThroughput
	}
	return ObjectiveConflicts
}

// Objective returns what the problem's plans are for, which is never [ObjectiveAuto].
func (p *Problem) Objective() Objective { return p.rules.Objective }

// completeThroughput fills in the defaults of the rules for throughput, and tests the rest.
func (r Rules) completeThroughput() (Rules, error) {
	r.Gateways, r.Widths = slices.Clone(r.Gateways), slices.Clone(r.Widths)
	if len(r.Widths) == 0 {
		r.Widths = []int{20, 40, 80}
		if slices.ContainsFunc(r.Channels, func(c mesh.Channel) bool { return c.Width() == 160 }) {
			r.Widths = append(r.Widths, 160)
		}
	}
	r.Standard, r.Metric, r.KeepLinks = cmp.Or(r.Standard, mesh.StandardAC), cmp.Or(r.Metric, MetricAirtime), cmp.Or(r.KeepLinks, KeepAll)
	r.Isolation, r.Power = cmp.Or(r.Isolation, 45), cmp.Or(r.Power, law.UsualPower)
	r.PathLoss, r.PathLossExponent = cmp.Or(r.PathLoss, 34), cmp.Or(r.PathLossExponent, 2.7)
	for _, width := range r.Widths {
		if !slices.Contains([]int{20, 40, 80, 160}, width) {
			return r, fmt.Errorf("a channel is 20, 40, 80 or 160 MHz wide, not %d", width)
		}
	}
	_, known := air.StandardOf(r.Standard)
	switch {
	case !slices.Contains([]Objective{"", ObjectiveAuto, ObjectiveConflicts, ObjectiveThroughput}, r.Objective):
		return r, fmt.Errorf("there is no objective %q; choose auto, conflicts or throughput", r.Objective)
	case !known:
		return r, fmt.Errorf("there is no standard %q; choose a, n, ac or ax", r.Standard)
	case r.Metric != MetricAirtime && r.Metric != MetricHops:
		return r, fmt.Errorf("there is no metric %q; choose airtime or hops", r.Metric)
	case r.KeepLinks != KeepAll && r.KeepLinks != KeepNeeded:
		return r, fmt.Errorf("the links to keep are all or needed, not %q", r.KeepLinks)
	case !(r.Isolation > 0 && r.Isolation <= 200):
		return r, fmt.Errorf("the isolation between a node's radios must be up to 200 dB, not %g", r.Isolation)
	case !(math.Abs(r.Power) <= 60):
		return r, fmt.Errorf("a radio sends from -60 to 60 dBm, not %g", r.Power)
	case !(r.PathLoss > 0 && r.PathLoss <= 150):
		return r, fmt.Errorf("the path loss at one metre must be up to 150 dB, not %g", r.PathLoss)
	case !(r.PathLossExponent >= 1 && r.PathLossExponent <= 8):
		return r, fmt.Errorf("the exponent of the path loss must be from 1 to 8, not %g", r.PathLossExponent)
	}
	return r, nil
}
