package kernel

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/hardware"
	"meshtune/internal/testkit/radiotest"
	"meshtune/mesh"
	"meshtune/radio"
)

// open returns the real driver in a box, for the interfaces that are named after some radios.
func (b box) open(t testing.TB, config hardware.Config, phys ...phy) radiotest.Router {
	t.Helper()
	config.MeshID = cmp.Or(config.MeshID, "lab")
	for _, p := range phys {
		config.Radios = append(config.Radios, hardware.Radio{Interface: p.name})
	}
	return b.keep(t, func(r *radiotest.Router) (err error) {
		r.Driver, r.Port, err = hardware.Open(t.Context(), config)
		return err
	})
}

// keep opens a driver and a port in a box, until the test ends.
func (b box) keep(t testing.TB, open func(*radiotest.Router) error) radiotest.Router {
	t.Helper()
	var r radiotest.Router
	check(t, b.inside(func() error { return open(&r) }))
	t.Cleanup(func() {
		_ = r.Port.Close()
		_ = r.Driver.Close()
	})
	return r
}

// newMeshPHYs returns radios in a box, each with a mesh interface that is down.
func (b box) newMeshPHYs(t testing.TB, at place, n int) []phy {
	t.Helper()
	phys := make([]phy, n)
	for i := range phys {
		phys[i] = b.newPHY(t, at)
		phys[i].addMesh(t)
	}
	return phys
}

func TestNL80211Conforms(t *testing.T) {
	guest(t)
	t.Parallel()
	here, a, b := newPlace(t), newBox(t), newBox(t)
	phys := a.newMeshPHYs(t, here, 2)
	b.newMeshPHYs(t, here, 2)
	radiotest.Run(t, radiotest.Bench{
		A: a.open(t, hardware.Config{}, phys...),
		B: b.open(t, hardware.Config{}),
		Unplug: func() func() {
			a.run(t, "iw dev %s del", phys[1])
			return func() { phys[1].addMesh(t) }
		},
	})
}

// first returns the state of a router's first radio.
func first(t testing.TB, r radiotest.Router) radio.Status {
	t.Helper()
	radios, err := r.Driver.Radios(t.Context())
	check(t, err)
	return radios[0]
}

// tune sets a router's first radio.
func tune(t testing.TB, r radiotest.Router, channel mesh.Channel, blocked ...radio.MAC) error {
	t.Helper()
	return r.Driver.Set(t.Context(), []radio.Setting{{ID: first(t, r).ID, Channel: channel, Blocked: blocked}})
}

// retune gives a router's first radio a whole tuning, such as 48/40.
func retune(t testing.TB, r radiotest.Router, tuning string) error {
	t.Helper()
	to, err := mesh.ParseChandef(tuning)
	check(t, err)
	return r.Driver.Set(t.Context(), []radio.Setting{{ID: first(t, r).ID, Channel: to.Aligned(), Tuning: to}})
}

// newPair returns two radios in range of each other, in a box each.
func newPair(t testing.TB) (a, b phy) {
	t.Helper()
	here := newPlace(t)
	return newBox(t).newMeshPHYs(t, here, 1)[0], newBox(t).newMeshPHYs(t, here, 1)[0]
}

// awaitPeering waits until iw shows a peer of the radio in some state.
func (p phy) awaitPeering(t testing.TB, state string) {
	t.Helper()
	eventually(t, func() error {
		if table := p.run(t, "iw dev %s station dump", p); !strings.Contains(table, "plink:\t"+state) {
			return fmt.Errorf("%s has no peer in the state %s:\n%s", p, state, table)
		}
		return nil
	})
}

func (p phy) wantChannel(t testing.TB, want ...mesh.Channel) {
	t.Helper()
	if got := channelsIn(p.run(t, "iw dev %s info", p)); !slices.Equal(got, want) {
		t.Fatalf("iw shows %s on %v, want %d", p, got, want)
	}
}

