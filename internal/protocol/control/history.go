package control

import (
	"slices"

	"meshtune/internal/ui/api"
)

// How many past rollouts the controller keeps whole, and how many before those in brief.
const maxRecent, maxEarlier = 20, 180

// history is the past rollouts, oldest first. Entries never change, so whoever gets one may keep it.
type history struct{ earlier, recent []api.Rollout }

func (h *history) add(r api.Rollout) {
	r.Steps, r.CutOff, r.Impact = nil, nil, "" // those were forecasts
	for len(h.recent) >= maxRecent {
		h.earlier = append(h.earlier[max(0, len(h.earlier)+1-maxEarlier):], brief(h.recent[0]))
		h.recent = h.recent[1:]
	}
	h.recent = append(h.recent, r)
}

// lastUndo returns the command that last tried to take moves back.
func (h *history) lastUndo() string {
	for _, r := range slices.Backward(h.recent) {
		if r.Restores {
			return "restore"
		} else if r.Undoes != 0 {
			break
		}
	}
	return "rollback"
}

// brief leaves out of a rollout what grows with the mesh.
func brief(r api.Rollout) api.Rollout {
	r.Moved, r.Moves, r.Assumptions = r.Moved+len(r.Moves), []api.Move{}, nil
	r.Steps, r.CutOff, r.Impact = nil, nil, ""
	return r
}

// History returns the past rollouts, oldest first.
func (c *Controller) History() []api.Rollout {
	return append([]api.Rollout{}, slices.Concat(c.history.earlier, c.history.recent)...)
}

func (c *Controller) restoreHistory(state *State) {
	c.history = history{state.Earlier, state.History}
	if state.UnderWay != nil {
		r := *state.UnderWay
		r.Result, r.Failure = api.ResultInterrupted, "the controller stopped"
		c.history.add(r)
	}
}
