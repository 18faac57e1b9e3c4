package sweep

import (
	"fmt"
	"io"
	"math"
)

// The edges of a chart's plot within its panel.
const (
	plotLeft, plotRight = 40.0, panelWidth - 36.0
	plotTop, plotBottom = 56.0, panelHeight - 60.0
)

// A chart plots fractional interference, from 0 up, against what its ticks measure.
type chart struct {
	title, note, xName string
	ticks              []tick // in ascending order
	lines              []line
}

type tick struct {
	x     float64
	label string
}

type point struct{ x, y float64 }

// A line ends in a dot, so that a single point shows.
type line struct {
	pen
	points []point
	dotted bool // a dot on every point
}

func (c chart) draw(w io.Writer) {
	drawTitle(w, c.title, c.note)
	highest := 0.001
	for _, l := range c.lines {
		for _, p := range l.points {
			highest = max(highest, p.y)
		}
	}
	step := roundStep(highest / 5)
	steps := math.Ceil(highest / step)
	left, span := c.ticks[0].x, max(c.ticks[len(c.ticks)-1].x-c.ticks[0].x, 1)
	x := func(v float64) float64 { return plotLeft + (v-left)/span*(plotRight-plotLeft) }
	y := func(v float64) float64 { return plotBottom - v/(steps*step)*(plotBottom-plotTop) }

	for i := range int(steps) + 1 {
		level := float64(i) * step
		fmt.Fprintf(w, `<path d="M%g %.1fH%g" stroke="#e8ebf0"/><text x="%g" y="%.1f" text-anchor="end">%.4g</text>`+"\n",
			plotLeft, y(level), plotRight, plotLeft-8, y(level)+4, level)
	}
	for _, t := range c.ticks {
		fmt.Fprintf(w, `<text x="%.1f" y="%g" text-anchor="middle">%s</text>`+"\n", x(t.x), plotBottom+18, t.label)
	}
	fmt.Fprintf(w, `<text x="%g" y="%g" text-anchor="middle" fill="#5b6678">%s</text>`+"\n", (plotLeft+plotRight)/2, plotBottom+36, c.xName)
	for _, l := range c.lines {
		fmt.Fprintf(w, `<polyline %s points="`, l.stroke())
		for _, p := range l.points {
			fmt.Fprintf(w, "%.1f,%.1f ", x(p.x), y(p.y))
		}
		fmt.Fprintf(w, `"><title>%s</title></polyline>`+"\n", l.name)
		for i, p := range l.points {
			if l.dotted || i == len(l.points)-1 {
				fmt.Fprintf(w, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"><title>%s: %.4f</title></circle>`+"\n", x(p.x), y(p.y), l.colour, l.name, p.y)
			}
		}
	}
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least least.
func roundStep(least float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}
