package routing

import (
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	rtnetlink "github.com/vishvananda/netlink"

	"meshtune/internal/protocol/router"
	"meshtune/radio"
)

func TestSocketIsThatWhichBabeldOpens(t *testing.T) {
	root := t.TempDir()
	for name, text := range map[string]string{
		"etc/babeld.conf": "# local-port 1\ninterface mesh0\nlocal-port 6696# ours\n",
		"quoted":          "local-port 2\n  local-path-readwrite \"/run/my babel\" # theirs\n",
		"plain":           "interface mesh0\n",
	} {
		write(t, filepath.Join(root, name), text)
	}
	for line, want := range map[string]string{
		"mesh0":                            "6696",
		"-g 33123 mesh0":                   "6696",
		"-c /plain -DG/run/b mesh0":        "/run/b",
		"-I  -c /plain -g 33123":           "33123",
		"-c /etc/babeld.conf -c quoted":    "/run/my babel",
		"-c /missing -C local-port\t7 -g8": "8",
		"-c /plain -C local-port\t7":       "7",
		"-c /plain -L -g -- -g 5":          "",
		"-c /plain -g":                     "",
	} {
		if got := socketOf(strings.Split(line, " "), root, root); got != want {
			t.Errorf("babeld %s: got %q, want %q", line, got, want)
		}
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestBabeldOfAnotherNamespaceIsNotOurs(t *testing.T) {
	root := t.TempDir()
	write(t, root+"/proc/thread-self/net/dev", "")
	write(t, root+"/proc/1/net/dev", "")
	write(t, root+"/proc/1/cmdline", "/usr/sbin/babeld\x00-g\x001\x00")
	if _, err := findBabeld(root); err == nil || !strings.Contains(err.Error(), "neither babeld nor") {
		t.Errorf("got %v", err)
	}
	write(t, root+"/proc/2/cmdline", "babeld\x00-I\x00\x00-g\x002\x00")
	if err := os.Symlink(root+"/proc/thread-self/net", root+"/proc/2/net"); err != nil {
		t.Fatal(err)
	}
	if socket, err := findBabeld(root); socket != "2" {
		t.Errorf("got %q, %v", socket, err)
	}
}

func talk(answer string) (babelDump, error) {
	return converse(struct {
		io.Reader
		io.Writer
	}{strings.NewReader(answer), io.Discard})
}

const greeting = "BABEL 1.0\nversion babeld-1.12.1\nhost a\nmy-id 02:00:00:ff:fe:00:00:01\nok\n"

func TestAnswerThatIsNoWholeDumpIsRefused(t *testing.T) {
	for _, answer := range []string{"", "SSH-2.0\nok\nok\n", greeting, greeting + "bad\n", greeting + "add interface mesh0 up true\n"} {
		if _, err := talk(answer); err == nil {
			t.Errorf("%q was taken", answer)
		}
	}
}

func route(installed, metric, via string) string {
	return "add route 5a prefix fd00::2/128 from ::/0 installed " + installed + " id 02:00 metric " + metric + " refmetric 0 via " + via + "\n"
}

func TestWhichOfBabeldsRoutesHoldAShunnedHop(t *testing.T) {
	const here, there = "fe80::1 if mesh0", "fe80::2 if mesh1"
	for name, c := range map[string]struct {
		routes string
		held   bool
	}{
		"the installed one":                   {route("yes", "4096", here) + route("no", "256", there), true},
		"one that has yet to fade":            {route("no", "1024", here) + route("yes", "256", there), true},
		"not one that has":                    {route("no", "2048", here) + route("yes", "256", there), false},
		"unless the way round is long":        {route("no", "2048", here) + route("yes", "1280", there), true},
		"not one to what this router exports": {route("no", "256", here), false},
	} {
		dump, err := talk(greeting + c.routes + "ok\n")
		if held := dump.holds(babelNeighbour{"mesh0", netip.MustParseAddr("fe80::1")}, true); err != nil || held != c.held {
			t.Errorf("%s: got %v, %v", name, held, err)
		}
	}
}

func TestBabeldsNeighboursAreToldByTheirMACs(t *testing.T) {
	answer := greeting + "add interface mesh0 up true ipv6 fe80::1\n" +
		route("yes", "256", "fe80::ff:fe00:1 if mesh0") + route("no", "512", "fe80::ff:fe00:1 if mesh0") +
		route("no", "256", "fe80::abcd if mesh0") + route("yes", "65535", "fe80::ff:fe00:3 if mesh0") + route("yes", "96", "fe80::ff:fe00:3 if eth0")
	on := radio.Status{Interface: "mesh0", Index: 7}
	var hops []router.Hop
	for i := range byte(3) {
		on.Stations = append(on.Stations, radio.Station{MAC: radio.MAC{2, 0, 0, 0, 0, i + 1}, Peered: true})
		hops = append(hops, router.Hop{Index: 7, Peer: on.Stations[i].MAC})
	}
	table := []rtnetlink.Neigh{{IP: net.ParseIP("fe80::abcd"), HardwareAddr: hops[1].Peer[:]}}
	for _, c := range []struct {
		more      string
		used      []router.Hop
		strangers []netip.Addr
	}{
		{"", hops[:1], nil},
		// Any peer without an address may be this one.
		{route("yes", "256", "fe80::77 if mesh0"), []router.Hop{hops[0], hops[2]}, []netip.Addr{netip.MustParseAddr("fe80::77")}},
	} {
		dump, err := talk(answer + c.more + "ok\n")
		r := newReading("")
		strangers := r.addBabeld(on, dump, table, nil)
		if err != nil || !dump.interfaces["mesh0"] || !slices.Equal(sorted(r.known), hops[:2]) || !slices.Equal(sorted(r.used), c.used) || !slices.Equal(strangers, c.strangers) {
			t.Errorf("with %q: got %+v, %v, %v", c.more, r, strangers, err)
		}
	}
}

func TestWhichOfBatmansRoutesHoldAShunnedHop(t *testing.T) {
	now, hop, far := time.Now(), router.Hop{Index: 7}, radio.MAC{2}
	for name, c := range map[string]struct {
		route   batmanRow
		shunned time.Duration
		used    bool
	}{
		"the best":                     {batmanRow{originator: far, best: true, quality: 9, silent: 40 * time.Second}, 40 * time.Second, true},
		"not to a second interface":    {batmanRow{originator: radio.MAC{4}, best: true, quality: 9}, time.Second, false},
		"not to a router that is gone": {batmanRow{originator: far, best: true, quality: 9, silent: time.Minute}, time.Second, false},
		"one that has yet to fade":     {batmanRow{originator: far, quality: 9}, time.Minute, true},
		"not one that has":             {batmanRow{originator: far}, time.Second, false},
		"V's for a while":              {batmanRow{originator: far, throughput: 9}, 5 * time.Second, true},
		"and not for ever":             {batmanRow{originator: far, throughput: 9}, 10 * time.Second, false},
	} {
		r := newReading("")
		r.runsOn[hop.Index], c.route.hop = true, hop
		r.addBatman(time.Second, []batmanRow{{originator: far}}, []batmanRow{c.route}, map[router.Hop]time.Time{hop: now.Add(-c.shunned)}, now)
		if r.used[hop] != c.used {
			t.Errorf("%s: used is %v", name, r.used[hop])
		}
	}
}
