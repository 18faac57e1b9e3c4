package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
)

// A station is a controller on a router, with the real controller's decisions in it.
type station struct {
	host
	rank wire.Rank
	// controller is that of the latest process.
	controller *control.Controller
	// dateError is how far off its clock's time of day is.
	dateError time.Duration
	retired   bool
	// trial is the plan that it has switched the mesh to and not yet decided on.
	trial wire.PlanID
}

func (w *world) addStation(on *box) *station {
	s := &station{rank: wire.TopRank + wire.Rank(len(w.stations))}
	s.host = host{node: on.node, rate: on.rate, member: wire.Member{
		ID: fmt.Sprintf("ctl%d", len(w.stations)), Address: netip.AddrPortFrom(on.node.Address(), config.ControllerPort), Controller: true}}
	w.register(&s.host)
	w.stations = append(w.stations, s)
	return s
}

func (s *station) start() {
	if s.process != nil || s.retired || s.node.Off {
		return
	}
	w := s.world
	p := &controllerProcess{process: s.spawn(), station: s}
	s.trial = wire.PlanID{}
	s.controller = control.New(control.Config{ID: s.member.ID, Address: s.member.Address, Rank: s.rank, Seal: w.seal, Keys: s.keys,
		Timings: w.timings, Rand: p.newRand(), Log: p.log()}, w.settings, load[control.State](&s.host), p)
	p.mind, p.controller = s.controller, s.controller
	p.call(func(time.Duration) {})
}

// operate does something to the controller as its operator would, if it is running.
func (s *station) operate(do func(c *control.Controller, now time.Duration)) {
	if p := s.process; p != nil {
		p.call(func(now time.Duration) { do(s.controller, now) })
	}
}

func (s *station) status() (status *api.Status) {
	s.operate(func(c *control.Controller, now time.Duration) { status = c.Status(now) })
	return status
}

type controllerProcess struct {
	*process
	station    *station
	controller *control.Controller
	// last is the last order that it sent, and staging the last plan that it staged.
	last    wire.Order
	staging wire.PlanID
	// rivals lists the controllers that it could reach when it began to stage.
	rivals []*station
}

func (p *controllerProcess) Send(to netip.AddrPort, m *wire.Message) {
	if !p.alive() {
		return
	}
	p.process.Send(to, m)
	if m.Command == nil {
		return
	}
	switch command, _ := p.world.seal.Open(m.Command); {
	case command.Stage != nil && command.Stage.Plan != p.staging:
		p.staging, p.rivals = command.Stage.Plan, p.withinReach(p.world.stations)
		p.world.reach("controller staging", p.host)
	case command.Order != nil && *command.Order != p.last && command.Order.Plan == p.staging:
		p.last = *command.Order
		p.ordered(p.last)
	case command.Order != nil && command.Order.Step == wire.Confirm:
		p.world.reach(confirmingOn, p.host)
	}
}

// ordered notes the first copy of an order, which only one agent has been sent so far.
func (p *controllerProcess) ordered(order wire.Order) {
	w := p.world
	p.station.trial = wire.PlanID{}
	switch order.Step {
	case wire.Switch:
		p.station.trial = order.Plan
		for _, rival := range p.withinReach(p.rivals) {
			if rival.trial != (wire.PlanID{}) {
				w.violate("plans %d and %d were rolled out at once in a connected mesh", rival.trial.Number, order.Plan.Number)
			}
		}
		w.reach("controller switching", p.host)
	case wire.Confirm:
		w.seen["plans confirmed"]++
		w.reach("controller confirming", p.host)
	case wire.Abort:
		w.seen["plans called off"]++
		w.reach("controller calling off", p.host)
	}
}

func (p *controllerProcess) withinReach(stations []*station) (reachable []*station) {
	for _, s := range stations {
		if _, arrives := p.world.air.Route(p.node, s.node); arrives && s != p.station && s.process != nil {
			reachable = append(reachable, s)
		}
	}
	return reachable
}

func (p *controllerProcess) Solve(job *control.Job) {
	if !p.alive() {
		return
	}
	p.world.after(2*time.Second, func() {
		p.call(func(now time.Duration) { p.controller.Solved(now, job.Run(context.Background(), nil)) })
	})
	p.world.reach("controller planning", p.host)
}

func (p *controllerProcess) Save(state control.State) error {
	p.world.reach("controller before saving", p.host)
	err := p.save(state)
	p.world.reach("controller after saving", p.host)
	return err
}

func (p *controllerProcess) NextKey(old []byte) []byte {
	next := sha256.Sum256(old)
	return next[:]
}

func (p *controllerProcess) Date() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(p.world.now + p.station.dateError)
}
