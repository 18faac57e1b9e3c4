package format

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"meshtune/mesh"
)

// sketch writes a mesh in one line: its nodes, with * for a gateway; its links, with - for radio
// and = for cable; a link's band and radios; and the signals.
func sketch(t *mesh.Topology) string {
	var parts []string
	for _, n := range t.Nodes {
		parts = append(parts, n.ID+map[bool]string{true: "*"}[n.Gateway])
	}
	for _, l := range linksOf(t, nil) {
		text := l.Source + map[string]string{"": "-", "cable": "="}[l.Type] + l.Target
		if l.Band != "" {
			text += "@" + l.Band[:1]
		}
		if l.SourceRadio+l.TargetRadio > 0 {
			text += fmt.Sprintf("[%d,%d]", l.SourceRadio, l.TargetRadio)
		}
		parts = append(parts, text)
	}
	for _, s := range t.Signals {
		parts = append(parts, fmt.Sprintf("%s>%s:%g", s.From, s.To, s.DBm+s.Loss))
	}
	return strings.NewReplacer("02:00:00:00:00:", "", "192.0.2.", "").Replace(strings.Join(parts, " "))
}

func expectSketch(t *testing.T, text, links, want string) {
	t.Helper()
	got, warnings, err := read(text, links)
	if err != nil {
		t.Errorf("%s%s: %v", text, links, err)
	} else if sketch(got) != want {
		t.Errorf("%s%s\n got %s\nwant %s\n%s", text, links, sketch(got), want, warnings)
	}
}

var dumps = []string{"olsr.json", "vis.dot", "vis.json", "vis-lines.json", "lime-wifi.json", "old-graph.json"}

func TestSamples(t *testing.T) {
	const vis = "01 02 03 01-02 02-03 01>02:0.2 02>01:0.5"
	for name, want := range map[string]string{
		"cases/tunnels-by-label.geojson": "ridge mill attic far ridge-mill ridge=attic",
		"cases/links-by-status.csv":      "ridge mill barn pump ridge-mill mill=barn mill=pump",
		"cases/collection.json":          "ridge mill ridge-mill",
		"cases/links-by-band.json":       "aa01 aa02 aa03 aa01-aa02@2 aa02-aa03@5 aa01>aa02:0.1 aa02>aa01:0.1 aa02>aa03:0.1 aa03>aa02:0.1",
		"cases/second-addresses.json":    "1 2 1-2",
		"cases/grouped-lines.kml":        "ridge mill barn ridge-mill",
		"cases/one-cell-position.csv":    "ridge mill barn pump ridge-mill mill-barn mill-pump barn-pump",
		"cases/router-column.csv":        "ridge mill barn ridge-mill mill-barn",
		"cases/sector.cnml":              "1 2 3 4 5 1-2@5[1,1] 1-3@5[1,1] 1-4@5[1,1] 1-5@2[2,1]",
		"olsr.json":                      "3 1* 2 1-2 2-3 1>2:0.2 2>1:0.5",
		"vis.dot":                        vis,
		"vis.json":                       vis,
		"vis-lines.json":                 vis,
		"lime-wifi.json":                 "barn mill ridge mill-barn ridge-mill mill>barn:-77 ridge>mill:-58 barn>mill:-75 mill>ridge:-61",
	} {
		expectSketch(t, sample(t, name), "", want)
	}
	expectSketch(t, sample(t, "old-nodes.json"), sample(t, "old-graph.json"), "aa01* aa02 aa03 aa01-aa02 aa02-aa03 aa01>aa02:0.2 aa02>aa01:0.2")
	// A table of positions may know the routers by any of their addresses.
	expectSketch(t, "name,ip\nridge,192.0.2.1\nmill,192.0.2.2\nbarn,192.0.2.3\n", sample(t, "olsr.json"),
		"ridge* mill barn ridge-mill mill-barn ridge>mill:0.2 mill>ridge:0.5")
}

