package provision

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"meshtune/internal/testkit/openwrttest"
	"meshtune/internal/testkit/testenv"
	"meshtune/mesh"
)

func TestMain(m *testing.M) {
	openwrttest.Impersonate()
	m.Run()
}

// A device is an OpenWrt router, as far as the script in its bundle can tell.
type device struct {
	t   *testing.T
	dir string
	// node is what the site says of it, and cabled whether it has a cable.
	node   mesh.Node
	cabled bool
}

// stock is the wireless config of a new router that has the upper and the lower half of 5 GHz on
// a radio each, and 2.4 GHz on a third.
const stock = `
radio radio0 5g 149 VHT80
radio radio1 2g 1 HT20
radio radio2 5g 36 HE80`

// onDevices runs a test with a model of uci, and with the real one where that is installed.
func onDevices(t *testing.T, test func(device)) {
	testenv.Need(t, "busybox", "bash")
	self, err := os.Executable()
	must(t, err)
	for _, kind := range []string{"model", "real"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			d := device{t: t, dir: t.TempDir(), node: mesh.Node{ID: "a"}}
			uci := filepath.Join(d.dir, "uci")
			must(t, errors.Join(os.Symlink(self, uci), os.MkdirAll(d.dir+"/etc/config", 0o755), os.Mkdir(d.dir+"/tmp", 0o755)))
			if kind == "real" {
				path, err := exec.LookPath("uci")
				if err != nil {
					t.Skip("needs OpenWrt's uci on PATH")
				}
				uci = path + ` -c "$OPENWRT_ROOT/etc/config" -t "$OPENWRT_ROOT/tmp/.uci"`
			}
			d.program("uci", "exec "+uci+` "$@"`)
			d.program("wpa_supplicant", `[ "$*" = -vmesh ]`)
			d.program("babeld", "true")
			d.sh(`touch etc/config/wireless etc/config/network etc/config/firewall
				radio() {
					for each in "$1=wifi-device" "$1.band=$2" "$1.channel=$3" "$1.htmode=$4" "$1.disabled=1" \
						"default_$1=wifi-iface" "default_$1.device=$1" "default_$1.mode=ap"; do uci set "wireless.$each"; done
				}` + stock + "\nuci commit wireless")
			test(d)
		})
	}
}

func (d device) program(name, script string) {
	must(d.t, os.MkdirAll(filepath.Join(d.dir, "bin"), 0o755))
	// A file that this process had open for writing may be busy in a child that another test forks.
	command := exec.Command("sh", "-c", `printf '#!/bin/sh\n%s\n' "$2" >"$1" && chmod +x "$1"`, "sh", filepath.Join(d.dir, "bin", name), script)
	must(d.t, command.Run())
}

func (d device) try(script string) (string, error) {
	command := exec.Command("busybox", "ash", "-c", `ubus() { false; }; `+script)
	command.Dir = d.dir
	command.Env = append(os.Environ(), "OPENWRT_ROOT="+d.dir, "GORACE=atexit_sleep_ms=0", "PATH="+d.dir+"/bin:/usr/bin:/bin")
	output, err := command.CombinedOutput()
	return strings.TrimSuffix(string(output), "\n"), err
}

func (d device) sh(script string) string {
	d.t.Helper()
	output, err := d.try(script)
	if err != nil {
		d.t.Fatalf("%s: %v: %s", script, err, output)
	}
	return output
}

// boot runs a bundle's script as OpenWrt does, with the router's paths made its directory's, and
// then drops what it has not committed.
func (d device) boot(s *Site, channels ...mesh.Channel) (string, error) {
	t, dir := &mesh.Topology{Nodes: []mesh.Node{d.node, {ID: "b"}}}, d.t.TempDir()
	if d.cabled {
		t.Cables = []mesh.Link{{Source: "a", Target: "b"}}
	}
	routers, err := s.Routers(t, &mesh.Plan{Nodes: []mesh.Tuning{{ID: "a", Radios: channels}, {ID: "b", Radios: channels}}})
	must(d.t, errors.Join(err, s.Bundles(routers).Write(dir)))
	defer d.sh("rm -rf tmp/.uci")
	return d.try(fmt.Sprintf(`cp -r '%s/routers/a/.' . && mkdir -p etc/init.d && cp bin/babeld etc/init.d/meshtune-uplink &&
		sed -Ei "s#([ ='])/(tmp|etc|usr|lib|var|run)/#\1\2/#g; s#^\t/etc/#etc/#" etc/uci-defaults/* usr/sbin/* && ( . etc/uci-defaults/90-meshtune )`, dir))
}

