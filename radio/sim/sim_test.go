package sim_test

import (
	"io"
	"log"
	"net/netip"
	"testing"

	"github.com/hashicorp/memberlist"

	"meshtune/internal/testkit/radiotest"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/sim"
)

func tune(t *testing.T, r *sim.Router, channels ...mesh.Channel) {
	t.Helper()
	driver, port := r.Open()
	defer port.Close()
	radios, _ := driver.Radios(t.Context())
	for i, c := range channels {
		if err := driver.Set(t.Context(), []radio.Setting{{ID: radios[i].ID, Channel: c}}); err != nil {
			t.Fatal(err)
		}
	}
}

func TestConformance(t *testing.T) {
	allowed, err := mesh.ParseChannels("36-48,149-165,38,46,42,151,159,155")
	if err != nil {
		t.Fatal(err)
	}
	var medium sim.Medium
	a, b := medium.NewRouter(allowed, allowed), medium.NewRouter(allowed, allowed)
	medium.SetRange(a, b, true)
	var bench radiotest.Bench
	bench.A.Driver, bench.A.Port = a.Open()
	bench.B.Driver, bench.B.Port = b.Open()
	radiotest.Run(t, bench)
}

func TestWrongPlanSplitsTheGossip(t *testing.T) {
	const port = 7946
	var medium sim.Medium
	var chain []*sim.Router
	for i, channels := range [][]mesh.Channel{{36, 165}, {36, 40}, {40, 44}, {44, 165}} {
		chain = append(chain, medium.NewRouter(mesh.DefaultChannels(), mesh.DefaultChannels()))
		tune(t, chain[i], channels...)
		if i > 0 {
			medium.SetRange(chain[i-1], chain[i], true)
		}
	}
	gossip := func(r *sim.Router) *memberlist.Memberlist {
		config := memberlist.DefaultWANConfig()
		config.Name, config.Transport, config.Logger = r.Address().String(), r.Listen(port), log.New(io.Discard, "", 0)
		list, err := memberlist.Create(config)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = list.Shutdown() })
		return list
	}
	first, _ := gossip(chain[0]), gossip(chain[3])
	expect := func(reaches bool, when string) {
		t.Helper()
		if _, err := first.Join([]string{netip.AddrPortFrom(chain[3].Address(), port).String()}); (err == nil) != reaches {
			t.Errorf("%s: %v", when, err)
		}
	}
	expect(true, "over three hops")
	tune(t, chain[2], 48)
	expect(false, "with a link's ends on two channels")
	medium.SetRange(chain[0], chain[3], true)
	expect(true, "once the ends are in range")
	chain[3].SetPower(false)
	expect(false, "with the power off")
}
