// Package failure is how the decisions remember what went wrong. A router and a controller each
// keep one [Record] of what failed, where and when, and all their retrying and avoiding is read
// from it. There is one rule, [Backoff]; package wire has its timings for each use.
package failure

import (
	"iter"
	"maps"
	"time"
)

// A Backoff is a pause that doubles with each failure in a row.
type Backoff struct {
	First, Limit time.Duration
	// Memory is how long after the pause a failure still counts towards the next. With 0 it
	// counts until it is cleared.
	Memory time.Duration
}

// Pause returns the pause after a number of failures. It is never less than First.
func (b Backoff) Pause(failures int) time.Duration {
	pause := b.First
	for ; failures > 1 && pause < b.Limit; failures-- {
		pause *= 2
	}
	return min(pause, b.Limit)
}

// An Entry is what is known of the failures of one attempt. The zero Entry stands for none.
type Entry struct {
	// Count is how many there were in a row, and Reason is that of the last.
	Count  int
	Reason string
	// Until is when the pause after the last ends.
	Until time.Duration
	// Lifted says that a pause has been ended early.
	Lifted bool

	// forgotten, if not 0, is when the entry stops counting.
	forgotten time.Duration
}

func (e Entry) counts(now time.Duration) bool { return e.forgotten == 0 || now < e.forgotten }

// A Record has an entry for each attempt that has failed. An attempt says what was tried, and where.
type Record[Attempt comparable] struct {
	entries map[Attempt]Entry
	limit   int
}

// NewRecord returns an empty record with room for a number of entries. Others can make attempts
// fail, and must not be able to fill the memory that way.
func NewRecord[Attempt comparable](limit int) *Record[Attempt] {
	return &Record[Attempt]{entries: map[Attempt]Entry{}, limit: limit}
}

// Get returns the entry of an attempt.
func (r *Record[Attempt]) Get(a Attempt, now time.Duration) Entry {
	if len(r.entries) > 0 {
		if e := r.entries[a]; e.counts(now) {
			return e
		}
	}
	return Entry{}
}

// Paused yields the attempts whose pause has not ended, in no order.
func (r *Record[Attempt]) Paused(now time.Duration) iter.Seq2[Attempt, Entry] {
	return func(yield func(Attempt, Entry) bool) {
		for a, e := range r.entries {
			if now < e.Until && !yield(a, e) {
				return
			}
		}
	}
}

// Add notes a failure, and starts its pause.
func (r *Record[Attempt]) Add(a Attempt, now time.Duration, b Backoff, reason string) Entry {
	e := r.Get(a, now)
	e.Count++
	e.Reason, e.Until = reason, now+b.Pause(e.Count)
	return r.put(a, now, e, b)
}

// Resume takes up an entry from before a restart, at the time 0.
func (r *Record[Attempt]) Resume(a Attempt, e Entry, b Backoff) { r.put(a, 0, e, b) }

func (r *Record[Attempt]) put(a Attempt, now time.Duration, e Entry, b Backoff) Entry {
	if _, known := r.entries[a]; !known && len(r.entries) >= r.limit {
		r.makeRoom(now)
	}
	if e.forgotten = 0; b.Memory != 0 {
		e.forgotten = e.Until + b.Memory
	}
	r.entries[a] = e
	return e
}

// makeRoom drops the entries that no longer count, or else the one whose pause ends first.
func (r *Record[Attempt]) makeRoom(now time.Duration) {
	maps.DeleteFunc(r.entries, func(_ Attempt, e Entry) bool { return !e.counts(now) })
	if len(r.entries) < r.limit {
		return
	}
	var first Attempt
	var earliest Entry
	for a, e := range r.entries {
		if earliest.Count == 0 || e.Until < earliest.Until {
			first, earliest = a, e
		}
	}
	delete(r.entries, first)
}

// Lift ends an attempt's pause now. Its failures still count.
func (r *Record[Attempt]) Lift(a Attempt, now time.Duration) {
	if e := r.Get(a, now); now < e.Until {
		e.Until, e.Lifted = now, true
		r.entries[a] = e
	}
}

// Reduce lets at most a number of an attempt's failures count. Its pause stays.
func (r *Record[Attempt]) Reduce(a Attempt, most int) {
	if e := r.entries[a]; e.Count > most {
		e.Count = most
		r.entries[a] = e
	}
}

// Clear forgets an attempt's failures.
func (r *Record[Attempt]) Clear(a Attempt) {
	if len(r.entries) > 0 {
		delete(r.entries, a)
	}
}

// ClearFunc forgets the failures of all attempts that match.
func (r *Record[Attempt]) ClearFunc(match func(Attempt) bool) {
	maps.DeleteFunc(r.entries, func(a Attempt, _ Entry) bool { return match(a) })
}
