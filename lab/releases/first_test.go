package releases

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"meshtune/internal/testkit/testenv"
)

// first is the commit of the oldest release that may be on a roof.
const first = "fcc2900"

// scratch outlasts single tests, so that they share what is compiled in it.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "meshtune-releases"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// firstTree returns a directory with the first release's source. Tests that call it do not run in parallel.
func firstTree(t *testing.T) string {
	t.Helper()
	if testing.Short() {
		t.Skip("compiles the first release")
	}
	root, dir := testenv.Root(t), filepath.Join(scratch, first)
	if shallow, _ := exec.Command("git", "-C", root, "rev-parse", "--is-shallow-repository").Output(); string(shallow) != "false\n" {
		t.Skip("needs a clone with the whole history")
	}
	if os.Mkdir(dir, 0o755) == nil {
		testenv.Output(t, root, "git", "archive", "--output", dir+".tar", first)
		testenv.Output(t, dir, "tar", "-xf", dir+".tar")
	}
	t.Setenv("GOWORK", "off")
	return dir
}

// buildFirstNode returns the program in testdata/node, compiled as a part of the first release.
func buildFirstNode(t *testing.T) string {
	t.Helper()
	dir, program := firstTree(t), filepath.Join(t.TempDir(), "node")
	source := filepath.Join(dir, "lab", "node")
	defer os.RemoveAll(source)
	if err := os.CopyFS(source, os.DirFS("testdata/node")); err != nil {
		t.Fatal(err)
	}
	testenv.Output(t, dir, "go", "build", "-ldflags=-X meshtune/internal/version.release="+first, "-o", program, "./lab/node")
	return program
}
