package meshtest

import (
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// Range is how far routers reach, in metres. It is the paper's.
const Range = 163

// A Router is a box with radios, and the real agent's decisions in it.
type Router struct {
	Host
	Settings router.Settings
	// Agent is that of the latest process.
	Agent *router.Router
	// Edit, if not nil, changes what the driver says of the radios.
	Edit func([]radio.Status)
	// BootsOn has the channels in the system's own config, and CommitFault keeps new ones out of it.
	BootsOn     []mesh.Channel
	CommitFault error
	// Firewalled routers get and send no routed message.
	Firewalled bool
	// Steers says that its routing can be steered, unless there is a SteerFault.
	Steers     bool
	SteerFault error
	// Gateway is what its agent finds when it starts.
	Gateway bool

	// OffAir has how long scans have kept each radio off its channel.
	OffAir [wire.MaxRadios]time.Duration

	// outages counts the faults that hold the power off.
	outages int
	// checkEnds has when each radio's check for radar does.
	checkEnds [wire.MaxRadios]time.Duration
	// radarUntil has how long the law keeps it off each channel. Its kernel forgets that without power.
	radarUntil map[mesh.Channel]time.Duration
	statuses   []radio.Status
	stations   [wire.MaxRadios][]radio.Station
}

// AddRouter adds a router that is switched off, with one radio for each list of allowed channels.
func (w *World) AddRouter(at mesh.Position, allowed ...[]mesh.Channel) *Router {
	node := w.Air.Add(allowed...)
	node.SetPower(false)
	r := &Router{Steers: w.Gapless, Settings: router.Settings{Position: &at, Home: mesh.DefaultChannels()}}
	r.Host = Host{Node: node, ClockRate: 1,
		Member: wire.Member{ID: fmt.Sprintf("n%02d", node.Index), Address: netip.AddrPortFrom(node.Address(), config.AgentPort)}}
	for _, radio := range node.Radios {
		r.MACs, radio.Announces = append(r.MACs, radio.MAC), w.Gapless
	}
	for _, other := range w.Routers {
		if other.Settings.Position != nil && at.Distance(*other.Settings.Position) < Range {
			w.Air.SetRange(node, other.Node, true)
		}
	}
	w.register(&r.Host)
	w.Routers = append(w.Routers, r)
	return r
}

// Start powers the router up if need be, and starts its agent and any controller on it.
func (r *Router) Start() {
	if r.Running() || r.Retired || r.outages > 0 {
		return
	}
	w := r.world
	r.Node.SetPower(true)
	p := &agentProcess{process: r.spawn(), router: r}
	r.Agent = router.New(router.Config{ID: r.ID, Seal: w.Seal, KeySerial: r.Keys.Serial, Timings: w.Timings,
		Rand: p.newRand(), Log: p.log(), Without: w.Without, Steers: r.Steers}, r.Settings, load[router.State](&r.Host), r.radios(), p)
	p.mind, p.agent = r.Agent, r.Agent
	p.call(func(now time.Duration) {
		p.agent.SetAddress(now, r.Address)
		p.agent.SetGateway(now, r.Gateway)
	})
	for _, c := range w.Controllers {
		if c.Node == r.Node {
			c.Start()
		}
	}
}

// Crash kills the agent for a while.
func (r *Router) Crash(lasts time.Duration) {
	r.Kill()
	r.world.After(lasts, r.Start)
}

// CutPower switches the router off, with any controller that runs on it.
func (r *Router) CutPower() {
	r.Kill()
	r.Node.SetPower(false)
	for _, c := range r.world.Controllers {
		if c.Node == r.Node {
			c.Kill()
		}
	}
}

// Outage cuts the power for a while. The router comes back when the last of its outages is over.
func (r *Router) Outage(lasts time.Duration) {
	r.outages++
	r.CutPower()
	r.world.After(lasts, func() {
		r.outages--
		r.Start()
	})
}

// Configure gives the agent the router's Settings, as a reload of its config does.
func (r *Router) Configure() {
	if r.Running() {
		r.process.call(func(now time.Duration) { r.Agent.Configure(now, r.Settings) })
	}
}

// Channels returns where each radio is.
func (r *Router) Channels() []mesh.Channel { return r.Node.Channels() }

// radios returns what the driver says of them, in memory that the next call uses again.
func (r *Router) radios() []radio.Status {
	r.statuses = r.statuses[:0]
	for _, radio := range r.Node.Radios {
		r.statuses = append(r.statuses, radio.Status())
	}
	if r.Edit != nil {
		r.Edit(r.statuses)
	}
	return r.statuses
}

// poll has the agent read its radios and their stations.
func (r *Router) poll() {
	if !r.Running() {
		return
	}
	statuses := r.radios()
	for i, radio := range r.Node.Radios {
		r.stations[i] = radio.AppendStations(r.stations[i][:0])
		statuses[i].Stations = r.stations[i]
	}
	r.process.call(func(now time.Duration) { r.Agent.SetRadios(now, statuses) })
}

// PollRadios has the agents read their radios and stations from now on, as real ones do.
func (w *World) PollRadios() {
	for _, r := range w.Routers {
		r.poll()
	}
	w.After(w.Timings.Hello, w.PollRadios)
}

// An agentProcess is the driver, the port and the flash of a running agent.
type agentProcess struct {
	*process
	router *Router
	agent  *router.Router
	// phase is that of its last report.
	phase wire.Phase
	// requests counts the starts and ends of those for each radio.
	requests [wire.MaxRadios]int
}

func (p *agentProcess) Frame(index int, to radio.MAC, m *wire.Message) {
	if p.alive() {
		p.world.transmit(p.Host, p.Node.Radios[index-1], to, m)
	}
}

var agentSteps = map[wire.Phase]Step{wire.Staged: AgentStaged, wire.Armed: AgentSwitching, wire.OnTrial: AgentOnTrial}

func (p *agentProcess) Send(to netip.AddrPort, m *wire.Message) {
	p.process.Send(to, m)
	if m.Report != nil && m.Report.Phase != p.phase {
		if p.phase = m.Report.Phase; p.phase != wire.Running {
			p.reach(agentSteps[p.phase])
		}
	}
}

func (p *agentProcess) Save(state router.State) error {
	if state.Staged == nil {
		return p.save(state)
	}
	p.reach(AgentBeforeSaving)
	err := p.save(state)
	p.reach(AgentAfterSaving)
	return err
}

// Commit fails when the flash does, or by itself.
func (p *agentProcess) Commit() {
	p.world.After(100*time.Millisecond, func() {
		err := cmp.Or(p.writable(), p.router.CommitFault)
		if err == nil {
			p.router.BootsOn = p.router.Channels()
			p.world.Say(p.ID, "commits its channels")
		}
		p.call(func(now time.Duration) { p.agent.Committed(now, err) })
	})
}
