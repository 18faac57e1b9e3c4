package config

import (
	_ "embed" // for the reference config
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"meshtune/internal/host/hardware"
	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/router"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

const (
	// AgentFile is the usual name of an agent's config.
	AgentFile = "agent.toml"
	// AgentPort is where agents gossip by default, over UDP and TCP.
	AgentPort = 7946

	// maxMeshID is the limit of 802.11s, in bytes.
	maxMeshID = 32
)

// AgentReference is a config with every key at its default, and a comment on each.
//
//go:embed agent.toml
var AgentReference string

// Agent is an agent's config.
type Agent struct {
	Node
	MeshID           string   `toml:"mesh_id"`
	Name             string   `toml:"name"`
	Country          string   `toml:"country"`
	HomeChannels     any      `toml:"home_channels"`
	Driver           string   `toml:"driver"`
	AllowRadar       bool     `toml:"allow_radar"`
	MoveAccessPoints bool     `toml:"move_access_points"`
	Position         Position `toml:"position"`
	Radios           []Radio  `toml:"radio"`

	// Settings is what the keys above come to, for the part that may change while the agent runs.
	Settings router.Settings `toml:"-"`
	source   source
}

// Position says where the router is, or where to find that out.
type Position struct {
	Coordinates
	// File has coordinates of its own, for a script to write.
	File string `toml:"file"`
	// GPSD is the address of a gpsd.
	GPSD string `toml:"gpsd"`
}

// Coordinates are in degrees or in metres.
type Coordinates struct {
	Latitude  *float64 `toml:"latitude"`
	Longitude *float64 `toml:"longitude"`
	X         *float64 `toml:"x"`
	Y         *float64 `toml:"y"`
}

// Radio names a mesh interface, and may narrow what it does.
type Radio struct {
	Interface string `toml:"interface"`
	Device    string `toml:"device"`
	Channels  any    `toml:"channels"`
	Pin       int    `toml:"pin"`
}

// ReadAgent reads and checks an agent's config. It does not read the position's file.
func ReadAgent(path string) (*Agent, error) { return readAgent(source{path: path}) }

// Reread reads the config's file again, and also fails if that has been cut off since.
func (a *Agent) Reread() (*Agent, error) { return readAgent(a.source) }

func readAgent(from source) (*Agent, error) {
	a := &Agent{Node: Node{MeshKey: keys.MeshFile, ControllerKey: keys.PublicFile, Port: AgentPort}, Driver: "auto", source: from}
	if err := a.source.read(a, a.finish); err != nil {
		return nil, err
	}
	return a, nil
}

func (a *Agent) finish(dir string) (err error) {
	if err := a.Node.finish(dir, "agent.state"); err != nil {
		return err
	}
	resolve(dir, &a.Position.File)
	a.Country = strings.ToUpper(a.Country)
	if err := CheckMeshID(a.MeshID); err != nil {
		return err
	}
	if err := CheckCountry(a.Country); err != nil {
		return err
	}
	if err := keyword("driver", &a.Driver, "auto", "nl80211", "supplicant", "uci"); err != nil {
		return err
	}
	s := &a.Settings
	if s.Name = a.Name; s.Name == "" {
		s.Name, _ = os.Hostname() // a router without a name goes by its ID
	}
	if s.Home, err = channels("home_channels", a.HomeChannels); err != nil {
		return err
	}
	if s.Home == nil {
		s.Home = mesh.DefaultChannels()
	}
	if s.Position, err = a.Position.position(); err != nil {
		return fmt.Errorf("position: %w", err)
	}
	return a.finishRadios()
}

// CheckMeshID says what is wrong with a mesh ID.
func CheckMeshID(id string) error {
	switch {
	case id == "":
		return errors.New("mesh_id is missing: it is the name that the mesh's radios join")
	case len(id) > maxMeshID:
		return fmt.Errorf("mesh_id %q is longer than %d bytes", id, maxMeshID)
	}
	return nil
}

// CheckCountry says what is wrong with a country code, which may be empty.
func CheckCountry(code string) error {
	if code != "" && (len(code) != 2 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "") {
		return fmt.Errorf("country %q is not a code of two letters, such as DE or US", code)
	}
	return nil
}

func (a *Agent) finishRadios() error {
	if len(a.Radios) > wire.MaxRadios {
		return fmt.Errorf("%d radios are more than the %d that a router may have", len(a.Radios), wire.MaxRadios)
	}
	a.Settings.Radios = map[string]router.Limits{}
	for i, r := range a.Radios {
		if r.Interface == "" {
			return fmt.Errorf("radio %d has no interface", i+1)
		}
		if _, twice := a.Settings.Radios[r.Interface]; twice {
			return fmt.Errorf("two radios have the interface %q", r.Interface)
		}
		allowed, err := channels("channels of "+r.Interface, r.Channels)
		if err != nil {
			return err
		}
		if r.Pin != 0 && !mesh.Channel(r.Pin).Valid() {
			return fmt.Errorf("pin of %s: %d is not a Wi-Fi channel", r.Interface, r.Pin)
		}
		a.Settings.Radios[r.Interface] = router.Limits{Channels: allowed, Pin: mesh.Channel(r.Pin)}
	}
	return nil
}

// Hardware returns the part of the config that says which radios to open.
func (a *Agent) Hardware(log *slog.Logger) hardware.Config {
	h := hardware.Config{Driver: a.Driver, MeshID: a.MeshID, Country: a.Country,
		AllowRadar: a.AllowRadar, MoveAccessPoints: a.MoveAccessPoints, Log: log}
	for _, r := range a.Radios {
		h.Radios = append(h.Radios, hardware.Radio{Interface: r.Interface, Device: r.Device})
	}
	return h
}

// position returns nil if there are no coordinates.
func (c Coordinates) position() (*mesh.Position, error) {
	var p mesh.Position
	switch degrees, metres := c.Latitude != nil || c.Longitude != nil, c.X != nil || c.Y != nil; {
	case !degrees && !metres:
		return nil, nil
	case c.Latitude != nil && c.Longitude != nil && !metres:
		p = mesh.LatLon(*c.Latitude, *c.Longitude)
	case c.X != nil && c.Y != nil && !degrees:
		p = mesh.Position{X: *c.X, Y: *c.Y}
	default:
		return nil, errors.New("give either latitude and longitude, or x and y")
	}
	if !p.Valid() && p.Geographic {
		return nil, fmt.Errorf("latitude %g and longitude %g are not a router's place on the globe", p.Y, p.X)
	}
	if !p.Valid() {
		return nil, fmt.Errorf("x = %g and y = %g are out of range", p.X, p.Y)
	}
	return &p, nil
}

// ReadPosition reads a file that has nothing but [Coordinates].
func ReadPosition(path string) (p *mesh.Position, err error) {
	var c Coordinates
	err = read(path, &c, func(_, _ string) (err error) {
		if p, err = c.position(); p == nil && err == nil {
			err = errors.New("there is no position in it; write latitude and longitude, or x and y")
		}
		return err
	})
	return p, err
}
