package cli

import (
	"fmt"
	"path/filepath"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
)

// Init writes the keys and configs of a new mesh, and says where they go.
func Init(dir, meshID, country string, channels []mesh.Channel, asJSON bool) error {
	m, err := bundle.NewMesh(meshID, country, channels)
	if err != nil {
		return err
	}
	files := bundle.Tree{}
	files.Add("router", m.Router())
	files.Add("controller", m.Controller())
	if err := files.Write(dir); err != nil {
		return err
	}
	if country == "" {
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
