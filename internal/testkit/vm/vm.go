// Package vm runs a package's tests inside lab/hwsim-vm, on its virtual clock.
package vm

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"meshtune/internal/testkit/testenv"
)

// A Machine is the VM that a package's tests need. Its files are all in memory.
type Machine struct {
	// Radios is how many it boots with, and Parallel how many tests run at once.
	Radios, Parallel int
	// Tools are the programs of this machine that it has in /bin.
	Tools []string
	// Furnish puts other files into a directory that stands for its root.
	Furnish func(root string) error
}

func inGuest() bool { return os.Getenv("HWSIM_GUEST") != "" }

func (m Machine) needs() []string {
	return append([]string{"qemu-system-x86_64", "busybox", "cpio", "depmod", "apt-get"}, m.Tools...)
}

// Main starts this very test program again inside the VM, with the same flags. Where that cannot
// be done the tests run here, and each skips at its call of [Machine.Need].
func (m Machine) Main(tests *testing.M) {
	flag.Parse()
	os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin")
	missing := slices.ContainsFunc(m.needs(), func(tool string) bool { _, err := exec.LookPath(tool); return err != nil })
	if inGuest() || missing || testing.Short() || runtime.GOARCH != "amd64" || flag.Lookup("test.list").Value.String() != "" {
		tests.Run()
	} else if err := m.boot(); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func (m Machine) boot() error {
	out, err := os.MkdirTemp("", "meshtune-lab")
	if err != nil {
		return err
	}
	defer os.RemoveAll(out)
	self, noSelf := os.Executable()
	tree, noTree := testenv.FindRoot()
	root := filepath.Join(out, "root")
	if err := errors.Join(noSelf, noTree, os.Mkdir(root, 0o755), m.Furnish(root)); err != nil {
		return err
	}
	args := []string{fmt.Sprint(m.Radios), tree + "/lab/in-memory", strings.Join(m.Tools, " "), self, fmt.Sprint("-test.parallel=", max(m.Parallel, 1))}
	for _, arg := range os.Args[1:] {
		if !strings.HasPrefix(arg, "-test.testlogfile") {
			args = append(args, arg)
		}
	}
	// The time limit is for this machine's clock, and the guest has its own.
	args = append(args, "-test.timeout=0")
	limit := cmp.Or(flag.Lookup("test.timeout").Value.(flag.Getter).Get().(time.Duration), time.Hour)
	vm := exec.Command(tree+"/lab/hwsim-vm", args...)
	vm.Env = append(os.Environ(), "HWSIM_OUT="+out, "HWSIM_CLOCK="+cmp.Or(os.Getenv("HWSIM_CLOCK"), "virtual"),
		fmt.Sprintf("HWSIM_TIMEOUT=%.0f", (limit+50*time.Second).Seconds()))
	vm.Stdout, vm.Stderr = os.Stdout, os.Stderr
	return vm.Run()
}

// Need skips a test that is not running inside the VM.
func (m Machine) Need(tb testing.TB) {
	tb.Helper()
	switch {
	case inGuest():
		return
	case testing.Short():
		tb.Skip("needs a VM")
	case runtime.GOARCH != "amd64":
		tb.Skip("the VM runs this machine's programs, so that must be amd64")
	}
	testenv.Need(tb, m.needs()...)
	tb.Fatal("the test is not running in the VM")
}

// OnHost runs a program in the source tree, for a [Machine.Furnish].
func OnHost(args ...string) (err error) {
	command := exec.Command(args[0], args[1:]...)
	if command.Dir, err = testenv.FindRoot(); err != nil {
		return err
	}
	command.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", args[0], err, output)
	}
	return nil
}

// patience is on the guest's clock. Only a failing test uses it up.
const patience = 6 * time.Minute

// Eventually waits until a condition returns nil.
func Eventually(tb testing.TB, condition func() error) {
	tb.Helper()
	began := time.Now()
	for pause := 50 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		err := condition()
		if err == nil {
			return
		}
		if time.Since(began) > patience {
			tb.Fatalf("after %v: %v", patience, err)
		}
		time.Sleep(pause)
	}
}
