package tree

import (
	"flag"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var update = flag.Bool("update", false, "write the list of the agent's dependencies anew")

const agentList = "testdata/agent-dependencies.txt"

// The list leaves out meshtune's own packages, and what only the standard library imports, which
// changes with Go's releases.
func TestAgentsDependenciesAreThoseListed(t *testing.T) {
	linked := importsOf(t, "-deps", "./cmd/meshtune-agent")
	listed := map[string]bool{}
	for path, imports := range linked {
		if top, _, _ := strings.Cut(path, "/"); top == "meshtune" || strings.Contains(top, ".") {
			for _, imported := range imports {
				listed[imported] = true
			}
		}
	}
	maps.DeleteFunc(listed, func(path string, _ bool) bool { return within(path, "meshtune") })
	for _, large := range []string{"meshtune/solver", "meshtune/internal/protocol/control", "meshtune/mesh/format"} {
		if _, has := linked[large]; has {
			t.Errorf("the agent links %s", large)
		}
	}
	got := slices.Sorted(maps.Keys(listed))
	if *update {
		if err := os.WriteFile(agentList, []byte(strings.Join(got, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(agentList)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(strings.Fields(string(want)), got); diff != "" {
		t.Errorf("the agent's dependencies have changed. If that is worth the flash, run `go test ./lab/tree -update`.\n%s", diff)
	}
}
