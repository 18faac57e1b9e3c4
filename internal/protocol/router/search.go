package router

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A searchState is where a router stands in looking for the rest of the mesh. That is how a lost
// router gets back, and how two islands of a mesh find each other. [Router.lost] says who looks.
//
//	       becomeScanning            becomeKnocking            becomeVisiting
//	idle ────────────────▶ scanning ───────────────▶ knocking ───────────────▶ visiting
//	 ▲                        │                         │                         │
//	 └────────────────────────┴─────────────────────────┴─────────────────────────┘
//	                                     becomeIdle
//
//	from      on                                                            to
//	idle      a sweep that is due; see schedule.go                          scanning
//	scanning  the last scan's end, if the router is lost and has candidates knocking
//	scanning  the last scan's end, otherwise                                idle
//	knocking  answers from all candidates, or the router is no longer lost  idle
//	knocking  the deadline, if a radio can go to a candidate                visiting
//	knocking  the deadline, otherwise                                       idle
//	visiting  a neighbour worth staying for: the radio borrows the channel  idle
//	visiting  the deadline: the radio goes back                             idle
//
// A staged plan ends knocking and visiting, and no state makes a step until the rollout is over.
// In a mesh that is whole every knock is answered, so the death of its controller moves no radio.
type searchState int

const (
	// idle leaves the radios alone.
	idle searchState = iota
	// scanning sweeps the channels, with one radio at a time.
	scanning
	// knocking calls the routers that were heard, over the mesh. One that does not answer is on another island.
	knocking
	// visiting has one radio on the channel of such a router.
	visiting
)

type search struct {
	state searchState
	// Each of these belongs to the state of its name, and is nil in the others.
	scanning *sweep
	knocking *knocks
	visiting *visit

	// heard is what was last heard on each channel, and lastScan the same as reports tell it.
	heard    []radio.Beacon
	lastScan wire.Scan
	// narrowScan is the last narrow sweep that was worth a report.
	narrowScan *wire.Scan
	// blind says that a scan of the last full sweep failed.
	blind bool
	// sweeps counts all kinds.
	sweeps uint32
	// scanned is when the last sweep ended that the controller may have asked for.
	scanned time.Duration
	// surveyed has the time of each channel's last survey.
	surveyed map[mesh.Channel]time.Duration
	// nextScan is when a lost router scans again.
	nextScan time.Duration
	// notBefore is when the mesh has had the time to recover from the last trial.
	notBefore time.Duration
	// links counts the working links when the search last looked, and linksChanged is when that last changed.
	links        int
	linksChanged time.Duration
}

// becomeIdle also clears what belonged to the old state, for the other transitions.
func (r *Router) becomeIdle() {
	s := &r.search
	s.state, s.scanning, s.knocking, s.visiting = idle, nil, nil, nil
	r.wake()
}

func (r *Router) becomeScanning(s *sweep) {
	r.becomeIdle()
	r.search.state, r.search.scanning = scanning, s
}

func (r *Router) becomeKnocking(candidates []candidate) {
	stagger := time.Duration(r.cfg.Rand.Int64N(int64(r.timings.VisitStagger())))
	k := &knocks{candidates: candidates, missing: r.missingNeighbours(), deadline: r.clock.Now + stagger}
	if r.search.links > 0 {
		k.deadline += r.timings.Visit // without a link, no knock could be answered
	}
	r.becomeIdle()
	r.search.state, r.search.knocking = knocking, k
}

func (r *Router) becomeVisiting(v *visit) {
	r.log.Info("searching: trying a channel with our mesh ID", "interface", v.radio.Interface, "channel", v.tuning)
	v.rank = r.rankInReach()
	for _, p := range r.neighbours {
		v.known = append(v.known, p.id)
	}
	r.becomeIdle()
	r.search.state, r.search.visiting = visiting, v
}

// interruptSearch ends whatever may move a radio. A scan cannot be taken back, and its sweep waits.
func (r *Router) interruptSearch() {
	if r.search.state != scanning {
		r.becomeIdle()
	}
}

func (r *Router) stepSearch() {
	s := &r.search
	switch {
	case r.rollout.phase != wire.Running:
		return
	case s.state == visiting:
		r.stepVisiting(s.visiting)
		return
	case r.retuning():
		return // the links are in flux
	}
	for _, t := range r.radios {
		if t.Channel.Radar() && r.clock.WaitFor(t.arrived+r.timings.NewOnChannel()) {
			return // its peers are ending their own checks, and to leave would cost another
		}
	}
	r.countLinks()
	switch s.state {
	case idle:
		r.stepIdle()
	case scanning:
		r.stepScanning(s.scanning)
	case knocking:
		r.stepKnocking(s.knocking)
	}
}

func (r *Router) stepIdle() {
	r.clock.WaitFor(r.search.notBefore)
	r.clock.WaitFor(r.contact.mainUntil)
	lost := r.lost()
	r.endCall()
	switch next := r.nextSweep(lost); {
	case !r.clock.WaitFor(next.due):
		r.becomeScanning(r.bookSweep(next))
	case lost:
		r.returnBorrowed()
		r.call()
	default:
		r.failures.Clear(attempt{action: findMesh})
	}
}

// lost reports whether the router has cause to look for the rest of the mesh: it has no
// neighbour, or neither it nor any neighbour gets answers from the main controller.
func (r *Router) lost() bool {
	switch {
	case !r.has(wire.Searching) || r.clock.Now < r.search.notBefore:
		return false
	case r.search.links == 0:
		return true
	case r.clock.Now < r.contact.mainUntil:
		return false
	}
	for _, p := range r.neighbours {
		if p.hello.Controller.Beats(r.contact.rank) {
			return false // the links are there, and the routes will follow
		}
	}
	return true
}

// countLinks brings the next scan forward when links are lost.
func (r *Router) countLinks() {
	s, links := &r.search, 0
	for range r.neighbours {
		links++
	}
	if links < s.links {
		least, most := r.timings.Rescan()
		s.nextScan = max(min(s.nextScan, r.clock.Now+r.jitter(most)), r.clock.Now+least)
		r.failures.Clear(attempt{action: findMesh})
	}
	if links != s.links {
		s.links, s.linksChanged = links, r.clock.Now
	}
}

// alone reports whether the router has no link, not even to a stranger.
func (r *Router) alone() bool {
	return r.search.links == 0 && !slices.ContainsFunc(r.radios, (*transceiver).mayServeStranger)
}
