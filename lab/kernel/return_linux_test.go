package kernel

import (
	"testing"
	"time"

	"meshtune/internal/host/hardware"
)

// The peer that stays expects the numbers of the frames to go on where they were. Left alone, it
// would drop as many as it has had.
func TestPeerThatStayedTakesFramesFromOneThatReturns(t *testing.T) {
	guest(t)
	t.Parallel()
	stays, returns := newPair(t)
	stays.join(t, 36, "HT20 mesh_fwding=0")
	stays.run(t, "ip address add fd00::1/64 dev %s nodad", stays)
	returns.run(t, "ip address add fd00::2/64 dev %s nodad", returns)
	r := returns.open(t, hardware.Config{}, returns)
	carry := func(when string) {
		t.Helper()
		returns.awaitPeering(t, "ESTAB")
		time.Sleep(time.Second)
		stop := returns.flow(t, "fd00::1")
		time.Sleep(10 * time.Second)
		if harm := stop(); harm.Lost > 0 {
			t.Errorf("%s: %v", when, harm)
		}
	}
	check(t, tune(t, r, 36))
	carry("at first")

	for range 2 {
		check(t, tune(t, r, 40))
		check(t, tune(t, r, 36))
		carry("after a retune and its rollback")
	}

	check(t, r.Driver.Close())
	returns.run(t, "iw dev %s mesh leave", returns)
	returns.join(t, 36, "HT20 mesh_fwding=0")
	returns.awaitPeering(t, "ESTAB")
	r = returns.open(t, hardware.Config{}, returns)
	carry("after a return before the agent started")

	stop := returns.flow(t, "fd00::1")
	check(t, r.Driver.Close())
	returns.open(t, hardware.Config{}, returns)
	time.Sleep(5 * time.Second)
	if harm := stop(); harm.Lost > 0 || harm.Gap > time.Second/5 {
		t.Errorf("while the agent restarted: %v", harm)
	}
}
