package page

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"meshtune/internal/testkit/browsertest"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
	"meshtune/solver"
)

const hostile = `</script><img src=x onerror=alert(1)>{script}&"`

// planned returns a plan for a random mesh, in which two nodes have awkward names.
func planned(t *testing.T, nodes int, side float64) outcome.Outcome {
	t.Helper()
	o := outcome.Outcome{Title: hostile, Notes: []string{hostile}, Topology: mesh.RandomLayout(nodes, side, 4), Rules: solver.Rules{Channels: []mesh.Channel{36, 40, 42, 149, 153}}}
	o.Topology.Nodes[1].Name, o.Topology.Nodes[2].Name = "Mühle", hostile
	err := o.Topology.LinkWithin(163)
	o.Topology.Nodes[3].Position = nil
	if err == nil {
		o.Problem, err = solver.NewProblem(o.Topology, o.Rules)
	}
	if err != nil {
		t.Fatal(err)
	}
	result, err := o.Problem.Solve(t.Context(), solver.Search{Iterations: 2000, Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	o.Plan, o.Progress = result.Plan, []solver.Progress{{Conflicts: 2 * result.Plan.Conflicts}, {Elapsed: 1e9, Conflicts: result.Plan.Conflicts}}
	return o
}

func open(t *testing.T, o outcome.Outcome) *browsertest.Tab {
	t.Helper()
	var page bytes.Buffer
	if err := Write(&page, NewView(o)); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "plan.html")
	if err := os.WriteFile(path, page.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return browsertest.Open(t, "file://"+path)
}

// inkOf counts the canvas's pixels that have a channel's colour.
func inkOf(tab *browsertest.Tab, channel mesh.Channel) int {
	return pixelsOf(tab, fmt.Sprintf("colourOf(state.mesh.pen(%d))", channel))
}

// pixelsOf counts those that have a colour, given as a JavaScript expression.
func pixelsOf(tab *browsertest.Tab, colour string) int {
	return browsertest.Eval[int](tab, fmt.Sprintf(`(() => {
		const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
		copy.drawImage(canvas, 0, 0);
		const pixels = new DataView(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
		const colour = parseInt(%s.slice(1) + 'ff', 16);
		let count = 0;
		for (let i = 0; i < pixels.byteLength; i += 4) count += pixels.getUint32(i) === colour;
		return count;
	})()`, colour))
}

func TestPageOfAPlan(t *testing.T) {
	o := planned(t, 40, 700)
	tab := open(t, o)
	tab.Await("#subtitle", fmt.Sprintf("40 nodes · %d links", len(o.Plan.Links)))
	tab.Await("#search", "1 s")
	if got := strings.ReplaceAll(tab.Text("#score"), ",", ""); !strings.Contains(got, fmt.Sprint("This plan ", o.Plan.Conflicts)) {
		t.Errorf("the score is %q, and the plan has %d conflicts", got, o.Plan.Conflicts)
	}

	// The page unpacks the solver's conflict graph, and finds the plan's conflicts in it.
	for l, got := range browsertest.Eval[[][]int](tab, "state.mesh.links.map(l => state.mesh.rivalsOf(l).map(r => r.index))") {
		if diff := cmp.Diff(o.Problem.Rivals(l), got, cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("rivals of link %d: %s", l, diff)
		}
	}
	if got := browsertest.Eval[int](tab, "state.mesh.conflictPairs(AFTER).length / 2"); got != o.Plan.Conflicts {
		t.Errorf("the conflict graph has %d edges, want %d", got, o.Plan.Conflicts)
	}

	// 153 is no home channel, and a channel can be seen alone.
	after := inkOf(tab, 153)
	tab.Press("Before")
	before := inkOf(tab, 153)
	tab.Press("After")
	tab.Press("Channel 36")
	if alone := inkOf(tab, 153); after == 0 || before != 0 || alone != 0 || inkOf(tab, 36) == 0 {
		t.Errorf("channel 153 covers %d pixels after, %d before and %d with 36 alone", after, before, alone)
	}
	tab.Press("Channel 36")

	tab.Click("state.mesh.nodes[7].at")
	for r, c := range o.Plan.Nodes[7].Radios {
		tab.Until(fmt.Sprintf(`/^n07[^]*Radio %d\s+(spare|\d+ links?)\s+%d/.test($('detail').innerText)`, r, c))
	}
	tab.Press("Close")
	tab.Press("Conflicts")
	tab.Click("middle(state.mesh.links[0])")
	tab.Await("#detail", fmt.Sprintf("%d of %d on its channel", o.After().LinkConflicts[0], len(o.Problem.Rivals(0))))
	tab.Press("Channels")

	tab.Type("#find", "MUHL")
	tab.Await("#detail h2", "Mühle")
	tab.Type("#find", "onerror")
	tab.Await("#detail h2", hostile)
	tab.Await("#title", hostile)
	tab.Await("#notes", hostile)
	if n := browsertest.Eval[int](tab, "document.images.length"); n != 0 {
		t.Error("a name became markup")
	}
	tab.Press("Close")

	tab.Press("Show the whole mesh")
	x, y := tab.Spot("state.mesh.nodes[7].at")
	tab.Do(chromedp.MouseEvent(chromedp.MousePressed, x, y, chromedp.ButtonLeft), chromedp.MouseEvent(chromedp.MouseMoved, x+40, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(chromedp.MouseReleased, x+40, y, chromedp.ButtonLeft))
	if moved, _ := tab.Spot("state.mesh.nodes[7].at"); moved < x+38 || moved > x+42 || tab.Text("#detail") != "" {
		t.Errorf("a drag of 40 pixels moved the map by %g, and picked %q", moved-x, tab.Text("#detail"))
	}
	scale := browsertest.Eval[float64](tab, "camera.scale")
	tab.Press("Zoom in")
	if got := browsertest.Eval[float64](tab, "camera.scale"); got != 2*scale {
		t.Errorf("zooming in changed the scale from %g to %g", scale, got)
	}
}

func TestLargeMesh(t *testing.T) {
	tab := open(t, planned(t, 1500, 5000))
	tab.Press("Map")
	isNotRedrawnWhileItMoves(t, tab)
	worksOnAPhone(tab)
}

func isNotRedrawnWhileItMoves(t *testing.T, tab *browsertest.Tab) {
	tab.Until("!moving && still.lines > 3000")
	// Each step gives the lines that it stroked, and where on the canvas the first ink is.
	steps := browsertest.Eval[[][2]int](tab, `(() => {
		let strokes;
		ink.stroke = () => { strokes++; CanvasRenderingContext2D.prototype.stroke.call(ink); };
		return [0, 40, 0].map((pixels, i) => {
			strokes = 0;
			camera.pan(pixels, 0);
			moving = i === 1;
			draw();
			const row = new Uint32Array(ink.getImageData(0, canvas.height >> 1, canvas.width, 1).data.buffer);
			return [strokes, row.findIndex(pixel => pixel >>> 24 > 128 && (pixel >> 8 & 255) < 200)];
		});
	})()`)
	before, moving, after := steps[0], steps[1], steps[2]
	if moving[0] != 0 || after[0] < 3000 || moving[1] != before[1]+40 || after[1] < moving[1]-1 || after[1] > moving[1]+1 {
		t.Errorf("before, while and after moving by 40 pixels: %v", steps)
	}
}

func worksOnAPhone(tab *browsertest.Tab) {
	tab.Phone()
	tab.Await("#subtitle", "1,500 nodes")
	tab.Press("Sketch")
	tab.Type("#find", "n0777")
	tab.Await("#detail h2", "n0777")
	tab.Press("Close")
	tab.Do(chromedp.TapXY(tab.Spot("state.mesh.nodes[777].at")))
	tab.Await("#detail h2", "n0777")
	tab.Fits()
}

// The other tests pass by finding no fault, so a fault must be one that they would find.
func TestFaultsAreNoticed(t *testing.T) {
	tab := open(t, planned(t, 4, 9000))
	tab.Await("#score", "There is nothing to plan")
	browsertest.Eval[bool](tab, `(document.body.append(h('script', {}, 'window.ran = true')), queueMicrotask(() => missing()), true)`)
	tab.Expect("Content Security Policy")
	tab.Expect("missing is not defined")
	if browsertest.Eval[bool](tab, "'ran' in window") {
		t.Error("a script that was put into the page has run")
	}
}

func TestSVG(t *testing.T) {
	o := planned(t, 40, 700)
	o.Topology.Nodes[4].Name = "bell\a"
	var out bytes.Buffer
	if err := WriteSVG(&out, NewView(o)); err != nil {
		t.Fatal(err)
	}
	var picture struct {
		Title    string   `xml:"title"`
		Names    []string `xml:"circle>title"`
		Channels []struct {
			ID    string   `xml:"id,attr"`
			Links []string `xml:"line>title"`
		} `xml:"g"`
	}
	if err := xml.Unmarshal(out.Bytes(), &picture); err != nil {
		t.Fatal(err)
	}
	if picture.Title != hostile || len(picture.Names) != 40 || picture.Names[2] != hostile {
		t.Errorf("the title is %q, and the nodes are %q", picture.Title, picture.Names)
	}
	got, want := map[string]int{}, map[string]int{}
	for _, l := range o.Plan.Links {
		want[fmt.Sprint("channel-", l.Channel)]++
	}
	for _, c := range picture.Channels {
		got[c.ID] = len(c.Links)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestPensDifferWithoutColour(t *testing.T) {
	channels, err := mesh.ParseChannels("36-165")
	if err != nil {
		t.Fatal(err)
	}
	grey := func(colour string) float64 {
		var r, g, b int
		if _, err := fmt.Sscanf(colour, "#%02x%02x%02x", &r, &g, &b); err != nil {
			t.Fatal(err)
		}
		return 0.3*float64(r) + 0.59*float64(g) + 0.11*float64(b)
	}
	pens := pensFor(channels, channels[10:15])
	for i, p := range pens {
		for _, q := range pens[:i] {
			for ground := range p.Colours {
				if d := grey(p.Colours[ground]) - grey(q.Colours[ground]); slices.Equal(p.Dash, q.Dash) && max(d, -d) < 35 {
					t.Errorf("%s and %s look alike in grey", p.Colours[ground], q.Colours[ground])
				}
			}
		}
	}
}

func TestChannelsInUseHaveColoursOfTheirOwn(t *testing.T) {
	channels, err := mesh.ParseChannels("36-165")
	if err != nil {
		t.Fatal(err)
	}
	inUse := []mesh.Channel{channels[0], channels[len(colours)], channels[2*len(colours)]}
	var got [][2]string
	for _, p := range pensFor(channels, inUse) {
		if slices.Contains(inUse, p.Channel) {
			got = append(got, p.Colours)
		}
	}
	if diff := cmp.Diff(colours[:3], got); diff != "" {
		t.Error(diff)
	}
}

func TestCablesAreOnTheMap(t *testing.T) {
	o := planned(t, 8, 250)
	o.Topology.Cables = []mesh.Link{{Source: o.Topology.Nodes[1].ID, Target: o.Topology.Nodes[5].ID}}
	var picture bytes.Buffer
	want := "<title>Mühle to " + o.Topology.Nodes[5].ID + ": cable</title>"
	if err := WriteSVG(&picture, NewView(o)); err != nil || !bytes.Contains(picture.Bytes(), []byte(want)) {
		t.Errorf("got %v, and no %s in:\n%s", err, want, &picture)
	}
	tab := open(t, o)
	tab.Await("#key", "cable")
	tab.Wait("the cable's ink", func() bool { return pixelsOf(tab, "theme.faint") > 50 })
}
