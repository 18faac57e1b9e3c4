package demo

import (
	"cmp"
	"slices"

	"meshtune/mesh"
	"meshtune/solver"
)

// startChannels returns where a node's radios are when the demo starts: on their present
// channels if those are known, and else on home channels, as far as they may be.
func startChannels(n mesh.Node, rules solver.Rules) []mesh.Channel {
	radios := make([]mesh.Radio, cmp.Or(len(n.Radios), rules.Radios))
	copy(radios, n.Radios)
	start := make([]mesh.Channel, len(radios))
	for i, r := range radios {
		start[i] = r.Channel
	}
	for i, r := range radios {
		for _, c := range slices.Concat(rules.Channels[min(i, len(rules.Channels)):min(i+1, len(rules.Channels))], rules.Channels) {
			taken := slices.ContainsFunc(start, func(d mesh.Channel) bool { return d != 0 && d.Overlaps(c) })
			if start[i] == 0 && !taken && (len(r.Allowed) == 0 || slices.Contains(r.Allowed, c)) {
				start[i] = c
			}
		}
	}
	return start
}

// homeChannels returns the setting with which a node's agent starts on [startChannels].
func homeChannels(n mesh.Node, rules solver.Rules) []mesh.Channel {
	home := slices.DeleteFunc(startChannels(n, rules), func(c mesh.Channel) bool { return c == 0 })
	for _, c := range rules.Channels {
		if !slices.Contains(home, c) {
			home = append(home, c)
		}
	}
	return home
}

// Stranded counts the links whose ends would share no channel when the demo starts.
func Stranded(t *mesh.Topology, rules solver.Rules) (links int) {
	start := map[string][]mesh.Channel{}
	for _, n := range t.Nodes {
		start[n.ID] = startChannels(n, rules)
	}
	for _, l := range t.Links {
		if !slices.ContainsFunc(start[l.Source], func(c mesh.Channel) bool { return c != 0 && slices.Contains(start[l.Target], c) }) {
			links++
		}
	}
	return links
}
