package uplink_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"meshtune/internal/host/uplink"
	"meshtune/internal/testkit/testenv"
)

const inside = "MESHTUNE_OWN_NETWORK"

func TestOnlyADefaultRouteThatLeavesTheMeshMakesAGateway(t *testing.T) {
	if os.Getenv(inside) == "" {
		testenv.Need(t, "unshare", "ip")
		if output, err := exec.Command("unshare", "--map-root-user", "--net", "true").CombinedOutput(); err != nil {
			t.Skipf("no network namespace can be made: %s", output)
		}
		again := exec.Command("unshare", "--map-root-user", "--net", os.Args[0], "-test.run", t.Name())
		again.Env = append(os.Environ(), inside+"=1")
		if output, err := again.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		return
	}
	for _, step := range []struct {
		command, mesh string
		want          bool
	}{
		{"link set lo up", "mesh0", false},
		{"route add 10.0.0.0/8 dev lo", "mesh0", false},
		{"route add unreachable default", "mesh0", false},
		{"route replace default dev lo proto 42", "mesh0", false},
		{"route replace default dev lo", "mesh0", true},
		{"route show", "lo", false},
		{"route del default", "mesh0", false},
		{"route add default dev lo table 7", "mesh0", true},
	} {
		testenv.Output(t, "", "ip", strings.Fields(step.command)...)
		if got, err := uplink.Exists([]string{step.mesh}); got != step.want || err != nil {
			t.Errorf("after `ip %s`, with the mesh on %s: %v, %v", step.command, step.mesh, got, err)
		}
	}
}
