package sim

import (
	"iter"
	"time"
)

// The most that a late frame and a late routed packet are late by.
const (
	LateFrame  = 2 * time.Second
	LatePacket = 20 * time.Second
)

// Weather is how well messages travel. Its zero value is perfect.
type Weather struct {
	// Loss, Doubling and Lateness are the chances of each for any one message.
	Loss, Doubling, Lateness float64
	// NoRetries says that a frame for one peer is sent once, as a broadcast is, and not four times.
	NoRetries bool
	// Scanless says that no radio can scan.
	Scanless bool
}

// Orderly reports whether all messages that arrive do so once and in time.
func (w *Weather) Orderly() bool { return w.Doubling == 0 && w.Lateness == 0 }

func (w *Weather) tries() int {
	if w.NoRetries {
		return 1
	}
	return 4
}

func (a *Air) chance(p float64) bool { return p > 0 && a.Rand.Float64() < p }

func (a *Air) loses() bool { return a.chance(a.Loss) }

// Between draws a time from a range that includes its ends.
func (a *Air) Between(least, most time.Duration) time.Duration {
	return least + time.Duration(a.Rand.Int64N(int64(most-least)+1))
}

// Delays yields how long each copy of a message takes over some hops. There is at least one copy,
// and delays may put messages out of order.
func (a *Air) Delays(hops int, lateBy time.Duration) iter.Seq[time.Duration] {
	return func(yield func(time.Duration) bool) {
		for {
			delay := time.Duration(hops+1) * a.Between(time.Millisecond, 5*time.Millisecond)
			if hops > 0 && a.chance(a.Lateness) {
				delay += a.Between(0, lateBy)
			}
			if !yield(delay) || hops == 0 || !a.chance(a.Doubling) {
				return
			}
		}
	}
}
