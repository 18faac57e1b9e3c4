package cli

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/terminal"
	"meshtune/internal/ui/words"
)

// writeRow writes a table's cells, which may hold names.
func writeRow(w io.Writer, cells ...string) {
	for i, cell := range cells {
		cells[i] = terminal.Printable(cell)
	}
	fmt.Fprintln(w, strings.Join(cells, "\t"))
}

// Links lists the links, the worst first: a screenful, or all.
func Links(ctx context.Context, client *api.Client, asJSON, all bool) error {
	var rows []api.LinkRow
	if err := client.Get(ctx, api.RouteLinkTable, &rows); err != nil {
		return err
	}
	if asJSON {
		return printJSON(rows)
	}
	status, err := askStatus(ctx, client)
	if err != nil {
		return err
	}
	if len(rows) == 0 {
		fmt.Println("The controller knows no link yet.")
		return nil
	}
	shown := rows
	if !all {
		shown = rows[:min(len(rows), screenLinks)]
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	writeLinkRows(table, "LINK", shown)
	if more := len(rows) - len(shown); more > 0 {
		fmt.Fprintf(table, "and %d more that are no worse; --all lists them\n", more)
	}
	fmt.Fprintf(table, "\nPlot\t%s none lost to %s 70%% or more, %c down; an hour each, and now at the right\n", string(bars[0]), string(bars[len(bars)-1]), downBar)
	if b := status.Words.Bottleneck; b != "" {
		writeRow(table, "Bottleneck", b)
	}
	return table.Flush()
}

const screenLinks = 18

func writeLinkRows(w io.Writer, title string, rows []api.LinkRow) {
	writeRow(w, title, "CHANNEL", "SIGNAL", "LOSS", "RATE", "LOAD", "DAY'S LOSS", "STATE")
	for _, row := range rows {
		c := row.Words
		writeRow(w, c.Name, c.Channel, c.Signal, c.Loss, c.Rate, c.Load, plot(row.Day.LossPercent), c.Note)
	}
}

var bars = []rune("▁▂▃▄▅▆▇█")

const downBar = '×'

// plot draws losses in percent. The last has a bar of its own, and the others share one for the worse of each two.
func plot(losses []int16) string {
	var drawn []rune
	for end, span := len(losses), 1; end > 0; end, span = end-span, 2 {
		if worst := slices.Max(losses[max(0, end-span):end]); worst >= 100 {
			drawn = append(drawn, downBar)
		} else {
			drawn = append(drawn, bars[min(max(int(worst)/10, 0), len(bars)-1)])
		}
	}
	slices.Reverse(drawn)
	return string(drawn)
}

// Router shows one, by its ID or name.
func Router(ctx context.Context, client *api.Client, name string, asJSON bool) error {
	var r api.Router
	// A path would lose a name that is all dots.
	if err := client.Get(ctx, api.RouteRouter+strings.ReplaceAll(url.PathEscape(name), ".", "%2E"), &r); err != nil {
		return err
	}
	if asJSON {
		return printJSON(r)
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	writeRow(table, "Router", fmt.Sprintf("%s (ID %s, at %s)", r.Label(), r.ID, r.Address))
	writeRow(table, "State", r.Words.State)
	writeRow(table, "Speed", r.Words.Speed)
	writeRow(table, "Way out", r.Words.Way)
	for _, problem := range r.Problems {
		writeRow(table, "Problem", problem)
	}
	fmt.Fprintln(table, "\nRADIO\tCHANNEL\tWHY")
	for _, reason := range r.Reasons {
		writeRow(table, reason.Interface, words.Tuning(reason.Tuning, 0), reason.Why)
	}
	for _, list := range [...]struct {
		title string
		rows  []api.LinkRow
	}{{"ON ITS WAY", r.Hops}, {"ITS LINKS", r.Links}} {
		if len(list.rows) > 0 {
			fmt.Fprintln(table)
			writeLinkRows(table, list.title, list.rows)
		}
	}
	return table.Flush()
}

// History lists the past rollouts, the last one last. With a plan's number it shows that one's moves.
func History(ctx context.Context, client *api.Client, number uint64, asJSON bool) error {
	var history []api.Rollout
	if err := client.Get(ctx, api.RouteHistory, &history); err != nil {
		return err
	}
	if number != 0 {
		if history = slices.DeleteFunc(history, func(r api.Rollout) bool { return r.Number != number }); len(history) == 0 {
			return fmt.Errorf("this controller has not rolled out a plan %d, or no longer remembers it", number)
		}
	}
	if asJSON {
		return printJSON(history)
	}
	if len(history) == 0 {
		fmt.Println("This controller has rolled out no plan yet.")
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, r := range history {
		writeRow(table, fmt.Sprint("Plan ", r.Number), r.Time.Local().Format(time.DateTime)+"  "+r.Outcome)
		writeRow(table, "", "because "+r.Cause)
		if r.Result == api.ResultConfirmed {
			writeRow(table, "", r.Change)
		}
	}
	if number != 0 && len(history[0].Moves) > 0 {
		status, err := client.Status(ctx)
		if err != nil {
			return err
		}
		fmt.Fprintln(table)
		writeMoves(table, history[0].Moves, words.NamesIn(status))
	}
	return table.Flush()
}
