package solver

import (
	"fmt"
	"iter"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/model"
)

// A limit is a [mesh.Limit] in the layout's terms.
type limit struct {
	allowed []mesh.Channel
	// radios gives, for each end, the place of the radio that the link is tied to.
	radios [2]int
}

// anyRadio stands for the radio of a link that is tied to none.
const anyRadio = -1

// copyLimits gives every link a limit, which for most limits nothing.
func (p *Problem) copyLimits(limits []mesh.Limit) {
	p.limits = slices.Repeat([]limit{{radios: [2]int{anyRadio, anyRadio}}}, len(p.links))
	for _, given := range limits {
		source, target := int32(p.index[given.Source]), int32(p.index[given.Target])
		links := p.layout.Links(int(source))
		l := links[slices.IndexFunc(links, func(l int32) bool { return p.layout.Across(l, source) == target })]
		p.limits[l] = limit{slices.Clone(given.Allowed), [2]int{given.SourceRadio - 1, given.TargetRadio - 1}}
		if p.layout.Ends[l][0] != source {
			slices.Reverse(p.limits[l].radios[:])
		}
	}
}

// ties yields the links that are tied to a radio of a node, each with that radio's place.
func (p *Problem) ties(node int) iter.Seq2[int32, int] {
	return func(yield func(int32, int) bool) {
		for _, l := range p.layout.Links(node) {
			if r := p.limits[l].radios[slices.Index(p.layout.Ends[l][:], int32(node))]; r != anyRadio && !yield(l, r) {
				return
			}
		}
	}
}

// followTies tests that a node has the radios that its links are tied to. Where the present
// channel of either a radio or its link is unknown, it is the other's.
func (p *Problem) followTies(node int) error {
	n := &p.nodes[node]
	for l, r := range p.ties(node) {
		link := p.link(int(l))
		if r >= len(n.Radios) {
			return fmt.Errorf("the link from %q to %q is tied to radio %d of %q, which has only %d", link.Source, link.Target, r+1, n.ID, len(n.Radios))
		}
		if radio := &n.Radios[r]; radio.Channel == 0 && allows(*radio, link.Channel) {
			radio.Channel = link.Channel
		}
	}
	for l, r := range p.ties(node) {
		if link := p.link(int(l)); link.Channel == 0 {
			link.Channel = n.Radios[r].Channel
		}
	}
	return nil
}

// served returns the channels on which one end of a link can serve it, were it the only link.
func (p *Problem) served(link, side int) model.Set {
	node := p.layout.Ends[link][side]
	n := &p.instance.Nodes[node]
	room := p.instance.Room(n, model.Set{})
	r := p.limits[link].radios[side]
	if r == anyRadio {
		return room
	}
	radio := p.nodes[node].Radios[r]
	if radio.Pinned {
		return p.spectrum.set(radio.Channel)
	}
	return room.Minus(n.Pinned).And(n.Radios[p.unpinnedBefore(int(node), r)])
}

// unpinnedBefore returns the place of a radio among those of its node that are not pinned.
func (p *Problem) unpinnedBefore(node, radio int) (place int) {
	for _, r := range p.nodes[node].Radios[:radio] {
		if !r.Pinned {
			place++
		}
	}
	return place
}

// encodeTies tells the searches of the ties that a link's domain does not settle: those to a
// radio that is neither pinned nor the only one that is not.
func (p *Problem) encodeTies() {
	for node := range p.nodes {
		n := &p.instance.Nodes[node]
		for l, r := range p.ties(node) {
			if p.nodes[node].Radios[r].Pinned || len(n.Radios) == 1 {
				continue
			}
			radio := p.unpinnedBefore(node, r)
			at := slices.IndexFunc(n.Ties, func(t model.Tie) bool { return t.Radio == radio })
			if at < 0 {
				at, n.Ties = len(n.Ties), append(n.Ties, model.Tie{Radio: radio})
			}
			n.Ties[at].Links = append(n.Ties[at].Links, l)
			link := &p.instance.Links[l]
			link.Tied[slices.Index(link.Ends[:], int32(node))] = true
		}
	}
}

// seated returns a node's radios, with those that links are tied to pinned on their links' channels.
func (p *Problem) seated(node int, channels []mesh.Channel) []mesh.Radio {
	radios := slices.Clone(p.nodes[node].Radios)
	for l, r := range p.ties(node) {
		if channels[l] != 0 {
			radios[r].Channel, radios[r].Pinned = channels[l], true
		}
	}
	return radios
}
