package control

import (
	"cmp"
	"slices"

	"meshtune/internal/law"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// Plans for throughput rest on a model, and the radios know better. So the solver is given what
// they measure, also on channels that a link has since left. audit.go holds its plans against that.

const (
	// usualWidest is the widest channel, in MHz, that plans take unasked. Few bands have room for two wider.
	usualWidest = 80
	// maxRates is how many channels' measurements a link keeps.
	maxRates = 4
)

// forSpeed reports whether plans are for throughput. They are as soon as a radio tells its standard.
func (c *Controller) forSpeed() bool {
	rules := c.settings.Rules
	for _, n := range c.roster.all {
		if rules.Standard == "" && len(n.report.Radios) > 0 {
			rules.Standard = n.report.Radios[0].Standard
		}
	}
	return rules.ObjectiveFor(&mesh.Topology{}) == solver.ObjectiveThroughput
}

// rules returns the settings' as they hold for a snapshot, which has the gateways marked.
func (c *Controller) rules(s *snapshot) solver.Rules {
	rules := c.settings.Rules
	if rules.Channels, rules.Gateways, rules.Objective = s.channels, nil, solver.ObjectiveConflicts; s.forSpeed {
		rules.Objective = solver.ObjectiveThroughput
	}
	return rules
}

func (c *Controller) isGateway(n *node) bool {
	named := c.settings.Rules.Gateways
	return n.report.Gateway || slices.Contains(named, n.id) || n.report.Name != "" && slices.Contains(named, n.report.Name)
}

// equip tells the solver what a radio can do.
func (c *Controller) equip(radio *mesh.Radio, r wire.Radio) {
	if slices.Contains(mesh.Standards(), r.Standard) {
		radio.Standard = r.Standard
	}
	radio.Streams = r.Streams
	for _, ch := range slices.Concat(r.Allowed, radio.Channel.Parts()) {
		// Without being told, the solver takes a radio to send what most do. The law may allow far more.
		if dBm, known := c.power(r, ch); known && ch.Width() == 20 && dBm < cmp.Or(c.settings.Rules.Power, law.UsualPower) {
			if radio.Power == nil {
				radio.Power = map[mesh.Channel]float64{}
			}
			radio.Power[ch] = max(dBm, 0)
		}
	}
}

// A rate is what a link has done on a channel, under load.
type rate struct {
	channel mesh.Channel
	quality quality
}

// noteRates keeps what the ends of a busy link measure.
func (l *link) noteRates() {
	for _, primary := range l.up {
		if q := l.quality(primary); q[0].Busy && q[1].Busy && q.worst().Mbps > 0 {
			now := rate{l.tuning(primary).Channel(), q}
			l.rates = slices.DeleteFunc(l.rates, func(old rate) bool { return old.channel == now.channel })
			l.rates = append(l.rates[max(0, len(l.rates)+1-maxRates):], now)
		}
	}
}

// signals returns what is measured of a link. The rate of an idle one says nothing, since rate control learns from traffic.
func (l *link) signals() (signals []mesh.Signal) {
	add := func(ch mesh.Channel, q quality, withRate bool) {
		for i, pair := range [...][2]*node{{l.b, l.a}, {l.a, l.b}} {
			signal := mesh.Signal{From: pair[0].id, To: pair[1].id, DBm: float64(q[i].Signal), Channel: ch}
			if q[i].Loss > wire.SoundFrom {
				signal.Loss = float64(q[i].Loss) / 100
			}
			if withRate {
				signal.Mbps = float64(q[i].Mbps)
			}
			if signal.DBm != 0 || signal.Loss != 0 || signal.Mbps != 0 {
				signals = append(signals, signal)
			}
		}
	}
	for _, primary := range l.up {
		if ch := l.tuning(primary).Channel(); l.isUp() && !slices.ContainsFunc(l.rates, func(r rate) bool { return r.channel == ch }) {
			add(ch, l.quality(primary), false)
		}
	}
	for _, r := range l.rates {
		add(r.channel, r.quality, true)
	}
	return signals
}

// rate fills in a choice's throughput, as a problem predicts it.
func (ch *choice) rate(problem *solver.Problem) {
	prediction := problem.Predict(ch.plan)
	if prediction == nil || prediction.Bottleneck == nil {
		return
	}
	b := prediction.Bottleneck
	ch.bottleneck, ch.assumptions = &api.Bottleneck{Node: b.Node, Channel: b.Channel, Routers: b.Routers}, problem.Assumptions()
}

func (s *snapshot) hasPins() bool {
	return slices.ContainsFunc(s.topology.Nodes, func(n mesh.Node) bool {
		return slices.ContainsFunc(n.Radios, func(r mesh.Radio) bool { return r.Pinned })
	})
}

// rateFixed gives an outcome the rates of fixed channels as a person would set them. The solver's own
// leave pinned radios where they are, which breaks links and so flatters the plan.
func (j *Job) rateFixed(out *Outcome) {
	if j.plain == nil || out.kept == nil {
		return
	}
	rules := j.rules
	rules.Channels = j.plain.channels
	problem, err := solver.NewProblem(&j.plain.topology, rules)
	if err != nil {
		return
	}
	rates := problem.Check(out.kept.plan).Throughput
	for _, ch := range [...]*choice{out.kept, out.best} {
		if rates != nil && ch != nil && ch.plan.Throughput != nil {
			ch.plan.Throughput.Fixed = rates.Fixed
		}
	}
}
