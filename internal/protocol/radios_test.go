package protocol_test

import (
	"slices"
	"testing"
	"time"

	"meshtune/internal/protocol/router"
	"meshtune/internal/sim"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/radio"
)

// disable gives a radio a problem that keeps it off the air.
func disable(b *meshtest.Router, slot int) {
	b.Node.Radios[slot].Fault = sim.Refuses
	b.Edit = func(radios []radio.Status) { radios[slot].Problem = "its wpa_supplicant is not running" }
}

func TestUselessRadioSpoilsNoPlan(t *testing.T) {
	s := grid(t, 3, 3, 3)
	b := s.Routers[4]
	disable(b, 2)
	s.Settings.Rules.Channels = upperBand
	if s.planned(); slices.Min(b.Channels()[:2]) < 149 || s.Seen[meshtest.PlansCalledOff] > 0 {
		t.Errorf("it is on %v after %d failed plans", b.Channels(), s.Seen[meshtest.PlansCalledOff])
	}
}

func TestUselessRadioSpoilsNoSearch(t *testing.T) {
	s := grid(t, 3, 1, 1).offHome()
	near, far := s.AddRouter(mesh.Position{X: 390}, anyChannel(2)...), s.AddRouter(mesh.Position{X: 520}, anyChannel(1)...)
	disable(near, 1)
	s.Air.SetRange(s.Routers[2].Node, near.Node, false)
	near.Start()
	far.Start()
	s.Run(meshtest.Recovery)
	s.Air.SetRange(s.Routers[2].Node, near.Node, true)
	s.settle()
}

func TestNewPinIsRolledOut(t *testing.T) {
	s := grid(t, 3, 1, 1).offHome()
	b := s.Routers[2]
	pin := func(c mesh.Channel) {
		b.Settings.Radios = map[string]router.Limits{"mesh0": {Pin: c}}
		b.Configure()
		s.settle()
	}
	s.still("the pin was outside the controller's channels", func() { pin(48) })
	other := upperBand[(slices.Index(upperBand, b.Channels()[0])+1)%len(upperBand)]
	if pin(other); b.Channels()[0] != other || s.status().Nodes[2].Radios[0].Fixed == "" {
		t.Errorf("pinned to %d, it is %+v", other, s.status().Nodes[2].Radios[0])
	}
}

func TestVanishedInterfaceIsAskedBack(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	b := s.Routers[1]
	before := b.Channels()
	s.PollRadios()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.Kill()
	s.Run(5 * time.Second)
	// As on OpenWrt, it returns once the driver is asked for a channel that works.
	b.Edit = func(radios []radio.Status) {
		if radios[0].Channel != before[0] {
			radios[0].Index, radios[0].Channel, radios[0].Problem = 0, 0, "there is no such interface"
		}
	}
	if s.Run(2 * s.Timings.Trial); !slices.Equal(b.Channels(), before) {
		t.Errorf("the radios are on %v, and were on %v", b.Channels(), before)
	}
}

func TestLateRadioStaysInItsMesh(t *testing.T) {
	s := grid(t, 1, 1, 2)
	b := s.Routers[0]
	b.Edit = func(radios []radio.Status) { radios[1] = radio.Status{} }
	b.Start()
	s.PollRadios()
	s.Run(time.Minute)
	b.Node.Radios[1].Tune(149)
	b.Edit = nil
	s.still("it turned up, and the agent restarted", func() {
		s.Run(time.Minute)
		b.Crash(time.Second)
		s.Run(time.Minute)
	})
}

func TestFirstAgentInAMeshKeepsItsPeers(t *testing.T) {
	s := grid(t, 3, 1, 2)
	for i, channels := range [][]mesh.Channel{{36, 44}, {36, 40}, {40, 149}} {
		s.Routers[i].Node.SetPower(true)
		for j, c := range channels {
			s.Routers[i].Node.Radios[j].Tune(c)
		}
	}
	s.Routers[1].Start()
	s.PollRadios()
	s.still("the others had no agent", func() { s.Run(time.Hour) })
}

func TestIdleRadioLeavesAWithdrawnChannel(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	// While the third router keeps its place, a radio of the second has to wait for it.
	s.Routers[2].Outage(time.Hour)
	s.Run(time.Minute)
	s.useChannels(upperBand...)
	s.Run(2 * meshtest.Recovery)
	for i, b := range s.Routers[:2] {
		if slices.ContainsFunc(b.Channels(), func(c mesh.Channel) bool { return !slices.Contains(upperBand, c) }) {
			t.Errorf("router %d is on %v, want channels of %v", i, b.Channels(), upperBand)
		}
	}
}

func TestRadioThatAPlanLeftOutKeepsOffItsSiblingsChannel(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	b := s.Routers[1]
	old := b.Channels()[0]
	disable(b, 0)
	s.PollRadios()
	s.useChannels(old)
	s.settle()
	if b.Channels()[1] != old {
		t.Fatalf("it is on %v, and its second radio not on %d", b.Channels(), old)
	}
	s.controller.Kill()
	b.Node.Radios[0].Fault, b.Edit = 0, nil
	s.PollRadios()
	if s.Run(time.Minute); b.Channels()[0] == old || b.Channels()[1] != old {
		t.Errorf("it is on %v", b.Channels())
	}
}
