package provision

import (
	"fmt"
	"strings"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/solver"
)

// setObjective writes into a controller's config what the flags said of the objective. It leaves out the
// gateways and the standard, which routers report.
func setObjective(text string, r solver.Rules) string {
	if r.Objective == solver.ObjectiveConflicts {
		text = bundle.Set(text, "objective", config.Quote(string(r.Objective)))
	}
	if len(r.Widths) > 0 {
		text = bundle.Set(text, "widths", strings.ReplaceAll(fmt.Sprint(r.Widths), " ", ", "))
	}
	if r.Metric != "" {
		text = bundle.Set(text, "metric", config.Quote(string(r.Metric)))
	}
	if r.KeepLinks != "" {
		text = bundle.Set(text, "keep_links", config.Quote(string(r.KeepLinks)))
	}
	if r.Isolation != 0 {
		text = bundle.Set(text, "isolation", number(r.Isolation))
	}
	return text
}