func (d device) mustBoot(s *Site, channels ...mesh.Channel) {
	d.t.Helper()
	if output, err := d.boot(s, channels...); err != nil || output != "" {
		d.t.Fatalf("%v: %s", err, output)
	}
}

// want checks options, given as config.section.option=value. No value means that it is not set.
func (d device) want(options ...string) {
	d.t.Helper()
	for _, option := range options {
		key, _, _ := strings.Cut(option, "=")
		if value, _ := d.try("uci -q get '" + key + "'"); key+"="+value != option {
			d.t.Errorf("%s is %q, want %s", key, value, option)
		}
	}
}

func TestANewRouterComesUpPlanned(t *testing.T) {
	onDevices(t, func(d device) {
		s := newSite(d.t, Setup{OpenWrt: true, Routing: Babeld})
		for range 2 { // as after a power cut before the script was deleted
			d.mustBoot(s, 46, 157)
		}
		d.want("wireless.meshtune_mesh0.device=radio2", "wireless.radio2.channel=44", "wireless.radio2.htmode=HE40",
			"wireless.meshtune_mesh1.device=radio0", "wireless.radio0.channel=157", "wireless.radio0.htmode=VHT20",
			"wireless.radio0.scan_list=5785", "wireless.radio0.country=US", "wireless.radio0.disabled=", "wireless.default_radio0.disabled=1", "wireless.radio1.disabled=1",
			"wireless.meshtune_mesh1.mode=mesh", "wireless.meshtune_mesh1.ifname=mesh1", "wireless.meshtune_mesh1.mesh_id="+awkward,
			"wireless.meshtune_mesh1.encryption=sae", "wireless.meshtune_mesh1.key="+s.password(),
			"network.mesh1.proto=none", "network.meshtune.ip6addr="+s.address("a").String()+"/128",
			"firewall.meshtune.network=mesh0 mesh1", "firewall.meshtune_gossip.dest_port=7946-7947", "firewall.meshtune_babel.dest_port=6696")
		d.sh("test ! -e x")
	})
}

func TestAnAccessPointIsSparedIfItCanBe(t *testing.T) {
	onDevices(t, func(d device) {
		d.sh("uci delete wireless.radio2.disabled; uci commit wireless")
		d.mustBoot(newSite(d.t, Setup{OpenWrt: true, Open: true}), 40)
		d.want("wireless.meshtune_mesh0.device=radio0", "wireless.radio2.channel=36", "wireless.default_radio2.disabled=",
			"wireless.meshtune_mesh0.encryption=none", "wireless.meshtune_mesh0.key=", "network.meshtune=")
	})
}

func TestAClientKeepsScanningAllChannels(t *testing.T) {
	onDevices(t, func(d device) {
		d.sh("uci delete wireless.radio1.disabled; uci set wireless.default_radio1.mode=sta; uci commit wireless")
		d.mustBoot(newSite(d.t, Setup{OpenWrt: true}), 6)
		d.want("wireless.meshtune_mesh0.device=radio1", "wireless.radio1.scan_list=")
	})
}

func TestARouterWithTooFewRadiosUsesThoseItHas(t *testing.T) {
	onDevices(t, func(d device) {
		if output, err := d.boot(newSite(d.t, Setup{OpenWrt: true}), 1, 11); err == nil || !strings.HasPrefix(output, "meshtune: no 2g radio is left for mesh1") {
			d.t.Errorf("%v: %s", err, output)
		}
		d.want("wireless.meshtune_mesh0.device=radio1", "wireless.meshtune_mesh1=")
	})
}

func TestAMeshThatCannotBeEncryptedStaysDown(t *testing.T) {
	onDevices(t, func(d device) {
		d.program("wpa_supplicant", "false")
		if output, err := d.boot(newSite(d.t, Setup{OpenWrt: true}), 36); err == nil || !strings.Contains(output, "install wpad-mesh") {
			d.t.Errorf("%v: %s", err, output)
		}
		d.want("wireless.meshtune_mesh0=", "wireless.radio2.disabled=1")
	})
}
