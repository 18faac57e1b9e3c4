// Package demo runs a whole mesh in one process: the real controller, and one real agent for
// each node, on simulated radios.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"meshtune/agent"
	"meshtune/daemon"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/order"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
	"meshtune/radio/sim"
	"meshtune/solver"
)

// Options describe the mesh to run.
type Options struct {
	// Topology's links say who is in range of whom. Nodes without a link are left out.
	Topology *mesh.Topology
	// Settings must have the channels and the radio count in its Rules.
	Settings control.Settings
	// Timings are sped up to suit the mesh's size if they are zero.
	Timings wire.Timings
	// Log takes the controller's log, and AgentLog, which may be nil, the agents'.
	Log, AgentLog *slog.Logger
}

// A Mesh is a running demo. Its methods are safe for concurrent use.
type Mesh struct {
	opts   Options
	ctx    context.Context
	dir    string
	medium sim.Medium
	seal   wire.Ed25519
	// large says that the mesh has over [mostMembers] routers.
	large bool

	mu       sync.Mutex
	topology mesh.Topology
	routers  map[string]*box
	// losses has the links that were made lossy, by their ends.
	losses map[[2]string]float64
	// host is the router that the controller runs on.
	host           *box
	controller     *daemon.Daemon
	stopController func()
}

// A box is a simulated router with its flash and, while it is on, its agent.
type box struct {
	node   mesh.Node
	router *sim.Router
	dir    string
	join   []string
	stop   func()
}

// In a mesh of more routers than mostMembers, an agent keeps track only of the controller and of the
// routers in its range, which is all that its decisions use. One process cannot hold every agent's list of all others.
const mostMembers = 200

// Start starts the controller and the agents.
func Start(ctx context.Context, opts Options) (_ *Mesh, err error) {
	t := opts.Topology
	if len(t.Links) == 0 {
		return nil, errors.New("the mesh has no radio links, so there is nothing to show")
	}
	islands := slices.DeleteFunc(t.Islands(), func(island []int) bool { return len(island) == 1 })
	routers := len(slices.Concat(islands...))
	if opts.Timings == (wire.Timings{}) {
		opts.Timings = timingsFor(routers)
	}
	// Simulated radios carry no load, and hear only their neighbours.
	opts.Settings.Survey, opts.Settings.Cables = t, t.Cables
	if opts.Settings.Rules.Objective = opts.Settings.Rules.ObjectiveFor(t); opts.Settings.Rules.Objective == solver.ObjectiveThroughput {
		opts.Settings.Survey = &mesh.Topology{Nodes: t.Nodes, Links: t.Links}
	}
	opts.AgentLog = cmp.Or(opts.AgentLog, slog.New(slog.DiscardHandler))
	m := &Mesh{opts: opts, ctx: ctx, seal: keys.NewController(), routers: map[string]*box{}, losses: map[[2]string]float64{}, large: routers > mostMembers,
		topology: mesh.Topology{Nodes: slices.Clone(t.Nodes), Links: slices.Clone(t.Links), Signals: t.Signals}}
	if m.dir, err = makeFlash(); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			m.Close()
		}
	}()
	if err := keys.WriteMesh(m.controllerKeys(), keys.NewMesh()); err != nil {
		return nil, err
	}
	if err := m.build(islands); err != nil {
		return nil, err
	}
	// The controller comes early, so that other islands reach it at their first try.
	if err := errors.Join(m.boot(m.host), m.StartController()); err != nil {
		return nil, err
	}
	var booting errgroup.Group
	for _, b := range m.routers {
		if b != m.host {
			booting.Go(func() error { return m.boot(b) })
		}
	}
	return m, booting.Wait()
}

// makeFlash makes a directory for the routers' files, in memory where it can: hundreds of agents
// that wait for one busy disk miss their hellos.
func makeFlash() (string, error) {
	if dir, err := os.MkdirTemp("/dev/shm", "meshtune-demo-"); err == nil {
		return dir, nil
	}
	return os.MkdirTemp("", "meshtune-demo-")
}

// timingsFor speeds the protocol up as far as two cores keep pace with so many agents.
func timingsFor(routers int) wire.Timings {
	return wire.DefaultTimings().Faster(min(max(600/routers, 1), 5))
}

// build makes the routers. The controller goes on the best linked one of the largest island, and
// each other island gets a tunnel to it, as in real community meshes.
func (m *Mesh) build(islands [][]int) error {
	t := &m.topology
	degree := map[string]int{}
	for _, l := range t.Links {
		degree[l.Source]++
		degree[l.Target]++
	}
	order.Sort(islands, func(a, b []int) int { return len(b) - len(a) })
	for _, island := range islands {
		for _, i := range island {
			if err := m.install(t.Nodes[i]); err != nil {
				return err
			}
		}
		hub := slices.MaxFunc(island, func(a, b int) int { return degree[t.Nodes[a].ID] - degree[t.Nodes[b].ID] })
		gateway := m.routers[t.Nodes[hub].ID]
		if m.host == nil {
			m.host = gateway
			continue
		}
		m.medium.Wire(gateway.router, m.host.router)
		gateway.join = []string{m.host.address(config.ControllerPort).String()}
	}
	for _, l := range t.Links {
		m.connect(m.routers[l.Source], m.routers[l.Target])
	}
	m.takeSignals()
	return nil
}

