package kernel

import (
	"bytes"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/socket"
	"golang.org/x/sys/unix"

	"meshtune/internal/host/hardware"
	"meshtune/mesh"
	"meshtune/radio"
)

// Channel widths differed or were ignored (openwrt#13128, openwrt#13880, mt76#242).
func TestTuningIsReadAndRestored(t *testing.T) {
	guest(t)
	t.Parallel()
	for tuning, options := range map[string]string{"48/80": "80MHz", "48/40": "HT40-", "6/40": "HT40+", "6/40-": "HT40-", "44": "NOHT"} {
		p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
		want, _ := mesh.ParseChandef(tuning)
		p.join(t, want.Primary, options)
		before := p.tuning(t)
		r := p.open(t, hardware.Config{}, p)
		if s := first(t, r); s.Tuned() != want || s.Fixed != "" {
			t.Errorf("the radio on %s is %+v", tuning, s)
		}
		check(t, retune(t, r, "149/80"))
		check(t, retune(t, r, tuning))
		if after := p.tuning(t); after != before {
			t.Errorf("the radio was on %s and is on %s", before, after)
		}
	}
}

// tuning returns the line in which iw shows the radio's primary, width and centre.
func (p phy) tuning(t testing.TB) string {
	_, rest, _ := strings.Cut(p.run(t, "iw dev %s info", p), "\tchannel ")
	line, _, _ := strings.Cut(rest, "\n")
	return line
}

func TestUnusualTuningIsLeftAlone(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	p.join(t, 40, "HT40+") // across two standard channels of 40 MHz
	r := p.open(t, hardware.Config{}, p)
	wantContains(t, tune(t, r, 149), "could not bring back")
	wantContains(t, p.tuning(t), "center1: 5210")
}

func TestWhichWidthsPeer(t *testing.T) {
	guest(t)
	t.Parallel()
	a, b := newPair(t)
	ra, rb := a.open(t, hardware.Config{}, a), b.open(t, hardware.Config{}, b)
	for _, pair := range [][2]string{{"36/40", "36/80"}, {"40/40", "40"}, {"48/80", "48"}, {"153/40", "153/80"}, {"6/40-", "6"}} {
		check(t, retune(t, ra, pair[0]))
		check(t, retune(t, rb, pair[1]))
		a.awaitPeering(t, "ESTAB")
	}
	for _, pair := range [][2]string{{"5/40+", "5/40-"}, {"36/80", "40/80"}} {
		check(t, retune(t, ra, pair[0]))
		check(t, retune(t, rb, pair[1]))
		time.Sleep(4 * time.Second) // open meshes peer at the first beacon
		if peers := a.run(t, "iw dev %s station dump", a); strings.Contains(peers, "ESTAB") {
			t.Errorf("%s and %s peer:\n%s", pair[0], pair[1], peers)
		}
	}
}

// After a boot, a radio has never had a peer to learn the basic rates from.
func TestBasicRatesAreTakenFromTheMesh(t *testing.T) {
	guest(t)
	t.Parallel()
	a, b := newPair(t)
	b.join(t, 40, "HT20 basic-rates 12,24")
	r := a.open(t, hardware.Config{}, a)
	check(t, tune(t, r, 40))
	time.Sleep(3 * time.Second)
	if peers := first(t, r).Stations; len(peers) > 0 {
		t.Fatalf("radios with different basic rates met: %+v", peers)
	}
	_, err := r.Driver.Scan(t.Context(), first(t, r).ID, []mesh.Channel{36, 40})
	check(t, err)
	a.awaitPeering(t, "ESTAB")

	check(t, tune(t, r, 149))
	b.run(t, "iw dev %s mesh leave", b)
	b.join(t, 149, "HT20 basic-rates 12,24")
	a.awaitPeering(t, "ESTAB")
}

// The kernel does not tell the multicast rate, so this looks at the air. That is everybody's, so
// the test runs alone.
func TestMulticastRate(t *testing.T) {
	guest(t)
	a, b := newPair(t)
	b.join(t, 44, "HT20")
	r := a.open(t, hardware.Config{MulticastRate: 18}, a)
	check(t, tune(t, r, 36))
	check(t, tune(t, r, 44))
	a.awaitPeering(t, "ESTAB")

	run(t, "ip link set hwsim0 up")
	defer run(t, "ip link set hwsim0 down")
	monitor, err := net.InterfaceByName("hwsim0")
	check(t, err)
	conn, err := socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0, "packet", nil)
	check(t, err)
	defer conn.Close()
	check(t, conn.Bind(&unix.SockaddrLinklayer{Protocol: unix.ETH_P_ALL << 8, Ifindex: monitor.Index}))
	check(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	payload, frame := []byte("at which rate?"), make([]byte, 4096)
	check(t, r.Port.Send(radio.Frame{Index: first(t, r).Index, Peer: radio.Broadcast, Payload: payload}))
	for !bytes.Contains(frame, payload) {
		_, err = conn.Read(frame)
		check(t, err)
	}
	const rate = 17 // in hwsim's radiotap header, in units of 500 kbit/s
	if frame[rate] != 2*18 {
		t.Errorf("a broadcast went at %v Mbit/s", float64(frame[rate])/2)
	}

	eventually(t, func() error {
		s := first(t, r)
		check(t, r.Port.Send(radio.Frame{Index: s.Index, Peer: s.Stations[0].MAC, Payload: payload}))
		if peer := s.Stations[0]; peer.TxMbps < 6 || peer.TxPackets < 3 {
			return fmt.Errorf("the peer is %+v", peer)
		}
		return nil
	})
}
