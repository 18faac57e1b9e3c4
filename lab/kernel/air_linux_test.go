package kernel

import (
	"fmt"
	"math/bits"
	"os"
	"regexp"
	"strconv"
	"sync"
	"testing"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"

	"meshtune/internal/testkit/vm"
	"meshtune/mesh"
)

// A place is a set of bits. Radios hear each other when their places have a bit in common.
type place uint64

var air struct {
	sync.Mutex
	taken         place
	boxes, radios int
}

// newPlace returns a place that is out of range of all others, until the test ends.
func newPlace(t testing.TB) place {
	air.Lock()
	defer air.Unlock()
	// A new radio starts on the first bit.
	p := place(1) << bits.TrailingZeros64(^uint64(air.taken|1))
	if p == 0 {
		t.Fatal("mac80211_hwsim has only 64 groups")
	}
	air.taken |= p
	t.Cleanup(func() {
		air.Lock()
		defer air.Unlock()
		air.taken &^= p
	})
	return p
}

// A box is a router: a network namespace, by its name. The empty box is the guest itself.
//
// A test with a radio in the empty box must not be parallel. Every new radio passes through there,
// and the kernel resumes its list of radios by position, so a reader may get half of the wrong one.
type box string

func newBox(t testing.TB) box {
	t.Helper()
	air.Lock()
	air.boxes++
	b := box(fmt.Sprint("box", air.boxes))
	air.Unlock()
	run(t, "ip netns add %s", b)
	t.Cleanup(func() { _, _ = try("ip netns del %s", b) })
	return b
}

// inside calls f on a thread in the box. Sockets and programs that f starts stay there.
func (b box) inside(f func() error) error {
	return vm.Inside(string(b), f)
}

func (b box) try(format string, args ...any) (output string, err error) {
	err = b.inside(func() error {
		output, err = try(format, args...)
		return err
	})
	return output, err
}

func (b box) run(t testing.TB, format string, args ...any) string {
	t.Helper()
	output, err := b.try(format, args...)
	check(t, err)
	return output
}

// A phy is a simulated radio in a box.
type phy struct {
	box
	name  string
	index int
	at    place
}

func (p phy) String() string { return p.name }

// The commands and attributes of mac80211_hwsim.
const (
	hwsimNewRadio    = 4
	hwsimDeleteRadio = 5

	hwsimName        = 17
	hwsimNoInterface = 18
	hwsimAddress     = 22
	hwsimModes       = 23
)

// newPHY plugs in a radio that has no interface yet, until the test ends.
func (b box) newPHY(t testing.TB, at place, options ...func(*netlink.AttributeEncoder)) phy {
	t.Helper()
	air.Lock()
	air.radios++
	p := phy{box: b, at: at, name: fmt.Sprint("radio", air.radios)}
	air.Unlock()
	check(t, p.hwsim(hwsimNewRadio, append(options, func(e *netlink.AttributeEncoder) { e.Flag(hwsimNoInterface, true) })...))
	t.Cleanup(func() { _ = p.unplug() })
	p.move(t, at)
	index, err := os.ReadFile("/sys/class/ieee80211/" + p.name + "/index")
	check(t, err)
	_, err = fmt.Sscan(string(index), &p.index)
	check(t, err)
	if b != "" {
		// Radios that are made in different namespaces would never hear each other.
		run(t, "iw phy %s set netns name %s", p, b)
	}
	return p
}

func (p phy) unplug() error { return p.inside(func() error { return p.hwsim(hwsimDeleteRadio) }) }

func (p phy) move(t testing.TB, to place) {
	t.Helper()
	check(t, os.WriteFile(fmt.Sprintf("/sys/kernel/debug/ieee80211/%s/hwsim/group", p), fmt.Append(nil, uint64(to)), 0))
}

func (p phy) hwsim(command uint8, options ...func(*netlink.AttributeEncoder)) error {
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	family, err := conn.GetFamily("MAC80211_HWSIM")
	if err != nil {
		return err
	}
	e := netlink.NewAttributeEncoder()
	e.Bytes(hwsimName, []byte(p.name))
	for _, option := range options {
		option(e)
	}
	data, err := e.Encode()
	if err != nil {
		return err
	}
	// The kernel is done when Send returns. Its answer, the radio's number, looks like an error.
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: family.Version}, Data: data}
	_, err = conn.Send(message, family.ID, netlink.Request)
	return err
}

// addMesh gives a radio a mesh interface of the same name, which is down.
func (p phy) addMesh(t testing.TB) {
	t.Helper()
	p.run(t, "iw phy#%d interface add %s type mp", p.index, p)
}

// join joins the lab's mesh with iw, as an operator's script would.
func (p phy) join(t testing.TB, channel mesh.Channel, options string) {
	t.Helper()
	p.run(t, "ip link set %s up", p)
	p.run(t, "iw dev %s mesh join lab freq %d %s", p, channel.Frequency(), options)
}

var iwCentre = regexp.MustCompile(`center1: (\d+) MHz`)

// channelsIn returns the channels in the output of `iw dev` or `iw dev X info`.
func channelsIn(output string) []mesh.Channel {
	var channels []mesh.Channel
	for _, match := range iwCentre.FindAllStringSubmatch(output, -1) {
		mhz, _ := strconv.Atoi(match[1])
		channels = append(channels, mesh.ChannelAt(mhz))
	}
	return channels
}

var iwPrimary = regexp.MustCompile(`channel \d+ \((\d+) MHz\)`)

// primary returns the channel that has a radio's beacons.
func (p phy) primary(t testing.TB) mesh.Channel {
	t.Helper()
	match := iwPrimary.FindStringSubmatch(p.run(t, "iw dev %s info", p))
	if match == nil {
		t.Fatalf("%s has no channel", p)
	}
	mhz, _ := strconv.Atoi(match[1])
	return mesh.ChannelAt(mhz)
}

// mute keeps a radio out of everybody's range while f runs.
func (p phy) mute(t testing.TB, f func()) {
	t.Helper()
	p.move(t, 0)
	f()
	p.move(t, p.at)
}
