package agent

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"meshtune/internal/host/config"
	"meshtune/internal/protocol/router"
	"meshtune/internal/testkit/testenv"
	"meshtune/mesh"
)

// write replaces a file, as editors do.
func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path+".new", []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(path+".new", path); err != nil {
		t.Fatal(err)
	}
}

func TestReload(t *testing.T) {
	dir := t.TempDir()
	path, position := filepath.Join(dir, "agent.toml"), filepath.Join(dir, "position.toml")
	write(t, path, "mesh_id = 'm'")
	cfg, err := config.ReadAgent(path)
	if err != nil {
		t.Fatal(err)
	}
	var log testenv.Log
	var applied atomic.Pointer[router.Settings]
	files := &reloader{path: path, config: cfg, log: log.Logger(), apply: func(s router.Settings, _ []string) { applied.Store(&s) }}
	var failing [router.FollowGPS + 1]atomic.Value
	files.did = func(duty router.Duty, err error) { failing[duty].Store(fmt.Sprint(err)) }
	fails := func(duty router.Duty, text string) {
		t.Helper()
		testenv.Await(t, "the router is told: "+text, func() bool { return strings.Contains(fmt.Sprint(failing[duty].Load()), text) })
	}
	go files.watch(t.Context())
	expect := func(what, name string, at mesh.Position) {
		t.Helper()
		testenv.Await(t, what, func() bool {
			s := applied.Load()
			return s != nil && s.Name == name && s.Position != nil && *s.Position == at
		})
	}
	logged := func(text string) {
		t.Helper()
		testenv.Await(t, "the log says: "+text, func() bool { return log.Has(text) })
	}

	write(t, path, "mesh_id = 'm'\nname = 'roof'\nposition = {x = 1, y = 2, file = 'position.toml'}")
	expect("the new config holds", "roof", mesh.Position{X: 1, Y: 2})
	write(t, position, "x = 3\ny = 4.00")
	expect("the position file overrides it", "roof", mesh.Position{X: 3, Y: 4})

	write(t, position, "x = 3\ny = 4")
	fails(router.ReadPosition, "cut off")
	write(t, position, "x = 5")
	fails(router.ReadPosition, "either latitude and longitude")
	write(t, path, "mesh_id = 'm'\ntitle = 'tower'")
	fails(router.ReadConfig, "title")
	expect("bad edits change nothing", "roof", mesh.Position{X: 3, Y: 4})

	write(t, path, "mesh_id = 'other'\nname = 'tower'\nposition.file = 'position.toml'")
	expect("the mended config holds", "tower", mesh.Position{X: 3, Y: 4})
	fails(router.ReadConfig, "<nil>")
	logged("only when the agent restarts")

	gpsd, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer gpsd.Close()
	go files.followGPS(t.Context(), gpsd.Addr().String())
	conn, err := gpsd.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, _ = io.WriteString(conn, `{"class":"TPV","mode":3,"lat":52.5,"lon":13.4}`+"\n")
	expect("a fix overrides the file", "tower", mesh.LatLon(52.5, 13.4))
}

func TestACutOffConfigKeepsThePins(t *testing.T) {
	const text = "mesh_id = 'm'\n[[radio]]\ninterface = 'mesh0'\n"
	path := filepath.Join(t.TempDir(), "agent.toml")
	write(t, path, text+"pin = 36\n")
	cfg, err := config.ReadAgent(path)
	if err != nil {
		t.Fatal(err)
	}
	failures := map[router.Duty]error{}
	files := &reloader{path: path, config: cfg, log: new(testenv.Log).Logger(), apply: func(s router.Settings, _ []string) { t.Errorf("applied %+v", s) }}
	files.did = func(duty router.Duty, err error) { failures[duty] = err }
	write(t, path, text)
	if files.reload(); !strings.Contains(fmt.Sprint(failures[router.ReadConfig]), "cut off") {
		t.Errorf("the router is told %v", failures)
	}
}
