package main

import (
	"slices"
	"testing"
	"time"

	"meshtune/internal/protocol/router"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/radio"
)

// disable gives a radio a problem that keeps it off the air.
func (b *box) disable(slot int) {
	b.faults[slot] = refuses
	b.edit = func(radios []radio.Status) { radios[slot].Problem = "its wpa_supplicant is not running" }
}

func TestUselessRadioSpoilsNoPlan(t *testing.T) {
	s := grid(t, 3, 3, 3)
	b := s.boxes[4]
	b.disable(2)
	s.settings.Rules.Channels = upperBand
	if s.planned(); slices.Min(b.channels()[:2]) < 149 || s.seen["plans called off"] > 0 {
		t.Errorf("it is on %v after %d failed plans", b.channels(), s.seen["plans called off"])
	}
}

func TestUselessRadioSpoilsNoSearch(t *testing.T) {
	s := grid(t, 3, 1, 1).offHome()
	near, far := s.addBox(mesh.Position{X: 390}, anyChannel(2)...), s.addBox(mesh.Position{X: 520}, anyChannel(1)...)
	near.disable(1)
	s.setRange(s.boxes[2].node, near.node, false)
	near.start()
	far.start()
	s.run(recovery)
	s.setRange(s.boxes[2].node, near.node, true)
	s.settle()
}

func TestNewPinIsRolledOut(t *testing.T) {
	s := grid(t, 3, 1, 1).offHome()
	b := s.boxes[2]
	pin := func(c mesh.Channel) {
		b.settings.Radios = map[string]router.Limits{"0": {Pin: c}}
		b.process.call(func(now time.Duration) { b.agent.Configure(now, b.settings) })
		s.settle()
	}
	s.still("the pin was outside the controller's channels", func() { pin(48) })
	other := upperBand[(slices.Index(upperBand, b.channels()[0])+1)%len(upperBand)]
	if pin(other); b.channels()[0] != other || s.status().Nodes[2].Radios[0].Fixed == "" {
		t.Errorf("pinned to %d, it is %+v", other, s.status().Nodes[2].Radios[0])
	}
}

func TestVanishedInterfaceIsAskedBack(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	b := s.boxes[1]
	before := b.channels()
	s.listStations()
	s.useChannels(upperBand...)
	s.awaitState(api.StateTrial)
	s.controller.kill()
	s.run(5 * time.Second)
	// As on OpenWrt, it returns once the driver is asked for a channel that works.
	b.edit = func(radios []radio.Status) {
		if radios[0].Channel != before[0] {
			radios[0].Index, radios[0].Channel, radios[0].Problem = 0, 0, "there is no such interface"
		}
	}
	if s.run(2 * s.timings.Trial); !slices.Equal(b.channels(), before) {
		t.Errorf("the radios are on %v, and were on %v", b.channels(), before)
	}
}

func TestLateRadioStaysInItsMesh(t *testing.T) {
	s := grid(t, 1, 1, 2)
	b := s.boxes[0]
	b.edit = func(radios []radio.Status) { radios[1] = radio.Status{} }
	b.start()
	s.listStations()
	s.run(time.Minute)
	b.node.Radios[1].Tune(149)
	b.edit = nil
	s.still("it turned up, and the agent restarted", func() {
		s.run(time.Minute)
		b.crash(time.Second)
		s.run(time.Minute)
	})
}

func TestFirstAgentInAMeshKeepsItsPeers(t *testing.T) {
	s := grid(t, 3, 1, 2)
	for i, channels := range [][]mesh.Channel{{36, 44}, {36, 40}, {40, 149}} {
		s.boxes[i].node.Off = false
		for j, c := range channels {
			s.boxes[i].node.Radios[j].Tune(c)
		}
	}
	s.boxes[1].start()
	s.listStations()
	s.still("the others had no agent", func() { s.run(time.Hour) })
}

func TestIdleRadioLeavesAWithdrawnChannel(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	// While the third router keeps its place, a radio of the second has to wait for it.
	s.boxes[2].outage(time.Hour)
	s.run(time.Minute)
	s.useChannels(upperBand...)
	s.run(2 * recovery)
	for i, b := range s.boxes[:2] {
		if slices.ContainsFunc(b.channels(), func(c mesh.Channel) bool { return !slices.Contains(upperBand, c) }) {
			t.Errorf("router %d is on %v, want channels of %v", i, b.channels(), upperBand)
		}
	}
}
