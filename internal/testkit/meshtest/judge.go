package meshtest

import (
	"fmt"
	"slices"
	"time"

	"meshtune/internal/protocol/wire"
)

// Recovery is how long after the last fault the mesh must be whole, on one plan, and still.
const Recovery = 5 * time.Minute

func (w *World) violate(format string, args ...any) {
	if w.violation == "" {
		w.violation = fmt.Sprintf(format, args...)
	}
}

// Violation returns the first broken promise that was noticed on the way, or "".
func (w *World) Violation() string { return w.violation }

// Living returns the routers that are not retired.
func (w *World) Living() []*Router {
	return slices.DeleteFunc(slices.Clone(w.Routers), func(r *Router) bool { return r.Retired })
}

// Judge lets the routes converge, counts the routers outside the largest part of the mesh, and says
// what is wrong if anything is.
func (w *World) Judge() (lost int, failure string) {
	w.Air.Converge()
	parts, sizes, living := w.Air.Parts(), map[int]int{}, w.Living()
	lost = len(living)
	for _, r := range living {
		sizes[parts[r.Node.Index]]++
		lost = min(lost, len(living)-sizes[parts[r.Node.Index]])
	}
	if lost > 0 {
		return lost, fmt.Sprintf("%d of %d routers are lost", lost, len(living))
	}
	governed, first := slices.ContainsFunc(w.Controllers, func(c *Controller) bool { return !c.Retired }), living[0]
	for _, r := range living {
		if !r.Running() {
			return 0, r.ID + " is not running"
		}
		switch phase, _ := r.Agent.Phase(); {
		case phase != wire.Running:
			return 0, fmt.Sprintf("%s is still %v", r.ID, phase)
		case r.Agent.Plan() != first.Agent.Plan():
			return 0, fmt.Sprintf("%s is on plan %d, and %s on plan %d", r.ID, r.Agent.Plan().Number, first.ID, first.Agent.Plan().Number)
		case !r.reads(first.Keys.Keys[0]):
			return 1, fmt.Sprintf("%s lacks the key of %s", r.ID, first.ID)
		case governed && r.Agent.Plan().Number == 0:
			return 0, "there is no plan"
		}
	}
	return 0, w.violation
}
