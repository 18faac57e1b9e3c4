package router

import (
	"cmp"
	"slices"
	"time"

	"meshtune/internal/order"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A sweep is one round of scans, which together cover all channels that the router can use.
type sweep struct {
	kind sweepKind
	// only, if not empty, narrows it to some. Such a sweep leads to no visit.
	only []mesh.Channel
	// radio, if not nil, is the one to scan with.
	radio *transceiver
	// covered lists the channels that a radio has scanned, or tried to.
	covered []mesh.Channel
	// underWay lists the channels of the scan that the driver has now.
	underWay []mesh.Channel
	// failed lists the channels whose scan failed.
	failed []mesh.Channel
	heard  []radio.Beacon
}

func (r *Router) stepScanning(s *sweep) {
	if s.underWay != nil {
		return
	}
	for t, channels := r.nextScan(s); t != nil; t, channels = r.nextScan(s) {
		s.covered = append(s.covered, channels...)
		if !r.settings.NoScans {
			s.underWay = channels
			r.out.Scan(t.ID, channels)
			return
		}
		s.failed = append(s.failed, channels...)
	}
	r.search.sweeps++
	if s.kind != surveySweep && s.kind != fallbackSweep {
		r.search.scanned = r.clock.Now
	}
	order.Sort(s.heard, strongestFirst)
	scan := summarise(s.heard, r.search.sweeps)
	r.followBeacons(scan.Beacons)
	if s.kind != fullSweep {
		r.endNarrowSweep(s, scan)
		return
	}
	r.search.heard, r.search.lastScan, r.search.blind = s.heard, scan, len(s.failed) > 0
	r.search.nextScan = r.fail(attempt{action: findMesh}, r.jitterBackoff(r.timings.ScanBackoff(r.alone())), "").Until
	r.reportSoon()
	if candidates := r.candidates(s.failed); r.lost() && len(candidates) > 0 {
		r.becomeKnocking(candidates)
	} else {
		r.becomeIdle()
	}
}

// endNarrowSweep puts what it heard in the place of what was last heard on its channels. A routine
// sweep is reported only if it has news.
func (r *Router) endNarrowSweep(s *sweep, scan wire.Scan) {
	search := &r.search
	isNews := func(b wire.Beacon) bool {
		if s.kind == watchSweep {
			return !r.isNeighbours(b.MAC)
		}
		return !slices.ContainsFunc(search.lastScan.Beacons, func(old wire.Beacon) bool { return old.MAC == b.MAC && old.Channel == b.Channel })
	}
	if s.kind == askedSweep || slices.ContainsFunc(scan.Beacons, isNews) {
		scan.Only = s.only
		search.narrowScan = &scan
		r.reportSoon()
	}
	kept := slices.DeleteFunc(search.heard, func(old radio.Beacon) bool {
		primary := old.Tuned().Primary
		return slices.Contains(s.covered, primary) && !slices.Contains(s.failed, primary) ||
			slices.ContainsFunc(s.heard, func(b radio.Beacon) bool { return b.MAC == old.MAC })
	})
	search.heard = slices.Concat(kept[:min(len(kept), 2*wire.MaxBeacons)], s.heard)
	order.Sort(search.heard, strongestFirst)
	search.lastScan = summarise(search.heard, search.lastScan.Round)
	r.becomeIdle()
}

// nextScan returns a radio with channels that the sweep has yet to cover, or nil. Radios without a
// link go first, since a scan takes a radio off its channel for moments. Those that watch for radar go
// last, since the law may not let them leave.
func (r *Router) nextScan(s *sweep) (best *transceiver, channels []mesh.Channel) {
	cost := func(t *transceiver) (cost int) {
		if t.Tuning.Channel().Radar() {
			cost += 2
		}
		if t.linked() {
			cost++
		}
		return cost
	}
	for _, t := range r.radios {
		if !t.canScan(0) || s.radio != nil && t != s.radio || best != nil && cost(t) >= cost(best) {
			continue
		}
		var open []mesh.Channel
		for _, c := range t.allowed {
			if c = c.Primary(); !slices.Contains(open, c) && !slices.Contains(s.covered, c) && (len(s.only) == 0 || slices.Contains(s.only, c)) {
				open = append(open, c)
			}
		}
		if len(open) > 0 {
			best, channels = t, open
		}
	}
	return best, channels
}

// Scanned ends a [Effects.Scan].
func (r *Router) Scanned(now time.Duration, beacons []radio.Beacon, err error) {
	r.clock.Now = now
	s := r.search.scanning
	if s == nil {
		return
	}
	if err != nil {
		r.log.Debug("a scan failed", "reason", err)
		s.failed = append(s.failed, s.underWay...)
	}
	s.heard, s.underWay = append(s.heard, beacons...), nil
	r.wake()
}

func strongestFirst(a, b radio.Beacon) int { return cmp.Compare(b.Signal, a.Signal) }

// summarise returns what was heard as reports tell it. What comes last may be left out.
func summarise(heard []radio.Beacon, round uint32) wire.Scan {
	scan := wire.Scan{Round: round}
	for _, b := range heard {
		switch d := b.Tuned(); {
		case !d.Valid():
		case b.Ours && len(scan.Beacons) < wire.MaxBeacons:
			beacon := wire.Beacon{MAC: b.MAC, Channel: wire.Plain(d), Signal: b.Signal}
			if beacon.Tuned() != d {
				beacon.Whole = wire.Pack(d)
			}
			scan.Beacons = append(scan.Beacons, beacon)
		case !b.Ours && len(scan.Foreign) < wire.MaxBeacons:
			scan.Foreign = append(scan.Foreign, d.Primary.Widen(min(d.Width, 80)).Channel())
		}
	}
	return scan
}
