package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// An operator runs commands against one controller.
type operator struct {
	t              *testing.T
	address, token string
}

// operateDemo starts a demo of four routers that all hear each other, and waits for its first
// plan. They have 3 conflicts on home channels, and none on that plan.
func operateDemo(t *testing.T) operator {
	t.Helper()
	layout := filepath.Join(t.TempDir(), "square.csv")
	if err := os.WriteFile(layout, []byte("id,name,x,y\na,\x1b[2Jbarn,0,0\nb,,100,0\nc,,0,100\nd,,100,100\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	o, _ := runDemo(t, layout)
	return o
}

// runDemo starts a demo, and returns what it has told when its first plan is confirmed.
func runDemo(t *testing.T, args ...string) (operator, string) {
	t.Helper()
	demo := exec.Command("meshtune", append([]string{"demo", "--listen=127.0.0.1:0", "--iterations=5000"}, args...)...)
	pipe, err := demo.StderrPipe()
	if err == nil {
		err = demo.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	o, story := operator{t: t}, ""
	t.Cleanup(func() {
		_ = demo.Process.Signal(os.Interrupt) // Wait tells if it had ended
		rest, _ := io.ReadAll(pipe)
		if err := demo.Wait(); err != nil || t.Failed() {
			t.Errorf("the demo ended with %v:\n%s%s", err, story, rest)
		}
		if _, err := os.Stat(o.token); err == nil {
			t.Errorf("the demo left %s behind", o.token)
		}
	})
	for lines := bufio.NewScanner(pipe); !strings.Contains(story, "The mesh runs on") && lines.Scan(); {
		story += lines.Text() + "\n"
	}
	flags := regexp.MustCompile(`--api (\S+) --token (.+)`).FindStringSubmatch(story)
	if flags == nil {
		t.Fatal("the demo does not say how to command it")
	}
	o.address, o.token = flags[1], flags[2]
	return o, story
}

// run returns the output of a command that must succeed, or the messages of one that must fail.
func (o operator) run(succeeds bool, line string) string {
	o.t.Helper()
	var messages strings.Builder
	cmd := exec.Command("meshtune", append(strings.Fields(line), "--api="+o.address, "--token="+o.token)...)
	cmd.Stderr = &messages
	out, err := cmd.Output()
	if (err == nil) != succeeds || strings.Contains(string(out)+messages.String(), "\x1b") {
		o.t.Fatalf("meshtune %s: %v\n%q\n%q", line, err, out, &messages)
	}
	if !succeeds {
		return messages.String()
	}
	return string(out)
}

func (o operator) match(text string, patterns ...string) {
	o.t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(text) {
			o.t.Errorf("found no %s in:\n%s", pattern, text)
		}
	}
}

func (o operator) decode(line string, result any) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.run(true, line+" --format=json")), result); err != nil {
		o.t.Fatal(err)
	}
}

// plan returns the plan that a command led to, which must have some result and some conflicts.
func (o operator) plan(line, result string, conflicts int) api.Rollout {
	o.t.Helper()
	var answer struct{ Plan api.Rollout }
	if o.decode(line, &answer); answer.Plan.Result != result || answer.Plan.Conflicts != conflicts || len(answer.Plan.Moves) == 0 {
		o.t.Fatalf("%s gave %+v", line, answer.Plan)
	}
	return answer.Plan
}

// radios returns the channel of each radio, by its router and its ID.
func (o operator) radios() map[[2]string]mesh.Channel {
	o.t.Helper()
	var status api.Status
	o.decode("status", &status)
	channels := map[[2]string]mesh.Channel{}
	for _, n := range status.Nodes {
		for _, r := range n.Radios {
			channels[[2]string{n.ID, r.ID}] = r.Channel
		}
	}
	return channels
}

