package tree

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
)

func TestReleaseBuildRefusesStalePaths(t *testing.T) {
	path := filepath.Join(testenv.Root(t), "packaging", "cross")
	script, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ right, stale, want string }{
		{"{mesh,", "{model,", "no package meshtune/model;"},
		{"air,anneal", "air,anneal/search/...", "no package meshtune/solver/internal/anneal/search/...;"},
		{"host/version.", "version.", "no package meshtune/internal/version;"},
		{"version.release", "version.name", "no variable meshtune/internal/host/version.name;"},
	} {
		output, err := exec.Command("bash", "-c", strings.Replace(string(script), c.right, c.stale, 1), path, "native", "list", "./mesh").CombinedOutput()
		if err == nil || !strings.Contains(string(output), c.want) {
			t.Errorf("with %s: %v: %s", c.stale, err, output)
		}
	}
}
