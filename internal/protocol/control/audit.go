package control

import (
	"fmt"
	"slices"
	"time"

	"meshtune/mesh"
)

// A link disappoints if it has less than this share of its predicted rate. The mesh has become
// slower if it has less than that share of what it had.
const disappointing, slower = 0.8, 0.95

// An auditState says whether the last plan's gain is yet to be held against measured rates. If the
// mesh has become slower, the controller goes back.
//
//	          startAudit
//	closed ◀─────────────▶ open
//	          closeAudit
//
//	from    on                                                                  to
//	either  the confirm of a plan that moves radios for a gain in throughput    open
//	open    that of any other that moves radios                                 closed
//	open    a link that disappoints after Timings.Audit, and a job's outcome    closed, by endAudit
//	open    a day more without that, or plans that cease to be for throughput   closed, by stepAudit
type auditState int

const (
	auditClosed auditState = iota
	auditOpen
)

type audit struct {
	state auditState
	plan  uint64
	// due is when the links' rates have settled.
	due time.Duration
	// before is the typical rate without the plan, for so many routers, and links has the predicted rates.
	before  float64
	routers int
	links   []mesh.Link
}

func (c *Controller) closeAudit() { c.audit = audit{} }

// startAudit follows a confirm.
func (c *Controller) startAudit(ro *rollout) {
	if !ro.moves() {
		return
	}
	c.closeAudit()
	if t := ro.record.Throughput; t != nil && ro.forGain {
		c.audit = audit{auditOpen, ro.id.Number, c.clock.Now + c.timings.Audit(), t.Current.Typical, len(ro.parts), ro.links}
	}
}

// auditDue reports whether the time has come, and some link is much slower than predicted.
func (c *Controller) auditDue() bool {
	return c.audit.state == auditOpen && c.clock.Now >= c.audit.due && slices.ContainsFunc(c.audit.links, func(planned mesh.Link) bool {
		l := c.links.byEnds[planned.Ends()]
		return l != nil && slices.ContainsFunc(l.rates, func(r rate) bool {
			return r.channel == planned.Channel && float64(r.quality.worst().Mbps) < disappointing*planned.Mbps
		})
	})
}

// stepAudit asks for a job that predicts the mesh from its measured rates. An idle mesh measures none,
// so the audit stays open for a while.
func (c *Controller) stepAudit() {
	if c.audit.state == auditOpen && (c.clock.Now >= c.audit.due+c.timings.Day() || !c.forSpeed()) {
		c.closeAudit()
	}
	if c.state == idle && c.auditDue() {
		c.requestPlan(fmt.Sprintf("links are slower than plan %d predicted", c.audit.plan))
	}
}

// endAudit returns the job that takes the plan back, if a routine one has found the mesh slower for it.
func (c *Controller) endAudit(out *Outcome) *Job {
	if out.job.kind != routine || out.kept == nil || out.kept.plan.Throughput == nil || !c.auditDue() {
		return nil
	}
	a, now := c.audit, out.kept.plan.Throughput.Plan.Typical
	if c.closeAudit(); now >= slower*a.before || c.undo.Plan != a.plan || len(out.kept.plan.Nodes) != a.routers {
		return nil
	}
	return &Job{kind: retreat, undo: c.undo.Moves, undoes: a.plan, reason: out.job.reason,
		cause: fmt.Sprintf("plan %d has slowed the typical router from %.1f to %.1f Mbit/s", a.plan, a.before, now)}
}
