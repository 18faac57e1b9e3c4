package solver

import (
	"fmt"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/model"
)

// A Verdict is what [Problem.Check] finds. The counts mean what they do in a [mesh.Plan].
type Verdict struct {
	Conflicts              int
	SingleChannelConflicts int
	HomeChannelConflicts   int
	LowerBound             int
	// Cost is what the search minimises: each conflict counts for the product of its links'
	// weights, and each link adds its weight times the foreign load on its channel.
	// For throughput it is as in [Result].
	Cost float64
	// Throughput is nil unless that is the objective.
	Throughput *mesh.Throughput
	// Violations has one line for each thing that makes the plan invalid.
	Violations []string
}

func (v *Verdict) violate(format string, args ...any) {
	v.Violations = append(v.Violations, fmt.Sprintf(format, args...))
}

// Check recounts any plan, without the search's tables, and tests it against all limits. It
// goes by the plan's links, in any order and direction, and by its radios where it gives them.
func (p *Problem) Check(plan *mesh.Plan) *Verdict {
	if plan == nil {
		plan = &mesh.Plan{}
	}
	v := &Verdict{SingleChannelConflicts: p.graph.Pairs, HomeChannelConflicts: p.homeConflicts, LowerBound: p.lowerBound}
	if p.site != nil {
		p.checkThroughput(v, plan)
		return v
	}
	channels := p.checkLinks(v, plan.Links)
	v.Conflicts, v.Cost = p.recount(channels)

	tunings := make([]*mesh.Tuning, len(p.nodes))
	for i, t := range plan.Nodes {
		switch node, known := p.index[t.ID]; {
		case !known:
			v.violate("node %q is not in the topology", t.ID)
		case tunings[node] != nil:
			v.violate("node %q is listed twice", t.ID)
		default:
			tunings[node] = &plan.Nodes[i]
		}
	}
	for i, n := range p.nodes {
		needed := p.needed(i, channels)
		if p.checkNeeds(v, n, needed) && p.checkTies(v, i, channels) && tunings[i] != nil && len(tunings[i].Radios) > 0 {
			p.checkRadios(v, n, p.seated(i, channels), needed, tunings[i].Radios)
		}
	}
	return v
}

// checkLinks returns the channel of each of the layout's links, or 0 if it has none.
func (p *Problem) checkLinks(v *Verdict, links []mesh.Link) []mesh.Channel {
	numbers := make(map[[2]string]int32, len(p.links))
	for i, l := range p.links {
		numbers[l.Ends()] = p.place[i]
	}
	channels, listed := make([]mesh.Channel, len(p.links)), make([]bool, len(p.links))
	for _, l := range links {
		fault := func(what string, args ...any) {
			v.violate("the link from %q to %q %s", l.Source, l.Target, fmt.Sprintf(what, args...))
		}
		number, known := numbers[l.Ends()]
		if !known {
			fault("is not in the topology")
			continue
		}
		switch {
		case listed[number]:
			fault("is listed twice")
		case l.Channel == 0:
			fault("has no channel")
		case !l.Channel.Valid():
			fault("is on %d, which is not a Wi-Fi channel", l.Channel)
		default:
			channels[number] = l.Channel
			if allowed := p.limits[number].allowed; len(allowed) > 0 && !slices.Contains(allowed, l.Channel) {
				fault("is on channel %s, but is allowed only %s", name(l.Channel), mesh.FormatChannels(allowed))
			} else if !slices.Contains(p.rules.Channels, l.Channel) && p.instance.Links[number].Domain.And(p.spectrum.set(l.Channel)).Empty() {
				fault("is on channel %s, which is not among %s", name(l.Channel), mesh.FormatChannels(p.rules.Channels))
			}
		}
		listed[number] = true
	}
	for i, l := range p.links {
		if !listed[p.place[i]] {
			v.violate("the link from %q to %q is missing", l.Source, l.Target)
		}
	}
	return channels
}

// recount goes through all pairs of rivals.
func (p *Problem) recount(channels []mesh.Channel) (conflicts int, cost float64) {
	type band struct{ low, high int32 } // in MHz; empty for a link without a channel
	bands := make([]band, len(channels))
	for l, c := range channels {
		bands[l] = band{int32(c.Frequency() - c.Width()/2), int32(c.Frequency() + c.Width()/2)}
	}
	for l, c := range channels {
		if c == 0 {
			continue
		}
		load := p.foreignLoad(l, c)
		for m := range p.graph.Rivals[l].All() {
			if m > l {
				break
			}
			if max(bands[l].low, bands[m].low) < min(bands[l].high, bands[m].high) {
				conflicts++
				load += weight(p.link(m))
			}
		}
		cost += weight(p.link(l)) * load
	}
	return conflicts, cost
}

