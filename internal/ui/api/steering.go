package api

import "meshtune/mesh"

// The marks of a link.
const (
	// MarkOptional lets plans do without it, as long as other links join its ends.
	MarkOptional = "optional"
	// MarkEssential makes every plan keep it, and every trial test it.
	MarkEssential = "essential"
	// MarkOrdinary takes either mark away.
	MarkOrdinary = "ordinary"
)

// A Rule is what the operator has said of a router or, if it has a Peer, of a link.
type Rule struct {
	Node   string       `json:"node"`
	Peer   string       `json:"peer,omitempty"`
	Frozen bool         `json:"frozen,omitempty"`
	Pin    mesh.Channel `json:"pin,omitempty"`
	Mark   string       `json:"mark,omitempty"`
	// Unmet says why the link is not on its pin, if it is not.
	Unmet string `json:"unmet,omitempty"`
	// Text says it all in words.
	Text string `json:"text,omitempty"`
}
