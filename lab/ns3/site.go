package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"meshtune/mesh"
)

// The routers of program/routers.h.
const (
	txDBm       = 20
	isolationDB = 45
)

// A site is a mesh of 802.11ac routers, with the losses between them. It shares no code with the solver's
// model, which it is the judge of.
type site struct {
	*mesh.Topology
	gateway int
	// loss is in dB, antennas included.
	loss [][]float64
}

// newSite takes the most central node for the gateway. Shadowing is in dB, and drawn from the seed.
func newSite(t *mesh.Topology, shadowing float64, seed uint64) (*site, error) {
	if len(t.Nodes) < 2 {
		return nil, errors.New("the mesh needs two nodes at least")
	}
	if i := slices.IndexFunc(t.Nodes, func(n mesh.Node) bool { return n.Position == nil }); i >= 0 {
		return nil, fmt.Errorf("node %q has no position", t.Nodes[i].ID)
	}
	s, random := &site{Topology: t}, rand.New(rand.NewPCG(seed, 0))
	remoteness := make([]float64, len(t.Nodes))
	for a, n := range t.Nodes {
		s.loss = append(s.loss, make([]float64, len(t.Nodes)))
		for b := range a {
			metres := n.Position.Distance(*t.Nodes[b].Position)
			s.loss[a][b] = 34 + 27*math.Log10(max(metres, 5)) + shadowing*random.NormFloat64()
			s.loss[b][a], remoteness[a], remoteness[b] = s.loss[a][b], remoteness[a]+metres, remoteness[b]+metres
		}
	}
	s.gateway = slices.Index(remoteness, slices.Min(remoteness))
	return s, nil
}

// signals returns what the routers would measure: all that is 2 dB above their noise.
func (s *site) signals() (signals []mesh.Signal) {
	for a, row := range s.loss {
		for b, loss := range row {
			if a != b && txDBm-loss >= -92 {
				signals = append(signals, mesh.Signal{From: s.Nodes[a].ID, To: s.Nodes[b].ID, DBm: txDBm - loss})
			}
		}
	}
	return signals
}

// rate returns what routing takes a link's Mbit/s to be: that of the standard's table, for two streams.
func (s *site) rate(a, b int, c mesh.Channel) (mbps float64) {
	signal := txDBm - s.loss[a][b] - 10*math.Log10(float64(c.Width())/20)
	for _, step := range [][2]float64{{-82, 13}, {-79, 26}, {-77, 39}, {-74, 52}, {-70, 78}, {-66, 104}, {-65, 117}, {-64, 130}, {-59, 156}} {
		if signal >= step[0] {
			mbps = step[1]
		}
	}
	return mbps * map[int]float64{20: 1, 40: 2.08, 80: 4.5}[c.Width()]
}

// choices has the channels that each link may use, by its nodes in both orders.
type choices map[[2]int][]mesh.Channel

// fixed lets every link use all of some channels.
func (s *site) fixed(channels ...mesh.Channel) choices {
	c, index := choices{}, s.Index()
	for _, l := range s.Links {
		a, b := index[l.Source], index[l.Target]
		c[[2]int{a, b}], c[[2]int{b, a}] = channels, channels
	}
	return c
}

// planned gives each of a plan's links its channel.
func (s *site) planned(p *mesh.Plan) (choices, error) {
	c, index := choices{}, s.Index()
	for _, l := range p.Links {
		a, knownA := index[l.Source]
		b, knownB := index[l.Target]
		switch {
		case !knownA || !knownB:
			return nil, fmt.Errorf("the link from %q to %q names an unknown node", l.Source, l.Target)
		case l.Channel == 0:
		case l.Channel.Band() != mesh.Band5GHz || l.Channel.Width() > 80:
			return nil, fmt.Errorf("the link from %q to %q is on %s, and the simulation has only 5 GHz, up to 80 MHz wide", l.Source, l.Target, l.Channel.Chandef())
		default:
			c[[2]int{a, b}], c[[2]int{b, a}] = []mesh.Channel{l.Channel}, []mesh.Channel{l.Channel}
		}
	}
	return c, nil
}
