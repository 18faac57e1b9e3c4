package main

import (
	"runtime/debug"
	"testing"
	"time"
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

// BenchmarkDays is the same for four days of six hours.
func BenchmarkDays(b *testing.B) {
	defer debug.SetGCPercent(debug.SetGCPercent(gcPercent))
	for b.Loop() {
		for seed := range uint64(4) {
			climate{conditions: mixed, routers: 20, length: 6 * time.Hour}.liveDay(seed+1, 0, nil)
		}
	}
}