func TestOperatingAMesh(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for five rollouts")
	}
	t.Parallel()
	o := operateDemo(t)
	o.match(o.run(true, "status --check"),
		`^Mesh +well: 4 of 4 routers answer, 6 of 6 links work$`, `^Plan +\d: 0 conflicts, the fewest possible; home channels would have 3$`,
		`^Last rollout +plan \d confirmed`, `^\\x1b\[2Jbarn +a +running +\d +3 of 3 +\d+ \d+ \d+$`)
	o.match(o.run(true, "replan --dry-run"), `^No radio moves: no better plan was found`)
	o.match(o.run(false, "apply"), `no plan is proposed`)

	// A dry run moves nothing, and apply then makes just the moves that it showed.
	want := o.radios()
	proposal := o.plan("rollback --dry-run", api.ResultProposed, 3)
	if diff := cmp.Diff(want, o.radios()); diff != "" || len(want) != 12 {
		t.Errorf("of %d radios, a dry run moved: %s", len(want), diff)
	}
	o.match(o.run(true, "status"), `^Controller +plan \d waits for .meshtune apply.: it undoes plan \d;`)
	o.match(o.run(false, "apply 99"), `the proposed plan is \d, not 99`)
	o.match(operator{t: t, address: o.address}.run(false, "apply"), `needs the controller's token`)
	o.match(o.run(true, fmt.Sprint("apply ", proposal.Number)), fmt.Sprintf(`^plan %d confirmed, %d radios? moved`, proposal.Number, len(proposal.Moves)))
	for _, move := range proposal.Moves {
		want[[2]string{move.Node, move.Radio}] = move.To
	}
	if diff := cmp.Diff(want, o.radios()); diff != "" {
		t.Error(diff)
	}
	o.match(o.run(true, "status"), `^Plan +\d: 3 conflicts; home`, `since the rollback it only mends links`)

	o.match(o.run(true, "replan --dry-run"), `^ROUTER +RADIO +FROM +TO$`, `^\S+ +mesh\d +(36|40|44) +\d+$`, `radios to move, 0 conflicts in place of 3\.\nIt takes about .*\nNothing has moved`)
	o.plan("apply", api.ResultConfirmed, 0)
	o.match(o.run(true, "rollback"), `^plan \d confirmed`)
	if diff := cmp.Diff(want, o.radios()); diff != "" {
		t.Errorf("after the rollback: %s", diff)
	}
	o.plan("replan", api.ResultConfirmed, 0)
	o.match(o.run(true, "history"), `^Plan 1 .* confirmed, \d+ radios moved\n +because .* joined.*\n +predicted 0 conflicts in place of 3$`, `because the operator rolled back plan`)
	o.match(o.run(true, "history 1"), `^ROUTER +RADIO +FROM +TO$`)
	o.match(o.run(false, "forget b"), `b still answers`)
	o.match(o.run(true, "rotate-key --format=json"), `"summary": "The mesh key is being replaced`)
}

// standIn returns an operator whose controller gives one answer to everything, or one for each route of a map.
func standIn(t *testing.T, code int, answer any) operator {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer := answer
		if routes, ok := answer.(map[string]any); ok {
			answer = routes[r.URL.Path]
		}
		w.WriteHeader(code)
		if err := json.NewEncoder(w).Encode(answer); err != nil {
			t.Error(err)
		}
	}))
	t.Cleanup(server.Close)
	return operator{t: t, address: server.URL}
}

func TestStatusOfALargeSickMeshFitsAScreen(t *testing.T) {
	status := api.Status{State: api.StateIdle, Plan: 3, Problems: []string{"not answering: \x1b[2J"}}
	for i := range 500 {
		status.Nodes = append(status.Nodes, api.Node{ID: fmt.Sprintf("n%03d", i), State: "running", Plan: 3})
	}
	status.Nodes[400].State, status.Nodes[400].SilentSeconds, status.Nodes[300].Plan = api.NodeSilent, 90, 2
	o := standIn(t, http.StatusOK, status)
	screen := o.run(true, "status")
	o.match(screen, `NOT WELL: 499 of 500 routers answer`, `^Problem +not answering`, `CHANNELS\nn400 +n400 +silent for 1m30s.*\nn300 `, `and 488 more`)
	if lines := strings.Count(screen, "\n"); lines > 24 {
		t.Errorf("the status has %d lines", lines)
	}
	o.match(o.run(true, "status --all"), `^n499 `)
	o.match(o.run(false, "status --check"), `the mesh is not well`)
}

func TestRefusalsAreToldPlainly(t *testing.T) {
	o := standIn(t, http.StatusConflict, api.Error{Message: "\x1b[2Jbarn still answers"})
	o.match(o.run(false, "forget a"), `^meshtune: \\x1b\[2Jbarn still answers$`)
	o = standIn(t, http.StatusNotFound, "a printer")
	o.match(o.run(false, "status"), `is not a meshtune controller \(404 Not Found\)`)
}
