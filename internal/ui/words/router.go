package words

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/outcome"
)

// FillRouter adds the words to a router of a status.
func FillRouter(r *api.Router, s *api.Status) {
	w := api.RouterWords{State: fmt.Sprintf("%s, on plan %d", State(r.Node), r.Plan), Speed: "not predicted"}
	if r.Plan == 0 {
		w.State = State(r.Node) + ", with no plan yet"
	}
	if r.Frozen {
		w.State += ", frozen"
	}
	if r.Mbps > 0 {
		w.Speed = outcome.Mbps(r.Mbps) + " Mbit/s is predicted when all routers download at once"
		if t := s.Throughput; t != nil && !s.Outdated {
			w.Speed += "; the plan has " + outcome.Mbps(t.Plan.Typical) + " for the typical router"
		}
	}
	switch {
	case r.Gateway:
		w.Way, w.Speed = "it is a gateway", "as much as its uplink gives"
	case len(r.Way) > 0:
		names, stops := NamesIn(s), slices.Clone(r.Way)
		for i, id := range stops {
			stops[i] = names.Of(id)
		}
		w.Way = strings.Join(stops, " → ") + ", as predicted"
	case slices.ContainsFunc(s.Nodes, func(n api.Node) bool { return n.Gateway }):
		w.Way = "no working link leads to a gateway"
	default:
		w.Way = "the mesh has no gateway; plan.gateway in the controller's config names one"
	}
	r.Words = w
}

// State says what a router does, or for how long it has not answered.
func State(n api.Node) string {
	if n.Answers() {
		return n.State
	}
	return n.State + " for " + (time.Duration(n.SilentSeconds) * time.Second).String()
}
