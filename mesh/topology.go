// Package mesh is the model that the rest of meshtune shares: nodes with radios, the links
// between them, channels, and plans that give each link a channel. It does no I/O.
package mesh

import (
	"fmt"
	"math"
	"slices"
)

// A Radio is one Wi-Fi transceiver, which is on one channel at a time.
type Radio struct {
	// Allowed lists the channels that the radio may transmit on. Empty means any.
	Allowed []Channel `json:"allowed,omitempty"`
	// Channel is where the radio is now, or 0 if that is unknown.
	Channel Channel `json:"channel,omitempty"`
	// Pinned keeps the radio on Channel, even if that is not among the channels to plan with.
	Pinned bool `json:"pinned,omitempty"`
	// Primary is the part of Channel that carries the beacons now. 0 stands for the lowest.
	Primary Channel `json:"primary,omitempty"`
	// Standard and Antenna, if they are not set, are the node's.
	Standard Standard `json:"standard,omitempty"`
	Antenna  Antenna  `json:"antenna,omitzero"`
	// Streams counts the radio's spatial streams, or is 0 if that is unknown.
	Streams int `json:"streams,omitempty"`
	// Power is what the radio may send, in dBm, by 20 MHz channel, where that is known.
	Power map[Channel]float64 `json:"power,omitempty"`
}

// A Node is a router.
type Node struct {
	ID string `json:"id"`
	// Name is for people. It may be empty and need not be unique.
	Name string `json:"name,omitempty"`
	// Position is nil if it is unknown.
	Position *Position `json:"position,omitempty"`
	// Radios is empty if they are unknown; planning then assumes a default number.
	Radios []Radio `json:"radios,omitempty"`
	// Foreign is the load of other networks here, by channel, in links' worth of traffic.
	Foreign map[Channel]float64 `json:"foreign,omitempty"`
	// Gateway says that traffic leaves the mesh here.
	Gateway bool `json:"gateway,omitempty"`
	// Standard and Antenna are those of the node's radios, unless a radio has its own.
	Standard Standard `json:"standard,omitempty"`
	Antenna  Antenna  `json:"antenna,omitzero"`
}

// Label returns the node's name, or its ID if it has none.
func (n Node) Label() string {
	if n.Name != "" {
		return n.Name
	}
	return n.ID
}

// A Link joins two nodes that can exchange packets when they share a channel. It has no direction.
type Link struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Channel is the link's present channel in a Topology, or 0 if that is unknown, and its
	// planned channel in a Plan.
	Channel Channel `json:"channel"`
	// Weight is the link's traffic relative to an ordinary link's. 0 counts as 1.
	Weight float64 `json:"weight,omitempty"`
	// Width, in MHz, and Mbps, the link's predicted rate, are set in a plan for throughput.
	Width int     `json:"width,omitempty"`
	Mbps  float64 `json:"mbps,omitempty"`
}

// A Limit narrows what plans may do with one link.
type Limit struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Allowed lists the only channels that the link may have. Empty means any.
	Allowed []Channel `json:"allowed,omitempty"`
	// SourceRadio and TargetRadio tie the link to one radio of that node, as a sector's clients are.
	// They count [Node.Radios] from 1, and 0 means any.
	SourceRadio int `json:"source_radio,omitempty"`
	TargetRadio int `json:"target_radio,omitempty"`
	// Optional lets a plan for throughput leave the link out, and Essential makes it have the link,
	// whatever the rules say of the others. A plan for conflicts has every link.
	Optional  bool `json:"optional,omitempty"`
	Essential bool `json:"essential,omitempty"`
}

// Ends returns the IDs of the link's nodes in sorted order, which identifies the link.
func (l Link) Ends() [2]string { return [2]string{min(l.Source, l.Target), max(l.Source, l.Target)} }

// A Signal is a measurement: node To hears node From.
type Signal struct {
	From string `json:"from"`
	To   string `json:"to"`
	// DBm is 0 if it is unknown, as in a file that gives only a link's quality.
	DBm float64 `json:"dbm"`
	// Channel is the one that it was measured on, or 0 if that is unknown.
	Channel Channel `json:"channel,omitempty"`
	// Loss is the share of From's broadcasts that To misses, and Mbps the rate at which From sends
	// to To. Each is 0 if it is unknown.
	Loss float64 `json:"loss,omitempty"`
	Mbps float64 `json:"mbps,omitempty"`
}

// A Topology is a mesh as it stands.
type Topology struct {
	Nodes   []Node   `json:"nodes"`
	Links   []Link   `json:"links"`
	Signals []Signal `json:"signals,omitempty"`
	// Cables join nodes at no cost in air. They have no channel, and are not among the Links.
	Cables []Link `json:"cables,omitempty"`
	// Limits has at most one for each link.
	Limits []Limit `json:"limits,omitempty"`
}

