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
	// Directions go only to other controllers, within a [Claim].
	Directions *Directions `codec:"g,omitempty"`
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
	// Whole needs [KnowsTheAir]. Without it, a radio that is on Channel keeps its width.
	Whole Chandef `codec:"w,omitempty"`
	// Fallback, if not 0, is where the radio and its peers go after radar.
	Fallback Chandef `codec:"f,omitempty"`
	// Move needs [TakesSteps]. Without it the radio is tuned when the trial begins.
	Move Move `codec:"m,omitempty"`
}

// Tuned returns the whole tuning, as far as it is told.
func (t Tuning) Tuned() mesh.Chandef { return t.Whole.or(t.Channel) }

// A Link gives the link to a peer its channel, which is that of the router's own radio.
type Link struct {
	Peer    string       `codec:"i"`
	Channel mesh.Channel `codec:"c"`
}

// Radio returns the tuning of a radio, which is zero if the part has none for it or is nil.
func (p *Part) Radio(id string) Tuning {
	if p != nil {
		for _, t := range p.Radios {
			if t.Radio == id {
				return t
			}
		}
	}
	return Tuning{}
}

// SetMove gives a radio its part in a trial in steps.
func (p *Part) SetMove(id string, m Move) {
	for i := range p.Radios {
		if p.Radios[i].Radio == id {
			p.Radios[i].Move = m
		}
	}
}

// Primary returns that of the link to a peer, or 0 if the part has no such link or is nil.
func (p *Part) Primary(peer string) mesh.Channel {
	if p != nil {
		for _, l := range p.Links {
			if l.Peer == peer {
				return l.Channel.Primary()
			}
		}
	}
	return 0
}

// LinkTuning returns that of the radio which has the link to a peer, or none.
func (p *Part) LinkTuning(peer string) mesh.Chandef {
	if primary := p.Primary(peer); primary != 0 {
		for _, t := range p.Radios {
			if t.Channel.Primary() == primary {
				return t.Tuned()
			}
		}
	}
	return mesh.Chandef{}
}

// ID returns the part's plan, or the zero PlanID if the part is nil.
func (p *Part) ID() PlanID {
	if p == nil {
		return PlanID{}
	}
	return p.Plan
}

// An OrderKind is what an order tells the agents to do with a staged plan.
type OrderKind int

// The kinds.
const (
	Switch OrderKind = iota + 1
	Confirm
	Abort
	// Advance takes a trial to another turn. It needs [TakesSteps].
	Advance
)

// An Order is the same for all agents, so that any of them can pass it on.
type Order struct {
	Plan PlanID    `codec:"p"`
	Kind OrderKind `codec:"s"`
	// Countdown and Trial belong to a Switch or an Advance. The trial runs from the newest.
	Countdown time.Duration `codec:"c,omitempty"`
	Trial     time.Duration `codec:"t,omitempty"`
	// Steps belongs to a Switch, and is 0 if all radios move at once. Turn belongs to an Advance.
	Steps int  `codec:"n,omitempty"`
	Turn  Turn `codec:"u,omitempty"`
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
