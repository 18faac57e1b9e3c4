package config

import (
	_ "embed" // for the reference config
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strconv"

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
	HomeChannels     any      `toml:"home_channels"`
	Driver           string   `toml:"driver"`
	AllowRadar       bool     `toml:"allow_radar"`
	Scan             bool     `toml:"scan"`
	MoveAccessPoints bool     `toml:"move_access_points"`
	MulticastRate    float64  `toml:"mcast_rate"`
	Socket           any      `toml:"babeld_socket"`
	Position         Position `toml:"position"`
	Radios           []Radio  `toml:"radio"`

	// Settings is what the keys above come to, for the part that may change while the agent runs.
	Settings router.Settings `toml:"-"`
	// Home has the tunings of Settings.Home, with their primaries.
	Home []mesh.Chandef `toml:"-"`
	// BabeldSocket is the path or the port that Socket names, or "" for none.
	BabeldSocket string `toml:"-"`
	source       source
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
	Pin       any    `toml:"pin"`

	// Pinned is the tuning that Pin names, or zero for none.
	Pinned mesh.Chandef `toml:"-"`
}

// ReadAgent reads and checks an agent's config. It does not read the position's file.
func ReadAgent(path string) (*Agent, error) { return readAgent(source{path: path}) }

// Reread reads the config's file again, and also fails if that has been cut off since.
func (a *Agent) Reread() (*Agent, error) { return readAgent(a.source) }

func readAgent(from source) (*Agent, error) {
	a := &Agent{Node: Node{MeshKey: keys.MeshFile, ControllerKey: keys.PublicFile, Port: AgentPort}, Driver: "auto", Scan: true, source: from}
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
	if err := CheckMeshID(a.MeshID); err != nil {
		return err
	}
	if err := keyword("driver", &a.Driver, "auto", "nl80211", "supplicant", "uci"); err != nil {
		return err
	}
	if err := within("mcast_rate", a.MulticastRate, 0, 54); err != nil {
		return err
	}
	if a.BabeldSocket, err = babeldSocket(a.Socket); err != nil {
		return err
	}
	s := &a.Settings
	if s.Name = a.Name; s.Name == "" {
		s.Name, _ = os.Hostname() // a router without a name goes by its ID
	}
	home := a.HomeChannels
	if home == nil {
		home = mesh.FormatChannels(mesh.DefaultChannels())
	}
	if a.Home, err = tunings("home_channels", home); err != nil {
		return err
	}
	s.Outdoor, s.NoScans, s.Primaries = a.Outdoor, !a.Scan, map[mesh.Channel]mesh.Channel{}
	for _, d := range a.Home {
		s.Home = append(s.Home, d.Channel())
		a.notePrimary(d)
	}
	if s.Position, err = a.Position.position(); err != nil {
		return fmt.Errorf("position: %w", err)
	}
	return a.finishRadios()
}

func babeldSocket(value any) (string, error) {
	if value == nil {
		return "", nil
	}
	text := fmt.Sprint(value)
	if port, err := strconv.ParseUint(text, 10, 16); text != "" && text[0] != '/' && (err != nil || port == 0) {
		return "", fmt.Errorf("babeld_socket is %q, and must be a port such as 6696 or a path that starts with /", text)
	}
	return text, nil
}

func (a *Agent) notePrimary(d mesh.Chandef) {
	if d.Primary != d.Channel().Primary() {
		a.Settings.Primaries[d.Channel()] = d.Primary
	}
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
		if r.Pin != nil {
			if err := a.Radios[i].Pinned.UnmarshalText(fmt.Append(nil, r.Pin)); err != nil {
				return fmt.Errorf("pin of %s: %w", r.Interface, err)
			}
		}
		a.notePrimary(a.Radios[i].Pinned)
		a.Settings.Radios[r.Interface] = router.Limits{Channels: allowed, Pin: a.Radios[i].Pinned.Channel()}
	}
	return nil
}

// Hardware returns the part of the config that says which radios to open.
func (a *Agent) Hardware(log *slog.Logger) hardware.Config {
	h := hardware.Config{Driver: a.Driver, MeshID: a.MeshID, Country: a.Country,
		AllowRadar: a.AllowRadar, MoveAccessPoints: a.MoveAccessPoints, MulticastRate: a.MulticastRate, Log: log}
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
func ReadPosition(path string) (*mesh.Position, error) { return new(PositionFile).Read(path) }

// A PositionFile remembers the last good text of such a file.
type PositionFile struct{ text string }

// Read is [ReadPosition], and also fails if the file has been cut off since.
func (f *PositionFile) Read(path string) (p *mesh.Position, err error) {
	var c Coordinates
	err = read(path, &c, func(_, text string) (err error) {
		if err := CheckEnd(f.text, text); err != nil {
			return err
		}
		if p, err = c.position(); p == nil && err == nil {
			err = errors.New("there is no position in it; write latitude and longitude, or x and y")
		} else if err == nil {
			f.text = text
		}
		return err
	})
	return p, err
}
