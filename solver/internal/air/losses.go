package air

import "math"

// Losses has the loss of the path between every two nodes, at 5 GHz, to half a dB.
type Losses struct {
	nodes int
	// spare is what each path loses less than the most that can be stored, in half dB.
	spare []uint8
	// measured has a bit for each path, or is nil. guessedSpan stands in for unsureSense on the others.
	measured    []uint8
	guessedSpan float32
}

// farthest is the loss between nodes that never hear each other, in dB.
const farthest = 165

// NewLosses returns the losses of nodes that are all out of each other's reach.
func NewLosses(nodes int) Losses { return Losses{nodes: nodes, spare: make([]uint8, nodes*nodes)} }

// Set sets the loss from one node to another, in dB.
func (l *Losses) Set(from, to int32, loss float64) {
	l.spare[int(from)*l.nodes+int(to)] = uint8(max(0, min(2*(farthest-loss)+0.5, 255)))
}

// At returns the loss from one node to another, in dB.
func (l *Losses) At(from, to int32) float32 {
	return farthest - float32(l.spare[int(from)*l.nodes+int(to)])/2
}

// Scatter says that the true losses lie around those given with a standard deviation, in dB, but for some
// paths that were measured.
func (l *Losses) Scatter(deviation float64, measured [][2]int32) {
	// A span has the variance of an even distribution over it.
	l.guessedSpan = float32(math.Sqrt(unsureSense*unsureSense + 12*deviation*deviation))
	l.measured = make([]uint8, (len(l.spare)+7)/8)
	for _, path := range measured {
		l.markMeasured(path[0], path[1])
		l.markMeasured(path[1], path[0])
	}
}

func (l *Losses) markMeasured(from, to int32) {
	i := int(from)*l.nodes + int(to)
	l.measured[i/8] |= 1 << (i % 8)
}

func (l *Losses) guessed(from, to int32) bool {
	i := int(from)*l.nodes + int(to)
	return l.measured != nil && from != to && l.measured[i/8]&(1<<(i%8)) == 0
}

// span returns that of the levels around a threshold, in dB, at which one node may or may not notice another.
func (l *Losses) span(from, to int32) float32 {
	if l.guessed(from, to) {
		return l.guessedSpan
	}
	return unsureSense
}

// Among returns the losses between some of the nodes.
func (l *Losses) Among(nodes []int32) Losses {
	among := Losses{nodes: len(nodes), spare: make([]uint8, 0, len(nodes)*len(nodes)), guessedSpan: l.guessedSpan}
	if l.measured != nil {
		among.measured = make([]uint8, (cap(among.spare)+7)/8)
	}
	for i, from := range nodes {
		for j, to := range nodes {
			among.spare = append(among.spare, l.spare[int(from)*l.nodes+int(to)])
			if l.measured != nil && !l.guessed(from, to) {
				among.markMeasured(int32(i), int32(j))
			}
		}
	}
	return among
}
