package sweep

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"meshtune/internal/plural"
	"meshtune/solver"
)

// The picture is a grid of panels. Its measures are in pixels.
const (
	columns                 = 3
	panelWidth, panelHeight = 400, 360
	margin, heading         = 24, 110
)

// A pen draws one kind of plan. No two differ by colour alone.
type pen struct{ name, colour, dash string }

var (
	homePen  = pen{"home channels", "#5b6678", "2 4"}
	boundPen = pen{"lower bound", "#b4bcc9", "none"}
	pens     = map[solver.Algorithm]pen{
		solver.Tabu:    {"tabu", "#d9540b", "10 3 2 3"},
		solver.Novelty: {"novelty", "#0a9a6e", "6 4"},
		solver.Auto:    {"auto", "#1d3a8f", "none"},
	}
)

func (p pen) stroke() string {
	return fmt.Sprintf(`fill="none" stroke="%s" stroke-width="2" stroke-dasharray="%s"`, p.colour, p.dash)
}

// A panel draws itself with its top left corner at 0,0.
type panel func(w io.Writer)

// WriteSVG draws interference by radios for each set of channels and, for one case, the course of
// each search and the conflicts that it leaves.
func (s *Sweep) WriteSVG(w io.Writer, title string) error {
	var panels []panel
	for _, series := range s.Series {
		panels = append(panels, s.byRadios(series).draw)
	}
	if s.detail != nil {
		panels = append(panels, s.byTime().draw)
		for len(panels)%columns != 0 { // the graphs stand side by side
			panels = append(panels, func(io.Writer) {})
		}
		for _, r := range s.detail.Results {
			panels = append(panels, func(w io.Writer) { s.drawConflicts(w, r) })
		}
	}
	legend := []pen{homePen, boundPen}
	for _, algorithm := range s.algorithms {
		legend = append(legend, pens[algorithm])
	}
	return drawSheet(w, title, s.caption(), legend, panels)
}

func drawSheet(w io.Writer, title, caption string, legend []pen, panels []panel) error {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="system-ui,sans-serif" font-size="12" fill="#18212f">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="%d" y="40" font-size="24" font-weight="600">`,
		columns*panelWidth+2*margin, heading+(len(panels)+columns-1)/columns*panelHeight, margin)
	if err := xml.EscapeText(out, []byte(title)); err != nil {
		return err
	}
	fmt.Fprintf(out, "</text>\n"+`<text x="%d" y="64" font-size="14">%s</text>`+"\n", margin, caption)
	for i, p := range legend {
		fmt.Fprintf(out, `<path d="M%d 86h36" %s/><text x="%d" y="90">%s</text>`+"\n", margin+i*160, p.stroke(), margin+i*160+44, p.name)
	}
	for i, draw := range panels {
		fmt.Fprintf(out, `<g transform="translate(%d %d)">`+"\n", margin+i%columns*panelWidth, heading+i/columns*panelHeight)
		draw(out)
		fmt.Fprintln(out, "</g>")
	}
	fmt.Fprintln(out, "</svg>")
	return out.Flush()
}

func drawTitle(w io.Writer, title, note string) {
	fmt.Fprintf(w, `<text y="20" font-size="15" font-weight="600">%s</text><text y="38" fill="#5b6678">%s</text>`+"\n", title, note)
}

func (s *Sweep) byRadios(series Series) chart {
	c := chart{title: series.title(), xName: "radios on each node"}
	c.note, _ = series.advice()
	c.lines = []line{{pen: homePen}, {pen: boundPen}}
	for _, algorithm := range s.algorithms {
		c.lines = append(c.lines, line{pen: pens[algorithm], dotted: true})
	}
	for _, row := range series.Rows {
		c.ticks = append(c.ticks, tick{float64(row.Radios), strconv.Itoa(row.Radios)})
		conflicts := []int{row.Home, row.LowerBound}
		for _, r := range row.Results {
			conflicts = append(conflicts, r.Conflicts)
		}
		for i, n := range conflicts {
			c.lines[i].points = append(c.lines[i].points, point{float64(row.Radios), s.fraction(n)})
		}
	}
	return c
}

// byTime draws the best plan so far against the logarithm of the time.
func (s *Sweep) byTime() chart {
	c := chart{title: "The course of each search", note: s.detail.name(), xName: "time"}
	first, last := math.Inf(1), math.Inf(-1)
	for _, r := range s.detail.Results {
		l := line{pen: pens[r.Algorithm]}
		for _, step := range r.course {
			at := point{math.Log10(float64(max(step.Elapsed, 100*time.Microsecond))), s.fraction(step.Conflicts)}
			if len(l.points) > 0 {
				l.points = append(l.points, point{at.x, l.points[len(l.points)-1].y})
			}
			l.points, first, last = append(l.points, at), min(first, at.x), max(last, at.x)
		}
		c.lines = append(c.lines, l)
	}
	first, last = math.Floor(first), math.Floor(last)+1
	for decade := first; decade <= last; decade++ {
		c.ticks = append(c.ticks, tick{decade, time.Duration(math.Pow10(int(decade))).String()})
	}
	level := func(p pen, conflicts int) line {
		return line{pen: p, points: []point{{first, s.fraction(conflicts)}, {last, s.fraction(conflicts)}}}
	}
	c.lines = slices.Insert(c.lines, 0, level(homePen, s.detail.Home), level(boundPen, s.detail.LowerBound))
	return c
}

func (d *detail) name() string {
	return plural.Count(d.Radios, "radio") + ", " + plural.Count(d.channels, "channel")
}
