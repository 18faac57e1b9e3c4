package anneal

import (
	"slices"

	"meshtune/solver/internal/model"
)

// An island is a part of the problem that is solved by itself.
type island struct {
	model.Island
	nodes []int32
	// slack says that no node's radios limit its links, so that shifts reach every plan.
	slack    bool
	schedule schedule
	// draft is a quick fresh plan, and mended the running plan made valid, if there is one.
	draft, mended solution
	// best is the island's part of the search's result.
	best solution
}

func newIsland(in *model.Instance, part model.Island) *island {
	is := &island{Island: part, slack: true}
	for _, l := range is.Links {
		for _, node := range in.Links[l].Ends {
			if n := &in.Nodes[node]; n.Links[0] == l {
				is.nodes = append(is.nodes, node)
				is.slack = is.slack && (len(n.Links) == 1 || n.Plain && n.Ties == nil && len(n.Radios) >= min(len(n.Links), in.Channels))
			}
		}
	}
	return is
}

// claim is the island's claim on the budget. Small islands are solved with fewer moves a link.
func (is *island) claim() float64 { return float64(len(is.Links)) * float64(min(len(is.Links), 200)) }

// leastRegion is the fewest links that are worth a thread of their own within one anneal.
const leastRegion = 2000

// regions returns how many threads can share one anneal of the island. Each sees the others'
// moves late, so few of its links' rivals may lie in the others' regions.
func (is *island) regions(in *model.Instance, threads int) int {
	for regions := min(threads, len(is.Links)/leastRegion); regions > 1; regions /= 2 {
		var inside, all int
		for region := range slices.Chunk(is.Links, len(is.Links)/regions+1) {
			first, last := region[0]>>6, region[len(region)-1]>>6
			for _, l := range region {
				for i, block := range in.Links[l].Rivals {
					rivals := in.Links[l].Rivals[i : i+1].Len()
					all += rivals
					if first <= block.Word && block.Word <= last {
						inside += rivals
					}
				}
			}
		}
		if inside >= all/4*3 {
			return regions
		}
	}
	return 1
}

// divide cuts the island into regions that share no node, so that valid changes to each add up
// to a valid plan. The cuts begin at an offset, and the links across them are in no region.
func (is *island) divide(in *model.Instance, regions [][]int32, offset int, owner []uint8) {
	for i, node := range is.nodes {
		owner[node] = uint8((i + offset) % len(is.nodes) * len(regions) / len(is.nodes))
	}
	for i := range regions {
		regions[i] = regions[i][:0]
	}
	for _, l := range is.Links {
		if ends := in.Links[l].Ends; owner[ends[0]] == owner[ends[1]] {
			regions[owner[ends[0]]] = append(regions[owner[ends[0]]], l)
		}
	}
}
