package main

import (
	"runtime/debug"
	"testing"
)

// BenchmarkHistories is for profiling. Its figure is the time for a hundred.
func BenchmarkHistories(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(gcPercent))
	for b.Loop() {
		for seed := range uint64(100) {
			live(seed+1, 0, nil)
		}
	}
}
