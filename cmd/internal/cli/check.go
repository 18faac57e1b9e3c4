package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
	"meshtune/solver"
)

// Check recounts a plan's conflicts and tests it against the limits. A plan that breaks one is
// an error, after the report.
func Check(from Source, planPath string, rules solver.Rules, asJSON bool) error {
	plan, err := loadPlan(planPath)
	if err != nil {
		return err
	}
	o, err := from.pose(following(plan, rules))
	if err != nil {
		return err
	}
	l, err := from.Spectrum.licence()
	if err != nil {
		return err
	}
	v := o.Problem.Check(plan)
	v.Violations = append(l.breaches(plan), v.Violations...)
	if plan.SingleChannelConflicts > 0 && plan.Conflicts != v.Conflicts {
		warnf("%s states %s, and the recount finds %d; it was edited, or made for another mesh or with other flags",
			planPath, plural.Count(plan.Conflicts, "conflict"), v.Conflicts)
	}
	if o.Plan = plan; asJSON {
		err = writeVerdictJSON(os.Stdout, v)
	} else {
		err = writeVerdict(os.Stdout, o, v)
	}
	if err == nil && len(v.Violations) > 0 {
		err = fmt.Errorf("%s is not valid: %s", planPath, v.Violations[0])
		if more := len(v.Violations) - 1; more > 0 {
			err = fmt.Errorf("%w (and %d more)", err, more)
		}
	}
	return err
}

func writeVerdictJSON(w io.Writer, v *solver.Verdict) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		Valid                  bool     `json:"valid"`
		Conflicts              int      `json:"conflicts"`
		SingleChannelConflicts int      `json:"single_channel_conflicts"`
		HomeChannelConflicts   int      `json:"home_channel_conflicts"`
		LowerBound             int      `json:"lower_bound"`
		Violations             []string `json:"violations"`

		Throughput *mesh.Throughput `json:"throughput,omitempty"`
	}{
		len(v.Violations) == 0, v.Conflicts, v.SingleChannelConflicts, v.HomeChannelConflicts, v.LowerBound,
		append([]string{}, v.Violations...), v.Throughput,
	})
}

func writeVerdict(w io.Writer, o outcome.Outcome, v *solver.Verdict) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, violation := range v.Violations {
		fmt.Fprintf(table, "Fault\t%s\n", terminal.Printable(violation))
	}
	writeMesh(table, o.Topology)
	// The bound and the gains say nothing of a plan that breaks the limits.
	switch {
	case len(v.Violations) > 0 && v.Throughput != nil:
		fmt.Fprintln(table, "Valid\tno")
	case len(v.Violations) > 0:
		fmt.Fprintf(table, "This plan\t%s\nValid\tno\n", plural.Count(v.Conflicts, "conflict"))
	case v.Throughput != nil:
		writeSpeeds(table, o, o.Speed())
		fmt.Fprintln(table, "Valid\tyes: it keeps the links that it must, within the limits of their nodes")
	default:
		writeFigures(table, &mesh.Plan{
			Conflicts: v.Conflicts, LowerBound: v.LowerBound,
			SingleChannelConflicts: v.SingleChannelConflicts, HomeChannelConflicts: v.HomeChannelConflicts,
		})
		fmt.Fprintln(table, "Valid\tyes: every link has a channel, within the limits of its nodes")
	}
	return table.Flush()
}
