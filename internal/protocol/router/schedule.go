package router

import (
	"cmp"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A sweepKind is why a router scans. In a well mesh there are only surveys and watches, which take
// one radio to one channel at a time, and so seldom that they keep to the budget.
type sweepKind int

const (
	// fullSweep covers all channels: before the first plan, when the router is lost, or when the controller asks.
	fullSweep sweepKind = iota
	// askedSweep covers those that the controller names while it misses a router.
	askedSweep
	// fallbackSweep looks for a peer that may have seen radar.
	fallbackSweep
	// watchSweep covers those that the controller names for unknown routers to turn up on.
	watchSweep
	// surveySweep covers the next of all channels.
	surveySweep
)

// A dueSweep is one that will be due.
type dueSweep struct {
	due  time.Duration
	kind sweepKind
	// radio is the one whose budget it comes from, or nil.
	radio *transceiver
}

// A schedule is when a radio may next scan in a well mesh.
type schedule struct{ survey, watch time.Duration }

// nextSweep returns the sweep that is due first.
func (r *Router) nextSweep(lost bool) dueSweep {
	s, contact := &r.search, &r.contact
	if lost || s.lastScan.Round == 0 && r.storage.part == nil {
		return dueSweep{due: s.nextScan}
	}
	next := dueSweep{due: wire.Never}
	if r.settings.NoScans {
		return next
	}
	offer := func(t dueSweep) {
		if t.due < next.due {
			next = t
		}
	}
	if look := r.failed(attempt{action: findOnFallback}); look.Count < maxLooks && len(r.fallbacksToScan()) > 0 {
		offer(dueSweep{due: look.Until, kind: fallbackSweep})
	}
	switch asked := s.scanned + max(contact.scanEvery, r.timings.Listen()); {
	case contact.scanEvery == 0:
	case len(contact.scanOnly) == 0:
		offer(dueSweep{due: asked})
	case !r.watching():
		offer(dueSweep{due: asked, kind: askedSweep})
	default:
		able := 0
		for _, t := range r.radios {
			if t.canScan(contact.scanOnly[0]) {
				able++
			}
		}
		for _, t := range r.radios {
			if t.canScan(contact.scanOnly[0]) {
				// The radios take even turns.
				offer(dueSweep{max(asked, s.scanned+r.timings.WatchPause(able)/time.Duration(able), t.schedule.watch), watchSweep, t})
			}
		}
	}
	for _, t := range r.radios {
		if t.canScan(0) {
			offer(dueSweep{t.schedule.survey, surveySweep, t})
		}
	}
	return next
}

func (r *Router) watching() bool {
	return r.contact.scanRoutine && len(r.contact.scanOnly) > 0 && r.has(wire.ScanBudget)
}

// canScan reports whether the radio is free to scan a channel, or any if it is 0.
func (t *transceiver) canScan(c mesh.Channel) bool {
	return t.Index != 0 && t.Problem == "" && !t.busy() && len(t.allowed) > 0 && (c == 0 || slices.Contains(t.allowed, c))
}

// bookSweep returns one that has come due, and books it.
func (r *Router) bookSweep(next dueSweep) *sweep {
	s, t, now := &sweep{kind: next.kind, radio: next.radio}, next.radio, r.clock.Now
	switch next.kind {
	case askedSweep:
		s.only = r.contact.scanOnly
	case fallbackSweep:
		s.only = r.fallbacksToScan()
		r.fail(attempt{action: findOnFallback}, r.timings.FollowBackoff(), "")
	case watchSweep:
		s.only = r.contact.scanOnly
		t.schedule.watch = now + time.Duration(len(s.only))*r.timings.WatchPause(1)
	case surveySweep:
		t.schedule.survey = now + r.timings.SurveyPause(r.watching())
		if !r.has(wire.ScanBudget) {
			return &sweep{}
		}
		stalest := slices.MinFunc(t.allowed, func(a, b mesh.Channel) int {
			return cmp.Compare(r.search.surveyed[a.Primary()], r.search.surveyed[b.Primary()])
		}).Primary()
		s.only, r.search.surveyed[stalest] = []mesh.Channel{stalest}, now
	}
	return s
}
