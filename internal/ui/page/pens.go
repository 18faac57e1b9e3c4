package page

import (
	"slices"

	"meshtune/mesh"
)

// A pen draws the links of one channel.
type pen struct {
	Channel mesh.Channel `json:"channel"`
	MHz     int          `json:"mhz"`
	Width   int          `json:"width"`
	Colour  string       `json:"colour"`
	Dash    []float64    `json:"dash"`
}

// Three channels share each dash pattern, and of those one is dark, one middling and one light.
// So no two pens differ by hue alone, and a print in grey can be read.
var (
	colours = []string{
		"#1d3a8f", "#d9540b", "#4fb6ec",
		"#7c1d5a", "#0a9a6e", "#eeab00",
		"#0c4f43", "#3573e6", "#f48fb6",
		"#5c3512", "#a257dc", "#97c032",
	}
	dashes = [][]float64{{}, {8, 3}, {2.5, 2}, {12, 2, 2, 2}, {18, 4}, {4, 5}, {9, 2, 2, 2, 2, 2}, {2, 2, 2, 7}, {5, 3, 14, 3}}
)

func pensFor(channels []mesh.Channel) []pen {
	slices.Sort(channels)
	pens := []pen{}
	for _, c := range slices.Compact(channels) {
		if i := len(pens); c != 0 {
			pens = append(pens, pen{c, c.Frequency(), c.Width(), colours[i%len(colours)], dashes[i/3%len(dashes)]})
		}
	}
	return pens
}
