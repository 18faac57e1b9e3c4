package cli

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
)

// writeTable writes a plan for reading. The summary comes last, where a terminal leaves it in view.
func writeTable(w io.Writer, o outcome.Outcome) error {
	after := o.After()
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if len(after.Links) > 0 {
		writeLinks(table, after)
		writeNodes(table, o, after)
	}
	writeMesh(table, o.Topology)
	writeFigures(table, o.Plan)
	if o.Running() {
		now := o.Before().Conflicts
		fmt.Fprintf(table, "Now\t%s%s\n", counted(now, "conflict"), gain(o.Plan.Conflicts, now))
		radios := 0
		for _, n := range after.Nodes {
			radios += len(n.Radios)
		}
		fmt.Fprintf(table, "Retunes\t%d of %s would move\n", len(o.Topology.Moves(o.Plan)), counted(radios, "radio"))
	}
	return table.Flush()
}

func writeLinks(w io.Writer, s outcome.State) {
	fmt.Fprintln(w, "SOURCE\tTARGET\tCHANNEL\tCONFLICTS")
	for i, l := range s.Links {
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\n", terminal.Printable(l.Source), terminal.Printable(l.Target), l.Channel, s.LinkConflicts[i])
	}
	fmt.Fprintln(w)
}

// writeNodes lists the radios of each node that has a link or would be retuned.
func writeNodes(w io.Writer, o outcome.Outcome, after outcome.State) {
	moves := map[string][]string{}
	for _, m := range o.Topology.Moves(o.Plan) {
		moves[m.Node] = append(moves[m.Node], fmt.Sprintf("radio %d: %d -> %s", m.Radio, m.From, channelOrDash(m.To)))
	}
	linked, named := map[string]bool{}, false
	for _, l := range after.Links {
		linked[l.Source], linked[l.Target] = true, true
	}
	for _, n := range after.Nodes {
		named = named || n.Name != ""
	}
	row := func(id, name, radios, moved string) {
		cells := []string{terminal.Printable(id)}
		if named {
			cells = append(cells, terminal.Printable(name))
		}
		if cells = append(cells, radios); len(moves) > 0 {
			cells = append(cells, moved)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	row("NODE", "NAME", "RADIOS", "MOVES")
	for _, n := range after.Nodes {
		if !linked[n.ID] && moves[n.ID] == nil {
			continue
		}
		var radios []string
		for _, r := range n.Radios {
			radios = append(radios, channelOrDash(r.Channel))
			if r.Pinned {
				radios[len(radios)-1] += " (pinned)"
			}
		}
		row(n.ID, n.Name, strings.Join(radios, " "), strings.Join(moves[n.ID], ", "))
	}
	fmt.Fprintln(w)
}

func channelOrDash(c mesh.Channel) string {
	if c == 0 {
		return "-"
	}
	return strconv.Itoa(int(c))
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
	fmt.Fprintf(w, "Mesh\t%s, %s", counted(len(t.Nodes), "node"), counted(len(t.Links), "link"))
	if islands > 1 {
		fmt.Fprintf(w, " in %d islands", islands)
	}
	if alone > 0 {
		fmt.Fprintf(w, "; %s without a link", counted(alone, "node"))
	}
	if unplaced > 0 {
		fmt.Fprintf(w, "; %s without a position", counted(unplaced, "node"))
	}
	fmt.Fprintln(w)
}

func writeFigures(w io.Writer, p *mesh.Plan) {
	fmt.Fprintf(w, "This plan\t%s\n", headline(p.Conflicts, p.LowerBound))
	fmt.Fprintf(w, "One channel\t%s%s\n", counted(p.SingleChannelConflicts, "conflict"), gain(p.Conflicts, p.SingleChannelConflicts))
	fmt.Fprintf(w, "Home channels\t%s%s\n", counted(p.HomeChannelConflicts, "conflict"), gain(p.Conflicts, p.HomeChannelConflicts))
}

func headline(conflicts, bound int) string {
	return counted(conflicts, "conflict") + ", " + outcome.Optimality(conflicts, bound)
}

// gain compares a plan's conflicts with those of another state. It rounds against the plan.
func gain(conflicts, other int) string {
	switch {
	case conflicts == other:
		return ""
	case conflicts > other:
		return fmt.Sprintf("; the plan has %d more", conflicts-other)
	}
	return fmt.Sprintf("; the plan has %g%% fewer", math.Floor(1000*float64(other-conflicts)/float64(other))/10)
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
