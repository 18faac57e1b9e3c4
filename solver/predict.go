package solver

import (
	"math"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
)

// A Prediction says what a mesh gives on some channels, when all its routers download at once.
type Prediction struct {
	mesh.Rates
	// Routers has each node's Mbit/s, in the topology's order. It is 0 for a node that no route reaches,
	// and for a gateway or a node with a cable to one.
	Routers []float64
	// Next has, for each node, the place of the next on its route to a gateway, or -1 if there is none.
	// Of routes that are equally good it gives one. It means nothing in a mesh without a gateway.
	Next []int
	// Links are the topology's, in its order.
	Links []PredictedLink
	// Bottleneck is nil if no radio carries anything.
	Bottleneck *Bottleneck
}

// A PredictedLink has the channel, the width and the rate of a link, or 0 for each if it is down.
type PredictedLink struct {
	mesh.Link
	// Traffic is the Mbit/s that it carries. It is 0 if no route uses the link.
	Traffic float64
}

// A Bottleneck is the radio at which the downloads wait longest.
type Bottleneck struct {
	Node string
	// Radio is its place in [mesh.Node.Radios].
	Radio   int
	Channel mesh.Channel
	// Routers counts those whose downloads it sends.
	Routers int
}

// Predict says what the mesh gives under a plan, valid or not, or in its present state if the plan is
// nil. What the plan does not mention stays as it is, and a link whose ends do not meet on its
// channel goes wherever they do. The result is nil if the objective is conflicts, or the state is unknown.
func (p *Problem) Predict(plan *mesh.Plan) *Prediction {
	switch {
	case p.site == nil || plan == nil && p.site.Present.Radios == nil:
		return nil
	case plan == nil:
		return p.predict(p.site.Present)
	}
	return p.predict(p.tuningOf(plan))
}

// Fixed returns the plan that a person makes with no planner, valid or not. For throughput it has the same
// widest channels on every router, as far as its radios can be there. For conflicts it has home channels.
func (p *Problem) Fixed() *mesh.Plan {
	if p.site == nil {
		return p.homePlan()
	}
	state := p.newState()
	baselines := p.baselines(state)
	plan := p.resultOf(state, state.Save(air.Tuning{}), baselines).Plan
	plan.Conflicts, _ = p.recount(p.channelsIn(plan))
	return plan
}

// Assumptions lists, in words, what predictions take for granted because the topology does not say.
func (p *Problem) Assumptions() []string {
	if p.site == nil {
		return nil
	}
	return slices.Clone(p.site.Assumptions)
}

func (p *Problem) newState() *air.State {
	state := air.NewState(p.site.Mesh)
	state.Mixed = true
	return state
}

func (p *Problem) predict(t air.Tuning) *Prediction {
	state := p.newState()
	state.Load(t)
	report := state.Report()
	prediction := &Prediction{Rates: ratesOf(state), Routers: report.Rates, Links: make([]PredictedLink, len(p.links))}
	for l, link := range p.links {
		prediction.Links[l] = PredictedLink{onPath(link, &state.Paths[l]), report.Traffic[l]}
	}
	prediction.Next = slices.Repeat([]int{-1}, len(p.nodes))
	for _, t := range state.Trees[:min(1, len(state.Trees))] {
		for n, l := range t.Via {
			if l >= 0 {
				prediction.Next[n] = int(state.Links[l].Across(int32(n)))
			}
		}
	}
	if r := report.Bottleneck; r >= 0 {
		n := p.site.Radios[r].Node
		prediction.Bottleneck = &Bottleneck{p.nodes[n].ID, int(r - p.site.Nodes[n].First), air.Number(state.Channels[r]), report.Behind}
	}
	return prediction
}

// baselines predicts the states that a plan is compared with, and leaves the state on fixed channels.
func (p *Problem) baselines(state *air.State) (baselines mesh.Throughput) {
	if p.site.Present.Radios != nil {
		state.Load(p.site.Present)
		baselines.Current = new(ratesOf(state))
	}
	state.Afresh = true // whoever sets fixed channels gives them one primary
	state.Load(p.site.Fixed)
	baselines.Fixed, state.Afresh = ratesOf(state), false
	return baselines
}

// ratesOf returns a state's figures to four digits, which is more than they are good for.
func ratesOf(state *air.State) mesh.Rates {
	round := func(logarithm float32) float64 {
		scale := math.Pow(10, max(3-math.Floor(float64(logarithm)/math.Ln10), 0))
		return math.Round(math.Exp(float64(logarithm))*scale) / scale
	}
	figures := state.Figures()
	if figures.Idle {
		return mesh.Rates{}
	}
	return mesh.Rates{Typical: round(figures.Typical), WorstTenth: round(min(figures.Tenth, figures.Typical))}
}

// costOf returns the seconds that the typical router needs for one Mbit, or 0 if no router needs a radio.
func costOf(r mesh.Rates) float64 {
	if r.Typical == 0 {
		return 0
	}
	return 1 / r.Typical
}

// onPath returns a link with a path's channel, width and slower rate.
func onPath(link mesh.Link, path *air.Path) mesh.Link {
	link.Channel = air.Number(path.Channel)
	link.Width, link.Mbps = link.Channel.Width(), math.Round(float64(min(path.Ways[0].Rate, path.Ways[1].Rate))*10)/10
	return link
}

// tuningOf returns the channels that a plan gives the radios and links.
func (p *Problem) tuningOf(plan *mesh.Plan) air.Tuning {
	planned := make(map[[2]string]mesh.Channel, len(plan.Links))
	for _, l := range plan.Links {
		planned[l.Ends()] = l.Channel
	}
	t := air.Tuning{Links: slices.Repeat([]air.Channel{air.None}, len(p.site.Links))}
	needed := make([][]mesh.Channel, len(p.nodes))
	for l, link := range p.links {
		c := planned[link.Ends()]
		t.Links[l] = air.ChannelOf(c)
		for _, n := range p.site.Links[l].Ends {
			if c.Valid() && !slices.Contains(needed[n], c) {
				needed[n] = append(needed[n], c)
			}
		}
	}
	given := make([][]mesh.Channel, len(p.nodes))
	for _, tuning := range plan.Nodes {
		if n, known := p.index[tuning.ID]; known {
			given[n] = tuning.Radios
		}
	}
	for n := range p.nodes {
		t.Radios = append(t.Radios, p.seats(n, given[n], needed[n], t.Links)...)
	}
	return t
}

// seats returns the channels of a node's radios: those that a plan gives, or else those that its links need.
func (p *Problem) seats(n int, given, needed []mesh.Channel, links []air.Channel) []air.Channel {
	node := &p.site.Nodes[n]
	radios := slices.Clone(p.nodes[n].Radios)
	if len(given) == 0 && len(needed) > 0 {
		for _, e := range node.Edges {
			for _, r := range p.site.Links[e.Link].Tied {
				if r >= node.First && r < node.End && links[e.Link] != air.None {
					radios[r-node.First].Allowed = []mesh.Channel{air.Number(links[e.Link])}
				}
			}
		}
		if given = p.tune(radios, needed); given == nil {
			given = needed
		}
		// The plan says nothing of a radio that its links do not need, so nothing may depend on it.
		for r, c := range given[:min(len(given), len(radios))] {
			if !slices.Contains(needed, c) && !radios[r].Pinned {
				given[r] = 0
			}
		}
	}
	seats := make([]air.Channel, len(radios))
	for r := range seats {
		if seats[r] = air.ChannelOf(radios[r].Channel); r < len(given) {
			seats[r] = air.ChannelOf(given[r])
		}
	}
	return seats
}
