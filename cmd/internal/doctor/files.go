package doctor

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/host/store"
	"meshtune/internal/protocol/router"
)

const asRoot = "run this as root"

// fixFor returns the fix for a file that could not be read.
func fixFor(err error, otherwise string) string {
	if errors.Is(err, fs.ErrPermission) {
		return asRoot
	}
	return otherwise
}

func (e *exam) checkFiles(configPath string) {
	t := e.on("config")
	var err error
	if e.config, err = config.ReadAgent(configPath); err != nil {
		fix := "correct the file"
		if _, absent := os.Stat(configPath); absent != nil {
			fix = "copy the files of the directory router that `meshtune init` made to " + filepath.Dir(configPath) +
				", or name the config with --config"
		}
		t.fail(err.Error(), fixFor(err, fix))
		return
	}
	t.ok("%s, for the mesh %q", configPath, e.config.MeshID)
	if path := e.config.Position.File; path != "" {
		if _, err := config.ReadPosition(path); err != nil {
			t.warn(err.Error(), fixFor(err, "write the router's latitude and longitude into that file, or take it out of [position]"))
		}
	}
	e.checkKeys()
	e.checkState()
}

func (e *exam) checkKeys() {
	const copyIt = "copy the file from a router that works; new keys would make this router a mesh of its own"
	t, before := e.on("keys"), len(e.Findings)
	info, _ := os.Stat(e.config.MeshKey) // before reading the key takes the others' rights away
	if meshKeys, err := keys.ReadMesh(e.config.MeshKey); err != nil {
		t.fail(err.Error(), fixFor(err, copyIt))
	} else if e.keys = meshKeys; info != nil && info.Mode()&0o077 != 0 {
		t.warn("other users could read "+e.config.MeshKey+"; now they cannot",
			"run `meshtune rotate-key` at the controller if you do not trust them")
	}
	if _, err := keys.ReadPublic(e.config.ControllerKey); err != nil {
		t.fail(err.Error(), fixFor(err, copyIt))
	}
	dir := filepath.Dir(e.config.ControllerKey)
	if private := filepath.Join(dir, keys.PrivateFile); exists(private) && !exists(filepath.Join(dir, config.ControllerFile)) {
		t.warn("no controller is set up here, and whoever takes "+private+" can command the mesh",
			"delete the file, if the controller has its own copy")
	}
	if len(e.Findings) == before {
		t.ok("the mesh key and the controller's public key are there")
	}
}

// checkState makes sure that a confirmed plan would outlast a reboot.
func (e *exam) checkState() {
	t, path := e.on("state"), e.config.State
	dir := filepath.Dir(path)
	for !exists(dir) && dir != filepath.Dir(dir) {
		dir = filepath.Dir(dir) // the agent makes the rest
	}
	data, err := os.ReadFile(path)
	if err == nil {
		_, err = store.Decode[router.State](data)
	}
	switch inRAM, unwritable := examineDir(dir); {
	case unwritable != nil:
		t.warn("cannot write to "+dir+" ("+unwritable.Error()+"), so after each reboot the router must search for the mesh",
			fixFor(unwritable, "make room there, or set state in the config to a file on writable flash"))
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		t.warn("cannot use "+path+": "+err.Error(), fixFor(err, "restart the agent: it sets the file aside and finds the mesh again"))
	case inRAM:
		t.warn(dir+" is in RAM, so after each reboot the router must search for the mesh",
			"set state in the config to a file on flash, such as /etc/meshtune/agent.state")
	default:
		t.ok("confirmed plans go to %s", path)
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
