// Package provision makes the bundles with which a planned site's routers come up in the mesh.
package provision

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/law"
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
	Routing Routing
	// Open leaves the radios without encryption.
	Open bool
	// IPv4, if it is valid, is the range from which each router's LAN gets a subnet.
	IPv4 netip.Prefix
	// LANPort names the LAN's interface on plain Linux.
	LANPort string
	// CablePorts are those that a router's cables are plugged into, in turn. Without any, a router
	// with OpenWrt takes them from its LAN.
	CablePorts []string
}

// A Site is a mesh that is yet to be built.
type Site struct {
	*bundle.Mesh
	Setup
	Rules solver.Rules
	Law   law.Law
	// Addresses starts with those that routers have from earlier bundles.
	Addresses Addresses
}

// A Router is one of a [Site].
type Router struct {
	mesh.Node
	// Dir is the name of its bundle: as much of its own name as is safe in a path and a shell.
	Dir string
	// Address is not valid if routing is left to the user.
	Address netip.Addr
	// IPv4 is one of the site's Addresses. It is not valid if the site has none.
	IPv4 netip.Prefix
	// Cables has the IDs of the routers that it has a cable to.
	Cables []string
	// Interfaces has one entry for each radio that the plan has a channel for.
	Interfaces []Interface
}

// An Interface is the mesh interface of one radio. Its Channel is the planned one.
type Interface struct {
	Name string
	mesh.Radio
}

// Tuning returns the planned channel with its primary.
func (i Interface) Tuning() mesh.Chandef {
	return cmp.Or(i.Primary.Widen(i.Channel.Width()), i.Channel.Chandef())
}

// HasLAN reports whether the router's LAN gets a subnet.
func (r Router) HasLAN() bool { return r.IPv4.Bits() == lanBits }

// portName matches the names of interfaces that are safe in a shell and a unit.
var portName = regexp.MustCompile(`^\w[\w.-]{0,14}$`)

// Check says what would keep the site's routers from coming up, whatever the plan.
func (s *Site) Check() error {
	if !utf8.ValidString(s.ID) || strings.ContainsFunc(s.ID, unicode.IsControl) {
		return fmt.Errorf("the mesh ID %q is not one line of plain text", s.ID)
	}
	if s.Country == "" && slices.ContainsFunc(s.Rules.Channels, func(c mesh.Channel) bool { return c > 11 }) {
		return errors.New("give the routers' country, as in --country US: without one, their radios may not transmit on these channels")
	}
	unsafe := func(name string) bool { return !portName.MatchString(name) }
	switch {
	case s.LANPort != "" && unsafe(s.LANPort) || slices.ContainsFunc(s.CablePorts, unsafe):
		return errors.New("--lan-port and --cable-port take names of interfaces, such as eth1")
	case s.OpenWrt && s.LANPort != "":
		return errors.New("--lan-port is for --system linux; on OpenWrt the LAN is the network called lan")
	case !s.IPv4.IsValid():
		return nil
	case s.Routing == None:
		return errors.New("--ipv4 needs a routing to announce the LANs; choose babeld or batman-adv")
	case !s.OpenWrt && s.LANPort == "":
		return errors.New("--ipv4 needs the name of the routers' LAN interface, as in --lan-port eth1")
	}
	return CheckIPv4(s.IPv4)
}

// Routers returns the routers of a planned topology.
func (s *Site) Routers(t *mesh.Topology, plan *mesh.Plan) ([]Router, error) {
	tunings := map[string][]mesh.Channel{}
	for _, tuning := range plan.Nodes {
		tunings[tuning.ID] = tuning.Radios
	}
	nodes := slices.Clone(t.Nodes)
	for i, n := range nodes {
		nodes[i].Gateway = n.Gateway || slices.Contains(s.Rules.Gateways, n.ID) || slices.Contains(s.Rules.Gateways, n.Name)
	}
	if err := s.number(nodes); err != nil {
		return nil, err
	}
	cables := map[string][]string{}
	for _, c := range t.Cables {
		cables[c.Source], cables[c.Target] = append(cables[c.Source], c.Target), append(cables[c.Target], c.Source)
	}
	var routers []Router
	taken := map[string]bool{}
	for _, node := range nodes {
		r := Router{Node: node, Dir: dirName(node.Label(), taken), Cables: cables[node.ID]}
		if s.Routing != None {
			r.Address, r.IPv4 = s.address(node.ID), s.Addresses[node.ID]
		}
		for i, c := range tunings[node.ID] {
			var radio mesh.Radio
			if i < len(node.Radios) {
				radio = node.Radios[i]
			}
			if radio.Channel != c {
				radio.Channel, radio.Primary = c, 0
			}
			if c != 0 {
				r.Interfaces = append(r.Interfaces, Interface{fmt.Sprint("mesh", len(r.Interfaces)), radio})
			}
		}
		if err := s.checkRouter(r); err != nil {
			return nil, fmt.Errorf("router %q: %w", node.Label(), err)
		}
		routers = append(routers, r)
	}
	agreeOnPrimaries(routers, t.Index(), plan.Links)
	return routers, nil
}

