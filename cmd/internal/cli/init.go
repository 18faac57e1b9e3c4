package cli

import (
	"fmt"
	"path/filepath"
	"slices"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
)

// newMesh returns a mesh with fresh keys, which has yet to get its channels.
func (s Spectrum) newMesh(id string) (*bundle.Mesh, licence, error) {
	l, err := s.licence()
	if err != nil {
		return nil, l, err
	}
	m, err := bundle.NewMesh(id, l.Country, nil)
	if err == nil {
		m.Outdoor = s.Outdoor
	}
	return m, l, err
}

// Init writes the keys and configs of a new mesh, and says where they go.
func Init(dir, meshID string, s Spectrum, asJSON bool) error {
	s.installing = true
	m, l, err := s.newMesh(meshID)
	if err != nil {
		return err
	}
	channels, err := l.channels(warnf)
	if err != nil {
		return err
	}
	if s.Channels != nil || !slices.Equal(channels, mesh.DefaultChannels()) {
		m.Channels = channels
	}
	m.Radar = slices.ContainsFunc(channels, l.law.Radar)
	files := bundle.Tree{}
	files.Add("router", m.Router())
	files.Add("controller", m.Controller())
	if err := files.Write(dir); err != nil {
		return err
	}
	if s.Country == "" {
		defer warnf("no --country was given; routers whose system sets none may not transmit at 5 GHz")
	}
	if asJSON {
		return printJSON(map[string]string{"mesh_id": meshID, "router": filepath.Join(dir, "router"), "controller": filepath.Join(dir, "controller")})
	}
	fmt.Printf(`Made the keys and configs of the mesh %q.

  1. Copy %s to %s on every router, and run: meshtune agent
  2. Copy %s to %[3]s on one of them, and run: meshtune controller
  3. There, watch the first plan go out with: meshtune status

Whoever has the controller's files commands the mesh. Keep them off the other routers.
`, meshID, terminal.Printable(filepath.Join(dir, "router", "*")), config.Dir, terminal.Printable(filepath.Join(dir, "controller", "*")))
	return nil
}
