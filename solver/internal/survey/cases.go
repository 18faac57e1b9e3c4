package survey

import (
	"cmp"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
)

const (
	// Routes by airtime meet few ties if the signals are exact. If those are in doubt, or routes go by hops, it takes more cases.
	fewCases, manyCases = 2, 8
	// standIns is how many nodes take turns as the source, in a mesh without a gateway.
	standIns = 4
	// offline is the weight of a router that has no way to a gateway where others have one. Its island
	// is planned too, but the figures are those of the rest.
	offline = 0.01
)

// addCases says where the downloads come from.
func (s *Site) addCases() {
	nodes := s.topology.Nodes
	online := slices.ContainsFunc(nodes, func(n mesh.Node) bool { return n.Gateway })
	cases, turns := fewCases, 1
	if s.ByHops || slices.ContainsFunc(s.Links, func(l air.Link) bool { return l.Doubt > 0 }) {
		cases = manyCases
	}
	if !online {
		cases, turns = max(cases, standIns), standIns
		s.weighByTraffic()
		s.assume("there is no gateway, so routers all over the mesh take turns as the source")
	}
	for c := range cases {
		s.Cases = append(s.Cases, air.Case{Luck: s.Luck(c)})
	}
	cutOff := 0
	seen := make([]int, len(nodes))
	for first := range int32(len(nodes)) {
		if seen[first] != 0 {
			continue
		}
		// From its far end, a walk crosses an island from side to side.
		island := s.walk([]int32{first}, seen, 1, false)
		island = s.walk([]int32{island[len(island)-1]}, seen, 2, false)
		gateways := slices.DeleteFunc(slices.Clone(island), func(n int32) bool { return !nodes[n].Gateway })
		if online && len(gateways) == 0 {
			cutOff += len(island)
			for _, n := range island {
				s.Nodes[n].Weight = offline
			}
		}
		for c := range s.Cases {
			sources := gateways
			if len(gateways) == 0 {
				sources = []int32{s.standIn(island, (float32(c%turns)+0.5)/float32(turns))}
			}
			s.Cases[c].Sources = append(s.Cases[c].Sources, s.walk(slices.Clone(sources), seen, 3+c, true)...)
		}
	}
	if cutOff > 0 {
		s.assume("%s no way to a gateway, and left out of the figures", some(cutOff, -1, "router", "has", "have"))
	}
}

// walk extends a list of nodes by all that can be reached from them, nearest first, and marks them in seen.
func (s *Site) walk(nodes []int32, seen []int, mark int, cablesOnly bool) []int32 {
	for _, n := range nodes {
		seen[n] = mark
	}
	for i := 0; i < len(nodes); i++ {
		for _, e := range s.Nodes[nodes[i]].Edges {
			if seen[e.To] != mark && (!cablesOnly || s.Links[e.Link].Cable) {
				seen[e.To], nodes = mark, append(nodes, e.To)
			}
		}
	}
	return nodes
}

// standIn returns the node at which a share of an island's weight has been passed.
func (s *Site) standIn(island []int32, share float32) int32 {
	var left float32
	for _, n := range island {
		left += share * s.Nodes[n].Weight
	}
	for _, n := range island {
		if left -= s.Nodes[n].Weight; left < 0 {
			return n
		}
	}
	return island[0]
}

// weighByTraffic gives each node the mean weight of its links.
func (s *Site) weighByTraffic() {
	for n := range s.Nodes {
		var sum, count float64
		for _, e := range s.Nodes[n].Edges {
			if !s.Links[e.Link].Cable {
				sum, count = sum+min(max(cmp.Or(s.topology.Links[e.Link].Weight, 1), 0.01), 100), count+1
			}
		}
		if count > 0 {
			s.Nodes[n].Weight = float32(sum / count)
		}
	}
}
