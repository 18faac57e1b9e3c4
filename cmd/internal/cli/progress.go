package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/solver"
)

// A progressLine keeps the course of a search, and shows where it stands while it runs.
type progressLine struct {
	stop, stopped chan struct{}

	mu     sync.Mutex
	course []solver.Progress
}

// showProgress starts a line on standard error. limit is 0 if the search's length is unknown.
func showProgress(limit time.Duration) *progressLine {
	return startProgress(os.Stderr, term.IsTerminal(int(os.Stderr.Fd())), limit)
}

// startProgress rewrites one line on a terminal. A log gets a new line every few seconds.
func startProgress(w io.Writer, terminal bool, limit time.Duration) *progressLine {
	p := &progressLine{stop: make(chan struct{}), stopped: make(chan struct{})}
	period, pattern := 5*time.Second, "meshtune: %s\n"
	if terminal {
		period, pattern = 250*time.Millisecond, "\r%s; Ctrl-C takes it\x1b[K"
	}
	go func() {
		defer close(p.stopped)
		start, tick := time.Now(), time.NewTicker(period)
		defer tick.Stop()
		for {
			select {
			case <-tick.C:
				if text := p.describe(time.Since(start), limit); text != "" {
					fmt.Fprintf(w, pattern, text)
				}
			case <-p.stop:
				if terminal {
					fmt.Fprint(w, "\r\x1b[K")
				}
				return
			}
		}
	}()
	return p
}

func (p *progressLine) describe(elapsed, limit time.Duration) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.course) == 0 {
		return ""
	}
	of := ""
	if limit > 0 {
		of = " of " + limit.String()
	}
	best := p.course[len(p.course)-1]
	has := "has " + plural.Count(best.Conflicts, "conflict")
	if best.Mbps > 0 {
		has = "gives " + outcome.Mbps(best.Mbps) + " Mbit/s"
	}
	return fmt.Sprintf("searching, %s%s: the best plan %s", elapsed.Truncate(time.Second), of, has)
}

func (p *progressLine) update(step solver.Progress) {
	p.mu.Lock()
	defer p.mu.Unlock()
	// Steps that a chart could not tell apart replace each other, which bounds the course.
	if n := len(p.course); n > 1 && step.Elapsed < p.course[n-2].Elapsed+p.course[n-2].Elapsed/20 {
		p.course = p.course[:n-1]
	}
	p.course = append(p.course, step)
}

// finish removes the line and returns the search's course.
func (p *progressLine) finish() []solver.Progress {
	close(p.stop)
	<-p.stopped
	return p.course
}
