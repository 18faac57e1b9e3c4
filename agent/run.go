package agent

import (
	"context"
	"log/slog"
	"net/netip"
	"reflect"
	"sync"
	"time"

	"meshtune/internal/host/config"
	"meshtune/internal/host/gpsd"
	"meshtune/internal/host/hardware"
	"meshtune/internal/host/inquiry"
	"meshtune/internal/host/keys"
	"meshtune/internal/host/routing"
	"meshtune/internal/host/systemd"
	"meshtune/internal/host/uplink"
	"meshtune/internal/host/watch"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// gpsWander is how far, in metres, a fix must be from the last to count.
const gpsWander = 15

// Run runs an agent on this router's radios, with the config at a path, until ctx ends.
func Run(ctx context.Context, configPath string, log *slog.Logger) error {
	cfg, err := config.ReadAgent(configPath)
	if err != nil {
		return err
	}
	opts := Options{StatePath: cfg.State, KeyPath: cfg.MeshKey, Join: cfg.Join, Timings: wire.DefaultTimings(), Log: log, Gateway: uplink.Exists}
	ip, _ := netip.ParseAddr(cfg.Address) // checked with the config; none means pick one
	opts.Address = netip.AddrPortFrom(ip.Unmap(), uint16(cfg.Port))
	if opts.Keys, err = keys.ReadMesh(cfg.MeshKey); err != nil {
		return err
	}
	if opts.Seal, err = keys.ReadPublic(cfg.ControllerKey); err != nil {
		return err
	}
	if opts.Driver, opts.Port, err = hardware.Open(ctx, cfg.Hardware(log)); err != nil {
		return err
	}
	steerer := routing.New(cfg.BabeldSocket)
	defer steerer.Close()
	opts.Steer = steerer.Steer
	files := &reloader{path: configPath, config: cfg, log: log}
	unplaced := files.readPosition()
	opts.Settings = files.settings()
	a, wait, err := Start(ctx, opts)
	if err != nil {
		return err
	}
	files.apply, files.did = a.Configure, a.did
	a.did(router.ReadPosition, unplaced)
	var tasks sync.WaitGroup
	tasks.Go(func() { files.watch(ctx) })
	tasks.Go(func() { files.followGPS(ctx, cfg.Position.GPSD) })
	tasks.Go(func() { systemd.Supervise(ctx, a.Alive) })
	tasks.Go(func() {
		if err := inquiry.Serve(ctx, cfg.Port, a.troubles); err != nil {
			log.Warn("the doctor cannot ask this agent what fails", "reason", err)
		}
	})
	wait()
	tasks.Wait()
	return nil
}

// A reloader keeps an agent's settings in step with its config, its position file and its GPS.
type reloader struct {
	path  string
	log   *slog.Logger
	apply func(router.Settings, []string)
	did   func(router.Duty, error)

	mu                sync.Mutex
	config            *config.Agent
	positionFile      config.PositionFile
	fromFile, fromGPS *mesh.Position
}

func (r *reloader) settings() router.Settings {
	s := r.config.Settings
	for _, p := range [...]*mesh.Position{r.fromFile, r.fromGPS} {
		if p != nil {
			s.Position = p
		}
	}
	return s
}

func (r *reloader) watch(ctx context.Context) {
	if err := watch.Files(ctx, []string{r.path, r.config.Position.File}, r.reload); err != nil {
		r.log.Warn("changes to the config will need a restart", "reason", err)
	}
}

func (r *reloader) reload() (paths []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old, before := r.config, r.settings()
	cfg, err := r.config.Reread()
	if r.did(router.ReadConfig, err); err == nil {
		r.config = cfg
	}
	r.did(router.ReadPosition, r.readPosition())
	if after := r.settings(); !reflect.DeepEqual(before, after) || !reflect.DeepEqual(old.Join, r.config.Join) {
		r.log.Info("reloaded the config")
		r.apply(after, r.config.Join)
	}
	if !reflect.DeepEqual(fixedPart(old), fixedPart(r.config)) {
		r.log.Warn("some of the config's changes take effect only when the agent restarts")
	}
	return []string{r.path, r.config.Position.File}
}

// fixedPart returns what a running agent cannot take over.
func fixedPart(cfg *config.Agent) []any {
	node := cfg.Node
	node.Join = nil
	return []any{node, cfg.Hardware(nil), cfg.Position.GPSD}
}

func (r *reloader) readPosition() error {
	if r.config.Position.File == "" {
		r.fromFile = nil
		return nil
	}
	p, err := r.positionFile.Read(r.config.Position.File)
	if err == nil {
		r.fromFile = p
	}
	return err
}

func (r *reloader) followGPS(ctx context.Context, address string) {
	for address != "" {
		err := gpsd.Follow(ctx, address, func(p mesh.Position) {
			r.did(router.FollowGPS, nil)
			r.mu.Lock()
			defer r.mu.Unlock()
			if r.fromGPS == nil || r.fromGPS.Distance(p) > gpsWander {
				r.fromGPS = &p
				r.apply(r.settings(), r.config.Join)
			}
		})
		if ctx.Err() == nil {
			r.did(router.FollowGPS, err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(10 * time.Second):
		}
	}
}
