package router

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// contact is the router's conversation with the controllers.
type contact struct {
	controllers []*controller
	// rank is that of the best controller that answers.
	rank wire.Rank
	// mainUntil is when the last answer of a controller of the top rank stops counting.
	mainUntil time.Duration
	// scanEvery, scanOnly and scanRoutine are what the best controller asked for.
	scanEvery   time.Duration
	scanOnly    []mesh.Channel
	scanRoutine bool
	// nextQuestion is when the router may next ask a neighbour for its controller.
	nextQuestion time.Duration

	report *wire.Report
	// nextReport is when to make a new one.
	nextReport time.Duration
}

// A controller answers until its last ack is Timings.Silence old, and is away from then until the
// next. It is called even when the gossip takes it for dead, which is how the two meet again.
type controller struct {
	address netip.AddrPort
	rank    wire.Rank
	// answersUntil is when its last answer stops counting.
	answersUntil time.Duration
	// have is the newest report that it holds.
	have     wire.Pulse
	nextCall time.Duration
}

// reportSoon notes that the report is out of date.
func (r *Router) reportSoon() {
	r.contact.nextReport = min(r.contact.nextReport, r.clock.Now+r.timings.ReportDelay())
	r.wake()
}

// reportWithin notes that the report lacks something that is not urgent.
func (r *Router) reportWithin(d time.Duration) {
	r.contact.nextReport = min(r.contact.nextReport, r.clock.WakeIn(d))
}

// addController returns the controller at an address, which the router calls from now on.
func (r *Router) addController(address netip.AddrPort) *controller {
	known := r.contact.controllers
	if at := slices.IndexFunc(known, func(c *controller) bool { return c.address == address }); at >= 0 {
		return known[at]
	}
	if len(known) == wire.MaxControllers {
		quietest := slices.MinFunc(known, func(a, b *controller) int { return cmp.Compare(a.answersUntil, b.answersUntil) })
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
		if r.clock.Now < c.answersUntil {
			addresses = append(addresses, c.address)
		}
	}
	return addresses
}

// rankInReach returns that of the best controller that has missed no call. One that counts as
// answering may have been in reach only for the moment of somebody's visit.
func (r *Router) rankInReach() (rank wire.Rank) {
	for _, c := range r.contact.controllers {
		if r.clock.Now < c.answersUntil-r.timings.Silence+r.timings.MissedCall() && c.rank.Beats(rank) {
			rank = c.rank
		}
	}
	return rank
}

func (r *Router) handleAck(m *wire.Message) {
	if !m.Address.IsValid() {
		return
	}
	timings := r.timings
	c := r.addController(m.Address)
	scanEvery := min(m.Ack.ScanEvery, timings.LongestListen())
	if c.rank != m.Ack.Rank || c.answersUntil <= r.clock.Now || scanEvery != r.contact.scanEvery {
		r.wake()
	}
	c.rank, c.have, c.answersUntil = m.Ack.Rank, m.Ack.Have, r.clock.Now+timings.Silence
	if !r.contact.rank.Beats(c.rank) {
		r.contact.scanEvery, r.contact.scanOnly, r.contact.scanRoutine = scanEvery, m.Ack.ScanOnly, m.Ack.Routine
	}
	if c.rank == wire.TopRank {
		r.contact.mainUntil = c.answersUntil
	}
	if report := r.contact.report; report != nil && c.have == report.Pulse {
		c.nextCall = r.clock.WakeIn(r.jitter(timings.Pulse))
	} else {
		c.nextCall = min(c.nextCall, r.clock.WakeIn(timings.ReportDelay()))
	}
	r.out.Meet(m.From, m.Address)
}

// stepContact calls the controllers that are due: with the report if they lack it, else with a pulse.
func (r *Router) stepContact() {
	timings, contact := r.timings, &r.contact
	if !r.clock.WaitFor(contact.nextReport) {
		contact.report = r.describe()
		for _, p := range r.neighbours {
			p.meter.told = p.meter.quality()
		}
		contact.nextReport = r.clock.WakeIn(r.jitter(timings.ReportRefresh()))
		for _, c := range contact.controllers {
			c.nextCall = 0
		}
	}
	var rank wire.Rank
	for _, c := range contact.controllers {
		answers := r.clock.WaitFor(c.answersUntil)
		if answers && c.rank.Beats(rank) {
			rank = c.rank
		}
		if r.clock.WaitFor(c.nextCall) {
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
			pause = timings.CallAbsent(r.clock.Now - c.answersUntil)
		}
		c.nextCall = r.clock.WakeIn(r.jitter(pause))
	}
	if rank != contact.rank {
		if rank == 0 {
			r.log.Warn("no controller answers; the radios keep their channels")
		} else if contact.rank == 0 {
			r.log.Info("in touch with a controller")
		}
		contact.rank = rank
		r.helloSoon()
		r.wake()
	}
}
