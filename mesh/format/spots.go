package format

import (
	"math"

	"meshtune/mesh"
)

// snap is how far, in metres, a line's end may be from the point that it was drawn to.
const snap = 15

// A spot is a place with a point, or with several if it is shared.
type spot struct {
	id     string
	at     mesh.Position
	shared bool
}

// spots is a grid in space, with cells as wide as snap.
type spots map[[3]int][]*spot

func spotCell(p mesh.Position) [3]int {
	point := p.Point()
	return [3]int{int(math.Floor(point[0] / snap)), int(math.Floor(point[1] / snap)), int(math.Floor(point[2] / snap))}
}

func (d *drawing) indexPoints() (spots, directory) {
	grid, taken := spots{}, map[mesh.Position]*spot{}
	for _, r := range d.nodes {
		at, ok := tuple{r.text(fieldLongitude), r.text(fieldLatitude)}.position()
		if !ok {
			continue
		}
		if first := taken[at]; first != nil {
			first.shared = true
			continue
		}
		taken[at] = &spot{id: r.id(), at: at}
		grid.put(taken[at])
	}
	return grid, newDirectory(d.nodes)
}

func (grid spots) put(s *spot) {
	if s.at.Valid() {
		grid[spotCell(s.at)] = append(grid[spotCell(s.at)], s)
	}
}

func (grid spots) nearest(p mesh.Position) *spot {
	if !p.Valid() {
		return nil
	}
	var best *spot
	home, least := spotCell(p), float64(snap)
	for k := range 27 {
		for _, s := range grid[[3]int{home[0] + k%3 - 1, home[1] + k/3%3 - 1, home[2] + k/9 - 1}] {
			if distance := s.at.Distance(p); distance < least {
				best, least = s, distance
			}
		}
	}
	return best
}
