package model

import (
	"slices"
	"testing"
)

func TestSetsAgreeWithAList(t *testing.T) {
	var random Random
	for range 500 {
		var set Set
		var list []Channel
		size, oneIn := random.Below(int(None)+1), 1+random.Below(8)
		for c := range Channel(size) {
			if random.Below(oneIn) == 0 {
				set, list = set.With(c), append(list, c)
			}
		}
		if got := slices.Collect(set.All()); !slices.Equal(got, list) || set.Len() != len(list) || set.And(Below(size)) != set || Below(size).Len() != size {
			t.Fatalf("the set of %v, which is below %d, has %v", list, size, got)
		}
		for n, c := range list {
			if set.nth(n) != c || !set.Has(c) || set.Without(c).Has(c) {
				t.Fatalf("channel %d of %v is %d", n, list, set.nth(n))
			}
		}
	}
}
