// Package doctor finds what on a router would stop meshtune from working, and says how to mend
// it. It tunes no radio, and may run beside the agent.
package doctor

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"meshtune/internal/host/config"
	"meshtune/internal/plural"
	"meshtune/internal/protocol/wire"
)

// A Level says how grave a [Finding] is.
type Level string

// The levels. meshtune works in spite of a warning, and not with a problem.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Problem Level = "problem"
)

// A Finding is the result of one check. Its JSON keys are public.
type Finding struct {
	Check   string `json:"check"`
	Level   Level  `json:"level"`
	Message string `json:"message"`
	// Fix says how to mend anything that is not OK.
	Fix string `json:"fix,omitempty"`
}

// A Report is all that the doctor found. Its JSON keys are public.
type Report struct {
	Problems int       `json:"problems"`
	Warnings int       `json:"warnings"`
	Findings []Finding `json:"findings"`
}

// An exam is one run of the checks.
type exam struct {
	Report
	// root is the router's file system, in which the checks look for traces of other programs.
	root string
	// config is nil if it cannot be read, and keys is empty if they cannot.
	config    *config.Agent
	keys      wire.Keys
	agentRuns bool
}

// A topic takes the findings of one check.
type topic struct {
	*Report
	name string
}

func (r *Report) on(name string) topic { return topic{r, name} }

func (t topic) ok(format string, args ...any) {
	t.Findings = append(t.Findings, Finding{t.name, OK, fmt.Sprintf(format, args...), ""})
}

func (t topic) warn(message, fix string) {
	t.Warnings++
	t.Findings = append(t.Findings, Finding{t.name, Warning, message, fix})
}

func (t topic) fail(message, fix string) {
	t.Problems++
	t.Findings = append(t.Findings, Finding{t.name, Problem, message, fix})
}

// Run examines this router and its agent's config, and prints the report. It fails if there is a problem.
func Run(ctx context.Context, configPath string, asJSON bool) error {
	e := &exam{root: "/"}
	e.checkFiles(configPath)
	e.checkSystem(ctx)
	if ctx.Err() != nil {
		return fmt.Errorf("interrupted: %w", ctx.Err())
	}
	write := e.writeText
	if asJSON {
		write = e.writeJSON
	}
	if err := write(os.Stdout); err != nil || e.Problems == 0 {
		return err
	}
	return fmt.Errorf("%s would stop meshtune from working here", plural.Count(e.Problems, "problem"))
}

func (r *Report) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func (r *Report) writeText(w io.Writer) error {
	var text strings.Builder
	for _, f := range r.Findings {
		level := string(f.Level)
		if f.Level == Problem {
			level = strings.ToUpper(level)
		}
		fmt.Fprintf(&text, "%-8s %-11s %s\n", level, f.Check, visible(f.Message))
		if f.Fix != "" {
			fmt.Fprintf(&text, "%20s %s\n", "fix:", visible(f.Fix))
		}
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// visible keeps a name from commanding the terminal.
func visible(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
