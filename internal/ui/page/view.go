package page

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"meshtune/internal/ui/layout"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
	"meshtune/solver"
)

// A View is all that the page knows of a mesh and its plan. It is private to the page, and may
// change with any release.
type View struct {
	Title   string          `json:"title"`
	Nodes   []node          `json:"nodes"`
	Links   []link          `json:"links"`
	Cables  [][2]int        `json:"cables,omitempty"`
	Layouts []layout.Layout `json:"layouts"`
	Pens    []pen           `json:"pens"`
	// Rivals packs the conflict graph; see packRivals.
	Rivals []byte `json:"rivals"`

	Planned bool `json:"planned"`
	// Running says that "before" means the mesh's present channels, and not home channels.
	Running    bool   `json:"running"`
	Score      *score `json:"score"`
	LowerBound int    `json:"lower_bound"`
	// Moves has the radios to retune, and Retunes says how many those are.
	Moves   []mesh.Move `json:"moves,omitempty"`
	Retunes string      `json:"retunes,omitempty"`
	// Names has the radios' channels as routers write them.
	Names map[mesh.Channel]string `json:"names"`
	// Progress has the search's seconds and conflicts.
	Progress [][2]float64 `json:"progress"`
	Notes    []string     `json:"notes,omitempty"`
	// Speed is nil unless the objective is throughput. Progress then has Mbit/s in place of conflicts.
	Speed *speed `json:"speed,omitempty"`

	// summary is the score in a line, for a picture.
	summary string
}

// In a node and a link, a pair has the value before and after.
type node struct {
	ID      string            `json:"id"`
	Name    string            `json:"name,omitempty"`
	Placed  bool              `json:"placed,omitempty"`
	Gateway bool              `json:"gateway,omitempty"`
	Radios  [][2]mesh.Channel `json:"radios"`
	Pinned  []int             `json:"pinned,omitempty"`
}

type link struct {
	Ends      [2]int          `json:"ends"`
	Channel   [2]mesh.Channel `json:"channel"`
	Conflicts [2]int          `json:"conflicts"`
	Weight    float64         `json:"weight,omitempty"`
	Metres    *float64        `json:"metres,omitempty"`
}

// NewView lays a mesh out and counts what its plan wins.
func NewView(o outcome.Outcome) *View {
	before, after := o.Before(), o.After()
	v := &View{
		Title: o.Title, Notes: o.Notes, Layouts: layout.Arrange(o.Topology), Rivals: packRivals(o.Problem, len(after.Links)),
		Planned: o.Plan != nil, Running: o.Running(), Score: planScore(o, before, after), Moves: o.Moves(), Names: map[mesh.Channel]string{},
		Nodes: []node{}, Links: []link{}, Progress: [][2]float64{}, Speed: newSpeed(o),
	}
	if o.Plan != nil {
		v.LowerBound, v.summary = o.Plan.LowerBound, summary(o.Plan)
	}
	known := before.Topology
	if v.Running {
		known, v.Retunes = o.Present(), o.Retunes()
	}
	for i, n := range after.Nodes {
		n.Gateway = n.Gateway || slices.ContainsFunc(o.Rules.Gateways, func(name string) bool { return name == n.ID || name == n.Name })
		v.Nodes = append(v.Nodes, newNode(n, known.Nodes[i].Radios))
		for _, r := range slices.Concat(n.Radios, known.Nodes[i].Radios) {
			if r.Channel.Width() > 20 {
				v.Names[r.Channel] = r.Channel.Chandef().String()
			}
		}
	}
	index, channels := after.Index(), slices.Clone(o.Rules.Channels)
	for i, l := range after.Links {
		shown := link{
			Ends: [2]int{index[l.Source], index[l.Target]}, Weight: l.Weight,
			Channel:   [2]mesh.Channel{before.Links[i].Channel, l.Channel},
			Conflicts: [2]int{before.LinkConflicts[i], after.LinkConflicts[i]},
		}
		if a, b := after.Nodes[shown.Ends[0]].Position, after.Nodes[shown.Ends[1]].Position; a != nil && b != nil {
			shown.Metres = new(math.Round(a.Distance(*b)))
		}
		v.Links, channels = append(v.Links, shown), append(channels, shown.Channel[:]...)
	}
	for _, cable := range o.Topology.Cables {
		v.Cables = append(v.Cables, [2]int{index[cable.Source], index[cable.Target]})
	}
	v.Pens = pensFor(channels, v.inUse())
	for _, step := range o.Progress {
		v.Progress = append(v.Progress, [2]float64{step.Elapsed.Seconds(), cmp.Or(step.Mbps, float64(step.Conflicts))})
	}
	return v
}

// inUse returns the channel of each link under the plan.
func (v *View) inUse() (channels []mesh.Channel) {
	for _, l := range v.Links {
		channels = append(channels, l.Channel[1])
	}
	return channels
}

func newNode(n mesh.Node, before []mesh.Radio) node {
	shown := node{ID: n.ID, Name: n.Name, Placed: n.Position != nil, Gateway: n.Gateway, Radios: make([][2]mesh.Channel, max(len(before), len(n.Radios)))}
	for r, radio := range before {
		shown.Radios[r][0] = radio.Channel
	}
	for r, radio := range n.Radios {
		if shown.Radios[r][1] = radio.Channel; radio.Pinned {
			shown.Pinned = append(shown.Pinned, r)
		}
	}
	return shown
}

// packRivals writes, for each link, the later links that interfere with it. They come in runs
// of consecutive numbers, each as two varints: its length, and how many links were skipped to
// reach it. A length of 0 ends a link's list.
func packRivals(p *solver.Problem, links int) []byte {
	packed := []byte{}
	for l := range links {
		rivals := p.Rivals(l)
		first, _ := slices.BinarySearch(rivals, l+1)
		for i, next := first, l+1; i < len(rivals); {
			run := 1
			for i+run < len(rivals) && rivals[i+run] == rivals[i]+run {
				run++
			}
			packed = binary.AppendUvarint(binary.AppendUvarint(packed, uint64(run)), uint64(rivals[i]-next))
			i, next = i+run, rivals[i]+run
		}
		packed = append(packed, 0)
	}
	return packed
}
