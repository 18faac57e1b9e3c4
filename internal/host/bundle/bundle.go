// Package bundle makes the files that a new mesh's routers and its controller start from.
package bundle

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
)

// A Mesh is what all nodes of one mesh have in common.
type Mesh struct {
	ID, Country string
	// Outdoor is nil if nobody has said where the routers stand.
	Outdoor *bool
	// Radar lets the radios use channels that need radar detection.
	Radar bool
	// Channels is nil for the default ones.
	Channels []mesh.Channel
	Keys     wire.Keys
	Seal     wire.Ed25519
	Token    []byte
}

// NewMesh returns a mesh with fresh keys.
func NewMesh(id, country string, channels []mesh.Channel) (*Mesh, error) {
	country = strings.ToUpper(country)
	if err := config.CheckMeshID(id); err != nil {
		return nil, err
	}
	return &Mesh{ID: id, Country: country, Channels: channels,
		Keys: keys.NewMesh(), Seal: keys.NewController(), Token: keys.NewToken()}, config.CheckCountry(country)
}

// ControllerFiles returns where a controller's files are, given their directory or its bundle.
func ControllerFiles(dir string) string {
	if _, err := os.Stat(filepath.Join(dir, config.Dir)); err == nil {
		return filepath.Join(dir, config.Dir)
	}
	return dir
}

// UseKeys replaces the mesh's keys with those in a controller's directory, or in its bundle.
func (m *Mesh) UseKeys(dir string) (err error) {
	dir = ControllerFiles(dir)
	if m.Seal, err = keys.ReadPrivate(filepath.Join(dir, keys.PrivateFile)); err != nil {
		return err
	}
	if m.Keys, err = keys.ReadMesh(filepath.Join(dir, keys.MeshFile)); err != nil {
		return err
	}
	token, err := keys.ReadToken(filepath.Join(dir, config.TokenFile))
	m.Token = []byte(token + "\n")
	return err
}

// Router returns the files for /etc/meshtune on any router.
func (m *Mesh) Router() Tree {
	text := m.withLaw(Set(config.AgentReference, "mesh_id", config.Quote(m.ID)))
	if m.Radar {
		text = Set(text, "allow_radar", "true")
	}
	if m.Channels != nil {
		text = Set(text, "home_channels", config.Quote(mesh.FormatChannels(m.Channels)))
	}
	return Tree{
		config.AgentFile: {[]byte(text), 0o644},
		keys.MeshFile:    {keys.EncodeMesh(m.Keys), 0o600},
		keys.PublicFile:  {keys.EncodePublic(m.Seal), 0o644},
	}
}

// Controller returns the files for /etc/meshtune on the controller.
func (m *Mesh) Controller() Tree {
	text := m.withLaw(config.ControllerReference)
	if m.Channels != nil {
		text = Set(text, "channels", config.Quote(mesh.FormatChannels(m.Channels)))
	}
	return Tree{
		config.ControllerFile: {[]byte(text), 0o644},
		config.TokenFile:      {m.Token, 0o600},
		keys.MeshFile:         {keys.EncodeMesh(m.Keys), 0o600},
		keys.PrivateFile:      {keys.EncodePrivate(m.Seal), 0o600},
	}
}

func (m *Mesh) withLaw(reference string) string {
	if m.Country != "" {
		reference = Set(reference, "country", config.Quote(m.Country))
	}
	if m.Outdoor != nil {
		reference = Set(reference, "outdoor", strconv.FormatBool(*m.Outdoor))
	}
	return reference
}

// Set gives a key of a reference config a value, in place of the first line that has the key.
func Set(reference, key, value string) string {
	lines := strings.Split(reference, "\n")
	at := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimPrefix(line, "#"), key+" = ") })
	lines[at] = key + " = " + value
	return strings.Join(lines, "\n")
}
