package sweep

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
)

// WriteTable writes the sweep for reading, with the advice under each set of channels, and the upgrades last.
func (s *Speeds) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, s.caption())
	for _, series := range s.Series {
		fmt.Fprintf(table, "\n%s\nRADIOS\tFIXED\tWORST TENTH\tPLANNED\tWORST TENTH\n", series.title())
		for _, row := range series.Rows {
			fixed, plan := row.Throughput.Fixed, row.Throughput.Plan
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\n", row.Radios,
				outcome.Mbps(fixed.Typical), outcome.Mbps(fixed.WorstTenth), outcome.Mbps(plan.Typical), outcome.Mbps(plan.WorstTenth))
		}
		fmt.Fprintln(table, series.advice())
	}
	if s.Throughput == nil {
		return table.Flush()
	}
	fmt.Fprintf(table, "\nWith the radios that it has, a plan gives this mesh %s.\n", outcome.Headline(s.Throughput))
	if len(s.Upgrades) == 0 {
		fmt.Fprintf(table, "No single upgrade that was tried wins %g%% more.\n", 100*leastGain)
		return table.Flush()
	}
	fmt.Fprintln(table, "ONE UPGRADE\tPLANNED\tWORST TENTH\tWINS")
	for _, u := range s.Upgrades {
		fmt.Fprintf(table, "%s\t%s\t%s\t+%s\n", terminal.Printable(u.Description), outcome.Mbps(u.Typical), outcome.Mbps(u.WorstTenth), outcome.Mbps(u.Gain))
	}
	return table.Flush()
}

func (s *Speeds) caption() string {
	text := "Mbit/s for the typical router and for the worst tenth, when all download at once"
	return captioned(text, s.Runs)
}

func (s SpeedSeries) title() string { return Series{Channels: s.Channels}.title() }

func (s SpeedSeries) advice() string {
	if s.Advised == len(s.Rows) {
		return fmt.Sprintf("Buy at least %s for each node. More were not tried.", plural.Count(s.Advised, "radio"))
	}
	return fmt.Sprintf("Buy %s for each node. More win under %d%%.", plural.Count(s.Advised, "radio"), 100/worthOneIn)
}

// WriteJSON writes the sweep with the version of its format.
func (s *Speeds) WriteJSON(w io.Writer) error {
	return writeJSON(w, struct {
		Version int `json:"version"`
		*Speeds
	}{1, s})
}

// WriteCSV writes a line for each set of channels and number of radios, and then one for each upgrade.
func (s *Speeds) WriteCSV(w io.Writer) error {
	lines := [][]string{{"channels", "radios", "typical", "worst_tenth", "fixed_typical", "fixed_worst_tenth", "upgrade"}}
	number := func(mbps float64) string { return strconv.FormatFloat(mbps, 'f', -1, 64) }
	for _, series := range s.Series {
		for _, row := range series.Rows {
			fixed, plan := row.Throughput.Fixed, row.Throughput.Plan
			lines = append(lines, []string{
				mesh.FormatChannels(series.Channels), strconv.Itoa(row.Radios),
				number(plan.Typical), number(plan.WorstTenth), number(fixed.Typical), number(fixed.WorstTenth), "",
			})
		}
	}
	for _, u := range s.Upgrades {
		lines = append(lines, []string{"", "", number(u.Typical), number(u.WorstTenth), "", "", strings.Join(append([]string{u.Kind}, u.Nodes...), " ")})
	}
	return csv.NewWriter(w).WriteAll(lines)
}

var (
	fixedPen = pen{"fixed channels", "#5b6678", "2 4"}
	planPen  = pen{"planned", "#1d3a8f", "none"}
	tenthPen = pen{"its worst tenth", "#d9540b", "6 4"}
)

// WriteSVG draws the rates by radios for each set of channels.
func (s *Speeds) WriteSVG(w io.Writer, title string) error {
	var panels []panel
	for _, series := range s.Series {
		c := chart{title: series.title(), note: series.advice(), xName: "radios on each node"}
		c.lines = []line{{pen: fixedPen}, {pen: planPen, dotted: true}, {pen: tenthPen}}
		for _, row := range series.Rows {
			c.ticks = append(c.ticks, tick{float64(row.Radios), strconv.Itoa(row.Radios)})
			for i, mbps := range []float64{row.Throughput.Fixed.Typical, row.Throughput.Plan.Typical, row.Throughput.Plan.WorstTenth} {
				c.lines[i].points = append(c.lines[i].points, point{float64(row.Radios), mbps})
			}
		}
		panels = append(panels, c.draw)
	}
	return drawSheet(w, title, s.caption(), []pen{fixedPen, planPen, tenthPen}, panels)
}
