package router

import (
	"meshtune/internal/protocol/failure"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// maxFailures has room for two entries on each beacon of a scan, and for the router's own.
const maxFailures = 2*wire.MaxBeacons + 100

// An attempt is something that a router tries, and where. Its failures go into the router's one
// record, and the pause that follows holds back the next try.
type attempt struct {
	action action
	radio  *transceiver
	duty   Duty
	target target
	// channel is 20 MHz wide.
	channel mesh.Channel
}

type action int

const (
	// moveRadio and blockPeers fail when the driver does not do as it is asked. They are cleared by
	// success, or when that is no longer wanted.
	moveRadio action = iota
	blockPeers
	// doDuty is cleared by success.
	doDuty
	// findMesh fails with each scan. It is cleared when the router is not lost, or loses a link.
	findMesh
	// getAnswer fails when nobody answers a visit to a target. If that goes on, the beacons belong
	// to a mesh with our ID and other keys. An answer clears it.
	getAnswer
	// visitTarget fails when a visit is in vain for any other reason.
	visitTarget
	// leaveBorrowed counts each return from a borrowed channel that had peers as failed, since the
	// beacon that it went by does not prove that a link will work.
	leaveBorrowed
	// useChannel fails when radar is seen or told of. In the pause no radio goes there.
	useChannel
	// findOnFallback fails with each look for a peer there. It is cleared when a link on a radar channel goes down.
	findOnFallback
	// steerRoutes fails when the routing protocol cannot be steered or read, and is cleared by success.
	steerRoutes
	// dropTwins fails when the router is unrouted for too long. In the pause neither it nor its neighbours block each other.
	dropTwins
)

func moveOf(t *transceiver) attempt  { return attempt{action: moveRadio, radio: t} }
func blockOf(t *transceiver) attempt { return attempt{action: blockPeers, radio: t} }
func dutyOf(d Duty) attempt          { return attempt{action: doDuty, duty: d} }

// failed returns what is known of an attempt's failures.
func (r *Router) failed(a attempt) failure.Entry { return r.failures.Get(a, r.clock.Now) }

// backingOff reports whether the pause after an attempt's last failure still lasts.
func (r *Router) backingOff(a attempt) bool { return r.clock.Now < r.failed(a).Until }

// fail notes that an attempt has failed.
func (r *Router) fail(a attempt, b failure.Backoff, reason string) failure.Entry {
	return r.failures.Add(a, r.clock.Now, b, reason)
}

// clearFailure forgets an attempt whose failure the reports tell of.
func (r *Router) clearFailure(a attempt) {
	if r.failed(a).Count > 0 {
		r.failures.Clear(a)
		r.reportSoon()
	}
}

// jitterBackoff keeps routers that search for each other from falling into step.
func (r *Router) jitterBackoff(b failure.Backoff) failure.Backoff {
	b.First, b.Limit = r.jitter(b.First), r.jitter(b.Limit)
	return b
}

// waitOut comes back to the driver's work when an attempt's pause is over, and reports whether
// there is one to wait out.
func (r *Router) waitOut(a attempt) (waiting bool) {
	if waiting = r.clock.WaitFor(r.failed(a).Until); waiting {
		r.revision++
	}
	return waiting
}
