package air

import "meshtune/mesh"

// A Standard is a generation of 802.11. A link has the lesser of its ends'.
type Standard uint8

// The standards.
const (
	A Standard = iota
	N
	AC
	AX
)

// StandardOf returns the standard of a name, and whether there is one.
func StandardOf(name mesh.Standard) (Standard, bool) {
	s, known := map[mesh.Standard]Standard{mesh.StandardA: A, mesh.StandardN: N, mesh.StandardAC: AC, mesh.StandardAX: AX}[name]
	return s, known
}

// Widest returns the width of the standard's widest channels, in MHz.
func (s Standard) Widest() int { return [...]int{A: 20, N: 40, AC: 160, AX: 160}[s] }

// noise is a receiver's own on 20 MHz, in dBm: the thermal noise and a noise figure of 7 dB.
const noise = -94

// doubling is what twice the width adds to the noise, in dB.
const doubling = 3.0103

// A step is one modulation and coding scheme.
type step struct {
	// sensitivity is the signal at which the standard promises it on 20 MHz, in dBm.
	sensitivity float32
	// bits is what a subcarrier carries in a symbol.
	bits float32
}

// headroom is how far below the standard's promise a good receiver still reads a frame, in dB.
// The promise allows for a noise figure of 10 dB, fading and a cheap demodulator.
const headroom = 10

var (
	legacySteps = []step{{-82, 0.5}, {-81, 0.75}, {-79, 1}, {-77, 1.5}, {-74, 2}, {-70, 3}, {-66, 4}, {-65, 4.5}}
	modernSteps = []step{
		{-82, 0.5}, {-79, 1}, {-77, 1.5}, {-74, 2}, {-70, 3}, {-66, 4}, {-65, 4.5}, {-64, 5},
		{-59, 6}, {-57, 20.0 / 3}, {-54, 7.5}, {-52, 25.0 / 3},
	}
)

// A generation is what the model knows of a standard.
type generation struct {
	steps []step
	// symbols is the subcarriers' symbols in a microsecond, by the doublings of the width.
	symbols [4]float32
	// streams is the most spatial streams, and batch the most packets that go in one turn.
	streams uint8
	batch   float32
	// pause is the air that a turn takes besides its packets, in microseconds: the wait for a
	// free channel, RTS and CTS, the preamble and the acknowledgement.
	pause float32
	// ladder has the bits at each dBm from lowestLevel up.
	ladder [64]rung
}

// A rung has the bits that the standard promises at a level, and those that rate control reaches.
type rung struct{ promised, reached float32 }

const lowestLevel = -100

var generations = [...]generation{
	A:  newGeneration(legacySteps, [4]float32{12, 12, 12, 12}, 1, 1, 170),
	N:  newGeneration(modernSteps[:8], [4]float32{13, 27, 27, 27}, 4, 42, 330),
	AC: newGeneration(modernSteps[:10], [4]float32{13, 27, 58.5, 117}, 8, 64, 330),
	AX: newGeneration(modernSteps, [4]float32{234 / 13.6, 468 / 13.6, 980 / 13.6, 1960 / 13.6}, 8, 64, 340),
}

func newGeneration(steps []step, symbols [4]float32, streams uint8, batch, pause float32) generation {
	g := generation{steps: steps, symbols: symbols, streams: streams, batch: batch, pause: pause}
	for i := range g.ladder {
		level := float32(lowestLevel + i)
		g.ladder[i] = rung{g.promised(level), g.reached(level)}
	}
	return g
}

// promisedAt looks up what promised returns.
func (g *generation) promisedAt(level float32) float32 {
	return g.ladder[int(min(max(float64(level)-lowestLevel, 0), float64(len(g.ladder)-2)))].promised
}

// reachedAt looks up what reached returns.
func (g *generation) reachedAt(level float32) float32 {
	above := min(max(float64(level)-lowestLevel, 0), float64(len(g.ladder)-2))
	below, next := g.ladder[int(above)].reached, g.ladder[int(above)+1].reached
	return below + (next-below)*float32(above-float64(int(above)))
}

// promised returns the bits of the fastest step that the standard promises at a level, which is
// the signal in each 20 MHz. It is 0 if there is none.
func (g *generation) promised(level float32) (bits float32) {
	for _, s := range g.steps {
		if level < s.sensitivity {
			break
		}
		bits = s.bits
	}
	return bits
}

// reached returns the bits that rate control reaches at a level. Signals waver, so each step is a
// slope, and no plan gains from a level that is just enough.
func (g *generation) reached(level float32) float32 {
	const slope = 2 // dB
	bits, below := g.steps[0].bits, g.steps[0].bits
	for _, s := range g.steps[1:] {
		above := level + headroom - s.sensitivity + slope/2
		if above <= 0 {
			break
		}
		bits, below = bits+(s.bits-below)*min(above/slope, 1), s.bits
	}
	return bits
}

// ceiling returns the level above which the rate rises no more.
func (g *generation) ceiling() float32 { return g.steps[len(g.steps)-1].sensitivity - headroom }
