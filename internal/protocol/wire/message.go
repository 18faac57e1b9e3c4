// Package wire defines what meshtune's nodes say to each other, how it is encoded and signed,
// and the timings of the conversation.
//
// A message is a MessagePack map with short keys. Readers ignore keys that they do not know, so
// a release may add keys, but never renames or reuses one. [Capability] is how releases that differ
// get along.
package wire

import (
	"cmp"
	"hash/fnv"
	"net/netip"
	"time"

	"meshtune/mesh"
	"meshtune/radio"
)

// A Message has one of the bodies below. Whoever gets a Message may keep it, and must not change it.
type Message struct {
	// Version is the oldest version of the protocol that understands the message.
	Version int `codec:"v"`
	// From is the sender's ID.
	From string `codec:"f"`
	// Address is where the sender takes routed messages. Hellos leave it out, to stay small.
	Address netip.AddrPort `codec:"a,omitempty"`

	// Between neighbouring radios.
	Hello *Hello `codec:"h,omitempty"`
	Probe *Probe `codec:"p,omitempty"`

	// Routed.
	Report *Report `codec:"r,omitempty"`
	Pulse  *Pulse  `codec:"u,omitempty"`
	Ack    *Ack    `codec:"k,omitempty"`
	Knock  *Knock  `codec:"n,omitempty"`
	Claim  *Claim  `codec:"l,omitempty"`

	// Command travels both ways: routed from the controller, and relayed between neighbours.
	Command *Signed `codec:"c,omitempty"`
	// Remaining is what is left of a switch order's countdown. It is negative after the switch.
	Remaining time.Duration `codec:"t,omitempty"`

	// Size is the length of the encoded message, if it was received.
	Size int `codec:"-"`
}

// A PlanID names one rollout. The zero PlanID stands for the home channels.
type PlanID struct {
	Number uint64 `codec:"n"`
	// Tag is random. It tells apart plans that got the same number from controllers that did
	// not know of each other.
	Tag uint32 `codec:"t"`
}

// Compare orders plans from old to new.
func (p PlanID) Compare(q PlanID) int {
	return cmp.Or(cmp.Compare(p.Number, q.Number), cmp.Compare(p.Tag, q.Tag))
}

// A Phase is where an agent stands in a rollout. The rollout of package router has the transitions.
//
//	         stage           switch           countdown ends
//	Running ───────▶ Staged ───────▶ Armed ─────────────────▶ OnTrial
//	   ▲                │              │                         │
//	   └────────────────┴──────────────┴─────────────────────────┘
//	     confirm: keep the new plan; abort, time-out or restart: the old one
type Phase int

// The phases.
const (
	// Running has no pending plan. Only in this phase does a router search.
	Running Phase = iota
	// Staged has accepted a plan, and refuses any other. No radio has moved.
	Staged
	// Armed has the order to switch, and counts down. Operators see it as "switching".
	Armed
	// OnTrial has its radios on the pending plan, as far as its [Turn] goes. The plan is not on its flash.
	OnTrial
)

func (p Phase) String() string {
	switch p {
	case Running:
		return "running"
	case Staged:
		return "staged"
	case Armed:
		return "switching"
	case OnTrial:
		return "on trial"
	}
	return "unknown"
}

// A Rank says how good a controller is: 1 for priority 0, 2 for priority 1, and 0 for none at all.
type Rank int

// TopRank is the rank of the main controller.
const TopRank Rank = 1

// Beats reports whether r is the better controller.
func (r Rank) Beats(other Rank) bool { return r > 0 && (other <= 0 || r < other) }

