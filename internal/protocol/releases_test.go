package protocol_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
	"meshtune/mesh"
)

// speakVersion1 leaves out of a message what the first release did not send. Package lab/releases
// runs that release itself.
func speakVersion1(m *wire.Message) {
	if m.Report != nil {
		m.Report = new(*m.Report)
		m.Report.Speaks, m.Report.Troubles, m.Report.NarrowScan = 1, nil, nil
		m.Report.Radios, m.Report.Neighbours = slices.Clone(m.Report.Radios), slices.Clone(m.Report.Neighbours)
		for i, r := range m.Report.Radios {
			m.Report.Radios[i] = wire.Radio{ID: r.ID, Interface: r.Interface, MAC: r.MAC, Channel: r.Channel, Allowed: r.Allowed,
				Fixed: r.Fixed, Problem: r.Problem, Strangers: r.Strangers}
		}
		for i := range m.Report.Neighbours {
			m.Report.Neighbours[i].Quality = nil
		}
	}
	if m.Claim != nil {
		m.Claim = &wire.Claim{Rank: m.Claim.Rank, Busy: m.Claim.Busy, KeySerial: m.Claim.KeySerial}
	}
}

// speakLaterVersion makes a message one that this release cannot read.
func speakLaterVersion(m *wire.Message) { m.Version = wire.Speaks + 1 }

func TestEachAgentIsAskedForWhatItCanDo(t *testing.T) {
	s := aloof(t)
	older, newer := s.Routers[1], s.Routers[2]
	older.Rewrite = speakVersion1
	older.Crash(time.Second)
	acks := map[netip.AddrPort]*wire.Ack{}
	s.Tap = func(_ *meshtest.Host, to netip.AddrPort, m *wire.Message) {
		if m.Ack != nil {
			acks[to] = m.Ack
		}
	}
	s.settle()
	if ack := acks[older.Address]; ack.ScanOnly != nil || ack.ScanEvery != s.Timings.Hold {
		t.Errorf("the older agent gets %+v", ack)
	}
	if ack := acks[newer.Address]; !slices.Equal(ack.ScanOnly, []mesh.Channel{wire.Watched}) || !ack.Routine || ack.ScanEvery >= s.Timings.Hold {
		t.Errorf("the newer agent gets %+v", ack)
	}
	s.wantProblem(true, "older release", "n01")

	// Either way a newcomer is found.
	for _, at := range []mesh.Position{{X: 130, Y: 130}, {X: 390}} {
		s.AddRouter(at, lowerBandOnly...).Start()
		s.settle()
	}
}

func TestOlderAgentTellsOfItsFlashAlone(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.Routers[1].Rewrite, s.Routers[1].DiskFault = speakVersion1, meshtest.ErrFull
	s.planned().wantProblem(false, "n01 cannot save its plan", "meshtune doctor")
}

func TestRollbackNamesAStandbyThatWouldForgetIt(t *testing.T) {
	s := grid(t, 2, 1, 2)
	s.AddController(s.Routers[1]).Rewrite = speakVersion1
	s.offHome().wantNoProblem()
	s.rollBack()
	s.settle()
	s.wantProblem(true, "ctl1", "forget the rollback")
}

func TestNeighbourOfALaterReleaseIsNoWrongKeyAndKeepsItsLink(t *testing.T) {
	s := grid(t, 3, 1, 2)
	s.Settings.DropStrangers = true // it is no stranger
	s.PollRadios()
	s.planned()
	near, later := s.Routers[1], s.Routers[2]
	later.Rewrite, later.Retired = speakLaterVersion, true // it runs on, and the judge passes it over
	s.Run(meshtest.Recovery)
	s.useChannels(upperBand...)
	s.settle()
	if !s.Air.Carries(near.Node, later.Node, 0) || slices.Max(s.Routers[0].Channels()) < upperBand[0] {
		t.Errorf("the radios are on %v", s.tuning())
	}
	status := s.status()
	if rejected := status.Nodes[1].Rejected; rejected.TooNew == 0 || rejected.WrongKey > 0 {
		t.Errorf("its neighbour counts %+v", rejected)
	}
	if problems := strings.Join(status.Problems, "\n"); !strings.Contains(problems, "later release (upgrade them): the controller, n01") {
		t.Errorf("the problems: %s", problems)
	}
}