// Index maps each node's ID to its place in Nodes.
func (t *Topology) Index() map[string]int {
	index := make(map[string]int, len(t.Nodes))
	for i, n := range t.Nodes {
		index[n.ID] = i
	}
	return index
}

// Validate returns the first thing that makes the topology meaningless: a missing or repeated
// ID, a bad position or channel, positions of both kinds, or a link that is repeated, has a
// bad weight or does not join two different, known nodes. The same goes for a cable, and a
// limit must be the only one of a link, and name real channels and radios.
func (t *Topology) Validate() error {
	known := make(map[string]bool, len(t.Nodes))
	var located *Node
	for i := range t.Nodes {
		n := &t.Nodes[i]
		if n.ID == "" {
			return fmt.Errorf("node %d of %d has no ID", i+1, len(t.Nodes))
		}
		if known[n.ID] {
			return fmt.Errorf("two nodes have the ID %q", n.ID)
		}
		known[n.ID] = true
		if err := n.validate(); err != nil {
			return fmt.Errorf("node %q: %w", n.ID, err)
		}
		if n.Position == nil {
			continue
		}
		if located != nil && located.Position.Geographic != n.Position.Geographic {
			return fmt.Errorf("nodes %q and %q mix positions in degrees and in metres", located.ID, n.ID)
		}
		located = n
	}
	links, err := validateLinks("link", t.Links, known)
	if err == nil {
		_, err = validateLinks("cable", t.Cables, known)
	}
	if err != nil {
		return err
	}
	return t.validateLimits(links)
}

func (n *Node) validate() error {
	if p := n.Position; p != nil && !p.Valid() {
		return fmt.Errorf("position %g, %g is out of range", p.X, p.Y)
	}
	for i, r := range n.Radios {
		if (r.Pinned || r.Channel != 0) && !r.Channel.Valid() {
			return fmt.Errorf("radio %d is on %d, which is not a Wi-Fi channel", i, r.Channel)
		}
	}
	for c, load := range n.Foreign {
		if !c.Valid() || !isWeight(load) {
			return fmt.Errorf("foreign load %g on channel %d makes no sense", load, c)
		}
	}
	return nil
}

// validateLinks returns the ends of links or of cables.
func validateLinks(kind string, links []Link, known map[string]bool) (map[[2]string]bool, error) {
	seen := make(map[[2]string]bool, len(links))
	for _, l := range links {
		var fault string
		switch {
		case !known[l.Source] || !known[l.Target]:
			fault = "names an unknown node"
		case l.Source == l.Target:
			fault = "joins a node to itself"
		case seen[l.Ends()]:
			fault = "is listed twice"
		case l.Channel != 0 && !l.Channel.Valid():
			fault = fmt.Sprintf("is on %d, which is not a Wi-Fi channel", l.Channel)
		case !isWeight(l.Weight):
			fault = fmt.Sprintf("has the weight %g; weights are positive numbers", l.Weight)
		default:
			seen[l.Ends()] = true
			continue
		}
		return nil, fmt.Errorf("the %s from %q to %q %s", kind, l.Source, l.Target, fault)
	}
	return seen, nil
}

// validateLimits uses up the given ends of the links.
func (t *Topology) validateLimits(unlimited map[[2]string]bool) error {
	if len(t.Limits) == 0 {
		return nil
	}
	index := t.Index()
	lacks := func(id string, radio int) bool {
		radios := len(t.Nodes[index[id]].Radios)
		return radio < 0 || radios > 0 && radio > radios
	}
	for _, l := range t.Limits {
		ends := Link{Source: l.Source, Target: l.Target}.Ends()
		free, linked := unlimited[ends]
		var fault string
		switch odd := slices.IndexFunc(l.Allowed, func(c Channel) bool { return !c.Valid() }); {
		case !linked:
			fault = "is for a link that is not there"
		case !free:
			fault = "is listed twice"
		case odd >= 0:
			fault = fmt.Sprintf("allows %d, which is not a Wi-Fi channel", l.Allowed[odd])
		case lacks(l.Source, l.SourceRadio):
			fault = fmt.Sprintf("names radio %d of %q, which has no such radio", l.SourceRadio, l.Source)
		case lacks(l.Target, l.TargetRadio):
			fault = fmt.Sprintf("names radio %d of %q, which has no such radio", l.TargetRadio, l.Target)
		default:
			unlimited[ends] = false
			continue
		}
		return fmt.Errorf("the limit from %q to %q %s", l.Source, l.Target, fault)
	}
	return nil
}

func isWeight(w float64) bool { return w >= 0 && !math.IsInf(w, 0) }
