package sweep

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"meshtune/internal/order"
	"meshtune/internal/plural"
	"meshtune/mesh"
)

// maxEdges bounds the size of a conflict graph's picture. More lines would only be a blot.
const maxEdges = 4000

// drawConflicts draws the conflict graph that a plan leaves. Each link is a dot on the ring of its
// channel, and each conflict a line.
func (s *Sweep) drawConflicts(w io.Writer, r Result) {
	// All graphs leave out the same share of their lines, so that they can be compared.
	oneIn := slices.MaxFunc(s.detail.Results, byConflicts).Conflicts/maxEdges + 1
	note := s.detail.name() + ". Dots are links, lines conflicts"
	if oneIn > 1 {
		note += fmt.Sprintf(" (1 in %d)", oneIn)
	}
	drawTitle(w, fmt.Sprintf("%s leaves %s", r.Algorithm, plural.Count(r.Conflicts, "conflict")), note+".")

	links, colour := r.plan.Links, pens[r.Algorithm].colour
	at := s.drawRings(w, links)
	fmt.Fprintf(w, `<g stroke="%s" stroke-opacity=".3" stroke-width=".4">`+"\n", colour)
	edges := 0
	for i, l := range links {
		for _, j := range s.detail.problem.Rivals(i) {
			if j < i || !l.Channel.Overlaps(links[j].Channel) {
				continue
			}
			if edges++; edges%oneIn == 0 {
				fmt.Fprintf(w, `<path d="M%.1f %.1fL%.1f %.1f"/>`, at[i].x, at[i].y, at[j].x, at[j].y)
			}
		}
	}
	fmt.Fprintf(w, "</g>\n"+`<path stroke="%s" stroke-width="3" stroke-linecap="round" d="`, colour)
	for _, p := range at {
		fmt.Fprintf(w, "M%.1f %.1fh0", p.x, p.y)
	}
	fmt.Fprintln(w, `"/>`)
}

// drawRings labels a ring for each channel in use, the fullest first, and returns the links'
// places. A ring's area grows with its links, on the same scale in all graphs.
func (s *Sweep) drawRings(w io.Writer, links []mesh.Link) []point {
	fullest := 0
	for _, r := range s.detail.Results {
		for _, ring := range byChannel(r.plan.Links) {
			fullest = max(fullest, len(ring))
		}
	}
	across := int(math.Ceil(math.Sqrt(float64(s.detail.channels))))
	down := (s.detail.channels + across - 1) / across
	width, height := plotRight/float64(across), (panelHeight-plotTop-10)/float64(down)
	const label = 18 // the room for a line of text

	rings := byChannel(links)
	channels := order.Sorted(maps.Keys(rings), func(a, b mesh.Channel) int {
		return cmp.Or(len(rings[b])-len(rings[a]), cmp.Compare(a, b))
	})
	at := make([]point, len(links))
	for i, c := range channels {
		ring := rings[c]
		centre := point{(float64(i%across) + 0.5) * width, plotTop + float64(i/across)*height + (height-label)/2}
		radius := (min(width, height-label)/2 - 2) * math.Sqrt(float64(len(ring))/float64(fullest))
		for k, link := range ring {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(len(ring)))
			at[link] = point{centre.x + radius*sin, centre.y - radius*cos}
		}
		fmt.Fprintf(w, `<text x="%.1f" y="%.1f" font-size="10" text-anchor="middle" fill="#5b6678">%d: %s</text>`+"\n",
			centre.x, centre.y+radius+13, c, plural.Count(len(ring), "link"))
	}
	return at
}

func byChannel(links []mesh.Link) map[mesh.Channel][]int {
	rings := map[mesh.Channel][]int{}
	for i, l := range links {
		rings[l.Channel] = append(rings[l.Channel], i)
	}
	return rings
}
