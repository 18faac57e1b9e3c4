package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"meshtune/mesh"
)

// The paper's setting, which program/paper.h has built in.
const (
	packetKbit = 8
	linkMetres = 163
)

// A receiver says what a radio makes of a sender that is too far to decode, but within 410 m.
type receiver string

const (
	// sensing waits for it, so that rivals share the air.
	sensing receiver = "sensing"
	// ns2 does not wait, and may lose its frame, as with the 802.11a defaults of ns2.
	ns2 receiver = "ns2"
)

// A setting is all of a run that is not the mesh.
type setting struct {
	// load is what each link, or each node that sends to a gateway, offers in kbit/s.
	load float64
	// gateway is the ID of the node that all others send to. Without one, every link has a load of its own.
	gateway  string
	receiver receiver
	seconds  int
	seed     uint64
}

// A scenario is the input of one run.
type scenario struct {
	setting
	warmUp float64 // in seconds
	radios []radio
	flows  []flow
	users  int // the links or nodes whose throughput is counted
}

type radio struct {
	node    string
	channel mesh.Channel
	at      [3]float64
}

type flow struct {
	user  int
	kbps  float64
	route [][2]int // the sending and the receiving radio of each hop
}

// newScenario puts traffic on a mesh whose links have their channels.
func newScenario(t *mesh.Topology, set setting) (*scenario, error) {
	if err := simulable(t); err != nil {
		return nil, err
	}
	s, index := &scenario{setting: set}, t.Index()
	// Radios come into being as routes use them. One that never sends would only cost time.
	hop := func(from, to string, c mesh.Channel) (ends [2]int) {
		for i, id := range []string{from, to} {
			r := radio{id, c, t.Nodes[index[id]].Position.Point()}
			if ends[i] = slices.Index(s.radios, r); ends[i] < 0 {
				ends[i], s.radios = len(s.radios), append(s.radios, r)
			}
		}
		return ends
	}
	if set.gateway == "" {
		// A link has no direction, so each end sends half.
		s.warmUp, s.users = 0.5, len(t.Links)
		for i, l := range t.Links {
			s.flows = append(s.flows,
				flow{i, set.load / 2, [][2]int{hop(l.Source, l.Target, l.Channel)}},
				flow{i, set.load / 2, [][2]int{hop(l.Target, l.Source, l.Channel)}})
		}
		return s, nil
	}
	routes := routesTo(t, set.gateway)
	if len(routes) == 0 {
		return nil, fmt.Errorf("no link leads to a gateway %q", set.gateway)
	}
	s.warmUp, s.users = 2, len(routes) // the queues along a route fill one after the other
	for i, route := range routes {
		f := flow{user: i, kbps: set.load}
		for _, step := range route {
			f.route = append(f.route, hop(step.from, step.to, t.Links[step.link].Channel))
		}
		s.flows = append(s.flows, f)
	}
	return s, nil
}

// simulable names the first thing about a mesh that the simulation has no model for.
func simulable(t *mesh.Topology) error {
	if len(t.Links) == 0 {
		return errors.New("the mesh has no links")
	}
	index := t.Index()
	var channels []mesh.Channel
	for _, l := range t.Links {
		for _, id := range l.Ends() {
			if t.Nodes[index[id]].Position == nil {
				return fmt.Errorf("node %q has no position", id)
			}
		}
		if l.Channel == 0 {
			return fmt.Errorf("the link from %q to %q has no channel", l.Source, l.Target)
		}
		if slices.Contains(channels, l.Channel) {
			continue
		}
		if i := slices.IndexFunc(channels, l.Channel.Overlaps); i >= 0 {
			return fmt.Errorf("channels %d and %d overlap, and the simulation keeps all channels apart", channels[i], l.Channel)
		}
		channels = append(channels, l.Channel)
	}
	return nil
}

// String returns the scenario as program/paper.h reads it.
func (s *scenario) String() string {
	var text strings.Builder
	fmt.Fprintln(&text, s.seed, s.receiver, s.warmUp, s.seconds)
	fmt.Fprintln(&text, len(s.radios))
	for _, r := range s.radios {
		fmt.Fprintln(&text, int(r.channel), r.at[0], r.at[1], r.at[2])
	}
	fmt.Fprintln(&text, len(s.flows))
	for _, f := range s.flows {
		fmt.Fprint(&text, f.kbps, len(f.route))
		for _, hop := range f.route {
			fmt.Fprint(&text, " ", hop[0], hop[1])
		}
		fmt.Fprintln(&text)
	}
	return text.String()
}
