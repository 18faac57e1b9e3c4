package main

import (
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// inject hands a daemon a message as if a member had sent it.
func (s *scene) inject(h *host, m wire.Message) {
	m.Version, m.Address = wire.Version, s.boxes[len(s.boxes)-1].member.Address
	decoded, err := wire.Decode(m.Encode())
	h.process.call(func(now time.Duration) {
		if err != nil {
			h.process.mind.Reject(err)
		} else {
			h.process.mind.HandleMessage(now, decoded)
		}
	})
}

func TestCommandSignedWithAnotherKeyChangesNothing(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.seal = keys.NewController()
	victim := s.boxes[1]
	var ticket uint64
	s.tap = func(_ netip.AddrPort, m *wire.Message) {
		if m.Report != nil && m.From == victim.member.ID {
			ticket = m.Report.Ticket
		}
	}
	s.planned()
	plan := wire.PlanID{Number: 99}
	send := func(seal wire.Seal) {
		for _, c := range []wire.Command{
			{Stage: &wire.Part{Plan: plan, Node: victim.member.ID, Ticket: ticket, Radios: []wire.Tuning{{Radio: victim.node.Radios[0].ID, Channel: 165}}}},
			{Order: &wire.Order{Plan: plan, Step: wire.Switch, Trial: time.Minute}},
			{Keys: &wire.Keys{Serial: 3, Keys: [][]byte{keys.NewKey()}}},
		} {
			s.inject(&victim.host, wire.Message{From: "thief", Command: seal.Sign(c)})
		}
		s.run(10 * time.Second)
	}
	s.still("forged commands came", func() { send(keys.NewController()) })
	if got := victim.agent.Rejected().Forged; got != 3 || victim.keys.Serial != 0 {
		t.Errorf("%d commands counted as forged, and the keys have the serial %d", got, victim.keys.Serial)
	}
	if send(s.seal); victim.channels()[0] != 165 {
		t.Error("the same commands do nothing with the right key either")
	}
}

func TestReplayedCommandsChangeNothing(t *testing.T) {
	s := grid(t, 3, 1, 2)
	s.seal = keys.NewController()
	victim := s.boxes[2]
	var recorded []wire.Message
	s.tap = func(to netip.AddrPort, m *wire.Message) {
		if m.Command != nil && to == victim.member.Address {
			recorded = append(recorded, *m)
		}
	}
	s.planned()
	s.moveAll(upperBand...)
	// This plan is never confirmed, so its number is higher than any on the victim's flash.
	s.useChannels(36, 40, 44)
	s.awaitState(api.StateTrial)
	s.controller.retired = true
	s.controller.kill()
	s.settle()
	s.tap = nil
	for _, when := range []string{"the agent ran on", "it had restarted"} {
		s.still(when, func() {
			for _, m := range recorded {
				s.inject(&victim.host, m)
			}
			s.run(time.Minute)
		})
		if phase, _ := victim.agent.Phase(); phase != wire.Running || victim.agent.Rejected().Replayed < 6 {
			t.Errorf("%s: it is %v, and counted %d of %d", when, phase, victim.agent.Rejected().Replayed, len(recorded))
		}
		victim.crash(time.Second)
		s.run(time.Minute)
	}
}

func TestRouterWithAnotherKeyChangesNothing(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	before, plan := s.tuning(), s.status().Plan
	stranger := s.addBox(mesh.Position{X: 130, Y: 100}, anyChannel(2)...)
	stranger.keys = keys.NewMesh()
	stranger.start()
	s.listStations()
	s.run(time.Hour)
	status := s.status()
	if fmt.Sprint(s.tuning()[:len(before)]) != fmt.Sprint(before) || status.Plan != plan || len(status.Nodes) != 3 {
		t.Errorf("plan %d with %d routers on %v", status.Plan, len(status.Nodes), s.tuning())
	}
	if status.Nodes[1].Rejected.WrongKey == 0 {
		t.Error("its neighbour counted nothing")
	}
	stranger.retired = true // it runs on, and is no part of the mesh
	s.moveAll(upperBand...)
}

func TestFalseReportCannotRaiseThePlanNumber(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.seal = keys.NewController()
	s.planned()
	before := s.status()
	s.inject(&s.controller.host, wire.Message{From: "liar", Report: &wire.Report{
		Confirmed: keys.NewController().Sign(wire.Command{Stage: &wire.Part{Node: "liar", Plan: wire.PlanID{Number: 1 << 63}}})}})
	if after := s.status(); after.Plan != before.Plan || after.Rejected.Forged != 1 {
		t.Errorf("plan %d, and %d counted as forged", after.Plan, after.Rejected.Forged)
	}
}

// It measures the heap, and so runs before the parallel tests do.
func TestInventedRoutersCannotExhaustMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	s := &scene{world: newWorld(1), T: t}
	s.controller = s.addStation(s.addBox(mesh.Position{}, anyChannel(2)...))
	s.boxes[0].start()
	heap := func() uint64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	before := heap()
	// Cliques of routers on one spot, with reports as large as they may be.
	for i := range 6000 {
		report := &wire.Report{Name: strings.Repeat("x", wire.MaxText), Position: &wire.Position{},
			Radios: []wire.Radio{{ID: "r", Channel: 36, Allowed: mesh.DefaultChannels()}}}
		for j := range wire.MaxNeighbours {
			report.Neighbours = append(report.Neighbours, wire.Neighbour{ID: fmt.Sprint(i - i%wire.MaxNeighbours + j), Channels: []mesh.Channel{36}})
		}
		s.inject(&s.controller.host, wire.Message{From: fmt.Sprint(i), Report: report})
	}
	s.run(time.Minute)
	if grown, status := int64(heap()-before)>>20, s.status(); grown > 48 || status.Rejected.Oversized == 0 {
		t.Errorf("the heap grew by %d MB with %d routers, and %d reports were turned away", grown, len(status.Nodes), status.Rejected.Oversized)
	}
}

