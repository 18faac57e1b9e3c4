package air

import (
	"cmp"
	"slices"
)

// spread chooses the channels of links that could be on several equally good ones, as routing that
// minds channels would. The busiest link chooses first, and takes the channel that is least used at
// its ends and, by half, anywhere.
func (s *State) spread(links []int32) {
	if len(links) == 0 {
		return
	}
	load := make([]float32, len(s.Links))
	for c, t := range s.Trees {
		s.route(t, &s.Cases[c])
		for n, below := range s.Below(t, func(n *Node) float32 { return n.Demand }) {
			if l := t.Via[n]; l >= 0 {
				load[l] += below
			}
		}
	}
	slices.SortStableFunc(links, func(k, l int32) int { return cmp.Compare(load[l], load[k]) })
	var anywhere [None + 1]float32
	atRadio := make([]float32, len(s.Radios))
	for _, l := range links {
		link, best, least := &s.Links[l], s.Paths[l], noRoute
		for c := range s.On[link.Ends[0]].And(s.On[link.Ends[1]]).All() {
			s.Relink(l, c)
			p := &s.Paths[l]
			used := atRadio[p.Ways[0].Radio] + atRadio[p.Ways[1].Radio] + anywhere[p.Channel]/2
			if p.Price() <= best.Price() && p.Ways[0].Rate >= best.Ways[0].Rate && used < least {
				best, least = *p, used
			}
		}
		if s.setPath(l, &best); best.Channel != None {
			// An idle link counts for a little, so that those too are spread.
			air := (load[l] + 0.01) / best.Ways[0].Rate
			atRadio[best.Ways[0].Radio] += air
			atRadio[best.Ways[1].Radio] += air
			anywhere[best.Channel] += air
		}
	}
}

// Across returns the end that is not the given one.
func (l *Link) Across(node int32) int32 { return l.Ends[0] ^ l.Ends[1] ^ node }
