package wire

import (
	"slices"

	"meshtune/mesh"
	"meshtune/radio"
)

// A Report is all that an agent has to tell: its router, its surroundings, and its answer to
// the controller's commands. Each replaces the one before, so losing one does no harm.
type Report struct {
	Pulse   Pulse  `codec:"u"`
	Name    string `codec:"n,omitempty"`
	Release string `codec:"e,omitempty"`
	// Speaks is the newest version of the protocol that the agent knows.
	Speaks   int       `codec:"v"`
	Position *Position `codec:"p,omitempty"`
	// Outdoor is nil if the router's config does not say.
	Outdoor *bool `codec:"d,omitempty"`
	// Gateway says that the router's default route leaves the mesh.
	Gateway bool `codec:"g,omitempty"`
	// Radar lists the 20 MHz channels that the router keeps off because of radar.
	Radar []mesh.Channel `codec:"a,omitempty"`

	Radios     []Radio     `codec:"r"`
	Neighbours []Neighbour `codec:"b,omitempty"`
	// Scan covers all channels. NarrowScan is the last scan of a few, if there was one. It also
	// brings Scan up to date on those, which is no new round of that.
	Scan       Scan  `codec:"s,omitempty"`
	NarrowScan *Scan `codec:"z,omitempty"`

	// Confirmed is the command that staged the router's confirmed plan. Being signed, it can
	// teach a controller the plan and its number.
	Confirmed *Signed `codec:"c,omitempty"`
	// Ticket must be in the next command to stage. It is random and good for one rollout.
	Ticket  uint64 `codec:"t"`
	Phase   Phase  `codec:"f,omitempty"`
	Pending PlanID `codec:"q,omitempty"`
	// Routing names the protocol, if the router can steer it. That needs [TakesSteps].
	Routing string `codec:"h,omitempty"`
	// Turn is that of its trial, and Ordered the newest that it knows of. Clear says that the routes
	// have made way for the next step.
	Turn    Turn `codec:"i,omitempty"`
	Ordered Turn `codec:"j,omitempty"`
	Clear   bool `codec:"l,omitempty"`
	// Objection, if set, is why the router cannot go on with a plan.
	Objection *Objection `codec:"o,omitempty"`

	// Troubles lists what fails on the router.
	Troubles []Trouble `codec:"y,omitempty"`
	// Unsaved, if not empty, is why the confirmed plan is not on the router's flash. Troubles has
	// that too, but older releases neither send nor read it.
	Unsaved string `codec:"w,omitempty"`
	// KeySerial numbers the mesh keys on the router's flash.
	KeySerial uint64     `codec:"k,omitempty"`
	Rejected  Rejections `codec:"x,omitempty"`
}

// A Trouble is something that fails on a router. The agent also tells it to the doctor, as JSON.
type Trouble struct {
	// Cause goes on from the router's name: "cannot save its plan: …".
	Cause string `codec:"c" json:"cause"`
	Fix   string `codec:"f" json:"fix"`
	// Grave says that the mesh is not well for it.
	Grave bool `codec:"g,omitempty" json:"grave"`
}

// A Position is a [mesh.Position] on the wire.
type Position struct {
	X          float64 `codec:"x"`
	Y          float64 `codec:"y"`
	Geographic bool    `codec:"g,omitempty"`
}

// A Radio is one of the reporting router's.
type Radio struct {
	ID        string    `codec:"i"`
	Interface string    `codec:"n,omitempty"`
	MAC       radio.MAC `codec:"m"`
	// Channel and Whole are read back from the radio, or are the confirmed ones that it is about to join.
	// If it is Listening for radar, it has yet to send there.
	Channel   mesh.Channel `codec:"c,omitempty"`
	Whole     Chandef      `codec:"w,omitempty"`
	Listening bool         `codec:"l,omitempty"`
	// Allowed lists the channels that it may use, but for those of 160 MHz, which are in Widest.
	Allowed []mesh.Channel `codec:"a,omitempty"`
	Widest  []mesh.Channel `codec:"b,omitempty"`
	// Pin, if not 0, is the tuning that the router's config demands.
	Pin Chandef `codec:"q,omitempty"`
	// First, if not 0, is the tuning that it had before any plan had it.
	First Chandef `codec:"o,omitempty"`
	// Announces, Standard, Streams, Law and Checked are those of [radio.Status].
	Announces bool           `codec:"e,omitempty"`
	Standard  mesh.Standard  `codec:"t,omitempty"`
	Streams   int            `codec:"x,omitempty"`
	Law       Law            `codec:"r,omitempty"`
	Checked   []mesh.Channel `codec:"k,omitempty"`
	// Fixed and Problem are those of [radio.Status].
	Fixed   string `codec:"f,omitempty"`
	Problem string `codec:"p,omitempty"`
	// Strangers lists the radio's mesh peers that send no hellos.
	Strangers []radio.MAC `codec:"s,omitempty"`
	// TooNew says that one of them has the mesh's key, and speaks only a later version of the protocol.
	TooNew bool `codec:"v,omitempty"`
}

