package page

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/testkit/browsertest"
	"meshtune/internal/ui/outcome"
	"meshtune/solver"
)

// replanned returns a plan for a mesh with long names, whose file has all links but one on channel 36.
func replanned(t *testing.T) outcome.Outcome {
	t.Helper()
	o := planned(t, 30, 400)
	for i := range o.Topology.Nodes {
		o.Topology.Nodes[i].Name = fmt.Sprint(strings.Repeat("Gemeindezentrum", 6), i)
	}
	for i := range o.Topology.Links[1:] {
		o.Topology.Links[1+i].Channel = 36
	}
	o.Progress = []solver.Progress{{Conflicts: 900}, {Elapsed: 2e6, Conflicts: 800}, {Elapsed: 5e7, Conflicts: 700}, {Elapsed: 2e9, Conflicts: 700}}
	return o
}

func TestPageOfAReplan(t *testing.T) {
	o := replanned(t)
	tab := open(t, o)
	tab.Await("#score", outcome.Fewer(o.Plan.Conflicts, o.Before().Conflicts)+" fewer than now")
	tab.Await("#moves", o.Retunes())
	tab.Press("Show all retunes")
	tab.Until(fmt.Sprintf("$('moves').querySelectorAll('.row').length === %d", len(o.Moves())))
	tab.Await("#key", "position guessed to retune")
	if pixelsOf(tab, "theme.mark") == 0 {
		t.Error("no router is marked to be retuned")
	}
	dots := browsertest.Eval[[]float64](tab, "[...$('search').querySelectorAll('circle')].map(dot => dot.cx.baseVal.value)")
	if len(dots) != 3 || dots[1]-dots[0] < 5 || dots[2]-dots[1] < 5 {
		t.Errorf("the chart has the search's three plans at %v", dots)
	}

	light := browsertest.Eval[string](tab, "colourOf(state.mesh.pen(36))")
	// A page that draws while the scheme changes must still hear of that.
	tab.Until("setInterval(() => colourOf(state.mesh.pen(36)))")
	tab.Prefer("dark")
	tab.Until("theme.paper === '#0f141b'")
	tab.Until("parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 64")
	tab.Wait("the map in dark colours", func() bool { return inkOf(tab, 36) > 0 && pixelsOf(tab, fmt.Sprintf("%q", light)) == 0 })

	tab.Phone()
	tab.Until("($('find').value = 'zentrum1', $('find').oninput(), true)")
	tab.Fits()
	tab.Until("[...$('found').querySelectorAll('span')].every(e => e.scrollWidth <= e.clientWidth && e.getBoundingClientRect().right <= innerWidth)")
	tab.Type("#find", "7")
	tab.Await("#detail h2", "zentrum17")
	tab.Until("$('detail').scrollHeight <= $('detail').clientHeight + 1")
	tab.Fits()
}

func TestNamesInAPictureDoNotOverprint(t *testing.T) {
	var out bytes.Buffer
	if err := WriteSVG(&out, NewView(replanned(t))); err != nil {
		t.Fatal(err)
	}
	type text struct {
		X    float64 `xml:"x,attr"`
		Y    float64 `xml:"y,attr"`
		Text string  `xml:",chardata"`
	}
	var picture struct {
		Texts []text `xml:"text"`
	}
	if err := xml.Unmarshal(out.Bytes(), &picture); err != nil {
		t.Fatal(err)
	}
	names := slices.DeleteFunc(picture.Texts, func(t text) bool { return !strings.HasPrefix(t.Text, "Gemeinde") })
	if len(names) < 15 || !strings.Contains(out.String(), "to retune") {
		t.Fatalf("%d names in:\n%s", len(names), &out)
	}
	for i, a := range names {
		for _, b := range names[:i] {
			// A letter of 12 pixels is about 7 wide.
			if a.Text == b.Text || math.Abs(a.Y-b.Y) < 12 && math.Abs(a.X-b.X) < 3.5*float64(len([]rune(a.Text+b.Text))) {
				t.Errorf("%v cannot be told from %v", a, b)
			}
		}
	}
}
