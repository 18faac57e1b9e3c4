package kernel

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"meshtune/internal/testkit/vm"
)

var machine = vm.Machine{
	Tools: []string{"iw", "ip", "babeld", "wpa_supplicant", "setpriv", "nft"},
	// The tests mostly wait for timers, so several can share the guest's processor.
	Parallel: 4,
	Furnish: func(root string) error {
		return vm.OnHost("go", "build", "-o", filepath.Join(root, "bin")+"/", "./cmd/...")
	},
}

func TestMain(m *testing.M) { machine.Main(m) }

// guest skips a test that is not running inside the VM.
func guest(t testing.TB) {
	t.Helper()
	machine.Need(t)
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

func eventually(t testing.TB, condition func() error) {
	t.Helper()
	vm.Eventually(t, condition)
}

func wantContains(t testing.TB, what any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if text := fmt.Sprint(what); !strings.Contains(text, part) {
			t.Errorf("%q is missing from: %s", part, text)
		}
	}
}