// A Hello is broadcast by each radio, so that its neighbours know that it is there and hears them.
type Hello struct {
	// Boot is random, and new whenever what the sender says in its probes has changed.
	Boot uint32 `codec:"b"`
	// Count grows by one with each hello, so that gaps tell the loss and a recorded one is worthless.
	// It leaps when the radio has been on another channel.
	Count   uint32       `codec:"n"`
	Channel mesh.Channel `codec:"c"`
	// Chosen and Heard list the [ShortID] of each neighbour that the radio hears: Chosen those
	// whose link is planned on this channel and is good enough to do without its twins, Heard the others.
	Chosen []uint32 `codec:"p,omitempty"`
	Heard  []uint32 `codec:"h,omitempty"`
	// Controller is the best controller that answers the sender.
	Controller Rank `codec:"r,omitempty"`
	// Phase and Pending tell the neighbours which order the sender waits for.
	Phase   Phase  `codec:"s,omitempty"`
	Pending PlanID `codec:"q,omitempty"`
	// Radar lists the primaries that the sender leaves, or has left of late, for their fallbacks.
	Radar []mesh.Channel `codec:"d,omitempty"`
	// Move is the radio's in the pending plan, and Ordered the newest turn that the sender knows of.
	Move    Move `codec:"m,omitempty"`
	Ordered Turn `codec:"o,omitempty"`
	// Clear lists the neighbours that the radio shuns, and no longer has routes through.
	Clear []uint32 `codec:"l,omitempty"`
}

// ShortID abbreviates a node's ID among its neighbours.
func ShortID(id string) uint32 {
	h := fnv.New32a()
	h.Write([]byte(id))
	return h.Sum32()
}

// A Probe is sent to one neighbour, which echoes it. The echo proves that data crosses the link
// both ways, and introduces the neighbour.
type Probe struct {
	Nonce   uint32       `codec:"n"`
	Channel mesh.Channel `codec:"c"`
	Echo    bool         `codec:"e,omitempty"`
	// MACs lists all radios of the router that echoes.
	MACs []radio.MAC `codec:"m,omitempty"`
	// Controllers lists those that answer it. Gossip tells the same, but slowly if it was lost.
	Controllers []netip.AddrPort `codec:"r,omitempty"`
}

// A Pulse tells a controller that an agent is there, and which report is its newest.
type Pulse struct {
	Boot     uint32 `codec:"b"`
	Sequence uint32 `codec:"n"`
}

// An Ack answers a pulse or a report.
type Ack struct {
	// Have is the newest report that the controller holds.
	Have Pulse `codec:"h"`
	Rank Rank  `codec:"r"`
	// ScanEvery, if not 0, asks for scans: the controller misses a router near this one.
	ScanEvery time.Duration `codec:"s,omitempty"`
	// ScanOnly, if not empty, narrows those scans to some channels. It needs [NarrowScans].
	ScanOnly []mesh.Channel `codec:"o,omitempty"`
	// Routine says that nobody is missing, so that those scans must keep to the budget. It needs [KnowsTheAir].
	Routine bool `codec:"b,omitempty"`
}

// A Knock asks another agent whether the mesh routes to it.
type Knock struct {
	Answer bool `codec:"a,omitempty"`
}

// A Claim tells the other controllers that this one is there.
type Claim struct {
	Rank Rank `codec:"r"`
	// Busy says that it is rolling out a plan.
	Busy      bool      `codec:"b,omitempty"`
	KeySerial uint64    `codec:"k,omitempty"`
	Rollbacks Rollbacks `codec:"o,omitempty"`
	// Edition is that of its [Directions]. It sends those, signed, to a controller that claims an
	// older one. A release that knows no directions claims none.
	Edition    Edition `codec:"e,omitempty"`
	Directions *Signed `codec:"g,omitempty"`
	// Speaks is the newest version of the protocol that the controller knows, or 0 for version 1.
	Speaks int `codec:"v,omitempty"`
}

// A Member is a node that the gossip knows to be alive.
type Member struct {
	ID      string         `codec:"-"`
	Address netip.AddrPort `codec:"-"`
	// Controller is false for an agent.
	Controller bool        `codec:"c,omitempty"`
	MACs       []radio.MAC `codec:"m,omitempty"`
}
