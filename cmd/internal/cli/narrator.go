package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/terminal"
)

// A narrator tells a controller's log as a story, on standard error.
type narrator struct{ start time.Time }

// story words the log's messages. A key in braces stands for its value. Other warnings are told
// as they are, and the rest is left out.
var story = map[string]string{
	"planning":                              "The agents report {routers} routers and {links} links. Planning ({cause}).",
	"planned":                               "Plan {plan} retunes {retunes} radios and has {conflicts} conflicts.",
	"planned for throughput":                "Plan {plan} retunes {retunes} radios, for {mbps} Mbit/s at the typical router in place of {before}.",
	"the plan waits for `meshtune apply`":   "Plan {plan} is proposed. No radio moves until it is applied.",
	"no rollout":                            "No radio moves: {reason}.",
	"staging":                               "Stage: {routers} agents test plan {plan} against their radios.",
	"switching":                             "Switch: all retune in {in}. Then the trial: probes must cross every link.",
	"confirmed":                             "Confirm: every router is back and the links work. Plan {plan} goes to flash.",
	"called off":                            "Plan {plan} is called off, and the routers keep the one before: {reason}.",
	"a router is silent; keeping its place": "{node} is silent. It keeps its place, in case it is rebooting.",
	"a router is gone":                      "{node} is gone.",
}

var singular = strings.NewReplacer(" 1 routers", " 1 router", " 1 links", " 1 link", " 1 radios", " 1 radio", " 1 conflicts", " 1 conflict")

func (n narrator) say(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "%6.1f s  %s\n", time.Since(n.start).Seconds(), terminal.Printable(fmt.Sprintf(format, args...)))
}

func (narrator) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }
func (n narrator) WithAttrs([]slog.Attr) slog.Handler             { return n }
func (n narrator) WithGroup(string) slog.Handler                  { return n }

func (n narrator) Handle(_ context.Context, record slog.Record) error {
	var pairs, values []string
	for a := range record.Attrs {
		if a.Value.Kind() == slog.KindDuration {
			a.Value = slog.DurationValue(a.Value.Duration().Round(100 * time.Millisecond))
		}
		if a.Value.Kind() == slog.KindFloat64 && record.Message == "planned for throughput" {
			a.Value = slog.StringValue(outcome.Mbps(a.Value.Float64()))
		}
		pairs, values = append(pairs, "{"+a.Key+"}", a.Value.String()), append(values, a.Value.String())
	}
	if line, worded := story[record.Message]; worded {
		n.say("%s", singular.Replace(strings.NewReplacer(pairs...).Replace(line)))
	} else if record.Level >= slog.LevelWarn {
		n.say("%s: %s", record.Message, strings.Join(values, ", "))
	}
	return nil
}
