package main

import (
	"cmp"
	"slices"
	"time"

	"meshtune/mesh"
)

const (
	usualCheck = time.Minute
	// weatherCheck is what EN 301 893 asks of a channel that reaches between 5600 and 5650 MHz.
	// The database does not have it.
	weatherCheck              = 10 * time.Minute
	firstWeather, lastWeather = 120, 128
)

// permits returns those of the channels on which a radio may start a mesh.
func (d domain) permits() (permits []mesh.Permit) {
	widths := map[mesh.Channel]int{}
	for c := range mesh.Channel(200) {
		r, covered := d.ruleOf(c)
		if c.Width() != 20 || !covered || r.flags&(noIR|noOFDM) != 0 || r.width < 20_000 {
			continue
		}
		p := mesh.Permit{Channel: c, Power: float64(r.power) / 100, Indoor: r.flags&noOutdoor != 0}
		if r.flags&dfs != 0 {
			p.Check = cmp.Or(r.check, usualCheck)
			if d.region == regionETSI && c >= firstWeather && c <= lastWeather {
				p.Check = max(p.Check, weatherCheck)
			}
		}
		permits, widths[c] = append(permits, p), r.width/1000
	}
	for i, p := range permits {
		for width := 20; width <= 160; width *= 2 {
			tuning := p.Channel.Widen(width)
			fits := tuning.Valid()
			for n := 0; fits && n < width/20; n++ {
				fits = widths[tuning.Centre-mesh.Channel(width-20)/10+mesh.Channel(4*n)] >= width
			}
			if fits {
				permits[i].Width = width
			}
		}
	}
	return permits
}

// ruleOf returns the first rule that covers a 20 MHz channel, with its width worked out. If the
// channel lies across the border of two, the stricter of each counts, as it does in Linux.
func (d domain) ruleOf(c mesh.Channel) (rule, bool) {
	low, high := 1000*(c.Frequency()-10), 1000*(c.Frequency()+10)
	if i := slices.IndexFunc(d.rules, func(r rule) bool { return r.start <= low && high <= r.end }); i >= 0 {
		return d.widened(i), true
	}
	for i := 1; i < len(d.rules); i++ {
		if a, b := d.widened(i-1), d.widened(i); a.start <= low && a.end == b.start && high <= b.end {
			return rule{width: min(a.width, b.width), power: min(a.power, b.power), flags: a.flags | b.flags, check: max(a.check, b.check)}, true
		}
	}
	return rule{}, false
}

// widened returns a rule. With AUTO-BW, its width is that of all the rules that it is joined to.
func (d domain) widened(i int) rule {
	r := d.rules[i]
	if r.flags&autoWidth == 0 {
		return r
	}
	first, last := i, i
	for first > 0 && d.rules[first-1].end >= d.rules[first].start {
		first--
	}
	for last+1 < len(d.rules) && d.rules[last+1].start <= d.rules[last].end {
		last++
	}
	r.width = d.rules[last].end - d.rules[first].start
	return r
}
