// Command scale measures a rollout's time, the control traffic and the controller's memory, in
// meshes of simulated routers under the real controller program. `make scale` runs it in a
// network namespace of its own, since it counts all traffic on the loopback interface.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

var (
	program = flag.String("meshtune", "bin/meshtune", "the program to run as the controller")
	idle    = flag.Duration("idle", 15*time.Minute, "how long to count the traffic of the planned mesh")
	only    = flag.Int("routers", 0, "run only the mesh of this size: 50 or 500")
)

func main() {
	flag.Parse()
	fmt.Println("| routers | links | start to plan | rollout | traffic per router until then | idle (budget 2) | controller's peak memory (budget 60) |")
	fmt.Println("|---|---|---|---|---|---|---|")
	for _, size := range []struct {
		routers int
		side    float64
	}{{50, 500}, {500, 2000}} {
		if *only != 0 && *only != size.routers {
			continue
		}
		t := mesh.RandomLayout(size.routers, size.side, 1)
		if err := t.LinkWithin(163); err != nil {
			log.Fatal(err)
		}
		if err := measure(t); err != nil {
			log.Fatal(err)
		}
	}
}

func measure(t *mesh.Topology) error {
	dir, err := os.MkdirTemp("", "meshtune-scale-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	start, before := time.Now(), loopbackBytes()
	f, err := launch(ctx, t, dir, netip.MustParseAddrPort("127.0.0.1:20000"), slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	controller := exec.CommandContext(ctx, *program, "controller", "--config", f.path(config.ControllerFile))
	controller.Stderr = os.Stderr
	if err := controller.Start(); err != nil {
		return err
	}
	defer func() {
		cancel()
		_ = controller.Wait() // it was killed
		f.agents.Wait()
	}()

	rollout, err := f.watch(ctx, len(t.Links))
	if err != nil {
		return err
	}
	deployment, deployed := time.Since(start), f.sent()
	time.Sleep(*idle)
	kbits := func(bytes uint64, d time.Duration) float64 {
		return float64(bytes) * 8 / 1000 / d.Seconds() / float64(len(t.Nodes))
	}
	fmt.Printf("| %d | %d | %.0f s | %.0f s | %.1f kbit/s | %.2f kbit/s | %.0f MB |\n",
		len(t.Nodes), len(t.Links), deployment.Seconds(), rollout.Seconds(), kbits(deployed-before, deployment), kbits(f.sent()-deployed, *idle),
		float64(number(fmt.Sprintf("/proc/%d/status", controller.Process.Pid), `VmHWM:\s*(\d+)`))*1024/1e6)
	return nil
}

// watch waits until the mesh is planned, and returns how long its longest rollout took, from
// the staging until all routers had the confirmation.
func (f *fleet) watch(ctx context.Context, links int) (longest time.Duration, err error) {
	var began time.Time
	for limit := time.Now().Add(15 * time.Minute); time.Now().Before(limit); time.Sleep(time.Second) {
		s, err := f.client.Status(ctx)
		if err != nil {
			continue // it is starting
		}
		switch {
		case s.Pending != nil && began.IsZero():
			began = time.Now()
		case s.Pending == nil && !began.IsZero() && !slices.ContainsFunc(s.Nodes, func(n api.Node) bool { return n.Plan != s.Plan }):
			longest, began = max(longest, time.Since(began)), time.Time{}
		}
		if f.planned(s, links) {
			return longest, nil
		}
	}
	return 0, errors.New("the mesh was not planned in 15 minutes")
}

// sent adds up all routed packets, the controller's too, and the frames between neighbours.
func (f *fleet) sent() uint64 {
	bytes := loopbackBytes()
	for _, r := range f.routers {
		bytes += r.Sent()
	}
	return bytes
}

func loopbackBytes() uint64 { return number("/proc/net/dev", `\blo:\s*(\d+)`) }

// number reads a figure from one of the kernel's files.
func number(path, pattern string) uint64 {
	text, err := os.ReadFile(path)
	found := regexp.MustCompile(pattern).FindSubmatch(text)
	if found == nil {
		log.Fatalf("%s lacks %s: %v", path, pattern, err)
	}
	n, _ := strconv.ParseUint(string(found[1]), 10, 64)
	return n
}
