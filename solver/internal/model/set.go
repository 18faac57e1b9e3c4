package model

import (
	"iter"
	"math/bits"
)

// A Channel is a place in an instance's list of channels.
type Channel = uint8

// None is the channel of a link that has none yet. All others are below it.
const None Channel = 127

// A Set is a set of channels. There are 66 Wi-Fi channels, wide ones included, so it takes two
// words. They are fields, since the compiler keeps those in registers, and an array in memory.
type Set struct{ low, high uint64 }

// Only returns the set of one channel.
func Only(c Channel) Set { return singles[c&None] }

// singles spares Only a branch, and a 32-bit router a long shift.
var singles = func() (sets [None + 1]Set) {
	for c := range 64 {
		sets[c].low, sets[64+c].high = 1<<c, 1<<c
	}
	return sets
}()

// Below returns the set of the first n channels.
func Below(n int) Set { return Set{1<<n - 1, 1<<max(n-64, 0) - 1} }

// Has reports whether c is in the set.
func (s Set) Has(c Channel) bool { return s.low&singles[c&None].low|s.high&singles[c&None].high != 0 }

// Empty reports whether the set has no channel.
func (s Set) Empty() bool { return s.low|s.high == 0 }

// And returns the channels that are in both sets.
func (s Set) And(t Set) Set { return Set{s.low & t.low, s.high & t.high} }

// Or returns the channels that are in either set.
func (s Set) Or(t Set) Set { return Set{s.low | t.low, s.high | t.high} }

// Xor returns the channels that are in just one of the sets.
func (s Set) Xor(t Set) Set { return Set{s.low ^ t.low, s.high ^ t.high} }

// Minus returns the channels that are not in t.
func (s Set) Minus(t Set) Set { return Set{s.low &^ t.low, s.high &^ t.high} }

// With returns the set and c.
func (s Set) With(c Channel) Set { return s.Or(Only(c)) }

// Without returns the set but for c.
func (s Set) Without(c Channel) Set { return s.Minus(Only(c)) }

// Len counts the set's channels.
func (s Set) Len() int {
	if s.high == 0 {
		return bits.OnesCount64(s.low)
	}
	return bits.OnesCount64(s.low) + bits.OnesCount64(s.high)
}

// First returns the lowest channel of a set that is not empty.
func (s Set) First() Channel {
	if s.low != 0 {
		return Channel(bits.TrailingZeros64(s.low))
	}
	return 64 + Channel(bits.TrailingZeros64(s.high))
}

// Rest returns the set without its lowest channel.
func (s Set) Rest() Set {
	if s.low != 0 {
		return Set{s.low & (s.low - 1), s.high}
	}
	return Set{high: s.high & (s.high - 1)}
}

// nth returns the channel that has n others of the set below it. It looks that up, since
// a loop of random length would cost a mispredicted branch.
func (s Set) nth(n int) Channel {
	word, first := s.low, 0
	if s.high != 0 && n >= bits.OnesCount64(word) {
		word, first, n = s.high, 64, n-bits.OnesCount64(word)
	}
	for ; word > 0xffff && n >= bits.OnesCount16(uint16(word)); word >>= 16 {
		first, n = first+16, n-bits.OnesCount16(uint16(word))
	}
	lower := bits.OnesCount8(uint8(word))
	upper := (lower - 1 - n) >> 8 // all ones if it is in the upper byte
	return Channel(first+8&upper) + nthOfByte[uint8(word>>(8&upper))][(n-lower&upper)&7]
}

var nthOfByte = func() (places [256][8]Channel) {
	for b := range places {
		for n, rest := 0, uint8(b); rest != 0; n, rest = n+1, rest&(rest-1) {
			places[b][n] = Channel(bits.TrailingZeros8(rest))
		}
	}
	return places
}()

// All yields the set's channels in ascending order.
func (s Set) All() iter.Seq[Channel] {
	return func(yield func(Channel) bool) {
		for rest := s; !rest.Empty(); rest = rest.Rest() {
			if !yield(rest.First()) {
				return
			}
		}
	}
}
