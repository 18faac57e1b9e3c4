package outcome

import (
	"cmp"
	"fmt"
	"slices"

	"meshtune/mesh"
	"meshtune/solver"
)

// Running reports whether any of the mesh's present channels are known, beside its pins.
func (o Outcome) Running() bool {
	if slices.ContainsFunc(o.Topology.Links, func(l mesh.Link) bool { return l.Channel != 0 }) {
		return true
	}
	return slices.ContainsFunc(o.Topology.Nodes, func(n mesh.Node) bool {
		return slices.ContainsFunc(n.Radios, func(r mesh.Radio) bool { return r.Channel != 0 && !r.Pinned })
	})
}

// Present returns the mesh with all that is known of its channels. A link that is tied to a radio has
// that radio's, and a link's ends have a radio on its channel: the one that leaves the plan the fewest to retune.
func (o Outcome) Present() *mesh.Topology { return o.present().Topology }

// Moves lists the radios to retune: those that the plan takes off a channel, and the idle or unknown ones that it
// gives a link. It is empty if no present channel is known.
func (o Outcome) Moves() (moves []mesh.Move) {
	if o.Plan == nil || !o.Running() {
		return nil
	}
	s := o.present()
	for i, after := range s.Under(o.Plan).Nodes {
		for r, before := range s.Nodes[i].Radios {
			if to := after.Radios[r].Channel; to != before.Channel && (before.Channel != 0 || slices.Contains(s.hints[after.ID].Channels, to)) {
				moves = append(moves, mesh.Move{Node: after.ID, Radio: r, From: before.Channel, To: to})
			}
		}
	}
	return moves
}

// Before returns the mesh on its present channels. Where those are unknown it is on home or fixed channels,
// as far as its pins and limits allow. Ends that share several channels meet where their link has the fewest rivals.
func (o Outcome) Before() State {
	running := o.Running()
	if !running && o.Problem.Objective() == solver.ObjectiveThroughput {
		return o.count(o.Topology.Under(o.Problem.Fixed()))
	}
	s := o.present()
	var open []int
	for i, l := range s.Links {
		if l.Channel == 0 {
			s.Links[i].Channel = o.quietest(s.Topology, i, slices.DeleteFunc(s.channels(l.Source), func(c mesh.Channel) bool {
				return !slices.Contains(s.channels(l.Target), c)
			}))
		}
		if s.Links[i].Channel == 0 {
			open = append(open, i)
		}
	}
	guessed := o.guess(s, open)
	state := o.count(s.Topology)
	if running {
		state.Guessed = guessed
	}
	return state
}

// Guesses says how many of a state's channels are guessed, or is empty.
func (s State) Guesses() string {
	switch s.Guessed {
	case 0:
		return ""
	case 1:
		return "1 link has no known channel, and counts as on the one that it would have with no planner"
	}
	return fmt.Sprintf("%d links have no known channel, and count as on those that they would have with no planner", s.Guessed)
}

// guess gives some links channels that their ends have radios for, and counts those that got one.
func (o Outcome) guess(s seating, links []int) (guessed int) {
	if len(links) == 0 {
		return 0
	}
	fixed := o.Problem.Fixed()
	s.follow(fixed)
	home := o.Topology.Under(fixed).Links
	// Links that cannot be on their home channels have the least choice, and so go first.
	homeless := func(i int) bool { return !s.fits(s.Links[i], home[i].Channel) }
	for _, i := range slices.Concat(slices.DeleteFunc(slices.Clone(links), func(i int) bool { return !homeless(i) }), slices.DeleteFunc(links, homeless)) {
		l := &s.Links[i]
		choices := [][]mesh.Channel{{home[i].Channel}, slices.Concat(s.channels(l.Source), s.channels(l.Target)), o.Rules.Channels}
		for _, among := range choices {
			if l.Channel = o.quietest(s.Topology, i, slices.DeleteFunc(slices.Clone(among), func(c mesh.Channel) bool { return !s.fits(*l, c) })); l.Channel != 0 {
				s.seat(l.Source, l.Channel)
				s.seat(l.Target, l.Channel)
				guessed++
				break
			}
		}
	}
	for _, n := range fixed.Nodes {
		for _, c := range n.Radios {
			s.seat(n.ID, c)
		}
	}
	return guessed
}

