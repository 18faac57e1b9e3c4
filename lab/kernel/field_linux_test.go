package kernel

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"meshtune/internal/host/hardware"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/nl80211"
)

// These tests repeat what people who run meshes have reported.

// In country 00 the channel was listen-only (lime-packages#594). The country is the whole
// kernel's, so this test runs alone.
func TestCountry(t *testing.T) {
	guest(t)
	run(t, "iw reg set 00")
	defer run(t, "iw reg set US")
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	r := p.open(t, hardware.Config{}, p)
	offers := func(c mesh.Channel, want bool) {
		eventually(t, func() error {
			if allowed := first(t, r).Allowed; slices.Contains(allowed, c) != want {
				return fmt.Errorf("the radio offers %v", allowed)
			}
			return nil
		})
	}
	offers(36, false)
	check(t, finds(p.examine(t, newConfig(t, "")), "warning country: none is set", "problem channels*only listen*set the country"))
	check(t, tune(t, r, 6))
	wantContains(t, tune(t, r, 36), "only listen", "country")
	p.wantChannel(t, 6)

	// The first driver learns of the change from the kernel.
	p.open(t, hardware.Config{Country: "jp"}, p)
	offers(36, true)
	offers(149, false)
	check(t, tune(t, r, 36))

	p.open(t, hardware.Config{Country: "DE"}, p)
	offers(149, true)
	s := first(t, r)
	for _, want := range []mesh.Permit{
		{Channel: 36, Power: 23, Width: 160, Indoor: true},
		{Channel: 100, Power: 26, Width: 160, Check: time.Minute},
		{Channel: 124, Power: 26, Width: 160, Check: 10 * time.Minute},
		{Channel: 149, Power: 13, Width: 80},
	} {
		// The database gives some of them in mW.
		if !slices.ContainsFunc(s.Law, func(got mesh.Permit) bool { got.Power = math.Floor(got.Power); return got == want }) || s.Country != "DE" {
			t.Errorf("the law of %s lacks %+v: %+v", s.Country, want, s.Law)
		}
	}
	if s.Standard != mesh.StandardAX || s.Streams != 8 {
		t.Errorf("the radio speaks %q with %d streams", s.Standard, s.Streams)
	}
	wantContains(t, tune(t, r, 124), "weather radar")
	check(t, finds(p.examine(t, newConfig(t, "", "outdoor", "true", "allow_radar", "true")),
		"problem channels*channel 36*DE allows only indoors", "warning channels*may not use 52-64*takes wpa_supplicant"))
}

// Clocks were wrong at the scheduled switch (gluon#1939). upsetClock moves the wall clock by
// decades every few seconds, until the test ends.
func upsetClock(t *testing.T) {
	var jumps sync.WaitGroup
	t.Cleanup(jumps.Wait)
	jumps.Go(func() {
		for i := 0; t.Context().Err() == nil; i++ {
			date := unix.NsecToTimespec(time.Date([...]int{1971, 2061, 2001}[i%3], 1, 1, 0, 0, 0, 0, time.UTC).UnixNano())
			if err := unix.ClockSettime(unix.CLOCK_REALTIME, &date); err != nil {
				t.Error(err)
			}
			time.Sleep(3 * time.Second)
		}
	})
}

