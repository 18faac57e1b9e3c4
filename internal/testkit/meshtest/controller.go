package meshtest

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

// solveTime is how long the solver is taken to work.
const solveTime = 2 * time.Second

// A Controller runs on a router, with the real controller's decisions in it.
type Controller struct {
	Host
	// DateError is how far off its clock's time of day is.
	DateError time.Duration

	rank wire.Rank
	// mind is that of the latest process.
	mind *control.Controller
	// trial is the plan that it has switched the mesh to and not yet decided on.
	trial wire.PlanID
}

// AddController adds one that starts with its router, and ranks below those that are there.
func (w *World) AddController(on *Router) *Controller {
	c := &Controller{rank: wire.TopRank + wire.Rank(len(w.Controllers))}
	c.Host = Host{Node: on.Node, ClockRate: on.ClockRate, Member: wire.Member{
		ID: fmt.Sprintf("ctl%d", len(w.Controllers)), Address: netip.AddrPortFrom(on.Node.Address(), config.ControllerPort), Controller: true}}
	w.register(&c.Host)
	w.Controllers = append(w.Controllers, c)
	return c
}

// Start starts the controller, if its router has power.
func (c *Controller) Start() {
	if c.Running() || c.Retired || c.Node.Off() {
		return
	}
	w := c.world
	p := &controllerProcess{process: c.spawn(), controller: c}
	c.trial = wire.PlanID{}
	c.mind = control.New(control.Config{ID: c.ID, Address: c.Address, Rank: c.rank, Seal: w.Seal, Keys: c.Keys,
		Timings: w.Timings, Rand: p.newRand(), Log: p.log(), Without: w.Without}, w.Settings, load[control.State](&c.Host), p)
	p.mind = c.mind
	p.call(func(time.Duration) {})
}

// Crash kills the controller for a while.
func (c *Controller) Crash(lasts time.Duration) {
	c.Kill()
	c.world.After(lasts, c.Start)
}

// Operate does something to the controller as its operator would, if it is running.
func (c *Controller) Operate(do func(mind *control.Controller, now time.Duration)) {
	if c.Running() {
		c.process.call(func(now time.Duration) { do(c.mind, now) })
	}
}

// Status returns the controller's, or nil if it is not running.
func (c *Controller) Status() (status *api.Status) {
	c.Operate(func(mind *control.Controller, now time.Duration) { status = mind.Status(now) })
	return status
}

type controllerProcess struct {
	*process
	controller *Controller
	// last is the last order that it sent, and staging the last plan that it staged.
	last    wire.Order
	staging wire.PlanID
	// rivals lists the controllers that it could reach when it began to stage.
	rivals []*Controller
}

func (p *controllerProcess) Send(to netip.AddrPort, m *wire.Message) {
	if p.process.Send(to, m); m.Command == nil || !p.alive() {
		return
	}
	switch command, _ := p.world.Seal.Open(m.Command); {
	case command.Stage != nil && command.Stage.Plan != p.staging:
		p.staging, p.rivals = command.Stage.Plan, p.withinReach(p.world.Controllers)
		p.reach(ControllerStaging)
	case command.Order != nil && *command.Order != p.last && command.Order.Plan == p.staging:
		p.last = *command.Order
		p.ordered(p.last)
	case command.Order != nil && command.Order.Kind == wire.Confirm:
		p.reach(ControllerConfirmingOn)
	}
}

// ordered notes the first copy of an order, which only one agent has been sent so far.
func (p *controllerProcess) ordered(order wire.Order) {
	w := p.world
	if order.Kind == wire.Advance {
		p.reach(map[bool]Step{false: ControllerStepping, true: ControllerSteering}[order.Turn.Steers()])
		return
	}
	p.controller.trial = wire.PlanID{}
	switch order.Kind {
	case wire.Switch:
		p.controller.trial = order.Plan
		for _, rival := range p.withinReach(p.rivals) {
			if rival.trial != (wire.PlanID{}) {
				w.violate("plans %d and %d were rolled out at once in a connected mesh", rival.trial.Number, order.Plan.Number)
			}
		}
		p.reach(ControllerSwitching)
	case wire.Confirm:
		w.Seen[PlansConfirmed]++
		p.reach(ControllerConfirming)
	case wire.Abort:
		w.Seen[PlansCalledOff]++
		p.reach(ControllerCallingOff)
	}
}

func (p *controllerProcess) withinReach(controllers []*Controller) (reachable []*Controller) {
	for _, c := range controllers {
		if _, works := p.world.Air.Route(p.Node, c.Node); works && c != p.controller && c.Running() {
			reachable = append(reachable, c)
		}
	}
	return reachable
}

func (p *controllerProcess) Solve(job *control.Job) {
	p.world.After(solveTime, func() {
		p.call(func(now time.Duration) { p.controller.mind.Solved(now, job.Run(context.Background(), nil)) })
	})
	p.reach(ControllerPlanning)
}

func (p *controllerProcess) Save(state control.State) error {
	p.reach(ControllerBeforeSaving)
	err := p.save(state)
	p.reach(ControllerAfterSaving)
	return err
}

func (p *controllerProcess) NextKey(old []byte) []byte {
	next := sha256.Sum256(old)
	return next[:]
}

func (p *controllerProcess) Date() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(p.world.now + p.controller.DateError)
}
