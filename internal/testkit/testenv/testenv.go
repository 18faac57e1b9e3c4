// Package testenv finds what some tests need from outside the repository.
package testenv

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Root returns the repository's top directory.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := FindRoot()
	if err != nil {
		tb.Fatal(err)
	}
	return dir
}

// FindRoot is [Root] for code that runs before any test.
func FindRoot() (string, error) {
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, absent := os.Stat(filepath.Join(dir, "go.mod")); absent == nil {
			return dir, nil
		}
	}
	return "", cmp.Or(err, errors.New("no go.mod above the test's directory"))
}

// Shared returns the path of a file in the folder of outside data, which lies beside the
// repository. It skips the test if the file is absent.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		tb.Skipf("needs ../shared/%s, which is other people's data and not part of this repository", name)
	}
	return path
}

// Need skips the test if a program is not installed. Under CI=true it fails the test instead.
func Need(tb testing.TB, programs ...string) {
	tb.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err == nil {
			continue
		}
		if os.Getenv("CI") == "true" {
			tb.Fatalf("needs %s, which `make deps` should have installed", program)
		}
		tb.Skipf("needs %s; `make deps` installs it", program)
	}
}

// ReadsSources tells `go test` that a result depends on the repository's Go files. It cannot see
// what a child process reads, and would answer from its cache after they have changed.
func ReadsSources(tb testing.TB) {
	tb.Helper()
	err := filepath.WalkDir(Root(tb), func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir() && entry.Name() == ".git":
			return fs.SkipDir
		case slices.Contains([]string{".go", ".mod", ".work"}, filepath.Ext(path)):
			_, err = os.Stat(path)
		}
		return err
	})
	if err != nil {
		tb.Fatal(err)
	}
}

// Output returns what a program prints when it runs in a directory. It fails the test if the program does.
func Output(tb testing.TB, dir, program string, args ...string) string {
	tb.Helper()
	var complaints strings.Builder
	command := exec.Command(program, args...)
	command.Dir, command.Stderr = dir, &complaints
	output, err := command.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s", command, err, &complaints)
	}
	return string(output)
}
