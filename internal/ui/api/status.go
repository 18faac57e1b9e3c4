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
	// ResultInterrupted is that of a rollout during which the controller stopped.
	ResultInterrupted = "interrupted"
)

// Status is how the mesh and its controller are.
type Status struct {
	Release string `json:"release"`
	State   string `json:"state"`
	// Healthy says that every router is there and on the running plan, and every link works without much loss.
	Healthy bool `json:"healthy"`
	// Problems says why not, and what else needs the operator.
	Problems []string `json:"problems"`
	// Plan is the number of the running plan, or 0 before the first.
	Plan uint64 `json:"plan"`
	// Score is that of the running plan, as of the last planning.
	Score
	// Outdated says that the mesh has changed since, so that the score is not its own.
	Outdated bool `json:"outdated"`
	// Manual says that each plan waits for `meshtune apply`.
	Manual bool `json:"manual"`
	// Held says that since a rollback the controller moves radios only to mend links.
	Held bool `json:"held"`
	// Restored says that the rollback was a restore.
	Restored bool `json:"restored"`
	// Steering lists what the operator has said of routers and links.
	Steering []Rule `json:"steering"`
	// Words says all this as the commands and the page do.
	Words Words `json:"words,omitzero"`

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

// Words are phrases for people, with no capital and no full stop. Commands in them stand between
// backquotes. They may change with any release.
type Words struct {
	Health     string `json:"health"`
	Plan       string `json:"plan"`
	Controller string `json:"controller"`
	Bottleneck string `json:"bottleneck,omitempty"`
}

// Score has the counts of a [mesh.Plan].
type Score struct {
	Conflicts              int `json:"conflicts"`
	SingleChannelConflicts int `json:"single_channel_conflicts"`
	HomeChannelConflicts   int `json:"home_channel_conflicts"`
	LowerBound             int `json:"lower_bound"`
	// The rest is there if plans are for throughput. In a rollout, the throughput's Current is that without it.
	Throughput *mesh.Throughput `json:"throughput,omitempty"`
	Bottleneck *Bottleneck      `json:"bottleneck,omitempty"`
	// Assumptions says what the prediction takes for granted.
	Assumptions []string `json:"assumptions,omitempty"`
}

// A Bottleneck is the radio at which downloads wait longest.
type Bottleneck struct {
	Node    string       `json:"node"`
	Channel mesh.Channel `json:"channel"`
	// Routers counts those whose downloads it sends.
	Routers int `json:"routers"`
}

// A Node is a router as it last reported.
type Node struct {
	ID       string         `json:"id"`
	Name     string         `json:"name,omitempty"`
	Address  string         `json:"address"`
	Release  string         `json:"release"`
	Position *mesh.Position `json:"position,omitempty"`
	// Gateway says that traffic leaves the mesh here.
	Gateway bool   `json:"gateway,omitempty"`
	State   string `json:"state"`
	// Frozen says that the operator keeps its radios where they are.
	Frozen bool `json:"frozen,omitempty"`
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

// Answers reports whether the node is neither silent nor gone.
func (n Node) Answers() bool { return n.State != NodeSilent && n.State != NodeGone }

// A Radio is one of a router's.
type Radio struct {
	ID        string `json:"id"`
	Interface string `json:"interface"`
	// Channel is read back from the radio, and 0 if it is off the mesh. Tuning is the whole of it.
	Channel mesh.Channel `json:"channel"`
	Tuning  mesh.Chandef `json:"tuning,omitzero"`
	// First is the tuning on which meshtune found it, if a plan has had it since and its agent remembers.
	First mesh.Chandef `json:"first,omitzero"`
	// Listening says that it must still listen for radar before it sends there.
	Listening bool           `json:"listening,omitempty"`
	Allowed   []mesh.Channel `json:"allowed"`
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
	// Tuning is what its ends share, and Width that tuning's, in MHz.
	Tuning mesh.Chandef `json:"tuning,omitzero"`
	Width  int          `json:"width"`
	// Reception is that of its worse direction.
	Reception
	// Lossy says that it loses too much to count as well.
	Lossy bool `json:"lossy"`
	// Grade sums it up: one of [Grades].
	Grade string `json:"grade"`
	// LoadMbps is the traffic that it has carried of late.
	LoadMbps float64 `json:"load_mbps"`
	// Pin and Mark are those of its [Rule].
	Pin  mesh.Channel `json:"pin,omitempty"`
	Mark string       `json:"mark,omitempty"`
}

// A Reception is how well one router hears another. Whatever is not known is 0.
type Reception struct {
	SignalDBm int `json:"signal_dbm"`
	// Loss is the share of the sender's hellos that do not arrive.
	Loss float64 `json:"loss"`
	// Mbps is the rate at which the sender sends. Users get about half of it.
	Mbps int `json:"mbps"`
}

// A LinkQuality is all that is measured of a link.
type LinkQuality struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Now has an entry for each channel on which the link is up.
	Now []Measurement `json:"now"`
	// History has one for each half hour of the last day, oldest first, on the channel then in use.
	History []Measurement `json:"history"`
}

// A Measurement is of both directions of a link, on one channel.
type Measurement struct {
	SecondsAgo int `json:"seconds_ago"`
	// Primary is 0 if the link was down.
	Primary  mesh.Channel `json:"primary"`
	AtSource Reception    `json:"at_source"`
	AtTarget Reception    `json:"at_target"`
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
	// Moved counts the moves of a rollout that is too old to list them.
	Moved int `json:"moved,omitempty"`
	// Undoes is the plan that a rollback takes back. Restores says that it takes back all.
	Undoes   uint64 `json:"undoes,omitempty"`
	Restores bool   `json:"restores,omitempty"`
	// Change says in words what it does, and Outcome what came of it.
	Change  string `json:"change,omitempty"`
	Outcome string `json:"outcome,omitempty"`

	// Seconds is about how long it takes, and CutSeconds how long it stops traffic, if it has a cut.
	Seconds    int `json:"seconds,omitempty"`
	CutSeconds int `json:"cut_seconds,omitempty"`
	// Until it has ended: its steps, the IDs of the routers that it cuts off, and all that in words.
	Steps  []Step   `json:"steps,omitempty"`
	CutOff []string `json:"cut_off,omitempty"`
	Impact string   `json:"impact,omitempty"`
}

// A Step is radios that move at the same moment.
type Step struct {
	Kind   string `json:"kind"`
	Radios int    `json:"radios"`
	State  string `json:"state"`
}

// The kinds of a step. Before the first two, routes are steered off the links that they break.
const (
	// StepAnnounce moves its radios without their leaving the mesh.
	StepAnnounce = "announce"
	// StepSteer retunes radios that the mesh can spare.
	StepSteer = "steer"
	// StepCut stops some traffic.
	StepCut = "cut"
)

// The states of a step, in their order.
const (
	StepWaiting  = "waiting"
	StepSteering = "steering"
	StepMoving   = "moving"
	StepProving  = "proving"
	StepDone     = "done"
)

// A Move is the retuning of one radio.
type Move struct {
	Node      string       `json:"node"`
	Radio     string       `json:"radio"`
	Interface string       `json:"interface"`
	From      mesh.Channel `json:"from"`
	To        mesh.Channel `json:"to"`
	// FromTuning and ToTuning are the whole of those. A move that the first release saved has neither.
	FromTuning mesh.Chandef `json:"from_tuning,omitzero"`
	ToTuning   mesh.Chandef `json:"to_tuning,omitzero"`
	// Step counts from 1.
	Step int `json:"step,omitempty"`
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
