package solver

import (
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/conflict"
)

// homeChannels returns the channel of radio i of every node.
func (p *Problem) homeChannels() (home []mesh.Channel) {
	for _, c := range p.rules.Channels {
		if !slices.ContainsFunc(home, c.Overlaps) {
			home = append(home, c)
		}
	}
	return home
}

// findHome spreads the links over the home channels as well as a person could: each moves to the one
// where it has the fewest rivals, until none gains by moving.
func (p *Problem) findHome() {
	const mostRounds = 10 // the last of which moves next to nothing
	home := p.homeChannels()
	on := make([][]uint64, len(home))
	for i := range on {
		on[i] = make([]uint64, conflict.Words(len(p.links)))
	}
	at := make([]int, len(p.links))
	for round, moved := 0, true; moved && round < mostRounds; round++ {
		moved = round == 0
		for l, ends := range p.layout.Ends {
			rivals, best := p.graph.Rivals[l], at[l]
			fewest := rivals.Among(on[best])
			if round > 0 {
				p.homeConflicts -= fewest
			}
			for i := range min(len(home), len(p.nodes[ends[0]].Radios), len(p.nodes[ends[1]].Radios)) {
				if count := rivals.Among(on[i]); count < fewest {
					best, fewest, moved = i, count, true
				}
			}
			on[at[l]][l>>6] &^= 1 << (l & 63)
			on[best][l>>6] |= 1 << (l & 63)
			at[l], p.homeConflicts = best, p.homeConflicts+fewest
		}
	}
	for _, i := range at {
		p.home = append(p.home, home[i])
	}
}

// homePlan returns the plan that has radio i of every node on home channel i.
func (p *Problem) homePlan() *mesh.Plan {
	plan := &mesh.Plan{
		Links: slices.Clone(p.links), Conflicts: p.homeConflicts,
		SingleChannelConflicts: p.graph.Pairs, HomeChannelConflicts: p.homeConflicts, LowerBound: p.lowerBound,
	}
	for l := range plan.Links {
		plan.Links[l].Channel = p.home[p.place[l]]
	}
	home := p.homeChannels()
	for i, n := range p.nodes {
		radios := make([]mesh.Channel, len(n.Radios))
		copy(radios, home)
		plan.Nodes = append(plan.Nodes, mesh.Tuning{ID: n.ID, Channels: p.needed(i, p.home), Radios: radios})
	}
	return plan
}
