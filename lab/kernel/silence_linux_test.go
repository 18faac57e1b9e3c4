package kernel

import (
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"

	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

const (
	silenceTarget = 3 * time.Second
	// beat is the period of the test traffic, and so the least silence that can be measured.
	beat     = 100 * time.Millisecond
	beatPort = 9000
)

// beatType is IEEE 802's second Ethernet type for local experiments, in network byte order.
var beatType = binary.NativeEndian.Uint16([]byte{0x88, 0xb6})

// BenchmarkSilence moves every radio of the village to another channel. For each link it reports
// the longest time without a frame, and without a routed packet, in the worse direction.
func BenchmarkSilence(b *testing.B) {
	guest(b)
	b.Run("open", func(b *testing.B) { benchmarkSilence(b, layout{}) })
	b.Run("sae", func(b *testing.B) { benchmarkSilence(b, layout{sae: true}) })
	b.Run("batman", func(b *testing.B) { benchmarkSilence(b, layout{batman: true}) })
}

func benchmarkSilence(b *testing.B, plan layout) {
	plan.links, plan.radios = village, 3
	l := newLab(b, plan)
	l.powerOn("abcdefgh")
	l.startController()
	frames, packets := &silences{}, &silences{}
	for round := 0; b.Loop(); round++ {
		channels := [...]string{"149-165", "36-48"}[round%2] // the first round leaves the home channels
		configure(b, l.controllerConfig(), "channels", `"`+channels+`"`)
		ctx, stop := context.WithCancel(b.Context())
		moves := l.awaitProposal().Moves
		var traffic sync.WaitGroup
		for _, r := range l.routers {
			if r.daemons != nil {
				l.beat(ctx, &traffic, r, moves, frames, packets)
			}
		}
		_, err := l.command("apply")
		check(b, err)
		l.awaitPlan()
		time.Sleep(15 * time.Second) // the agents block unplanned peerings after the confirmation
		stop()
		traffic.Wait()
		frames.end()
		packets.end()
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\nLINK\tNO FRAME\tNO ROUTED PACKET\tTARGET %v\n", silenceTarget)
	var direct, routed []float64
	for _, link := range l.liveLinks() {
		verdict := "met"
		if frames.of(link) > silenceTarget {
			verdict = "MISSED"
		}
		direct, routed = append(direct, frames.of(link).Seconds()), append(routed, packets.of(link).Seconds())
		fmt.Fprintf(table, "%s\t%.1f s\t%.1f s\t%s\n", link, frames.of(link).Seconds(), packets.of(link).Seconds(), verdict)
	}
	check(b, table.Flush())
	slices.Sort(direct)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(direct[len(direct)/2], "median-s")
	b.ReportMetric(slices.Max(direct), "worst-s")
	b.ReportMetric(slices.Max(routed), "worst-routed-s")
}

// silences keeps the longest pause in what one router hears of another, by names such as "a-b".
type silences struct {
	mu      sync.Mutex
	last    map[string]time.Time
	longest map[string]time.Duration
}

func (s *silences) hear(way string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.last == nil {
		s.last = map[string]time.Time{}
	}
	if s.longest == nil {
		s.longest = map[string]time.Duration{}
	}
	if last, ok := s.last[way]; ok {
		s.longest[way] = max(s.longest[way], time.Since(last))
	}
	s.last[way] = time.Now()
}

// end counts the silences that still last.
func (s *silences) end() {
	for way := range s.last {
		s.hear(way)
	}
	s.last = nil
}

func (s *silences) of(link string) time.Duration {
	return max(s.longest[link], s.longest[link[2:]+"-"+link[:1]])
}

// beat has a router send frames and routed packets to each neighbour, and notes those that it gets.
func (l *lab) beat(ctx context.Context, traffic *sync.WaitGroup, r *router, moves []api.Move, frames, packets *silences) {
	var raw *socket.Conn
	var udp *net.UDPConn
	check(l.t, r.inside(func() (err error) {
		if raw, err = socket.Socket(unix.AF_PACKET, unix.SOCK_DGRAM, int(beatType), "packet", nil); err == nil {
			udp, err = net.ListenUDP("udp6", net.UDPAddrFromAddrPort(r.beatAddress()))
		}
		return err
	}))
	var sends []func()
	for _, link := range l.liveLinks() {
		for _, way := range [...]string{link, link[2:] + "-" + link[:1]} {
			if way[:1] != r.name {
				continue
			}
			// A link that is never heard counts as silent from now on.
			frames.hear(way)
			packets.hear(way)
			peer := l.routers[way[2:]]
			sends = append(sends, func() { _, _ = udp.WriteToUDPAddrPort([]byte(way), peer.beatAddress()) })
			for _, to := range l.meetings(r, peer, moves) {
				sends = append(sends, func() { _ = raw.Sendto(ctx, []byte(way), 0, to) })
			}
		}
	}
	for heard, conn := range map[*silences]interface{ Read([]byte) (int, error) }{frames: raw, packets: udp} {
		traffic.Go(func() {
			for way := make([]byte, len("a-b")); ctx.Err() == nil; {
				if _, err := conn.Read(way); err == nil {
					heard.hear(string(way))
				}
			}
		})
	}
	traffic.Go(func() {
		defer raw.Close()
		defer udp.Close()
		for ; ctx.Err() == nil; time.Sleep(beat) {
			for _, send := range sends {
				send()
			}
		}
	})
}

func (r *router) beatAddress() netip.AddrPort {
	return netip.AddrPortFrom(netip.MustParseAddr(r.address), beatPort)
}

// meetings addresses each pair of two routers' radios that shares a channel before or after some moves.
func (l *lab) meetings(from, to *router, moves []api.Move) (ways []*unix.SockaddrLinklayer) {
	after := func(p phy, now mesh.Channel) mesh.Channel {
		if at := slices.IndexFunc(moves, func(m api.Move) bool { return m.Interface == p.name }); at >= 0 {
			return moves[at].To
		}
		return now
	}
	theirs := to.channels(l.t)
	for i, ours := range from.channels(l.t) {
		for j, other := range to.phys {
			if ours == theirs[j] || after(from.phys[i], ours) == after(other, theirs[j]) {
				way := &unix.SockaddrLinklayer{Protocol: beatType, Ifindex: from.phys[i].iface(l.t).Index, Halen: 6}
				copy(way.Addr[:], other.iface(l.t).HardwareAddr)
				ways = append(ways, way)
			}
		}
	}
	return ways
}

func (p phy) iface(t testing.TB) (found *net.Interface) {
	check(t, p.inside(func() (err error) {
		found, err = net.InterfaceByName(p.name)
		return err
	}))
	return found
}
