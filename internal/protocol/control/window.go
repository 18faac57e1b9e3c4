package control

import (
	"fmt"
	"time"
)

// A Window is the time of day in which routine plans may interrupt traffic though they mend nothing.
// The zero Window is the whole day.
type Window struct {
	// From and To count from midnight. If To is the earlier, the window spans that.
	From, To time.Duration
	// Zone is that of the controller's clock, or nil for UTC.
	Zone *time.Location
}

func (w Window) clock(date time.Time) time.Duration {
	if w.Zone != nil {
		date = date.In(w.Zone)
	}
	return time.Duration(date.Hour())*time.Hour + time.Duration(date.Minute())*time.Minute
}

// Open reports whether a moment is within the window.
func (w Window) Open(date time.Time) bool {
	at := w.clock(date)
	if w.From < w.To {
		return w.From <= at && at < w.To
	}
	return w.From <= at || at < w.To
}

func timeOfDay(d time.Duration) string {
	return fmt.Sprintf("%02d:%02d", d/time.Hour, d%time.Hour/time.Minute)
}

// avoidsCuts reports whether the window holds for an outcome's best plan: nobody waits for it, and it mends nothing.
func (c *Controller) avoidsCuts(out *Outcome) bool {
	return out.job.kind == routine && !c.settings.Manual && !out.mends() && !out.reunites
}

// waitsForWindow reports whether that plan may not go out now.
func (c *Controller) waitsForWindow(out *Outcome) bool {
	return c.avoidsCuts(out) && (c.planner.foundCut || out.job.snapshot.needsCut(out.best)) && !c.settings.Window.Open(c.out.Date())
}

// stepWindow plans afresh for a plan that has waited.
func (c *Controller) stepWindow() {
	if p := &c.planner; (p.awaitsWindow || p.foundCut) && c.settings.Window.Open(c.out.Date()) {
		p.awaitsWindow, p.foundCut = false, false
		c.requestPlan("rollout.window has opened")
	}
}

func (c *Controller) windowNotice() string {
	w := c.settings.Window
	return fmt.Sprintf("a better plan would interrupt traffic, and waits for rollout.window at %s (the controller's clock says %s); `meshtune replan` does not wait",
		timeOfDay(w.From), timeOfDay(w.clock(c.out.Date())))
}
