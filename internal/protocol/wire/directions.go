package wire

import "meshtune/mesh"

// MaxRules is how many [Directions] may have. With the longest IDs they still fit in a message.
const MaxRules = 200

// Directions are all that the operator has said of a mesh. Controllers that differ take the later edition.
type Directions struct {
	Edition Edition `codec:"e" json:"edition"`
	Rules   []Rule  `codec:"r,omitempty" json:"rules,omitempty"`
	// Restored, if not 0, is the count of the rollback that has taken the radios to their first tunings.
	Restored Rollbacks `codec:"b,omitempty" json:"restored,omitempty"`
	// Dismissed, if not 0, is a digest of the mesh for which the operator wants no proposal.
	Dismissed uint64 `codec:"d,omitempty" json:"dismissed,omitempty"`
}

// An Edition grows with each change. Its lower half is random, and tells apart changes that were told
// to controllers which did not hear each other.
type Edition uint64

// Next returns a later edition.
func (e Edition) Next(random uint32) Edition { return (e>>32+1)<<32 | Edition(random) }

// A Rule is for a router or, if it has a Peer, for the link to that. Node then has the lower ID.
type Rule struct {
	Node   string       `codec:"n" json:"node"`
	Peer   string       `codec:"p,omitempty" json:"peer,omitempty"`
	Frozen bool         `codec:"f,omitempty" json:"frozen,omitempty"`
	Pin    mesh.Channel `codec:"c,omitempty" json:"pin,omitempty"`
	// Mark is as in the API.
	Mark string `codec:"m,omitempty" json:"mark,omitempty"`
}

func (r Rule) valid() bool {
	return validID(r.Node) && (r.Peer == "" || validID(r.Peer)) && (r.Pin == 0 || r.Pin.Valid()) && validTexts(r.Mark)
}
