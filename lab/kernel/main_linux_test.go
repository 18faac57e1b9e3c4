package kernel

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"meshtune/internal/testkit/testenv"
)

var (
	guestTools = []string{"iw", "ip", "babeld", "wpa_supplicant", "setpriv"}
	tools      = append([]string{"qemu-system-x86_64", "busybox", "cpio", "depmod", "apt-get"}, guestTools...)
)

func inGuest() bool { return os.Getenv("HWSIM_GUEST") != "" }

// TestMain starts this very test program again inside the VM, with the same flags. Where that
// cannot be done the tests run here, and each skips at its call of guest.
func TestMain(m *testing.M) {
	flag.Parse()
	os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin")
	if !inGuest() && canBoot() {
		err := runInGuest()
		if exit, ok := errors.AsType[*exec.ExitError](err); ok {
			os.Exit(exit.ExitCode())
		} else if err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		return
	}
	m.Run()
}

func canBoot() bool {
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			return false
		}
	}
	return !testing.Short() && runtime.GOARCH == "amd64" && flag.Lookup("test.list").Value.String() == ""
}

func runInGuest() error {
	out, err := os.MkdirTemp("", "meshtune-lab")
	if err != nil {
		return err
	}
	defer os.RemoveAll(out)
	build := exec.Command("go", "build", "-o", filepath.Join(out, "bin")+"/", "meshtune/cmd/...")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("build the programs: %s", output)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	// The tests mostly wait for timers, so several can share the guest's processor.
	args := []string{"0", "./in-memory", strings.Join(guestTools, " "), self, "-test.parallel=4"}
	for _, arg := range os.Args[1:] {
		if !strings.HasPrefix(arg, "-test.testlogfile") {
			args = append(args, arg)
		}
	}
	// The time limit is for this machine's clock, and the guest has its own.
	args = append(args, "-test.timeout=0")
	limit := flag.Lookup("test.timeout").Value.(flag.Getter).Get().(time.Duration)
	if limit == 0 {
		limit = time.Hour
	}
	vm := exec.Command("../hwsim-vm", args...)
	vm.Env = append(os.Environ(), "HWSIM_OUT="+out, "HWSIM_CLOCK="+cmp.Or(os.Getenv("HWSIM_CLOCK"), "virtual"),
		fmt.Sprintf("HWSIM_TIMEOUT=%.0f", (limit+50*time.Second).Seconds()))
	vm.Stdout, vm.Stderr = os.Stdout, os.Stderr
	return vm.Run()
}

// guest skips a test that is not running inside the VM.
func guest(t testing.TB) {
	t.Helper()
	switch {
	case inGuest():
		return
	case testing.Short():
		t.Skip("needs a VM")
	case runtime.GOARCH != "amd64":
		t.Skip("the VM runs this machine's programs, so that must be amd64")
	}
	testenv.Need(t, tools...)
	t.Fatal("the test is not running in the VM")
}

// try runs a command line of plain words, and returns all that it printed.
func try(format string, args ...any) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	words := strings.Fields(fmt.Sprintf(format, args...))
	output, err := exec.CommandContext(ctx, words[0], words[1:]...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", strings.Join(words, " "), err, output)
	}
	return string(output), err
}

func run(t testing.TB, format string, args ...any) string {
	t.Helper()
	output, err := try(format, args...)
	check(t, err)
	return output
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// patience is on the guest's clock. Only a failing test uses it up.
const patience = 6 * time.Minute

// eventually waits until a condition returns nil.
func eventually(t testing.TB, condition func() error) {
	t.Helper()
	began := time.Now()
	for pause := 50 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		err := condition()
		if err == nil {
			return
		}
		if time.Since(began) > patience {
			t.Fatalf("after %v: %v", patience, err)
		}
		time.Sleep(pause)
	}
}

func wantContains(t testing.TB, what any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if text := fmt.Sprint(what); !strings.Contains(text, part) {
			t.Errorf("%q is missing from: %s", part, text)
		}
	}
}
