package meshtest

import "time"

// A clock runs what is on its agenda, in the order of time and then of posting.
type clock struct {
	now time.Duration
	// agenda is a binary heap. It is written out because container/heap would take a tenth of
	// the fault simulator's time.
	agenda []event
	posted uint64
}

type event struct {
	at    time.Duration
	order uint64
	do    func()
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// Now returns the time since the world began.
func (c *clock) Now() time.Duration { return c.now }

// Events counts all that was ever put on the agenda, which tells two runs apart.
func (c *clock) Events() uint64 { return c.posted }

// After puts something on the agenda.
func (c *clock) After(d time.Duration, do func()) {
	c.posted++
	e, at := event{c.now + d, c.posted, do}, len(c.agenda)
	c.agenda = append(c.agenda, e)
	for ; at > 0 && e.before(&c.agenda[(at-1)/2]); at = (at - 1) / 2 {
		c.agenda[at] = c.agenda[(at-1)/2]
	}
	c.agenda[at] = e
}

func (c *clock) pop() event {
	heap, size := c.agenda, len(c.agenda)-1
	first, last, at := heap[0], heap[size], 0
	for child := 1; child < size; at, child = child, 2*child+1 {
		if child+1 < size && heap[child+1].before(&heap[child]) {
			child++
		}
		if last.before(&heap[child]) {
			break
		}
		heap[at] = heap[child]
	}
	heap[at], c.agenda = last, heap[:size]
	return first
}

// Run lets a span of time pass.
func (c *clock) Run(d time.Duration) {
	end := c.now + d
	for len(c.agenda) > 0 && c.agenda[0].at <= end {
		next := c.pop()
		c.now = next.at
		next.do()
	}
	c.now = end
}

// Until lets time pass until a condition holds, and reports whether it did within the limit.
func (c *clock) Until(limit time.Duration, holds func() bool) bool {
	for end := c.now + limit; c.now < end; c.Run(250 * time.Millisecond) {
		if holds() {
			return true
		}
	}
	return holds()
}
