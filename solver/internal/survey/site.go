// Package survey puts a topology in the terms of package air. It fills in what nobody measured, and
// says what it assumed.
package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
)

// MaxNodes bounds the table of losses, which has a byte for every two nodes.
const MaxNodes = 20_000

// Rules are those of the solver that count for throughput, with their defaults filled in.
type Rules struct {
	Channels []mesh.Channel
	Widths   []int
	Spacing  int
	Standard mesh.Standard
	ByHops   bool
	// KeepAll says that plans keep every link that works today, and not only the ways out.
	KeepAll                                      bool
	Isolation, Power, PathLoss, PathLossExponent float64
}

// A Site is a mesh as the model has it. Its nodes are the topology's, and its links the topology's
// links and then its cables.
type Site struct {
	*air.Mesh
	// Open has the channels to plan with.
	Open air.Set
	// Present is where the radios and links are now. It has no radios if that is unknown.
	Present air.Tuning
	// Fixed has the same widest channels on every node, which Common lists.
	Fixed  air.Tuning
	Common []mesh.Channel
	// Starts are the tunings for a search to start from.
	Starts []air.Tuning
	// Assumptions has a sentence for each thing that was taken for granted.
	Assumptions []string

	topology *mesh.Topology
	index    map[string]int
	rules    Rules
	// limits has those of the topology, by their links' places.
	limits map[int]mesh.Limit
}

// New surveys a valid topology, in which every node lists its radios.
func New(t *mesh.Topology, rules Rules) (*Site, error) {
	if len(t.Nodes) > MaxNodes {
		return nil, fmt.Errorf("throughput is predicted for up to %d nodes, and these are %d; plan the mesh in parts, or for the objective conflicts", MaxNodes, len(t.Nodes))
	}
	s := &Site{Mesh: &air.Mesh{Isolation: float32(rules.Isolation), ByHops: rules.ByHops}, topology: t, index: t.Index(), rules: rules}
	s.findChannels()
	if s.Open.Empty() {
		return nil, fmt.Errorf("no channel of %s MHz fits in %s", listWidths(rules.Widths), mesh.FormatChannels(rules.Channels))
	}
	for _, step := range []func() error{s.addNodes, s.addLinks, s.addSignals} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	s.addCases()
	s.findBaselines()
	s.topology, s.index = nil, nil
	return s, nil
}

func (s *Site) assume(format string, args ...any) {
	s.Assumptions = append(s.Assumptions, fmt.Sprintf(format, args...))
}

func listWidths(widths []int) string {
	text := fmt.Sprint(widths[0])
	for _, width := range widths[1:] {
		text += fmt.Sprint(" or ", width)
	}
	return text
}

// findChannels opens every channel of the rules' widths that fits in their spectrum.
func (s *Site) findChannels() {
	var spectrum air.Set
	for _, c := range s.rules.Channels {
		spectrum = spectrum.Or(air.SetOf(c.Parts()...))
	}
	for c := range air.All.All() {
		number := air.Number(c)
		if slices.Contains(s.rules.Widths, number.Width()) && air.SetOf(number.Parts()...).Minus(spectrum).Empty() {
			s.Open = s.Open.With(c)
		}
		s.Clash[c] = air.Overlapping(c)
		for d := air.Channel(0); s.rules.Spacing > 0 && d < air.None; d++ {
			if number.Gap(air.Number(d)) < s.rules.Spacing {
				s.Clash[c] = s.Clash[c].With(d)
			}
		}
	}
}

func (s *Site) addNodes() error {
	pins := s.pinsNearby()
	var usual [air.None + 1]float32
	for c := range usual {
		usual[c] = float32(s.rules.Power)
	}
	guessed := 0
	for i, n := range s.topology.Nodes {
		node := air.Node{First: int32(len(s.Radios)), Demand: 1, Weight: 1, Taken: taken(n.Foreign)}
		for number, r := range n.Radios {
			if r.Standard == "" && n.Standard == "" {
				guessed++
			}
			r.Standard, r.Antenna = cmp.Or(r.Standard, n.Standard, s.rules.Standard), cmp.Or(r.Antenna, n.Antenna)
			radio, err := newRadio(r, s.Open.Or(pins[i]), &usual)
			if err != nil {
				return fmt.Errorf("radio %d of node %q: %w", number, n.ID, err)
			}
			radio.Node, radio.Aim = int32(i), aim(n.Position, r.Antenna.Azimuth)
			s.Radios = append(s.Radios, radio)
		}
		node.End = int32(len(s.Radios))
		s.Nodes = append(s.Nodes, node)
	}
	s.locate()
	if guessed > 0 {
		s.assume("%s 802.11%s", some(guessed, len(s.Radios), "radio", "is", "are"), s.rules.Standard)
	}
	return nil
}

