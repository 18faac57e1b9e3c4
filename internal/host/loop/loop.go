// Package loop runs a daemon's decisions on one goroutine, by the real clock.
package loop

import (
	"context"
	"time"
)

// backlog is how many events may wait. Past it, messages from the network are dropped.
const backlog = 512

// A Mind is the decisions: a router.Router or a control.Controller.
type Mind interface {
	Tick(now time.Duration)
	Alarm() time.Duration
}

// An Event runs on the loop's goroutine, and gets the time since the loop was made.
type Event func(now time.Duration)

// A Loop takes events from any goroutine.
type Loop struct {
	start  time.Time
	events chan Event
	done   chan struct{}
}

// New returns a loop whose clock starts now.
func New() *Loop {
	return &Loop{start: time.Now(), events: make(chan Event, backlog), done: make(chan struct{})}
}

// Run serves the events, and ticks the mind when its alarm says so, until ctx ends.
func (l *Loop) Run(ctx context.Context, mind Mind) {
	defer close(l.done)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-l.events:
			event(time.Since(l.start))
		case <-timer.C:
			// After a stall, what came in time must count before any time-out does.
			for range len(l.events) {
				(<-l.events)(time.Since(l.start))
			}
			mind.Tick(time.Since(l.start))
		}
		timer.Reset(mind.Alarm() - time.Since(l.start))
	}
}

// Post queues an event, and waits for room if it must. After the loop has ended it does nothing.
func (l *Loop) Post(event Event) {
	select {
	case l.events <- event:
	case <-l.done:
	}
}

// Offer queues an event if there is room. The protocol repeats whatever is lost.
func (l *Loop) Offer(event Event) {
	select {
	case l.events <- event:
	default:
	}
}

// Call runs an event and waits for it. It reports false if the loop has ended.
func (l *Loop) Call(event Event) bool {
	finished := make(chan struct{})
	l.Post(func(now time.Duration) {
		defer close(finished)
		event(now)
	})
	select {
	case <-finished:
		return true
	case <-l.done:
		return false
	}
}
