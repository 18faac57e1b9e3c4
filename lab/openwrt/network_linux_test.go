package openwrt

import (
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"meshtune/internal/testkit/testenv"
	"meshtune/internal/testkit/vm"
	"meshtune/internal/ui/api"
	"meshtune/mesh"
)

// lowBand leaves the upper band free for a rollout.
const lowBand = " --channels 36-48 --widths 20"

// A network is the site of Getting started, with an internet beyond barn and a laptop behind mill.
// Each router has its LAN on eth0, its uplink on eth1 and its cable on eth2.
type network struct {
	site
	mill  *router
	began time.Time
}

func (n network) passed(step string) {
	n.Helper()
	n.Logf("%3.0f s: %s", time.Since(n.began).Seconds(), step)
}

func (n network) all() []*router { return append(n.routers(), n.mill) }

// TestANetworkOnOpenWrt follows Getting started.
func TestANetworkOnOpenWrt(t *testing.T) { onOpenWrt(t, lowBand) }

func TestANetworkOnOpenWrtWithBatman(t *testing.T) {
	if all := systems(t); !exists(all[0] + "/lib/netifd/proto/batadv.sh") {
		t.Skip("needs a real OpenWrt that has batman-adv")
	}
	onOpenWrt(t, lowBand+" --routing batman-adv")
}

// stockNetwork is that of a new router, with the uplink's address fixed.
const stockNetwork = `
config interface 'loopback'
	option device 'lo'
	option proto 'static'
	option ipaddr '127.0.0.1/8'

config device
	option name 'br-lan'
	option type 'bridge'
	list ports 'eth0'
	list ports 'eth2'

config interface 'lan'
	option device 'br-lan'
	option proto 'static'
	option ipaddr '192.168.1.1/24'
`

const uplinkNetwork = `
config interface 'wan'
	option device 'eth1'
	option proto 'static'
	option ipaddr '198.19.9.2/24'
	option gateway '198.19.9.1'
	option dns '198.19.10.53'
`

func onOpenWrt(t *testing.T, flags string) {
	if !exists(systems(t)[0] + "/usr/sbin/dnsmasq") {
		t.Skip("needs an OpenWrt that has dnsmasq")
	}
	n := newNetwork(t, systems(t), true, flags)
	for _, r := range n.all() {
		config := stockNetwork
		if r == n.barn {
			config += uplinkNetwork
		}
		run(t, `cd "$1/flash/etc/config"; printf %s "$2" >network; [ -e "$3/etc/config/dhcp" ] || cp /testdata/dhcp .`, r.dir, config, r.system)
		r.switchOn(t)
		t.Cleanup(func() { r.explainRoutes(t) })
	}
	for _, r := range n.all() {
		r.awaitBoot(t, 0)
	}
	const configs = "for config in wireless network firewall dhcp; do uci show $config | sort; done; cat /etc/babeld.conf; ls /usr/sbin /etc/rc.d | grep meshtune-; true"
	before := n.tower.run(t, configs)
	for _, r := range n.all() {
		r.restart(t, func() { r.follow(t, gettingStarted, "Install") })
	}
	n.browse()
	check(t, hasLine(n.barn.follow(t, gettingStarted, "Start the controller"), "well: 4 of 4 routers answer, 2 of 2 links work"))
	n.outlastRollout()
	n.outlastOutage()

	n.tower.run(t, "meshtune-unprovision")
	if after := n.tower.run(t, configs); after != before {
		t.Errorf("before the bundle, tower had:\n%s\nand after undoing it:\n%s", before, after)
	}
}

// TestANetworkOnLinux boots routers from their bundles, under a stand-in for systemd that runs the units' commands.
func TestANetworkOnLinux(t *testing.T) {
	if systems(t); *rootfs != "" {
		t.Skip("needs no OpenWrt")
	}
	run(t, "sh /testdata/build-linux /systems/linux")
	const theirs = "interface tun0 type tunnel\nredistribute deny"
	for routing, cabled := range map[string]bool{"babeld": false, "batman-adv": true} {
		t.Run(routing, func(t *testing.T) {
			n := newNetwork(t, []string{"/systems/linux"}, cabled, lowBand+" --system linux --lan-port eth0 --cable-port eth2 --routing "+routing)
			run(t, `cp -r bundles/controller/* "$1/flash"; echo "nameserver 198.19.10.53" >"$1/flash/etc/resolv.conf"`, n.barn.dir)
			for _, r := range n.all() {
				run(t, `cp -r bundles/routers/$2/* "$1/flash"; echo "$3" >"$1/flash/etc/babeld.conf"`, r.dir, r.name, theirs)
				r.switchOn(t)
				t.Cleanup(func() { r.explainRoutes(t) })
			}
			n.barn.awaitBoot(t, 0)
			n.barn.run(t, "ip address add 198.19.9.2/24 dev eth1 && ip link set eth1 up && ip route add default via 198.19.9.1")
			if !cabled {
				// An uplink of a router that is no gateway must not draw the others' traffic.
				n.tower.awaitBoot(t, 0)
				n.tower.run(t, "ip address add 198.19.8.2/24 dev eth2 && ip link set eth2 up && ip link set spare up && ip route add default via 198.19.8.1")
			}
			n.browse()
			// An outage under babeld is covered on OpenWrt, and a rollout under batman-adv in lab/kernel.
			if routing == "babeld" {
				n.outlastRollout()
			} else {
				n.outlastOutage()
			}

			left := n.mill.run(t, "/usr/local/sbin/meshtune-unprovision >/dev/null; cat /etc/babeld.conf /etc/resolv.conf; find /etc /usr/local -type f | grep -E 'meshtune|mesh[0-9]'; true")
			if left != theirs {
				t.Errorf("undoing the bundle leaves:\n%s", left)
			}
		})
	}
}

