package routing

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"meshtune/internal/protocol/router"
	"meshtune/radio"
)

const (
	answerLimit   = 5 * time.Second
	babelInfinity = 65535
	// babelLead is how much worse than the installed route one through a shunned hop must be before
	// babeld will not turn to it. A hop of cost 256 gains that with its fourth missed hello. The metrics
	// behind it stand still, while those of other routes rise by up to 768 as their own hops are shunned.
	babelLead = 1024
)

// A babelNeighbour is a link-local address on a named interface.
type babelNeighbour struct {
	iface   string
	address netip.Addr
}

// A babelDump is what babeld says of itself.
type babelDump struct {
	interfaces map[string]bool
	// routes has those of finite metric, by the neighbour that offers them.
	routes map[babelNeighbour][]babelRoute
	// installed has the metric of the route in use to each destination.
	installed map[string]int
}

type babelRoute struct {
	destination string
	metric      int
	installed   bool
}

// holds reports whether babeld routes through a neighbour or, if that is shunned, might yet.
func (d babelDump) holds(n babelNeighbour, shunned bool) bool {
	return slices.ContainsFunc(d.routes[n], func(r babelRoute) bool {
		best, routed := d.installed[r.destination]
		return r.installed || shunned && routed && r.metric < best+babelLead
	})
}

func (s *Steerer) readBabeld(ctx context.Context, radios []radio.Status) (*reading, error) {
	dump, err := s.askBabeld(ctx)
	if err != nil {
		return nil, err
	}
	found := newReading("babeld")
	for _, r := range radios {
		if !dump.interfaces[r.Interface] {
			continue
		}
		found.runsOn[r.Index] = true
		// If this fails the interface has just gone.
		table, _ := rtnetlink.NeighList(r.Index, unix.AF_INET6)
		for _, stranger := range found.addBabeld(r, dump, table, s.since) {
			solicit(stranger, r.Index)
		}
	}
	return found, nil
}

// addBabeld adds a radio's hops, and returns the neighbours whose peers it cannot tell.
func (r *reading) addBabeld(on radio.Status, dump babelDump, table []rtnetlink.Neigh, shunned map[router.Hop]time.Time) (strangers []netip.Addr) {
	named, inDoubt := map[radio.MAC]bool{}, false
	for n := range dump.routes {
		if n.iface != on.Interface {
			continue
		}
		peer, ok := peerAt(n.address, table, on.Stations)
		if !ok {
			strangers, inDoubt = append(strangers, n.address), inDoubt || dump.holds(n, false)
			continue
		}
		hop := router.Hop{Index: on.Index, Peer: peer}
		if named[peer], r.known[hop] = true, true; dump.holds(n, !shunned[hop].IsZero()) {
			r.used[hop] = true
		}
	}
	for _, s := range on.Stations {
		if inDoubt && s.Peered && !named[s.MAC] {
			r.used[router.Hop{Index: on.Index, Peer: s.MAC}] = true
		}
	}
	return strangers
}

// peerAt finds an address in the kernel's table of neighbours, or else among those that peers
// would derive from their own.
func peerAt(address netip.Addr, table []rtnetlink.Neigh, stations []radio.Station) (radio.MAC, bool) {
	for _, n := range table {
		if n.IP.Equal(address.AsSlice()) && len(n.HardwareAddr) == len(radio.MAC{}) {
			return radio.MAC(n.HardwareAddr), true
		}
	}
	a := address.As16()
	peer := radio.MAC{a[8] ^ 2, a[9], a[10], a[13], a[14], a[15]}
	return peer, a[11] == 0xff && a[12] == 0xfe && slices.ContainsFunc(stations, func(s radio.Station) bool { return s.MAC == peer })
}

// solicit has the kernel look for a neighbour, as it would before sending to it.
func solicit(address netip.Addr, index int) {
	_ = rtnetlink.NeighSet(&rtnetlink.Neigh{LinkIndex: index, Family: unix.AF_INET6, IP: address.AsSlice(), Flags: unix.NTF_USE})
}

// askBabeld looks for the socket again whenever it does not answer.
func (s *Steerer) askBabeld(ctx context.Context) (dump babelDump, err error) {
	if s.found != "" {
		if dump, err = dumpAt(ctx, s.found); err == nil || ctx.Err() != nil {
			return dump, err
		}
	}
	s.found = ""
	socket, fix := s.babeldSocket, "start it, or correct babeld_socket"
	if socket == "" {
		if socket, err = findBabeld("/"); err != nil {
			return dump, err
		}
		fix = "restart it"
	}
	if dump, err = dumpAt(ctx, socket); err != nil {
		return dump, fmt.Errorf("babeld does not answer at %s (%w): %s", socket, err, fix)
	}
	s.found = socket
	return dump, nil
}

// dumpAt asks anew each time, since babeld serves only four clients at once.
func dumpAt(ctx context.Context, socket string) (babelDump, error) {
	ctx, cancel := context.WithTimeout(ctx, answerLimit)
	defer cancel()
	network := "unix"
	if !strings.HasPrefix(socket, "/") {
		network, socket = "tcp6", "[::1]:"+socket
	}
	conn, err := new(net.Dialer).DialContext(ctx, network, socket)
	if err != nil {
		return babelDump{}, cmp.Or(errors.Unwrap(err), err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	return converse(conn)
}

func converse(conn io.ReadWriter) (babelDump, error) {
	dump := babelDump{map[string]bool{}, map[babelNeighbour][]babelRoute{}, map[string]int{}}
	lines := bufio.NewScanner(conn)
	if lines.Scan() && !strings.HasPrefix(lines.Text(), "BABEL 1.") {
		return dump, errors.New("another program does")
	}
	// The greeting and the dump each end in "ok".
	for asked := false; lines.Scan(); {
		switch words := strings.Fields(lines.Text()); {
		case len(words) == 0:
		case words[0] == "ok" && asked:
			return dump, nil
		case words[0] == "ok":
			if _, err := io.WriteString(conn, "dump\n"); err != nil {
				return dump, err
			}
			asked = true
		case words[0] == "no" || words[0] == "bad":
			return dump, errors.New("it refuses to list its routes")
		case words[0] == "add":
			dump.add(words[1:])
		}
	}
	return dump, cmp.Or(lines.Err(), io.ErrUnexpectedEOF)
}

// add takes a line of keys and values, such as "route 5a2c prefix fd00::2/128 installed yes metric 256 via fe80::2 if mesh0".
func (d babelDump) add(words []string) {
	values := map[string]string{}
	for ; len(words) >= 2; words = words[2:] {
		values[words[0]] = words[1]
	}
	if name, ok := values["interface"]; ok {
		d.interfaces[name] = true
	}
	via, noVia := netip.ParseAddr(values["via"])
	metric, noMetric := strconv.Atoi(values["metric"])
	// A route that was withdrawn stays installed for a while, as unreachable.
	if values["route"] == "" || noVia != nil || noMetric != nil || metric >= babelInfinity {
		return
	}
	n, r := babelNeighbour{values["if"], via}, babelRoute{values["prefix"] + " " + values["from"], metric, values["installed"] == "yes"}
	if d.routes[n] = append(d.routes[n], r); r.installed {
		d.installed[r.destination] = metric
	}
}
