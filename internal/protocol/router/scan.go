package router

import (
	"cmp"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// A sweep is one round of scans, which together cover all channels that the router can use.
type sweep struct {
	// only, if not empty, narrows it to some. Such a sweep is for the controller, and leads to no visit.
	only []mesh.Channel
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
	if t, channels := r.nextScan(s); t != nil {
		s.covered, s.underWay = append(s.covered, channels...), channels
		r.out.Scan(t.ID, channels)
		return
	}
	r.search.sweeps++
	r.search.scanned = r.clock.Now
	r.reportSoon()
	if len(s.only) > 0 {
		r.search.narrowScan = new(s.result(r.search.sweeps))
		r.becomeIdle()
		return
	}
	r.search.lastScan, r.search.surveyed = s.result(r.search.sweeps), r.clock.Now
	r.search.nextScan = r.fail(attempt{action: findMesh}, r.jitterBackoff(r.timings.ScanBackoff(r.alone())), "").Until
	if candidates := r.candidates(s.failed); r.lost() && len(candidates) > 0 {
		r.becomeKnocking(candidates)
	} else {
		r.becomeIdle()
	}
}

// nextScan returns a radio with channels that the sweep has yet to cover, or nil. Radios without a
// link go first, since a scan takes a radio off its channel for moments.
func (r *Router) nextScan(s *sweep) (*transceiver, []mesh.Channel) {
	for _, linked := range [...]bool{false, true} {
		for _, t := range r.radios {
			if t.Index == 0 || t.Problem != "" || t.busy() || t.linked() != linked {
				continue
			}
			channels := slices.DeleteFunc(slices.Clone(t.allowed), func(c mesh.Channel) bool {
				return c.Width() != 20 || slices.Contains(s.covered, c) || len(s.only) > 0 && !slices.Contains(s.only, c)
			})
			if len(channels) > 0 {
				return t, channels
			}
		}
	}
	return nil, nil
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

// result returns what the sweep heard, the strongest first.
func (s *sweep) result(round uint32) wire.Scan {
	scan := wire.Scan{Round: round}
	for _, b := range slices.SortedStableFunc(slices.Values(s.heard), func(a, b radio.Beacon) int { return cmp.Compare(b.Signal, a.Signal) }) {
		switch {
		case !b.Channel.Valid():
		case b.Ours && len(scan.Beacons) < wire.MaxBeacons:
			scan.Beacons = append(scan.Beacons, wire.Beacon{MAC: b.MAC, Channel: b.Channel, Signal: b.Signal})
		case !b.Ours && len(scan.Foreign) < wire.MaxBeacons:
			scan.Foreign = append(scan.Foreign, b.Channel)
		}
	}
	return scan
}
