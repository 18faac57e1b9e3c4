package demo

import (
	"cmp"
	"math"
	"slices"

	"meshtune/mesh"
	"meshtune/solver"
)

// A mesh that is planned for throughput has radios with standards, and links with signals and rates.
// The controller is told none of that, nor the gateways: it has to learn it from the agents.

// weakestLink is the signal, in dBm, of a link that is too long for ordinary antennas. Whoever built it saw to that.
const weakestLink = -74

var widest = map[mesh.Standard]int{mesh.StandardA: 20, mesh.StandardN: 40, mesh.StandardAC: 160, mesh.StandardAX: 160}

func (m *Mesh) forSpeed() bool { return m.opts.Settings.Rules.Objective == solver.ObjectiveThroughput }

func (m *Mesh) dropsLinks() bool {
	return m.forSpeed() && m.opts.Settings.Rules.KeepLinks == solver.KeepNeeded
}

func (m *Mesh) standard(n mesh.Node, r mesh.Radio) mesh.Standard {
	return cmp.Or(r.Standard, n.Standard, m.opts.Settings.Rules.Standard, mesh.StandardAC)
}

// within returns the channels of up to a width that fit in a spectrum.
func within(spectrum []mesh.Channel, width int) (channels []mesh.Channel) {
	outside := func(part mesh.Channel) bool {
		return !slices.ContainsFunc(spectrum, func(c mesh.Channel) bool { return slices.Contains(c.Parts(), part) })
	}
	for c := range mesh.Channel(math.MaxUint8) {
		if c.Valid() && c.Width() <= width && !slices.ContainsFunc(c.Parts(), outside) {
			channels = append(channels, c)
		}
	}
	return channels
}

func (m *Mesh) isGateway(n mesh.Node) bool {
	return n.Gateway || slices.ContainsFunc(m.opts.Settings.Rules.Gateways, func(name string) bool { return name == n.ID || name == n.Name })
}

// connect puts two routers in range, at the signal that their distance gives.
func (m *Mesh) connect(a, b *box) {
	m.medium.SetRange(a.router, b.router, true)
	if p, q, rules := a.node.Position, b.node.Position, m.opts.Settings.Rules; m.forSpeed() && p != nil && q != nil {
		loss := cmp.Or(rules.PathLoss, 34) + 10*cmp.Or(rules.PathLossExponent, 2.7)*math.Log10(max(p.Distance(*q), 1))
		signal := max(cmp.Or(rules.Power, 20)-loss, weakestLink)
		m.medium.SetSignal(a.router, b.router, signal)
		m.medium.SetSignal(b.router, a.router, signal)
	}
}

// takeSignals puts those that the topology has in the place of that.
func (m *Mesh) takeSignals() {
	for _, s := range m.topology.Signals {
		if from, to := m.routers[s.From], m.routers[s.To]; m.forSpeed() && from != nil && to != nil && s.DBm != 0 {
			m.medium.SetSignal(from.router, to.router, s.DBm)
		}
	}
}
