// Package provision makes the bundles with which a planned site's routers come up in the mesh.
package provision

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/solver"
)

// What a site's directory holds. The bundles in it are laid out as from a router's root.
const (
	RoutersDir    = "routers"
	ControllerDir = "controller"
	PlanFile      = "plan.json"
)

// configDir is [config.Dir] within a bundle.
var configDir = strings.TrimPrefix(config.Dir, "/")

// Setup says what the routers run.
type Setup struct {
	// OpenWrt is false for plain Linux with systemd.
	OpenWrt bool
	// Babeld gives each router an address, and babeld's config.
	Babeld bool
	// Open leaves the radios without encryption.
	Open bool
}

// A Site is a mesh that is yet to be built.
type Site struct {
	*bundle.Mesh
	Setup
	Rules solver.Rules
}

// A Router is one of a [Site].
type Router struct {
	mesh.Node
	// Dir is the name of its bundle: as much of its own name as is safe in a path and a shell.
	Dir string
	// Address is not valid if routing is left to the user.
	Address netip.Addr
	// Interfaces has one entry for each radio that the plan has a channel for.
	Interfaces []Interface
}

// An Interface is the mesh interface of one radio. Its Channel is the planned one.
type Interface struct {
	Name string
	mesh.Radio
}

// Check says what would keep the site's routers from coming up, whatever the plan.
func (s *Site) Check() error {
	if !utf8.ValidString(s.ID) || strings.ContainsFunc(s.ID, unicode.IsControl) {
		return fmt.Errorf("the mesh ID %q is not one line of plain text", s.ID)
	}
	if s.Country == "" && slices.ContainsFunc(s.Rules.Channels, func(c mesh.Channel) bool { return c > 11 }) {
		return errors.New("give the routers' country, as in --country US: without one, their radios may not transmit on these channels")
	}
	return nil
}

// Routers returns the routers of a planned topology.
func (s *Site) Routers(t *mesh.Topology, plan *mesh.Plan) ([]Router, error) {
	tunings := map[string][]mesh.Channel{}
	for _, tuning := range plan.Nodes {
		tunings[tuning.ID] = tuning.Radios
	}
	var routers []Router
	taken := map[string]bool{}
	for _, node := range t.Nodes {
		r := Router{Node: node, Dir: dirName(node.Label(), taken)}
		if s.Babeld {
			r.Address = s.address(node.ID)
		}
		for i, c := range tunings[node.ID] {
			var radio mesh.Radio
			if i < len(node.Radios) {
				radio = node.Radios[i]
			}
			if radio.Channel = c; c != 0 {
				r.Interfaces = append(r.Interfaces, Interface{fmt.Sprint("mesh", len(r.Interfaces)), radio})
			}
		}
		if err := s.checkRouter(r); err != nil {
			return nil, fmt.Errorf("router %q: %w", node.Label(), err)
		}
		routers = append(routers, r)
	}
	return routers, nil
}

func (s *Site) checkRouter(r Router) error {
	switch {
	case len(r.Interfaces) == 0:
		return errors.New("none of its radios may use any of the channels")
	case len(r.Interfaces) > wire.MaxRadios:
		return fmt.Errorf("%d radios are more than the %d that a router may have", len(r.Interfaces), wire.MaxRadios)
	case s.Open && !s.OpenWrt && s.usesRadar(r):
		return errors.New("channels 52-144 need radar detection, which an open mesh on plain Linux lacks; leave out those or --open")
	}
	return nil
}

func (s *Site) usesRadar(r Router) bool {
	return slices.ContainsFunc(slices.Concat(r.Channels(), s.Rules.Channels), mesh.Channel.Radar)
}

// Channels returns those of the router's radios, in their order.
func (r Router) Channels() []mesh.Channel {
	channels := make([]mesh.Channel, len(r.Interfaces))
	for i, iface := range r.Interfaces {
		channels[i] = iface.Channel
	}
	return channels
}

// dirName keeps the letters and digits of a name, and numbers it if it is taken. Some file
// systems know no case.
func dirName(name string, taken map[string]bool) string {
	const maxRunes = 48 // of up to four bytes, where a name may have 255
	words := strings.FieldsFunc(name, func(r rune) bool { return r != '_' && !unicode.In(r, unicode.L, unicode.M, unicode.Nd) })
	runes := []rune(strings.Join(words, "-"))
	stem := string(runes[:min(len(runes), maxRunes)])
	if stem == "" {
		stem = "router"
	}
	dir := stem
	for n := 2; taken[strings.ToLower(dir)]; n++ {
		dir = fmt.Sprintf("%s-%d", stem, n)
	}
	taken[strings.ToLower(dir)] = true
	return dir
}

