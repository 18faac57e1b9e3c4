package wire

import (
	"bytes"
	"crypto/ed25519"
	"slices"
	"time"

	"meshtune/mesh"
)

// signingContext keeps a signature from meaning anything to another protocol.
const signingContext = "meshtune command\x00"

// A Command is what only a controller may say. It has one of its fields set.
type Command struct {
	Stage *Part  `codec:"s,omitempty"`
	Order *Order `codec:"o,omitempty"`
	Keys  *Keys  `codec:"k,omitempty"`
}

// A Part is one router's share of a plan.
type Part struct {
	Plan PlanID `codec:"p"`
	Node string `codec:"n"`
	// Ticket is that of the router's report. It makes the command good for one use.
	Ticket uint64   `codec:"t"`
	Radios []Tuning `codec:"r"`
	Links  []Link   `codec:"l,omitempty"`
	// Rollbacks is the controller's when it staged the plan. Agents only keep it, for a controller
	// that loses its state.
	Rollbacks Rollbacks `codec:"b,omitempty"`
}

// Rollbacks counts how often an operator's rollback has begun or ceased to hold. Controllers that
// differ take the higher count.
type Rollbacks uint64

// Holds reports whether the last rollback still does.
func (r Rollbacks) Holds() bool { return r%2 == 1 }

// A Tuning puts a radio on a channel.
type Tuning struct {
	Radio   string       `codec:"i"`
	Channel mesh.Channel `codec:"c"`
}

// A Link gives the link to a peer its channel.
type Link struct {
	Peer    string       `codec:"i"`
	Channel mesh.Channel `codec:"c"`
}

// RadioChannel returns the channel of a radio, or 0 if the part has none for it or is nil.
func (p *Part) RadioChannel(id string) mesh.Channel {
	if p != nil {
		for _, t := range p.Radios {
			if t.Radio == id {
				return t.Channel
			}
		}
	}
	return 0
}

// LinkChannel returns the channel of the link to a peer, or 0 if the part has none or is nil.
func (p *Part) LinkChannel(peer string) mesh.Channel {
	if p != nil {
		for _, l := range p.Links {
			if l.Peer == peer {
				return l.Channel
			}
		}
	}
	return 0
}

// ID returns the part's plan, or the zero PlanID if the part is nil.
func (p *Part) ID() PlanID {
	if p == nil {
		return PlanID{}
	}
	return p.Plan
}

// A Step is what an order tells the agents to do with a staged plan.
type Step int

// The steps.
const (
	Switch Step = iota + 1
	Confirm
	Abort
)

// An Order is the same for all agents, so that any of them can pass it on.
type Order struct {
	Plan PlanID `codec:"p"`
	Step Step   `codec:"s"`
	// Countdown and Trial belong to a Switch.
	Countdown time.Duration `codec:"c,omitempty"`
	Trial     time.Duration `codec:"t,omitempty"`
}

// Keys are the mesh's keys. The first encrypts, and all decrypt.
type Keys struct {
	// Serial grows with each change.
	Serial uint64   `codec:"n"`
	Keys   [][]byte `codec:"k"`
}

// KeySize is the length of a mesh key: AES-256.
const KeySize = 32

// A Signed is an encoded [Command] with the controller's signature.
type Signed struct {
	Body      []byte `codec:"b" json:"body"`
	Signature []byte `codec:"s" json:"signature"`
}

// Equal reports whether two commands are the same. Either may be nil.
func (s *Signed) Equal(other *Signed) bool {
	if s == nil || other == nil {
		return s == other
	}
	return bytes.Equal(s.Signature, other.Signature) && bytes.Equal(s.Body, other.Body)
}

// A Seal signs commands and opens them. The fault simulator puts a faster one in place of [Ed25519].
type Seal interface {
	Sign(Command) *Signed
	Open(*Signed) (*Command, error)
}

// Ed25519 is the [Seal] of a real mesh. An agent's has no Private key, and cannot sign.
type Ed25519 struct {
	Public  ed25519.PublicKey
	Private ed25519.PrivateKey
}

// Sign encodes and signs a command.
func (e Ed25519) Sign(c Command) *Signed {
	body := marshal(&c)
	return &Signed{Body: body, Signature: ed25519.Sign(e.Private, slices.Concat([]byte(signingContext), body))}
}

// Open checks the signature and returns the command.
func (e Ed25519) Open(s *Signed) (*Command, error) {
	if !ed25519.Verify(e.Public, slices.Concat([]byte(signingContext), s.Body), s.Signature) {
		return nil, ErrForged
	}
	var c Command
	if err := unmarshal(s.Body, &c); err != nil {
		return nil, err
	}
	if !c.valid() {
		return nil, ErrMalformed
	}
	return &c, nil
}