// needed returns the channels of a node's links, in ascending order.
func (p *Problem) needed(node int, channels []mesh.Channel) []mesh.Channel {
	needed := []mesh.Channel{}
	for _, l := range p.layout.Links(node) {
		if c := channels[l]; c != 0 && !slices.Contains(needed, c) {
			needed = append(needed, c)
		}
	}
	slices.Sort(needed)
	return needed
}

// checkNeeds reports whether a node's radios can be tuned to the channels of its links.
func (p *Problem) checkNeeds(v *Verdict, n mesh.Node, needed []mesh.Channel) bool {
	before := len(v.Violations)
	var pinned []mesh.Channel
	for _, r := range n.Radios {
		if r.Pinned {
			pinned = append(pinned, r.Channel)
		}
	}
	unpinned := slices.DeleteFunc(slices.Clone(needed), func(c mesh.Channel) bool { return slices.Contains(pinned, c) })
	switch {
	case len(needed) > len(n.Radios):
		v.violate("node %q needs %d channels (%s) but has radios for only %d", n.ID, len(needed), mesh.FormatChannels(needed), len(n.Radios))
	case len(pinned)+len(unpinned) > len(n.Radios):
		v.violate("node %q needs channels %s but has radios pinned to %s", n.ID, mesh.FormatChannels(needed), mesh.FormatChannels(pinned))
	case p.tune(n.Radios, needed) == nil:
		v.violate("node %q needs channels %s but its radios are not allowed them all", n.ID, mesh.FormatChannels(needed))
	}
	p.checkSpacing(v, n, append(pinned, unpinned...))
	return len(v.Violations) == before
}

func (p *Problem) checkSpacing(v *Verdict, n mesh.Node, channels []mesh.Channel) {
	for i, c := range channels {
		for _, d := range channels[:i] {
			if c.Valid() && d.Valid() && p.rules.clash(c, d) {
				v.violate("node %q has two radios on %s", n.ID, p.describeClash(d, c))
			}
		}
	}
}

// checkTies reports whether a node's radios can serve its links with each tied one on its own radio.
func (p *Problem) checkTies(v *Verdict, node int, channels []mesh.Channel) bool {
	n, before, tied := p.nodes[node], len(v.Violations), false
	on := make([]mesh.Channel, len(n.Radios))
	for r, radio := range n.Radios {
		if radio.Pinned {
			on[r] = radio.Channel
		}
	}
	for l, r := range p.ties(node) {
		switch c, other := channels[l], slices.Index(on, channels[l]); {
		case c == 0 || other == r:
		case !allows(n.Radios[r], c):
			v.violate("radio %d of node %q has a link on channel %s, where it is not allowed", r, n.ID, name(c))
		case on[r] != 0:
			v.violate("radio %d of node %q has its links on two channels, %s and %s", r, n.ID, name(on[r]), name(c))
		case other >= 0:
			v.violate("node %q has two radios on %s", n.ID, p.describeClash(c, c))
		default:
			on[r], tied = c, true
		}
	}
	if needed := p.needed(node, channels); tied && len(v.Violations) == before && p.tune(p.seated(node, channels), needed) == nil {
		v.violate("node %q needs channels %s but its radios cannot serve them all beside their own links", n.ID, mesh.FormatChannels(needed))
	}
	return len(v.Violations) == before
}

// checkRadios tests the plan's own tuning of a node, whose radios are also given as seated.
func (p *Problem) checkRadios(v *Verdict, n mesh.Node, seated []mesh.Radio, needed, tuned []mesh.Channel) {
	if slices.ContainsFunc(tuned[min(len(tuned), len(n.Radios)):], mesh.Channel.Valid) {
		v.violate("node %q has %d radios in the plan but only %d in the topology", n.ID, len(tuned), len(n.Radios))
		return
	}
	for i, r := range n.Radios[:min(len(tuned), len(n.Radios))] {
		switch c := tuned[i]; {
		case r.Pinned && c != r.Channel:
			v.violate("radio %d of node %q is pinned to channel %s but planned on %s", i, n.ID, name(r.Channel), name(c))
		case seated[i].Pinned && c != seated[i].Channel:
			v.violate("radio %d of node %q has its links on channel %s but is planned on %s", i, n.ID, name(seated[i].Channel), name(c))
		case c != 0 && (!c.Valid() || !allows(r, c)):
			v.violate("radio %d of node %q is not allowed on channel %s", i, n.ID, name(c))
		}
	}
	for _, c := range needed {
		if !slices.Contains(tuned, c) {
			v.violate("node %q has a link on channel %s but no radio there", n.ID, name(c))
		}
	}
	p.checkSpacing(v, n, tuned)
}

// channelsOf returns the real channels of a search's plan.
func (p *Problem) channelsOf(plan model.Plan) []mesh.Channel {
	channels := make([]mesh.Channel, len(plan))
	for l, c := range plan {
		channels[l] = p.spectrum[c]
	}
	return channels
}
