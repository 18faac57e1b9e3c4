package layout

import (
	"fmt"
	"math"
	"testing"

	"meshtune/mesh"
)

// villages returns triangles of 50 m that lie 10 km apart, and some nodes without a link.
func villages() *mesh.Topology {
	t := &mesh.Topology{}
	for v := range 30 {
		for k, corner := range [][2]float64{{0, 0}, {50, 0}, {0, 50}, {900, 900}} {
			t.Nodes = append(t.Nodes, mesh.Node{
				ID: fmt.Sprint(v, "-", k), Position: &mesh.Position{X: float64(v%6)*1e4 + corner[0], Y: float64(v/6)*1e4 + corner[1]},
			})
		}
	}
	if err := t.LinkWithin(163); err != nil {
		panic(err)
	}
	return t
}

func TestScatteredIslandsAreSketchedApart(t *testing.T) {
	m := villages()
	layouts := Arrange(m)
	if len(layouts) != 2 || layouts[0].Metres || !layouts[1].Metres {
		t.Fatalf("got %d layouts; want a sketch and then a map", len(layouts))
	}
	sketch := layouts[0]
	for i, p := range sketch.Points {
		if !sketch.Focus.Holds(p) {
			t.Errorf("node %d is out of focus, at %v", i, p)
		}
		for j, q := range sketch.Points[:i] {
			linked := i/4 == j/4 && i%4 != 3
			if d := p.distance(q); linked && math.Abs(d-1) > 0.1 || !linked && !(d > 0.5) {
				t.Errorf("nodes %d and %d are %g apart", i, j, d)
			}
		}
	}
}

func TestALongChainIsSketchedStraight(t *testing.T) {
	for _, nodes := range []int{20, 1500} { // the second is too long for springs between all pairs
		m := &mesh.Topology{Nodes: []mesh.Node{{ID: "0"}}}
		for i := 1; i < nodes; i++ {
			m.Nodes = append(m.Nodes, mesh.Node{ID: fmt.Sprint(i)})
			m.Links = append(m.Links, mesh.Link{Source: fmt.Sprint(i - 1), Target: fmt.Sprint(i)})
		}
		if size := Arrange(m)[0].Focus.Size(); !(size[0] > 0.9*float64(nodes-1) && size[1] < size[0]/5) {
			t.Errorf("%d nodes take %v", nodes, size)
		}
	}
}

func TestMap(t *testing.T) {
	at := func(latitude, longitude float64) *mesh.Position { return new(mesh.LatLon(latitude, longitude)) }
	m := &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "west", Position: at(-60, 179.999)}, {ID: "east", Position: at(-59.999, -179.999)},
			{ID: "same roof", Position: at(-60, 179.999)}, {ID: "neighbour"}, {ID: "lost"},
		},
		Links: []mesh.Link{{Source: "west", Target: "east"}, {Source: "east", Target: "neighbour"}},
	}
	l := Arrange(m)[0]
	west, east, roof, neighbour, lost := l.Points[0], l.Points[1], l.Points[2], l.Points[3], l.Points[4]
	if want := m.Nodes[0].Position.Distance(*m.Nodes[1].Position); !l.Metres || math.Abs(west.distance(east)-want) > 1 || east[0] < west[0] || east[1] > west[1] {
		t.Errorf("%v to %v should be %.0f m to the north-east", west, east, want)
	}
	if d := west.distance(roof); d < 1 || d > 5 {
		t.Errorf("two routers on one roof are %g m apart", d)
	}
	if d := neighbour.distance(east); d < 10 || d > west.distance(east) {
		t.Errorf("a node without a position is %g m from its neighbour", d)
	}
	if lost[1] <= max(west[1], neighbour[1]) || !l.Focus.Holds(lost) || len(l.Captions) != 1 {
		t.Errorf("a node of which nothing is known is at %v, under %v", lost, l.Captions)
	}
}

func TestOneWrongPositionDoesNotShrinkTheMap(t *testing.T) {
	m := mesh.RandomLayout(40, 500, 1)
	m.Nodes[0].Position.X = 3e6
	if size := Arrange(m)[0].Focus.Size(); size[0] > 500 {
		t.Errorf("the focus is %g m wide", size[0])
	}
}
