package solver

import (
	"fmt"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
	"meshtune/solver/internal/retune"
)

// checkThroughput is [Problem.Check] for a plan that may leave links out.
func (p *Problem) checkThroughput(v *Verdict, plan *mesh.Plan) {
	state := p.newState()
	throughput := p.baselines(state)
	state.Load(p.tuningOf(plan))
	throughput.Plan = ratesOf(state)
	v.Throughput, v.Cost = &throughput, costOf(throughput.Plan)
	v.Conflicts, _ = p.recount(p.channelsIn(plan))

	numbers := make(map[[2]string]int, len(p.links))
	for l, link := range p.links {
		numbers[link.Ends()] = l
	}
	listed := make([]bool, len(p.links))
	for i, link := range slices.Concat(plan.Links, plan.UnusedLinks) {
		l, known := numbers[link.Ends()]
		fault := "is not in the topology"
		if known && listed[l] {
			fault = "is listed twice"
		} else if known {
			listed[l], fault = true, ""
		}
		if fault == "" && i < len(plan.Links) {
			fault = p.linkFault(state, l, link.Channel)
		}
		if fault != "" {
			v.violate("the link from %q to %q %s", link.Source, link.Target, fault)
		}
	}
	for l, link := range p.links {
		if !listed[l] && p.site.Links[l].Kept {
			v.violate("the link from %q to %q is missing", link.Source, link.Target)
		}
	}
	p.checkTunings(v, plan.Nodes)
	v.Violations = append(v.Violations, p.faults(state)...)
}

// linkFault says why a link is not on the channel that a plan gives it, or returns "".
func (p *Problem) linkFault(state *air.State, l int, c mesh.Channel) string {
	link, at := &p.site.Links[l], air.ChannelOf(c)
	switch {
	case c == 0 && !link.Kept || c != 0 && air.Number(state.Paths[l].Channel) == c:
		return ""
	case c == 0:
		return "has no channel"
	case !c.Valid():
		return fmt.Sprintf("is on %d, which is not a Wi-Fi channel", c)
	case !link.Allowed.Has(at):
		return fmt.Sprintf("is not allowed on channel %s", c.Chandef())
	}
	for end, n := range link.Ends {
		if tied := link.Tied[end]; !state.On[n].Has(at) || tied >= 0 && state.Channels[tied] != at {
			return fmt.Sprintf("is on channel %s, where %q has no radio for it", c.Chandef(), p.nodes[n].ID)
		}
	}
	return fmt.Sprintf("does not work on channel %s", c.Chandef())
}

func (p *Problem) checkTunings(v *Verdict, tunings []mesh.Tuning) {
	listed := make([]bool, len(p.nodes))
	for _, t := range tunings {
		n, known := p.index[t.ID]
		switch {
		case !known:
			v.violate("node %q is not in the topology", t.ID)
			continue
		case listed[n]:
			v.violate("node %q is listed twice", t.ID)
		case slices.ContainsFunc(t.Radios[min(len(t.Radios), len(p.nodes[n].Radios)):], mesh.Channel.Valid):
			v.violate("node %q has %d radios in the plan but only %d in the topology", t.ID, len(t.Radios), len(p.nodes[n].Radios))
		}
		listed[n] = true
	}
}

// faults has a line for each limit that a state breaks.
func (p *Problem) faults(state *air.State) []string {
	v := &Verdict{}
	for n, node := range p.nodes {
		first, tuned := p.site.Nodes[n].First, make([]mesh.Channel, len(node.Radios))
		for r, radio := range node.Radios {
			c := state.Channels[first+int32(r)]
			switch tuned[r] = air.Number(c); {
			case radio.Pinned && tuned[r] != radio.Channel:
				v.violate("radio %d of node %q is pinned to channel %s but planned on %s", r, node.ID, radio.Channel.Chandef(), tuned[r].Chandef())
			case c == air.None || p.site.Radios[first+int32(r)].Allowed.Has(c):
			case p.site.Open.Has(c):
				v.violate("radio %d of node %q is not allowed on channel %s", r, node.ID, tuned[r].Chandef())
			default:
				v.violate("radio %d of node %q is on channel %s, which is not among %s at the widths to plan with",
					r, node.ID, tuned[r].Chandef(), mesh.FormatChannels(p.rules.Channels))
			}
		}
		p.checkSpacing(v, node, tuned)
	}
	for l, link := range p.links {
		if state.Loses(int32(l)) {
			v.violate("the link from %q to %q works today, and would not", link.Source, link.Target)
		}
	}
	if owed := p.waysOwed(state); owed != nil {
		for n, ways := range retune.WaysOut(state, state.Works) {
			if ways < owed[n] {
				v.violate("node %q would have fewer ways out than it has today", p.nodes[n].ID)
			}
		}
	}
	return v.Violations
}
