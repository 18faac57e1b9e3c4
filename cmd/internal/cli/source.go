package cli

import (
	"fmt"
	"os"
	"slices"

	"meshtune/internal/ui/terminal"
	"meshtune/mesh"
	"meshtune/mesh/format"
)

// A Source names the files that describe a mesh. All but Path may be empty.
type Source struct {
	Path, Links, Signals string
	// From is the plan that the mesh runs now.
	From string
	// Range is the length in metres under which nodes are linked, if no file lists links.
	Range float64
	// Radios is the radio count of nodes that give none.
	Radios int
	// Spectrum says which channels the mesh may use.
	Spectrum Spectrum
}

// warnf writes one line to standard error.
func warnf(format string, args ...any) {
	fmt.Fprintln(os.Stderr, "meshtune:", terminal.Printable(fmt.Sprintf(format, args...)))
}

// load reads a mesh that has further gateways. It says on standard error what that was understood to be,
// what was left out and what is assumed, and gives note the last two as well.
func (s Source) load(gateways []string, note func(line string)) (*mesh.Topology, error) {
	var files [3]*format.File
	for i, path := range []string{s.Path, s.Links, s.Signals} {
		if path == "" && i > 0 {
			continue
		}
		var err error
		if files[i], err = format.Load(path); err != nil {
			return nil, err
		}
	}
	var running *mesh.Plan
	if s.From != "" {
		var err error
		if running, err = loadPlan(s.From); err != nil {
			return nil, err
		}
	}
	options := format.Options{Links: files[1], Signals: files[2], Range: s.Range, Radios: s.Radios, Gateways: gateways}
	options.Warn = func(line string) {
		warnf("%s", line)
		note(line)
	}
	explain := func(summary string) { warnf("%s", summary) } // a page has its own counts
	options.Explain = func(line string) {
		explain(line)
		explain = options.Warn
	}
	t, err := format.ReadTopology(files[0], options)
	if err != nil || running == nil {
		return t, err
	}
	return s.running(t, running)
}

func loadPlan(path string) (*mesh.Plan, error) {
	file, err := format.Load(path)
	if err != nil {
		return nil, err
	}
	return format.ReadPlan(file)
}

// running puts a mesh on the channels of an earlier plan.
func (s Source) running(t *mesh.Topology, p *mesh.Plan) (*mesh.Topology, error) {
	index, known := t.Index(), 0
	for i, tuning := range p.Nodes {
		n, found := index[tuning.ID]
		if !found {
			continue
		}
		known++
		// Today's --radios counts, not that of the earlier plan.
		if len(t.Nodes[n].Radios) == 0 {
			t.Nodes[n].Radios = make([]mesh.Radio, s.Radios)
		}
		if len(tuning.Radios) != len(t.Nodes[n].Radios) {
			p.Nodes[i].Radios = seat(t.Nodes[n].Radios, tuning.Channels)
		}
	}
	if known == 0 && len(p.Nodes) > 0 {
		return nil, fmt.Errorf("%s is the plan of another mesh: it has none of the nodes in %s", s.From, s.Path)
	}
	t = t.Under(p)
	// The widths of a plan for throughput say that the next is for throughput too.
	for i := 0; i < len(t.Links) && p.Throughput != nil; i++ {
		t.Links[i].Width = t.Links[i].Channel.Width()
	}
	return t, nil
}

// seat guesses which radio is on which of a node's channels, for a plan that does not say.
func seat(radios []mesh.Radio, channels []mesh.Channel) []mesh.Channel {
	seats := make([]mesh.Channel, len(radios))
	for i, r := range radios {
		if r.Pinned || slices.Contains(channels, r.Channel) {
			seats[i] = r.Channel
		}
	}
	for _, c := range channels {
		for i, r := range radios {
			if seats[i] == 0 && !slices.Contains(seats, c) && (len(r.Allowed) == 0 || slices.Contains(r.Allowed, c)) {
				seats[i] = c
			}
		}
	}
	return seats
}
