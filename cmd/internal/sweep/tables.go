package sweep

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"meshtune/internal/plural"
	"meshtune/mesh"
)

// WriteTable writes the sweep for reading, with the advice under each set of channels.
func (s *Sweep) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, s.caption())
	for _, series := range s.Series {
		fmt.Fprintf(table, "\n%s\nRADIOS\tHOME", series.title())
		for _, algorithm := range s.algorithms {
			fmt.Fprint(table, "\t", strings.ToUpper(string(algorithm)))
		}
		fmt.Fprintln(table, "\tBOUND")
		for _, row := range series.Rows {
			fmt.Fprintf(table, "%d\t%.4f", row.Radios, s.fraction(row.Home))
			for _, r := range row.Results {
				fmt.Fprintf(table, "\t%.4f", s.fraction(r.Conflicts))
				if s.Runs > 1 {
					fmt.Fprintf(table, " (%.4f-%.4f)", s.fraction(r.Fewest), s.fraction(r.Most))
				}
			}
			fmt.Fprintf(table, "\t%.4f\n", s.fraction(row.LowerBound))
		}
		verdict, reason := series.advice()
		fmt.Fprintf(table, "%s\n%s\n", verdict, reason)
	}
	return table.Flush()
}

func (s *Sweep) caption() string {
	text := fmt.Sprintf("Interference as a fraction of the %s that %s have on one channel", plural.Count(s.Pairs, "conflict"), plural.Count(s.Links, "link"))
	return captioned(text, s.Runs)
}

// captioned ends a caption with the number of runs behind each figure.
func captioned(text string, runs int) string {
	if runs > 1 {
		text += fmt.Sprintf("; median of %d runs", runs)
	}
	return text + "."
}

// WriteJSON writes the sweep with the version of its format.
func (s *Sweep) WriteJSON(w io.Writer) error {
	return writeJSON(w, struct {
		Version int `json:"version"`
		*Sweep
	}{1, s})
}

func writeJSON(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

// WriteCSV writes a line for each set of channels, number of radios and search.
func (s *Sweep) WriteCSV(w io.Writer) error {
	lines := [][]string{{
		"channels", "radios", "algorithm", "fraction",
		"conflicts", "fewest_conflicts", "most_conflicts", "home_channel_conflicts", "lower_bound",
	}}
	for _, series := range s.Series {
		for _, row := range series.Rows {
			for _, r := range row.Results {
				line := []string{
					mesh.FormatChannels(series.Channels), strconv.Itoa(row.Radios), string(r.Algorithm),
					fmt.Sprintf("%.6f", s.fraction(r.Conflicts)),
				}
				for _, conflicts := range []int{r.Conflicts, r.Fewest, r.Most, row.Home, row.LowerBound} {
					line = append(line, strconv.Itoa(conflicts))
				}
				lines = append(lines, line)
			}
		}
	}
	return csv.NewWriter(w).WriteAll(lines)
}
