// Package router makes an agent's decisions: which links work, when to retune, when to roll
// back, and how to find the mesh again. It has no sockets, timers or goroutines. Events come in
// through a [Router]'s methods and actions go out through [Effects], so the same code runs on a
// real router and, thousands of times over, in the fault simulator.
//
// A Router is eight small state machines, each drawn where its type is declared:
//
//	rollout       rollout.go   which plan the radios should be on
//	searchState   search.go    whether a radio looks for the rest of the mesh
//	loanState     loan.go      whether a radio stays where it found the mesh
//	retreatState  radar.go     whether a radio leaves a channel because of radar
//	tunerState    tuner.go     what the driver is doing, for each radio
//	peer          links.go     whether a link works, for each radio and neighbour
//	shunState     steering.go  whether routes have left a link that is to be broken
//	doubtState    twins.go     whether its blocks may have cut the router off
//
// The first four only say what is wanted, and [Router.wanted] makes that a tuning for each radio.
// Whatever is retried or avoided is an [attempt].
package router

import (
	"cmp"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"meshtune/internal/protocol/failure"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// Effects carries out a Router's actions. No method may call back into the Router.
type Effects interface {
	// Frame sends a message from the radio with the given interface index to a neighbour.
	Frame(index int, to radio.MAC, m *wire.Message)
	// Send routes a message to another node.
	Send(to netip.AddrPort, m *wire.Message)
	// Meet makes sure that the gossip knows a node.
	Meet(id string, address netip.AddrPort)
	// Tune starts to set a radio. [Router.Tuned] must follow.
	// The radio may first have to listen for radar for a time.
	Tune(want radio.Setting, check time.Duration)
	// Interrupt has a Tune end soon, whether or not it is done.
	Interrupt(id string)
	// Scan starts a scan. [Router.Scanned] must follow.
	Scan(id string, channels []mesh.Channel)
	// Steer starts to have the routing protocol shun some hops, and no others. [Router.Steered] must follow.
	Steer(shunned []Hop)
	// Save writes the state to flash.
	Save(State) error
	// Commit starts to make the present channels those that the system boots with.
	// [Router.Committed] must follow.
	Commit()
	// Rekey writes the mesh keys to flash and then takes them into use.
	Rekey(wire.Keys) error
}

// Config is what stays the same while a Router runs.
type Config struct {
	ID        string
	Release   string
	Seal      wire.Seal
	KeySerial uint64
	Timings   wire.Timings
	Rand      *rand.Rand
	Log       *slog.Logger
	// Steers says that [Effects.Steer] may be called.
	Steers bool
	// Without switches safeguards off, for the fault simulator to show that it can fail.
	Without wire.Safeguard
}

// Settings is what the operator may change while a Router runs.
type Settings struct {
	Name     string
	Position *mesh.Position
	// Home lists the channels of a fresh router's radios, in their order.
	Home []mesh.Channel
	// Primaries says which part of a wide home channel or pin carries the beacons, if not the lowest.
	Primaries map[mesh.Channel]mesh.Channel
	// Radios holds the limits on single radios, by interface name.
	Radios map[string]Limits
	// Outdoor, if it is true, rules out the channels that are for indoors. It is nil if nobody has said.
	Outdoor *bool
	// NoScans makes a lost router try channels in turn, in place of scanning.
	NoScans bool
}

// tuning returns the whole of a channel that the settings name.
func (s *Settings) tuning(c mesh.Channel) mesh.Chandef {
	d := c.Chandef()
	d.Primary = cmp.Or(s.Primaries[c], d.Primary)
	return d
}

// home returns that of radio i, or none.
func (s *Settings) home(i int) mesh.Chandef {
	if i >= len(s.Home) {
		return mesh.Chandef{}
	}
	return s.tuning(s.Home[i])
}

// Limits narrow what a radio may do.
type Limits struct {
	// Channels, if not empty, lists the only channels to use.
	Channels []mesh.Channel
	// Pin, if not 0, is where the radio stays.
	Pin mesh.Channel
}

// A Router is the mind of one agent. It is not safe for concurrent use. Every method takes the
// time since the agent started, and [Router.Tick] must be called when [Router.Alarm] says so.
type Router struct {
	cfg      Config
	settings Settings
	out      Effects
	timings  *wire.Timings
	log      *slog.Logger
	clock    wire.Clock
	// revision counts the events that may change what the radios should do or say, and reconciled is
	// the last that the driver's work was checked against. An idle router so does next to nothing.
	revision, reconciled uint64

	// shortID and boot are those of its hellos.
	shortID, boot uint32
	address       netip.AddrPort
	members       []wire.Member
	gateway       bool
	keySerial     uint64
	rejected      wire.Rejections
	failures      *failure.Record[attempt]

	radios   []*transceiver
	storage  storage
	rollout  rollout
	contact  contact
	search   search
	radar    radar
	steering steering
	doubt    doubt
	// acquaintances has the radios of routers to which a link has worked.
	acquaintances map[radio.MAC]acquaintance
}

// New returns a Router that starts from the saved state, which is nil on a first run. Its first
// Tick takes the radios to the last confirmed plan: that is the rollback after a restart.
func New(cfg Config, settings Settings, saved *State, radios []radio.Status, out Effects) *Router {
	r := &Router{cfg: cfg, settings: settings, out: out, timings: &cfg.Timings, log: cfg.Log,
		shortID: wire.ShortID(cfg.ID), boot: cfg.Rand.Uint32(), keySerial: cfg.KeySerial, failures: failure.NewRecord[attempt](maxFailures)}
	r.rollout.ticket = cfg.Rand.Uint64()
	r.contact.mainUntil = cfg.Timings.Silence
	r.search.nextScan = r.jitter(cfg.Timings.Hello)
	r.search.surveyed, r.acquaintances = map[mesh.Channel]time.Duration{}, map[radio.MAC]acquaintance{}
	r.SetRadios(0, radios)
	r.restore(saved)
	return r
}

// Alarm returns when Tick is next due.
func (r *Router) Alarm() time.Duration { return r.clock.Alarm }

// Tick does what is due.
func (r *Router) Tick(now time.Duration) {
	r.clock = wire.Clock{Now: now, Alarm: wire.Never}
	r.stepRollout()
	r.stepRadar()
	r.expireLinks()
	r.stepSearch()
	r.stepSteering()
	if r.reconciled != r.revision {
		r.reconciled = r.revision
		r.stepSave()
		r.stepCommit()
		r.stepRadios()
	}
	r.stepLinks()
	r.stepContact()
	r.stepDoubt()
}

// wake asks for a Tick at once, which looks at everything.
func (r *Router) wake() {
	r.revision++
	r.clock.WakeIn(0)
}

// Configure replaces the settings.
func (r *Router) Configure(now time.Duration, settings Settings) {
	r.clock.Now = now
	r.settings = settings
	for _, t := range r.radios {
		r.applyLimits(t)
	}
	r.reportSoon()
}

// SetAddress tells the Router where it takes routed messages.
func (r *Router) SetAddress(now time.Duration, address netip.AddrPort) {
	r.clock.Now = now
	r.address = address
	r.reintroduce()
}

// SetGateway tells the Router whether its default route leaves the mesh.
func (r *Router) SetGateway(now time.Duration, gateway bool) {
	if r.clock.Now = now; gateway != r.gateway {
		r.gateway = gateway
		r.reportSoon()
	}
}

// reintroduce makes the neighbours probe again, and so learn the router's address and radios.
func (r *Router) reintroduce() {
	r.boot = r.cfg.Rand.Uint32()
	r.helloSoon()
	r.reportSoon()
}

// SetMembers tells the Router whom the gossip knows. It keeps the slice.
func (r *Router) SetMembers(now time.Duration, members []wire.Member) {
	r.clock.Now = now
	r.members = members
	for _, m := range members {
		if m.Controller {
			r.addController(m.Address)
		}
	}
}

// Reject counts a message that was dropped on its way in.
func (r *Router) Reject(reason error) { r.rejected.Count(reason) }

// Rejected returns the counts of dropped messages.
func (r *Router) Rejected() wire.Rejections { return r.rejected }

// Phase returns where the router stands in a rollout, and in which.
func (r *Router) Phase() (wire.Phase, wire.PlanID) { return r.rollout.phase, r.rollout.part.ID() }

// Plan returns the router's confirmed plan.
func (r *Router) Plan() wire.PlanID { return r.storage.part.ID() }

// HandleFrame takes a message that the radio with the given interface index received.
func (r *Router) HandleFrame(now time.Duration, index int, from radio.MAC, m *wire.Message) {
	r.clock.Now = now
	at := slices.IndexFunc(r.radios, func(t *transceiver) bool { return t.Index == index })
	if at < 0 || m.From == r.cfg.ID {
		return
	}
	switch t := r.radios[at]; {
	case m.Hello != nil:
		r.handleHello(t, from, m)
	case m.Probe != nil:
		r.handleProbe(t, from, m)
	case m.Command != nil:
		r.handleCommand(m)
	}
}

// HandleMessage takes a routed message.
func (r *Router) HandleMessage(now time.Duration, m *wire.Message) {
	r.clock.Now = now
	switch {
	case m.Ack != nil:
		r.handleAck(m)
	case m.Knock != nil:
		r.handleKnock(m)
	case m.Command != nil:
		r.handleCommand(m)
	}
}

// send routes a message, if both ends have an address.
func (r *Router) send(to netip.AddrPort, m wire.Message) {
	if to.IsValid() && r.address.IsValid() {
		m.Version, m.From, m.Address = wire.Version, r.cfg.ID, r.address
		r.out.Send(to, new(m))
	}
}

// frame sends a message over one hop, if the radio is on the air.
func (r *Router) frame(t *transceiver, to radio.MAC, m wire.Message) {
	if t.onAir() {
		m.Version, m.From = wire.Version, r.cfg.ID
		r.out.Frame(t.Index, to, new(m))
	}
}

// jitter draws a pause of between three quarters and all of d, so that routers fall out of step.
func (r *Router) jitter(d time.Duration) time.Duration {
	return d - time.Duration(r.cfg.Rand.Int64N(int64(d/4)+1))
}

func (r *Router) has(s wire.Safeguard) bool { return !s.In(r.cfg.Without) }
