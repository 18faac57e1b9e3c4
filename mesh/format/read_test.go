package format

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"

	"meshtune/mesh"
)

func sample(tb testing.TB, name string) string {
	tb.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		tb.Fatal(err)
	}
	return string(data)
}

func file(name, text string) *File { return &File{Name: name, Data: []byte(text)} }

// read returns the mesh in a file called f, with links from one called l if that is not empty.
func read(text, links string) (t *mesh.Topology, warnings string, err error) {
	o := Options{Range: 163, Radios: 3, Warn: func(line string) { warnings += line + "\n" }}
	if links != "" {
		o.Links = file("l", links)
	}
	t, err = ReadTopology(file("f", text), o)
	return t, warnings, err
}

func mustRead(tb testing.TB, text, links string) *mesh.Topology {
	tb.Helper()
	t, _, err := read(text, links)
	if err != nil {
		tb.Fatal(err)
	}
	return t
}

func village() *mesh.Topology {
	node := func(id, name string, latitude, longitude float64, radios int) mesh.Node {
		return mesh.Node{ID: id, Name: name, Position: new(mesh.LatLon(latitude, longitude)), Radios: make([]mesh.Radio, radios)}
	}
	return &mesh.Topology{
		Nodes: []mesh.Node{
			node("1", "Café Süd", 48.13715, 11.57612, 2), node("2", "Torre d'Àneu", 48.13801, 11.57655, 3),
			node("3", "Mühle", 48.1369, 11.5777, 2), node("4", "Old School", 48.13612, 11.5789, 1),
		},
		Links: []mesh.Link{{Source: "1", Target: "2"}, {Source: "1", Target: "3"}, {Source: "2", Target: "3"}, {Source: "3", Target: "4"}},
	}
}

// villageIn adds what only one of the samples says.
func villageIn(name string) *mesh.Topology {
	t, cable := village(), []mesh.Link{{Source: "1", Target: "4"}}
	switch name {
	case "netjson.json":
		t.Cables, t.Signals = cable, []mesh.Signal{
			{From: "1", To: "3", Loss: 0.1056}, {From: "3", To: "1", Loss: 0.1056}, {From: "3", To: "4", Loss: 0.3675}, {From: "4", To: "3", Loss: 0.3675},
		}
	case "meshviewer.json":
		t.Nodes[0].Gateway, t.Nodes[3].Gateway = true, true
		t.Signals = []mesh.Signal{{From: "1", To: "2", Loss: 0.1}, {From: "2", To: "3", Loss: 0.6}, {From: "3", To: "2", Loss: 0.5}}
	case "zone.cnml":
		t.Cables, t.Limits = cable, []mesh.Limit{
			{Source: "1", Target: "2", SourceRadio: 1}, {Source: "1", Target: "3", SourceRadio: 1},
			{Source: "2", Target: "3", SourceRadio: 2}, {Source: "3", Target: "4", SourceRadio: 2},
		}
	}
	return t
}

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string {
		text, err := e.NewEncoder().String(text)
		if err != nil {
			panic(err)
		}
		return text
	}
}

