package page

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"meshtune/internal/ui/layout"
)

// The picture's measures, in pixels.
const (
	svgWidth   = 1200.0
	svgMargin  = 40.0
	svgHeading = 100.0
	svgTallest = 1000.0
	legendItem = 92.0
	legendRow  = 26.0
)

// WriteSVG draws the plan as one picture with a legend.
func WriteSVG(w io.Writer, v *View) error {
	l := v.Layouts[0]
	// A picture cannot be panned, so it takes in every link.
	for _, link := range v.Links {
		l.Focus = l.Focus.With(l.Points[link.Ends[0]]).With(l.Points[link.Ends[1]])
	}
	size := l.Focus.Size()
	scale := min((svgWidth-2*svgMargin)/max(size[0], 1), svgTallest/max(size[1], 1))
	left := (svgWidth - size[0]*scale) / 2
	at := func(p layout.Point) (x, y float64) {
		return left + (p[0]-l.Focus[0][0])*scale, svgHeading + svgMargin + (p[1]-l.Focus[0][1])*scale
	}
	const perRow = 12
	legendTop := svgHeading + size[1]*scale + 2*svgMargin
	height := legendTop + float64(len(v.Pens)/perRow+1)*legendRow

	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %.0f" font-family="system-ui,sans-serif" font-size="14" fill="#18212f">
<title>%s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="%.0f" y="48" font-size="24" font-weight="600">%[3]s</text>
<text x="%[4]g" y="76">%d nodes, %d links. Conflicts: %d, %s; %d on home channels, %d on one channel.</text>
`, svgWidth, height, escape(v.Title), svgMargin, len(v.Nodes), len(v.Links), v.Conflicts[1], v.Optimality, v.HomeChannels, v.SingleChannel)

	for i, p := range v.Pens {
		x, y := svgMargin+float64(i%perRow)*legendItem, legendTop+float64(i/perRow)*legendRow
		fmt.Fprintf(out, `<g id="channel-%d" stroke="%s" stroke-width="2" stroke-dasharray="%s">`+"\n",
			p.Channel, p.Colour, cmp.Or(strings.Trim(fmt.Sprint(p.Dash), "[]"), "none"))
		fmt.Fprintf(out, `<path d="M%g %.1fh40"/><text x="%g" y="%.1f" stroke="none">%d</text>`+"\n", x, y, x+48, y+5, p.Channel)
		for _, link := range v.Links {
			if link.Channel[1] != p.Channel {
				continue
			}
			x1, y1 := at(l.Points[link.Ends[0]])
			x2, y2 := at(l.Points[link.Ends[1]])
			fmt.Fprintf(out, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f"><title>%s to %s: channel %d</title></line>`+"\n",
				x1, y1, x2, y2, v.Nodes[link.Ends[0]].label(), v.Nodes[link.Ends[1]].label(), p.Channel)
		}
		fmt.Fprintln(out, "</g>")
	}
	if outside := writeNodes(out, v, l, at); outside > 0 {
		fmt.Fprintf(out, `<text x="%g" y="98" fill="#5b6678">Nodes without a link that lie far outside this picture: %d.</text>`+"\n", svgMargin, outside)
	}
	fmt.Fprintln(out, "</svg>")
	return out.Flush()
}

// writeNodes draws the nodes that are in focus, and counts the others.
func writeNodes(out io.Writer, v *View, l layout.Layout, at func(layout.Point) (x, y float64)) (outside int) {
	radius, labelled := 2.5, len(v.Nodes) <= 100
	if labelled {
		radius = 5
	}
	for i, n := range v.Nodes {
		if !l.Focus.Holds(l.Points[i]) {
			outside++
			continue
		}
		x, y := at(l.Points[i])
		paint := ""
		if l.Metres && !n.Placed {
			paint = ` fill="#fff" stroke="#18212f"`
		}
		fmt.Fprintf(out, `<circle cx="%.1f" cy="%.1f" r="%g"%s><title>%s</title></circle>`+"\n", x, y, radius, paint, n.label())
		if labelled {
			fmt.Fprintf(out, `<text x="%.1f" y="%.1f" font-size="12" text-anchor="middle" stroke="#fff" stroke-width="3" paint-order="stroke">%s</text>`+"\n",
				x, y-9, n.label())
		}
	}
	for _, c := range l.Captions {
		x, y := at(c.At)
		fmt.Fprintf(out, `<text x="%.1f" y="%.1f" fill="#5b6678">%s</text>`+"\n", x, y-26, c.Text)
	}
	return outside
}

// label returns the node's name, escaped.
func (n node) label() string { return escape(cmp.Or(n.Name, n.ID)) }

// escape makes any text safe between tags. It also replaces what XML cannot hold.
func escape(text string) string {
	var safe strings.Builder
	_ = xml.EscapeText(&safe, []byte(text)) // a Builder does not fail
	return safe.String()
}
