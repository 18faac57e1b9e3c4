// Package api defines the controller's HTTP API, and has a client for it. The JSON keys and the
// routes are public; docs/api.md describes them.
package api

import (
	"time"

	"meshtune/mesh"
)

// The states of a controller.
const (
	StateIdle     = "idle"
	StateStandby  = "standby"
	StateSettling = "settling"
	StatePlanning = "planning"
	StateProposed = "proposed"
	StateStaging  = "staging"
	StateSwitch   = "switching"
	StateTrial    = "on trial"
)

// The states of a node, beside the phases of a rollout: running, staged, switching and on trial.
const (
	// NodeSilent does not answer, and its place in the plan is kept.
	NodeSilent = "silent"
	// NodeGone has been silent for too long, and plans leave it out.
	NodeGone = "gone"
)

// The results of a plan.
const (
	ResultProposed   = "proposed"
	ResultRollingOut = "rolling out"
	ResultConfirmed  = "confirmed"
	ResultFailed     = "failed"
)

// Status is how the mesh and its controller are.
type Status struct {
	Release string `json:"release"`
	State   string `json:"state"`
	// Healthy says that every router is there and on the running plan, and every link works.
	Healthy bool `json:"healthy"`
	// Problems says why not, and what else needs the operator.
	Problems []string `json:"problems"`
	// Plan is the number of the running plan, or 0 before the first.
	Plan uint64 `json:"plan"`
	// Score is that of the running plan, as of the last planning.
	Score
	// Manual says that each plan waits for `meshtune apply`.
	Manual bool `json:"manual"`
	// Held says that since a rollback the controller moves radios only to mend links.
	Held bool `json:"held"`

	Nodes []Node `json:"nodes"`
	Links []Link `json:"links"`

	// Search is there while the controller plans.
	Search *Search `json:"search,omitempty"`
	// Pending is the plan that is proposed or being rolled out.
	Pending *Rollout `json:"pending,omitempty"`
	// History lists past rollouts, oldest first.
	History []Rollout `json:"history"`
	// Decision is the outcome of the last planning.
	Decision Decision `json:"decision"`

	// KeySerial numbers the mesh keys. Rotating says that they are being replaced.
	KeySerial uint64 `json:"key_serial"`
	Rotating  bool   `json:"rotating"`
	// Rejected counts the messages that the controller itself has dropped.
	Rejected Rejected `json:"rejected"`
}

// Score has the counts of a [mesh.Plan].
type Score struct {
	Conflicts              int `json:"conflicts"`
	SingleChannelConflicts int `json:"single_channel_conflicts"`
	HomeChannelConflicts   int `json:"home_channel_conflicts"`
	LowerBound             int `json:"lower_bound"`
}

// A Node is a router as it last reported.
type Node struct {
	ID       string         `json:"id"`
	Name     string         `json:"name,omitempty"`
	Address  string         `json:"address"`
	Release  string         `json:"release"`
	Position *mesh.Position `json:"position,omitempty"`
	State    string         `json:"state"`
	// Plan is the number of its confirmed plan.
	Plan   uint64  `json:"plan"`
	Radios []Radio `json:"radios"`
	// Problems says what fails on the router, and what to do. The status's own list has them too.
	Problems []string `json:"problems,omitempty"`
	// SilentSeconds is the time since it was heard, or since the controller started.
	SilentSeconds int      `json:"silent_seconds"`
	Rejected      Rejected `json:"rejected"`
}

// Label returns the node's name, or its ID if it has none.
func (n Node) Label() string { return mesh.Node{ID: n.ID, Name: n.Name}.Label() }

// A Radio is one of a router's.
type Radio struct {
	ID        string `json:"id"`
	Interface string `json:"interface"`
	// Channel is read back from the radio, and 0 if it is off the mesh.
	Channel mesh.Channel   `json:"channel"`
	Allowed []mesh.Channel `json:"allowed"`
	// Fixed says why the radio does not move, and Problem why it is of no use.
	Fixed   string `json:"fixed,omitempty"`
	Problem string `json:"problem,omitempty"`
}

// A Link is a pair of routers that can hear each other.
type Link struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Channel is the planned one, or 0 if the link is not planned.
	Channel mesh.Channel `json:"channel"`
	// Up says that probes cross the link both ways: on its channel, if it has one.
	Up bool `json:"up"`
}

// Search is the progress of the solver.
type Search struct {
	Seconds   float64 `json:"seconds"`
	Conflicts int     `json:"conflicts"`
}

// A Rollout is a plan on its way to the radios, or in the past.
type Rollout struct {
	Number uint64 `json:"number"`
	// Time is when it ended, by the controller's clock.
	Time time.Time `json:"time,omitzero"`
	// Cause is why the plan was made.
	Cause  string `json:"cause"`
	Result string `json:"result"`
	// Failure is why it failed.
	Failure string `json:"failure,omitempty"`
	Score
	// ConflictsBefore counts those of the links that worked without it.
	ConflictsBefore int    `json:"conflicts_before"`
	Moves           []Move `json:"moves"`
}

// A Move is the retuning of one radio.
type Move struct {
	Node      string       `json:"node"`
	Radio     string       `json:"radio"`
	Interface string       `json:"interface"`
	From      mesh.Channel `json:"from"`
	To        mesh.Channel `json:"to"`
}

// A Decision is what came of planning.
type Decision struct {
	// Request is the number of the last [Accepted] request that has been dealt with.
	Request int `json:"request"`
	// Plan is the number of the plan that came of it, or 0 if none did.
	Plan    uint64 `json:"plan"`
	Summary string `json:"summary"`
	Failed  bool   `json:"failed"`
}

// Rejected counts dropped messages by cause.
type Rejected struct {
	WrongKey  uint64 `json:"wrong_key"`
	Forged    uint64 `json:"forged"`
	Replayed  uint64 `json:"replayed"`
	Oversized uint64 `json:"oversized"`
	Malformed uint64 `json:"malformed"`
	TooNew    uint64 `json:"too_new"`
}
