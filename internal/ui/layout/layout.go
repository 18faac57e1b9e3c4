// Package layout decides where a picture of a mesh shows each node. A map keeps the positions
// that are known. A sketch ignores them and draws each island at a size that can be read, which
// suits the many meshes that are a few short links in each of a hundred villages.
package layout

import (
	"fmt"
	"math"
	"slices"

	"meshtune/mesh"
)

// A Point has X to the right and Y downwards.
type Point [2]float64

func (p Point) plus(q Point) Point       { return Point{p[0] + q[0], p[1] + q[1]} }
func (p Point) times(k float64) Point    { return Point{p[0] * k, p[1] * k} }
func (p Point) distance(q Point) float64 { return math.Hypot(p[0]-q[0], p[1]-q[1]) }

// A Box has its top left and its bottom right corner.
type Box [2]Point

// Size returns the box's width and height.
func (b Box) Size() Point { return b[1].plus(b[0].times(-1)) }

// Holds reports whether a point is in the box or on its edge.
func (b Box) Holds(p Point) bool { return b.With(p) == b }

// With returns the box grown to hold a point.
func (b Box) With(p Point) Box {
	return Box{{min(b[0][0], p[0]), min(b[0][1], p[1])}, {max(b[1][0], p[0]), max(b[1][1], p[1])}}
}

func around(points []Point) Box {
	if len(points) == 0 {
		return Box{}
	}
	b := Box{points[0], points[0]}
	for _, p := range points {
		b = b.With(p)
	}
	return b
}

// A Caption names a group of nodes, at whose top left corner it stands.
type Caption struct {
	Text string `json:"text"`
	At   Point  `json:"at"`
}

// A Layout is one way to show a mesh.
type Layout struct {
	// Metres says that this is a map, to scale and with north up.
	Metres bool `json:"metres"`
	// Points has the place of each node.
	Points []Point `json:"points"`
	// Focus is the part to show first. It leaves out nodes that are far from all others.
	Focus    Box       `json:"focus"`
	Captions []Caption `json:"captions"`
}

// Arrange returns a map, a sketch or both, the more telling one first.
func Arrange(t *mesh.Topology) []Layout {
	g := newGraph(t)
	if !slices.ContainsFunc(t.Nodes, func(n mesh.Node) bool { return n.Position != nil }) {
		return []Layout{g.sketch()}
	}
	m, linkLength := g.chart(t)
	size := m.Focus.Size()
	// A screen is about a thousand points wide, and a link needs some of them to be seen.
	switch share := linkLength / max(size[0], size[1]); {
	case len(t.Links) == 0:
		return []Layout{m}
	case share < 0.006:
		return []Layout{g.sketch(), m}
	case share < 0.05 && len(g.islands) > 1 || len(m.Captions) > 0:
		return []Layout{m, g.sketch()}
	}
	return []Layout{m}
}

type graph struct {
	neighbours [][]int
	islands    [][]int
	// shapes holds the drawing of each island that has been asked for.
	shapes map[int][]Point
}

func newGraph(t *mesh.Topology) *graph {
	g := &graph{neighbours: make([][]int, len(t.Nodes)), islands: t.Islands(), shapes: map[int][]Point{}}
	index := t.Index()
	for _, l := range t.Links {
		a, b := index[l.Source], index[l.Target]
		g.neighbours[a], g.neighbours[b] = append(g.neighbours[a], b), append(g.neighbours[b], a)
	}
	return g
}

func (g *graph) sketch() Layout {
	l := Layout{Points: make([]Point, len(g.neighbours))}
	all := make([]int, len(g.islands))
	for i := range all {
		all[i] = i
	}
	const wide = 1.4 // as a screen is
	_, loneTop := g.pack(l.Points, all, wide)
	if lone := len(slices.DeleteFunc(all, func(i int) bool { return len(g.islands[i]) > 1 })); lone > 0 {
		l.Captions = []Caption{{without(lone, "a link"), Point{0, loneTop}}}
	}
	l.Focus = around(l.Points)
	return l.rounded()
}

func without(nodes int, what string) string {
	if nodes == 1 {
		return "1 node without " + what
	}
	return fmt.Sprintf("%d nodes without %s", nodes, what)
}

// rounded keeps the page's JSON short.
func (l Layout) rounded() Layout {
	round := func(p Point) Point { return Point{math.Round(p[0]*100) / 100, math.Round(p[1]*100) / 100} }
	for i, p := range l.Points {
		l.Points[i] = round(p)
	}
	l.Focus = Box{round(l.Focus[0]), round(l.Focus[1])}
	return l
}

func median(values []float64) float64 { return quantile(values, 0.5) }

func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[int(q*float64(len(values)))]
}
