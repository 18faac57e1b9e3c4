package router

import (
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A peer is a neighbour as one radio knows it. Its link is down or up.
//
//	          a hello           linkUp: the echo of a probe
//	unknown ──────────▶ down ────────────────────────────────▶ up
//	   ▲                │  ▲                                    │
//	   └────────────────┘  └────────────────────────────────────┘
//	  silent for LinkDown,   linkDown: no proof for LinkDown, the
//	   and not blocked       peer is blocked, or a trial begins
//
// Proof is an echo, or a hello that lists this router. A radio that moves forgets all its peers.
type peer struct {
	id      string
	shortID uint32
	mac     radio.MAC
	// hello is the newest that came, at the time greeted.
	hello   *wire.Hello
	greeted time.Duration
	// heard is when the peer last sent anything, and proven when it last showed that it hears us.
	heard, proven time.Duration
	up            bool
	// chosen says that the peer's plan has our link on this channel.
	chosen bool

	// nonce is that of the unanswered probes, or 0.
	nonce     uint32
	probes    int
	nextProbe time.Duration

	// From the peer's echo.
	address netip.AddrPort
	macs    []radio.MAC
	// nextMeeting is when to remind the gossip of the peer.
	nextMeeting time.Duration

	shun  shun
	meter meter
	// From the driver.
	bytes   uint64
	counted time.Duration
}

// An acquaintance is a radio of a router that has been a neighbour since the agent started.
type acquaintance struct {
	id string
	// metOn is the primary on which a link to that very radio last worked, or 0.
	metOn mesh.Channel
}

func (r *Router) linkUp(t *transceiver, p *peer) {
	p.up, p.nextMeeting = true, 0
	if len(r.acquaintances) >= wire.MaxBeacons {
		clear(r.acquaintances)
	}
	for _, mac := range p.macs {
		r.acquaintances[mac] = acquaintance{p.id, r.acquaintances[mac].metOn}
	}
	r.acquaintances[p.mac] = acquaintance{p.id, t.Tuning.Primary}
	r.reportSoon()
}

func (r *Router) linkDown(p *peer) {
	if t := r.plannedWith(p.id); t != nil && t.peer(p.id) == p {
		r.failures.Clear(attempt{action: findOnFallback})
	}
	p.up = false
	r.reportSoon()
}

func (t *transceiver) peer(id string) *peer {
	for _, p := range t.peers {
		if p.id == id {
			return p
		}
	}
	return nil
}

// linked reports whether the radio carries a working link.
func (t *transceiver) linked() bool {
	return slices.ContainsFunc(t.peers, func(p *peer) bool { return p.up })
}

// neighbours yields every working link, once for each radio that it works on.
func (r *Router) neighbours(yield func(*transceiver, *peer) bool) {
	for _, t := range r.radios {
		for _, p := range t.peers {
			if p.up && !yield(t, p) {
				return
			}
		}
	}
}

// reaches reports whether the link to a neighbour works on any radio but the given one.
func (r *Router) reaches(id string, except *transceiver) bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool {
		p := t.peer(id)
		return t != except && p != nil && p.up
	})
}

func (r *Router) handleHello(t *transceiver, from radio.MAC, m *wire.Message) {
	hello := m.Hello
	if !t.onAir() || !t.meets(hello.Channel) {
		return // queued before a retune, or leaked from the next channel
	}
	p := t.peer(m.From)
	switch {
	case p == nil && len(t.peers) >= wire.MaxNeighbours:
		return
	case p == nil:
		p = &peer{id: m.From, shortID: wire.ShortID(m.From), hello: &wire.Hello{Boot: hello.Boot, Count: hello.Count}}
		t.peers = append(t.peers, p)
		r.wake()
		t.nextHello = min(t.nextHello, r.clock.WakeIn(r.jitter(r.timings.HelloNews())))
	case p.hello.Boot != hello.Boot:
		p.meter.paused = true // its count has started anew
		r.reprobe(p)
	case hello.Count <= p.hello.Count:
		return
	}
	chosen := slices.Contains(hello.Chosen, r.shortID)
	if chosen != p.chosen || from != p.mac || hello.Controller != p.hello.Controller || hello.Pending != p.hello.Pending {
		r.wake()
	}
	r.heedShun(p, from, hello)
	r.countHello(p, hello.Count-p.hello.Count)
	p.hello, p.mac, p.chosen, p.heard = hello, from, chosen, r.clock.Now
	if p.nonce == 0 && (chosen || slices.Contains(hello.Heard, r.shortID)) {
		p.proven = r.clock.Now
	}
	if p.up && hello.Controller.Beats(r.contact.rank) && r.clock.Now >= r.contact.nextQuestion {
		// The echo will say where the neighbour's controller is.
		r.contact.nextQuestion = r.clock.Now + r.timings.AskNeighbour()
		r.reprobe(p)
	}
	if len(hello.Radar) > 0 {
		r.followHello(p)
	}
	r.relayTo(t, p)
}

// reprobe demands a new echo from a peer. The link stays up until its proof runs out.
func (r *Router) reprobe(p *peer) {
	p.nonce, p.probes, p.nextProbe = r.cfg.Rand.Uint32()|1, 0, 0
	r.wake()
}