// quietest returns the channel on which a link has the fewest rivals, or 0 if there is none to choose from.
func (o Outcome) quietest(t *mesh.Topology, link int, among []mesh.Channel) mesh.Channel {
	if len(among) < 2 {
		return cmp.Or(among...)
	}
	rivals := o.Problem.Rivals(link)
	return slices.MinFunc(among, func(c, d mesh.Channel) int { return overlapping(t, rivals, c) - overlapping(t, rivals, d) })
}

// A seating puts radios whose channels are unknown on those of their links.
type seating struct {
	*mesh.Topology
	index map[string]int
	// hints says which radio to prefer for a channel, by node.
	hints map[string]mesh.Tuning
}

func (o Outcome) present() seating {
	s := seating{Topology: o.Topology.Under(nil), index: o.Topology.Index(), hints: map[string]mesh.Tuning{}}
	for i, n := range s.Nodes {
		s.Nodes[i].Radios = slices.Clone(n.Radios)
	}
	if o.Plan != nil {
		s.follow(o.Plan)
	}
	on := func(id string, radio int) mesh.Channel {
		if radios := s.radios(id); radio > 0 && radio <= len(radios) {
			return radios[radio-1].Channel
		}
		return 0
	}
	tied := map[[2]string]mesh.Channel{}
	for _, l := range s.Limits {
		tied[mesh.Link{Source: l.Source, Target: l.Target}.Ends()] = cmp.Or(on(l.Source, l.SourceRadio), on(l.Target, l.TargetRadio))
	}
	// The channels that stay take their radios first.
	for _, stays := range []bool{true, false} {
		for i, l := range s.Links {
			s.Links[i].Channel = cmp.Or(l.Channel, tied[l.Ends()])
			for _, id := range l.Ends() {
				if c := s.Links[i].Channel; slices.Contains(s.hints[id].Radios, c) == stays {
					s.seat(id, c)
				}
			}
		}
	}
	return s
}

// follow takes a plan's radios as hints, and as the radios of nodes that list none.
func (s seating) follow(p *mesh.Plan) {
	for _, n := range p.Nodes {
		if i, known := s.index[n.ID]; known {
			if s.hints[n.ID] = n; len(s.Nodes[i].Radios) == 0 {
				s.Nodes[i].Radios = make([]mesh.Radio, len(n.Radios))
			}
		}
	}
}

func (s seating) radios(id string) []mesh.Radio { return s.Nodes[s.index[id]].Radios }

func (s seating) channels(id string) (known []mesh.Channel) {
	for _, r := range s.radios(id) {
		if r.Channel != 0 {
			known = append(known, r.Channel)
		}
	}
	return known
}

// radioFor returns the radio of a node that is on a channel or could be, or nil.
func (s seating) radioFor(id string, c mesh.Channel) (best *mesh.Radio) {
	radios, hint, most := s.radios(id), s.hints[id], -1
	for i, r := range radios {
		liking := 0
		switch {
		case r.Channel == c:
			return &radios[i]
		case r.Channel != 0 && r.Channel.Overlaps(c):
			return nil
		case r.Channel != 0, len(r.Allowed) > 0 && !slices.Contains(r.Allowed, c):
			continue
		case i >= len(hint.Radios):
		case hint.Radios[i] == c:
			liking = 2
		case slices.Contains(hint.Channels, hint.Radios[i]):
			liking = 1 // it has to be set anyway
		}
		if liking > most {
			best, most = &radios[i], liking
		}
	}
	return best
}

func (s seating) fits(l mesh.Link, c mesh.Channel) bool {
	return c != 0 && s.radioFor(l.Source, c) != nil && s.radioFor(l.Target, c) != nil
}

func (s seating) seat(id string, c mesh.Channel) {
	if c == 0 {
		return
	}
	if r := s.radioFor(id, c); r != nil {
		r.Channel = c
	}
}