// agreeOnPrimaries gives radios the primary of a neighbour that is narrower or keeps its own, or they would not peer.
func agreeOnPrimaries(routers []Router, index map[string]int, links []mesh.Link) {
	radio := func(id string, c mesh.Channel) *mesh.Radio {
		interfaces := routers[index[id]].Interfaces
		if i := slices.IndexFunc(interfaces, func(i Interface) bool { return i.Channel.Overlaps(c) }); i >= 0 {
			return &interfaces[i].Radio
		}
		return &mesh.Radio{Pinned: true}
	}
	for _, l := range links {
		for _, id := range l.Ends() {
			if r := radio(id, l.Channel); r.Primary == 0 && !r.Pinned && r.Channel.Width() > l.Channel.Width() {
				r.Primary = l.Channel.Primary()
			}
		}
	}
	for changed := true; changed; {
		changed = false
		for _, l := range links {
			a, b := radio(l.Source, l.Channel), radio(l.Target, l.Channel)
			if a.Primary == 0 {
				a, b = b, a
			}
			if a.Primary != 0 && b.Primary == 0 && !b.Pinned && b.Channel.Overlaps(a.Primary) {
				b.Primary, changed = a.Primary, true
			}
		}
	}
}

func (s *Site) checkRouter(r Router) error {
	switch {
	case len(r.Interfaces) == 0:
		return errors.New("none of its radios may use any of the channels")
	case len(r.Interfaces) > wire.MaxRadios:
		return fmt.Errorf("%d radios are more than the %d that a router may have", len(r.Interfaces), wire.MaxRadios)
	case s.Open && !s.OpenWrt && s.usesRadar(r):
		return errors.New("some of the channels need radar detection, which an open mesh on plain Linux lacks; leave out those or --open")
	}
	return nil
}

func (s *Site) usesRadar(r Router) bool {
	return slices.ContainsFunc(slices.Concat(r.Channels(), s.Rules.Channels), s.Law.Radar)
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
		files.Add("", s.routing(r))
		s.addUndo(files, r)
		all.Add(path.Join(RoutersDir, r.Dir), files)
	}
	controller := s.Controller()
	edit(controller, config.ControllerFile, func(text string) string { return s.controllerConfig(text, routers) })
	addCables(controller, routers)
	if len(s.Addresses) > 0 {
		controller[AddressFile] = bundle.File{Data: s.Addresses.encode(), Mode: 0o644}
	}
	all.Add(path.Join(ControllerDir, configDir), controller)
	return all
}

func edit(t bundle.Tree, name string, change func(string) string) {
	t[name] = bundle.File{Data: []byte(change(string(t[name].Data))), Mode: t[name].Mode}
}

func (s *Site) agentConfig(text string, r Router) string {
	text = bundle.Set(text, "name", config.Quote(r.Label()))
	// The rest are where the agent may put a radio that cannot go to its own.
	var home []string
	for _, iface := range r.Interfaces {
		home = append(home, iface.Tuning().String())
	}
	if rest := slices.DeleteFunc(slices.Clone(s.Rules.Channels), func(c mesh.Channel) bool { return slices.Contains(r.Channels(), c) }); len(rest) > 0 {
		home = append(home, mesh.FormatChannels(rest))
	}
	text = bundle.Set(text, "home_channels", config.Quote(strings.Join(home, ",")))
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
	if r.Address.IsValid() && len(r.Cables) > 0 {
		// Agents find each other by themselves only over the air.
		var peers []string
		for _, id := range r.Cables {
			peers = append(peers, config.Quote(s.address(id).String()))
		}
		text = bundle.Set(text, "join", "["+strings.Join(peers, ", ")+"]")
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
		if iface.Pinned && iface.Channel.Width() > 20 {
			text += fmt.Sprintf("pin = %q\n", iface.Tuning())
		} else if iface.Pinned {
			text += fmt.Sprintf("pin = %d\n", iface.Channel)
		}
	}
	return text
}

// controllerConfig has the controller judge plans as the first was judged, or it would replace that.
func (s *Site) controllerConfig(text string, routers []Router) string {
	if s.Rules.Objective == solver.ObjectiveThroughput {
		text = s.forThroughput(text, routers)
	} else {
		text = bundle.Set(text, "objective", config.Quote(string(solver.ObjectiveConflicts)))
	}
	text = setObjective(text, s.Rules)
	text = bundle.Set(text, "spacing", strconv.Itoa(s.Rules.Spacing))
	text = bundle.Set(text, "interference", config.Quote(string(s.Rules.Model)))
	return bundle.Set(text, "interference_range", number(s.Rules.InterferenceRange))
}

func (s *Site) forThroughput(text string, routers []Router) string {
	var gateways, widths []string
	for _, r := range routers {
		if r.Gateway {
			gateways = append(gateways, config.Quote(r.Label()))
		}
	}
	for _, width := range s.Rules.Widths {
		widths = append(widths, strconv.Itoa(width))
	}
	set := func(key, value string, given bool) {
		if given {
			text = bundle.Set(text, key, value)
		}
	}
	for key, word := range map[string]string{
		"objective": string(s.Rules.Objective), "standard": string(s.Rules.Standard), "metric": string(s.Rules.Metric), "keep_links": string(s.Rules.KeepLinks),
	} {
		set(key, config.Quote(word), word != "")
	}
	set("gateway", "["+strings.Join(gateways, ", ")+"]", gateways != nil)
	set("widths", "["+strings.Join(widths, ", ")+"]", widths != nil)
	set("isolation", number(s.Rules.Isolation), s.Rules.Isolation != 0)
	return text
}

func number(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
