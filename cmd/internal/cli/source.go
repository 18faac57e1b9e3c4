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
}

// warnf writes one line to standard error.
func warnf(format string, args ...any) {
	fmt.Fprintln(os.Stderr, "meshtune:", terminal.Printable(fmt.Sprintf(format, args...)))
}

// Load reads the mesh, and says on standard error what it left out and why.
func (s Source) Load() (*mesh.Topology, error) { return s.load(func(string) {}) }

// load is Load, and gives note each warning too.
func (s Source) load(note func(line string)) (*mesh.Topology, error) {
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
	t, err := format.ReadTopology(files[0], format.Options{
		Links: files[1], Signals: files[2], Range: s.Range, Radios: s.Radios,
		Warn: func(line string) {
			warnf("%s", line)
			note(line)
		},
	})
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
	return t.Under(p), nil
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
