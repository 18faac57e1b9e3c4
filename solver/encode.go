package solver

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"meshtune/internal/order"
	"meshtune/mesh"
	"meshtune/solver/internal/conflict"
	"meshtune/solver/internal/model"
)

// A spectrum lists the channels that a plan can use, by their upper edges. The searches know a
// channel by its place here.
type spectrum []mesh.Channel

func newSpectrum(channels []mesh.Channel) spectrum {
	s := slices.Clone(channels)
	order.Sort(s, func(c, d mesh.Channel) int {
		return cmp.Or(c.Frequency()+c.Width()/2-d.Frequency()-d.Width()/2, int(c-d))
	})
	return slices.Compact(s)
}

// set returns those of the channels that are in the spectrum.
func (s spectrum) set(channels ...mesh.Channel) model.Set {
	var set model.Set
	for _, c := range channels {
		if i := slices.Index(s, c); i >= 0 {
			set = set.With(model.Channel(i))
		}
	}
	return set
}

// channels returns a set's channels in ascending order.
func (s spectrum) channels(set model.Set) []mesh.Channel {
	channels := make([]mesh.Channel, 0, set.Len())
	for c := range set.All() {
		channels = append(channels, s[c])
	}
	slices.Sort(channels)
	return channels
}

// copyNodes gives each node that lists no radios the default number. Radios whose channel is
// unknown are taken to be on those channels of the node's links that no other radio is on.
func (p *Problem) copyNodes(nodes []mesh.Node) error {
	p.nodes = slices.Clone(nodes)
	for i := range p.nodes {
		n := &p.nodes[i]
		if len(n.Radios) > model.MaxRadios {
			return fmt.Errorf("node %q has %d radios; the most is %d", n.ID, len(n.Radios), model.MaxRadios)
		}
		n.Foreign, n.Radios = maps.Clone(n.Foreign), slices.Clone(n.Radios)
		if len(n.Radios) == 0 {
			n.Radios = make([]mesh.Radio, p.rules.Radios)
		}
		for r := range n.Radios {
			n.Radios[r].Allowed = slices.Clone(n.Radios[r].Allowed)
		}
		if err := p.followTies(i); err != nil {
			return err
		}
	}
	for i := range p.nodes {
		n := &p.nodes[i]
		for _, l := range p.layout.Links(i) {
			c := p.link(int(l)).Channel
			if c == 0 || slices.ContainsFunc(n.Radios, func(r mesh.Radio) bool { return r.Channel == c }) {
				continue
			}
			if r := slices.IndexFunc(n.Radios, func(r mesh.Radio) bool { return r.Channel == 0 && allows(r, c) }); r >= 0 {
				n.Radios[r].Channel = c
			}
		}
	}
	return nil
}

// allows reports whether a radio may be on a channel.
func allows(r mesh.Radio, c mesh.Channel) bool {
	if r.Pinned {
		return c == r.Channel
	}
	return len(r.Allowed) == 0 || slices.Contains(r.Allowed, c)
}

// encode puts the problem in the searches' form, and finds out whether it has a plan.
func (p *Problem) encode() {
	channels := slices.Clone(p.rules.Channels)
	for _, n := range p.nodes {
		for _, r := range n.Radios {
			if r.Pinned {
				channels = append(channels, r.Channel)
			}
		}
	}
	p.spectrum = newSpectrum(channels)
	in := &model.Instance{Channels: len(p.spectrum), Nodes: make([]model.Node, len(p.nodes)), Links: make([]model.Link, len(p.links))}
	p.instance = in
	for i, c := range p.spectrum {
		for j, d := range p.spectrum {
			add := func(to *model.Set, holds bool) {
				if holds {
					*to = to.With(model.Channel(j))
				}
			}
			add(&in.Overlap[i], c.Overlaps(d))
			add(&in.Clash[i], i != j && p.rules.clash(c, d))
			add(&in.Adjacent[i], i != j && c.Gap(d) < adjacentGap)
			add(&in.Near[i], i != j && c.Gap(d) < nearGap)
		}
	}
	for i := range p.nodes {
		in.Nodes[i] = p.encodeNode(i)
	}
	p.encodeCosts()
	p.encodeTies()

	// A pinned channel that is not among those to plan with is for the pinned radio's own
	// links. It spreads further only if there is no plan otherwise.
	planned, all := p.spectrum.set(p.rules.Channels...), p.spectrum.set(p.spectrum...)
	if p.findFeasible(planned); p.infeasible != nil && planned != all {
		p.findFeasible(all)
	}
}

