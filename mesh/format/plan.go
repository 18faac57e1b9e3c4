package format

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"slices"
	"strconv"

	"meshtune/mesh"
)

// version is that of the files written here. It rises only when an older release would
// misread them; new keys alone leave it as it is.
const version = 1

// totals are a plan's figures, under the keys that they have in every JSON format.
type totals struct {
	Version                int  `json:"version"`
	Conflicts              int  `json:"conflicts"`
	SingleChannelConflicts int  `json:"single_channel_conflicts"`
	HomeChannelConflicts   int  `json:"home_channel_conflicts"`
	LowerBound             int  `json:"lower_bound"`
	CurrentConflicts       *int `json:"current_conflicts,omitempty"`

	Throughput *mesh.Throughput `json:"throughput,omitempty"`
}

func totalsOf(p *mesh.Plan) *totals {
	if p == nil {
		return nil
	}
	return &totals{version, p.Conflicts, p.SingleChannelConflicts, p.HomeChannelConflicts, p.LowerBound, nil, p.Throughput}
}

// readTotals reads the figures of a file that meshtune wrote: at the top of a plan, and under
// "meshtune" in other people's formats.
func (d *document) readTotals(top value) error {
	if own := top.get("meshtune"); own.isObject() {
		top = own
	} else if top.get("singlechannelconflicts").text == "" {
		return nil
	}
	d.complete = true
	for key, figure := range map[string]*int{
		"version": &d.totals.Version, "conflicts": &d.totals.Conflicts, "lowerbound": &d.totals.LowerBound,
		"singlechannelconflicts": &d.totals.SingleChannelConflicts, "homechannelconflicts": &d.totals.HomeChannelConflicts,
	} {
		*figure, _ = parseWhole(top.get(key).scalar())
	}
	if stated := top.get("throughput"); stated.isObject() {
		d.totals.Throughput = &mesh.Throughput{}
		if err := json.Unmarshal([]byte(stated.text), d.totals.Throughput); err != nil {
			return d.errorf(stated.line, "the plan's throughput is not one that meshtune wrote: %w", err)
		}
	}
	if d.totals.Version > version {
		return d.errorf(0, "this plan has format version %d, and this release reads up to %d; upgrade meshtune", d.totals.Version, version)
	}
	return nil
}

// ReadPlan reads a plan from any file whose links have channels. It returns the links as they
// are listed, right or wrong, and the figures that the file states, or 0.
func ReadPlan(f *File) (*mesh.Plan, error) {
	d, err := parse(f)
	if err != nil {
		return nil, err
	}
	d.links = slices.DeleteFunc(d.links, func(r record) bool { return r.value(fieldChannel) == "" && !r.kind(nil).needsChannel() })
	if !slices.ContainsFunc(d.links, func(r record) bool { return r.value(fieldChannel) != "" }) && (len(d.links) > 0 || !d.complete) {
		return nil, d.errorf(0, "this is not a plan: it has no links with a source, a target and a channel")
	}
	p := &mesh.Plan{
		Conflicts: d.totals.Conflicts, LowerBound: d.totals.LowerBound, Throughput: d.totals.Throughput,
		SingleChannelConflicts: d.totals.SingleChannelConflicts, HomeChannelConflicts: d.totals.HomeChannelConflicts,
	}
	weights, err := d.readWeights()
	if err != nil {
		return nil, err
	}
	used := map[string][]mesh.Channel{}
	for i, r := range d.links {
		l := mesh.Link{Source: r.text(fieldSource), Target: r.text(fieldTarget), Weight: weights[i]}
		if l.Channel, err = r.channel(); err != nil {
			return nil, d.errorf(r.line, "%w", err)
		}
		if p.Throughput != nil {
			l.Width, _ = parseWhole(r.value(fieldWidth))
			l.Mbps = r.rate()
		}
		if p.Throughput != nil && l.Channel == 0 {
			p.UnusedLinks = append(p.UnusedLinks, l)
			continue
		}
		p.Links = append(p.Links, l)
		for _, id := range l.Ends() {
			if l.Channel != 0 && !slices.Contains(used[id], l.Channel) {
				used[id] = append(used[id], l.Channel)
			}
		}
	}
	p.Nodes, err = d.readTunings(used)
	return p, err
}

