package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/terminal"
)

// screenRows is how many routers fit on a screen with the rest of the status.
const screenRows = 12

// Status shows how the mesh is. With check, an unhealthy mesh is an error.
func Status(ctx context.Context, client *api.Client, asJSON, all, check bool) error {
	status, err := client.Status(ctx)
	if err != nil {
		return err
	}
	if asJSON {
		err = printJSON(status)
	} else {
		err = writeStatus(os.Stdout, status, all)
	}
	if err == nil && check && !status.Healthy {
		return errors.New("the mesh is not well")
	}
	return err
}

func printJSON(v any) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

func writeStatus(w io.Writer, s *api.Status, all bool) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	answering, up := 0, 0
	for _, n := range s.Nodes {
		if n.State != api.NodeSilent && n.State != api.NodeGone {
			answering++
		}
	}
	for _, l := range s.Links {
		if l.Up {
			up++
		}
	}
	verdict := "well"
	if !s.Healthy {
		verdict = "NOT WELL"
	}
	fmt.Fprintf(table, "Mesh\t%s: %d of %s answer, %d of %s work\n", verdict, answering, counted(len(s.Nodes), "router"), up, counted(len(s.Links), "link"))
	fmt.Fprintf(table, "Plan\t%s\n", describePlan(s))
	fmt.Fprintf(table, "Controller\t%s\n", terminal.Printable(describeController(s)))
	if len(s.History) > 0 {
		last := s.History[len(s.History)-1]
		fmt.Fprintf(table, "Last rollout\t%s, %s\n", terminal.Printable(describeRollout(last)), last.Time.Local().Format(time.DateTime))
	}
	for _, problem := range s.Problems {
		fmt.Fprintf(table, "Problem\t%s\n", terminal.Printable(problem))
	}
	if err := table.Flush(); err != nil || len(s.Nodes) == 0 {
		return err
	}
	writeRouters(table, s, all)
	return table.Flush()
}

func describePlan(s *api.Status) string {
	switch {
	case s.Plan == 0:
		return "none yet"
	case s.LowerBound == 0 && s.Conflicts > 0:
		return fmt.Sprintf("%d: %s; home channels would have %d", s.Plan, counted(s.Conflicts, "conflict"), s.HomeChannelConflicts)
	}
	return fmt.Sprintf("%d: %s; home channels would have %d", s.Plan, headline(s.Conflicts, s.LowerBound), s.HomeChannelConflicts)
}

func describeController(s *api.Status) string {
	text := s.State
	switch {
	case s.State == api.StateProposed:
		text = fmt.Sprintf("plan %d waits for `meshtune apply`: %s", s.Pending.Number, describeGain(*s.Pending))
	case s.Pending != nil:
		text = fmt.Sprintf("plan %d is %s: %s", s.Pending.Number, s.State, describeGain(*s.Pending))
	case s.State == api.StateSettling:
		text = "waiting for the mesh to settle"
	case s.State == api.StateStandby:
		text = "standing by"
	case s.State == api.StateIdle && s.Decision.Plan == 0 && s.Decision.Summary != "":
		text += ": " + s.Decision.Summary
	}
	if s.Held {
		text += "; since the rollback it only mends links, until `meshtune replan`"
	}
	return text
}

func describeGain(r api.Rollout) string {
	return fmt.Sprintf("%s to move, %d conflicts in place of %d", counted(len(r.Moves), "radio"), r.Conflicts, r.ConflictsBefore)
}

func describeRollout(r api.Rollout) string {
	if r.Failure != "" {
		return fmt.Sprintf("plan %d %s (%s)", r.Number, r.Result, r.Failure)
	}
	return fmt.Sprintf("plan %d %s, %s moved", r.Number, r.Result, counted(len(r.Moves), "radio"))
}

// writeRouters lists the routers, those in trouble first.
func writeRouters(w io.Writer, s *api.Status, all bool) {
	links, up := map[string]int{}, map[string]int{}
	for _, l := range s.Links {
		for _, id := range [...]string{l.Source, l.Target} {
			if links[id]++; l.Up {
				up[id]++
			}
		}
	}
	trouble := func(n api.Node) int {
		switch {
		case n.State == api.NodeSilent || n.State == api.NodeGone:
			return 2
		case n.Plan != s.Plan || len(n.Problems) > 0 || up[n.ID] < links[n.ID]:
			return 1
		}
		return 0
	}
	nodes := slices.SortedFunc(slices.Values(s.Nodes), func(a, b api.Node) int {
		return cmp.Or(trouble(b)-trouble(a), cmp.Compare(a.Label(), b.Label()))
	})
	if !all {
		nodes = nodes[:min(len(nodes), screenRows)]
	}
	fmt.Fprintln(w, "\nROUTER\tID\tSTATE\tPLAN\tLINKS UP\tCHANNELS")
	for _, n := range nodes {
		var channels []string
		for _, r := range n.Radios {
			channels = append(channels, channelOrDash(r.Channel))
		}
		state := n.State
		if trouble(n) == 2 {
			state += " for " + (time.Duration(n.SilentSeconds) * time.Second).String()
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d of %d\t%s\n", terminal.Printable(n.Label()), terminal.Printable(n.ID), terminal.Printable(state), n.Plan, up[n.ID], links[n.ID], strings.Join(channels, " "))
	}
	if more := len(s.Nodes) - len(nodes); more > 0 {
		fmt.Fprintf(w, "and %d more; --all lists them\n", more)
	}
}
