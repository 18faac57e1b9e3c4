package kernel

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"meshtune/internal/testkit/vm"
	"meshtune/internal/ui/api"
)

// What a rollout that needs no cut may cost.
const (
	gapLimit     = 500 * time.Millisecond
	lossLimit    = 10
	rolloutLimit = 4 * time.Minute
)

// BenchmarkGap takes meshes off their home channels under traffic, with the routing at its default timings.
func BenchmarkGap(b *testing.B) {
	guest(b)
	for _, shape := range []struct {
		name, links, routers string
		radios               int
		// flows names the ends of each.
		flows []string
		// channels, if set, are the plan's.
		channels string
	}{
		{"chain", "a-b b-c c-d d-e", "abcde", 2, []string{"ea"}, ""},
		{"grid", village, "abcdefgh", 3, []string{"ha", "de"}, ""},
		// No radio can announce a switch to another band.
		{"band", village, "abcdefgh", 3, []string{"ha", "de"}, `"1,6,11"`},
	} {
		for _, kind := range []string{"babeld-open", "babeld-sae", "batman-open", "batman-sae"} {
			b.Run(shape.name+"-"+kind, func(b *testing.B) {
				l := newLab(b, layout{links: shape.links, radios: shape.radios, hello: "4", steered: true,
					batman: strings.HasPrefix(kind, "batman"), sae: strings.HasSuffix(kind, "sae")})
				if shape.channels != "" {
					configure(b, l.controllerConfig(), "channels", shape.channels)
				}
				l.powerOn(shape.routers)
				l.startController()
				// Both protocols judge a link by the last minute.
				time.Sleep(time.Minute)
				worst, took := l.rollOutUnderTraffic(shape.flows...)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(worst.Gap.Seconds(), "gap-s")
				b.ReportMetric(float64(worst.Lost), "lost")
				b.ReportMetric(float64(worst.Sent), "pings")
				b.ReportMetric(took.Seconds(), "rollout-s")
			})
		}
	}
}

// rollOutUnderTraffic applies the proposed plan while pings and a TCP stream run between each pair of routers.
// It returns the worst that pings met, and the time until the last twin was blocked.
func (l *lab) rollOutUnderTraffic(pairs ...string) (worst vm.Harm, took time.Duration) {
	t := l.t
	proposal, home := l.awaitProposal(), l.channels()
	t.Logf("%d moves in the steps %+v: it %s", len(proposal.Moves), proposal.Steps, proposal.Impact)
	pings, streams := map[string]func() vm.Harm{}, map[string]func() error{}
	for _, pair := range pairs {
		from, to := l.routers[pair[:1]], l.routers[pair[1:]]
		pings[pair], streams[pair] = from.flow(t, to.address), from.stream(t, to)
	}
	began := time.Now()
	l.routers["a"].start(t, "meshtune", "apply", "--config", l.controllerConfig())
	l.await(func(s *api.Status) error {
		if len(s.History) == 0 {
			return errors.New("the rollout has not ended")
		} else if s.History[0].Result != api.ResultConfirmed {
			t.Fatalf("the rollout ended as %+v", s.History[0])
		}
		return nil
	})
	confirmed := time.Since(began)
	l.awaitPlan()
	l.awaitNoTwins()
	took = time.Since(began)
	time.Sleep(20 * time.Second) // for what a block does to routes
	t.Logf("confirmed after %.0f s; from %s to %s", confirmed.Seconds(), home, l.channels())
	for _, pair := range pairs {
		h := pings[pair]()
		if t.Logf("%s: %v", pair, h); h.Gap > gapLimit || h.Lost > lossLimit {
			t.Errorf("the limits are %v and %d pings", gapLimit, lossLimit)
		}
		if err := streams[pair](); err != nil {
			t.Errorf("TCP %s: %v", pair, err)
		}
		worst = vm.Harm{Sent: h.Sent, Lost: max(worst.Lost, h.Lost), Gap: max(worst.Gap, h.Gap)}
	}
	within(t, rolloutLimit, "the plan ran with its twins blocked", took)
	return worst, took
}

// awaitNoTwins waits until neighbours that share several channels have blocked all peerings but one.
func (l *lab) awaitNoTwins() {
	l.t.Helper()
	for _, link := range l.liveLinks() {
		var shared [][2]phy
		for _, p := range l.routers[link[:1]].phys {
			primary := p.primary(l.t)
			for _, q := range l.routers[link[2:]].phys {
				if q.primary(l.t) == primary {
					shared = append(shared, [2]phy{p, q})
				}
			}
		}
		eventually(l.t, func() error {
			if open := slices.DeleteFunc(slices.Clone(shared), func(pair [2]phy) bool { return !pair[0].peers(l.t, pair[1]) }); len(open) != 1 {
				return fmt.Errorf("%s has the peerings %v", link, open)
			}
			return nil
		})
	}
}

func (p phy) peers(t testing.TB, with phy) bool {
	entry, _ := p.try("iw dev %s station get %s", p, with.iface(t).HardwareAddr)
	return strings.Contains(entry, "plink:\tESTAB")
}

func (p phy) iface(t testing.TB) (found *net.Interface) {
	check(t, p.inside(func() (err error) {
		found, err = net.InterfaceByName(p.name)
		return err
	}))
	return found
}

// stream sends 10 kB a second over one TCP connection, until the returned function is called.
// That tells whether all has arrived.
func (r *router) stream(t testing.TB, to *router) (stop func() error) {
	var listener net.Listener
	var out net.Conn
	check(t, to.inside(func() (err error) {
		listener, err = net.Listen("tcp", "["+to.address+"]:0")
		return err
	}))
	defer listener.Close()
	check(t, r.inside(func() (err error) {
		out, err = net.Dial("tcp", listener.Addr().String())
		return err
	}))
	in, err := listener.Accept()
	check(t, err)
	var sent, got int64
	var sendErr, readErr error
	var both sync.WaitGroup
	stopped := make(chan struct{})
	both.Go(func() { got, readErr = io.Copy(io.Discard, in) })
	both.Go(func() {
		defer out.Close()
		for block := make([]byte, 5000); sendErr == nil; sent += int64(len(block)) {
			select {
			case <-stopped:
				return
			case <-time.After(500 * time.Millisecond):
				_, sendErr = out.Write(block)
			}
		}
	})
	return func() error {
		defer in.Close()
		close(stopped)
		_, _ = in.SetDeadline(time.Now().Add(time.Minute)), out.SetDeadline(time.Now().Add(time.Minute))
		if both.Wait(); got != sent || got == 0 {
			return errors.Join(fmt.Errorf("%d of %d bytes arrived", got, sent), sendErr, readErr)
		}
		return cmp.Or(sendErr, readErr)
	}
}
