package protocol_test

import (
	"flag"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/meshtest"
)

var rewrite = flag.Bool("rewrite", false, "record the transcripts anew")

// TestTranscripts plays each story in testdata, and compares what follows with what is written
// there. A line that starts with # is prose, and one that starts with > is an event, as listed in
// script_test.go. The indented lines after it are recorded: the time, who acts, and its log lines
// and effects. Hellos, probes, reports and repeated messages are left out.
//
// After a change of behaviour, run `go test ./internal/protocol -run Transcripts -rewrite`, and read the diff.
func TestTranscripts(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.txt")
	if len(paths) == 0 {
		t.Fatal("there are no transcripts")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			t.Parallel()
			written, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			played := play(t, meshtest.NewSteady(), string(written))
			if *rewrite {
				if err := os.WriteFile(path, []byte(played), 0o644); err != nil {
					t.Fatal(err)
				}
				return
			}
			compare(t, path, played, string(written))
			t.Run("with questions", func(t *testing.T) {
				w := meshtest.NewSteady()
				keepAsking(w)
				compare(t, path, play(t, w, string(written)), played)
			})
		})
	}
}

// keepAsking asks the daemons all that they can be asked, time and again. That must change nothing.
func keepAsking(w *meshtest.World) {
	for _, c := range w.Controllers {
		c.Operate(func(mind *control.Controller, now time.Duration) {
			mind.Status(now + time.Hour)
			mind.LinkRows(now + time.Hour)
			_, _ = mind.Router(now+time.Hour, "a")
			mind.Topology()
			mind.Addresses()
		})
	}
	for _, r := range w.Routers {
		if r.Running() {
			r.Agent.Troubles()
		}
	}
	w.After(700*time.Millisecond, func() { keepAsking(w) })
}

// compare names the first line at which two transcripts part.
func compare(t *testing.T, path, got, want string) {
	t.Helper()
	gotLines, wantLines := strings.Split(got+"(the end)", "\n"), strings.Split(want+"(the end)", "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("%s:%d:\n got %s\nwant %s\nIf that is meant, record it with -rewrite.", path, i+1, gotLines[i], wantLines[i])
		}
	}
}

// play returns a transcript with what follows each event recorded anew.
func play(t *testing.T, w *meshtest.World, transcript string) string {
	t.Helper()
	s := &script{scene: &scene{World: w, TB: t}}
	s.Encoded, s.Trace, s.Tap = true, s.record, s.tap
	var out strings.Builder
	for line := range strings.Lines(transcript) {
		if strings.HasPrefix(line, " ") {
			continue
		}
		out.WriteString(line)
		if event, found := strings.CutPrefix(line, ">"); found {
			s.lines, s.sent = nil, map[string]bool{}
			s.do(strings.Fields(event))
			for _, l := range s.lines {
				slices.Sort(l.who)
				fmt.Fprintf(&out, "  %3d:%02d  %s: %s\n", l.at/time.Minute, l.at%time.Minute/time.Second, strings.Join(l.who, " "), l.text)
			}
		}
	}
	return out.String()
}

// A line is what one or more daemons did within one second.
type line struct {
	at   time.Duration
	who  []string
	text string
}

func (s *script) record(who, text string) {
	first, _, _ := strings.Cut(strings.ReplaceAll(text, ":", ""), " ")
	if len(s.shown) > 0 && !slices.Contains(s.shown, who) && !slices.Contains(s.shown, first) {
		return
	}
	at := s.Now().Truncate(time.Second)
	// Joining an earlier line must not put it ahead of anything that the same daemon did.
	for i := len(s.lines) - 1; i >= 0 && s.lines[i].at == at && !slices.Contains(s.lines[i].who, who); i-- {
		if s.lines[i].text == text {
			s.lines[i].who = append(s.lines[i].who, who)
			return
		}
	}
	s.lines = append(s.lines, line{at, []string{who}, text})
}

// tap records the first copy of each command and knock.
func (s *script) tap(from *meshtest.Host, to netip.AddrPort, m *wire.Message) {
	var text string
	switch {
	case m.Knock != nil && m.Knock.Answer:
		text = "answers the knock of " + s.HostAt(to).ID
	case m.Knock != nil:
		text = "knocks on " + s.HostAt(to).ID
	case m.Command == nil:
		return
	case from.Controller:
		text = "sends " + s.describe(m.Command)
	default:
		text = "relays " + s.describe(m.Command)
	}
	if !s.sent[from.ID+text] {
		s.sent[from.ID+text] = true
		s.record(from.ID, text)
	}
}

var kindNames = map[wire.OrderKind]string{wire.Switch: "switch", wire.Confirm: "confirm", wire.Abort: "abort"}

func (s *script) describe(signed *wire.Signed) string {
	command, err := s.Seal.Open(signed)
	s.must(err)
	switch {
	case command.Stage != nil:
		text := fmt.Sprintf("stage %d to %s: channels", command.Stage.Plan.Number, command.Stage.Node)
		for _, tuning := range command.Stage.Radios {
			text += fmt.Sprint(" ", int(tuning.Channel))
		}
		for _, l := range command.Stage.Links {
			text += fmt.Sprintf(", %s on %d", l.Peer, l.Channel)
		}
		return text
	case command.Order != nil && command.Order.Kind == wire.Advance:
		return fmt.Sprintf("turn %d of %d", command.Order.Turn, command.Order.Plan.Number)
	case command.Order != nil:
		return fmt.Sprintf("%s %d", kindNames[command.Order.Kind], command.Order.Plan.Number)
	}
	return fmt.Sprintf("keys %d", command.Keys.Serial)
}
