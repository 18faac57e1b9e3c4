package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"meshtune/solver"
)

func TestProgressLine(t *testing.T) {
	for terminal, want := range map[bool]string{
		false: "meshtune: searching, 5s of 1m0s: the best plan has 70 conflicts\n",
		true:  "\rsearching, 5s of 1m0s: the best plan has 70 conflicts; Ctrl-C takes it\x1b[K\r\x1b[K",
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			line := startProgress(&out, terminal, time.Minute)
			time.Sleep(4900 * time.Millisecond)
			line.update(solver.Progress{Conflicts: 70})
			time.Sleep(200 * time.Millisecond)
			line.finish()
			if out.String() != want {
				t.Errorf("got %q, want %q", out.String(), want)
			}
		})
	}
}

func TestALongSearchKeepsAShortCourse(t *testing.T) {
	line := startProgress(new(strings.Builder), false, 0)
	for i := 1; i <= 100_000; i++ {
		line.update(solver.Progress{Elapsed: time.Duration(i) * time.Millisecond, Conflicts: 100_000 - i})
	}
	course := line.finish()
	if n := len(course); n < 50 || n > 500 || course[0].Conflicts != 99_999 || course[n-1].Conflicts != 0 {
		t.Errorf("%d steps, from %v to %v", n, course[0], course[n-1])
	}
}