// install makes a router, with the mesh's keys on its flash and its radios on the channels that
// the node gives, if any.
func (m *Mesh) install(n mesh.Node) error {
	rules := m.opts.Settings.Rules
	if len(n.Radios) == 0 {
		n.Radios = make([]mesh.Radio, rules.Radios)
	}
	if len(n.Radios) > wire.MaxRadios || len(n.ID) > wire.MaxID {
		return fmt.Errorf("node %q: a router has at most %d radios, and an ID of at most %d bytes", n.ID, wire.MaxRadios, wire.MaxID)
	}
	allowed := make([][]mesh.Channel, len(n.Radios))
	for i, r := range n.Radios {
		if allowed[i] = r.Allowed; len(r.Allowed) == 0 {
			allowed[i] = rules.Channels
		}
		if m.forSpeed() {
			allowed[i] = within(allowed[i], widest[m.standard(n, r)])
		}
		if r.Channel != 0 && !slices.Contains(allowed[i], r.Channel) {
			allowed[i] = append(slices.Clone(allowed[i]), r.Channel)
		}
	}
	b := &box{node: n, router: m.medium.NewRouter(allowed...), dir: filepath.Join(m.dir, strconv.Itoa(len(m.routers)))}
	m.routers[n.ID] = b
	for i, r := range n.Radios {
		if m.forSpeed() {
			b.router.SetStandard(i, m.standard(n, r), cmp.Or(r.Streams, 2))
		}
	}
	driver, port := b.router.Open()
	defer port.Close()
	radios, err := driver.Radios(m.ctx)
	for i, status := range radios {
		err = errors.Join(err, driver.Set(m.ctx, []radio.Setting{{ID: status.ID, Channel: n.Radios[i].Channel}}))
	}
	meshKeys, readErr := os.ReadFile(m.controllerKeys())
	if err := errors.Join(err, readErr, os.Mkdir(b.dir, 0o700)); err != nil {
		return err
	}
	// A plain copy: waiting for the disk would cost a large mesh seconds.
	return os.WriteFile(filepath.Join(b.dir, keys.MeshFile), meshKeys, 0o600)
}

func (b *box) address(port uint16) netip.AddrPort {
	return netip.AddrPortFrom(b.router.Address(), port)
}

func (m *Mesh) controllerKeys() string { return filepath.Join(m.dir, keys.MeshFile) }

// boot starts a router's agent.
func (m *Mesh) boot(b *box) (err error) {
	opts := agent.Options{
		ID: b.node.ID, Seal: wire.Ed25519{Public: m.seal.Public}, Join: b.join,
		Steer:     b.router.Steer,
		Gateway:   func([]string) (bool, error) { return m.isGateway(b.node), nil },
		Settings:  router.Settings{Name: b.node.Name, Position: b.node.Position, Home: homeChannels(b.node, m.opts.Settings.Rules), Radios: map[string]router.Limits{}},
		StatePath: filepath.Join(b.dir, "agent.state"), KeyPath: filepath.Join(b.dir, keys.MeshFile),
		Address: b.address(config.AgentPort), Timings: m.opts.Timings, Log: m.opts.AgentLog.With("node", b.node.ID),
	}
	for i, r := range b.node.Radios {
		if r.Pinned {
			opts.Settings.Radios[fmt.Sprintf("mesh%d", i)] = router.Limits{Pin: r.Channel}
		}
	}
	if m.large {
		opts.Near = b.router.InRange
	}
	if opts.Keys, err = keys.ReadMesh(opts.KeyPath); err != nil {
		return err
	}
	b.router.SetPower(true)
	b.router.Announce()
	opts.Driver, opts.Port = b.router.Open()
	opts.Transport = b.router.Listen(config.AgentPort)
	ctx, cancel := context.WithCancel(m.ctx)
	_, wait, err := agent.Start(ctx, opts)
	if err != nil {
		cancel()
		return err
	}
	b.stop = func() {
		cancel()
		wait()
		_, _ = b.router.Steer(ctx, nil, nil)
	}
	return nil
}

// Close stops everything and removes the routers' files.
func (m *Mesh) Close() {
	m.StopController()
	m.mu.Lock()
	defer m.mu.Unlock()
	var stopping sync.WaitGroup
	for _, b := range m.routers {
		if b.stop != nil {
			stopping.Go(b.stop)
			b.stop = nil
		}
	}
	stopping.Wait()
	_ = os.RemoveAll(m.dir) // it is temporary
}
