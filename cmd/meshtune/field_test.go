package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
	"meshtune/mesh"
)

// runJSON runs meshtune, decodes its output into result, and returns its standard error.
func runJSON(t *testing.T, result any, args ...string) string {
	t.Helper()
	var warnings strings.Builder
	cmd := exec.Command("meshtune", args...)
	cmd.Stderr = &warnings
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("meshtune %s: %v\n%s", args, err, &warnings)
	}
	if err := json.Unmarshal(out, result); err != nil {
		t.Fatal(err)
	}
	return warnings.String()
}

func TestRealMeshesGetValidPlans(t *testing.T) {
	for _, c := range []struct {
		file, linksFile string
		nodes, links    int
		warning         string
	}{
		{"meshviewer-a.json", "", 279, 295, "279 routers, 295 radio links, 24 cables, 24 gateways"},
		{"meshviewer-b.json", "", 1420, 760, "left out 23 links between nodes that are already linked"},
		{"meshviewer-c.json", "", 800, 449, "the position of 1 node as missing: out of range"},
		{"meshviewer-no-wifi.json", "", 273, 0, "there is nothing to plan"},
		{"netjson-no-positions.json", "", 147, 191, ""},
		{"hubs-nodes.csv", "hubs-links.csv", 853, 1121, "left out 109 links with an unknown node"},
	} {
		t.Run(c.file, func(t *testing.T) {
			input := []string{testenv.Shared(t, "field/"+c.file)}
			if c.linksFile != "" {
				input = append(input, "--links", testenv.Shared(t, "field/"+c.linksFile))
			}
			var written json.RawMessage
			warnings := runJSON(t, &written, append([]string{"plan", "--iterations=2000", "--format=json"}, input...)...)
			var plan mesh.Plan
			if err := json.Unmarshal(written, &plan); err != nil {
				t.Fatal(err)
			}
			if len(plan.Nodes) != c.nodes || len(plan.Links) != c.links {
				t.Errorf("%d nodes and %d links, want %d and %d", len(plan.Nodes), len(plan.Links), c.nodes, c.links)
			}
			if !strings.Contains(warnings, c.warning) {
				t.Errorf("warnings lack %q:\n%s", c.warning, warnings)
			}

			path := filepath.Join(t.TempDir(), "plan.json")
			if err := os.WriteFile(path, written, 0o600); err != nil {
				t.Fatal(err)
			}
			var verdict struct {
				Valid     bool
				Conflicts int
			}
			runJSON(t, &verdict, append(append([]string{"check", "--format=json"}, input...), path)...)
			if !verdict.Valid || verdict.Conflicts != plan.Conflicts {
				t.Errorf("check finds %+v, and the plan states %d conflicts", verdict, plan.Conflicts)
			}
		})
	}
}
