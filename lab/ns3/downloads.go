package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"meshtune/mesh"
	"meshtune/solver"
)

// paths returns the nodes on the way from the gateway to each node, or nil where there is none. Routes have
// the least airtime, or the fewest hops with chance deciding between equals.
func (s *site) paths(links choices, metric solver.Metric) [][]int {
	paths, prices, done := make([][]int, len(s.Nodes)), make([]float64, len(s.Nodes)), make([]bool, len(s.Nodes))
	paths[s.gateway] = []int{s.gateway}
	byID := func(a, b int) int { return cmp.Compare(s.Nodes[a].ID, s.Nodes[b].ID) }
	for a := s.gateway; a >= 0; {
		done[a] = true
		next := -1
		for b := range s.Nodes {
			if done[b] {
				continue
			}
			price, path := prices[a]+s.price(a, b, links[[2]int{a, b}], metric), append(slices.Clip(paths[a]), b)
			if !math.IsInf(price, 1) && (paths[b] == nil || cmp.Or(cmp.Compare(price, prices[b]), slices.CompareFunc(path, paths[b], byID)) < 0) {
				prices[b], paths[b] = price, path
			}
			if paths[b] != nil && (next < 0 || prices[b] < prices[next]) {
				next = b
			}
		}
		a = next
	}
	return paths
}

func (s *site) price(a, b int, channels []mesh.Channel, metric solver.Metric) float64 {
	var rate float64
	for _, c := range channels {
		rate = max(rate, s.rate(a, b, c))
	}
	if metric == solver.MetricHops && rate > 0 {
		return 1 + rand.New(rand.NewPCG(uint64(min(a, b)), uint64(max(a, b)))).Float64()/100
	}
	return 1/rate + 1.0/600
}

// choose gives each hop of some paths a channel. Where a link has a choice, the busiest chooses first and
// takes the least used, which favours fixed channels.
func (s *site) choose(paths [][]int, links choices) map[[2]int]mesh.Channel {
	var hops [][2]int
	flows := map[[2]int]float64{}
	for _, path := range paths {
		for i := 1; i < len(path); i++ {
			hop := [2]int{path[i-1], path[i]}
			if flows[hop]++; flows[hop] == 1 {
				hops = append(hops, hop)
			}
		}
	}
	slices.SortStableFunc(hops, func(g, h [2]int) int { return cmp.Compare(flows[h], flows[g]) })
	const anywhere = -1
	chosen, used := map[[2]int]mesh.Channel{}, map[seat]float64{}
	for _, hop := range hops {
		use := func(c mesh.Channel) float64 {
			return used[seat{hop[0], c}] + used[seat{hop[1], c}] + used[seat{anywhere, c}]/2
		}
		c := slices.MinFunc(links[hop], func(c, d mesh.Channel) int { return cmp.Compare(use(c), use(d)) })
		for _, node := range []int{hop[0], hop[1], anywhere} {
			used[seat{node, c}] += flows[hop] / max(s.rate(hop[0], hop[1], c), 1)
		}
		chosen[hop] = c
	}
	return chosen
}

// A seat is a node's radio on a channel.
type seat struct {
	node    int
	channel mesh.Channel
}

// A spell is the simulated time of a run, in seconds.
type spell struct{ warmUp, counted float64 }

var usualSpell = spell{0.8, 1.5}

// scenario returns the input of program/routers.h, and how many flows it has.
func (s *site) scenario(links choices, metric solver.Metric, length spell) (input string, flows int) {
	paths := slices.DeleteFunc(s.paths(links, metric), func(path []int) bool { return len(path) < 2 })
	chosen := s.choose(paths, links)
	var radios []seat
	for hop, c := range chosen {
		radios = append(radios, seat{hop[0], c}, seat{hop[1], c})
	}
	slices.SortFunc(radios, func(a, b seat) int {
		return cmp.Or(cmp.Compare(s.Nodes[a.node].ID, s.Nodes[b.node].ID), cmp.Compare(a.channel, b.channel))
	})
	radios = slices.Compact(radios)

	text := fmt.Appendf(nil, "ac %g %g %d %d", length.warmUp, length.counted, isolationDB, len(s.Nodes))
	for _, loss := range slices.Concat(s.loss...) {
		text = fmt.Appendf(text, " %.2f", loss)
	}
	text = fmt.Appendf(text, " %d", len(radios))
	for _, r := range radios {
		text = fmt.Appendf(text, " %d %d %d", r.node, r.channel, r.channel.Width())
	}
	text = fmt.Appendf(text, " %d", len(paths))
	for _, path := range paths {
		text = fmt.Appendf(text, " %d", len(path)-1)
		for i := 1; i < len(path); i++ {
			c := chosen[[2]int{path[i-1], path[i]}]
			text = fmt.Appendf(text, " %d %d", slices.Index(radios, seat{path[i-1], c}), slices.Index(radios, seat{path[i], c}))
		}
	}
	return string(text), len(paths)
}

// downloads returns what the routers get while all download at once. One without a route gets nothing.
func (s *simulator) downloads(ctx context.Context, at *site, links choices, metric solver.Metric, length spell) (mesh.Rates, error) {
	input, flows := at.scenario(links, metric, length)
	mbps := make([]float64, len(at.Nodes)-1)
	err := s.recall(input, func() (output []byte, err error) {
		// ns-3.37 aborts on some seeds, with "Invalid WifiPhy state".
		for seed := 1; seed == 1 || err != nil && seed <= 12 && ctx.Err() == nil; seed++ {
			output, err = s.simulate(ctx, fmt.Sprint(seed, " ", input))
		}
		return output, err
	}, func(output []byte) (err error) {
		words := strings.Fields(string(output))
		if len(words) != flows {
			return fmt.Errorf("got %d rates, not %d", len(words), flows)
		}
		for i := 0; i < flows && err == nil; i++ {
			mbps[i], err = strconv.ParseFloat(words[i], 64)
		}
		return err
	})
	slices.Sort(mbps)
	return mesh.Rates{Typical: geometricMean(mbps), WorstTenth: mean(mbps[:max((len(mbps)+4)/10, 1)])}, err
}

// geometricMean counts no value for less than 0.01.
func geometricMean(values []float64) float64 {
	var sum float64
	for _, v := range values {
		sum += math.Log(max(v, 0.01))
	}
	return math.Exp(sum / float64(len(values)))
}
