package sim

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"meshtune/mesh"
	"meshtune/radio"
)

// A Fault is how a radio answers a request to move.
type Fault int

// The faults.
const (
	// Sound radios move.
	Sound Fault = iota
	// Refuses stays, and says so at once.
	Refuses
	// Hangs stays, and says so when the driver's time is up.
	Hangs
	// Lies stays, and reports success.
	Lies
)

// The ways in which a request to a radio fails.
var (
	ErrForbidden = errors.New("may not transmit on that channel")
	ErrRefused   = errors.New("invalid argument")
	ErrTimedOut  = errors.New("timed out")
	ErrNoScan    = errors.New("operation not supported")
)

// A Radio is one of a router's.
type Radio struct {
	Node *Node
	// Slot is its place in the router, counted from 0.
	Slot    int
	ID      string
	MAC     radio.MAC
	Allowed []mesh.Channel
	Fault   Fault

	channel mesh.Channel
	blocked []radio.MAC
	// joining is what the radio is on its way to, between Set and Join.
	joining radio.Setting

	lastPeers []*Radio
	peersAsOf uint64
}

// Radio returns the router's radio with an ID.
func (n *Node) Radio(id string) (*Radio, error) {
	for _, r := range n.Radios {
		if r.ID == id {
			return r, nil
		}
	}
	return nil, fmt.Errorf("there is no radio %s", id)
}

// Index returns the radio's interface index.
func (r *Radio) Index() int { return r.Slot + 1 }

// Interface returns the name of the radio's interface.
func (r *Radio) Interface() string { return "mesh" + strconv.Itoa(r.Slot) }

// Channel returns where the radio is, or 0 while it is off the mesh.
func (r *Radio) Channel() mesh.Channel { return r.channel }

// Channels returns where each of the router's radios is.
func (n *Node) Channels() []mesh.Channel {
	channels := make([]mesh.Channel, len(n.Radios))
	for i, r := range n.Radios {
		channels[i] = r.channel
	}
	return channels
}

// Blocked returns the peers that the radio refuses.
func (r *Radio) Blocked() []radio.MAC { return r.blocked }

// Tune puts the radio on a channel, with no driver in the way. As in the kernel, a new join
// forgets the blocked peers.
func (r *Radio) Tune(c mesh.Channel) {
	r.joining = radio.Setting{}
	if c != r.channel {
		r.channel, r.blocked = c, nil
		r.Node.air.changed()
	}
}

// Set starts to do what a driver is asked. If it reports that the radio moves, the radio is off
// the air until [Radio.Join].
func (r *Radio) Set(want radio.Setting) (moves bool, err error) {
	switch {
	case want.Channel == 0 || want.Channel == r.channel:
		r.block(want.Blocked)
		return false, nil
	case !slices.Contains(r.Allowed, want.Channel):
		return false, fmt.Errorf("%s to channel %d: %w", r.Interface(), want.Channel, ErrForbidden)
	case r.Fault == Refuses:
		return false, ErrRefused
	case r.Fault == Hangs:
		return false, ErrTimedOut
	case r.Fault == Lies:
		return false, nil
	}
	r.Tune(0)
	r.joining = want
	return true, nil
}

// Join ends the move that [Radio.Set] began.
func (r *Radio) Join() {
	if want := r.joining; want.Channel != 0 {
		r.Tune(want.Channel)
		r.block(want.Blocked)
	}
}

func (r *Radio) block(peers []radio.MAC) {
	if !slices.Equal(r.blocked, peers) {
		r.blocked = slices.Clone(peers)
		r.Node.air.changed()
	}
}

// Status returns what a driver would read from the radio, but for its stations.
func (r *Radio) Status() radio.Status {
	return radio.Status{ID: r.ID, Interface: r.Interface(), Index: r.Index(), MAC: r.MAC, Channel: r.channel, Allowed: r.Allowed}
}

// Stations returns the radio's peers as a driver lists them.
func (r *Radio) Stations() []radio.Station {
	var stations []radio.Station
	for _, s := range r.peers() {
		stations = append(stations, radio.Station{MAC: s.MAC, Peered: true, Signal: signal})
	}
	return stations
}

// Scan returns the radios that a router hears on some 20 MHz channels.
func (n *Node) Scan(channels []mesh.Channel) ([]radio.Beacon, error) {
	if n.air.Scanless {
		return nil, ErrNoScan
	}
	var beacons []radio.Beacon
	for _, other := range n.near {
		for _, s := range other.Radios {
			if n.hears(s) && slices.Contains(channels, s.channel.Primary()) && !n.air.loses() {
				beacons = append(beacons, radio.Beacon{MAC: s.MAC, Channel: s.channel, Signal: signal, Ours: true})
			}
		}
	}
	return beacons, nil
}
