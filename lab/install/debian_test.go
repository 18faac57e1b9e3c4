package install

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"meshtune/internal/testkit/testenv"
)

// TestDebianGuide does on this machine what the guide does on the user's computer. For the rest
// it starts itself again inside the VM, where the routers are.
func TestDebianGuide(t *testing.T) {
	g := testenv.ReadGuide(t, filepath.Join(testenv.Root(t), "docs", "debian.md"))
	onComputer := g.Take("Build") + g.Take("Plan")
	if os.Getenv("HWSIM_GUEST") != "" {
		followOnRouters(t, g)
		for _, heading := range g.Left() {
			t.Errorf("the commands under %q were not run", heading)
		}
		return
	}
	if runtime.GOARCH != "amd64" {
		t.Skip("the guide and the VM are for amd64")
	}
	t.Parallel()
	sh := freshTree(t)
	// An emulated router would spend ten seconds on xz.
	sh.env = append(sh.env, "DPKG_DEB_COMPRESSOR_TYPE=gzip", "DPKG_DEB_COMPRESSOR_LEVEL=1")
	sh.want(onComputer, "Planned 2 links: 0 conflicts")

	t.Run("the installed command runs the demo from anywhere", func(t *testing.T) {
		// Nothing may be read from where it was built.
		sh.run(`mv "$PWD" "$PWD.away"`)
		defer shell{t: t}.run(`mv "$1.away" "$1"`, sh.dir)
		shell{t, t.TempDir(), sh.env}.want(`"$GOPATH/bin/meshtune" demo --once --format json`, `"conflicts"`, `"channels"`)
	})
	t.Run("the package is clean", func(t *testing.T) {
		t.Parallel()
		lintDeb(shell{t, sh.dir, sh.env}, "amd64")
	})
	t.Run("on the routers", func(t *testing.T) {
		t.Parallel()
		testenv.Need(t, "qemu-system-x86_64", "busybox", "cpio", "systemctl", "dbus-daemon", "iw", "ip", "ping", "babeld", "wpa_supplicant")
		self, err := os.Executable()
		if err != nil {
			t.Fatal(err)
		}
		t.Log(shell{t, sh.dir, []string{"HWSIM_TIMEOUT=1500"}}.run(`lab/hwsim-vm 6 "$1" -test.v -test.run='^TestDebianGuide$'`, self))
	})
}

// lintDeb fails at any error or warning about a package or its units.
func lintDeb(sh shell, arch string) {
	testenv.Need(sh.t, "lintian", "systemd-analyze")
	deb, root := "dist/meshtune_1.2.3_"+arch+".deb", sh.t.TempDir()
	sh.run(`lintian --allow-root --fail-on error,warning "$1"`, deb)
	sh.run(`dpkg-deb -x "$1" "$2" && cp -r --update /lib/systemd/system "$2/usr/lib/systemd/" && install -D /bin/chown "$2/bin/chown"`, deb, root)
	// It only warns of a key that it does not know.
	if output := sh.run(`systemd-analyze verify --man=no --root "$1" meshtune-{agent,controller}.service`, root); output != "" {
		sh.t.Errorf("systemd-analyze verify: %s", output)
	}
}
