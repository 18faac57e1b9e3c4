package control

import (
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// A controller that was off during a key rotation, and unknown to the one that made it, can read no
// router. But each key follows from the last. So one that hears nobody tries the next few in turn with
// its own, and keeps those that a router reports.

// maxMissedRotations is how many it can catch up with.
const maxMissedRotations = 3

// A guessState says which keys the controller uses.
//
//	          becomeGuessing
//	ownKeys ◀────────────────▶ guessing
//	          becomeOwnKeys
//
//	from      on                                                            to
//	ownKeys   no router can be read for Timings.GuessKeys, or for KeyGuess  guessing
//	          after a guess
//	guessing  none can for Timings.KeyGuess                                 ownKeys, as they were
//	guessing  a report with about that serial, or any other change of keys  ownKeys, by setKeys
type guessState int

const (
	// ownKeys are the stored ones.
	ownKeys guessState = iota
	// guessing uses those of a later rotation, and has not stored them.
	guessing
)

type guess struct {
	state guessState
	// serial is that of the keys that it is guessing.
	serial uint64
	// tries counts the guesses since a router was last read, and until is when the state next changes.
	tries int
	until time.Duration
}

func (c *Controller) becomeGuessing() {
	g := &c.keys.guess
	rotations := c.keys.Serial/uint64(keyStages) + 1 + uint64(g.tries%maxMissedRotations)
	g.state, g.serial, g.tries = guessing, rotations*uint64(keyStages), g.tries+1
	c.out.TryKeys(c.keysAt(g.serial))
}

func (c *Controller) becomeOwnKeys() { c.keys.guess.state = ownKeys }

// keysAt returns the keys of a later serial.
func (c *Controller) keysAt(serial uint64) wire.Keys {
	keys := c.keys.Keys
	for keys.Serial < serial {
		keys = c.nextKeys(keys)
	}
	return keys
}

func (c *Controller) stepGuess() {
	g := &c.keys.guess
	if c.clock.Now < max(g.until, c.timings.GuessKeys()) {
		return
	}
	if g.until = c.clock.Now + c.timings.KeyGuess(); g.state == ownKeys {
		c.becomeGuessing()
		return
	}
	c.becomeOwnKeys()
	c.out.TryKeys(c.keys.Keys)
}

// noteReadable puts off the next guess, since a router's message could be read. If it was with a
// guess, a report says how far the mesh has come.
func (c *Controller) noteReadable(report *wire.Report) {
	g := &c.keys.guess
	g.until = c.clock.Now + c.timings.GuessKeys()
	if g.state == ownKeys {
		g.tries = 0
	} else if report != nil && slices.Contains([]uint64{g.serial - 1, g.serial, g.serial + 1}, report.KeySerial) && !c.backingOff(attempt{action: storeKeys}) {
		_ = c.setKeys(c.keysAt(max(report.KeySerial, c.keys.Serial))) // the status tells of a failure
	}
}
