package page

import (
	"slices"

	"meshtune/mesh"
)

// A pen draws the links of one channel.
type pen struct {
	Channel mesh.Channel `json:"channel"`
	Name    string       `json:"name"`
	MHz     int          `json:"mhz"`
	Width   int          `json:"width"`
	// Colours has one for a light ground and one for a dark.
	Colours [2]string `json:"colours"`
	Dash    []float64 `json:"dash"`
}

// Three channels share each dash pattern, and of those one is dark, one middling and one light.
// So no two pens differ by hue alone, and a print in grey can be read.
var (
	colours = [][2]string{
		{"#1d3a8f", "#5273e8"}, {"#d9540b", "#ff8a45"}, {"#4fb6ec", "#b5e6ff"},
		{"#7c1d5a", "#c2479a"}, {"#0a9a6e", "#3fdcaa"}, {"#eeab00", "#ffe07a"},
		{"#0c4f43", "#1f917b"}, {"#3573e6", "#7fabff"}, {"#f48fb6", "#ffcfe1"},
		{"#5c3512", "#a86c34"}, {"#a257dc", "#c992f5"}, {"#97c032", "#d6f287"},
	}
	dashes = [][]float64{{}, {8, 3}, {2.5, 2}, {12, 2, 2, 2}, {18, 4}, {4, 5}, {9, 2, 2, 2, 2, 2}, {2, 2, 2, 7}, {5, 3, 14, 3}}
)

// pensFor returns a pen for each channel, in ascending order. If there are more channels than colours,
// those in use are served first, so that they do not share one.
func pensFor(channels, inUse []mesh.Channel) []pen {
	channels = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(channels))), func(c mesh.Channel) bool { return c == 0 })
	var first, last []mesh.Channel
	for _, c := range channels {
		if len(channels) <= len(colours) || slices.Contains(inUse, c) {
			first = append(first, c)
		} else {
			last = append(last, c)
		}
	}
	pens, queue := []pen{}, slices.Concat(first, last)
	for _, c := range channels {
		i := slices.Index(queue, c)
		pens = append(pens, pen{c, c.Chandef().String(), c.Frequency(), c.Width(), colours[i%len(colours)], dashes[i/3%len(dashes)]})
	}
	return pens
}
