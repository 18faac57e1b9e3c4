package page

import (
	"bufio"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"meshtune/internal/ui/layout"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
)

// The picture's measures, in pixels.
const (
	svgWidth   = 1200.0
	svgMargin  = 40.0
	svgHeading = 100.0
	svgTallest = 1000.0
	legendItem = 112.0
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
	const perRow = 10
	inUse := v.inUse()
	pens := slices.DeleteFunc(slices.Clone(v.Pens), func(p pen) bool { return !slices.Contains(inUse, p.Channel) })
	legendTop := svgHeading + size[1]*scale + 2*svgMargin
	height := legendTop + float64((len(pens)+perRow-1)/perRow+1)*legendRow

	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %.0f %.0f" font-family="system-ui,sans-serif" font-size="14" fill="#18212f">
<title>%s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="%.0f" y="48" font-size="24" font-weight="600">%s</text>
<text x="%[4]g" y="76">%[6]d nodes, %d links. %s</text>
`, svgWidth, height, escape(v.Title), svgMargin, escape(shorten(v.Title, 26, svgWidth-2*svgMargin)), len(v.Nodes), len(v.Links), v.summary)

	for _, ends := range v.cablesOn(l) {
		x1, y1 := at(l.Points[ends[0]])
		x2, y2 := at(l.Points[ends[1]])
		fmt.Fprintf(out, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f"%s><title>%s to %s: cable</title></line>`+"\n",
			x1, y1, x2, y2, paintCable, escape(v.Nodes[ends[0]].label()), escape(v.Nodes[ends[1]].label()))
	}
	for i, p := range pens {
		x, y := svgMargin+float64(i%perRow)*legendItem, legendTop+float64(i/perRow)*legendRow
		fmt.Fprintf(out, `<g id="channel-%d" stroke="%s" stroke-width="2" stroke-dasharray="%s">`+"\n",
			p.Channel, p.Colours[0], cmp.Or(strings.Trim(fmt.Sprint(p.Dash), "[]"), "none"))
		fmt.Fprintf(out, `<path d="M%g %.1fh40"/><text x="%g" y="%.1f" stroke="none">%s</text>`+"\n", x, y, x+48, y+5, p.Name)
		for _, link := range v.Links {
			if link.Channel[1] != p.Channel {
				continue
			}
			x1, y1 := at(l.Points[link.Ends[0]])
			x2, y2 := at(l.Points[link.Ends[1]])
			fmt.Fprintf(out, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f"><title>%s to %s: channel %s</title></line>`+"\n",
				x1, y1, x2, y2, escape(v.Nodes[link.Ends[0]].label()), escape(v.Nodes[link.Ends[1]].label()), p.Name)
		}
		fmt.Fprintln(out, "</g>")
	}
	if outside := writeNodes(out, v, l, at); outside > 0 {
		fmt.Fprintf(out, `<text x="%g" y="98" fill="#5b6678">Nodes without a link that lie far outside this picture: %d.</text>`+"\n", svgMargin, outside)
	}
	writeKey(out, v, l, height-legendRow)
	fmt.Fprintln(out, "</svg>")
	return out.Flush()
}

func summary(p *mesh.Plan) string {
	if p.Throughput != nil && len(p.Links) > 0 {
		return outcome.Headline(p.Throughput) + "."
	}
	conflicts := strings.TrimSuffix(fmt.Sprintf("%d, %s", p.Conflicts, outcome.Optimality(p.Conflicts, p.LowerBound)), ", ")
	return fmt.Sprintf("Conflicts: %s; %d on home channels, %d on one channel.", conflicts, p.HomeChannelConflicts, p.SingleChannelConflicts)
}

// How the dot of a node is painted, beside the plain one.
const (
	paintGuessed = ` fill="#fff" stroke="#18212f"`
	paintRetuned = ` stroke="#c77c00" stroke-width="5" paint-order="stroke"`
	paintBoth    = ` fill="#fff" stroke="#c77c00" stroke-width="2.5"`
)

const paintCable = ` stroke="#aab3c2" stroke-width="4"`

// cablesOn has none for a sketch, which is laid out by the radio links alone.
func (v *View) cablesOn(l layout.Layout) [][2]int {
	if !l.Metres {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(v.Cables), func(ends [2]int) bool {
		return !l.Focus.Holds(l.Points[ends[0]]) || !l.Focus.Holds(l.Points[ends[1]])
	})
}

// writeKey explains the dots that are not plain, and the cables.
func writeKey(out io.Writer, v *View, l layout.Layout, y float64) {
	x := svgMargin
	entry := func(paint, text string) {
		fmt.Fprintf(out, `<path d="M%g %.1fa5 5 0 1 0 10 0a5 5 0 1 0-10 0"%s/><text x="%g" y="%.1f">%s</text>`+"\n", x, y, paint, x+18, y+5, text)
		x += 40 + textWidth(text, 14)
	}
	if len(v.Moves) > 0 {
		entry(paintRetuned, "to retune: "+v.Retunes)
	}
	if l.Metres && slices.ContainsFunc(v.Nodes, func(n node) bool { return !n.Placed }) {
		entry(paintGuessed, "position guessed")
	}
	if len(v.cablesOn(l)) > 0 {
		fmt.Fprintf(out, `<path d="M%g %.1fh40"%s/><text x="%g" y="%.1f">cable</text>`+"\n", x, y, paintCable, x+48, y+5)
	}
}

// writeNodes draws the nodes that are in focus, and counts the others.
func writeNodes(out io.Writer, v *View, l layout.Layout, at func(layout.Point) (x, y float64)) (outside int) {
	radius, labelled := 2.5, len(v.Nodes) <= 100
	if labelled {
		radius = 5
	}
	retuned := map[string]bool{}
	for _, m := range v.Moves {
		retuned[m.Node] = true
	}
	var taken sheet
	var shown []int
	for i, n := range v.Nodes {
		if !l.Focus.Holds(l.Points[i]) {
			continue
		}
		x, y := at(l.Points[i])
		paint := map[[2]bool]string{{true, false}: paintGuessed, {false, true}: paintRetuned, {true, true}: paintBoth}[[2]bool{l.Metres && !n.Placed, retuned[n.ID]}]
		fmt.Fprintf(out, `<circle cx="%.1f" cy="%.1f" r="%g"%s><title>%s</title></circle>`+"\n", x, y, radius, paint, escape(n.label()))
		shown, taken = append(shown, i), append(taken, boxAround(x, y, 2*radius, 2*radius))
	}
	for _, c := range l.Captions {
		x, y := at(c.At)
		fmt.Fprintf(out, `<text x="%.1f" y="%.1f" fill="#5b6678">%s</text>`+"\n", x, y-26, c.Text)
	}
	// A name that finds no room is left to its dot's title.
	for k := 0; labelled && k < len(shown); k++ {
		x, y := at(l.Points[shown[k]])
		name := shorten(v.Nodes[shown[k]].label(), 12, 200)
		if x, y, found := taken.place(x, y, textWidth(name, 12)); found {
			fmt.Fprintf(out, `<text x="%.1f" y="%.1f" font-size="12" text-anchor="middle" stroke="#fff" stroke-width="3" paint-order="stroke">%s</text>`+"\n",
				x, y+4, escape(name))
		}
	}
	return len(v.Nodes) - len(shown)
}

func (n node) label() string { return cmp.Or(n.Name, n.ID) }

// escape makes any text safe between tags. It also replaces what XML cannot hold.
func escape(text string) string {
	var safe strings.Builder
	_ = xml.EscapeText(&safe, []byte(text)) // a Builder does not fail
	return safe.String()
}
