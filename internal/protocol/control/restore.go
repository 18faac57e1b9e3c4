package control

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// A restore is a rollback of all plans. Its hold is stricter: while it lasts, every router counts as frozen.

// Restore takes the radios back to the tunings on which their agents first found them, through a trial.
// It leaves out only those that the law forbids there, or that a router could not be reached without.
func (c *Controller) Restore(now time.Duration, dryRun bool) (api.Accepted, error) {
	c.clock.Now = now
	if err := c.refusal(); err != nil {
		return api.Accepted{}, err
	}
	moves, holds := []api.Move{}, c.heldRadios()
	for _, n := range c.roster.all {
		switch n.presence {
		case silent:
			return api.Accepted{}, fmt.Errorf("%s is silent, and would be left behind; wait for it, or `meshtune forget` it", n.label())
		case present:
			moves = append(moves, c.movesFromFirst(n, holds)...)
		}
	}
	return c.startRequest(&Job{kind: rollback, restores: true, cause: "the operator asked for the first tunings", undo: moves, dryRun: dryRun}), nil
}

// restored reports whether a restore holds.
func (c *Controller) restored() bool {
	return c.rollbacks.Holds() && c.directions.Restored == c.rollbacks
}

// noteRollback follows the confirm of one.
func (c *Controller) noteRollback(ro *rollout) {
	if next := c.directions.Directions; ro.record.Restores != c.restored() {
		if next.Restored = 0; ro.record.Restores {
			next.Restored = c.rollbacks
		}
		c.amend(next)
	}
}

// first returns the tuning on which a radio was found, or none if its agent does not remember.
func (n *node) first(r wire.Radio) mesh.Chandef {
	if r.First == 0 && n.part.Radio(r.ID).Channel == 0 {
		return r.Tuned()
	}
	return r.First.Unpack()
}

// barsFirst says why a radio cannot go back to its first tuning, or is empty.
func (c *Controller) barsFirst(n *node, r wire.Radio) string {
	switch first := n.first(r); {
	case first == r.Tuned():
		return ""
	case first.Width == 0:
		return "its agent was too old to remember where it found it"
	case !c.permits(n, r, first.Channel()):
		return fmt.Sprintf("it was found on %v, which it may not use now", first)
	}
	return ""
}

// movesFromFirst returns the moves that a restore takes back at a router. There are none if
// a radio would come to overlap one that cannot go back.
func (c *Controller) movesFromFirst(n *node, holds map[owner]string) (moves []api.Move) {
	var taken []mesh.Channel
	for _, r := range n.report.Radios {
		d := r.Tuned()
		if r.Usable() && r.Fixed == "" && holds[owner{n, r.ID}] == "" && n.first(r) != d && c.barsFirst(n, r) == "" {
			d = n.first(r)
			moves = append(moves, move(n, r, d, r.Tuned()))
		}
		if r.Usable() && d.Width != 0 {
			if slices.ContainsFunc(taken, d.Channel().Overlaps) {
				return nil
			}
			taken = append(taken, d.Channel())
		}
	}
	return moves
}

// freedFromFirst returns the snapshot for a mesh that is not whole on its first tunings, as when a
// router has come since.
func (c *Controller) freedFromFirst(moves []api.Move) *snapshot {
	s, holds := c.snapshot(false, moves), c.heldRadios()
	for i, planned := range s.topology.Nodes {
		n := c.roster.byID[planned.ID]
		for j, reported := range s.radios[i] {
			if r := s.radio(seat{i, j}); r.Pinned && reported.Fixed == "" && holds[owner{n, reported.ID}] == "" && !c.frozen(n) && n.presence == present {
				r.Pinned, r.Allowed = false, slices.DeleteFunc(slices.Clone(reported.Allowed), func(ch mesh.Channel) bool { return !slices.Contains(s.channels, ch) })
				s.letStay(seat{i, j})
			}
		}
	}
	s.keepJoiners(func(l mesh.Link) bool { return c.links.byEnds[l.Ends()].isUp() })
	return s
}

// chooseUndo is choose for a job that takes moves back. A restore may give up links that plans have found since.
func (c *Controller) chooseUndo(job *Job, old *choice) (*choice, string) {
	if reason := c.forbidsUndo(job); reason != "" {
		return nil, reason
	}
	planned, spare := linkSet(old.plan.Links), c.spareLinks()
	lost := c.neededLink(old.plan.Links)
	for _, l := range slices.Backward(c.links.all) {
		if l.isUp() && !planned[l.ends()] && (c.rule(l).Mark == api.MarkEssential || !job.restores && !spare[l]) {
			lost = l
		}
	}
	switch {
	case lost != nil:
		return nil, fmt.Sprintf("the old channels would break %v", lost)
	case job.restores:
		return old, "back to the tunings on which meshtune found the radios"
	}
	return old, "back to the channels before the last plan"
}

// whyNotFirst says why a radio is not on its first tuning, though a restore holds.
func (c *Controller) whyNotFirst(n *node, r wire.Radio) string {
	return cmp.Or(c.barsFirst(n, r), fmt.Sprintf("it was found on %v, but the mesh has needed it here", n.first(r)))
}
