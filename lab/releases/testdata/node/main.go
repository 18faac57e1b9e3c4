// Command node is an agent or a controller of the first release, with faster timings. It is
// compiled in that release's tree, so its imports are those of then.
//
//	node agent|controller DIR ADDRESS JOIN SPEED
//
// DIR has the keys and the state. Descriptor 3 is a listener for a controller's API, or an agent's
// connection to its radios. The node stops when its standard input ends.
package main

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/rpc"
	"os"
	"path/filepath"
	"strconv"

	"meshtune/agent"
	"meshtune/daemon"
	"meshtune/internal/control"
	"meshtune/internal/keys"
	"meshtune/internal/router"
	"meshtune/internal/wire"
	"meshtune/mesh"
	"meshtune/solver"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	role, dir, address, join := os.Args[1], os.Args[2], netip.MustParseAddrPort(os.Args[3]), os.Args[4:5]
	timings := wire.DefaultTimings().Faster(must(strconv.Atoi(os.Args[5])))
	path := func(name string) string { return filepath.Join(dir, name) }
	meshKeys, socket := must(keys.ReadMesh(path(keys.MeshFile))), os.NewFile(3, "socket")

	ctx, stop := context.WithCancel(context.Background())
	go func() {
		defer stop()
		_, _ = io.Copy(io.Discard, os.Stdin)
	}()
	if role == "agent" {
		radios := remote{rpc.NewClient(must(net.FileConn(socket)))}
		_, wait, err := agent.Start(ctx, agent.Options{
			Settings: router.Settings{Name: filepath.Base(dir), Home: mesh.DefaultChannels()}, Driver: radios, Port: remotePort{radios},
			Keys: meshKeys, Seal: must(keys.ReadPublic(path(keys.PublicFile))), StatePath: path("state"), KeyPath: path(keys.MeshFile),
			Address: address, Join: join, Timings: timings, Log: slog.Default(),
		})
		must(wait, err)()
		return
	}
	d, wait, err := daemon.Start(ctx, daemon.Options{
		Settings: control.Settings{Search: solver.Search{Iterations: 5000, Threads: 1}},
		Keys:     meshKeys, Seal: must(keys.ReadPrivate(path(keys.PrivateFile))), StatePath: path("state"), KeyPath: path(keys.MeshFile),
		Address: address, Join: join, Timings: timings, Log: slog.Default(),
	})
	go http.Serve(must(net.FileListener(socket)), must(d, err).Handler(must(keys.ReadToken(path("api.token")))))
	wait()
}
