package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"meshtune/internal/plural"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
)

// writeTable writes a plan for reading. The summary comes last, where a terminal leaves it in view.
func writeTable(w io.Writer, o outcome.Outcome) error {
	if speed := o.Speed(); speed != nil {
		return writeSpeedTable(w, o, speed)
	}
	after := o.After()
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if len(after.Links) > 0 {
		writeLinks(table, after)
		writeNodes(table, o, after, nil)
	}
	writeMesh(table, o.Topology)
	writeFigures(table, o.Plan)
	if o.Running() {
		now := o.Before().Conflicts
		fmt.Fprintf(table, "Now\t%s%s\n", plural.Count(now, "conflict"), gain(o.Plan.Conflicts, now))
		writeRetunes(table, o)
	}
	if hint := hint(o); hint != "" {
		fmt.Fprintf(table, "Hint\t%s\n", hint)
	}
	return table.Flush()
}

func writeRetunes(w io.Writer, o outcome.Outcome) {
	if guesses := o.Before().Guesses(); guesses != "" {
		fmt.Fprintf(w, "Guessed\t%s\n", guesses)
	}
	fmt.Fprintf(w, "Retunes\t%s\n", o.Retunes())
}

func writeLinks(w io.Writer, s outcome.State) {
	fmt.Fprintln(w, "SOURCE\tTARGET\tCHANNEL\tCONFLICTS")
	for i, l := range s.Links {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\n", terminal.Printable(l.Source), terminal.Printable(l.Target), channelOrDash(l.Channel), s.LinkConflicts[i])
	}
	fmt.Fprintln(w)
}

// writeNodes lists the radios of each node that has a link or would be retuned, and its rate if there are any.
func writeNodes(w io.Writer, o outcome.Outcome, after outcome.State, rates []float64) {
	moves := map[string][]string{}
	for _, m := range o.Moves() {
		moves[m.Node] = append(moves[m.Node], fmt.Sprintf("radio %d: %s -> %s", m.Radio, channelOrDash(m.From), channelOrDash(m.To)))
	}
	linked, named := map[string]bool{}, false
	for _, l := range after.Links {
		linked[l.Source], linked[l.Target] = true, true
	}
	for _, n := range after.Nodes {
		named = named || n.Name != ""
	}
	row := func(id, name, rate, radios, moved string) {
		cells := []string{terminal.Printable(id)}
		if named {
			cells = append(cells, terminal.Printable(name))
		}
		if rates != nil {
			cells = append(cells, rate)
		}
		if cells = append(cells, radios); len(moves) > 0 {
			cells = append(cells, moved)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	row("NODE", "NAME", "MBIT/S", "RADIOS", "MOVES")
	for i, n := range after.Nodes {
		if !linked[n.ID] && moves[n.ID] == nil {
			continue
		}
		var radios []string
		for _, r := range n.Radios {
			radios = append(radios, tuningOrDash(r))
			if r.Pinned {
				radios[len(radios)-1] += " (pinned)"
			}
		}
		rate := ""
		if rates != nil {
			rate = rateOrDash(rates[i])
		}
		row(n.ID, n.Name, rate, strings.Join(radios, " "), strings.Join(moves[n.ID], ", "))
	}
	fmt.Fprintln(w)
}

// tuningOrDash names a radio's channel by the part that has its beacons.
func tuningOrDash(r mesh.Radio) string {
	if d := r.Primary.Widen(r.Channel.Width()); d.Valid() {
		return d.String()
	}
	return channelOrDash(r.Channel)
}

func channelOrDash(c mesh.Channel) string {
	if c == 0 {
		return "-"
	}
	return mesh.FormatChannels([]mesh.Channel{c})
}

func writeMesh(w io.Writer, t *mesh.Topology) {
	islands, alone, unplaced := 0, 0, 0
	for _, island := range t.Islands() {
		if len(island) == 1 {
			alone++
		} else {
			islands++
		}
	}
	for _, n := range t.Nodes {
		if n.Position == nil {
			unplaced++
		}
	}
	fmt.Fprintf(w, "Mesh\t%s, %s", plural.Count(len(t.Nodes), "node"), plural.Count(len(t.Links), "link"))
	if islands > 1 {
		fmt.Fprintf(w, " in %d islands", islands)
	}
	if alone > 0 {
		fmt.Fprintf(w, "; %s without a link", plural.Count(alone, "node"))
	}
	if unplaced > 0 {
		fmt.Fprintf(w, "; %s without a position", plural.Count(unplaced, "node"))
	}
	fmt.Fprintln(w)
}

func writeFigures(w io.Writer, p *mesh.Plan) {
	fmt.Fprintf(w, "This plan\t%s\n", headline(p.Conflicts, p.LowerBound))
	fmt.Fprintf(w, "One channel\t%s%s\n", plural.Count(p.SingleChannelConflicts, "conflict"), gain(p.Conflicts, p.SingleChannelConflicts))
	fmt.Fprintf(w, "Home channels\t%s%s\n", plural.Count(p.HomeChannelConflicts, "conflict"), gain(p.Conflicts, p.HomeChannelConflicts))
}

func headline(conflicts, bound int) string {
	return strings.TrimSuffix(plural.Count(conflicts, "conflict")+", "+outcome.Optimality(conflicts, bound), ", ")
}

// gain compares a plan's conflicts with those of another state. It rounds against the plan.
func gain(conflicts, other int) string {
	switch {
	case conflicts == other:
		return ""
	case conflicts > other:
		return fmt.Sprintf("; the plan has %d more", conflicts-other)
	}
	return "; the plan has " + outcome.Fewer(conflicts, other) + " fewer"
}
