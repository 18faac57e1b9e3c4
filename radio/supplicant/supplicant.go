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
	// tuning in each one's config, as far as it is known.
	tuned, saved sync.Map
	// programs has the [wpa.Program] of each interface.
	programs sync.Map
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
		err := o.withMesh(ctx, name, func(c control, n network) error {
			claim.Encrypted = n.encrypted
			return o.readProgram(ctx, c, name)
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

func (o *owner) readProgram(ctx context.Context, c control, name string) error {
	var answers [2]string
	for i, field := range [...]string{"version", "country"} {
		var err error
		if answers[i], err = c.ask(ctx, "GET %s", field); err != nil && !errors.Is(err, errRefused) {
			return err
		}
	}
	program := wpa.Program{Country: answers[1] != ""}
	_, _ = fmt.Sscanf(answers[0], "2.%d", &program.Release) // one that does not say counts as old
	o.programs.Store(name, program)
	return nil
}

func (o *owner) program(name string) wpa.Program {
	stored, _ := o.programs.Load(name)
	program, _ := stored.(wpa.Program)
	return program
}

func (o *owner) Refuses(m nl80211.Move) string {
	return o.program(m.Interface).Refuses(m.To, m.Check > 0, m.Standard)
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
	return o.Retune(ctx, nl80211.Move{Interface: name, To: channel.Chandef()})
}

func (o *owner) Retune(ctx context.Context, m nl80211.Move) error {
	return o.withMesh(ctx, m.Interface, func(c control, n network) error {
		o.tuned.Store(m.Interface, nil)
		// The running mesh takes no notice of these, so a refusal costs nothing.
		from, err := n.tuning(ctx, c)
		if err == nil {
			err = o.setTuning(ctx, c, n, from, m)
		}
		if err != nil {
			return err
		}
		// Unlike MESH_GROUP_REMOVE, this never deletes the interface.
		if _, err := c.ask(ctx, "DISCONNECT"); err != nil {
			return err
		}
		if m.Clear != nil {
			if err := m.Clear(ctx); err != nil {
				return err
			}
		}
		// News of a peer on the old channel crashes wpa_supplicant if it reads that during a check for
		// radar, when the mesh has no keys yet.
		if m.Check > 0 {
			if err := c.drainEvents(ctx); err != nil {
				return err
			}
		}
		_, err = c.ask(ctx, "MESH_GROUP_ADD %s", n.id)
		return err
	})
}

// Follow only edits the network block. The running mesh learns of a switch from the kernel.
func (o *owner) Follow(ctx context.Context, from mesh.Chandef, m nl80211.Move) error {
	o.tuned.Store(m.Interface, nil)
	return o.withMesh(ctx, m.Interface, func(c control, n network) error { return o.setTuning(ctx, c, n, from, m) })
}

// tuning returns the block's, but for any width above 40 MHz.
func (n network) tuning(ctx context.Context, c control) (mesh.Chandef, error) {
	var old [2]int
	for i, field := range [...]string{"frequency", "disable_ht40"} {
		value, err := c.ask(ctx, "GET_NETWORK %s %s", n.id, field)
		if err != nil && !errors.Is(err, errRefused) {
			return mesh.Chandef{}, err
		}
		old[i], _ = strconv.Atoi(value) // a block may have none
	}
	from := mesh.ChannelAt(old[0]).Widen(20)
	if old[1] == 0 {
		from = cmp.Or(from.Primary.Widen(40), from)
	}
	return from, nil
}

func (o *owner) setTuning(ctx context.Context, c control, n network, from mesh.Chandef, m nl80211.Move) error {
	for _, s := range o.program(m.Interface).Change(from, m.To, m.Widest) {
		// Small builds lack some, and the kernel will tell whether that mattered.
		if _, err := c.ask(ctx, "SET_NETWORK %s %s %s", n.id, s.Name, s.Value); err != nil && !errors.Is(err, errRefused) {
			return err
		}
	}
	_, err := c.ask(ctx, "SET_NETWORK %s frequency %d", n.id, m.To.Primary.Frequency())
	return err
}

func (o *owner) Commit(ctx context.Context, channels map[string]mesh.Channel) error {
	return o.Store(ctx, nl80211.Moves(channels))
}

// Store saves only those configs that allow it with update_config=1, since wpa_supplicant writes
// the whole file anew. The others keep their first channel, which the agent corrects after a boot.
func (o *owner) Store(ctx context.Context, moves []nl80211.Move) error {
	var failure error
	for _, m := range moves {
		name := m.Interface
		if _, tuned := o.tuned.Load(name); !tuned {
			o.saved.Store(name, m.To) // it came from there
		}
		if saved, _ := o.saved.Load(name); saved == m.To {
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
		o.saved.Store(name, m.To)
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