// FuzzReports gives a controller with a real mesh any message that decodes, and lets it plan.
func FuzzReports(f *testing.F) {
	for _, report := range []*wire.Report{
		{},
		{Phase: 77, Radios: []wire.Radio{{ID: "a", Channel: 36}, {ID: "b", Channel: 38, Fixed: "x"}, {ID: "c", Allowed: []mesh.Channel{1}}}},
		{Position: &wire.Position{X: 8, Y: 50, Geographic: true}, Radios: []wire.Radio{{ID: "a", Channel: 36}},
			Neighbours: []wire.Neighbour{{ID: "n00", Channels: []mesh.Channel{36, 40, 44}}, {ID: "n01", Channels: []mesh.Channel{36}}},
			Scan:       wire.Scan{Round: 1, Beacons: []wire.Beacon{{MAC: [6]byte{2}, Channel: 40}}, Foreign: []mesh.Channel{42}}},
		{Neighbours: []wire.Neighbour{{ID: "n00", Channels: []mesh.Channel{36}}}},
	} {
		for _, from := range []string{"n01", "new"} {
			f.Add((&wire.Message{Version: 1, From: from, Address: netip.MustParseAddrPort("[fd00::9]:1"), Report: report}).Encode())
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := wire.Decode(data)
		if err != nil {
			return
		}
		s := &scene{world: newWorld(1), T: t}
		s.settings.WeighForeign, s.settings.WeighTraffic = true, true
		for i := range 3 {
			s.addBox(mesh.Position{X: float64(100 * i)}, anyChannel(2)...)
		}
		s.controller = s.addStation(s.boxes[0])
		for _, b := range s.boxes {
			b.start()
		}
		for range 30 {
			s.run(2 * time.Second)
			for _, h := range []*host{&s.controller.host, &s.boxes[2].host} {
				h.process.call(func(now time.Duration) { h.process.mind.HandleMessage(now, m) })
			}
			s.status()
		}
		if s.run(recovery); !s.whole() {
			t.Error("the mesh fell apart")
		}
	})
}
