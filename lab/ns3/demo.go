package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"meshtune/mesh"
	"meshtune/mesh/format"
)

// demoPlan returns the plan that a live controller reaches on a site, from its agents' reports alone.
// It runs in real time, so it does not repeat exactly.
func demoPlan(ctx context.Context, s *site, radios int, iterations int64) (*mesh.Plan, error) {
	dir, err := os.MkdirTemp("", "meshtune-ns3-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	var file bytes.Buffer
	if err := format.WriteNetJSON(&file, s.Topology, nil); err != nil {
		return nil, err
	}
	in, out := filepath.Join(dir, "mesh.json"), filepath.Join(dir, "plan.json")
	if err := os.WriteFile(in, file.Bytes(), 0o600); err != nil {
		return nil, err
	}
	demo := exec.CommandContext(ctx, "go", "run", "meshtune/cmd/meshtune", "demo", in, "--once", "--output", out, "--gateway", s.Nodes[s.gateway].ID,
		"--radios", strconv.Itoa(radios), "--iterations", strconv.FormatInt(iterations, 10), "--threads", "1")
	if told, err := demo.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("the demo: %w\n%s", err, told)
	}
	written, err := format.Load(out)
	if err != nil {
		return nil, err
	}
	return format.ReadPlan(written)
}
