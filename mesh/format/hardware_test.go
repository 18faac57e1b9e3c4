package format

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"meshtune/mesh"
)

const (
	siteNodes = `id,x,y,radios,channels,width,standard,gateway,antenna_gain,azimuth,beamwidth,band,streams,tx_power,cables
mast,0,0,2,48/80 149,,802.11ac|Wi-Fi 4,yes,16 dBi,90|W,120°,,2x2|1,36:23|,"old mill, shed"
old mill,50,0,1,40,VHT80,a/b/g/n/ac/ax,no,,,,5 GHz,,,mast
shed,0,50,,,,n,,9,,omni,,,,
`
	siteLinks   = "from,to,type,channel,band,source_radio\nmast,old mill,,48/80,,1\nshed,old mill,ethernet,,,\nmast,shed,,,2.4,\n"
	siteSignals = "from,to,dbm,channel,loss,mbps\nmast,shed,-60,6,0.25,72.2\n"
)

// site is what the tables above describe.
func site() *mesh.Topology {
	return &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "mast", Position: &mesh.Position{}, Gateway: true, Radios: []mesh.Radio{
				{
					Channel: 42, Primary: 48, Standard: mesh.StandardAC, Streams: 2, Power: map[mesh.Channel]float64{36: 23},
					Antenna: mesh.Antenna{Gain: 9.5, Azimuth: 90, Beamwidth: 120},
				},
				{Channel: 149, Standard: mesh.StandardN, Streams: 1, Antenna: mesh.Antenna{Gain: 9.5, Azimuth: 270, Beamwidth: 120}},
			}},
			{
				ID: "old mill", Position: &mesh.Position{X: 50}, Standard: mesh.StandardAX,
				Radios: []mesh.Radio{{Channel: 42, Primary: 40, Allowed: channelsIn[band5GHz]}},
			},
			{ID: "shed", Position: &mesh.Position{Y: 50}, Standard: mesh.StandardN, Antenna: mesh.Antenna{Gain: 2.5}},
		},
		Links:  []mesh.Link{{Source: "mast", Target: "old mill", Channel: 42}, {Source: "mast", Target: "shed"}},
		Cables: []mesh.Link{{Source: "shed", Target: "old mill"}, {Source: "mast", Target: "old mill"}, {Source: "mast", Target: "shed"}},
		Limits: []mesh.Limit{
			{Source: "mast", Target: "old mill", SourceRadio: 1},
			{Source: "mast", Target: "shed", Allowed: []mesh.Channel{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14}},
		},
		Signals: []mesh.Signal{{From: "mast", To: "shed", DBm: -60, Channel: 6, Loss: 0.25, Mbps: 72.2}},
	}
}

func TestColumnsForThroughput(t *testing.T) {
	got, err := ReadTopology(file("f", siteNodes), Options{Radios: 3, Links: file("l", siteLinks), Signals: file("s", siteSignals)})
	if diff := cmp.Diff(site(), got); err != nil || diff != "" {
		t.Error(err, diff)
	}
}

func TestChannelsAsPeopleWriteThem(t *testing.T) {
	for cells, want := range map[string][]tuning{
		"36/80,":             {{42, 36}},
		"42/80,":             {{42, 0}},
		"36/40,":             {{38, 36}},
		"36/149,":            {{36, 0}, {149, 0}},
		"36/40/44,":          {{36, 0}, {40, 0}, {44, 0}},
		"5240 MHz,40 MHz":    {{46, 48}},
		"5.745 GHz,":         {{149, 0}},
		"Ch 6,HT40-":         {{6, 0}},
		"6 157,20|80":        {{6, 0}, {155, 157}},
		"36 - 132/160 5975,": {{36, 0}, {}, {}, {}},
		"36 / 160 auto 100,": {{50, 36}, {}, {100, 0}},
	} {
		var got []tuning
		for _, r := range mustRead(t, "id,x,y,channels,width\na,0,0,"+cells, "").Nodes[0].Radios[:len(want)] {
			got = append(got, tuning{r.Channel, r.Primary})
		}
		if diff := cmp.Diff(want, got, cmp.AllowUnexported(tuning{})); diff != "" {
			t.Errorf("%s: %s", cells, diff)
		}
	}
}

// Tables that were made for other purposes have these headings too.
func TestValuesThatMeanSomethingElse(t *testing.T) {
	got, warnings, err := read("id,x,y,gateway,standard,azimuth\na,0,0,192.0.2.1,IP67,0 90\n", "")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(mesh.Node{ID: "a", Position: &mesh.Position{}}, got.Nodes[0]); diff != "" {
		t.Error(diff)
	}
	for _, want := range []string{`"192.0.2.1"`, `"IP67"`, `"0 90"`} {
		if !strings.Contains(warnings, want) {
			t.Errorf("no word of %s in\n%s", want, warnings)
		}
	}
}
