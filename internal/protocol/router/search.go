package router

import (
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// search is how a router finds the mesh again, and how two parts of a mesh find each other.
//
//	scan ──▶ beacons with our mesh ID ──▶ knock ──▶ no answer: a stranger ──▶ visit ──▶ stay
//	              │ all neighbours          │ answered                          │
//	              ▼                         ▼                                   ▼
//	         nothing moves             nothing moves                         go back
//
// A mesh that is whole has no strangers, so the death of its controller moves no radio.
type search struct {
	// next is when a lost router scans again, and rounds counts its scans since anything changed.
	next   time.Duration
	rounds int
	// calm is when the aftermath of a rollout is over.
	calm time.Duration
	// links counts the working links when the search last looked.
	links int

	sweep   *sweep
	last    wire.Scan
	scanned time.Duration

	// leads are the strangers of the last scan that have not answered a knock so far.
	leads     []lead
	nextKnock time.Duration
	decide    time.Duration
	visit     *visit
	// tried remembers the visits in vain.
	tried map[spot]attempt
}

// A spot is a radio on a channel. A blind search, for radios that cannot scan, has no MAC.
type spot struct {
	MAC     radio.MAC
	Channel mesh.Channel
}

type lead struct {
	spot
	// id and address are those of the radio's router, if the gossip knows it.
	id      string
	address netip.AddrPort
}

type attempt struct {
	silences int
	retry    time.Duration
}

type visit struct {
	radio *transceiver
	lead  lead
	// costly says that the radio left links that no other radio carries.
	costly bool
	// known lists the neighbours from before.
	known []string
	ends  time.Duration
}

// lost reports whether the router has cause to look for the rest of the mesh: it has no
// neighbour, or neither it nor any neighbour gets answers from the main controller.
func (r *Router) lost() bool {
	if r.search.links == 0 {
		return true
	}
	if !r.clock.Due(max(r.contact.lost, r.search.calm)) {
		return false
	}
	for _, p := range r.neighbours {
		if p.hello.Controller.Beats(r.contact.rank) {
			return false // the links are there, and the routes will follow
		}
	}
	return true
}

func (r *Router) advanceSearch() {
	s := &r.search
	if r.rollout.phase != wire.Running {
		s.leads = nil
		return
	}
	if s.visit != nil {
		r.advanceVisit()
		return
	}
	if r.retuning() {
		return
	}
	r.watchLinks()
	lost := r.has(Searching) && r.lost()
	switch {
	case s.sweep != nil:
		if s.sweep.waiting == nil {
			r.nextScan()
		}
	case lost && len(s.leads) > 0:
		r.knock()
	case r.scanDue(lost):
		s.leads, s.sweep = nil, &sweep{}
		r.nextScan()
	case lost:
		r.giveBack()
	default:
		s.leads, s.rounds = nil, 0
	}
}

// watchLinks brings the next scan forward when links are lost.
func (r *Router) watchLinks() {
	s, links := &r.search, 0
	for range r.neighbours {
		links++
	}
	if links < s.links {
		// A radio that has just moved needs a moment to find its peers.
		soon := r.clock.Now + r.jitter(r.cfg.Timings.Hello)
		s.rounds, s.next = 0, max(min(s.next, soon), r.clock.Now+r.cfg.Timings.Hello/2)
	}
	s.links = links
}

func (r *Router) scanDue(lost bool) bool {
	s, timings := &r.search, &r.cfg.Timings
	if lost || s.last.Round == 0 {
		return r.clock.Due(s.next)
	}
	period := timings.Survey
	if asked := r.contact.scanEvery; asked != 0 {
		period = min(max(asked, timings.Search/2), period)
	}
	return r.clock.Due(s.scanned + period)
}

// pursue turns a finished scan into leads. The channels that no radio could scan become blind
// leads, if the router misses a neighbour.
func (r *Router) pursue(deaf []mesh.Channel) {
	s, timings := &r.search, &r.cfg.Timings
	limit := timings.Search
	if s.links == 0 && !slices.ContainsFunc(r.radios, (*transceiver).hosting) {
		limit = timings.Search / 4 // with no link to disturb, scans cost nothing
	}
	s.next = r.clock.After(r.jitter(wire.Backoff(timings.Hello, s.rounds, limit)))
	s.rounds++

	var spots []spot
	for _, b := range s.last.Beacons {
		spots = append(spots, spot{b.MAC, b.Channel})
	}
	if r.missesNeighbour() {
		for _, c := range deaf {
			spots = append(spots, spot{Channel: c})
		}
	}
	for sp, a := range s.tried {
		if r.clock.Now > a.retry+timings.Memory {
			delete(s.tried, sp)
		}
	}
	s.leads = nil
	for _, sp := range spots {
		if r.clock.Now >= s.tried[sp].retry && !r.isNeighbour(sp.MAC) && !r.isOn(sp.Channel) {
			s.leads = append(s.leads, r.leadAt(sp))
		}
	}
	// Two routers that hear each other should not both move at once.
	s.nextKnock, s.decide = 0, r.clock.Now+time.Duration(r.cfg.Rand.Int64N(int64(2*timings.Retry)))
	if s.links > 0 {
		s.decide += timings.Visit
	}
	r.wake()
}

func (r *Router) missesNeighbour() bool {
	part := r.storage.part
	return r.search.links == 0 ||
		part != nil && slices.ContainsFunc(part.Links, func(l wire.Link) bool { return !r.reaches(l.Peer, nil) })
}

func (r *Router) isNeighbour(mac radio.MAC) bool {
	for _, p := range r.neighbours {
		if slices.Contains(p.macs, mac) && mac != (radio.MAC{}) {
			return true
		}
	}
	return false
}

func (r *Router) isOn(c mesh.Channel) bool {
	return slices.ContainsFunc(r.radios, func(t *transceiver) bool { return t.Channel == c })
}

func (r *Router) leadAt(sp spot) lead {
	for _, m := range r.members {
		if sp.MAC != (radio.MAC{}) && slices.Contains(m.MACs, sp.MAC) {
			return lead{sp, m.ID, m.Address}
		}
	}
	return lead{spot: sp}
}

// knock calls the leads' routers over the mesh, and in the end visits one that did not answer.
func (r *Router) knock() {
	s := &r.search
	if r.clock.Due(s.decide) {
		r.startVisit()
		return
	}
	if s.links == 0 || !r.clock.Due(s.nextKnock) {
		return
	}
	for i, l := range s.leads {
		if !slices.ContainsFunc(s.leads[:i], func(earlier lead) bool { return earlier.id == l.id }) {
			r.send(l.address, wire.Message{Knock: &wire.Knock{}})
		}
	}
	s.nextKnock = r.clock.After(r.cfg.Timings.Retry / 2)
}

func (r *Router) handleKnock(m *wire.Message) {
	if !m.Knock.Answer {
		r.send(m.Address, wire.Message{Knock: &wire.Knock{Answer: true}})
		return
	}
	r.search.leads = slices.DeleteFunc(r.search.leads, func(l lead) bool { return l.id == m.From })
}

// startVisit sends the radio that will be missed least to the strongest lead that it can reach.
func (r *Router) startVisit() {
	s := &r.search
	var best *visit
	var bestCost int
	for _, l := range s.leads {
		// Routers that came up together may have become members since the scan.
		if r.isNeighbour(l.MAC) || r.isOn(l.Channel) || l.id == "" && s.links > 0 && r.leadAt(l.spot).id != "" {
			continue
		}
		for _, t := range r.radios {
			cost, costly := r.costOfMoving(t)
			if r.canVisit(t, l, costly) && (best == nil || cost < bestCost) {
				best, bestCost = &visit{radio: t, lead: l, costly: costly}, cost
			}
		}
	}
	s.leads = nil
	r.wake()
	if best == nil {
		return
	}
	for _, p := range r.neighbours {
		best.known = append(best.known, p.id)
	}
	r.cfg.Log.Info("searching: trying a channel with our mesh ID", "interface", best.radio.Interface, "channel", best.lead.Channel)
	s.visit = best
}

// costOfMoving weighs the links that a radio would drop, and reports whether any has no twin.
func (r *Router) costOfMoving(t *transceiver) (cost int, costly bool) {
	for _, p := range t.peers {
		switch {
		case !p.up:
		case r.reaches(p.id, t):
			cost++
		default:
			cost, costly = cost+wire.MaxNeighbours, true
		}
	}
	// Among equals it is chance, so that a radio that cannot move is not picked every time.
	return cost*wire.MaxRadios + r.cfg.Rand.IntN(wire.MaxRadios), costly
}

func (r *Router) canVisit(t *transceiver, l lead, costly bool) bool {
	if costly && (l.MAC == radio.MAC{} || r.clock.Now < r.contact.lost+r.cfg.Timings.Silence/2) {
		return false
	}
	return t.may(l.Channel) && !t.tuner.busy && !t.hosting() && !slices.ContainsFunc(r.radios, func(other *transceiver) bool {
		return other != t && other.Channel != 0 && other.Channel.Overlaps(l.Channel)
	})
}

// advanceVisit keeps the radio on the visited channel if that joins two parts of the mesh. It
// gives up working links only for a better controller. The neighbours that it leaves behind
// then follow for the same reason, and those that it has joined have no reason to move.
func (r *Router) advanceVisit() {
	s, timings := &r.search, &r.cfg.Timings
	v := s.visit
	if v.radio.tuner.busy || r.storage.committing != nil {
		return
	}
	if v.ends == 0 {
		v.ends = r.clock.Now + timings.Visit
	}
	met, stay := false, false
	for _, p := range v.radio.peers {
		if p.up && v.radio.Channel == v.lead.Channel && !slices.Contains(v.known, p.id) {
			met = true
			stay = stay || !v.costly || p.hello.Controller.Beats(r.contact.rank)
		}
	}
	// Once a router has answered, the others on the channel get only a moment more.
	if met {
		v.ends = min(v.ends, r.clock.Now+2*timings.Retry)
	}
	if !stay && !r.clock.Due(v.ends) {
		return
	}
	s.visit = nil
	r.wake()
	if stay {
		r.cfg.Log.Info("found the mesh", "interface", v.radio.Interface, "channel", v.lead.Channel)
		v.radio.borrowed, s.rounds = v.lead.Channel, 0
		s.next = r.clock.Now + r.jitter(timings.Visit)
		return
	}
	r.avoid(v, met)
}

// avoid keeps the search from a channel for a while. Where no router answers time after time,
// the beacons belong to a mesh with our ID and other keys.
func (r *Router) avoid(v *visit, met bool) {
	s, timings := &r.search, &r.cfg.Timings
	if s.tried == nil {
		s.tried = map[spot]attempt{}
	}
	spots := []spot{v.lead.spot}
	for _, b := range s.last.Beacons {
		if b.Channel == v.lead.Channel && b.MAC != v.lead.MAC {
			spots = append(spots, spot{b.MAC, b.Channel})
		}
	}
	for _, sp := range spots {
		a, pause := s.tried[sp], timings.Search/2
		switch {
		case sp.MAC == radio.MAC{}:
			pause = time.Duration(len(v.radio.allowed)) * (timings.Visit + timings.Retry)
		case met:
			a.silences = 0
		case v.radio.Channel != v.lead.Channel:
			pause = timings.Retry // our own radio failed
		default:
			limit := timings.Search
			if v.costly {
				limit = timings.Memory
			}
			pause = wire.Backoff(timings.Visit, a.silences, limit)
			a.silences++
		}
		a.retry = r.clock.Now + r.jitter(pause)
		if len(s.tried) < 2*wire.MaxBeacons || s.tried[sp].retry != 0 {
			s.tried[sp] = a
		}
	}
	if s.links == 0 {
		s.next = r.clock.Now
	}
}

// giveBack returns a radio to its own channel if the one that it borrowed has emptied, or if the
// neighbours there can be met without it. That is so when they were only slow to boot.
func (r *Router) giveBack() {
	for i, t := range r.radios {
		planned := r.storage.state.Channels[t.ID]
		if t.borrowed == 0 || slices.ContainsFunc(r.radios, func(o *transceiver) bool { return o != t && o.Channel == planned }) {
			continue
		}
		if len(t.peers) > 0 {
			if planned == 0 && i < len(r.settings.Home) {
				planned = r.settings.Home[i]
			}
			needed := func(p *peer) bool { return !r.reaches(p.id, t) && !r.heardOn(p, planned) }
			if r.isOn(planned) || slices.ContainsFunc(t.peers, needed) || r.clock.Now < t.nextReturn {
				continue
			}
			// A beacon does not prove that a link will work, so each return makes the next wait longer.
			t.nextReturn = r.clock.Now + wire.Backoff(r.cfg.Timings.Search, t.returns, r.cfg.Timings.Memory)
			t.returns++
		}
		t.borrowed = 0
	}
}

// heardOn reports whether the last scan found one of a neighbour's radios on a channel.
func (r *Router) heardOn(p *peer, c mesh.Channel) bool {
	return slices.ContainsFunc(r.search.last.Beacons, func(b wire.Beacon) bool { return b.Channel == c && slices.Contains(p.macs, b.MAC) })
}
