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
	// covered lists the channels that a radio has scanned, or tried to.
	covered []mesh.Channel
	// waiting lists the channels of the scan under way.
	waiting []mesh.Channel
	// deaf lists the channels whose scan failed.
	deaf  []mesh.Channel
	heard []radio.Beacon
}

// nextScan starts the sweep's next scan, or ends the sweep. Idle radios go first, since a scan
// takes a radio off its channel for moments.
func (r *Router) nextScan() {
	s := r.search.sweep
	for _, idle := range [...]bool{true, false} {
		for _, t := range r.radios {
			if t.Index == 0 || t.Problem != "" || t.tuner.busy || t.linked() == idle {
				continue
			}
			for _, c := range t.allowed {
				if c.Width() == 20 && !slices.Contains(s.covered, c) {
					s.waiting = append(s.waiting, c)
				}
			}
			if len(s.waiting) > 0 {
				s.covered = append(s.covered, s.waiting...)
				r.out.Scan(t.ID, s.waiting)
				return
			}
		}
	}
	r.search.sweep = nil
	r.noteScan(s.heard)
	r.pursue(s.deaf)
}

// Scanned ends a [Effects.Scan].
func (r *Router) Scanned(now time.Duration, beacons []radio.Beacon, err error) {
	r.clock.Now = now
	s := r.search.sweep
	if s == nil {
		return
	}
	if err != nil {
		r.cfg.Log.Debug("a scan failed", "reason", err)
		s.deaf = append(s.deaf, s.waiting...)
	}
	s.heard, s.waiting = append(s.heard, beacons...), nil
	r.wake()
}

// noteScan keeps what a sweep heard, for the search and for the report.
func (r *Router) noteScan(heard []radio.Beacon) {
	slices.SortStableFunc(heard, func(a, b radio.Beacon) int { return cmp.Compare(b.Signal, a.Signal) })
	scan := wire.Scan{Round: r.search.last.Round + 1}
	for _, b := range heard {
		switch {
		case !b.Channel.Valid():
		case b.Ours && len(scan.Beacons) < wire.MaxBeacons:
			scan.Beacons = append(scan.Beacons, wire.Beacon{MAC: b.MAC, Channel: b.Channel, Signal: b.Signal})
		case !b.Ours && len(scan.Foreign) < wire.MaxBeacons:
			scan.Foreign = append(scan.Foreign, b.Channel)
		}
	}
	r.search.last, r.search.scanned = scan, r.clock.Now
	r.changed()
}
