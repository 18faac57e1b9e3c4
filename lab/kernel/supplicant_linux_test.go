package kernel

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"meshtune/internal/host/hardware"
	"meshtune/internal/testkit/radiotest"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
	"meshtune/radio/supplicant"
)

const controlSocket = "ctrl_interface=/run/wpa_supplicant"

// supplicantConfig returns a config for the lab's mesh, encrypted with SAE.
func supplicantConfig(globals string, channel mesh.Channel) string {
	return fmt.Sprintf(`%s
network={
	ssid="lab"
	mode=5
	frequency=%d
	scan_freq=%[2]d
	key_mgmt=SAE
	sae_password="correct horse"
	ieee80211w=2
	mesh_fwding=0
	disable_ht40=1
	disable_vht=1
}
`, globals, channel.Frequency())
}

// startSupplicant runs wpa_supplicant for a radio, and waits until that is in the mesh.
func (p phy) startSupplicant(t testing.TB, globals string, channel mesh.Channel) (daemon *process, config string) {
	t.Helper()
	return p.supplicate(t, supplicantConfig(globals, channel))
}

func (p phy) supplicate(t testing.TB, text string) (daemon *process, config string) {
	t.Helper()
	config = filepath.Join(t.TempDir(), "wpa.conf")
	check(t, os.WriteFile(config, []byte(text), 0o600))
	daemon = p.start(t, "wpa_supplicant", "-t", "-i", p.name, "-c", config)
	eventually(t, func() error {
		if log := daemon.output(); !strings.Contains(log, "MESH-GROUP-STARTED") {
			return fmt.Errorf("wpa_supplicant has not started the mesh:\n%s", log)
		}
		return nil
	})
	return daemon, config
}

// A boxedOwner talks to an owner from inside its box, as the agent there would.
type boxedOwner struct {
	box
	nl80211.Tuner
}

func (o boxedOwner) Claims(ctx context.Context, interfaces []string) (claims []nl80211.Claim, err error) {
	err = o.inside(func() error {
		claims, err = o.Tuner.Claims(ctx, interfaces)
		return err
	})
	return claims, err
}

func (o boxedOwner) Retune(ctx context.Context, m nl80211.Move) error {
	return o.inside(func() error { return o.Tuner.Retune(ctx, m) })
}

func (o boxedOwner) Store(ctx context.Context, moves []nl80211.Move) error {
	return o.inside(func() error { return o.Tuner.Store(ctx, moves) })
}

func (o boxedOwner) Follow(ctx context.Context, from mesh.Chandef, m nl80211.Move) error {
	return o.inside(func() error { return o.Tuner.(nl80211.Follower).Follow(ctx, from, m) })
}

// openOwned returns the real driver for all mesh interfaces in a box, which have an owner.
func (b box) openOwned(t testing.TB, owner nl80211.Owner, config nl80211.Config) radiotest.Router {
	t.Helper()
	if tuner, ok := owner.(nl80211.Tuner); ok {
		owner = boxedOwner{b, tuner}
	}
	config.MeshID, config.Owners, config.OwnedOnly = "lab", []nl80211.Owner{owner}, true
	return b.keep(t, func(r *radiotest.Router) (err error) {
		if r.Driver, err = nl80211.Open(t.Context(), config); err == nil {
			r.Port, err = nl80211.OpenPort()
		}
		return err
	})
}

func TestSupplicantConforms(t *testing.T) {
	guest(t)
	t.Parallel()
	here := newPlace(t)
	var routers []radiotest.Router
	var last phy
	var daemon *process
	for range 2 {
		b := newBox(t)
		for i, p := range b.newMeshPHYs(t, here, 2) {
			last = p
			daemon, _ = p.startSupplicant(t, controlSocket, radiotest.Home()[i])
		}
		routers = append(routers, b.openOwned(t, supplicant.New("lab"), nl80211.Config{}))
	}
	radiotest.Run(t, radiotest.Bench{A: routers[1], B: routers[0], Unplug: func() func() {
		daemon.stop(syscall.SIGTERM)
		last.run(t, "iw dev %s del", last)
		return func() {
			last.addMesh(t)
			last.startSupplicant(t, controlSocket, 149)
		}
	}})
}

func TestSupplicantKeepsParametersAndSaves(t *testing.T) {
	guest(t)
	for _, globals := range []string{controlSocket, controlSocket + "\nupdate_config=1"} {
		p := box("").newMeshPHYs(t, newPlace(t), 1)[0]
		_, config := p.startSupplicant(t, globals, 36)
		p.run(t, "iw dev %s set mesh_param mesh_ttl=5", p)
		r := p.open(t, hardware.Config{}, p)
		check(t, tune(t, r, 161))
		p.wantChannel(t, 161)
		wantContains(t, p.run(t, "iw dev %s mesh_param dump", p), "mesh_ttl = 5", "mesh_fwding = 0")

		wantContains(t, read(t, config), "frequency=5180")
		check(t, r.Driver.Commit(t.Context()))
		if globals != controlSocket {
			wantContains(t, read(t, config), "frequency=5805", "correct horse", "key_mgmt=SAE")
		} else if text := read(t, config); text != supplicantConfig(globals, 36) {
			t.Errorf("a config without update_config was rewritten:\n%s", text)
		}
	}
}