func replacing(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

// ways are ordinary ways to save a file.
var ways = map[string]func(string) string{
	"clean":                 replacing(),
	"byte-order mark":       encoded(unicode.UTF8BOM),
	"UTF-16":                encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
	"UTF-16 big-endian":     encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
	"UTF-16 without a mark": encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
	"UTF-32":                encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	"Windows-1252":          encoded(charmap.Windows1252),
	"one stray byte":        replacing("Café", "Caf\xe9"),
	"decomposed accents":    norm.NFD.String,
	"CRLF":                  replacing("\n", "\r\n"),
	"CR":                    replacing("\n", "\r"),
	"no last line end":      strings.TrimSpace,
	"empty lines":           func(s string) string { return "\n" + strings.ReplaceAll(s, "\n", "\n\n") },
	"copied from Markdown":  func(s string) string { return "```text\n" + s + "```\n" },
}

func TestEveryFormatHoweverSaved(t *testing.T) {
	for _, name := range []string{"nodes.csv", "netjson.json", "meshviewer.json", "map.geojson", "map.kml", "zone.cnml"} {
		for way, save := range ways {
			t.Run(name+"/"+way, func(t *testing.T) {
				links := ""
				if name == "nodes.csv" {
					links = save(sample(t, "links.csv"))
				}
				if diff := cmp.Diff(villageIn(name), mustRead(t, save(sample(t, name)), links)); diff != "" {
					t.Error(diff)
				}
			})
		}
	}
}

func TestTablesAsPeopleKeepThem(t *testing.T) {
	const clean = "id,latitude,longitude\nКиїв,-33.5,-70.25\n東京,-33.501,-70.25\n"
	for name, text := range map[string]string{
		"tabs":               "id\tlatitude\tlongitude\nКиїв\t-33.5\t-70.25\n東京\t-33.501\t-70.25\n",
		"spaces":             "id  lat  lon\nКиїв  -33.5  -70.25\n東京  -33.501  -70.25\n",
		"decimal commas":     "id;latitude;longitude\nКиїв;-33,5;-70,25\n東京;-33,501;-70,25\n",
		"quoted commas":      "id,latitude,longitude\nКиїв,\"-33,5\",\"-70,25\"\n東京,\"-33,501\",\"-70,25\"\n",
		"Excel's hint":       "sep=;\nid;lat;lon\nКиїв;-33.5;-70.25\n東京;-33.501;-70.25\n",
		"title":              "Links from \"roof to roof, 2026\nName\n,,\n" + clean,
		"bracketed title":    "[draft] our mesh\n" + clean,
		"empty rows":         "id,lat,lon\n,,\nКиїв,-33.5,-70.25,,\n \n東京,-33.501,-70.25\n,,\n",
		"extra columns":      ",note,id,lat,lon\n0,12\" dish,Київ,-33.5,-70.25\n1,,東京,-33.501,-70.25\n",
		"note of two lines":  "id,lat,lon,note\nКиїв,-33.5,-70.25,\"ask first,\nthen climb\"\n東京,-33.501,-70.25\n",
		"other names":        "LNG, Name, Lat. (deg)\n-70.25, Київ, -33.5\n-70.25, 東京 , -33.501\n",
		"numbers as strings": "\"id\",\"lat\",\"lon\"\n\"Київ\",\" -33.5\",\"−70.25\"\n\"東京\",\"-3.3501e1\",\"－７０．２５\"\n",
		"hemispheres":        "id;lat;lon\nКиїв;33°30'S;70° 15′ 0″ W\n東京;S 33.501;70.25°W\n",
		"joined files":       "id,lat,lon\nКиїв,-33.5,-70.25\n# the east, too\nid,lat,lon\n東京,-33.501,-70.25\n",
		"units":              strings.Replace(clean, "\n", "\n(text),(deg),(deg)\n", 1),
		"totals":             clean + "Total,-67.001,-140.5\n",
		"both kinds":         "id,x,y,lat,lon\nКиїв,1,2,-33.5,-70.25\n東京,3,4,-33.501,-70.25\n",
		"JSON rows":          `[{"ID": "Київ", "Lat": "-33.5", "Lng": "-70,25"}, {"ID": "\u6771京", "Lat": -33.501, "Lng": -70.25}]`,
	} {
		t.Run(name, func(t *testing.T) {
			if diff := cmp.Diff(mustRead(t, clean, ""), mustRead(t, text, "")); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestThousands(t *testing.T) {
	for text, want := range map[string]float64{
		"id,x,y\na,1.234,0\n":          1.234,
		"id;x;y\na;1,234;0\n":          1.234,
		"id;x;y\na;1.234;0,5\n":        1234,
		"id,x,y\na,\"1,234\",0.5\n":    1234,
		"id,x,y\na,\"1,234.5\",0\n":    1234.5,
		"id;x;y\na;1.234,5;0\n":        1234.5,
		"id;x;y\na;1\u00a0234,5 m;0\n": 1234.5,
		"id;x;y\na;1.234.567;0\n":      1234567,
	} {
		if got := mustRead(t, text, "").Nodes[0].Position.X; got != want {
			t.Errorf("%q: x is %g, want %g", text, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	const two = "id,x,y\na,0,0\nb,9,9\n"
	for _, c := range []struct{ text, links, want string }{
		{" \n", "", "f: the file is empty"},
		{"id,x,y\n", "", "f: found no nodes"},
		{"a,0,0\nb,9,9\n", "", `f: found no header such as id,x,y`},
		{"Title\n\nid,x,y\na,0,0\n\na,9,9\n", "", `f:6: the ID "a" is repeated; it first stands on line 4`},
		{"id,x,y\na,0,0\n,9,9\n", "", "f:3: this node has no ID"},
		{"id,x,X,y\na,0,0,0\n", "", `f:1: two columns are called "X"`},
		{"id,lat\na,48\n", "", "f:1: there is a column for latitude but none for longitude"},
		{"id,owner\na,me\n", "", "f: found neither links nor positions"},
		{"id,x,y\na,1,5,2,5\n", "", "f:2: 5 values under 3 headings"},
		{"id,x,y\n\"a,0,0\nb,9,9\n", "", "f:2: a quotation mark opens here and is not closed"},
		{"id,x,y\na,\"1,234\",0\n", "", `f:2: x is "1,234", which may be a fraction or thousands`},
		{"id,x,y\na,1.2.3,0\n", "", `f:2: x is "1.2.3", which is not a number`},
		{"id,x,y\na,inf,0\n", "", `f:2: x is "inf", which is not a number`},
		{"id,lat,lon\na,#REF!,11\n", "", `f:2: latitude is "#REF!"`},
		{"id,x,y\na,11.5761,48.1371\nb,11.5765,48.138\n", "", `f:2: x and y are metres, but "a" at 11.5761, 48.1371 looks like degrees`},
		{"id,lat,lon\na,151.2,-33.8\nb,151.3,-33.9\n", "", "f:2: latitude and longitude look swapped"},
		{"id,x,y,radios\na,0,0,two\n", "", `f:2: node "a": radios is "two"`},
		{"id,x,y,radios\na,0,0,1000000000\n", "", "the limit is 16"},
		{"id,x,y,radios,channels\na,0,0,1,36 40\n", "", "2 channels for 1 radios"},
		{"id,x,y,radios,allowed\na,0,0,3,36|40\n", "", "2 lists of allowed channels for 3 radios"},
		{"id,x,y,allowed,pinned\na,0,0,36-48,149\n", "", "no free radio may use channel 149"},
		{"id,x,y,pinned\na,0,0,yes\n", "", "no channels to stay on"},
		{"id,x,y,foreign\na,0,0,36\n", "", `foreign: "36" is not a channel and its load`},
		{"id,x,y,pinned\na,0,0,37\n", "", `f:2: node "a": pinned: "37" is not a Wi-Fi channel`},
		{"id,x,y,radios,azimuth\na,0,0,3,0|180\n", "", "2 values of azimuth for 3 radios"},
		{"id,x,y,band,allowed\na,0,0,2.4,36-48\n", "", "none of the allowed channels 36-48 is in its band"},
		{two, "from,to,source_radio\na,b,2\n", `l:2: link from "a" to "b": source_radio is "2"`},
		{two, "from,to,weight\na,b,-1\n", "l:2: weight is -1"},
		{two, two, "l: found no links"},
		{"node1,node2\nnode2,node3\n", "", "f:1: this line may be a link or the header"},
		{"PK\x03\x04...", "", "f: this is a zip archive"},
		{"id,x,y\na,0,0\nb,9", "", "f:3: the last row is shorter than the others and has no line end, so the file may be cut off"},
		{"id,x,y\na,0,0\nb,9,", "", "f:3: the last row is shorter"},
		{two, "from,to\na,b\nb", "l:3: the last row is shorter"},
		{"\xff\xfei\x00d\x00\n\x00a", "", "f: the text stops within a letter"},
		{"<kml>\n<Placemark><na", "", "f:2: the XML stops short"},
		{"<cnml/>\n<cnml/>", "", "f:2: a second document begins here"},
		{"digraph {\n\t\"a\" -> \"b\" [label=\"1.0\"]\n", "", "f:2: the graph stops short"},
		{"{ \"primary\" : \"a\" }\n{ \"primary\" : \"b", "", "f:2: the JSON stops short"},
		{"{\"nodes\": []}\n{\"nodes\": []}", "", "f:1: expected a node or a link"},
		{"id,x,y,band,pinned\na,0,0,6,5\n", "", "at 6 GHz"},
		{"id,x,y,allowed\na,0,0,5975\n", "", "at 6 GHz"},
		{"id,name,x,y\n1,a,0,0\n1,b,9,9\n", "", `the ID "1" is repeated`},
		{"id\na\x00b\n", "", "f:2: found a zero byte"},
		{"{\"nodes\": [\n{\"id\": \"a\"},\n{\"id\": \"a\"}]}", "", `f:3: the ID "a" is repeated; it first stands on line 2`},
		{"{\"nodes\": [\n{\"id\": \"a\"},\n]}", "", "f:3: malformed JSON"},
		{`{"nodes": {"a": {}}}`, "", "f:1: expected a list of nodes"},
		{`{"nodes": [7]}`, "", `f:1: expected a node, not "7"`},
		{`{"weather": "fine"}`, "", `f: this JSON has neither "nodes" nor "features"`},
		{"<kml>\n<Placemark>\n</kml>", "", "f:3: malformed XML"},
		{"<html><body>Not found</body></html>", "", "f: this is a web page"},
		{"<?xml version='1.0' encoding='Shift_JIS'?><kml>\x93\x8c</kml>", "", `f:1: cannot read the encoding "Shift_JIS"`},
		{`<!DOCTYPE kml [<!ENTITY e SYSTEM "nodes.csv">]><kml>&e;</kml>`, "", "f:1: malformed XML"},
	} {
		if _, _, err := read(c.text, c.links); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q:\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	nodes := func(n int) string {
		var text strings.Builder
		text.WriteString("id,x,y\n")
		for i := range n {
			fmt.Fprintf(&text, "%d,5,5\n", i)
		}
		return text.String()
	}
	for want, text := range map[string]string{
		"larger than 64 MB":                 strings.Repeat(" ", maxBytes+1),
		"f:1: nested more than 64 deep":     `{"nodes":` + strings.Repeat("[", 1e5),
		"f:2: nested more than 64 deep":     "<kml>\n" + strings.Repeat("<Folder>", 1e5),
		"more than 16384 columns":           "id,x,y\n" + strings.Repeat(",", 1e5),
		"channel is longer than 4096 bytes": `{"nodes":[{"id":"a","channels":[` + strings.Repeat("36,", 1e4) + `36]}]}`,
		"more than 1000000 vertices":        "<kml><Placemark><LineString><coordinates>" + strings.Repeat("1,1 ", maxVertices+1) + "</coordinates></LineString></Placemark></kml>",
		"more than 100000 nodes":            nodes(maxNodes + 1),
		"more than 500000 pairs of nodes":   nodes(5000),
	} {
		if _, _, err := read(text, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestNothingIsDroppedSilently(t *testing.T) {
	const town = "id,lat,lon\na,48.1371,11.5761\nb,48.1372,11.5762\nc,48.1373,11.5763\n"
	for _, c := range []struct {
		text, links    string
		placed, linked int
		want           string
	}{
		{town + "d,0,0\n", "", 3, 3, `f: counted the position of 1 node as missing: 0,0 is what a router without a fix reports (line 5: "d"`},
		{town + "d,535,690\n", "", 3, 3, `as missing: out of range (line 5: "d" at latitude 535, longitude 690)`},
		{town + "d,11.5764,48.1374\n", "", 3, 3, `as missing: latitude and longitude look swapped (line 5: "d"`},
		{town + "d,48.1,n/a\n", "", 3, 3, `as missing: one coordinate of two (line 5: "d")`},
		{town + "d,,\n", "", 3, 3, `could not link 1 node without a position (line 5: "d")`},
		{town + "d,,\n", "from,to\na,d\n", 3, 1, `found no position for 1 node (line 5: "d")`},
		{town + "caf\xe9,48,11\n", "", 4, 3, `read 1 line as Windows-1252; if names look wrong, save the file as UTF-8 (line 5: "café,48,11")`},
		{town, "from,to\na,b\nb,a\n", 3, 1, `l: left out 1 link between nodes that are already linked (line 3: "b" to "a")`},
		{town + "d,48.1374,11.5", "", 4, 3, "the file may be cut off (line 5)"},
		{"id,x,y,status\na,0,0,\nb,9,9,dead\n", "", 2, 1, `counted on 1 node out of service; remove those that will stay so (line 3: "b")`},
		{"id,x,y,beamwidth\na,0,0,30\n", "", 1, 0, "ignored 1 beamwidth without an azimuth"},
		{"id,gps\na,48.1 11.5\nb,ask Ann\n", "", 1, 0, `it is not a latitude and a longitude (line 3: "ask Ann")`},
		{town, "from,to,type\na,b,pigeon\n", 3, 1, `took 1 link of an unknown type for Wi-Fi; the types are wifi, cable and tunnel (line 2: "pigeon")`},
		{"from,to\na,b\nA,c\n", "", 0, 2, `counted 1 node apart from one that is spelled nearly the same (line 3: "A" and "a")`},
		{town, "from,to\nA,b\n", 3, 1, `matched 1 name to a node in spite of capitals or spaces (line 2: "A" is "a")`},
		{"id\nold mill\nb\nc\n", "from,to\nold\u00a0mill,b\nold  mill,c\n", 0, 2, "matched 2 names to a node in spite of capitals or spaces"},
		{"id,x,y,cables\nold mill,0,0,\nb,9,9,Old Mill\n", "", 2, 1, `(line 3: "Old Mill" is "old mill")`},
		{town, "from,to\na,a\n", 3, 0, "l: left out 1 link from a node to itself"},
		{town, "from,to\na,x\na,y\na,\n", 3, 0, `l: left out 3 links with an unknown node (line 2: "a" to "x"; line 3: "a" to "y"; ...)`},
		{town, "from,to,type\na,b,Fibre\n", 3, 0, "l: there is nothing to plan: none of its links is a Wi-Fi link"},
		{"id,name\n007,barn\n8,pump\n", "from,to\n7.0,pump\n", 0, 1, `l: matched 1 number to a node by its value (line 2: "7.0" is "007")`},
		{"x,y\n0,0\n500,0\n", "", 2, 0, "no two nodes are under 163 m apart"},
		{"from,to\na,b\nb,c\nc,c\n", "", 0, 2, "f: left out 1 link from a node to itself"},
		{sample(t, "map.geojson"), "", 4, 4, `left out 1 shape other than a point or a line (line 11: "Polygon")`},
		{strings.Replace(sample(t, "map.geojson"), "11.57613", "11.58", 1), "", 4, 3, "left out 1 line without two points within 15 m (line 4:"},
		{sample(t, "zone.cnml"), "", 4, 4, `left out 1 link out of service (line 22: "2" to "4")`},
	} {
		got, warnings, err := read(c.text, c.links)
		if err != nil {
			t.Errorf("%s: %v", c.want, err)
			continue
		}
		placed := 0
		for _, n := range got.Nodes {
			if n.Position != nil {
				placed++
			}
		}
		if placed != c.placed || len(got.Links) != c.linked || !strings.Contains(warnings, c.want) {
			t.Errorf("%d positions, %d links and\n%swant %d, %d and\n%s", placed, len(got.Links), warnings, c.placed, c.linked, c.want)
		}
	}
}

// equipped has every optional column.
const equipped = `id,x,y,radios,allowed,channels,pinned,foreign
a,0,0,2,36-48|149 153,44 149,149,36:2 40:0.5
b,50,0,,,5220,,
c,0,50,,1 6 11|any,,6,
d,50,50,1,,36,yes,
`

func TestOptionalColumns(t *testing.T) {
	got, err := ReadTopology(file("f", equipped), Options{
		Radios:  3,
		Links:   file("l", "from,to,channel,traffic\na,b,44,30\na,c,,0\nc,d,,\n"),
		Signals: file("s", "from,to,RSSI\na,d,-71.5 dBm\n"),
	})
	if err != nil {
		t.Fatal(err)
	}
	want := &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "a", Position: &mesh.Position{}, Foreign: map[mesh.Channel]float64{36: 2, 40: 0.5}, Radios: []mesh.Radio{
				{Allowed: []mesh.Channel{36, 40, 44, 48}, Channel: 44}, {Allowed: []mesh.Channel{149, 153}, Channel: 149, Pinned: true},
			}},
			{ID: "b", Position: &mesh.Position{X: 50}, Radios: []mesh.Radio{{Channel: 44}, {}, {}}},
			{ID: "c", Position: &mesh.Position{Y: 50}, Radios: []mesh.Radio{{Allowed: []mesh.Channel{1, 6, 11}, Channel: 6, Pinned: true}, {}}},
			{ID: "d", Position: &mesh.Position{X: 50, Y: 50}, Radios: []mesh.Radio{{Channel: 36, Pinned: true}}},
		},
		Links:   []mesh.Link{{Source: "a", Target: "b", Channel: 44, Weight: 2}, {Source: "a", Target: "c", Weight: minWeight}, {Source: "c", Target: "d"}},
		Signals: []mesh.Signal{{From: "a", To: "d", DBm: -71.5}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestWidestTable(t *testing.T) {
	table := func(columns int) string {
		var names strings.Builder
		for i := range columns - 3 {
			fmt.Fprintf(&names, "remark %d,", i)
		}
		return names.String() + "id,x,y\n" + `"a,b"` + strings.Repeat(",", columns-3) + "a,1,2\n"
	}
	if got := mustRead(t, table(maxColumns), "").Nodes[0]; got.ID != "a" || *got.Position != (mesh.Position{X: 1, Y: 2}) {
		t.Errorf("read %+v", got)
	}
	if _, _, err := read(table(maxColumns+1), ""); err == nil || !strings.Contains(err.Error(), "f:1: more than 16384 columns") {
		t.Errorf("got %v", err)
	}
}
