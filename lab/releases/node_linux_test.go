package releases

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"syscall"
	"testing"

	"meshtune/agent"
	"meshtune/daemon"
	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/radio/sim"
	"meshtune/solver"
)

// speed is how many times as fast the protocol runs. The demo's is the same.
const speed = 5

// A node is a router or the controller, with its files. It runs either release, and gossips over loopback.
type node struct {
	t         *testing.T
	name, dir string
	address   netip.AddrPort
	join      string
	// radios is nil for the controller, and client is for it alone.
	radios *sim.Router
	client api.Client
	stop   func()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (n *node) check(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatalf("%s: %v", n.name, err)
	}
}

func newNode(t *testing.T, name string, files bundle.Tree, radios *sim.Router) *node {
	t.Helper()
	n := &node{t: t, name: name, dir: filepath.Join(t.TempDir(), name), address: testenv.Loopback(), radios: radios, stop: func() {}}
	n.check(files.Write(n.dir))
	t.Cleanup(func() { n.stop() })
	return n
}

func (n *node) path(name string) string { return filepath.Join(n.dir, name) }

func (n *node) listen() *net.TCPListener {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: n.address.Addr().AsSlice()}))
	n.client = api.Client{URL: "http://" + listener.Addr().String(), Token: must(keys.ReadToken(n.path(config.TokenFile)))}
	return listener
}

// runFirst starts the first release, in a process of its own.
func (n *node) runFirst(program string) {
	role, socket := "agent", (*os.File)(nil)
	if n.radios == nil {
		listener := n.listen()
		defer listener.Close()
		role, socket = "controller", must(listener.File())
	} else {
		pair := must(syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC|syscall.SOCK_NONBLOCK, 0))
		socket = os.NewFile(uintptr(pair[0]), "theirs")
		n.check(lend(n.radios, os.NewFile(uintptr(pair[1]), "ours")))
	}
	defer socket.Close()
	command := exec.Command(program, role, n.dir, n.address.String(), n.join, strconv.Itoa(speed))
	command.ExtraFiles, command.Stderr = []*os.File{socket}, n.t.Output()
	input := must(command.StdinPipe())
	n.check(command.Start())
	n.stop = sync.OnceFunc(func() {
		_ = input.Close()
		if err := command.Wait(); err != nil {
			n.t.Errorf("%s: %v", n.name, err)
		}
	})
}

// runToday starts today's code, in this process.
func (n *node) runToday() {
	ctx, cancel := context.WithCancel(n.t.Context())
	log, timings := slog.New(slog.NewTextHandler(n.t.Output(), nil)).With("node", n.name), wire.DefaultTimings().Faster(speed)
	meshKeys, wait := must(keys.ReadMesh(n.path(keys.MeshFile))), func() {}
	n.stop = func() { cancel(); wait() }
	if n.radios != nil {
		driver, port := n.radios.Open()
		_, stopped, err := agent.Start(ctx, agent.Options{
			Settings: router.Settings{Name: n.name, Home: mesh.DefaultChannels()}, Driver: driver, Port: port,
			Keys: meshKeys, Seal: must(keys.ReadPublic(n.path(keys.PublicFile))), StatePath: n.path("state"), KeyPath: n.path(keys.MeshFile),
			Address: n.address, Join: []string{n.join}, Timings: timings, Log: log,
		})
		n.check(err)
		wait = stopped
		return
	}
	d, stopped, err := daemon.Start(ctx, daemon.Options{
		Settings: control.Settings{Search: solver.Search{Iterations: 5000, Threads: 1}},
		Keys:     meshKeys, Seal: must(keys.ReadPrivate(n.path(keys.PrivateFile))), StatePath: n.path("state"), KeyPath: n.path(keys.MeshFile),
		Address: n.address, Join: []string{n.join}, Timings: timings, Log: log,
	})
	n.check(err)
	listener := n.listen()
	server := &http.Server{Handler: d.Handler(n.client.Token)}
	go func() { _ = server.Serve(listener) }() // it ends when it is closed
	wait = func() { _ = server.Close(); stopped() }
}