func TestScanDoesNotSpoilALaterPeering(t *testing.T) {
	guest(t)
	t.Parallel()
	a, b := newPair(t)
	a.startSupplicant(t, controlSocket, 36)
	b.startSupplicant(t, controlSocket, 40)
	a.run(t, "iw dev %s set mesh_param mesh_rssi_threshold=-1", a) // as an agent leaves it that is killed in a scan
	r := a.openOwned(t, supplicant.New("lab"), nl80211.Config{})
	wantContains(t, a.run(t, "iw dev %s mesh_param dump", a), "mesh_rssi_threshold = 0 ")

	a.run(t, "iw dev %s set mesh_param mesh_rssi_threshold=-85", a)
	eventually(t, func() error {
		if beacons, err := r.Driver.Scan(t.Context(), first(t, r).ID, []mesh.Channel{40}); len(beacons) == 0 {
			return fmt.Errorf("heard nothing: %w", err)
		}
		return nil
	})
	wantContains(t, a.run(t, "iw dev %s mesh_param dump", a), "mesh_rssi_threshold = -85 ")
	if peers := a.run(t, "iw dev %s station dump", a); peers != "" {
		t.Fatalf("wpa_supplicant is trying to reach a radio on another channel:\n%s", peers)
	}
	check(t, tune(t, b.openOwned(t, supplicant.New("lab"), nl80211.Config{}), 36))
	a.awaitPeering(t, "ESTAB")
}

// A raw join would succeed in each of these cases, and let anyone in.
func TestEncryptedMeshNeverComesUpOpen(t *testing.T) {
	guest(t)
	for name, c := range map[string]struct {
		driver, problem string
		// before and after prepare the radio before and after the driver is opened.
		before, after func(*testing.T, phy)
		stays         []mesh.Channel
	}{
		"wrong driver": {
			driver: "nl80211", problem: "would leave the mesh open", stays: []mesh.Channel{36},
			before: func(t *testing.T, p phy) { p.startSupplicant(t, controlSocket, 36) },
		},
		"no control socket": {
			problem: "would leave the mesh open", stays: []mesh.Channel{36},
			after: func(t *testing.T, p phy) { p.startSupplicant(t, "", 36) },
		},
		"not started yet": {
			problem: "start wpa_supplicant",
			before: func(t *testing.T, p phy) {
				path := fmt.Sprintf("/etc/wpa_supplicant/wpa_supplicant-%s.conf", p)
				check(t, os.WriteFile(path, []byte(supplicantConfig(controlSocket, 36)), 0o600))
			},
		},
		"named in the config": {driver: "supplicant", problem: "start wpa_supplicant"},
		"crashed": {
			problem: "wpa_supplicant has stopped",
			before: func(t *testing.T, p phy) {
				daemon, _ := p.startSupplicant(t, controlSocket, 36)
				daemon.stop(syscall.SIGKILL)
				p.run(t, "ip link set %s down", p)
			},
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := box("").newMeshPHYs(t, newPlace(t), 1)[0]
			if c.before != nil {
				c.before(t, p)
			}
			r := p.open(t, hardware.Config{Driver: c.driver}, p)
			if c.after != nil {
				c.after(t, p)
			}
			wantContains(t, tune(t, r, 40), c.problem)
			wantContains(t, first(t, r).Problem, c.problem)
			p.wantChannel(t, c.stays...)
		})
	}
}

// With VHT on, wpa_supplicant 2.10 cannot start a mesh on channel 165, nor on the upper 40 MHz of 80.
func TestSupplicantTakesEveryChannelWithVHT(t *testing.T) {
	guest(t)
	t.Parallel()
	p := newBox(t).newMeshPHYs(t, newPlace(t), 1)[0]
	_, config := p.supplicate(t, strings.Replace(supplicantConfig(controlSocket+"\nupdate_config=1", 36), "disable_vht=1", "max_oper_chwidth=0", 1))
	r := p.openOwned(t, supplicant.New("lab"), nl80211.Config{})
	for _, channel := range append(mesh.DefaultChannels(), 38, 46, 151, 159, 36) {
		check(t, tune(t, r, channel))
		p.wantChannel(t, channel)
		check(t, r.Driver.Commit(t.Context()))
		if text := read(t, config); strings.Contains(text, "disable_vht=1") != (channel == 165 || channel == 46 || channel == 159) {
			t.Errorf("the config on channel %d is:\n%s", channel, text)
		}
	}
}
