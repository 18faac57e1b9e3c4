package sim

import (
	"errors"
	"fmt"
	"math"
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
	// Announces says that it can move without leaving the mesh.
	Announces bool
	// Unrouted says that the routing protocol does not run on it.
	Unrouted bool
	// Standard, Streams and Law are what its driver tells. With no standard it tells no rates either.
	Standard mesh.Standard
	Streams  int
	Law      []mesh.Permit

	tuning  mesh.Chandef
	blocked []radio.MAC
	// shunned lists the peers that the routing protocol avoids. known and used are those that it had when it converged.
	shunned, known, used []radio.MAC
	// joining is what the radio is on its way to, between Set and Join.
	joining   radio.Setting
	listening bool
	// checked and radarSeen are replaced and never changed, since statuses share them.
	checked, radarSeen []mesh.Channel

	lastPeers []peer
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
func (r *Radio) Channel() mesh.Channel { return r.tuning.Channel() }

// Tuning returns the whole of that.
func (r *Radio) Tuning() mesh.Chandef { return r.tuning }

// shares returns the tuning that the radio has in common with a peer.
func (r *Radio) shares(peer *Radio) mesh.Chandef {
	if peer.tuning.Width < r.tuning.Width {
		return peer.tuning
	}
	return r.tuning
}

// Channels returns where each of the router's radios is.
func (n *Node) Channels() []mesh.Channel {
	channels := make([]mesh.Channel, len(n.Radios))
	for i, r := range n.Radios {
		channels[i] = r.Channel()
	}
	return channels
}

// Blocked returns the peers that the radio refuses.
func (r *Radio) Blocked() []radio.MAC { return r.blocked }

// Tune puts the radio on a channel, with no driver in the way. As in the kernel, a new join
// forgets the blocked peers.
func (r *Radio) Tune(c mesh.Channel) { r.TuneTo(c.Chandef()) }

// TuneTo is Tune for a whole tuning.
func (r *Radio) TuneTo(d mesh.Chandef) {
	r.joining, r.listening = radio.Setting{}, false
	if d != r.tuning {
		if r.watches(d) && !r.Node.air.StrictRadar {
			r.checked = slices.Concat(slices.DeleteFunc(slices.Clone(r.checked), d.Channel().Overlaps), d.Channel().Parts())
		}
		r.tuning, r.blocked = d, nil
		r.Node.air.changed()
	}
}

// Set starts to do what a driver is asked. If it reports that the radio moves, the radio is off
// the air until [Radio.Join], unless it announces the move.
func (r *Radio) Set(want radio.Setting) (moves bool, err error) {
	switch want.Tuning = want.Tuned(r.tuning); {
	case want.Channel != 0 && !want.Tuning.Valid():
		return false, fmt.Errorf("%s to channel %d: %w", r.Interface(), want.Channel, ErrForbidden)
	case want.Tuning == r.tuning:
		r.block(want.Blocked)
		return false, nil
	case want.Tuning == r.Listening():
		return true, nil
	case !slices.Contains(r.allowed(), want.Tuning.Channel()):
		return false, fmt.Errorf("%s to channel %v: %w", r.Interface(), want.Tuning, ErrForbidden)
	case r.Fault == Refuses:
		return false, ErrRefused
	case r.Fault == Hangs:
		return false, ErrTimedOut
	case r.Fault == Lies:
		return false, nil
	}
	if blocked := r.blocked; r.MayAnnounce(want) {
		r.TuneTo(want.Tuning)
		r.block(blocked)
	} else {
		r.Tune(0)
	}
	r.joining = want
	return true, nil
}

// MayAnnounce reports whether a request would move the radio at once, with its peerings and its blocks.
func (r *Radio) MayAnnounce(want radio.Setting) bool {
	to := want.Tuned(r.tuning)
	return want.Announce && r.Announces && r.tuning.Width != 0 && to.Primary.Band() == r.tuning.Primary.Band() && r.check(to, r.checked) == 0
}

// Join ends the move that [Radio.Set] began.
func (r *Radio) Join() {
	if want := r.joining; want.Channel != 0 {
		r.TuneTo(want.Tuning)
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
	return radio.Status{ID: r.ID, Interface: r.Interface(), Index: r.Index(), MAC: r.MAC, Channel: r.tuning.Aligned(), Tuning: r.tuning,
		Allowed: r.allowed(), Standard: r.Standard, Streams: r.Streams, Law: r.Law, Checked: r.checked, RadarSeen: r.radarSeen, Listening: r.Listening(),
		Announces: r.Announces}
}

// AppendStations adds the radio's peers as a driver lists them.
func (r *Radio) AppendStations(stations []radio.Station) []radio.Station {
	for _, s := range r.peers() {
		if !s.heard {
			continue
		}
		station := radio.Station{MAC: s.MAC, Peered: true, Signal: int(math.Round(s.path.back.Signal)), Bytes: s.path.bytes + s.path.back.bytes}
		if streams := min(r.Streams, s.Streams); streams > 0 {
			d := r.shares(s.Radio)
			station.TxMbps, station.RxMbps = s.path.rate(d, streams), s.path.back.rate(d, streams)
		}
		stations = append(stations, station)
	}
	return stations
}

// Scan returns the radios that the router hears on some 20 MHz channels. Each has two chances to be
// heard: a beacon, and the answer to a probe.
func (r *Radio) Scan(channels []mesh.Channel) ([]radio.Beacon, error) {
	a := r.Node.air
	if a.Scanless || a.StrictRadar && r.watches(r.tuning) {
		return nil, ErrNoScan
	}
	var beacons []radio.Beacon
	for _, p := range r.Node.paths {
		for _, s := range p.to.Radios {
			if d := s.tuning; s.reaches(p.back) && slices.Contains(channels, d.Primary) && !a.loses() && !a.drops(p.back.Loss(d.Primary), 2) {
				beacons = append(beacons, radio.Beacon{MAC: s.MAC, Channel: d.Aligned(), Tuning: d, Signal: int(math.Round(p.back.Signal)), Ours: true})
			}
		}
	}
	return beacons, nil
}
