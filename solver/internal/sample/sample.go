// Package sample draws instances for the tests of the searches.
package sample

import (
	"math/rand/v2"
	"testing"

	"meshtune/mesh"
	"meshtune/solver/internal/conflict"
	"meshtune/solver/internal/model"
)

// Job places nodes on a square as the paper does, with its ranges and its 12 channels. The job
// has one island, of all links, and no budget.
func Job(tb testing.TB, nodes int, side float64, radios int, seed uint64) *model.Job {
	tb.Helper()
	t := mesh.RandomLayout(nodes, side, seed)
	if err := t.LinkWithin(163); err != nil {
		tb.Fatal(err)
	}
	var points []*conflict.Point
	for _, n := range t.Nodes {
		points = append(points, new(conflict.Point(n.Position.Point())))
	}
	var ends [][2]int32
	index := t.Index()
	for _, l := range t.Links {
		ends = append(ends, [2]int32{int32(index[l.Source]), int32(index[l.Target])})
	}
	layout := conflict.NewLayout(points, ends)
	graph, err := conflict.Build(layout, layout.Range(410))
	if err != nil {
		tb.Fatal(err)
	}

	const channels = 12
	all := model.Below(channels)
	in := &model.Instance{Channels: channels}
	for c := range model.Channel(channels) {
		in.Overlap[c] = model.Only(c)
	}
	for i := range nodes {
		n := model.Node{Links: layout.Links(i), Alike: true, Plain: true, Adrift: radios}
		for range radios {
			n.Radios = append(n.Radios, all)
		}
		for _, l := range n.Links {
			n.Neighbours = append(n.Neighbours, layout.Across(l, int32(i)))
		}
		in.Nodes = append(in.Nodes, n)
	}
	var island model.Island
	for l, e := range layout.Ends {
		in.Links = append(in.Links, model.Link{Ends: e, Domain: all, Weight: model.Unit, Rivals: graph.Rivals[l]})
		island.Links = append(island.Links, int32(l))
	}
	return &model.Job{Instance: in, Seed: seed, Islands: []model.Island{island}, Fallback: make(model.Plan, len(ends))}
}

// Complicate adds weights, foreign networks, a wide channel, radios that differ and present
// channels to a job. Channel 0 stays open to all, so the job's fallback stays valid.
func Complicate(job *model.Job) {
	random := rand.New(rand.NewPCG(job.Seed, 0))
	const wide = 3
	parts := model.Only(1).With(2)
	job.Overlap[wide] = parts.With(wide)
	job.Clash[wide] = parts
	for c := range parts.All() {
		job.Overlap[c] = model.Only(c).With(wide)
		job.Clash[c] = model.Only(wide)
	}
	for i := range job.Nodes {
		n := &job.Nodes[i]
		n.Alike, n.Plain, n.Adrift, n.Present = false, false, len(n.Radios)-1, model.Only(model.Channel(random.IntN(job.Channels)))
		for r := range n.Radios {
			kept := random.Uint64() | random.Uint64() | 1
			for c := range n.Radios[r].All() {
				if kept>>c&1 == 0 {
					n.Radios[r] = n.Radios[r].Without(c)
				}
			}
		}
	}
	planes := [][]uint64{make([]uint64, conflict.Words(len(job.Links))), make([]uint64, conflict.Words(len(job.Links)))}
	for l := range job.Links {
		link, weight := &job.Links[l], 1+random.Uint64N(3)
		link.Weight *= int64(weight)
		planes[0][l>>6] |= weight & 1 << (l & 63)
		planes[1][l>>6] |= weight >> 1 << (l & 63)
		link.Domain = job.Room(&job.Nodes[link.Ends[0]], model.Set{}).And(job.Room(&job.Nodes[link.Ends[1]], model.Set{}))
		for range job.Channels {
			link.Foreign = append(link.Foreign, random.Int64N(3*model.Unit))
		}
	}
	for l := range job.Links {
		job.Links[l].Rivals = job.Links[l].Rivals.Weighted(planes)
	}
}

// Recount returns a plan's cost and the channels that its nodes lack radios for, without tables.
func Recount(in *model.Instance, plan model.Plan) (cost int64, excess int) {
	for l, link := range in.Links {
		if link.Foreign != nil {
			cost += link.Foreign[plan[l]]
		}
		for i := range link.Rivals {
			for m := range link.Rivals[i : i+1].All() {
				if m < l && in.Overlap[plan[l]].Has(plan[m]) {
					cost += link.Weight * int64(link.Rivals[i].Weight)
				}
			}
		}
	}
	for i := range in.Nodes {
		excess += in.Excess(&in.Nodes[i], in.Nodes[i].Needed(plan))
	}
	return cost, excess
}
