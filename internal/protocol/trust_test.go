package protocol_test

import (
	"fmt"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// inject hands a daemon a message as if a member had sent it.
func (s *scene) inject(h *meshtest.Host, m wire.Message) {
	m.Version, m.Address = wire.Version, s.Routers[len(s.Routers)-1].Address
	h.Inject(m.Encode())
}

// overhearTicket returns where the ticket of a router's latest report is kept.
func (s *scene) overhearTicket(id string) *uint64 {
	var ticket uint64
	s.Tap = func(_ *meshtest.Host, _ netip.AddrPort, m *wire.Message) {
		if m.Report != nil && m.From == id {
			ticket = m.Report.Ticket
		}
	}
	return &ticket
}

func TestCommandSignedWithAnotherKeyChangesNothing(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.Seal = keys.NewController()
	victim := s.Routers[1]
	ticket := s.overhearTicket(victim.ID)
	s.planned()
	plan := wire.PlanID{Number: 99}
	send := func(seal wire.Seal) {
		for _, c := range []wire.Command{
			{Stage: &wire.Part{Plan: plan, Node: victim.ID, Ticket: *ticket, Radios: []wire.Tuning{{Radio: victim.Node.Radios[0].ID, Channel: 165}}}},
			{Order: &wire.Order{Plan: plan, Kind: wire.Switch, Trial: time.Minute}},
			{Keys: &wire.Keys{Serial: 3, Keys: [][]byte{keys.NewKey()}}},
		} {
			s.inject(&victim.Host, wire.Message{From: "thief", Command: seal.Sign(c)})
		}
		s.Run(10 * time.Second)
	}
	s.still("forged commands came", func() { send(keys.NewController()) })
	if got := victim.Agent.Rejected().Forged; got != 3 || victim.Keys.Serial != 0 {
		t.Errorf("%d commands counted as forged, and the keys have the serial %d", got, victim.Keys.Serial)
	}
	if send(s.Seal); victim.Channels()[0] != 165 {
		t.Error("the same commands do nothing with the right key either")
	}
}

// A report that is sent while a radio returns from a trial or a visit has it on the channel that it leaves.
func TestConfirmWithoutATrialMovesNoRadio(t *testing.T) {
	s := grid(t, 2, 1, 2)
	r := s.Routers[1]
	ticket := s.overhearTicket(r.ID)
	s.planned()
	catchUp := func(channel mesh.Channel) (taken bool) {
		plan := wire.PlanID{Number: 99}
		for _, c := range []wire.Command{
			{Stage: &wire.Part{Plan: plan, Node: r.ID, Ticket: *ticket, Radios: []wire.Tuning{{Radio: r.Node.Radios[0].ID, Channel: channel}}}},
			{Order: &wire.Order{Plan: plan, Kind: wire.Confirm}},
		} {
			s.inject(&r.Host, wire.Message{From: "controller", Command: s.Seal.Sign(c)})
		}
		s.Run(2 * time.Second)
		return r.Agent.Plan() == plan
	}
	s.still("a plan was confirmed with no trial", func() {
		if catchUp(165) || !catchUp(r.Channels()[0]) {
			t.Error("it must take only the plan that has the radio where it is")
		}
	})
}

func TestAckThatAsksForScansAtTheEndOfTimeCausesNone(t *testing.T) {
	s := grid(t, 2, 1, 2).planned()
	s.controller.Rewrite = func(m *wire.Message) {
		if m.Ack != nil {
			m.Ack.ScanEvery, m.Ack.ScanOnly = wire.Never, nil
		}
	}
	r := s.Routers[1]
	before := r.OffAir[0] + r.OffAir[1]
	if s.Run(10 * time.Minute); r.OffAir[0]+r.OffAir[1] > before+5*time.Second {
		t.Errorf("it scanned for %v", r.OffAir[0]+r.OffAir[1]-before)
	}
}

func TestReplayedCommandsChangeNothing(t *testing.T) {
	s := grid(t, 3, 1, 2)
	s.Seal = keys.NewController()
	victim := s.Routers[2]
	var recorded []wire.Message
	s.Tap = func(_ *meshtest.Host, to netip.AddrPort, m *wire.Message) {
		if m.Command != nil && to == victim.Address {
			recorded = append(recorded, *m)
		}
	}
	s.planned()
	s.moveAll(upperBand...)
	// This plan is never confirmed, so its number is higher than any on the victim's flash.
	s.useChannels(36, 40, 44)
	s.awaitState(api.StateTrial)
	s.controller.Retired = true
	s.controller.Kill()
	s.settle()
	s.Tap = nil
	for _, when := range []string{"the agent ran on", "it had restarted"} {
		s.still(when, func() {
			for _, m := range recorded {
				s.inject(&victim.Host, m)
			}
			s.Run(time.Minute)
		})
		if phase, _ := victim.Agent.Phase(); phase != wire.Running || victim.Agent.Rejected().Replayed < 6 {
			t.Errorf("%s: it is %v, and counted %d of %d", when, phase, victim.Agent.Rejected().Replayed, len(recorded))
		}
		victim.Crash(time.Second)
		s.Run(time.Minute)
	}
}

func TestRouterWithAnotherKeyChangesNothing(t *testing.T) {
	s := grid(t, 3, 1, 2).planned()
	before, plan := s.tuning(), s.status().Plan
	stranger := s.AddRouter(mesh.Position{X: 130, Y: 100}, anyChannel(2)...)
	stranger.Keys = keys.NewMesh()
	stranger.Start()
	s.PollRadios()
	s.Run(time.Hour)
	status := s.status()
	if fmt.Sprint(s.tuning()[:len(before)]) != fmt.Sprint(before) || status.Plan != plan || len(status.Nodes) != 3 {
		t.Errorf("plan %d with %d routers on %v", status.Plan, len(status.Nodes), s.tuning())
	}
	if status.Nodes[1].Rejected.WrongKey == 0 {
		t.Error("its neighbour counted nothing")
	}
	stranger.Retired = true // it runs on, and is no part of the mesh
	s.moveAll(upperBand...)
}

func TestFalseReportCannotRaiseThePlanNumber(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.Seal = keys.NewController()
	s.planned()
	before := s.status()
	s.inject(&s.controller.Host, wire.Message{From: "liar", Report: &wire.Report{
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
	s := &scene{World: meshtest.New(1), TB: t}
	s.controller = s.AddController(s.AddRouter(mesh.Position{}, anyChannel(2)...))
	s.Routers[0].Start()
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
		s.inject(&s.controller.Host, wire.Message{From: fmt.Sprint(i), Report: report})
	}
	s.Run(time.Minute)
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
		if _, err := wire.Decode(data); err != nil {
			return
		}
		s := &scene{World: meshtest.New(1), TB: t}
		s.Settings.WeighForeign, s.Settings.WeighTraffic = true, true
		for i := range 3 {
			s.AddRouter(mesh.Position{X: float64(100 * i)}, anyChannel(2)...)
		}
		s.controller = s.AddController(s.Routers[0])
		for _, b := range s.Routers {
			b.Start()
		}
		for range 30 {
			s.Run(2 * time.Second)
			for _, h := range []*meshtest.Host{&s.controller.Host, &s.Routers[2].Host} {
				h.Inject(data)
			}
			s.status()
		}
		if s.Run(meshtest.Recovery); !s.whole() {
			t.Error("the mesh fell apart")
		}
	})
}
