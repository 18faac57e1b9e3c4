package solver

import (
	"fmt"
	"strconv"
	"strings"

	"meshtune/mesh"
	"meshtune/solver/internal/model"
)

// An InfeasibleError says that no plan keeps all links within the limits of some nodes.
type InfeasibleError struct {
	// Nodes holds the IDs of the nodes whose limits cannot all be met.
	Nodes []string
	// Constraint says in words what cannot be met.
	Constraint string
}

func (e *InfeasibleError) Error() string {
	return fmt.Sprintf("no plan for %s: %s", nameNodes(e.Nodes), e.Constraint)
}

// nameNodes lists nodes for a message of one line.
func nameNodes(ids []string) string {
	const most = 8
	var names []string
	for _, id := range ids[:min(len(ids), most)] {
		names = append(names, strconv.Quote(id))
	}
	if len(ids) > most {
		names = append(names, fmt.Sprintf("%d more", len(ids)-most))
	}
	if len(names) == 1 {
		return "node " + names[0]
	}
	return "nodes " + joinWords(names)
}

func joinWords(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}

// name writes a channel as routers do.
func name(c mesh.Channel) string { return mesh.FormatChannels([]mesh.Channel{c}) }

// describeClash says why one node cannot be on two channels.
func (p *Problem) describeClash(c, d mesh.Channel) string {
	switch {
	case c == d:
		return fmt.Sprintf("the same channel, %s", name(c))
	case c.Overlaps(d):
		return fmt.Sprintf("channels %s and %s, which overlap", name(c), name(d))
	}
	return fmt.Sprintf("channels %s and %s, which are %d MHz apart where the spacing is %d MHz", name(c), name(d), c.Gap(d), p.rules.Spacing)
}

func (p *Problem) clashingPins() *InfeasibleError {
	for _, n := range p.nodes {
		for i, r := range n.Radios {
			for _, s := range n.Radios[:i] {
				if r.Pinned && s.Pinned && p.rules.clash(s.Channel, r.Channel) {
					return &InfeasibleError{[]string{n.ID}, "two radios are pinned to " + p.describeClash(s.Channel, r.Channel)}
				}
			}
		}
	}
	return nil
}

// strandedLink finds a link that is left with no channel.
func (p *Problem) strandedLink() *InfeasibleError {
	for i, l := range p.links {
		number := int(p.place[i])
		if !p.instance.Links[number].Domain.Empty() {
			continue
		}
		reasons := []string{p.describeServed(number, 0), p.describeServed(number, 1)}
		if allowed := p.limits[number].allowed; len(allowed) > 0 {
			reasons = append(reasons, "the link is allowed only "+mesh.FormatChannels(allowed))
		}
		return &InfeasibleError{[]string{l.Source, l.Target}, "their link needs a channel that both may use, but " + joinWords(reasons)}
	}
	return nil
}

func (p *Problem) describeServed(link, side int) string {
	node := p.layout.Ends[link][side]
	who := strconv.Quote(p.nodes[node].ID)
	if r := p.limits[link].radios[side]; r != anyRadio {
		who = fmt.Sprintf("its radio on %s", who)
	}
	room := p.served(link, side)
	switch {
	case room.Empty():
		return fmt.Sprintf("%s is allowed none of %s", who, mesh.FormatChannels(p.rules.Channels))
	case room.Minus(p.instance.Nodes[node].Pinned).Empty():
		return fmt.Sprintf("%s is pinned to %s", who, mesh.FormatChannels(p.spectrum.channels(room)))
	}
	return fmt.Sprintf("%s is allowed %s", who, mesh.FormatChannels(p.spectrum.channels(room)))
}

func (p *Problem) explain(deadlock *model.Deadlock) *InfeasibleError {
	e := &InfeasibleError{}
	var pins, clashes, ties bool
	for _, node := range deadlock.Nodes {
		e.Nodes = append(e.Nodes, p.nodes[node].ID)
		for _, l := range p.instance.Nodes[node].Links {
			link := &p.instance.Links[l]
			pins = pins || !p.instance.Nodes[link.Ends[0]].Pinned.Or(p.instance.Nodes[link.Ends[1]].Pinned).Empty()
			ties = ties || link.TiedAt(node)
			for c := range link.Domain.All() {
				clashes = clashes || !p.instance.Clash[c].Empty()
			}
		}
	}
	limits := []string{"the allowed channels"}
	if pins {
		limits = append(limits, "the pins")
	}
	if ties {
		limits = append(limits, "the links that are tied to one radio")
	}
	if clashes {
		limits = append(limits, fmt.Sprintf("the spacing of %d MHz", p.rules.Spacing))
	}
	e.Constraint = "their links need more channels than their radios can serve, given " + joinWords(limits)
	if !deadlock.Proven {
		e.Constraint = "a long search found no way for their radios to serve all their links, given " + joinWords(limits)
	}
	return e
}