// newNetwork makes the guide's bundles, with more flags, and the routers, which are still off.
// Without the cable, all four stand in a row and hear the next.
func newNetwork(t *testing.T, systems []string, cabled bool, flags string) network {
	t.Chdir(t.TempDir())
	g := testenv.ReadGuide(t, gettingStarted)
	// Seconds of searching would take the emulator minutes.
	const brief = " --iterations 200"
	script := "ln -s /releases/first dist\n" + strings.TrimSpace(g.Take("List the routers")) + brief + "\n" + strings.TrimSpace(g.Take("Make the bundles")) + brief + flags + `
		sed -i 's/^#time = .*/time = "20ms"/; s/^#settle = .*/settle = "3s"/' bundles/controller/etc/meshtune/controller.toml`
	if !cabled {
		script = strings.NewReplacer(",,school", ",,", "44.0528", "44.0520", "44.0538", "44.0530").Replace(script)
	}
	run(t, script)

	run(t, `ip=/bin/ip
		for name in internet laptop wire; do $ip netns add $name; $ip -n $name link set lo up; done
		$ip -n wire link add wire up type bridge
		$ip -n internet address add 198.19.10.53/32 dev lo
		cp /testdata/model/etc/passwd /etc/
		mkdir www; echo hello >www/index.html`)
	t.Cleanup(func() { run(t, "for name in internet laptop wire; do /bin/ip netns del $name; done") })
	serve(t, "busybox", "httpd", "-f", "-h", "www")
	serve(t, "/bin/dnsmasq", "-d", "-C", "/dev/null", "-R", "-h", "--local=/example/", "--host-record=www.example,198.19.10.53")

	var routers []*router
	for place, name := range []string{"barn", "tower", "school", "mill"} {
		r := newRouter(t, name, systems[place%len(systems)], place)
		r.ports = `$ip -n $1 link add eth2 type veth peer name spare`
		if cabled && (name == "tower" || name == "school") {
			r.hears &^= 1 << 2 // the bit that these two would share
			r.ports = `$ip -n wire link del $1 || true; $ip -n $1 link add eth2 type veth peer name $1 netns wire; $ip -n wire link set $1 master wire up`
		}
		routers = append(routers, r)
	}
	n := network{site{t, routers[0], routers[1], routers[2]}, routers[3], time.Now()}
	n.barn.ports += `; $ip -n internet link del line || true; $ip -n $1 link add eth1 type veth peer name line netns internet
		$ip -n internet address add 198.19.9.1/24 dev line; $ip -n internet link set line up`
	n.mill.ports += `; $ip -n laptop link del cable || true; $ip -n $1 link set cable netns laptop; $ip -n laptop link set cable up`
	return n
}

// serve runs a server in the internet, which has no route to the mesh, until the test ends.
func serve(t *testing.T, command ...string) {
	server := exec.Command("busybox", append([]string{"nsenter", "-F", "-n/run/netns/internet"}, command...)...)
	check(t, server.Start())
	t.Cleanup(func() { _ = errors.Join(server.Process.Kill(), server.Wait()) }) // it ends by the signal
}

// browse waits until the laptop, set up by DHCP alone, gets a page by its name, and mill itself reaches the server.
func (n network) browse() {
	n.Helper()
	const fetch = "timeout 10 wget -qO- http://www.example/"
	vm.Eventually(n, func() error {
		output, err := shell(`exec nsenter -n/run/netns/laptop sh -ec "udhcpc -fqn -i cable -s /testdata/lease; $1"`, fetch)
		return errors.Join(err, hasLine(output, "lease of 10.42."), hasLine(output, "hello"))
	})
	n.mill.await(n, "ping -c 1 -W 2 www.example", "1 packets received")
	n.passed("the page is fetched")
}

// outlastRollout takes every radio to the other band.
func (n network) outlastRollout() {
	n.awaitStatus(func(status *api.Status) error {
		if status.Plan == 0 || !status.Healthy || len(status.Nodes) != 4 {
			return fmt.Errorf("the mesh of %d routers is not well", len(status.Nodes))
		}
		return nil
	})
	n.passed("the mesh is well")
	upper := []mesh.Channel{149, 153, 157, 161}
	n.allow(upper)
	n.awaitMove(upper, n.all()...)
	n.passed("the rollout is confirmed")
	n.browse()
}

// outlastOutage takes the uplink away for a while.
func (n network) outlastOutage() {
	run(n, "/bin/ip -n internet link set line down")
	n.mill.await(n, "ip -4 route | grep -q ^default || echo withdrawn", "withdrawn")
	n.passed("the default route is withdrawn")
	run(n, "/bin/ip -n internet link set line up")
	n.browse()
}
