package cli

import (
	"fmt"
	"maps"
	"slices"

	"meshtune/mesh"
)

// obey holds a mesh, whose nodes must all list their radios, to the law. A radio gets the lawful
// power of each channel, and forgets a present channel that is forbidden, or it could stay there.
func (l licence) obey(t *mesh.Topology, say sayer) error {
	if l.Country == "" {
		return nil
	}
	var unlawful []mesh.Channel
	leave := func(c *mesh.Channel) {
		if *c != 0 && l.forbids(*c) != "" {
			unlawful, *c = append(unlawful, *c), 0
		}
	}
	lawful := l.law.Powers()
	for _, n := range t.Nodes {
		for i := range n.Radios {
			r := &n.Radios[i]
			if r.Pinned && l.forbids(r.Channel) != "" {
				return fmt.Errorf("node %q has a radio pinned where it may not be: %s", n.ID, l.objections([]mesh.Channel{r.Channel}))
			}
			if leave(&r.Channel); r.Channel == 0 {
				r.Primary = 0
			}
			r.Power = least(lawful, r.Power)
		}
	}
	for i := range t.Links {
		leave(&t.Links[i].Channel)
	}
	if slices.Sort(unlawful); unlawful != nil {
		say("the mesh is on channels that it must leave: %s", l.objections(slices.Compact(unlawful)))
	}
	return nil
}

// least returns the lawful powers, or a radio's own where those are less.
func least(lawful, own map[mesh.Channel]float64) map[mesh.Channel]float64 {
	if len(own) == 0 {
		return lawful
	}
	powers := maps.Clone(lawful)
	for c, power := range own {
		powers[c] = min(powers[c], power)
	}
	return powers
}

// breaches lists what a plan does against the law.
func (l licence) breaches(p *mesh.Plan) (violations []string) {
	for _, n := range p.Nodes {
		used := slices.Compact(slices.Sorted(slices.Values(slices.Concat(n.Channels, n.Radios))))
		if objections := l.objections(those(used, mesh.Channel.Valid)); objections != "" {
			violations = append(violations, fmt.Sprintf("node %q breaks the law: %s", n.ID, objections))
		}
	}
	return violations
}