func TestRejoinKeepsParameters(t *testing.T) {
	guest(t)
	t.Parallel()
	a, b := newPair(t)
	const options = "HT20 basic-rates 12,24 beacon-interval 300 dtim-period 3 mesh_fwding=1 mesh_ttl=7 mesh_rssi_threshold=-88"
	a.join(t, 36, options)
	b.join(t, 36, options)
	a.awaitPeering(t, "ESTAB")
	before := a.run(t, "iw dev %s mesh_param dump", a)

	r := a.open(t, hardware.Config{}, a)
	check(t, tune(t, r, 155))
	wantContains(t, a.run(t, "iw dev %s info", a), "channel 149", "width: 80 MHz")
	// The agent starts again where no peer can tell it anything, and finds the radio out of the mesh.
	check(t, r.Driver.Close())
	a.run(t, "iw dev %s mesh leave", a)
	r = a.open(t, hardware.Config{}, a)
	check(t, tune(t, r, 36))
	wantContains(t, a.run(t, "iw dev %s info", a), "width: 20 MHz, center1: 5180")
	// The other radio never moved, and would refuse a peer with other basic rates.
	a.awaitPeering(t, "ESTAB")
	wantContains(t, a.run(t, "iw dev %s station dump", a), "beacon interval:300", "DTIM period:\t3")
	settings := regexp.MustCompile(`mesh_ht_opmode.*`)
	if after := a.run(t, "iw dev %s mesh_param dump", a); settings.ReplaceAllString(after, "") != settings.ReplaceAllString(before, "") {
		t.Errorf("the parameters were\n%s\nand are\n%s", before, after)
	}
}

func TestFirstJoinDoesNotForward(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	check(t, tune(t, p.open(t, hardware.Config{}, p), 44))
	p.wantChannel(t, 44)
	wantContains(t, p.run(t, "iw dev %s mesh_param dump", p), "mesh_fwding = 0")
}

func TestOnlyARadioThatForwardsSearchesForPaths(t *testing.T) {
	guest(t)
	t.Parallel()
	phys := newBox(t).newMeshPHYs(t, newPlace(t), 2)
	phys[0].join(t, 36, "HT20 mesh_fwding=0")
	phys[1].join(t, 149, "HT20 mesh_fwding=1")
	phys[0].open(t, hardware.Config{}, phys...)
	time.Sleep(15 * time.Second)
	for i, want := range []string{"mesh_nolearn = 1", "mesh_nolearn = 0"} {
		wantContains(t, phys[i].run(t, "iw dev %s mesh_param dump", phys[i]), want)
	}
}

func TestBlockOutlastsARejoin(t *testing.T) {
	guest(t)
	t.Parallel()
	a, b := newPair(t)
	ra, rb := a.open(t, hardware.Config{}, a), b.open(t, hardware.Config{}, b)
	// The kernel has not heard of the peer yet.
	check(t, tune(t, ra, 36, first(t, rb).MAC))
	check(t, tune(t, rb, 36))
	a.awaitPeering(t, "BLOCKED")
	check(t, tune(t, ra, 40, first(t, rb).MAC))
	check(t, tune(t, rb, 40))
	a.awaitPeering(t, "BLOCKED")

	// A restarted agent knows nothing of the block, and lifts it all the same.
	check(t, ra.Driver.Close())
	check(t, tune(t, a.open(t, hardware.Config{}, a), 40))
	a.awaitPeering(t, "ESTAB")
}

// With the wrong mesh ID, even a rollback would not bring a radio back to its peers.
func TestWrongMeshIDMovesNothing(t *testing.T) {
	guest(t)
	t.Parallel()
	a, b := newPair(t)
	a.join(t, 48, "beacon-interval 100")
	b.join(t, 48, "beacon-interval 100")
	a.awaitPeering(t, "ESTAB")
	r := a.open(t, hardware.Config{MeshID: "typo"}, a)
	wantContains(t, tune(t, r, 40), `"lab"`, `"typo"`)
	wantContains(t, first(t, r).Problem, "correct the mesh ID")
	a.wantChannel(t, 48)
}
