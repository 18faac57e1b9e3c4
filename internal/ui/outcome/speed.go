package outcome

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"meshtune/mesh"
	"meshtune/solver"
)

// A Speed has the predictions for an outcome whose objective is throughput.
type Speed struct {
	// Fixed has the same widest channels on every router, which FixedPlan gives them.
	Fixed     *solver.Prediction
	FixedPlan *mesh.Plan
	// Now is nil if the present channels are unknown, and Planned if there is no plan.
	Now, Planned *solver.Prediction

	topology *mesh.Topology
}

// Speed returns nil unless the objective is throughput.
func (o Outcome) Speed() *Speed {
	if o.Problem.Objective() != solver.ObjectiveThroughput {
		return nil
	}
	s := &Speed{FixedPlan: o.Problem.Fixed(), Now: o.Problem.Predict(nil), topology: o.Topology}
	if s.Fixed = o.Problem.Predict(s.FixedPlan); o.Plan != nil {
		s.Planned = o.Problem.Predict(o.Plan)
	}
	if s.Now == nil {
		return s
	}
	// To the model, a link whose channel is unknown is down.
	if before := o.Before(); before.Guessed > 0 {
		s.Now = o.Problem.Predict(planOf(before.Topology))
	}
	return s
}

// planOf returns the plan that leaves a mesh as it is.
func planOf(t *mesh.Topology) *mesh.Plan {
	p := &mesh.Plan{Links: t.Links}
	for _, n := range t.Nodes {
		tuning := mesh.Tuning{ID: n.ID}
		for _, r := range n.Radios {
			tuning.Radios = append(tuning.Radios, r.Channel)
		}
		p.Nodes = append(p.Nodes, tuning)
	}
	return p
}

// Before returns the state that the plan replaces: the present one, or else fixed channels.
func (s *Speed) Before() *solver.Prediction {
	if s.Now != nil {
		return s.Now
	}
	return s.Fixed
}

// worthwhile is the least gain that predictions can tell from none.
const worthwhile = 1.1

// Little reports whether a plan wins too little to be worth the retuning.
func Little(t *mesh.Throughput) bool {
	return t.Plan.Typical < worthwhile*cmp.Or(t.Current, &t.Fixed).Typical
}

// Bottleneck names the radio that holds a state back, or is empty if there is none.
func (s *Speed) Bottleneck(p *solver.Prediction) string {
	b := p.Bottleneck
	if b == nil {
		return ""
	}
	routers := fmt.Sprintf("%d routers", b.Routers)
	if b.Routers == 1 {
		routers = "1 router"
	}
	return fmt.Sprintf("radio %d of %s, on %s, which feeds %s",
		b.Radio, s.topology.Nodes[s.topology.Index()[b.Node]].Label(), mesh.FormatChannels([]mesh.Channel{b.Channel}), routers)
}

// Mbps writes a rate to two or three digits.
func Mbps(rate float64) string {
	decimals := 0
	switch {
	case rate < 0.095:
		decimals = 3
	case rate < 0.995:
		decimals = 2
	case rate < 99.95:
		decimals = 1
	}
	return strconv.FormatFloat(rate, 'f', decimals, 64)
}

// Gain compares a plan's rate with another's, as in "45% more". It rounds against the plan.
func Gain(planned, other float64) string {
	const slack = 1e-9 // keeps 110 over 100 from being 9%
	switch percent := math.Floor(100*(planned/other-1) + slack); {
	case percent >= 100:
		return fmt.Sprintf("%g times as much", math.Floor(10*planned/other+slack)/10)
	case percent > 0:
		return fmt.Sprintf("%g%% more", percent)
	case percent < 0:
		return fmt.Sprintf("%g%% less", -percent)
	}
	return "the same"
}

// Headline says in a line what a plan gives.
func Headline(t *mesh.Throughput) string {
	other, where := t.Fixed, "on fixed channels"
	if t.Current != nil {
		other, where = *t.Current, "now"
	}
	return fmt.Sprintf("%s Mbit/s for the typical router, against %s %s", Mbps(t.Plan.Typical), Mbps(other.Typical), where)
}