// Frequent writes wore the flash (gluon#714). countWrites returns a function that says how often
// a file in a directory has been written since.
func countWrites(t testing.TB, dir string) func() int {
	fd, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	check(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	// The kernel merges events that are alike and in a row, so the openings stand between them.
	_, err = unix.InotifyAddWatch(fd, dir, unix.IN_OPEN|unix.IN_CLOSE_WRITE)
	check(t, err)
	return func() (writes int) {
		buffer := make([]byte, 1<<20)
		n, err := unix.Read(fd, buffer)
		check(t, err)
		for events := buffer[:n]; len(events) > 0; {
			var event unix.InotifyEvent
			size, err := binary.Decode(events, binary.NativeEndian, &event)
			check(t, err)
			if events = events[size+int(event.Len):]; event.Mask&unix.IN_CLOSE_WRITE != 0 {
				writes++
			}
		}
		return writes
	}
}

// Peers were up and no data passed (openwrt#15086). These routers start without any interface.
func TestPeersWithoutData(t *testing.T) {
	guest(t)
	t.Parallel()
	l := newLab(t, layout{links: "a-b", radios: 1, bare: true, trial: "20s"})
	configure(t, l.controllerConfig(), "channels", `"44-48"`)
	l.powerOn("ab")
	l.startController()
	p := l.routers["b"].phys[0]
	p.run(t, "ip link add sink type bridge")

	moves := l.startSwitch()
	p.run(t, "ip link set %s master sink", p) // which swallows all data
	l.awaitMoves(moves)
	p.awaitPeering(t, "ESTAB")
	status := l.await(func(s *api.Status) error {
		if len(s.History) == 0 {
			return errors.New("the trial goes on")
		}
		return nil
	})
	if result := status.History[0]; result.Result != api.ResultFailed {
		t.Fatalf("the rollout ended as %+v", result)
	}
	p.run(t, "ip link del sink")
	l.automate()
	l.awaitPlan()
	before := l.channels()

	// The config named one channel and the radio ran another (nycmeshfeed#22).
	p.run(t, "iw dev %s mesh leave", p)
	_, _ = p.try("iw dev %s mesh join lab freq 5745", p) // fails if the agent was faster
	l.awaitChannels(before)

	p.run(t, "iw dev %s del", p)
	l.awaitChannels(before)
	l.awaitPings()
}

// PHY numbers swapped after a boot (gluon#3704, openwrt#9290).
func TestRadiosAreKnownByTheirHardware(t *testing.T) {
	guest(t)
	t.Parallel()
	b, here := newBox(t), newPlace(t)
	plug := func(serial byte) phy {
		return b.newPHY(t, here, func(e *netlink.AttributeEncoder) { e.Bytes(hwsimAddress, []byte{0, 0, 0x5e, 0, 0x53, serial}) })
	}
	one, two := plug(1), plug(2)
	named := b.open(t, hardware.Config{Radios: []hardware.Radio{
		{Interface: "north", Device: "00:00:5E:00:53:01"}, {Interface: "south", Device: "00:00:5e:00:53:02"},
	}})
	found := b.open(t, hardware.Config{})
	check(t, errors.Join(one.unplug(), two.unplug()))
	plug(2)
	plug(1)

	eventually(t, func() error {
		return named.Driver.Set(t.Context(), []radio.Setting{{ID: "00:00:5e:00:53:01", Channel: 40}, {ID: "00:00:5e:00:53:02", Channel: 153}})
	})
	wantContains(t, b.run(t, "iw dev north info"), "00:00:5e:00:53:01", "channel 40", "mesh point")
	radios, err := found.Driver.Radios(t.Context())
	check(t, err)
	if len(radios) != 2 || radios[0].Interface != "north" || radios[0].Channel != 40 || radios[1].Channel != 153 {
		t.Errorf("the radios are %+v", radios)
	}
}

func TestAbsentRadioIsPickedUp(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newPHY(t, newPlace(t))
	r := p.open(t, hardware.Config{}, p)
	if s := first(t, r); s.ID != "" || s.Index != 0 || !strings.Contains(s.Problem, "no such interface") {
		t.Errorf("the absent radio is %+v", s)
	}
	p.addMesh(t)
	<-r.Driver.Changes()
	check(t, tune(t, r, 48))
	p.wantChannel(t, 48)
}

// withoutMeshMode makes a radio that can only be a client.
func withoutMeshMode(e *netlink.AttributeEncoder) {
	e.Uint32(hwsimModes, 1<<unix.NL80211_IFTYPE_STATION)
}

// A driver had no mesh mode (freifunk-berlin/firmware#696).
func TestDriverWithoutMeshMode(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newPHY(t, newPlace(t), withoutMeshMode)
	r := p.open(t, hardware.Config{Radios: []hardware.Radio{{Interface: "mesh0", Device: p.name}}})
	wantContains(t, first(t, r).Problem, "no mesh mode")
}

// An access point shared the mesh's radio (gluon#386).
func TestAccessPointHoldsItsRadio(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	p.serve(t, "guests", 44)
	r := p.open(t, hardware.Config{MoveAccessPoints: true}, p)
	if s := first(t, r); !slices.Equal(s.Allowed, []mesh.Channel{44}) {
		t.Errorf("the radio offers %v, want only the access point's channel", s.Allowed)
	}
	check(t, tune(t, r, 44))
	wantContains(t, first(t, r).Fixed, "access point guests", "only on OpenWrt")
	wantContains(t, tune(t, r, 48), "guests")
	p.wantChannel(t, 44)

	p.run(t, "iw dev guests del")
	check(t, tune(t, r, 48))
}

// An unreliableOwner runs one mesh interface with iw, and does not always do what it is asked.
type unreliableOwner struct {
	phy
	encrypted bool
	// instead gives the arguments of iw's join for the channels that go wrong.
	instead map[mesh.Channel]string
}

func (o unreliableOwner) Claims(context.Context, []string) ([]nl80211.Claim, error) {
	return []nl80211.Claim{{Interface: o.name, Encrypted: o.encrypted}}, nil
}

func (o unreliableOwner) Tune(_ context.Context, _ string, channel mesh.Channel) error {
	how, wrong := o.instead[channel]
	if !wrong {
		how = fmt.Sprint(channel.Frequency(), " HT20")
	}
	_, _ = o.try("iw dev %s mesh leave", o.name)
	_, err := o.try("iw dev %s mesh join lab freq %s", o.name, how)
	return err
}

func (unreliableOwner) Commit(context.Context, map[string]mesh.Channel) error { return nil }

// The config named one channel and the radio ran another (nycmeshfeed#22).
func TestFailedMoveIsUndone(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	p.join(t, 36, "HT20")
	r := p.openOwned(t, unreliableOwner{phy: p, instead: map[mesh.Channel]string{
		40: "5260", 44: "5745 HT20", 155: "5745 HT20",
	}}, nl80211.Config{})

	// The join fails after the leave.
	wantContains(t, tune(t, r, 40), p.name, "back on 36")
	p.wantChannel(t, 36)

	// The owner reports success, with the wrong width.
	wantContains(t, tune(t, r, 155), "channel 149 at 20 MHz", "back on 36")
	p.wantChannel(t, 36)

	// The caller gives up waiting for the right channel.
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	if err := r.Driver.Set(ctx, []radio.Setting{{ID: first(t, r).ID, Channel: 44}}); err == nil {
		t.Error("Set succeeded")
	}
	check(t, r.Driver.Close())
	p.wantChannel(t, 36)
}

func TestOwnerThatForgetsTheEncryption(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	p.run(t, "ip link set %s up", p)
	r := p.openOwned(t, unreliableOwner{phy: p, encrypted: true}, nl80211.Config{})
	wantContains(t, tune(t, r, 40), "without encryption")
	p.wantChannel(t)
}
