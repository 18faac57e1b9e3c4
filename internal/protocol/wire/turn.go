package wire

import "meshtune/mesh"

// A Turn is how far a trial in steps has come. The controller orders each, and a cut skips some:
//
//	0  the trial has begun, and blocks are lifted
//	1  routes are steered off the peerings that step 1 breaks
//	2  the radios of step 1 have moved
//	3  routes are steered off those of step 2, and so on
//
// A trial at once has only turn 0.
type Turn int

// SteerTurn returns the turn in which routes make way for a step.
func SteerTurn(step int) Turn { return Turn(2*step - 1) }

// MoveTurn returns the turn with which a step's radios move.
func MoveTurn(step int) Turn { return Turn(2 * step) }

// Moved returns the last step whose radios have.
func (t Turn) Moved() int { return int(t) / 2 }

// Steers reports whether routes make way for the next.
func (t Turn) Steers() bool { return t%2 == 1 }

// A Move is a radio's part in a trial in steps. The zero Move is that of one that stays.
type Move struct {
	// Step counts from 1.
	Step int `codec:"s,omitempty"`
	// Announced is the primary that the radio takes its peerings to, or 0 if it leaves the mesh to move.
	Announced mesh.Channel `codec:"a,omitempty"`
}

// Breaks reports whether a step breaks the peering of two radios on a primary.
func Breaks(step int, primary mesh.Channel, a, b Move) bool {
	after := func(m Move) mesh.Channel {
		if m.Step == step {
			return m.Announced
		}
		return primary
	}
	return after(a) == 0 || after(a) != after(b)
}