// some begins a sentence about so many of all things.
func some(count, all int, noun, singular, plural string) string {
	switch count {
	case all:
		return fmt.Sprintf("%ss %s", noun, plural)
	case 1:
		return fmt.Sprintf("1 %s %s", noun, singular)
	}
	return fmt.Sprintf("%d %ss %s", count, noun, plural)
}

// pinsNearby returns the channels that each node's neighbours are pinned to. It may go there to meet
// them, even if those are not among the channels to plan with.
func (s *Site) pinsNearby() []air.Set {
	pins := make([]air.Set, len(s.topology.Nodes))
	for _, l := range s.topology.Links {
		ends := [2]int{s.index[l.Source], s.index[l.Target]}
		for end, n := range ends {
			for _, r := range s.topology.Nodes[n].Radios {
				if r.Pinned {
					pins[ends[1-end]] = pins[ends[1-end]].Or(air.SetOf(r.Channel))
				}
			}
		}
	}
	return pins
}

// locate gives the nodes points, counted from the first, so that single precision is enough.
func (s *Site) locate() {
	var origin *[3]float64
	for i, n := range s.topology.Nodes {
		if n.Position == nil {
			continue
		}
		point := n.Position.Point()
		origin = cmp.Or(origin, &point)
		s.Nodes[i].Located = true
		for axis, x := range point {
			s.Nodes[i].Point[axis] = float32(x - origin[axis])
		}
	}
}

// taken returns the share of the air that foreign loads take on each channel. Other networks are
// idle for most of the time, so a link's worth of them takes a fifth.
func taken(foreign map[mesh.Channel]float64) *[air.None + 1]float32 {
	if len(foreign) == 0 {
		return nil
	}
	var shares [air.None + 1]float32
	for c := range air.All.All() {
		var load float64
		for d := range air.Overlapping(c).All() {
			load += foreign[air.Number(d)]
		}
		shares[c] = float32(min(1-1/(1+load/4), 0.99))
	}
	return &shares
}

func (s *Site) addLinks() error {
	numbers := make(map[[2]string]int, len(s.topology.Limits))
	for i, l := range slices.Concat(s.topology.Links, s.topology.Cables) {
		a, knownA := s.index[l.Source]
		b, knownB := s.index[l.Target]
		if !knownA || !knownB || a == b {
			return fmt.Errorf("the cable from %q to %q does not join two of the nodes", l.Source, l.Target)
		}
		cable := i >= len(s.topology.Links)
		s.Links = append(s.Links, air.Link{Ends: [2]int32{int32(a), int32(b)}, Cable: cable, Allowed: air.All, Tied: [2]int32{-1, -1}})
		if !cable && len(s.topology.Limits) > 0 {
			numbers[l.Ends()] = i
		}
	}
	s.Join()
	s.limits = make(map[int]mesh.Limit, len(s.topology.Limits))
	for _, limit := range s.topology.Limits {
		// A limit may outlast its link.
		if i, known := numbers[mesh.Link{Source: limit.Source, Target: limit.Target}.Ends()]; known {
			s.limits[i] = limit
			if err := s.limit(&s.Links[i], limit); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Site) limit(link *air.Link, limit mesh.Limit) error {
	if len(limit.Allowed) > 0 {
		link.Allowed = air.SetOf(limit.Allowed...)
	}
	for end, n := range link.Ends {
		id, radio := s.topology.Nodes[n].ID, limit.TargetRadio
		if id == limit.Source {
			radio = limit.SourceRadio
		}
		switch node := &s.Nodes[n]; {
		case radio < 0 || radio > int(node.End-node.First):
			return fmt.Errorf("the link from %q to %q is tied to radio %d of %q, which has %d", limit.Source, limit.Target, radio, id, node.End-node.First)
		case radio > 0:
			link.Tied[end] = node.First + int32(radio) - 1
		}
	}
	return nil
}

func finite(numbers ...float64) bool {
	return !slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) })
}