func TestSamplesHoweverSaved(t *testing.T) {
	cases, err := os.ReadDir("testdata/cases")
	if err != nil {
		t.Fatal(err)
	}
	names := dumps
	for _, c := range cases {
		names = append(names, "cases/"+c.Name())
	}
	for _, name := range names {
		text := sample(t, name)
		saved := map[string]string{"on one line": text}
		if strings.HasPrefix(text, "<") {
			saved["on one line"] = strings.ReplaceAll(text, "\n", "")
		}
		if indented := new(bytes.Buffer); json.Indent(indented, []byte(text), "", "\t") == nil {
			saved["indented"] = indented.String()
		}
		for way, save := range ways {
			saved[way] = save(text)
		}
		for way, again := range saved {
			if diff := cmp.Diff(mustRead(t, text, ""), mustRead(t, again, "")); diff != "" {
				t.Errorf("%s, %s: %s", name, way, diff)
			}
		}
	}
}

func TestWhatALinkIsMadeOf(t *testing.T) {
	for want, rows := range map[string][]string{
		"a-b": {
			"type:Wireless", "type:ap/client", "type:802.11s", "type:client", "status:Active", "status:Testing", "active:TRUE", "vpn:0",
			"label:Cable Street", "label:Link 5", "label:a - b", "description:runs beside the old tunnel", "band:2.4/5", "type:Building to building",
		},
		"a-b@2": {"type:wifi24", "type:2.4 GHz", "band:2,4", "frequency:2.4GHz", "name:RF (2.4 GHz)"},
		"a-b@5": {"type:5 GHz WDS", "band:5g", "frequency:5", "frequency:5.8 GHz"},
		"a=b": {
			"type:Fibre optic", "status:fiber", "link type:DtD", "label:XLINK", "name:a - b (Ethernet)", "layer:Cables", "type:70-80 GHz", "type:24 GHz",
			"status:60GHz", "frequency:60480", "band:900 MHz", "channel:5975", "type:802.11ad",
		},
		"": {
			"type:WireGuard", "label:TUN: a to b", "vpn:true", "status:Planned", "state:down", "status:not built", "status:no", "enabled:0",
			"type:planned fibre", "layer:Proposed links", "type:other",
		},
	} {
		for _, row := range rows {
			heading, text, _ := strings.Cut(row, ":")
			expectSketch(t, fmt.Sprintf("from,to,%s\na,b,%q\n", heading, text), "", strings.TrimSpace("a b "+want))
		}
	}
}

