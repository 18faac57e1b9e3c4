package install

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
)

// A shell runs commands in one directory.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

// freshTree returns a shell in a copy of the source tree in which nothing has been built.
func freshTree(t *testing.T) shell {
	t.Helper()
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("builds the packages, which takes long and needs Linux")
	}
	testenv.Need(t, "make", "dpkg-deb", "xz")
	sh := shell{t: t, dir: filepath.Join(t.TempDir(), "meshtune")}
	modules := strings.TrimSpace(shell{t: t}.run("go env GOMODCACHE"))
	sh.env = []string{
		"GOPATH=" + t.TempDir(), "GOBIN=", "GOMODCACHE=" + modules, "MAKEFLAGS=",
		"VERSION=1.2.3", "MAINTAINER=Test build <test@example.org>",
	}
	shell{t: t, dir: testenv.Root(t)}.run(`mkdir "$1" && tar -c --exclude={./.git,./bin,./dist} . | tar -x -C "$1"`, sh.dir)
	return sh
}

// try runs a script, which stops at the first failure, and returns all that it printed.
func (sh shell) try(script string, args ...string) (string, error) {
	command := exec.Command("bash", append([]string{"-euo", "pipefail", "-c", script, "bash"}, args...)...)
	command.Dir, command.Env = sh.dir, append(os.Environ(), sh.env...)
	output, err := command.CombinedOutput()
	return string(output), err
}

func (sh shell) run(script string, args ...string) string {
	sh.t.Helper()
	output, err := sh.try(script, args...)
	if err != nil {
		sh.t.Fatalf("%s %s: %v\n%s", script, strings.Join(args, " "), err, output)
	}
	return output
}

// want runs a script, and checks that it prints all of some texts.
func (sh shell) want(script string, texts ...string) {
	sh.t.Helper()
	wantIn(sh.t, sh.run(script), texts...)
}

func wantIn(t *testing.T, output string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(output, text) {
			t.Errorf("%q is missing from:\n%s", text, output)
		}
	}
}
