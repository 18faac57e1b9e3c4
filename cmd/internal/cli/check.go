package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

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
	o, err := from.pose(rules)
	if err != nil {
		return err
	}
	v := o.Problem.Check(plan)
	if plan.SingleChannelConflicts > 0 && plan.Conflicts != v.Conflicts {
		warnf("%s states %s, and the recount finds %d; it was edited, or made for another mesh or with other flags",
			planPath, counted(plan.Conflicts, "conflict"), v.Conflicts)
	}
	if asJSON {
		err = writeVerdictJSON(os.Stdout, v)
	} else {
		err = writeVerdict(os.Stdout, o.Topology, v)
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
	}{
		len(v.Violations) == 0, v.Conflicts, v.SingleChannelConflicts, v.HomeChannelConflicts, v.LowerBound,
		append([]string{}, v.Violations...),
	})
}

func writeVerdict(w io.Writer, t *mesh.Topology, v *solver.Verdict) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, violation := range v.Violations {
		fmt.Fprintf(table, "Fault\t%s\n", terminal.Printable(violation))
	}
	writeMesh(table, t)
	if len(v.Violations) > 0 {
		// The bound and the gains say nothing of a plan that breaks the limits.
		fmt.Fprintf(table, "This plan\t%s\nValid\tno\n", counted(v.Conflicts, "conflict"))
		return table.Flush()
	}
	writeFigures(table, &mesh.Plan{
		Conflicts: v.Conflicts, LowerBound: v.LowerBound,
		SingleChannelConflicts: v.SingleChannelConflicts, HomeChannelConflicts: v.HomeChannelConflicts,
	})
	fmt.Fprintln(table, "Valid\tyes: every link has a channel, within the limits of its nodes")
	return table.Flush()
}
