package provision

import (
	"fmt"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/host/config"
	"meshtune/mesh"
	"meshtune/mesh/format"
)

var lans = netip.MustParsePrefix("10.42.0.0/16")

func named(ids ...string) (nodes []mesh.Node) {
	for _, id := range ids {
		nodes = append(nodes, mesh.Node{ID: id})
	}
	return nodes
}

func TestAddressesStayWhenRoutersAreAdded(t *testing.T) {
	// In so small a range, most routers find their first choice taken.
	setup, ids := Setup{OpenWrt: true, Routing: Babeld, IPv4: netip.MustParsePrefix("10.42.8.0/21")}, []string{}
	var earlier Addresses
	for i := range 8 {
		s := newSite(t, setup)
		s.Addresses, ids = maps.Clone(earlier), slices.Insert(ids, 0, fmt.Sprintf("roof \"%d\"\n", i))
		dir, routers := provision(t, s, []mesh.Channel{36}, named(ids...)...)
		taken := map[netip.Prefix]bool{}
		for _, r := range routers {
			if was, had := earlier[r.ID]; had && was != r.IPv4 || taken[r.IPv4] || !setup.IPv4.Contains(r.IPv4.Addr()) || !strings.HasSuffix(r.IPv4.String(), ".1/24") {
				t.Fatalf("%q had %s and has %s, beside %v", r.ID, was, r.IPv4, taken)
			}
			taken[r.IPv4] = true
		}
		var err error
		earlier, err = ReadAddresses(filepath.Join(dir, ControllerDir, config.Dir, AddressFile))
		must(t, err)
	}

	for want, prefix := range map[string]netip.Prefix{"room for only 8 routers": setup.IPv4, "give the --ipv4 that the mesh has": {}} {
		s := newSite(t, Setup{Routing: Babeld, IPv4: prefix})
		s.Addresses = earlier
		if err := s.number(named("ninth")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	path := filepath.Join(t.TempDir(), AddressFile)
	must(t, os.WriteFile(path, []byte("10.42.7.1/24 \"a\"\r\n\n10.42.7.1/24 \"b\""), 0o644))
	if _, err := ReadAddresses(path); err == nil || !strings.Contains(err.Error(), AddressFile+":3:") {
		t.Errorf("two routers with one address: %v", err)
	}
}

func TestOnlyAGatewayOrLANsNeedIPv4(t *testing.T) {
	s := newSite(t, Setup{Routing: Babeld})
	if _, routers := provision(t, s, []mesh.Channel{36}, named("a")...); routers[0].IPv4.IsValid() {
		t.Errorf("a plain site has %s", routers[0].IPv4)
	}
	s.Rules.Gateways = []string{"a"}
	_, routers := provision(t, s, []mesh.Channel{36}, named("a", "b")...)
	if a, b := routers[0], routers[1]; !a.Gateway || b.Gateway || b.HasLAN() || !routersOnly.Contains(b.IPv4.Addr()) || a.IPv4 == b.IPv4 {
		t.Errorf("got %+v and %+v", a, b)
	}
}

func TestNeighboursShareAPrimary(t *testing.T) {
	topology := &mesh.Topology{Nodes: named("c", "b", "a", "narrow", "wide")}
	topology.Nodes[2].Radios = []mesh.Radio{{Channel: 42, Primary: 48, Pinned: true}}
	plan := &mesh.Plan{Links: []mesh.Link{{Source: "c", Target: "b", Channel: 42}, {Source: "b", Target: "a", Channel: 42}, {Source: "narrow", Target: "wide", Channel: 157}}}
	for i, c := range []mesh.Channel{42, 42, 42, 157, 155} {
		plan.Nodes = append(plan.Nodes, mesh.Tuning{ID: topology.Nodes[i].ID, Radios: []mesh.Channel{c}})
	}
	s, dir := newSite(t, Setup{}), t.TempDir()
	routers, err := s.Routers(topology, plan)
	must(t, err)
	must(t, s.Bundles(routers).Write(dir))
	var got []string
	for _, r := range routers {
		got = append(got, readAgent(t, dir, r).Home[0].String())
	}
	if pin := readAgent(t, dir, routers[2]).Radios[0].Pinned; fmt.Sprint(got, pin) != "[48/80 48/80 48/80 157 157/80] 48/80" {
		t.Errorf("the radios start on %v, and the pin is %v", got, pin)
	}
}

// wired is the config of a router with three LAN ports, a network of its own called mesh0, and babeld in use.
const wired = `cat >etc/config/network <<-END
		config device
			option name br-lan
			list ports lan1
			list ports lan2
			list ports lan3
		config interface lan
			option device br-lan
		config interface mesh0
			option proto none
			option metric 5
	END
	printf 'config dhcp lan\n\toption start 100\n' >etc/config/dhcp
	printf 'config wifi-iface\n\toption device radio2\n' >>etc/config/wireless
	echo 'interface tun0' >etc/babeld.conf`

func TestABundleAddsToARouterAndCanBeUndone(t *testing.T) {
	onDevices(t, func(d device) {
		const state = "for config in wireless network firewall dhcp; do uci show $config | sort; done; cat etc/babeld.conf"
		before := d.sh(wired + "\n" + state)
		s := newSite(d.t, Setup{OpenWrt: true, Routing: Babeld, IPv4: lans})
		s.Outdoor, d.node, d.cabled = new(true), mesh.Node{ID: "a", Gateway: true}, true
		d.mustBoot(s, 42)
		lan := s.Addresses["a"]
		d.want("network.meshtune_lan.ipaddr="+lan.String(), "network.lan.device=br-lan", "dhcp.lan.dynamicdhcpv4=0", "dhcp.meshtune_lan.interface=meshtune_lan",
			"network.mesh0.metric=5", "network.mesh0.ipaddr="+lan.Addr().String()+"/32", "network.meshtune.dns="+resolver.String(),
			"network.@device[0].ports=lan1 lan2", "network.meshtune_cable1.device=lan3", "firewall.meshtune.network=mesh0 meshtune_cable1",
			"firewall.meshtune_mesh_wan.dest=wan", "wireless.radio2.country3=0x4f", "wireless.radio2.htmode=HE80", "wireless.@wifi-iface[3].disabled=1")
		if text := d.sh("cat etc/babeld.conf"); !strings.Contains(text, "interface lan3 type wired\n") || !strings.HasSuffix(text, "\ninterface tun0") || strings.Contains(text, "deny") {
			d.t.Errorf("babeld's config is:\n%s", text)
		}

		// A later bundle keeps nothing of it that it has no use for.
		d.node, d.cabled = mesh.Node{ID: "a"}, false
		d.mustBoot(newSite(d.t, Setup{OpenWrt: true, Routing: Babeld}), 42)
		d.want("network.meshtune_lan=", "dhcp.lan.dynamicdhcpv4=", "network.mesh0.proto=none", "network.@device[0].ports=lan1 lan2 lan3", "firewall.meshtune_mesh_wan=")

		if after := d.sh("usr/sbin/meshtune-unprovision >/dev/null && " + state); after != before {
			d.t.Errorf("the router had:\n%s\nand has:\n%s", before, after)
		}
	})
}

func TestBabeldGetsASocketUnlessItsCommandLineHasOne(t *testing.T) {
	onDevices(t, func(d device) {
		d.mustBoot(newSite(d.t, Setup{OpenWrt: true, Routing: Babeld}), 36)
		for args, want := range map[string]bool{
			`DAEMON_ARGS="-S /var/lib/my-gateway/state"`: true,
			`# DAEMON_ARGS="-g 33123"`:                   true,
			`DAEMON_ARGS="-g 33123"`:                     false,
			`DAEMON_ARGS="-r -G/run/babeld.sock"`:        false,
		} {
			text := d.sh("mkdir -p etc/default; echo '" + args + "' >etc/default/babeld; usr/sbin/meshtune-babeld add; cat etc/babeld.conf")
			if strings.Contains(text, "\nlocal-port 6696\n") != want {
				d.t.Errorf("with %s, babeld's config is:\n%s", args, text)
			}
		}
	})
}

func TestBatmanTakesTheRadiosAndTheCables(t *testing.T) {
	onDevices(t, func(d device) {
		s := newSite(d.t, Setup{OpenWrt: true, Routing: Batman, IPv4: lans, CablePorts: []string{"lan2", "lan1"}})
		d.cabled = true
		if d.sh(wired); !strings.Contains(fmt.Sprint(d.boot(s, 36)), "install kmod-batman-adv") {
			d.t.Error("a router without batctl does not say so")
		}
		d.program("batctl", "true")
		d.mustBoot(s, 36)
		d.want("network.bat0.proto=batadv", "network.mesh0.proto=batadv_hardif", "network.mesh0.master=bat0", "network.mesh0.mtu=1532",
			"network.meshtune_cable1.device=lan2", "network.meshtune_cable1.master=bat0", "network.@device[0].ports=lan1 lan3",
			"network.meshtune.ipaddr="+s.Addresses["a"].Addr().String()+"/16", "firewall.meshtune_babel=")
	})
}

func TestTheControllerIsToldOfTheCables(t *testing.T) {
	topology, plan := &mesh.Topology{Nodes: named("a", "b", "c")}, &mesh.Plan{}
	topology.Nodes[0].Name = `=Barn, "old"`
	for _, n := range topology.Nodes {
		plan.Nodes = append(plan.Nodes, mesh.Tuning{ID: n.ID, Radios: []mesh.Channel{36}})
	}
	want := []mesh.Link{{Source: `=Barn, "old"`, Target: "b"}, {Source: "b", Target: "c"}}
	for i, cable := range []mesh.Link{{Source: "b", Target: "a"}, {Source: "b", Target: "c"}} {
		topology.Cables = append(topology.Cables, cable)
		s, dir := newSite(t, Setup{OpenWrt: true, Routing: Babeld}), t.TempDir()
		routers, err := s.Routers(topology, plan)
		must(t, err)
		must(t, s.Bundles(routers).Write(dir))
		cfg, err := config.ReadController(filepath.Join(dir, ControllerDir, config.Dir, config.ControllerFile))
		must(t, err)
		file, err := format.Load(cfg.Plan.Site)
		must(t, err)
		site, err := format.ReadTopology(file, format.Options{})
		if must(t, err); !slices.Equal(site.Cables, want[:i+1]) {
			t.Errorf("got %v", site.Cables)
		}
	}
}

func TestTheSheetSaysWhereToPoint(t *testing.T) {
	topology := &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "a", Name: "<b>arn", Position: new(mesh.LatLon(60, 10))},
			{ID: "b", Position: new(mesh.LatLon(60, 9.982)), Antenna: mesh.Antenna{Gain: 16}},
			{ID: "c", Position: new(mesh.LatLon(60.001, 10.002))},
		},
		Signals: []mesh.Signal{{From: "c", To: "a", DBm: -61}}, Cables: []mesh.Link{{Source: "b", Target: "c"}},
	}
	plan := &mesh.Plan{
		Links: []mesh.Link{{Source: "a", Target: "b", Channel: 106}, {Source: "c", Target: "a", Channel: 106}},
		Nodes: []mesh.Tuning{{ID: "a", Radios: []mesh.Channel{106, 149}}, {ID: "b", Radios: []mesh.Channel{106}}, {ID: "c", Radios: []mesh.Channel{106}}},
	}
	s := newSite(t, Setup{OpenWrt: true, Routing: Babeld})
	s.Rules.Power, s.Rules.PathLoss, s.Rules.PathLossExponent = 20, 34, 2.7
	routers, err := s.Routers(topology, plan)
	must(t, err)
	sheet := strings.ReplaceAll(string(s.Sheet(topology, plan, routers)), "</td><td>", "|")
	for _, want := range []string{
		"<h2>&lt;b&gt;arn</h2>",
		"mesh0|100/80, radar|b|270° W|1001 m|-91 dBm|", // b may radiate only 24 dBm
		"mesh0|100/80, radar|&lt;b&gt;arn|90° E|1001 m|-79 dBm|",
		"|c|45° NE|157 m|-61 dBm|", "mesh1|149|(spare)|", "cable|last LAN port|c|",
	} {
		if !strings.Contains(sheet, want) {
			t.Errorf("%q is missing from:\n%s", want, sheet)
		}
	}
	if strings.Contains(sheet, s.password()) {
		t.Error("the sheet has the password")
	}
}
