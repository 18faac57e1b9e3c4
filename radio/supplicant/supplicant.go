// Package supplicant retunes the mesh interfaces that wpa_supplicant runs, through its control
// sockets. The mesh keeps its encryption, and meshtune never sees the password.
package supplicant

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"meshtune/internal/host/wpa"
	"meshtune/mesh"
	"meshtune/radio/nl80211"
)

type owner struct {
	meshID string
	// sockets and configs are directories.
	sockets, configs string

	// tuned holds the names of the interfaces that were tuned since the start, and saved the
	// channel in each one's config, as far as it is known.
	tuned, saved sync.Map
}

// New returns the owner of the interfaces that have a control socket in /run/wpa_supplicant
// and a mesh among their networks.
func New(meshID string) nl80211.Owner {
	return &owner{meshID: meshID, sockets: "/var/run/wpa_supplicant", configs: "/etc/wpa_supplicant"}
}

func (o *owner) Claims(ctx context.Context, interfaces []string) ([]nl80211.Claim, error) {
	var claims []nl80211.Claim
	for _, name := range interfaces {
		claim := nl80211.Claim{Interface: name, Owner: "wpa_supplicant"}
		err := o.withMesh(ctx, name, func(_ control, n network) error {
			claim.Encrypted = n.encrypted
			return nil
		})
		switch {
		case errors.Is(err, errNoMesh):
			continue
		case errors.Is(err, fs.ErrNotExist):
			if !o.configured(name) {
				continue
			}
			claim.Problem = "it has a config for wpa_supplicant, but no control socket: " +
				"start wpa_supplicant, with ctrl_interface=/run/wpa_supplicant"
		case errors.Is(err, errSilent), errors.Is(err, errRefused):
			claim.Problem = err.Error() + ": restart it"
		case err != nil:
			claim.Problem = err.Error()
		}
		claims = append(claims, claim)
	}
	return claims, ctx.Err()
}

// configured reports whether systemd's units for wpa_supplicant would run a mesh on an interface.
// At boot they may just not have started yet.
func (o *owner) configured(name string) bool {
	return slices.ContainsFunc([]string{"wpa_supplicant-", "wpa_supplicant-nl80211-"}, func(prefix string) bool {
		config, err := os.ReadFile(filepath.Join(o.configs, prefix+name+".conf"))
		return bytes.Contains(config, []byte("mode=5")) || errors.Is(err, fs.ErrPermission)
	})
}

func (o *owner) Tune(ctx context.Context, name string, channel mesh.Channel) error {
	return o.withMesh(ctx, name, func(c control, n network) error {
		o.tuned.Store(name, nil)
		// The running mesh takes no notice of these, so a refusal costs nothing.
		if err := setWidth(ctx, c, n, channel); err != nil {
			return err
		}
		if _, err := c.ask(ctx, "SET_NETWORK %s frequency %d", n.id, channel.Primary().Frequency()); err != nil {
			return err
		}
		// Unlike MESH_GROUP_REMOVE, this never deletes the interface.
		if _, err := c.ask(ctx, "DISCONNECT"); err != nil {
			return err
		}
		_, err := c.ask(ctx, "MESH_GROUP_ADD %s", n.id)
		return err
	})
}

// setWidth must come while the block still has its old frequency.
func setWidth(ctx context.Context, c control, n network, to mesh.Channel) error {
	frequency, err := c.ask(ctx, "GET_NETWORK %s frequency", n.id)
	if err != nil && !errors.Is(err, errRefused) {
		return err
	}
	from, _ := strconv.Atoi(frequency) // a block may have none
	for _, s := range wpa.ChangeWidth(from, to) {
		// Small builds lack some, and the kernel will tell whether that mattered.
		if _, err := c.ask(ctx, "SET_NETWORK %s %s %s", n.id, s.Name, s.Value); err != nil && !errors.Is(err, errRefused) {
			return err
		}
	}
	return nil
}

// Commit saves only those configs that allow it with update_config=1, since wpa_supplicant writes
// the whole file anew. The others keep their first channel, which the agent corrects after a boot.
func (o *owner) Commit(ctx context.Context, channels map[string]mesh.Channel) error {
	var failure error
	for name, channel := range channels {
		if _, tuned := o.tuned.Load(name); !tuned {
			o.saved.Store(name, channel) // it came from there
		}
		if saved, _ := o.saved.Load(name); saved == channel {
			continue
		}
		err := o.withMesh(ctx, name, func(c control, _ network) error {
			allowed, err := c.ask(ctx, "GET update_config")
			if allowed == "1" {
				_, err = c.ask(ctx, "SAVE_CONFIG")
			} else if errors.Is(err, errRefused) {
				return nil
			}
			return err
		})
		if err != nil {
			failure = fmt.Errorf("%s: %w", name, err)
			continue
		}
		o.saved.Store(name, channel)
	}
	return failure
}

// A network is a network block of the mode "mesh".
type network struct {
	id, meshID         string
	current, encrypted bool
}

var errNoMesh = errors.New("wpa_supplicant has no mesh network there")

// withMesh calls f with a connection to an interface's socket and the block of our mesh.
func (o *owner) withMesh(ctx context.Context, name string, f func(control, network) error) error {
	c, err := dial(filepath.Join(o.sockets, name))
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("wpa_supplicant's control socket: %w", fs.ErrNotExist)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("not allowed to use %s: run as root, or in the group of ctrl_interface", o.sockets)
	case err != nil:
		return errors.New("wpa_supplicant has stopped: start it again")
	}
	defer c.Close()
	networks, err := meshNetworks(ctx, c)
	if err != nil {
		return err
	}
	if len(networks) == 0 {
		return errNoMesh
	}
	// The running mesh counts, whatever its name. Of two others, the open one is never taken.
	rank := func(n network) int {
		return slices.Index([]bool{n.current, n.meshID == o.meshID && n.encrypted, n.meshID == o.meshID, true}, true)
	}
	n := slices.MinFunc(networks, func(a, b network) int { return cmp.Compare(rank(a), rank(b)) })
	if n.meshID != o.meshID {
		return fmt.Errorf("wpa_supplicant runs the mesh %q, and the config names %q: correct the mesh ID", n.meshID, o.meshID)
	}
	return f(c, n)
}

func meshNetworks(ctx context.Context, c control) ([]network, error) {
	list, err := c.ask(ctx, "LIST_NETWORKS")
	if err != nil {
		return nil, err
	}
	var networks []network
	for _, line := range strings.Split(list, "\n")[1:] {
		id, _, _ := strings.Cut(line, "\t")
		flags := line[strings.LastIndex(line, "\t")+1:]
		fields := map[string]string{}
		for _, field := range [...]string{"mode", "ssid", "key_mgmt"} {
			// A field that is not set is refused.
			if fields[field], err = c.ask(ctx, "GET_NETWORK %s %s", id, field); err != nil && !errors.Is(err, errRefused) {
				return nil, err
			}
		}
		if fields["mode"] == "5" {
			networks = append(networks, network{
				id: id, meshID: unquote(fields["ssid"]),
				current: strings.Contains(flags, "[CURRENT]"), encrypted: fields["key_mgmt"] != "NONE",
			})
		}
	}
	return networks, nil
}

// unquote reads a name, which comes in quotes if it is plain ASCII and else in hexadecimal.
func unquote(text string) string {
	if len(text) >= 2 && text[0] == '"' {
		return text[1 : len(text)-1]
	}
	name, _ := hex.DecodeString(text)
	return string(name)
}
