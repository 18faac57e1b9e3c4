package meshtest

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/sim"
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

	// outages counts the faults that hold the power off.
	outages int
}

// AddRouter adds a router that is switched off, with one radio for each list of allowed channels.
func (w *World) AddRouter(at mesh.Position, allowed ...[]mesh.Channel) *Router {
	node := w.Air.Add(allowed...)
	node.SetPower(false)
	r := &Router{Settings: router.Settings{Position: &at, Home: mesh.DefaultChannels()}}
	r.Host = Host{Node: node, ClockRate: 1,
		Member: wire.Member{ID: fmt.Sprintf("n%02d", node.Index), Address: netip.AddrPortFrom(node.Address(), config.AgentPort)}}
	for _, radio := range node.Radios {
		r.MACs = append(r.MACs, radio.MAC)
	}
	for _, other := range w.Routers {
		if at.Distance(*other.Settings.Position) < Range {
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
		Rand: p.newRand(), Log: p.log(), Without: w.Without}, r.Settings, load[router.State](&r.Host), r.radios(), p)
	p.mind, p.agent = r.Agent, r.Agent
	p.call(func(now time.Duration) { p.agent.SetAddress(now, r.Address) })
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

func (r *Router) radios() []radio.Status {
	statuses := make([]radio.Status, len(r.Node.Radios))
	for i, radio := range r.Node.Radios {
		statuses[i] = radio.Status()
	}
	if r.Edit != nil {
		r.Edit(statuses)
	}
	return statuses
}

// PollRadios has the agents read their radios and stations from now on, as real ones do.
func (w *World) PollRadios() {
	for _, r := range w.Routers {
		if r.Running() {
			statuses := r.radios()
			for i, radio := range r.Node.Radios {
				statuses[i].Stations = radio.Stations()
			}
			r.process.call(func(now time.Duration) { r.Agent.SetRadios(now, statuses) })
		}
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

var radioFaults = map[sim.Fault]string{sim.Refuses: "radio refuses", sim.Hangs: "radio hangs", sim.Lies: "radio lies"}

// Tune takes a radio off the air at once, and brings it to its new channel a little later.
func (p *agentProcess) Tune(want radio.Setting) {
	if !p.alive() {
		return
	}
	w := p.world
	r, err := p.Node.Radio(want.ID)
	if err != nil {
		w.violate("%s set a radio: %v", p.ID, err)
		return
	}
	blocked := len(r.Blocked())
	moves, err := r.Set(want)
	takes := 5 * time.Millisecond
	switch {
	case moves:
		takes = w.Air.Between(20*time.Millisecond, w.TuneTime)
		w.Moves, w.LastMove = w.Moves+1, w.now
	case errors.Is(err, sim.ErrForbidden):
		w.violate("%s was told to move %v", p.ID, err)
	case want.Channel != 0 && want.Channel != r.Channel():
		if w.Seen[radioFaults[r.Fault]]++; r.Fault == sim.Hangs {
			takes = w.Timings.Tune
		}
	case len(want.Blocked) != blocked && w.Trace != nil:
		w.Say(p.ID, "blocks on channel %d: %s", r.Channel(), w.owners(want.Blocked))
	}
	w.After(takes, func() {
		p.call(func(now time.Duration) {
			if moves {
				r.Join()
			}
			p.agent.Tuned(now, p.router.radios()[r.Slot], err)
		})
	})
	if phase, _ := p.agent.Phase(); moves && phase == wire.OnTrial {
		p.reach(AgentRetuning)
	}
}

func (p *agentProcess) Scan(_ string, channels []mesh.Channel) {
	w := p.world
	w.After(time.Duration(len(channels))*w.Air.Between(50*time.Millisecond, 200*time.Millisecond), func() {
		p.call(func(now time.Duration) {
			beacons, err := p.Node.Scan(channels)
			if err == nil && w.Trace != nil {
				var macs []radio.MAC
				for _, b := range beacons {
					macs = append(macs, b.MAC)
				}
				w.Say(p.ID, "scans and hears: %s", w.owners(macs))
			}
			p.agent.Scanned(now, beacons, err)
		})
	})
}

// owners names the routers that some radios belong to.
func (w *World) owners(macs []radio.MAC) string {
	var ids []string
	for _, r := range w.Routers {
		if slices.ContainsFunc(r.MACs, func(mac radio.MAC) bool { return slices.Contains(macs, mac) }) {
			ids = append(ids, r.ID)
		}
	}
	return cmp.Or(strings.Join(ids, " "), "nobody")
}