// derive returns bytes that follow from the controller's key and tell nothing about it. So
// routers that are provisioned later with the same keys fit in, and no other file must be kept.
func (s *Site) derive(purpose string) []byte {
	mac := hmac.New(sha256.New, s.Seal.Private.Seed())
	mac.Write([]byte("meshtune provision: " + purpose))
	return mac.Sum(nil)
}

// password is the one for SAE.
func (s *Site) password() string { return hex.EncodeToString(s.derive("password")[:16]) }

// prefix is the mesh's own network of unique local addresses.
func (s *Site) prefix() netip.Prefix {
	address := [16]byte{0xfd}
	copy(address[1:6], s.derive("prefix"))
	return netip.PrefixFrom(netip.AddrFrom16(address), 64)
}

// address depends on nothing but the router's ID, so it stays when the site file grows.
func (s *Site) address(id string) netip.Addr {
	address, sum := s.prefix().Addr().As16(), sha256.Sum256([]byte(id))
	copy(address[8:], sum[:])
	return netip.AddrFrom16(address)
}

// Bundles returns the files of the routers and of the controller.
func (s *Site) Bundles(routers []Router) bundle.Tree {
	all := bundle.Tree{}
	for _, r := range routers {
		system := s.linux
		if s.OpenWrt {
			system = s.openWrt
		}
		files, own := system(r), s.Router()
		edit(own, config.AgentFile, func(text string) string { return s.agentConfig(text, r) })
		files.Add(configDir, own)
		if s.Babeld {
			files["etc/babeld.conf"] = bundle.File{Data: s.babeldConfig(r), Mode: 0o644}
		}
		all.Add(path.Join(RoutersDir, r.Dir), files)
	}
	controller := s.Controller()
	edit(controller, config.ControllerFile, s.controllerConfig)
	all.Add(path.Join(ControllerDir, configDir), controller)
	return all
}

func edit(t bundle.Tree, name string, change func(string) string) {
	t[name] = bundle.File{Data: []byte(change(string(t[name].Data))), Mode: t[name].Mode}
}

func (s *Site) agentConfig(text string, r Router) string {
	text = bundle.Set(text, "name", config.Quote(r.Label()))
	// The rest are where the agent may put a radio that cannot go to its own.
	home := r.Channels()
	for _, c := range s.Rules.Channels {
		if !slices.Contains(home, c) {
			home = append(home, c)
		}
	}
	text = bundle.Set(text, "home_channels", config.Quote(mesh.FormatChannels(home)))
	if s.usesRadar(r) {
		text = bundle.Set(text, "allow_radar", "true")
	}
	if !s.OpenWrt && !s.Open {
		// Then no slip in wpa_supplicant's config can make the agent join without encryption.
		text = bundle.Set(text, "driver", `"supplicant"`)
	}
	if r.Address.IsValid() {
		text = bundle.Set(text, "address", config.Quote(r.Address.String()))
	}
	if p := r.Position; p != nil && p.Geographic {
		text = bundle.Set(bundle.Set(text, "latitude", number(p.Y)), "longitude", number(p.X))
	} else if p != nil {
		text = strings.Replace(text, "[position]\n", fmt.Sprintf("[position]\nx = %s\ny = %s\n", number(p.X), number(p.Y)), 1)
	}
	for _, iface := range r.Interfaces {
		text += fmt.Sprintf("\n[[radio]]\ninterface = %q\n", iface.Name)
		if len(iface.Allowed) > 0 {
			text += fmt.Sprintf("channels = %q\n", mesh.FormatChannels(iface.Allowed))
		}
		if iface.Pinned {
			text += fmt.Sprintf("pin = %d\n", iface.Channel)
		}
	}
	return text
}

// controllerConfig has the controller judge plans as the first was judged, or it would replace that.
func (s *Site) controllerConfig(text string) string {
	text = bundle.Set(text, "spacing", strconv.Itoa(s.Rules.Spacing))
	text = bundle.Set(text, "interference", config.Quote(string(s.Rules.Model)))
	return bundle.Set(text, "interference_range", number(s.Rules.InterferenceRange))
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func (s *Site) babeldConfig(r Router) []byte {
	text := []byte("# From `meshtune provision`. The router announces its address in the mesh, and no other.\n")
	for _, iface := range r.Interfaces {
		text = fmt.Appendf(text, "interface %s type wireless\n", iface.Name)
	}
	return fmt.Appendf(text, "redistribute local ip %s allow\nredistribute local deny\n", s.prefix())
}
