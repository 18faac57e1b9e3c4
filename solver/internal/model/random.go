package model

// Random is a SplitMix64 generator. The searches draw a number every few nanoseconds, and this
// one is inlined, where those of math/rand are called through an interface.
type Random uint64

// Next returns 64 random bits.
func (r *Random) Next() uint64 {
	*r += 0x9e3779b97f4a7c15
	z := uint64(*r)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Below returns a number from 0 to n-1.
func (r *Random) Below(n int) int { return int(r.Next() >> 32 * uint64(n) >> 32) }

// Pick returns a channel of a set that is not empty.
func (r *Random) Pick(s Set) Channel {
	if channels := s.Len(); channels > 1 {
		return s.nth(r.Below(channels))
	}
	return s.First()
}

// Fork returns a generator whose numbers have nothing to do with r's.
func (r *Random) Fork() Random { return Random(r.Next()) }
