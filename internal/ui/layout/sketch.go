package layout

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"meshtune/internal/order"
)

// Lengths in a sketch count in those of a link between two quiet nodes.
const (
	islandGap = 1.1
	loneGap   = 0.55
)

// pack draws some islands in rows from the origin, about aspect times as wide as high, with the
// lone nodes in a grid below. It returns the size of it all, and where that grid begins.
func (g *graph) pack(points []Point, islands []int, aspect float64) (size Point, loneTop float64) {
	var lone, linked []int
	sizes, area := map[int]Point{}, 0.0
	for _, i := range islands {
		if len(g.islands[i]) == 1 {
			lone, area = append(lone, g.islands[i][0]), area+loneGap*loneGap
			continue
		}
		linked, sizes[i] = append(linked, i), around(g.shape(i)).Size()
		area += (sizes[i][0] + islandGap) * (sizes[i][1] + islandGap)
		size[0] = max(size[0], sizes[i][0])
	}
	order.Sort(linked, func(a, b int) int { return cmp.Compare(sizes[b][1], sizes[a][1]) })
	width := max(size[0], math.Sqrt(area*aspect))
	// skyline has the depth to which each narrow column is taken.
	const columns = 200
	skyline := make([]float64, columns)
	column := (width + islandGap) / columns
	for _, i := range linked {
		span := min(columns, int(math.Ceil((sizes[i][0]+islandGap)/column)))
		left, top := lowest(skyline, span)
		for k, p := range g.shape(i) {
			points[g.islands[i][k]] = p.plus(Point{float64(left) * column, top})
		}
		for c := range span {
			skyline[left+c] = top + sizes[i][1] + islandGap
		}
		size = Point{max(size[0], float64(left)*column+sizes[i][0]), max(size[1], top+sizes[i][1])}
	}
	if len(linked) > 0 {
		loneTop = size[1] + max(1.5*islandGap, width/12)
	}
	if size[0] > 0.8*width {
		width = size[0] // flush with the islands
	}
	perRow := int(width/loneGap) + 1
	for k, n := range lone {
		points[n] = Point{float64(k%perRow) * loneGap, loneTop + float64(k/perRow)*loneGap}
		size = Point{max(size[0], points[n][0]), points[n][1]}
	}
	return size, loneTop
}

// lowest finds the run of columns that is least taken, and how far.
func lowest(skyline []float64, span int) (left int, depth float64) {
	depth = math.Inf(1)
	for c := 0; c+span <= len(skyline); c++ {
		if d := slices.Max(skyline[c : c+span]); d < depth {
			left, depth = c, d
		}
	}
	return left, depth
}

// A spring wants two nodes of an island at a distance.
type spring struct {
	a, b   int32
	length float32
}

// shape draws one island, with its top left corner at the origin. It relaxes springs whose
// lengths are distances in the graph, one at a time and in ever smaller steps: stress
// minimisation by stochastic gradient descent.
func (g *graph) shape(island int) []Point {
	if points := g.shapes[island]; points != nil {
		return points
	}
	nodes := g.islands[island]
	random := rand.New(rand.NewPCG(1, 1))
	points := make([]Point, len(nodes))
	for i := range points {
		points[i] = Point{random.Float64(), random.Float64()}
	}
	springs := g.springs(nodes, random)
	random.Shuffle(len(springs), func(i, j int) { springs[i], springs[j] = springs[j], springs[i] })
	longest := float64(slices.MaxFunc(springs, func(a, b spring) int { return cmp.Compare(a.length, b.length) }).length)
	const rounds, lastStep = 24, 0.05
	for round := range rounds {
		step := longest * longest * math.Pow(lastStep/(longest*longest), float64(round)/(rounds-1))
		for _, s := range springs {
			a, b, length := &points[s.a], &points[s.b], float64(s.length)
			x, y := a[0]-b[0], a[1]-b[1]
			pull := min(step/(length*length), 1) * (1 - length/math.Sqrt(x*x+y*y+1e-12)) / 2
			a[0], a[1], b[0], b[1] = a[0]-pull*x, a[1]-pull*y, b[0]+pull*x, b[1]+pull*y
		}
	}
	level(points)
	g.shapes[island] = points
	return points
}

// springs ties all pairs of an island's nodes. In a large island it ties only neighbours, and
// every node to a sample of the others.
func (g *graph) springs(nodes []int, random *rand.Rand) []spring {
	const budget = 800_000
	local := make(map[int]int32, len(nodes))
	for i, n := range nodes {
		local[n] = int32(i)
	}
	ties := make([][]spring, len(nodes))
	for i, n := range nodes {
		for _, m := range g.neighbours[n] {
			// A hub needs longer links, to make room for all of them.
			busiest := max(len(g.neighbours[n]), len(g.neighbours[m]))
			ties[i] = append(ties[i], spring{int32(i), local[m], float32(max(1, math.Sqrt(float64(busiest))/2))})
		}
	}
	var springs []spring
	sources := random.Perm(len(nodes))
	if sample := budget / len(nodes); sample < len(nodes) {
		sources, springs = sources[:max(sample, 4)], slices.Concat(ties...)
	}
	done, distance := make([]bool, len(nodes)), make([]float32, len(nodes))
	for _, source := range sources {
		clear(distance)
		done[source] = true
		for queue := []int32{int32(source)}; len(queue) > 0; queue = queue[1:] {
			for _, tie := range ties[queue[0]] {
				if distance[tie.b] != 0 || int(tie.b) == source {
					continue
				}
				distance[tie.b], queue = distance[tie.a]+tie.length, append(queue, tie.b)
				if !done[tie.b] {
					springs = append(springs, spring{int32(source), tie.b, distance[tie.b]})
				}
			}
		}
	}
	return springs
}

// level turns a drawing onto its long side and moves its top left corner to the origin.
func level(points []Point) {
	var mean Point
	for _, p := range points {
		mean = mean.plus(p.times(1 / float64(len(points))))
	}
	var stretch, shear float64
	for _, p := range points {
		x, y := p[0]-mean[0], p[1]-mean[1]
		stretch, shear = stretch+x*x-y*y, shear+2*x*y
	}
	sin, cos := math.Sincos(math.Atan2(shear, stretch) / 2)
	for i, p := range points {
		points[i] = Point{p[0]*cos + p[1]*sin, p[1]*cos - p[0]*sin}
	}
	corner := around(points)[0]
	for i, p := range points {
		points[i] = p.plus(corner.times(-1))
	}
}
