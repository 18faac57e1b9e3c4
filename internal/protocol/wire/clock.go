package wire

import (
	"math"
	"time"
)

// Never is a time that does not come.
const Never = time.Duration(math.MaxInt64)

// A Clock gives the agent's and the controller's decisions their sense of time. Whoever runs
// them sets the time with each event, and calls Tick when the clock's alarm says so. Each Tick
// starts with no alarm, and whatever still waits sets it again.
type Clock struct {
	// Now counts from the start of the process.
	Now time.Duration
	// Alarm is the earliest time that anything waits for.
	Alarm time.Duration
}

// WaitFor sets the alarm for a time that has not come, and reports whether there is one to wait for.
func (c *Clock) WaitFor(t time.Duration) (waiting bool) {
	if c.Now < t {
		c.Alarm = min(c.Alarm, t)
	}
	return c.Now < t
}

// WakeIn sets the alarm for a while from now, and returns that time.
func (c *Clock) WakeIn(d time.Duration) time.Duration {
	c.Alarm = min(c.Alarm, c.Now+d)
	return c.Now + d
}
