package wire

import (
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

	Radios     []Radio     `codec:"r"`
	Neighbours []Neighbour `codec:"b,omitempty"`
	// Scan covers all channels, and NarrowScan those of an [Ack.ScanOnly], if there was one.
	Scan       Scan  `codec:"s,omitempty"`
	NarrowScan *Scan `codec:"z,omitempty"`

	// Confirmed is the command that staged the router's confirmed plan. Being signed, it can
	// teach a controller the plan and its number.
	Confirmed *Signed `codec:"c,omitempty"`
	// Ticket must be in the next command to stage. It is random and good for one rollout.
	Ticket  uint64 `codec:"t"`
	Phase   Phase  `codec:"f,omitempty"`
	Pending PlanID `codec:"q,omitempty"`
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
	// Channel is read back from the radio.
	Channel mesh.Channel   `codec:"c,omitempty"`
	Allowed []mesh.Channel `codec:"a,omitempty"`
	// Fixed and Problem are those of [radio.Status].
	Fixed   string `codec:"f,omitempty"`
	Problem string `codec:"p,omitempty"`
	// Strangers lists the radio's mesh peers that send no hellos.
	Strangers []radio.MAC `codec:"s,omitempty"`
	// TooNew says that one of them has the mesh's key, and speaks only a later version of the protocol.
	TooNew bool `codec:"v,omitempty"`
}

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
}

// A Scan is what the router heard when it last listened.
type Scan struct {
	// Round counts the scans since the agent started.
	Round uint32 `codec:"n,omitempty"`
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
}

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
