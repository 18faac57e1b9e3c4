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
	opts := daemon.Options{
		Settings: m.opts.Settings, Seal: m.seal, Timings: m.opts.Timings, Log: m.opts.Log,
		StatePath: filepath.Join(m.dir, "controller.state"), KeyPath: m.controllerKeys(),
		Address: m.host.address(config.ControllerPort), Join: []string{m.host.address(config.AgentPort).String()},
	}
	if opts.Keys, err = keys.ReadMesh(opts.KeyPath); err != nil {
		return err
	}
	opts.Transport = m.host.router.Listen(config.ControllerPort)
	ctx, cancel := context.WithCancel(m.ctx)
	controller, wait, err := daemon.Start(ctx, opts)
	if err != nil {
		cancel()
		return err
	}
	m.controller, m.stopController = controller, func() {
		cancel()
		wait()
	}
	return nil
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
		m.medium.SetRange(m.routers[n.ID].router, m.routers[id].router, true)
	}
	return m.boot(m.routers[n.ID])
}
