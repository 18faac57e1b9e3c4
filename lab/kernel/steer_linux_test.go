package kernel

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"meshtune/internal/host/routing"
	protocol "meshtune/internal/protocol/router"
	"meshtune/internal/testkit/vm"
	"meshtune/mesh"
	"meshtune/radio"
)

// newRoutedLab returns a mesh on its home channels whose routing runs at its default timings, with no agents.
func newRoutedLab(t testing.TB, plan layout) *lab {
	plan.hello, plan.steered = "4", true
	l := newLab(t, plan)
	for _, r := range l.routers {
		for i, p := range r.phys {
			if r.name == "b" {
				p.run(t, "ip link set %s addrgenmode random", p) // so that its address does not tell its MAC
			}
			p.join(t, mesh.DefaultChannels()[i], "HT20 mesh_fwding=0 mesh_nolearn=1")
		}
		r.daemons = []*process{}
		l.startRouting(r)
	}
	l.awaitPings()
	return l
}

// An end is one router's side of the peerings with another, with a steerer as its agent would have.
type end struct {
	*router
	steerer *routing.Steerer
	radios  []radio.Status
	// hops has one for each radio.
	hops []protocol.Hop
	// lasting are shunned along with any others.
	lasting []protocol.Hop
}

func newEnd(t testing.TB, r, peer *router) end {
	e := end{router: r, steerer: routing.New("")}
	t.Cleanup(func() { _ = e.steerer.Close() })
	for i, p := range r.phys {
		hop := protocol.Hop{Index: p.iface(t).Index, Peer: radio.MAC(peer.phys[i].iface(t).HardwareAddr)}
		e.radios = append(e.radios, radio.Status{Interface: p.name, Index: hop.Index, Stations: []radio.Station{{MAC: hop.Peer, Peered: true}}})
		e.hops = append(e.hops, hop)
	}
	return e
}

func (e end) steer(t testing.TB, shunned ...protocol.Hop) (now protocol.Routing) {
	t.Helper()
	check(t, e.inside(func() (err error) {
		now, err = e.steerer.Steer(t.Context(), e.radios, slices.Concat(e.lasting, shunned))
		return err
	}))
	return now
}

// leave shuns the peering of two ends' radios number i, and returns when neither has a route over it.
func leave(t testing.TB, i int, ends ...end) {
	t.Helper()
	eventually(t, func() (err error) {
		for _, e := range ends {
			if now := e.steer(t, e.hops[i]); slices.Contains(now.Used, e.hops[i]) {
				err = fmt.Errorf("%s still routes over %v: %+v", e.name, e.hops[i], now)
			}
		}
		return err
	})
}

// block breaks the peering of two ends' radios number i.
func block(t testing.TB, i int, ends ...end) {
	t.Helper()
	for _, e := range ends {
		e.run(t, "iw dev %s station set %s plink_action block", e.phys[i], e.hops[i].Peer)
	}
}

// steerOff has a and b leave a peering that a uses, and then breaks it, while all ping a.
func steerOff(t testing.TB, l *lab, settle time.Duration) (a, b end, left int) {
	a, b = newEnd(t, l.routers["a"], l.routers["b"]), newEnd(t, l.routers["b"], l.routers["a"])
	time.Sleep(settle)
	eventually(t, func() error {
		now := a.steer(t)
		left = slices.IndexFunc(a.hops, func(h protocol.Hop) bool { return slices.Contains(now.Used, h) })
		if left < 0 || slices.ContainsFunc(a.hops, func(h protocol.Hop) bool { return !slices.Contains(now.Known, h) }) {
			return fmt.Errorf("a does not know all of %v and use one: %+v", a.hops, now)
		}
		return nil
	})
	stops := map[string]func() vm.Harm{}
	for name, r := range l.routers {
		if name != "a" {
			stops[name] = r.flow(t, a.address)
		}
	}
	began := time.Now()
	leave(t, left, a, b)
	t.Logf("the routes had left after %.0f s", time.Since(began).Seconds())
	block(t, left, a, b)
	time.Sleep(settle/4 + 2*time.Second)
	for _, name := range slices.Sorted(maps.Keys(stops)) {
		// babeld changes a route by deleting it and adding another, and a ping may come between.
		h := stops[name]()
		if t.Logf("from %s: %v", name, h); h.Lost > 2 {
			t.Error("the routes had not left in time")
		}
	}
	return a, b, left
}

