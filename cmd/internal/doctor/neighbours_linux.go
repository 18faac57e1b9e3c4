package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"meshtune/discovery"
	"meshtune/internal/order"
	"meshtune/internal/plural"
	"meshtune/internal/protocol/wire"
	"meshtune/radio"
	"meshtune/radio/nl80211"
)

// A roll is what the radios' peers said when they were probed, as the agent probes them.
type roll struct {
	// echoes has the answers by router.
	echoes map[string]*wire.Message
	// answered has all radios of those routers: a plan blocks most of their peerings.
	answered map[radio.MAC]bool
	// foreign has the radios whose frames our key does not open.
	foreign map[radio.MAC]bool
}

// checkNeighbours proves the links, the key and the routes with traffic.
func (e *exam) checkNeighbours(ctx context.Context, radios []radio.Status) {
	t := e.on("neighbours")
	if !slices.ContainsFunc(radios, func(r radio.Status) bool { return r.Channel != 0 }) {
		return
	}
	if !slices.ContainsFunc(radios, func(r radio.Status) bool { return len(peers(r)) > 0 }) {
		t.warn("no radio has a peer", "check the mesh ID, the password and the antennas; a running agent searches the other channels")
		return
	}
	roll, err := e.callRoll(ctx, radios)
	if err != nil {
		t.fail(causeAndFix(err.Error(), asRoot))
		return
	}
	for _, r := range radios {
		for _, s := range peers(r) {
			switch name := fmt.Sprintf("%s, a peer of %s,", s.MAC, r.Interface); {
			case roll.answered[s.MAC]:
			case roll.foreign[s.MAC] && len(roll.echoes) == 0:
				t.fail(name+" has another mesh key", "copy mesh.key from a router that the controller lists, and restart the agent")
			case roll.foreign[s.MAC]:
				t.warn(name+" has another mesh key", "copy this router's mesh.key to it, if it is one of yours")
			default:
				t.warn(name+" answers no probe", "start the agent there; if it runs, no data crosses the link: "+seeKernelLog)
			}
		}
	}
	if len(roll.echoes) > 0 {
		t.ok("probes cross to %s", plural.Count(len(roll.echoes), "router"))
		e.checkRoutes(ctx, roll)
	}
}

// callRoll probes all peers until each has answered, or has had the time to say hello.
func (e *exam) callRoll(ctx context.Context, radios []radio.Status) (*roll, error) {
	keyring, err := discovery.NewKeyring(e.keys)
	if err != nil {
		return nil, err
	}
	port, err := nl80211.OpenPort()
	if err != nil {
		return nil, err
	}
	timings := wire.DefaultTimings()
	ctx, cancel := context.WithTimeout(ctx, timings.Hello+timings.Retry)
	defer cancel()
	nonce := rand.Uint32() | 1
	go func() {
		defer port.Close()
		for ctx.Err() == nil {
			probeAll(port, keyring, radios, nonce)
			select {
			case <-ctx.Done():
			case <-time.After(timings.Retry):
			}
		}
	}()
	r := &roll{echoes: map[string]*wire.Message{}, answered: map[radio.MAC]bool{}, foreign: map[radio.MAC]bool{}}
	for !r.complete(radios) {
		frame, err := port.Receive()
		if err != nil {
			break // the time is up
		}
		switch m, err := keyring.Open(frame.Payload); {
		case errors.Is(err, wire.ErrWrongKey):
			r.foreign[frame.Peer] = true
		case err == nil && m.Probe != nil && m.Probe.Echo && m.Probe.Nonce == nonce:
			r.echoes[m.From], r.answered[frame.Peer] = m, true
			for _, mac := range m.Probe.MACs {
				r.answered[mac] = true
			}
		}
	}
	return r, nil
}

func probeAll(port radio.Port, keyring *discovery.Keyring, radios []radio.Status, nonce uint32) {
	for _, r := range radios {
		probe := keyring.Seal(&wire.Message{Version: wire.Version, From: "doctor", Probe: &wire.Probe{Nonce: nonce, Channel: r.Channel}})
		for _, s := range peers(r) {
			_ = port.Send(radio.Frame{Index: r.Index, Peer: s.MAC, Payload: probe}) // a failure shows as silence
		}
	}
}

func (r *roll) complete(radios []radio.Status) bool {
	return !slices.ContainsFunc(radios, func(status radio.Status) bool {
		return slices.ContainsFunc(peers(status), func(s radio.Station) bool { return !r.answered[s.MAC] && !r.foreign[s.MAC] })
	})
}

// checkRoutes calls the neighbours, and the controllers that they know, at their addresses.
func (e *exam) checkRoutes(ctx context.Context, r *roll) {
	t := e.on("routing")
	targets := map[netip.AddrPort]string{}
	for _, id := range slices.Sorted(maps.Keys(r.echoes)) {
		m := r.echoes[id]
		if m.Address.IsValid() {
			targets[m.Address] = "the neighbour " + id
		} else {
			t.warn("the neighbour "+id+" has no address", "run `meshtune doctor` there")
		}
		for _, address := range m.Probe.Controllers {
			targets[address] = "the controller"
		}
	}
	addresses := order.Sorted(maps.Keys(targets), netip.AddrPort.Compare)
	failures := make([]error, len(addresses))
	var calls sync.WaitGroup
	for i, address := range addresses {
		calls.Go(func() { failures[i] = call(ctx, address) })
	}
	calls.Wait()
	for i, address := range addresses {
		switch name := fmt.Sprintf("%s at %s", targets[address], address); {
		case failures[i] == nil:
			t.ok("reached %s", name)
		case errors.Is(failures[i], syscall.ENETUNREACH), errors.Is(failures[i], syscall.EHOSTUNREACH):
			t.fail("there is no route to "+name, "run babeld or batman-adv on the mesh interfaces, have it announce each router's address, and let babeld's UDP port 6696 through the firewalls")
		default:
			t.fail(name+" takes no call", fmt.Sprintf("open port %d for TCP and UDP in the firewalls, and check the route back", address.Port()))
		}
	}
	if !slices.Contains(slices.Collect(maps.Values(targets)), "the controller") {
		t.warn("no neighbour is in touch with a controller", "start `meshtune controller` on a router, or on a host that the mesh routes to")
	}
}

func call(ctx context.Context, address netip.AddrPort) error {
	conn, err := (&net.Dialer{Timeout: 5 * time.Second}).DialContext(ctx, "tcp", address.String())
	if err != nil {
		return err
	}
	return conn.Close()
}
