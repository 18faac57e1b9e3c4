// Package order sorts where size matters more than speed. The sorts of package slices are compiled
// anew for each type of struct, at 15 kB apiece on mips.
package order

import (
	"iter"
	"slices"
	"sort"
)

// Sort does what slices.SortStableFunc does.
func Sort[E any](s []E, compare func(a, b E) int) {
	sort.SliceStable(s, func(i, j int) bool { return compare(s[i], s[j]) < 0 })
}

// Sorted does what slices.SortedStableFunc does.
func Sorted[E any](values iter.Seq[E], compare func(a, b E) int) []E {
	s := slices.Collect(values)
	Sort(s, compare)
	return s
}
