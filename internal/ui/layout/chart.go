package layout

import (
	"math"
	"slices"

	"meshtune/mesh"
)

// chart draws the map, and returns it with the usual length of a link.
func (g *graph) chart(t *mesh.Topology) (Layout, float64) {
	l := Layout{Metres: true, Points: project(t.Nodes)}
	placed := make([]bool, len(t.Nodes))
	crowd := map[Point]int{}
	var lengths []float64
	for i, n := range t.Nodes {
		if placed[i] = n.Position != nil; !placed[i] {
			continue
		}
		// Routers on one roof often share a position, and would hide each other.
		spot := l.Points[i]
		l.Points[i] = spot.plus(spiral(crowd[spot]).times(3))
		crowd[spot]++
		for _, j := range g.neighbours[i] {
			if j < i && placed[j] {
				lengths = append(lengths, l.Points[i].distance(l.Points[j]))
			}
		}
	}
	linkLength := max(median(lengths), 10)
	g.guess(l.Points, placed, linkLength/2)
	l.Focus = g.focus(l.Points, placed)
	g.addTray(&l, placed, linkLength)
	return l.rounded(), linkLength
}

// project returns metres east and south. Degrees count from the middle of the mesh.
func project(nodes []mesh.Node) []Point {
	var xs, ys []float64
	for _, n := range nodes {
		if n.Position != nil {
			xs, ys = append(xs, n.Position.X), append(ys, n.Position.Y)
		}
	}
	const degree = 111_195 // metres
	longitude, latitude := median(xs), median(ys)
	points := make([]Point, len(nodes))
	for i, n := range nodes {
		switch p := n.Position; {
		case p == nil:
		case p.Geographic:
			points[i] = Point{math.Remainder(p.X-longitude, 360) * math.Cos(latitude*math.Pi/180), latitude - p.Y}.times(degree)
		default:
			points[i] = Point{p.X, -p.Y}
		}
	}
	return points
}

// spiral returns the k-th of points that stand evenly around the origin, as a sunflower's seeds do.
func spiral(k int) Point {
	sin, cos := math.Sincos(float64(k) * math.Pi * (3 - math.Sqrt(5)))
	return Point{cos, sin}.times(math.Sqrt(float64(k)))
}

// guess puts each node without a position near its neighbours, working outwards from the known.
func (g *graph) guess(points []Point, placed []bool, reach float64) {
	var queue []int
	for i := range points {
		if placed[i] {
			queue = append(queue, i)
		}
	}
	for next := 0; next < len(queue); next++ {
		for _, n := range g.neighbours[queue[next]] {
			if placed[n] {
				continue
			}
			var sum Point
			count := 0.0
			for _, m := range g.neighbours[n] {
				if placed[m] {
					sum, count = sum.plus(points[m]), count+1
				}
			}
			direction := spiral(len(queue)).times(1 / math.Sqrt(float64(len(queue))))
			points[n], placed[n] = sum.times(1/count).plus(direction.times(reach/count)), true
			queue = append(queue, n)
		}
	}
}

// focus frames the placed nodes, less the few that are far from the rest.
func (g *graph) focus(points []Point, placed []bool) Box {
	var shown []Point
	var xs, ys, distances []float64
	for i, p := range points {
		if placed[i] {
			shown, xs, ys = append(shown, p), append(xs, p[0]), append(ys, p[1])
		}
	}
	centre := Point{median(xs), median(ys)}
	for _, p := range shown {
		distances = append(distances, p.distance(centre))
	}
	far := max(2*quantile(distances, 0.9), 1000)
	return around(slices.DeleteFunc(shown, func(p Point) bool { return p.distance(centre) > far }))
}

// addTray sets the islands of which no position is known below the map.
func (g *graph) addTray(l *Layout, placed []bool, linkLength float64) {
	var lost, nodes []int
	for i, island := range g.islands {
		if !placed[island[0]] {
			lost, nodes = append(lost, i), append(nodes, island...)
		}
	}
	if len(lost) == 0 {
		return
	}
	const flat = 12
	size, _ := g.pack(l.Points, lost, flat)
	extent := max(l.Focus.Size()[0], l.Focus.Size()[1], 4*linkLength)
	scale := extent / max(size[0], 25)
	corner := Point{l.Focus[0][0], l.Focus[1][1] + extent/10}
	for _, n := range nodes {
		l.Points[n] = corner.plus(l.Points[n].times(scale))
	}
	l.Captions = []Caption{{without(len(nodes), "a position or a link to one"), corner}}
	l.Focus = around([]Point{l.Focus[0], l.Focus[1], corner.plus(size.times(scale))})
}