// Tuned returns the radio's whole tuning, as far as it is told.
func (r Radio) Tuned() mesh.Chandef { return r.Whole.or(r.Channel) }

// Channels returns all that the radio may use.
func (r Radio) Channels() []mesh.Channel { return append(slices.Clip(r.Allowed), r.Widest...) }

// Usable reports whether the radio can carry links.
func (r Radio) Usable() bool {
	if r.Fixed != "" {
		return r.Problem == "" && r.Channel != 0
	}
	return r.Problem == "" && (r.Channel != 0 || len(r.Allowed) > 0)
}

// A Neighbour is a router to which probes cross.
type Neighbour struct {
	ID string `codec:"i"`
	// Channels lists those on which they do.
	Channels []mesh.Channel `codec:"c"`
	// Signal is in dBm, or 0 if it is unknown.
	Signal int `codec:"s,omitempty"`
	// Traffic is the link's average load in kbit/s.
	Traffic int `codec:"t,omitempty"`
	// Quality has an entry for each of Channels. It needs [KnowsTheAir].
	Quality []Quality `codec:"q,omitempty"`
}

// Quality is how well a router hears a neighbour on one channel.
type Quality struct {
	// Loss is the share of the neighbour's last hellos that did not come, in percent.
	Loss uint8 `codec:"l,omitempty"`
	// Unsure says that too few were due to tell.
	Unsure bool `codec:"u,omitempty"`
	// Lossy says that the loss has reached [LossyFrom], and not yet fallen to [SoundFrom].
	Lossy bool `codec:"y,omitempty"`
	// Busy says that it carries [BusyFrom], which shows it to be in use and its rate to be real.
	Busy bool `codec:"b,omitempty"`
	// Routed says that the routing protocol could use it. It is told only in a trial in steps.
	Routed bool `codec:"o,omitempty"`
	// Signal is in dBm, and Mbps the rate at which the neighbour sends. Each is 0 if it is unknown.
	Signal int8   `codec:"s,omitempty"`
	Mbps   uint16 `codec:"r,omitempty"`
}

// BusyFrom is an average load in kbit/s.
const BusyFrom = 100

// The losses, in percent, at which a link becomes lossy and sound again. Hellos are broadcast and
// never repeated, so a busy link that is sound loses some too.
const (
	LossyFrom = 30
	SoundFrom = 15
)

// A Scan is what the router heard when it last listened.
type Scan struct {
	// Round counts the scans since the agent started.
	Round uint32 `codec:"n,omitempty"`
	// Only lists the channels of a narrow scan. It needs [KnowsTheAir].
	Only []mesh.Channel `codec:"o,omitempty"`
	// Beacons lists radios with our mesh ID.
	Beacons []Beacon `codec:"b,omitempty"`
	// Foreign has one entry, the channel, for each other network.
	Foreign []mesh.Channel `codec:"f,omitempty"`
}

// A Beacon is a radio that a scan heard.
type Beacon struct {
	MAC     radio.MAC    `codec:"m"`
	Channel mesh.Channel `codec:"c"`
	Signal  int          `codec:"s,omitempty"`
	// Whole is left out if it is the Channel's own.
	Whole Chandef `codec:"w,omitempty"`
}

// Tuned returns the whole tuning of the beacon's sender.
func (b Beacon) Tuned() mesh.Chandef { return b.Whole.or(b.Channel) }

// An Objection is an agent's reason against a plan.
type Objection struct {
	Plan   PlanID `codec:"p"`
	Reason string `codec:"r"`
	// Busy says that the router is sound, and another rollout is in the way.
	Busy bool `codec:"b,omitempty"`
}

// Rejections counts the messages that a node has dropped since it started.
type Rejections struct {
	// WrongKey were not encrypted with a key of the mesh.
	WrongKey uint64 `codec:"k,omitempty"`
	// Forged were commands that the controller did not sign.
	Forged uint64 `codec:"s,omitempty"`
	// Replayed were commands whose time had passed.
	Replayed uint64 `codec:"r,omitempty"`
	// Oversized were beyond a size limit.
	Oversized uint64 `codec:"o,omitempty"`
	// Malformed could not be decoded, or made no sense.
	Malformed uint64 `codec:"m,omitempty"`
	// TooNew needed a later version of the protocol.
	TooNew uint64 `codec:"v,omitempty"`
}
