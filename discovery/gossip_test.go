package discovery

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/hashicorp/memberlist"

	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/testenv"
	"meshtune/radio"
)

// A node gossips over loopback, and keeps what it gets.
type node struct {
	*Gossip
	address netip.AddrPort

	mu       sync.Mutex
	got      []*wire.Message
	rejected wire.Rejections
}

func keyring(t testing.TB, k ...[]byte) *Keyring {
	t.Helper()
	ring, err := NewKeyring(wire.Keys{Keys: k})
	if err != nil {
		t.Fatal(err)
	}
	return ring
}

func start(t *testing.T, id string, key []byte, changes ...func(*Config)) *node {
	t.Helper()
	n := &node{address: testenv.Loopback()}
	cfg := Config{
		Self: wire.Member{ID: id, Address: n.address}, Keyring: keyring(t, key), Timings: wire.DefaultTimings().Faster(10),
		Log: slog.New(slog.DiscardHandler), MembersChanged: func() {},
		Deliver: func(m *wire.Message) { n.locked(func() { n.got = append(n.got, m) }) },
		Reject:  func(err error) { n.locked(func() { n.rejected.Count(err) }) },
	}
	for _, change := range changes {
		change(&cfg)
	}
	var err error
	if n.Gossip, err = Start(cfg); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = n.Close() })
	return n
}

func (n *node) locked(do func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	do()
}

// await repeats an action until a condition on the node holds.
func (n *node) await(t *testing.T, what string, action func(), holds func() bool) {
	t.Helper()
	testenv.Await(t, what, func() (done bool) {
		action()
		n.locked(func() { done = holds() })
		return done
	})
}

func pulse(from string) *wire.Message {
	return &wire.Message{Version: wire.Version, From: from, Pulse: &wire.Pulse{}}
}

func TestMembersFindEachOther(t *testing.T) {
	key := keys.NewKey()
	a, b, c := start(t, "a", key), start(t, "b", key), start(t, "c", key)
	macs := []radio.MAC{{2, 1}}
	c.Describe(wire.Member{MACs: macs})
	testenv.Await(t, "a knows c, which it never met", func() bool {
		a.Meet("b", b.address)
		c.Seed([]string{b.address.String()})
		members := a.Members()
		return len(members) == 2 && members[1].Address == c.address && slices.Equal(members[1].MACs, macs)
	})
}

func TestOnlyControllersAreKeptFromAfar(t *testing.T) {
	key := keys.NewKey()
	a := start(t, "a", key, func(c *Config) { c.Near = func(netip.Addr) bool { return false } })
	far, controller := start(t, "far", key), start(t, "controller", key, func(c *Config) { c.Self.Controller = true })
	// a learns of the controller through far, so it has heard of both.
	testenv.Await(t, "a knows the controller", func() bool {
		controller.Meet("far", far.address)
		a.Meet("far", far.address)
		return slices.ContainsFunc(a.Members(), func(m wire.Member) bool { return m.Controller })
	})
	if members := a.Members(); len(members) != 1 {
		t.Errorf("a keeps %v", members)
	}
}

func TestSmallAndLargeMessagesArrive(t *testing.T) {
	key := keys.NewKey()
	a, b := start(t, "a", key), start(t, "b", key)
	large := &wire.Message{Version: wire.Version, From: "large", Command: &wire.Signed{Body: make([]byte, wire.MaxMessage-100)}}
	for _, m := range []*wire.Message{pulse("small"), large} {
		b.await(t, m.From+" arrives", func() { a.Send(b.address, m) }, func() bool {
			return slices.ContainsFunc(b.got, func(got *wire.Message) bool { return got.From == m.From })
		})
	}
}

func TestBadTrafficIsCountedAndChangesNothing(t *testing.T) {
	key := keys.NewKey()
	raw := func(n, to *node, size int) {
		_ = n.list.SendReliable(&memberlist.Node{Addr: to.address.Addr().AsSlice(), Port: to.address.Port()}, make([]byte, size))
	}
	wrongKey := func(r wire.Rejections) uint64 { return r.WrongKey }
	oversized := func(r wire.Rejections) uint64 { return r.Oversized }
	for name, c := range map[string]struct {
		key     []byte
		send    func(from, to *node)
		counter func(wire.Rejections) uint64
	}{
		"packet with another key": {keys.NewKey(), func(from, to *node) { from.Send(to.address, pulse("x")) }, wrongKey},
		"join with another key":   {keys.NewKey(), func(from, to *node) { from.Meet("to", to.address) }, wrongKey},
		"plain stream": {key, func(_, to *node) {
			if conn, err := net.Dial("tcp", to.address.String()); err == nil {
				_, _ = conn.Write([]byte("GET / HTTP/1.0\r\n\r\n"))
				_ = conn.Close()
			}
		}, wrongKey},
		"oversized message": {key, func(from, to *node) { raw(from, to, wire.MaxMessage+1) }, oversized},
		"oversized stream":  {key, func(from, to *node) { raw(from, to, 2*maxStreamBytes) }, oversized},
		"malformed":         {key, func(from, to *node) { raw(from, to, 10) }, func(r wire.Rejections) uint64 { return r.Malformed }},
		"later protocol": {key, func(from, to *node) { from.Send(to.address, &wire.Message{Version: wire.Speaks + 1, From: "x"}) },
			func(r wire.Rejections) uint64 { return r.TooNew }},
	} {
		t.Run(name, func(t *testing.T) {
			from, to := start(t, "from", c.key), start(t, "to", key)
			to.await(t, "it is counted", func() { c.send(from, to) }, func() bool { return c.counter(to.rejected) > 0 })
			members := to.Members()
			to.locked(func() {
				if len(to.got) > 0 || len(members) > 0 {
					t.Errorf("it got %v, and knows %v", to.got, members)
				}
			})
		})
	}
}

func TestPortInUse(t *testing.T) {
	if _, err := Start(start(t, "a", keys.NewKey()).cfg); err == nil || !strings.Contains(err.Error(), "is meshtune running already?") {
		t.Errorf("got %v", err)
	}
}

// Neighbours are never more than one step of a rotation apart.
func TestFramesCrossEachStepOfARotation(t *testing.T) {
	old, fresh := keys.NewKey(), keys.NewKey()
	ahead, behind := keyring(t, old), keyring(t, old)
	for i, step := range [][][]byte{{old, fresh}, {fresh, old}, {fresh}} {
		for _, ring := range []*Keyring{ahead, behind} {
			err := ring.Set(wire.Keys{Keys: step})
			_, forth := behind.Open(ahead.Seal(pulse("a")))
			_, back := ahead.Open(behind.Seal(pulse("b")))
			if err := errors.Join(err, forth, back); err != nil {
				t.Fatalf("step %d: %v", i+1, err)
			}
		}
	}
	if _, err := ahead.Open(keyring(t, old).Seal(pulse("stolen"))); !errors.Is(err, wire.ErrWrongKey) || len(ahead.gossip.GetKeys()) != 1 {
		t.Errorf("the old key still works: %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	ring := keyring(f, make([]byte, wire.KeySize))
	f.Add(ring.Seal(pulse("a")))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, payload []byte) {
		if m, err := ring.Open(payload); err == nil && m.From != "a" {
			t.Errorf("opened %+v", m)
		}
	})
}