func TestOtherFilesOfTheSameKinds(t *testing.T) {
	const points = `<Placemark><name>a</name><Point><coordinates>10,50</coordinates></Point></Placemark>
		<Placemark><name>Tunnel</name><Point><coordinates>10.01,50</coordinates></Point></Placemark>`
	const line = "<LineString><coordinates>10,50 10.01,50</coordinates></LineString>"
	point := func(at string) string { return "<Point><coordinates>" + at + "</coordinates></Point>" }
	mark := func(inner string) string { return "<kml>" + points + "<Placemark>" + inner + "</Placemark></kml>" }
	for text, want := range map[string]string{
		// Links
		"from,to,band\na,b,2.4\nb,a,5\n":                          "a b a-b",
		"from,to,band,channel\na,b,6,5\n":                         "a b a=b",
		"from,to,type\na,b,wifi\na,b,cable\nb,a,fibre\n":          "a b a-b a=b",
		"from,to,signal,quality\na,b,-70,\nb,c,,75%\nc,a,good,\n": "a b c a-b b-c c-a a>b:-70 b>c:0.25 c>b:0.25",
		"Node status\nfrom,to\na,b\n":                             "a b a-b",
		"from,to,traffic\n,,Mbit/s\na,b,1\nTotal,,1\n":            "a b a-b",
		// Maps
		mark("<name>a - Tunnel</name>" + line):                                                                "a Tunnel a-Tunnel",
		mark("<styleUrl>#sm_path_dtd</styleUrl>" + line):                                                      "a Tunnel a=Tunnel",
		mark("<name>the link</name>" + point("10.005,50") + line):                                             "a Tunnel a-Tunnel",
		mark("<name>the link</name>" + point("10,50") + line):                                                 "a Tunnel a-Tunnel",
		"<kml><Placemark>" + point("10,50") + point("10.01,50") + line + "</Placemark></kml>":                 "point-1 point-2 point-1-point-2",
		"<kml>" + points + "<Folder><name>VPN links</name><Placemark>" + line + "</Placemark></Folder></kml>": "a Tunnel",
		`{"type":"FeatureCollection","features":[{"properties":{"name":"a"},"geometry":{"type":"GeometryCollection","geometries":[
			{"type":"Point","coordinates":[10,50]},{"type":"LineString","coordinates":[[10,50],[10.01,50]]}]}},
			{"properties":{"name":"b"},"geometry":{"type":"Point","coordinates":[10.01,50]}}]}`: "a b a-b",
		// Names
		"site,device,x,y\nfarm,a,0,0\nfarm,b,9,9\n":                                   "a b a-b",
		"name,role,x,y\na,Gateway,0,0\nb,relay,9,9\n":                                 "a* b a-b",
		`[{"name":"a","node":"C7","x":0,"y":0},{"name":"b","node":"C7","x":9,"y":9}]`: "a b a-b",
		`{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":1,"target":0}]}`:     "a b b-a",
		`{"nodes":[{"id":1},{"id":0}],"links":[{"source":1,"target":0}]}`:             "1 0 1-0",
		// Routing protocols
		`{"type":"NetworkCollection","collection":[
			{"type":"NetworkGraph","nodes":[{"id":"six"}],"links":[]},
			{"type":"NetworkGraph","nodes":[{"id":"b"},{"id":"d"}],"links":[{"source":"b","target":"d"}]},
			{"type":"NetworkGraph","protocol":"olsrv2","nodes":[{"id":"a"},{"id":"b"},{"id":"c"},{"id":"a_0.0.0.0/0","properties":{"type":"lan"}}],
			"links":[{"source":"a","target":"b"},{"source":"a","target":"c"},{"source":"a","target":"a_0.0.0.0/0","properties":{"type":"lan"}}]}]}`: "a* b c d a-b a-c b-d",
		`{"links":[{"localIP":"192.0.2.1","remoteIP":"192.0.2.2","ifName":"wlan0"},{"localIP":"192.0.2.9","remoteIP":"192.0.2.3","ifName":"br-lan"}]}`: "1 2 3 1-2 1=3",
		`{"data":{"a":[{"src_mac":"a1","dst_mac":"B1","iface":"eth0_29","tq":255},{"src_mac":"a2","dst_mac":"b2","iface":"wlan1-mesh_29","tq":204}],
			"b":[{"src_mac":"b1","dst_mac":"a1","iface":"lan1_29"},{"src_mac":"b2","dst_mac":"a2","iface":"wlan1-mesh_29"}]},"error":0}`: "a b b-a b=a a>b:0.2",
		`[{"key":"a","value":{"mAuthor":"a","mData":{"macs":["a1"],"links":["b1","phone"]}}},{"key":"b","value":{"mData":{"macs":["b1"],"links":[]}}}]`: "a b b-a",
		// A client follows its access point, whatever protocol it states.
		strings.Replace(sample(t, "cases/sector.cnml"), `mode="client" protocol="802.11a"`, `mode="client" protocol="802.11b"`, 1): "1 2 3 4 5 1-2@5[1,1] 1-3@5[1,1] 1-4@5[1,1] 1-5@2[2,1]",
		// What meshviewer calls other is a cable, unless it is far too long or leads to a server.
		`{"nodes":[{"node_id":"a","location":{"latitude":50,"longitude":10}},{"node_id":"b"},{"node_id":"c","location":{"latitude":51,"longitude":10}},
			{"node_id":"gw","is_gateway":true}],"links":[{"source":"a","target":"b","type":"other"},{"source":"a","target":"c","type":"other"},
			{"source":"b","target":"gw","type":"other"},{"source":"b","target":"c","type":"pigeon"}]}`: "a b* c gw* a=b",
	} {
		expectSketch(t, text, "", want)
	}
}

func TestPositionsInOneValue(t *testing.T) {
	for _, text := range []string{
		"name,GPS\na,\"-33.5,70.25\"\n", "name;position\na;-33,5, 70,25\n", "name;location\na;-33,5,70,25\n", "name,Lat/Long\na,-33.5 70.25\n",
		"name;coords\na;33°30'S 70°15'E\n", "name;coords\na;70.25 E, 33.5 S\n", "name;coords\na;S33°30' E70°15'\n", "name;geo\na;geo:-33.5,70.25,12\n",
		"name,WKT\na,POINT (70.25 -33.5)\n", "name;Position (lon, lat)\na;(70.25, -33.5)\n", "name,location,gps\na,12 Mill Road,-33.5 / 70.25\n",
		`[{"name":"a","coordinates":[70.25,-33.5,12]}]`, `[{"name":"a","latlng":[-33.5,70.25]}]`, `[{"name":"a","coordinates":{"lat":-33.5,"lon":70.25}}]`,
	} {
		if got := mustRead(t, text, "").Nodes[0].Position; *got != mesh.LatLon(-33.5, 70.25) {
			t.Errorf("%s: %v", text, got)
		}
	}
}

