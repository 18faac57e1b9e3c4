package main

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"meshtune/agent"
	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
	"meshtune/radio/sim"
)

// A fleet is real agents, with the default timings, on simulated radios. They gossip over
// loopback, so that the controller can be a process of its own.
type fleet struct {
	// dir has the controller's files, and the agents' beside them.
	dir     string
	routers []*sim.Router
	client  api.Client
	agents  sync.WaitGroup
}

// launch starts an agent with three radios for each node, and writes the controller's files.
// The controller gets the base address, and the agents the ports after it.
func launch(ctx context.Context, t *mesh.Topology, dir string, base netip.AddrPort, log *slog.Logger) (*fleet, error) {
	m, err := bundle.NewMesh("scale", "", nil)
	if err != nil {
		return nil, err
	}
	address := func(offset int) netip.AddrPort { return netip.AddrPortFrom(base.Addr(), base.Port()+uint16(offset)) }
	const firstAgent = 2
	var join []string
	for _, island := range t.Islands() {
		join = append(join, config.Quote(address(firstAgent+island[0]).String()))
	}
	files := m.Controller()
	files[config.ControllerFile] = bundle.File{Mode: 0o644, Data: fmt.Appendf(nil,
		"address = '%s'\nport = %d\njoin = [%s]\napi.listen = '%s'\n", base.Addr(), base.Port(), strings.Join(join, ","), address(1))}
	if err := files.Write(dir); err != nil {
		return nil, err
	}

	f := &fleet{dir: dir, client: api.Client{URL: "http://" + address(1).String(), Token: strings.TrimSpace(string(m.Token))}}
	medium, index := &sim.Medium{}, t.Index()
	for range t.Nodes {
		f.routers = append(f.routers, medium.NewRouter(slices.Repeat([][]mesh.Channel{mesh.DefaultChannels()}, 3)...))
	}
	for _, l := range t.Links {
		medium.SetRange(f.routers[index[l.Source]], f.routers[index[l.Target]], true)
	}
	for i, n := range t.Nodes {
		opts := agent.Options{
			Settings: router.Settings{Name: n.ID, Position: n.Position, Home: mesh.DefaultChannels()},
			Keys:     m.Keys, Seal: wire.Ed25519{Public: m.Seal.Public}, StatePath: f.path(n.ID + ".state"), KeyPath: f.path(n.ID + "." + keys.MeshFile),
			Address: address(firstAgent + i), Timings: wire.DefaultTimings(), Log: log,
		}
		opts.Driver, opts.Port = f.routers[i].Open()
		_, wait, err := agent.Start(ctx, opts)
		if err != nil {
			return nil, err
		}
		f.agents.Go(wait)
	}
	return f, nil
}

func (f *fleet) path(name string) string { return filepath.Join(f.dir, name) }

// planned reports whether all routers are on a confirmed plan that has every link, and the
// controller has nothing left to do.
func (f *fleet) planned(s *api.Status, links int) bool {
	return s.Healthy && s.Plan > 0 && s.State == api.StateIdle && len(s.Nodes) == len(f.routers) && len(s.Links) == links &&
		!slices.ContainsFunc(s.Links, func(l api.Link) bool { return l.Channel == 0 })
}
