package control

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
)

var (
	errStandby = errors.New("this controller stands by; ask the one that leads")
	errBusy    = errors.New("a plan is being made or rolled out; try again when it is done")
)

// refusal returns why the controller cannot start on an operator's plan now, or nil.
func (c *Controller) refusal() error {
	switch {
	case c.state == standby:
		return errStandby
	case c.job != nil || c.rollout != nil || c.rolloutElsewhere():
		return errBusy
	}
	return nil
}

// startRequest plans for the operator.
func (c *Controller) startRequest(job *Job) api.Accepted {
	c.planner.requests++
	job.request = c.planner.requests
	c.becomePlanning(job)
	return api.Accepted{Request: job.request}
}

// Replan plans now, with past failures and any rollback forgotten, and takes any gain as worth the retunes.
func (c *Controller) Replan(now time.Duration, dryRun bool) (api.Accepted, error) {
	c.clock.Now = now
	if err := c.refusal(); err != nil {
		return api.Accepted{}, err
	}
	if !dryRun {
		c.forgetFailures()
		c.holdRollback(false)
		c.planner.wishes++
	}
	return c.startRequest(&Job{kind: replan, cause: "the operator asked for a new plan", dryRun: dryRun}), nil
}

// Apply rolls out the proposal. A number other than 0 must be the proposal's.
func (c *Controller) Apply(now time.Duration, number uint64) (api.Accepted, error) {
	c.clock.Now = now
	if err := c.checkProposal(number); err != nil {
		return api.Accepted{}, err
	}
	if p := c.proposal; p.generation != c.planner.generation {
		return api.Accepted{}, fmt.Errorf("the mesh has changed since plan %d was made; wait for the next", p.record.Number)
	}
	if err := c.stageIfSafe(c.proposal); err != nil {
		return api.Accepted{}, err
	}
	return api.Accepted{Plan: c.rollout.id.Number}, nil
}

// checkProposal fails unless there is one, which has the number if that is not 0.
func (c *Controller) checkProposal(number uint64) error {
	switch p, err := c.proposal, c.refusal(); {
	case err != nil:
		return err
	case p == nil:
		return errors.New("no plan is proposed; `meshtune replan --dry-run` makes one")
	case number != 0 && number != p.record.Number:
		return fmt.Errorf("the proposed plan is %d, not %d", p.record.Number, number)
	}
	return nil
}

// Rollback calls off the rollout under way. If there is none, it takes the radios back to where
// they were before the last plan that moved any, through a trial like any other. Either way
// the controller then moves radios only to mend links, until the next Replan.
func (c *Controller) Rollback(now time.Duration, dryRun bool) (api.Accepted, error) {
	if c.clock.Now = now; c.rollout != nil && !dryRun {
		number := c.rollout.id.Number
		c.holdRollback(true)
		c.rollout.beganHold = false // the hold is this request's now
		c.giveWay("the operator called it off")
		return api.Accepted{Plan: number}, nil
	}
	if err := c.refusal(); err != nil {
		return api.Accepted{}, err
	}
	for _, past := range slices.Backward(c.history.recent) {
		if past.Result != api.ResultConfirmed || len(past.Moves) == 0 {
			continue
		}
		moves := past.Moves // all that the first release saves
		if c.undo.Plan == past.Number {
			moves = c.undo.Moves
		}
		return c.startRequest(&Job{kind: rollback, cause: fmt.Sprintf("the operator rolled back plan %d", past.Number), undo: moves, undoes: past.Number, dryRun: dryRun}), nil
	}
	return api.Accepted{}, errors.New("this controller knows no plan that moved a radio, so there is nothing to roll back")
}

// CallOff is Rollback for an operator who means one rollout, and nothing else if that has ended.
func (c *Controller) CallOff(now time.Duration, number uint64) (api.Accepted, error) {
	if c.rollout == nil || c.rollout.id.Number != number {
		return api.Accepted{}, fmt.Errorf("plan %d is not being rolled out", number)
	}
	return c.Rollback(now, false)
}

// holdRollback begins or ends the hold of a rollback. The disk and the other controllers learn of it at once.
func (c *Controller) holdRollback(holds bool) {
	if c.rollbacks.Holds() != holds {
		c.rollbacks++
		c.save()
		c.others.nextClaim = 0
		c.clock.WakeIn(0)
	}
}

// learnRollbacks takes over what the operator has told another controller, or this one before it lost its state.
func (c *Controller) learnRollbacks(told wire.Rollbacks) {
	if told > c.rollbacks {
		c.rollbacks, c.saveDue = told, true
	}
}

// undo pins all radios where they were before some moves.
func (s *snapshot) undo(moves []api.Move) {
	for _, m := range moves {
		i, known := s.index[m.Node]
		if !known || m.From == 0 {
			continue
		}
		if j := slices.IndexFunc(s.radios[i], func(r wire.Radio) bool { return r.ID == m.Radio }); j >= 0 && !s.radio(seat{i, j}).Pinned {
			s.present[i][j] = cmp.Or(m.FromTuning, m.From.Chandef()) // the first release saves only From
			r := s.radio(seat{i, j})
			if r.Channel = s.present[i][j].Channel(); s.forSpeed {
				r.Primary = s.present[i][j].Primary
			}
		}
	}
	for _, n := range s.topology.Nodes {
		for j, r := range n.Radios {
			if r.Channel != 0 {
				pin(&n.Radios[j])
			}
		}
	}
}

// Forget drops a router or controller, given by ID or name, that will not come back.
func (c *Controller) Forget(now time.Duration, name string) error {
	c.clock.Now = now
	if c.rollout != nil || c.job != nil {
		return errBusy
	}
	if at := slices.IndexFunc(c.others.all, func(p *otherController) bool { return p.id == name && !c.hears(p) }); at >= 0 {
		c.others.all = slices.Delete(c.others.all, at, at+1)
		c.save()
		return nil
	}
	named := slices.DeleteFunc(slices.Clone(c.roster.all), func(n *node) bool { return n.id != name && n.report.Name != name })
	away := slices.DeleteFunc(slices.Clone(named), func(n *node) bool { return n.presence == present })
	switch {
	case len(named) == 0:
		return fmt.Errorf("no router has the ID or name %q", name)
	case len(away) == 0:
		return fmt.Errorf("%s still answers; switch it off first", name)
	case len(away) > 1:
		return fmt.Errorf("%d silent routers have the name %q; give the ID of one", len(away), name)
	}
	n := away[0]
	c.becomeGone(n)
	c.roster.remove(n)
	c.links.remove(func(l *link) bool { return l.a == n || l.b == n })
	c.failures.ClearFunc(func(a attempt) bool { return a.node == n || a.link != nil && (a.link.a == n || a.link.b == n) })
	c.dropRules(n)
	c.save()
	return nil
}