func TestSixGHzIsNotTakenFor2GHz(t *testing.T) {
	for _, row := range []string{"5975,,", "5,6 GHz,", "5,,6GHz", "5.975 GHz,,"} {
		got, warnings, err := read("id,x,y,channel,band,frequency\na,0,0,"+row+"\n", "")
		if err != nil || got.Nodes[0].Radios[0].Channel != 0 || !strings.Contains(warnings, "6 GHz") {
			t.Errorf("%s: %+v, %v\n%s", row, got, err, warnings)
		}
	}
}

func TestLibreMeshGivesRadiosAndRates(t *testing.T) {
	got := mustRead(t, sample(t, "lime-wifi.json"), "")
	want := []mesh.Radio{{Channel: 11, Allowed: channelsIn[band2GHz]}, {Channel: 48, Allowed: channelsIn[band5GHz]}}
	if diff := cmp.Diff(mesh.Node{ID: "mill", Position: new(mesh.LatLon(50.001, 10)), Radios: want}, got.Nodes[1]); diff != "" {
		t.Error(diff)
	}
	if want := (mesh.Signal{From: "mill", To: "ridge", DBm: -61, Channel: 48, Mbps: 130}); got.Signals[3] != want {
		t.Errorf("got %+v, want %+v", got.Signals[3], want)
	}
}

// zipped packs files, given as a name and a content each.
func zipped(tb testing.TB, files ...string) []byte {
	tb.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for i := 0; i < len(files); i += 2 {
		w, err := archive.Create(files[i])
		if err != nil {
			tb.Fatal(err)
		}
		fmt.Fprint(w, files[i+1])
	}
	if err := archive.Close(); err != nil {
		tb.Fatal(err)
	}
	return packed.Bytes()
}

func TestKMZ(t *testing.T) {
	kmz := zipped(t, "files/icon.png", "\x89PNG", "layers/old.kml", "<kml/>", "Village.KML", sample(t, "map.kml"))
	if diff := cmp.Diff(village(), mustRead(t, string(kmz), "")); diff != "" {
		t.Error(diff)
	}
	damaged := zipped(t, "doc.kml", sample(t, "map.kml"))
	damaged[200]++
	for want, data := range map[string][]byte{
		"damaged or cut off":         kmz[:len(kmz)-9],
		"save a spreadsheet as CSV":  zipped(t, "xl/workbook.xml", "<workbook/>"),
		"unpacks to more than 64 MB": zipped(t, "doc.kml", strings.Repeat(" ", maxBytes+1)),
		`cannot unpack "doc.kml"`:    damaged,
	} {
		if _, _, err := read(string(data), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestSummaryComesFirstAndAssumptionsLast(t *testing.T) {
	var got []string
	say := func(line string) { got = append(got, line) }
	nodes := "id,radios,band,channels,gateway,cables\na,2,5,,yes,c\nb,,,6,,\nc,,5|5,,,\n"
	if _, err := ReadTopology(file("f", nodes), Options{Links: file("l", "from,to,type\na,b,\nb,c,vpn\n"), Radios: 3, Warn: say, Explain: say}); err != nil {
		t.Fatal(err)
	}
	want := []string{
		"f: read as a table: 3 routers, 1 radio link, 1 cable, 1 gateway",
		`l: left out 1 link of type "vpn", which is not Wi-Fi (line 3: "b" to "c")`,
		"f: assumed 3 radios each for 1 router; a radios column or --radios corrects that",
		"f: assumed that the radios of 1 router work on any band; a band or allowed column corrects that",
		"f: assumed that 1 router now on 2.4 GHz can use 5 GHz too; a band column corrects that, and --channels 1,6,11 plans 2.4 GHz",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
