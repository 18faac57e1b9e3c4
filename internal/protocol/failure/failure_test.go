package failure

import (
	"maps"
	"slices"
	"testing"
	"time"
)

var backoff = Backoff{First: time.Second, Limit: 5 * time.Second, Memory: time.Minute}

func TestPauseDoublesUpToItsLimit(t *testing.T) {
	for failures, seconds := range map[int]time.Duration{0: 1, 1: 1, 2: 2, 3: 4, 4: 5, 1 << 30: 5} {
		if got := backoff.Pause(failures); got != seconds*time.Second {
			t.Errorf("after %d failures: %v", failures, got)
		}
	}
}

func TestFailuresCountUntilClearedOrForgotten(t *testing.T) {
	r := NewRecord[string](10)
	r.Add("a", 0, backoff, "first")
	if e := r.Add("a", time.Minute, backoff, "second"); e.Count != 2 || e.Until != 62*time.Second || e.Reason != "second" {
		t.Errorf("the second failure: %+v", e)
	}
	if e := r.Add("a", 122*time.Second, backoff, ""); e.Count != 1 {
		t.Errorf("a minute after the pause: %+v", e)
	}
	r.Add("b", 0, Backoff{First: time.Second, Limit: time.Second}, "")
	if e := r.Get("b", 1000*time.Hour); e.Count != 1 {
		t.Errorf("without a Memory: %+v", e)
	}
	if r.Clear("b"); r.Get("b", 0) != (Entry{}) {
		t.Errorf("cleared: %+v", r.Get("b", 0))
	}
}

func TestLiftKeepsTheCountAndReduceThePause(t *testing.T) {
	r := NewRecord[string](10)
	for range 3 {
		r.Add("a", 0, backoff, "")
	}
	if r.Reduce("a", 2); r.Get("a", 0).Count != 2 || r.Get("a", 0).Until != 4*time.Second {
		t.Errorf("reduced: %+v", r.Get("a", 0))
	}
	r.Lift("a", time.Second)
	if e := r.Get("a", time.Second); e.Count != 2 || e.Until != time.Second || !e.Lifted {
		t.Errorf("lifted: %+v", e)
	}
}

func TestResumedFailuresGoOnDoubling(t *testing.T) {
	r := NewRecord[string](10)
	if r.Resume("a", Entry{Count: 2, Until: time.Second}, backoff); r.Get("a", 0).Until != time.Second {
		t.Errorf("resumed: %+v", r.Get("a", 0))
	}
	if e := r.Add("a", time.Minute, backoff, ""); e.Count != 3 || e.Until != 64*time.Second {
		t.Errorf("the next failure: %+v", e)
	}
}

func TestFullRecordDropsThePauseThatEndsFirst(t *testing.T) {
	r := NewRecord[int](3)
	for i := range 5 {
		r.Add(i, time.Duration(i), backoff, "")
	}
	if got := slices.Sorted(maps.Keys(maps.Collect(r.Paused(5)))); !slices.Equal(got, []int{2, 3, 4}) {
		t.Errorf("it has %v", got)
	}
}