func (r *Router) handleProbe(t *transceiver, from radio.MAC, m *wire.Message) {
	probe := m.Probe
	if !t.onAir() || !t.meets(probe.Channel) {
		return
	}
	if !probe.Echo {
		r.frame(t, from, wire.Message{Address: r.address,
			Probe: &wire.Probe{Nonce: probe.Nonce, Channel: t.plain, Echo: true, MACs: r.MACs(), Controllers: r.answering()}})
		return
	}
	p := t.peer(m.From)
	if p == nil || p.nonce == 0 || p.nonce != probe.Nonce {
		return
	}
	p.nonce, p.heard, p.proven, p.address, p.macs = 0, r.clock.Now, r.clock.Now, m.Address, probe.MACs
	r.countSilence(p)
	for _, address := range probe.Controllers {
		r.addController(address)
	}
	if !p.up {
		r.linkUp(t, p)
	}
}

// expireLinks takes down the links without proof, and forgets the peers that fell silent.
func (r *Router) expireLinks() {
	for _, t := range r.radios {
		for i := len(t.peers) - 1; i >= 0; i-- {
			p := t.peers[i]
			blocked := slices.Contains(t.blocked, p.mac)
			p.meter.paused = p.meter.paused || blocked
			if p.up && (blocked || !r.clock.WaitFor(p.proven+r.timings.LinkDown)) {
				r.linkDown(p)
			}
			// A blocked peer cannot be heard, and must be known to stay blocked.
			if !blocked && !r.clock.WaitFor(p.heard+r.timings.LinkDown) {
				t.peers = slices.Delete(t.peers, i, i+1)
				r.wake()
			}
		}
	}
}

// stepLinks sends the hellos and probes that are due.
func (r *Router) stepLinks() {
	for _, t := range r.radios {
		if !t.onAir() {
			continue
		}
		if !r.clock.WaitFor(t.nextHello) {
			r.sayHello(t)
		}
		for _, p := range t.peers {
			if !slices.Contains(t.blocked, p.mac) {
				r.probe(t, p)
			}
		}
	}
}

func (r *Router) sayHello(t *transceiver) {
	timings := r.timings
	if t.helloAsOf != r.revision {
		t.hello.Chosen, t.hello.Heard = r.listPeers(t)
		t.hello.Radar, t.hello.Clear, t.helloAsOf = r.retreats(), t.listClear(), r.revision
	}
	t.hello = wire.Hello{Boot: r.boot, Count: t.hello.Count + 1, Channel: t.plain, Chosen: t.hello.Chosen, Heard: t.hello.Heard, Radar: t.hello.Radar,
		Controller: r.contact.rank, Phase: r.rollout.phase, Pending: r.rollout.part.ID(),
		Move: r.rollout.part.Radio(t.ID).Move, Ordered: r.rollout.ordered, Clear: t.hello.Clear}
	r.frame(t, radio.Broadcast, wire.Message{Hello: new(t.hello)})

	period := timings.Hello
	if r.rollout.phase != wire.Running || r.clock.Now < t.arrived+timings.NewOnChannel() {
		period = timings.Retry
	}
	if t.retreat.state == telling {
		period = timings.HelloNews()
	}
	t.nextHello = r.clock.WakeIn(r.jitter(period))
}

// listPeers returns the two lists of a radio's hello.
func (r *Router) listPeers(t *transceiver) (chosen, heard []uint32) {
	part := r.activePart()
	for _, p := range t.peers {
		if part.Primary(p.id) == t.Tuning.Primary && r.needsNoTwin(p) {
			chosen = append(chosen, p.shortID)
		} else if !slices.Contains(t.blocked, p.mac) {
			heard = append(heard, p.shortID)
		}
	}
	return chosen, heard
}

// helloSoon brings the next hellos forward, when they have news.
func (r *Router) helloSoon() {
	for _, t := range r.radios {
		t.nextHello = min(t.nextHello, r.clock.WakeIn(r.jitter(r.timings.HelloNews())))
	}
}

// probe tests a link that is not up or whose hellos are overdue. Hellos are broadcast and so
// lost more easily than data; they alone should not take a link down.
func (r *Router) probe(t *transceiver, p *peer) {
	timings := r.timings
	if p.up && p.address.IsValid() && r.clock.Now >= p.nextMeeting {
		p.nextMeeting = r.clock.Now + timings.Meet()
		r.out.Meet(p.id, p.address)
	}
	if p.nonce == 0 {
		if p.up && r.clock.WaitFor(p.proven+timings.HelloOverdue()) {
			return
		}
		p.nonce, p.probes, p.nextProbe = r.cfg.Rand.Uint32()|1, 0, 0
	}
	if r.clock.WaitFor(p.nextProbe) {
		return
	}
	r.frame(t, p.mac, wire.Message{Probe: &wire.Probe{Nonce: p.nonce, Channel: t.plain}})
	pause := timings.Probe()
	if p.probes++; time.Duration(p.probes)*pause > timings.LinkDown && r.rollout.phase == wire.Running {
		pause = timings.OneWayProbe()
	}
	p.nextProbe = r.clock.WakeIn(r.jitter(pause))
}
