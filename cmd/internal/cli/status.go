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

	"meshtune/internal/order"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/terminal"
	"meshtune/internal/ui/words"
)

// How many routers and rules fit on a screen with the rest of the status.
const screenRows, screenRules = 12, 4

// askStatus returns it with its words, also from a controller that is too old to have any.
func askStatus(ctx context.Context, client *api.Client) (*api.Status, error) {
	status, err := client.Status(ctx)
	if err == nil {
		words.Fill(status)
	}
	return status, err
}

// Status shows how the mesh is. With check, an unhealthy mesh is an error.
func Status(ctx context.Context, client *api.Client, asJSON, all, check bool) error {
	status, err := askStatus(ctx, client)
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
	writeRow(table, "Mesh", s.Words.Health)
	writeRow(table, "Plan", s.Words.Plan)
	if !s.Outdated {
		writeGrounds(table, s.Words.Bottleneck, s.Assumptions)
	}
	writeRow(table, "Controller", s.Words.Controller)
	if len(s.History) > 0 {
		last := s.History[len(s.History)-1]
		writeRow(table, "Last rollout", describeRollout(last)+", "+last.Time.Local().Format(time.DateTime))
	}
	for i, rule := range s.Steering {
		if !all && i == screenRules {
			writeRow(table, "Steering", fmt.Sprintf("and %d more; --all lists them", len(s.Steering)-i))
			break
		}
		writeRow(table, "Steering", rule.Text)
	}
	for _, problem := range s.Problems {
		writeRow(table, "Problem", problem)
	}
	if slices.ContainsFunc(s.Links, func(l api.Link) bool { return l.Lossy || l.Grade == api.GradeDown }) && !s.Healthy {
		writeRow(table, "Hint", "`meshtune links` lists the links, the worst first")
	}
	if err := table.Flush(); err != nil || len(s.Nodes) == 0 {
		return err
	}
	writeRouters(table, s, all)
	return table.Flush()
}

// writeGrounds says what holds a plan for throughput back, and what its figures take for granted.
func writeGrounds(w io.Writer, bottleneck string, assumptions []string) {
	if bottleneck != "" {
		writeRow(w, "Bottleneck", bottleneck)
	}
	for _, assumption := range assumptions {
		writeRow(w, "Assumed", assumption)
	}
}

func describeRollout(r api.Rollout) string { return fmt.Sprintf("plan %d %s", r.Number, r.Outcome) }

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
		case !n.Answers():
			return 2
		case n.Plan != s.Plan || len(n.Problems) > 0 || up[n.ID] < links[n.ID]:
			return 1
		}
		return 0
	}
	nodes := order.Sorted(slices.Values(s.Nodes), func(a, b api.Node) int {
		return cmp.Or(trouble(b)-trouble(a), cmp.Compare(a.Label(), b.Label()))
	})
	if !all {
		nodes = nodes[:min(len(nodes), screenRows)]
	}
	fmt.Fprintln(w, "\nROUTER\tID\tSTATE\tPLAN\tLINKS UP\tCHANNELS")
	for _, n := range nodes {
		var channels []string
		for _, r := range n.Radios {
			channels = append(channels, words.Tuning(r.Tuning, r.Channel))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d of %d\t%s\n", terminal.Printable(n.Label()), terminal.Printable(n.ID), terminal.Printable(words.State(n)), n.Plan, up[n.ID], links[n.ID], strings.Join(channels, " "))
	}
	if more := len(s.Nodes) - len(nodes); more > 0 {
		fmt.Fprintf(w, "and %d more; --all lists them\n", more)
	}
}
