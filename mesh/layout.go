package mesh

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"meshtune/internal/order"
)

// maxLinks is far above any real mesh. Links grow with the square of the nodes on one spot, so
// without it a small file could exhaust memory.
const maxLinks = 500_000

// RandomLayout places nodes uniformly at random, to a tenth of a metre, on a square with the
// given side in metres. The same seed gives the same layout. It has no links; see
// [Topology.LinkWithin].
func RandomLayout(nodes int, side float64, seed uint64) *Topology {
	random := rand.New(rand.NewPCG(seed, 0))
	coordinate := func() float64 { return math.Round(random.Float64()*side*10) / 10 }
	digits := max(2, len(strconv.Itoa(nodes-1)))
	t := &Topology{}
	for i := range nodes {
		t.Nodes = append(t.Nodes, Node{
			ID:       fmt.Sprintf("n%0*d", digits, i),
			Position: &Position{X: coordinate(), Y: coordinate()},
		})
	}
	return t
}

// LinkWithin replaces the links with one for every two nodes that are less than reach metres
// apart, in the order of the nodes. Nodes without a position get none. It fails, and changes
// nothing, if that makes more than 500,000 links.
func (t *Topology) LinkWithin(reach float64) error {
	if !(reach > 0) {
		return fmt.Errorf("the range of a link must be more than 0 m, not %g", reach)
	}
	// Cells are as wide as the reach, so a node's neighbours are in the 27 cells around it.
	grid := map[cell][]int{}
	points := make([][3]float64, len(t.Nodes))
	var pairs [][2]int
	for i, n := range t.Nodes {
		if n.Position == nil {
			continue
		}
		p := n.Position.Point()
		points[i] = p
		home := cellAt(p, reach)
		for k := range int64(27) {
			for _, j := range grid[cell{home[0] + k%3 - 1, home[1] + k/3%3 - 1, home[2] + k/9 - 1}] {
				x, y, z := p[0]-points[j][0], p[1]-points[j][1], p[2]-points[j][2]
				if x*x+y*y+z*z < reach*reach {
					pairs = append(pairs, [2]int{j, i})
				}
			}
		}
		if len(pairs) > maxLinks {
			return fmt.Errorf("more than %d pairs of nodes are within %g m of each other, many of them around %q; check the positions and their unit", maxLinks, reach, n.ID)
		}
		grid[home] = append(grid[home], i)
	}
	order.Sort(pairs, func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	t.Links = make([]Link, len(pairs))
	for i, pair := range pairs {
		t.Links[i] = Link{Source: t.Nodes[pair[0]].ID, Target: t.Nodes[pair[1]].ID}
	}
	return nil
}

// A cell is a cube of a grid in space.
type cell [3]int64

func cellAt(p [3]float64, width float64) cell {
	width = max(width, 1e-3) // keeps the quotients within an int64
	return cell{int64(math.Floor(p[0] / width)), int64(math.Floor(p[1] / width)), int64(math.Floor(p[2] / width))}
}

// Islands returns the groups of nodes that links connect, as indices into Nodes, the largest
// group first. A node without links is an island of its own.
func (t *Topology) Islands() [][]int {
	index := t.Index()
	neighbours := make([][]int, len(t.Nodes))
	for _, l := range t.Links {
		a, knownA := index[l.Source]
		b, knownB := index[l.Target]
		if knownA && knownB {
			neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
		}
	}
	var islands [][]int
	seen := make([]bool, len(t.Nodes))
	for first := range t.Nodes {
		if seen[first] {
			continue
		}
		seen[first] = true
		island := []int{first}
		for next := 0; next < len(island); next++ {
			for _, n := range neighbours[island[next]] {
				if !seen[n] {
					seen[n] = true
					island = append(island, n)
				}
			}
		}
		islands = append(islands, island)
	}
	order.Sort(islands, func(a, b []int) int { return len(b) - len(a) })
	return islands
}
