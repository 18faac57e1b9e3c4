package router

import (
	"cmp"
	"slices"

	"meshtune/internal/protocol/wire"
)

// describe makes a new report.
func (r *Router) describe() *wire.Report {
	ro := &r.rollout
	report := &wire.Report{
		Pulse: wire.Pulse{Boot: r.boot, Sequence: 1},
		Name:  wire.Clip(r.settings.Name), Release: wire.Clip(r.cfg.Release), Speaks: wire.Speaks,
		Position: (*wire.Position)(r.settings.Position), Scan: r.search.lastScan, NarrowScan: r.search.narrowScan,
		Outdoor: r.settings.Outdoor, Gateway: r.gateway, Radar: r.radar.channels,
		Confirmed: r.storage.state.Staged, Ticket: ro.ticket, Phase: ro.phase, Pending: ro.part.ID(),
		Routing: r.steering.routing.Protocol, Turn: ro.turn, Ordered: ro.ordered, Clear: r.isClear(),
		Objection: ro.objection, KeySerial: r.keySerial, Rejected: r.rejected,
		Unsaved: cmp.Or(r.failed(dutyOf(SaveState)).Reason, r.failed(dutyOf(CommitPlan)).Reason), Troubles: r.Troubles(),
	}
	if last := r.contact.report; last != nil {
		report.Pulse.Sequence = last.Pulse.Sequence + 1
	}
	for _, t := range r.radios {
		report.Radios = append(report.Radios, r.describeRadio(t))
	}
	for t, p := range r.neighbours {
		at := slices.IndexFunc(report.Neighbours, func(n wire.Neighbour) bool { return n.ID == p.id })
		if at < 0 {
			if at = len(report.Neighbours); at == wire.MaxNeighbours {
				continue
			}
			report.Neighbours = append(report.Neighbours, wire.Neighbour{ID: p.id})
		}
		n := &report.Neighbours[at]
		q := p.meter.quality()
		q.Routed = ro.steps > 0 && slices.Contains(r.steering.routing.Known, hopTo(t, p))
		n.Channels, n.Quality = append(n.Channels, t.plain), append(n.Quality, q)
		n.Signal = cmp.Or(n.Signal, p.meter.signal)
		n.Traffic += int(p.meter.kbits)
	}
	return report
}

func (r *Router) describeRadio(t *transceiver) wire.Radio {
	d := wire.Radio{
		ID: cmp.Or(t.ID, t.Interface), Interface: t.Interface, MAC: t.MAC, Fixed: wire.Clip(t.fixed()), Problem: wire.Clip(t.Problem),
		Strangers: t.strangers, TooNew: t.tooNew, Pin: wire.Pack(t.pin), First: wire.Pack(r.storage.state.First[t.ID]),
		Announces: t.Announces, Standard: t.Standard, Streams: t.Streams, Law: t.law, Checked: t.Checked, Listening: t.listeningOn().Width != 0,
	}
	tuning := cmp.Or(t.listeningOn(), t.Tuning)
	// A slow radio that comes up on its confirmed channel is no reason to plan, unless it fails to.
	if tuning.Width == 0 && t.tuner == moving && t.movingTo == r.confirmed(t) && r.rollout.phase != wire.OnTrial && r.failed(moveOf(t)).Count == 0 {
		tuning = t.movingTo
	}
	d.Channel, d.Whole = wire.Plain(tuning), wire.Pack(tuning)
	for _, c := range t.allowed {
		if c.Width() > 80 {
			d.Widest = append(d.Widest, c)
		} else {
			d.Allowed = append(d.Allowed, c)
		}
	}
	return d
}
