package demo

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"meshtune/daemon"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/mesh"
)

// Controller returns the controller, or nil while it is stopped.
func (m *Mesh) Controller() *daemon.Daemon {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.controller
}

// Host returns the ID of the router that the controller runs on.
func (m *Mesh) Host() string { return m.host.node.ID }

// StartController starts the controller from its saved state, unless it is running.
func (m *Mesh) StartController() (err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.controller != nil {
		return nil
	}
	m.controller, m.stopController, err = m.startController(m.host, m.dir, 0)
	return err
}

// startController starts one on a router, with its files in a directory.
func (m *Mesh) startController(on *box, dir string, priority int) (_ *daemon.Daemon, stop func(), err error) {
	opts := daemon.Options{
		Settings: m.opts.Settings, Priority: priority, Seal: m.seal, Timings: m.opts.Timings, Log: m.opts.Log,
		StatePath: filepath.Join(dir, "controller.state"), KeyPath: filepath.Join(dir, keys.MeshFile),
		Address: on.address(config.ControllerPort), Join: []string{on.address(config.AgentPort).String()},
	}
	opts.Settings.Rules.Gateways = nil
	if opts.Keys, err = keys.ReadMesh(opts.KeyPath); err != nil {
		return nil, nil, err
	}
	opts.Transport = on.router.Listen(config.ControllerPort)
	ctx, cancel := context.WithCancel(m.ctx)
	controller, wait, err := daemon.Start(ctx, opts)
	if err != nil {
		cancel()
		return nil, nil, err
	}
	return controller, func() {
		cancel()
		wait()
	}, nil
}

// StopController kills the controller, wherever it is in a rollout.
func (m *Mesh) StopController() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.controller != nil {
		m.stopController()
		m.controller = nil
	}
}

// SetPower switches a router on or off. Switching off is a power cut: the agent gets no say.
func (m *Mesh) SetPower(id string, on bool) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch b := m.routers[id]; {
	case b == nil:
		return fmt.Errorf("the demo has no router %q", id)
	case on && b.stop == nil:
		return m.boot(b)
	case !on && b == m.host:
		return errors.New("the controller runs on this router; stop the controller instead")
	case !on && b.stop != nil:
		b.router.SetPower(false)
		b.stop()
		b.stop = nil
	}
	return nil
}

// SetLoss has a link lose a share of its frames, both ways and on any channel. 0 mends it.
func (m *Mesh) SetLoss(source, target string, loss float64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	ends := mesh.Link{Source: source, Target: target}.Ends()
	if !slices.ContainsFunc(m.topology.Links, func(l mesh.Link) bool { return l.Ends() == ends }) {
		return fmt.Errorf("the demo has no link between %q and %q", source, target)
	}
	if !(loss >= 0 && loss <= 1) {
		return fmt.Errorf("the loss is %g, and must be from 0 to 1", loss)
	}
	a, b := m.routers[source].router, m.routers[target].router
	m.medium.SetLoss(a, b, loss)
	m.medium.SetLoss(b, a, loss)
	m.losses[ends] = loss
	return nil
}

// Add puts up a fresh router, which has nothing but the mesh's keys, in range of some others.
func (m *Mesh) Add(n mesh.Node, inRange []string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	grown := mesh.Topology{Nodes: append(slices.Clone(m.topology.Nodes), n), Links: slices.Clone(m.topology.Links), Signals: m.topology.Signals}
	for _, id := range inRange {
		if m.routers[id] == nil {
			return fmt.Errorf("the demo has no router %q", id)
		}
		grown.Links = append(grown.Links, mesh.Link{Source: id, Target: n.ID})
	}
	if len(inRange) == 0 {
		return errors.New("no router is in range of that place")
	}
	if err := grown.Validate(); err != nil {
		return err
	}
	if err := m.install(n); err != nil {
		return err
	}
	m.topology = grown
	for _, id := range inRange {
		m.connect(m.routers[n.ID], m.routers[id])
	}
	return m.boot(m.routers[n.ID])
}
