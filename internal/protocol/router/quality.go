package router

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

const (
	// window is how many of a peer's hellos tell its loss.
	window = 32
	// leap is what a radio adds to the count of its hellos when it has been away. Nobody missed those.
	leap = 1 << 10
	// glance is how many tell that a link is sound, if all come. At 50% loss that happens once in 256.
	glance = 8

	// A change of this much loss, in percent, or signal, in dB, is worth a report.
	lossDrift, signalDrift = 15, 6
)

// A meter tells how well a radio hears a peer.
type meter struct {
	// missed has a bit for each of the last hellos that were due, the newest lowest.
	missed uint32
	due    int
	lossy  bool
	// overdue counts the newest of those that no later hello has yet shown to be missed.
	overdue uint32
	// paused says that the peer has been blocked or has restarted since its last hello.
	paused bool

	// From the driver: the signal in dBm, and the average rate at which the peer sends.
	signal int
	mbps   float64
	// kbits is the average load.
	kbits float64

	// told is what the last report said.
	told wire.Quality
}

// count notes a hello that is some after the last that came.
func (m *meter) count(after uint32) {
	if !m.paused && after < leap {
		for range min(after-min(after, 1+m.overdue), window) {
			m.add(1)
		}
	}
	m.add(0)
	m.overdue, m.paused = 0, false
}

// add notes one hello, with 1 if it was missed.
func (m *meter) add(missed uint32) {
	m.missed, m.due = m.missed<<1|missed, min(m.due+1, window)
	// Against the whole window, so that two of the first three are no reason.
	switch share := 100 * bits.OnesCount32(m.missed) / window; {
	case share >= wire.LossyFrom:
		m.lossy = true
	case share <= wire.SoundFrom:
		m.lossy = false
	}
}

// loss is in percent.
func (m *meter) loss() int { return 100 * bits.OnesCount32(m.missed) / max(m.due, 1) }

// sure reports whether enough hellos were due to tell a lossy link from a sound one.
func (m *meter) sure() bool {
	return m.lossy || m.due == window || m.due >= glance+4*bits.OnesCount32(m.missed)
}

func (m *meter) quality() wire.Quality {
	return wire.Quality{Loss: uint8(m.loss()), Unsure: !m.sure(), Lossy: m.lossy, Busy: m.kbits >= wire.BusyFrom,
		Signal: int8(min(max(m.signal, math.MinInt8), 0)), Mbps: uint16(min(m.mbps, math.MaxUint16))}
}

// drifted reports whether the last report has become misleading.
func (m *meter) drifted() bool {
	now, told := m.quality(), m.told
	differ := func(a, b, by int) bool { return max(a-b, b-a) >= by }
	return told.Unsure && !now.Unsure || now.Busy && !told.Busy || differ(int(now.Loss), int(told.Loss), lossDrift) || differ(int(now.Signal), int(told.Signal), signalDrift) ||
		now.Mbps != told.Mbps && differ(int(now.Mbps), int(told.Mbps), int(max(now.Mbps, told.Mbps))/3)
}

// countHello measures the loss, and sees that the controller hears what it needs to.
func (r *Router) countHello(p *peer, after uint32) {
	p.greeted = r.clock.Now
	wasLossy, wasSure := p.meter.lossy, p.meter.sure()
	switch p.meter.count(after); {
	case !p.up:
	case p.meter.lossy != wasLossy:
		r.reportSoon()
	case r.rollout.phase == wire.OnTrial && !wasSure && p.meter.sure():
		r.reportWithin(r.timings.ReportTrial())
		for _, other := range r.neighbours {
			if !other.meter.sure() {
				return
			}
		}
		r.reportSoon()
	}
}

// countSilence takes a hello for missed when a peer answers probes, and none has come for too long.
// It may be that none ever does.
func (r *Router) countSilence(p *peer) {
	if m := &p.meter; p.up && !m.paused && r.clock.Now > p.greeted+time.Duration(m.overdue)*r.timings.Hello+r.timings.HelloOverdue() {
		wasLossy := m.lossy
		m.overdue++
		if m.add(1); m.lossy != wasLossy {
			r.reportSoon()
		}
	}
}

// measure takes the signal levels, the rates and the traffic from a radio's stations.
func (r *Router) measure(t *transceiver) {
	for _, s := range t.Stations {
		at := slices.IndexFunc(t.peers, func(p *peer) bool { return p.mac == s.MAC })
		if at < 0 {
			continue
		}
		p := t.peers[at]
		if elapsed := r.clock.Now - p.counted; p.counted != 0 && elapsed > 0 && s.Bytes >= p.bytes {
			kbits := float64(s.Bytes-p.bytes) * 8 / 1000 / elapsed.Seconds()
			p.meter.kbits += (kbits - p.meter.kbits) * min(1, elapsed.Seconds()/r.timings.TrafficAverage().Seconds())
		}
		p.bytes, p.counted, p.meter.signal = s.Bytes, r.clock.Now, s.Signal
		if m := &p.meter; m.mbps == 0 {
			m.mbps = s.RxMbps
		} else if s.RxMbps > 0 {
			m.mbps += (s.RxMbps - m.mbps) / 4 // rate control tries other rates all the time
		}
		if p.up && p.meter.drifted() {
			r.reportWithin(r.timings.ReportDrift())
		}
	}
}
