package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"reflect"
	"sync"
	"time"

	"meshtune/discovery"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/host/systemd"
	"meshtune/internal/host/watch"
	"meshtune/internal/law"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/ui/web"
	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// Run runs a controller with the config at a path, until ctx ends.
func Run(ctx context.Context, configPath string, log *slog.Logger) error {
	files := &reloader{path: configPath, log: log}
	if err := files.take(config.ReadController(configPath)); err != nil {
		return err
	}
	for ctx.Err() == nil {
		if err := runAtOneAddress(ctx, files, log); err != nil {
			return err
		}
	}
	return nil
}

// runAtOneAddress also ends when the controller should take another address. At boot the right
// one often comes late.
func runAtOneAddress(ctx context.Context, files *reloader, log *slog.Logger) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	cfg := files.config
	opts := Options{Settings: files.settings, Priority: cfg.Priority, StatePath: cfg.State, KeyPath: cfg.MeshKey,
		Join: cfg.Join, Timings: cfg.Rollout.Timings, Log: log}
	if opts.Keys, err = keys.ReadMesh(cfg.MeshKey); err != nil {
		return err
	}
	if opts.Seal, err = keys.ReadPrivate(cfg.ControllerKey); err != nil {
		return err
	}
	token, err := keys.ReadToken(cfg.API.Token)
	if err != nil {
		return err
	}
	if opts.Address, err = address(cfg); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cfg.API.Listen)
	if err != nil {
		return fmt.Errorf("serve the API: %w", err)
	}
	defer listener.Close()
	d, wait, err := Start(ctx, opts)
	if err != nil {
		return err
	}
	log.Info("serving the API", "url", "http://"+listener.Addr().String(), "manual", cfg.Rollout.Manual)
	server := web.NewServer(d.Handler(token))
	var tasks sync.WaitGroup
	var served error
	tasks.Go(func() {
		// Nobody could watch or stop a controller without its API. The service manager starts another.
		defer cancel()
		served = server.Serve(listener)
	})
	tasks.Go(func() {
		if err := watch.Files(ctx, []string{files.path, cfg.Plan.Site}, func() []string { return files.reload(d) }); err != nil {
			log.Warn("changes to the config will need a restart", "reason", err)
		}
	})
	tasks.Go(func() { systemd.Supervise(ctx, func() bool { return d.loop.Call(func(time.Duration) {}) }) })
	if cfg.Address == "" {
		tasks.Go(func() {
			defer cancel()
			awaitBetterAddress(ctx, opts.Address.Addr(), log)
		})
	}
	wait()
	server.Close()
	if tasks.Wait(); served != nil {
		return fmt.Errorf("serve the API: %w", served)
	}
	return nil
}

func address(cfg *config.Controller) (netip.AddrPort, error) {
	ip, err := netip.ParseAddr(cfg.Address)
	if cfg.Address == "" {
		if ip, err = discovery.PickAddress(discovery.WirelessInterfaces(), ip); err != nil {
			err = fmt.Errorf("%w; set address in the config, or start the controller once the network is up", err)
		}
	}
	return netip.AddrPortFrom(ip.Unmap(), uint16(cfg.Port)), err
}

func awaitBetterAddress(ctx context.Context, current netip.Addr, log *slog.Logger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(15 * time.Second):
		}
		if ip, err := discovery.PickAddress(discovery.WirelessInterfaces(), current); err == nil && ip.Unmap() != current {
			log.Info("moving to another address", "address", ip)
			return
		}
	}
}

// A reloader keeps a controller's settings in step with its config and its site file.
type reloader struct {
	path     string
	log      *slog.Logger
	config   *config.Controller
	settings control.Settings
	// site is the site file that the config last named, even if that could not be read.
	site string
	// siteText is the last good content of a site file.
	siteText string
}

// take makes a config that was just read the present one, unless it or its site file is bad.
func (r *reloader) take(cfg *config.Controller, err error) error {
	if err != nil {
		return err
	}
	p := cfg.Plan
	country, err := law.Of(cfg.Country, false)
	if err != nil {
		return err
	}
	settings := control.Settings{
		Rules: solver.Rules{
			Channels: p.Channels, Spacing: p.Spacing, Model: solver.Model(p.Interference), InterferenceRange: p.InterferenceRange,
			Objective: solver.Objective(p.Objective.Objective), Standard: mesh.Standard(p.Standard), Gateways: p.Gateways, Widths: p.Widths,
			Metric: solver.Metric(p.Metric), Isolation: p.Isolation, KeepLinks: solver.Keep(p.KeepLinks),
		},
		Search:  solver.Search{Time: p.Time, Threads: p.Threads},
		MinGain: p.MinGain / 100, Manual: cfg.Rollout.Manual, WeighTraffic: p.WeighTraffic, WeighForeign: p.WeighForeign,
		Window:        control.Window{From: cfg.Rollout.Opens, To: cfg.Rollout.Closes, Zone: time.Local},
		DropStrangers: p.DropStrangers, Law: wire.PackLaw(country.Permits), Outdoor: cfg.Outdoor,
	}
	if r.site = p.Site; r.site != "" {
		if err = r.readSite(&settings); err != nil {
			return err
		}
	}
	r.config, r.settings = cfg, settings
	return nil
}

// readSite takes the positions and the cables from the site file, by ID and by name.
func (r *reloader) readSite(settings *control.Settings) error {
	file, err := format.Load(r.site)
	if err != nil {
		return err
	}
	if err := config.CheckEnd(r.siteText, string(file.Data)); err != nil {
		return fmt.Errorf("%s: %w", r.site, err)
	}
	// Its radio links do not matter, and so short a range makes next to no links.
	t, err := format.ReadTopology(file, format.Options{Range: 1e-3, Warn: func(line string) { r.log.Debug("site file", "note", line) }})
	if err != nil {
		return err
	}
	r.siteText = string(file.Data)
	positions, labels := map[string]mesh.Position{}, map[string]string{}
	for _, byName := range [...]bool{true, false} {
		for _, n := range t.Nodes {
			if labels[n.ID] = n.Label(); n.Position != nil && byName {
				positions[n.Label()] = *n.Position
			} else if n.Position != nil {
				positions[n.ID] = *n.Position
			}
		}
	}
	settings.Positions, settings.Cables = positions, t.Cables
	for _, c := range t.Cables {
		settings.Cables = append(settings.Cables, mesh.Link{Source: labels[c.Source], Target: labels[c.Target]})
	}
	return nil
}

func (r *reloader) reload(d *Daemon) (paths []string) {
	old := *r
	if err := r.take(r.config.Reread()); err != nil {
		r.log.Error("keeping the old config", "reason", err)
	}
	if !reflect.DeepEqual(old.settings, r.settings) || !reflect.DeepEqual(old.config.Join, r.config.Join) {
		r.log.Info("reloaded the config", "manual", r.settings.Manual)
		d.Configure(r.settings, r.config.Join)
	}
	if !reflect.DeepEqual(fixedPart(old.config), fixedPart(r.config)) {
		r.log.Warn("some of the config's changes take effect only when the controller restarts")
	}
	return []string{r.path, r.site}
}

// fixedPart returns what a running controller cannot take over.
func fixedPart(cfg *config.Controller) []any {
	node := cfg.Node
	node.Join = nil
	return []any{node, cfg.Priority, cfg.Rollout.Timings, cfg.API}
}
