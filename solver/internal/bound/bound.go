// Package bound proves how many conflicts every plan must have.
//
// All rests on one fact: n links that all interfere, on k channels, have no fewer conflicts
// than when they are split evenly. It is applied to the links of each node, to crowds of links
// that nearly all interfere, and in a form with vectors to wider patches.
package bound

import (
	"slices"

	"meshtune/solver/internal/conflict"
	"meshtune/solver/internal/model"
)

// split returns the pairs that share a class when n things are spread evenly over k classes.
func split(n, k int) int {
	size, larger := n/k, n%k
	return k*size*(size-1)/2 + larger*size
}

// A Prover finds lower bounds for the islands of one instance.
type Prover struct {
	in     *model.Instance
	rivals []conflict.Row
	// By link: whether it is in a group, and its rivals in the group that is growing.
	taken   []bool
	inGroup []int32
	scratch []uint64 // an empty bitset of links
}

// NewProver returns a prover for an instance and its conflict graph.
func NewProver(in *model.Instance, g *conflict.Graph) *Prover {
	links := len(in.Links)
	return &Prover{
		in: in, rivals: g.Rivals,
		taken: make([]bool, links), inGroup: make([]int32, links), scratch: make([]uint64, conflict.Words(links)),
	}
}

// Conflicts returns a number of conflicts that no plan for an island goes below.
func (p *Prover) Conflicts(island []int32) int {
	var usable model.Set
	for _, l := range island {
		usable = usable.Or(p.in.Links[l].Domain)
	}
	channels := p.apart(usable)
	return max(p.atNodes(island), p.inCrowds(island, channels), p.inPatches(island, channels))
}

// apart returns into how few groups of mutually overlapping channels a set falls. Channels are
// numbered by their upper edges, so all that overlap the lowest one overlap each other.
func (p *Prover) apart(channels model.Set) int {
	groups := 0
	for ; !channels.Empty(); channels = channels.Minus(p.in.Overlap[channels.First()]) {
		groups++
	}
	return groups
}

// atNodes adds up the conflicts at each node. Two links share one node at most, so none is
// counted twice.
func (p *Prover) atNodes(island []int32) (conflicts int) {
	for _, l := range island {
		for _, node := range p.in.Links[l].Ends {
			n := &p.in.Nodes[node]
			if n.Links[0] != l {
				continue
			}
			var reachable model.Set
			for _, m := range n.Links {
				reachable = reachable.Or(p.in.Links[m].Domain)
			}
			conflicts += split(len(n.Links), min(len(n.Radios)+n.Pinned.And(reachable).Len(), p.apart(reachable)))
		}
	}
	return conflicts
}

// inCrowds adds up the conflicts of an even split of each crowd, less its pairs that do not
// interfere. A crowd grows for as long as that figure does not fall.
func (p *Prover) inCrowds(island []int32, channels int) (conflicts int) {
	seeds := slices.Clone(island)
	slices.SortStableFunc(seeds, func(l, m int32) int { return p.rivals[m].Len() - p.rivals[l].Len() })
	p.partition(seeds, func(size, rivals int) bool {
		gain := size/channels - (size - rivals)
		conflicts += max(gain, 0)
		return gain >= 0
	})
	return conflicts
}

// maxPatch is the most links in a patch, whose memory grows with their square.
const maxPatch = 2048

// inPatches adds up the bounds of patches. An island is one patch if a third of its pairs
// interfere. Otherwise a link joins a patch if it interferes with half of it. Either way the work
// is in proportion to the conflict graph.
func (p *Prover) inPatches(island []int32, channels int) (conflicts int) {
	rivals := 0
	for _, l := range island {
		rivals += p.rivals[l].Len()
	}
	patches := [][]int32{island}
	if len(island) > maxPatch || 3*rivals < len(island)*(len(island)-1) {
		patches = p.partition(island, func(size, rivals int) bool { return size < maxPatch && 2*rivals >= size })
	}
	for _, links := range patches {
		if len(links) > channels {
			conflicts += newPatch(p.strangers(links), channels).bound()
		}
	}
	return conflicts
}

// partition divides an island into groups. Each grows from the first seed that is left, by the
// link with most rivals in it, until admit refuses that link. An empty group must admit any.
func (p *Prover) partition(seeds []int32, admit func(size, rivals int) bool) (groups [][]int32) {
	for _, l := range seeds {
		p.taken[l] = false
	}
	var candidates []int32
	for _, seed := range seeds {
		if p.taken[seed] {
			continue
		}
		var group []int32
		for candidates = append(candidates[:0], seed); len(candidates) > 0; {
			best, most := 0, int32(0)
			for i, l := range candidates {
				if p.inGroup[l] > most {
					best, most = i, p.inGroup[l]
				}
			}
			if !admit(len(group), int(most)) {
				break
			}
			link := candidates[best]
			group, candidates = append(group, link), slices.Delete(candidates, best, best+1)
			p.taken[link], p.inGroup[link] = true, 0
			for l := range p.rivals[link].All() {
				if p.taken[l] {
					continue
				}
				if p.inGroup[l]++; p.inGroup[l] == 1 {
					candidates = append(candidates, int32(l))
				}
			}
		}
		for _, l := range candidates {
			p.inGroup[l] = 0
		}
		groups = append(groups, group)
	}
	return groups
}

// strangers lists, for each of some links, the places of the others that are not its rivals.
func (p *Prover) strangers(links []int32) [][]uint16 {
	strangers := make([][]uint16, len(links))
	var found []uint16
	for i, l := range links {
		for _, b := range p.rivals[l] {
			p.scratch[b.Word] = b.Bits
		}
		found = found[:0]
		for j, m := range links {
			if p.scratch[m>>6]>>(m&63)&1 == 0 && m != l {
				found = append(found, uint16(j))
			}
		}
		strangers[i] = slices.Clone(found)
		for _, b := range p.rivals[l] {
			p.scratch[b.Word] = 0
		}
	}
	return strangers
}
