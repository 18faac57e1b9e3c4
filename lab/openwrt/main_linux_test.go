package openwrt

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"meshtune/internal/testkit/openwrttest"
	"meshtune/internal/testkit/vm"
)

var rootfs = flag.String("rootfs", "", "boot the routers from this unpacked x86-64 OpenWrt, and not from the model")

var machine = vm.Machine{
	Radios:  8,
	Tools:   []string{"busybox", "iw", "ip", "nft", "babeld", "wpa_supplicant", "dnsmasq", "batctl", "dash", "flock", "readlink"},
	Furnish: func(root string) error { return vm.OnHost("lab/openwrt/testdata/furnish", root, *rootfs) },
}

func TestMain(m *testing.M) {
	openwrttest.Impersonate()
	impersonateTuner()
	machine.Main(m)
}

// systems returns the directories that routers boot from: the real one, or a model of each release.
func systems(tb testing.TB) []string {
	tb.Helper()
	machine.Need(tb)
	dirs, err := unpackSystems()
	check(tb, err)
	return dirs
}

var unpackSystems = sync.OnceValues(func() ([]string, error) {
	const prepare = "echo 4000000 >/proc/sys/kernel/pid_max; for n in 0 1 2 3 4 5 6 7; do iw dev wlan$n del; done;"
	if *rootfs != "" {
		_, err := shell(prepare + "mkdir -p /systems/real; tar -xf /openwrt/root.tar -C /systems/real")
		return []string{"/systems/real"}, err
	}
	_, err := shell(prepare + "for each in 24.10 25.12; do sh /testdata/build-model /systems/$each $each; done")
	return []string{"/systems/24.10", "/systems/25.12"}, err
})

// shell runs a script, which stops at the first failure, and returns all that it printed.
func shell(script string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, "busybox", append([]string{"sh", "-ec", script, "sh"}, args...)...)
	command.WaitDelay = time.Second
	output, err := command.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", script, strings.Join(args, " "), err, output)
	}
	return strings.TrimSpace(string(output)), err
}

func run(tb testing.TB, script string, args ...string) string {
	tb.Helper()
	output, err := shell(script, args...)
	check(tb, err)
	return output
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// hasLine fails unless one line of a text has all the parts of a pattern, which a * separates.
func hasLine(text, pattern string) error {
lines:
	for line := range strings.Lines(text) {
		for part := range strings.SplitSeq(pattern, "*") {
			if !strings.Contains(line, part) {
				continue lines
			}
		}
		return nil
	}
	return fmt.Errorf("no line has %q in:\n%s", pattern, text)
}
