// Package plural writes numbers of things in English.
package plural

import "strconv"

// Count writes a number and a noun, whose plural ends in "s".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
