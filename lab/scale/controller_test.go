package main

import (
	"context"
	"encoding/base64"
	"fmt"
	"os"
	"reflect"
	"slices"
	"testing"

	"meshtune/daemon"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// TestControllerFromItsFiles takes a controller through what its operator does to it.
func TestControllerFromItsFiles(t *testing.T) {
	if testing.Short() {
		t.Skip("runs on the real clock")
	}
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var log testenv.Log
	ctx, cancel := context.WithCancel(t.Context())
	chain := &mesh.Topology{Nodes: []mesh.Node{{ID: "a"}, {ID: "b"}, {ID: "c"}, {ID: "d"}, {ID: "e"}}}
	for i, n := range chain.Nodes[1:] {
		chain.Links = append(chain.Links, mesh.Link{Source: chain.Nodes[i].ID, Target: n.ID})
	}
	f, err := launch(ctx, chain, t.TempDir(), testenv.Loopback(), log.Logger())
	must(err)
	defer f.agents.Wait()
	defer cancel()
	run := func() (stop func()) {
		ctx, cancel := context.WithCancel(ctx)
		done := make(chan error)
		go func() { done <- daemon.Run(ctx, f.path(config.ControllerFile), log.Logger()) }()
		return func() { cancel(); must(<-done) }
	}
	var status *api.Status
	await := func(what string, holds func() bool) {
		t.Helper()
		testenv.Await(t, what, func() bool {
			status, err = f.client.Status(ctx)
			return err == nil && holds()
		})
	}
	base, err := os.ReadFile(f.path(config.ControllerFile))
	must(err)
	edit := func(name, content string) {
		must(os.WriteFile(f.path("new"), []byte(content), 0o600))
		must(os.Rename(f.path("new"), f.path(name)))
	}
	placed := func(x float64) func() bool {
		return func() bool {
			return slices.ContainsFunc(status.Nodes, func(n api.Node) bool { return n.Name == "c" && n.Position != nil && n.Position.X == x })
		}
	}

	stop := run()
	await("all routers report", func() bool { return len(status.Nodes) == 5 })
	for _, x := range []float64{1000, 2000} {
		edit("site.csv", fmt.Sprintf("name;x;y\r\nc;%g;500\r\n", x))
		edit(config.ControllerFile, string(base)+"plan = {site = 'site.csv', channels = '149-165'}\nrollout.settle = '1s'")
		await("the site file places a router", placed(x))
	}
	edit(config.ControllerFile, string(base)+"colour = 'red'")
	await("the bad edit is logged, and the old config stays", func() bool { return log.Has(`unknown key \"colour\"`) && placed(2000)() })
	await("the mesh is planned", func() bool { return f.planned(status, 4) })
	for _, r := range f.routers {
		if channels := r.Channels(); slices.Min(channels) < 149 {
			t.Errorf("a router is on %v", channels)
		}
	}

	old, err := keys.ReadMesh(f.path(keys.MeshFile))
	must(err)
	_, err = f.client.Post(ctx, api.RouteRotateKey, api.Request{})
	must(err)
	await("the key is replaced", func() bool { return status.KeySerial > 0 && !status.Rotating })
	fresh, err := keys.ReadMesh(f.path(keys.MeshFile))
	must(err)
	if last, err := keys.ReadMesh(f.path("e." + keys.MeshFile)); err != nil || !reflect.DeepEqual(last, fresh) || len(last.Keys) != 1 || slices.Equal(last.Keys[0], old.Keys[0]) {
		t.Errorf("a router has %d keys of serial %d: %v", len(last.Keys), last.Serial, err)
	}

	before := status
	stop()
	edit(config.ControllerFile, string(base)+"plan.channels = '149-165'")
	defer run()()
	await("the restarted controller has its mesh back", func() bool { return status.Healthy })
	if status.Plan != before.Plan || !reflect.DeepEqual(status.History, before.History) {
		t.Errorf("plan %d after %+v; want %d after %+v", status.Plan, status.History, before.Plan, before.History)
	}
	wantNoSecrets(t, &log, old.Keys[0], fresh.Keys[0], []byte(f.client.Token))
}

func wantNoSecrets(t *testing.T, log *testenv.Log, secrets ...[]byte) {
	t.Helper()
	for _, secret := range secrets {
		for _, form := range []string{string(secret), base64.StdEncoding.EncodeToString(secret), fmt.Sprintf("%x", secret), fmt.Sprintf("%d", secret)} {
			if log.Has(form) {
				t.Errorf("the log has a secret, as %q", form)
			}
		}
	}
}
