package router

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// contact is the router's conversation with the controllers.
type contact struct {
	controllers []*controller
	// rank is that of the best controller that answers.
	rank wire.Rank
	// lost is when the last controller of the top rank counted as away.
	lost time.Duration
	// scanEvery is what the controller that answered last asked for.
	scanEvery time.Duration
	// nextQuestion is when the router may next ask a neighbour for its controller.
	nextQuestion time.Duration

	report *wire.Report
	// stale is when to make the next report.
	stale time.Duration
}

// A controller is called even when the gossip takes it for dead, which is how the two meet again.
type controller struct {
	address netip.AddrPort
	rank    wire.Rank
	// away is when its last answer stops counting.
	away time.Duration
	have wire.Pulse
	// next is when to call again.
	next time.Duration
}

func (c *contact) start(timings wire.Timings) { c.lost = timings.Silence }

// changed notes that the report is out of date. Changes come in bursts, so it waits a moment.
func (r *Router) changed() {
	r.contact.stale = min(r.contact.stale, r.clock.Now+r.cfg.Timings.Retry/4)
	r.wake()
}

func (r *Router) knowController(address netip.AddrPort) *controller {
	known := r.contact.controllers
	if at := slices.IndexFunc(known, func(c *controller) bool { return c.address == address }); at >= 0 {
		return known[at]
	}
	if len(known) == wire.MaxControllers {
		quietest := slices.MinFunc(known, func(a, b *controller) int { return cmp.Compare(a.away, b.away) })
		known = slices.DeleteFunc(known, func(c *controller) bool { return c == quietest })
	}
	c := &controller{address: address}
	known = append(known, c)
	r.contact.controllers = known
	r.wake()
	return c
}

// answering returns the addresses of the controllers that answer.
func (r *Router) answering() []netip.AddrPort {
	var addresses []netip.AddrPort
	for _, c := range r.contact.controllers {
		if r.clock.Now < c.away {
			addresses = append(addresses, c.address)
		}
	}
	return addresses
}

func (r *Router) handleAck(m *wire.Message) {
	if !m.Address.IsValid() {
		return
	}
	timings := &r.cfg.Timings
	c := r.knowController(m.Address)
	if c.rank != m.Ack.Rank || c.away <= r.clock.Now || m.Ack.ScanEvery != r.contact.scanEvery {
		r.wake()
	}
	c.rank, c.have, c.away = m.Ack.Rank, m.Ack.Have, r.clock.Now+timings.Silence
	if !r.contact.rank.Beats(c.rank) {
		r.contact.scanEvery = m.Ack.ScanEvery
	}
	if c.rank == wire.TopRank {
		r.contact.lost = c.away
	}
	if report := r.contact.report; report != nil && c.have == report.Pulse {
		c.next = r.clock.After(r.jitter(timings.Pulse))
	} else {
		c.next = min(c.next, r.clock.After(timings.Retry/4))
	}
	r.out.Meet(m.From, m.Address)
}

// report calls the controllers that are due: with the report if they lack it, else with a pulse.
func (r *Router) report() {
	timings, contact := &r.cfg.Timings, &r.contact
	if r.clock.Due(contact.stale) {
		contact.report = r.describe()
		contact.stale = r.clock.After(r.jitter(timings.Survey))
		for _, c := range contact.controllers {
			c.next = 0
		}
	}
	var rank wire.Rank
	for _, c := range contact.controllers {
		answers := !r.clock.Due(c.away)
		if answers && c.rank.Beats(rank) {
			rank = c.rank
		}
		if !r.clock.Due(c.next) {
			continue
		}
		urgent := answers || r.rollout.phase != wire.Running
		if urgent && c.have != contact.report.Pulse {
			r.send(c.address, wire.Message{Report: contact.report})
		} else {
			r.send(c.address, wire.Message{Pulse: &contact.report.Pulse})
		}
		pause := timings.Retry
		if !urgent {
			// The longer a controller has been away, the less often it is called.
			pause = min(max(2*timings.Retry, (r.clock.Now-c.away)/16), timings.Pulse)
		}
		c.next = r.clock.After(r.jitter(pause))
	}
	if rank != contact.rank {
		if rank == 0 {
			r.cfg.Log.Warn("no controller answers; the radios keep their channels")
		} else if contact.rank == 0 {
			r.cfg.Log.Info("in touch with a controller")
		}
		contact.rank = rank
		r.helloSoon()
		r.wake()
	}
}

// describe makes a new report.
func (r *Router) describe() *wire.Report {
	ro := &r.rollout
	report := &wire.Report{
		Pulse: wire.Pulse{Boot: r.boot, Sequence: 1},
		Name:  wire.Clip(r.settings.Name), Release: wire.Clip(r.cfg.Release), Speaks: wire.Version,
		Position: (*wire.Position)(r.settings.Position), Scan: r.search.last,
		Confirmed: r.storage.state.Staged, Ticket: ro.ticket, Phase: ro.phase, Pending: ro.part.ID(),
		Objection: ro.objection, KeySerial: r.cfg.KeySerial, Rejected: r.rejected,
		Unsaved: cmp.Or(r.failing[SaveState], r.failing[CommitPlan]), Troubles: r.Troubles(),
	}
	if last := r.contact.report; last != nil {
		report.Pulse.Sequence = last.Pulse.Sequence + 1
	}
	for _, t := range r.radios {
		report.Radios = append(report.Radios, wire.Radio{
			ID: cmp.Or(t.ID, t.Interface), Interface: t.Interface, MAC: t.MAC, Channel: t.Channel,
			Allowed: t.allowed, Fixed: wire.Clip(t.fixed()), Problem: wire.Clip(t.Problem), Strangers: t.strangers,
		})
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
		n.Channels = append(n.Channels, t.Channel)
		n.Signal = cmp.Or(n.Signal, p.signal)
		n.Traffic += int(p.kbits)
	}
	return report
}
