package wire

import (
	"math"
	"time"
)

// Never is a time that does not come.
const Never = time.Duration(math.MaxInt64)

// A Clock gives the agent's and the controller's decisions their sense of time. Whoever runs
// them sets the time with each event, and calls again when the clock's alarm says so.
type Clock struct {
	// Now counts from the start of the process.
	Now time.Duration
	// Alarm is the earliest time that anything waits for.
	Alarm time.Duration
}

// Due reports whether a time has come, and sets the alarm for it if it has not.
func (c *Clock) Due(t time.Duration) bool {
	if c.Now >= t {
		return true
	}
	c.Alarm = min(c.Alarm, t)
	return false
}

// After returns the time a while from now, and sets the alarm for it.
func (c *Clock) After(d time.Duration) time.Duration {
	c.Alarm = min(c.Alarm, c.Now+d)
	return c.Now + d
}

// Backoff doubles a pause for each failure so far, up to a limit.
func Backoff(pause time.Duration, failures int, limit time.Duration) time.Duration {
	return min(pause<<min(failures, 16), limit)
}
