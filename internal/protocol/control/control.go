// Package control makes the controller's decisions: what the topology is, when to plan, and how
// a rollout goes on. Like package router it has no sockets, timers or goroutines. Events come in
// through a [Controller]'s methods, and actions go out through [Effects].
//
// A Controller is one state machine, and smaller ones for what it keeps track of. Each is drawn
// where its type is declared:
//
//	state            states.go      what the controller is doing
//	presence         nodes.go       whether a router takes part in plans
//	standing         links.go       whether plans count on a link
//	invitationState  invitation.go  whether a radio goes to meet an unknown router
//	auditState       audit.go       whether a plan's gain is yet to be held against measured rates
//	keyStage         rotation.go    how far the mesh key is replaced
//	guessState       guess.go       whether it tries keys that it may have missed
//
// Whatever is retried or avoided is an [attempt].
package control

import (
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"meshtune/internal/protocol/failure"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/solver"
)

// Effects carries out a Controller's actions. No method may call back into the Controller.
type Effects interface {
	// Send routes a message to another node.
	Send(to netip.AddrPort, m *wire.Message)
	// Meet makes sure that the gossip knows a node.
	Meet(id string, address netip.AddrPort)
	// Solve starts a job. [Controller.Solved] must follow.
	Solve(*Job)
	// Save writes the state to disk.
	Save(State) error
	// Rekey writes the mesh keys to disk and then takes them into use.
	Rekey(wire.Keys) error
	// TryKeys takes keys into use without writing them.
	TryKeys(wire.Keys)
	// NextKey returns the mesh key that replaces one. All controllers of a mesh must return the
	// same, or two that start a rotation while apart would split the mesh for good.
	NextKey(old []byte) []byte
	// Date returns the time of day, which goes into the history and decides nothing but the [Window].
	Date() time.Time
}

// Config is what stays the same while a Controller runs.
type Config struct {
	ID      string
	Address netip.AddrPort
	Release string
	Rank    wire.Rank
	Seal    wire.Seal
	Keys    wire.Keys
	Timings wire.Timings
	Rand    *rand.Rand
	Log     *slog.Logger
	// Without switches safeguards off, for the fault simulator to show that it can fail.
	Without wire.Safeguard
}

// Settings is what the operator may change while a Controller runs.
type Settings struct {
	Rules  solver.Rules
	Search solver.Search
	// Law, if not empty, holds for all routers beside their own, and so does Outdoor if it is not nil.
	Law     wire.Law
	Outdoor *bool
	// MinGain is the share of the interference that a plan must remove to be worth its retunes.
	MinGain float64
	// Manual makes each plan wait for [Controller.Apply].
	Manual bool
	Window Window
	// WeighTraffic and WeighForeign make the plan heed busy links and other networks.
	WeighTraffic, WeighForeign bool
	// DropStrangers lets plans cut off mesh peers that run no agent.
	DropStrangers bool
	// Positions gives routers, by ID or name, a position in place of the one that they report.
	Positions map[string]mesh.Position
	// Cables join routers, by ID or name. The agents cannot tell of them.
	Cables []mesh.Link
	// Survey, which may be nil, gives link weights, foreign load and signals in place of those
	// that the routers measure.
	Survey *mesh.Topology
}

// A Controller is the mind of a mesh's controller. It is not safe for concurrent use. Every
// method takes the time since it started, and [Controller.Tick] must be called when
// [Controller.Alarm] says so.
type Controller struct {
	cfg      Config
	settings Settings
	out      Effects
	timings  *wire.Timings
	log      *slog.Logger
	clock    wire.Clock
	// ticked is when Tick last ran.
	ticked time.Duration

	state state
	work

	// What it knows of the mesh.
	roster     roster
	links      linkTable
	others     others
	keys       keyring
	invitation invitation
	failures   *failure.Record[attempt]
	rejected   wire.Rejections

	// What it knows of plans.
	planner planner
	// number is the highest that any plan is known to have had, and running the newest confirmed plan.
	number    uint64
	running   wire.PlanID
	score     api.Score
	history   history
	undo      Undo
	verdict   verdict
	lastTrial pastTrial
	audit     audit
	// rollbacks, while it holds, forbids plans that only lower the interference.
	rollbacks  wire.Rollbacks
	directions directions
	// saveDue says that it has learnt something that must outlast a restart.
	saveDue bool
}

// New returns a Controller that starts from the saved state, which may be nil.
func New(cfg Config, settings Settings, saved *State, out Effects) *Controller {
	c := &Controller{cfg: cfg, settings: settings, out: out, timings: &cfg.Timings, log: cfg.Log, failures: failure.NewRecord[attempt](maxFailures)}
	c.roster.byID, c.links.byEnds = map[string]*node{}, map[[2]string]*link{}
	c.planner.notBefore, c.planner.linkDue = cfg.Timings.RollCall(), wire.Never
	c.keys.Keys = cfg.Keys
	c.setDirections(wire.Directions{})
	if saved != nil {
		c.restore(saved)
	}
	c.roster.remembered = saved != nil
	return c
}

// Alarm returns when Tick is next due.
func (c *Controller) Alarm() time.Duration { return c.clock.Alarm }

// Tick does what is due. The controller looks over the whole mesh at a steady pace, and not
// after each message, which keeps its work in proportion to the mesh's size.
func (c *Controller) Tick(now time.Duration) {
	c.clock = wire.Clock{Now: now, Alarm: wire.Never}
	c.stepInvitation()
	c.stepNodes()
	c.stepLinks(now - c.ticked)
	c.ticked = now
	c.stepSamples()
	c.stepRation()
	c.stepWindow()
	c.stepAudit()
	c.stepClaims()
	c.step()
	c.stepRotation()
	c.stepGuess()
	c.stepSave()
	if c.rollout != nil {
		c.clock.WakeIn(c.timings.RolloutReview())
	} else {
		c.clock.WakeIn(c.timings.Review())
	}
}

// Configure replaces the settings.
func (c *Controller) Configure(now time.Duration, settings Settings) {
	c.clock.Now = now
	c.settings = settings
	c.noteWish("the settings changed")
}

// Reject counts a message that was dropped on its way in.
func (c *Controller) Reject(reason error) { c.rejected.Count(reason) }

// HandleMessage takes a routed message.
func (c *Controller) HandleMessage(now time.Duration, m *wire.Message) {
	c.clock.Now = now
	switch {
	case !m.Address.IsValid():
		c.rejected.Malformed++
	case m.Report != nil || m.Pulse != nil:
		c.noteReadable(m.Report)
		c.handleAgent(m)
	case m.Claim != nil:
		c.handleClaim(m)
	case m.Command != nil:
		c.handleCommand(m.Command)
	}
}

func (c *Controller) send(to netip.AddrPort, m wire.Message) {
	m.Version, m.From, m.Address = wire.Version, c.cfg.ID, c.cfg.Address
	c.out.Send(to, &m)
}

func (c *Controller) has(s wire.Safeguard) bool { return !s.In(c.cfg.Without) }