func (d *document) readTunings(used map[string][]mesh.Channel) ([]mesh.Tuning, error) {
	if len(d.nodes)+len(d.links) == 0 {
		return nil, nil
	}
	if err := d.nameNodes(); err != nil {
		return nil, err
	}
	tunings := make([]mesh.Tuning, len(d.nodes))
	for i, r := range d.nodes {
		tunings[i] = mesh.Tuning{ID: r.id(), Channels: slices.Sorted(slices.Values(used[r.id()]))}
		if r.value(fieldRadios) == "" {
			continue // without a count, a list of channels need not be one for each radio
		}
		var err error
		if tunings[i].Radios, err = r.channels(); err != nil {
			return nil, d.errorf(r.line, "node %s: %w", quote(r.id()), err)
		}
	}
	return tunings, nil
}

// A Change compares a plan with the channels that the mesh is on now.
type Change struct {
	// Conflicts is what the mesh has now.
	Conflicts int
	Moves     []mesh.Move
}

// WritePlan writes a plan as JSON, with the version of its format. change is nil if the present
// channels are unknown.
func WritePlan(w io.Writer, p *mesh.Plan, change *Change) error {
	// Other programs should find lists, not null.
	nodes := append([]mesh.Tuning{}, p.Nodes...)
	for i := range nodes {
		nodes[i].Channels = append([]mesh.Channel{}, nodes[i].Channels...)
	}
	head, lists := totalsOf(p), []namedList{list("links", p.Links), list("nodes", nodes)}
	if p.Throughput != nil {
		lists = append(lists, list("unused_links", p.UnusedLinks))
	}
	if change != nil {
		head.CurrentConflicts, lists = &change.Conflicts, append(lists, list("moves", change.Moves))
	}
	return writeJSON(w, head, lists...)
}

// WriteCSV writes a plan as a table of links and their channels. A name that a spreadsheet
// would run as a formula gets an apostrophe in front, which the readers here remove.
func WriteCSV(w io.Writer, p *mesh.Plan) error {
	weighted := slices.ContainsFunc(p.Links, func(l mesh.Link) bool { return l.Weight != 0 })
	table := [][]string{{"source", "target", "channel"}}
	if weighted {
		table[0] = append(table[0], "weight")
	}
	for _, l := range p.Links {
		row := []string{guard(l.Source), guard(l.Target), mesh.FormatChannels([]mesh.Channel{l.Channel})}
		if weighted && l.Weight == 0 {
			row = append(row, "")
		} else if weighted {
			row = append(row, formatNumber(l.Weight))
		}
		table = append(table, row)
	}
	return csv.NewWriter(w).WriteAll(table)
}

// WriteLayout writes the IDs and positions of a topology's nodes as CSV.
func WriteLayout(w io.Writer, t *mesh.Topology) error {
	table := [][]string{{"id", "x", "y"}}
	for _, n := range t.Nodes {
		row := []string{guard(n.ID), "", ""}
		if p := n.Position; p != nil {
			row[1], row[2] = formatNumber(p.X), formatNumber(p.Y)
			if p.Geographic {
				table[0] = []string{"id", "longitude", "latitude"}
			}
		}
		table = append(table, row)
	}
	return csv.NewWriter(w).WriteAll(table)
}

func formatNumber(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// A namedList is an array in a JSON object.
type namedList struct {
	key   string
	items []any
}

func list[T any](key string, items []T) namedList {
	l := namedList{key, make([]any, len(items))}
	for i, item := range items {
		l.items[i] = item
	}
	return l
}

// writeJSON writes head's members and then the lists, with one item on each line, so that the
// file reads well and two versions of it compare well.
func writeJSON(w io.Writer, head any, lists ...namedList) error {
	text, err := json.MarshalIndent(head, "", "  ")
	if err != nil {
		return err
	}
	text = text[:len(text)-len("\n}")]
	for _, l := range lists {
		text = append(text, ",\n  \""+l.key+"\": ["...)
		for i, item := range l.items {
			line, err := json.Marshal(item)
			if err != nil {
				return err
			}
			if i > 0 {
				text = append(text, ',')
			}
			text = append(append(text, "\n    "...), line...)
		}
		if len(l.items) > 0 {
			text = append(text, "\n  "...)
		}
		text = append(text, ']')
	}
	_, err = w.Write(append(text, "\n}\n"...))
	return err
}