func (p *Problem) encodeNode(i int) model.Node {
	n := model.Node{Links: p.layout.Links(i), Alike: true, Plain: true}
	for _, l := range n.Links {
		n.Neighbours = append(n.Neighbours, p.layout.Across(l, int32(i)))
	}
	for _, r := range p.nodes[i].Radios {
		if here := p.spectrum.set(r.Channel); allows(r, r.Channel) && !here.Minus(n.Present).Empty() {
			n.Present = n.Present.Or(here)
		} else {
			n.Adrift++
		}
		switch {
		case r.Pinned:
			n.Pinned = n.Pinned.Or(p.spectrum.set(r.Channel))
		case len(r.Allowed) == 0:
			n.Radios = append(n.Radios, model.Below(len(p.spectrum)))
		default:
			n.Radios = append(n.Radios, p.spectrum.set(r.Allowed...))
		}
	}
	for _, allowed := range n.Radios {
		n.Alike = n.Alike && allowed == n.Radios[0]
		n.Plain = n.Plain && n.Alike
		for c := range allowed.All() {
			n.Plain = n.Plain && p.instance.Clash[c].And(allowed.Or(n.Pinned)).Empty()
		}
	}
	return n
}

// findFeasible lets each link use the open channels and those pinned at its ends, and looks
// for a plan.
func (p *Problem) findFeasible(open model.Set) {
	in := p.instance
	for l := range in.Links {
		link := &in.Links[l]
		u, v := &in.Nodes[link.Ends[0]], &in.Nodes[link.Ends[1]]
		link.Domain = open.Or(u.Pinned).Or(v.Pinned).And(p.served(l, 0)).And(p.served(l, 1))
		if allowed := p.limits[l].allowed; len(allowed) > 0 {
			link.Domain = link.Domain.And(p.spectrum.set(allowed...))
		}
	}
	if p.infeasible = cmp.Or(p.clashingPins(), p.strandedLink()); p.infeasible != nil {
		return
	}
	var deadlock *model.Deadlock
	if p.feasible, deadlock = in.Feasible(p.running()); deadlock != nil {
		p.infeasible = p.explain(deadlock)
	}
}

// maxWeight is the greatest weight in the searches, which count in whole numbers.
const maxWeight = 255

// maxForeign keeps sums of costs far from overflow, whatever the load.
const maxForeign = 1 << 36

func weight(l *mesh.Link) float64 { return cmp.Or(l.Weight, 1) }

// weightStep returns the weight that the searches count as 1: the greatest that keeps all
// weights whole, or else the finest that there is room for.
func (p *Problem) weightStep() float64 {
	lightest, heaviest := math.Inf(1), 0.0
	for i := range p.links {
		lightest, heaviest = min(lightest, weight(&p.links[i])), max(heaviest, weight(&p.links[i]))
	}
	for parts := 1.0; len(p.links) > 0 && heaviest/lightest*parts <= maxWeight; parts++ {
		step := lightest / parts
		if !slices.ContainsFunc(p.links, func(l mesh.Link) bool { return math.Abs(math.Remainder(weight(&l)/step, 1)) > 1e-6 }) {
			return step
		}
	}
	return heaviest / maxWeight
}

func (p *Problem) encodeCosts() {
	step := p.weightStep()
	p.scale = model.Unit / step / step
	// Plane i holds the links whose weight has bit i.
	var planes [][]uint64
	for l := range p.links {
		w := int64(min(max(math.Round(weight(p.link(l))/step), 1), maxWeight))
		link := &p.instance.Links[l]
		*link = model.Link{Ends: p.layout.Ends[l], Weight: w * model.Unit, Rivals: p.graph.Rivals[l]}
		for i := 0; w>>i != 0; i++ {
			if i == len(planes) {
				planes = append(planes, make([]uint64, conflict.Words(len(p.links))))
			}
			planes[i][l>>6] |= uint64(w>>i&1) << (l & 63)
		}
		if len(p.nodes[link.Ends[0]].Foreign)+len(p.nodes[link.Ends[1]].Foreign) > 0 {
			link.Foreign = make([]int64, len(p.spectrum))
			for i, c := range p.spectrum {
				link.Foreign[i] = int64(math.Round(min(p.foreignLoad(l, c)/step*float64(link.Weight), maxForeign)))
			}
		}
	}
	if len(planes) > 1 {
		for l := range p.instance.Links {
			p.instance.Links[l].Rivals = p.graph.Rivals[l].Weighted(planes)
		}
	}
}

// foreignLoad returns the load of other networks that a link meets on a channel. Its ends
// mostly hear the same networks, so the worse end counts.
func (p *Problem) foreignLoad(link int, c mesh.Channel) float64 {
	var worst float64
	for _, node := range p.layout.Ends[link] {
		foreign := p.nodes[node].Foreign
		if len(foreign) == 0 {
			continue
		}
		var load float64
		// Counting through the numbers keeps the sum's rounding free of the map's order.
		const widest = 14 // channels further apart than this never overlap
		for d := c - widest; d <= c+widest; d++ {
			if d.Valid() && d.Overlaps(c) {
				load += foreign[d]
			}
		}
		worst = max(worst, load)
	}
	return worst
}