func TestRoutesLeaveATwin(t *testing.T) {
	guest(t)
	t.Parallel()
	for name, batman := range map[string]bool{"babeld": false, "batman-adv": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newRoutedLab(t, layout{links: "a-b", radios: 2, batman: batman})
			a, b := l.routers["a"], l.routers["b"]
			// With the name of its table taken, b has to use XDP.
			for _, p := range b.phys {
				b.run(t, "nft add table netdev meshtune-%d-%s", os.Getpid(), p)
			}
			one, other, left := steerOff(t, l, 10*time.Second)
			if got := one.steer(t, one.hops[left]).Protocol; got != name {
				t.Errorf("the protocol is %q", got)
			}
			a.run(t, "nft flush ruleset") // as a firewall does
			wantContains(t, a.run(t, "nft list ruleset"), "flags owner", "drop")
			wantContains(t, b.run(t, "ip link show %s", b.phys[left]), "xdpgeneric")

			// A filter that is changed or ended lets the peer be heard again.
			for _, e := range []end{one, other} {
				e.steer(t, protocol.Hop{Index: e.hops[left].Index, Peer: radio.MAC{2, 1, 2, 3, 4, 5}})
				e.run(t, "iw dev %s station set %s plink_action open", e.phys[left], e.hops[left].Peer)
			}
			if rules := a.run(t, "nft list ruleset"); strings.Count(rules, "drop") != 4 || !strings.Contains(rules, "02:01:02:03:04:05") && !strings.Contains(rules, "0x20102030405") {
				t.Errorf("a has the rules\n%s", rules)
			}
			leave(t, 1-left, one, other)
			l.awaitPings()
			check(t, one.steerer.Close())
			check(t, other.steerer.Close())
			if rest := a.run(t, "nft list ruleset") + b.run(t, "ip link"); strings.Contains(rest, "meshtune") || strings.Contains(rest, "xdp") {
				t.Errorf("a filter is left:\n%s", rest)
			}
		})
	}
}

// Routes that leave one twin must not go to another, which was idle and has been blocked.
func TestBabeldTakesNoTwinThatWasLeft(t *testing.T) {
	guest(t)
	t.Parallel()
	l := newRoutedLab(t, layout{links: "a-b", radios: 3})
	a, b := newEnd(t, l.routers["a"], l.routers["b"]), newEnd(t, l.routers["b"], l.routers["a"])
	time.Sleep(80 * time.Second) // babeld judges a link by the last minute
	used := a.steer(t).Used
	busy := slices.IndexFunc(a.hops, func(h protocol.Hop) bool { return slices.Contains(used, h) })
	idle, planned := (busy+1)%3, (busy+2)%3
	// The planned link is the youngest, and so costs a little more.
	a.steer(t, a.hops[planned])
	time.Sleep(5 * time.Second)

	stop := a.flow(t, b.address)
	a.lasting = a.hops[busy : busy+1]
	a.steer(t)
	time.Sleep(9 * time.Second)
	leave(t, idle, a, b)
	block(t, idle, a, b)
	time.Sleep(20 * time.Second)
	if h := stop(); h.Lost > 2 {
		t.Errorf("a route went back: %v", h)
	}
}

func TestAgentThatIsKilledShunsNoMore(t *testing.T) {
	guest(t)
	t.Parallel()
	l := newLab(t, layout{links: "a-b b-c", radios: 2, steered: true})
	l.powerOn("abc")
	l.startController()
	b := l.routers["b"]
	l.awaitPings()
	l.automate()
	// Whatever the plan, it leaves b a link to break or a twin to block.
	eventually(t, func() error {
		if rules := b.run(t, "nft list ruleset"); !strings.Contains(rules, "drop") {
			return errors.New("b shuns nobody")
		}
		return nil
	})
	for _, r := range l.routers {
		r.agent().stop(syscall.SIGKILL)
		if rules := r.run(t, "nft list ruleset"); rules != "" {
			t.Errorf("%s is left with\n%s", r.name, rules)
		}
	}
	l.awaitPings()
}

// BenchmarkSteering tells how long routes take to leave a link of a mesh that has run for a while.
func BenchmarkSteering(b *testing.B) {
	guest(b)
	for _, kind := range []string{"babeld", "batman", "batman-v"} {
		for _, c := range []struct {
			name, links string
			radios      int
		}{{"twin", "a-b b-c", 2}, {"detour-2", "a-b b-c a-c", 1}, {"detour-5", "a-b b-c c-d d-e e-f a-f", 1}} {
			b.Run(kind+"/"+c.name, func(b *testing.B) {
				plan := layout{links: c.links, radios: c.radios, batman: kind != "babeld", batmanV: kind == "batman-v"}
				steerOff(b, newRoutedLab(b, plan), 80*time.Second)
			})
		}
	}
}
