package format

import (
	"encoding/json"
	"io"
	"strings"
	"testing"
	"unicode"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"meshtune/mesh"
)

func checkMessage(t *testing.T, message string) {
	t.Helper()
	if !strings.HasPrefix(message, "f:") || strings.ContainsFunc(message, unicode.IsControl) {
		t.Errorf("%q is not one plain line that names the file", message)
	}
}

// fuzzReader holds that any input gives a message or a valid mesh, and that such a mesh keeps
// its nodes and links when it is written and read again.
func fuzzReader(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		first, err := ReadTopology(file("f", text), Options{Range: 163, Radios: 3, Warn: func(line string) { checkMessage(t, line) }})
		if err != nil {
			checkMessage(t, err.Error())
			return
		}
		if err := first.Validate(); err != nil {
			t.Fatal(err)
		}
		// Whether a position looks wrong depends on the others, of which some are gone by now.
		for i := range first.Nodes {
			first.Nodes[i].Position = nil
		}
		for kind, write := range meshWriters {
			again := written(t, func(w io.Writer) error { return write(w, first, &mesh.Plan{}) })
			if diff := cmp.Diff(first, mustRead(t, string(again.Data), ""), cmpopts.EquateEmpty()); diff != "" {
				t.Errorf("as %s: %s", kind, diff)
			}
		}
	})
}

func FuzzCSV(f *testing.F) {
	fuzzReader(f, sample(f, "nodes.csv"), sample(f, "metres.csv"), sample(f, "links.csv"), equipped, siteNodes, siteLinks,
		"Title\r\nid;lat;lon\r\n\"a\";48,5;11°30'E\r\n", "from\tto\tchannel\ttraffic\na\tb\t36\t1.200,5\n", "\xff\xfex\x00,\x00y\x00\n\x001\x00,\x002\x00")
}

func FuzzNetJSON(f *testing.F) {
	fuzzReader(f, sample(f, "netjson.json"), `{"type":"NetworkCollection","collection":[`+sample(f, "netjson.json")+`]}`)
}

func FuzzMeshviewer(f *testing.F) { fuzzReader(f, sample(f, "meshviewer.json")) }
func FuzzGeoJSON(f *testing.F)    { fuzzReader(f, sample(f, "map.geojson")) }
func FuzzKML(f *testing.F)        { fuzzReader(f, sample(f, "map.kml")) }
func FuzzCNML(f *testing.F)       { fuzzReader(f, sample(f, "zone.cnml"), sample(f, "cases/sector.cnml")) }

func FuzzDumps(f *testing.F) {
	for _, name := range dumps {
		f.Add(sample(f, name))
	}
	fuzzReader(f, sample(f, "old-nodes.json"), sample(f, "cases/collection.json"))
}

func FuzzSignals(f *testing.F) {
	f.Add("from,to,dbm\na,b,-70\nb,z,-80 dBm\n")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ReadTopology(file("nodes", equipped), Options{Signals: file("f", text)})
		if err != nil {
			checkMessage(t, err.Error())
			return
		}
		for _, s := range got.Signals {
			if _, known := got.Index()[s.From]; !known || s.From == s.To || !(s.DBm <= 0) {
				t.Errorf("took %+v for a signal", s)
			}
		}
	})
}

func FuzzPlan(f *testing.F) {
	f.Add(sample(f, "plan-v1.json"))
	f.Add("source,target,channel\n'=a,b,36\n")
	f.Fuzz(func(t *testing.T, text string) {
		first, err := ReadPlan(file("f", text))
		if err != nil {
			checkMessage(t, err.Error())
			return
		}
		var again mesh.Plan
		if err := json.Unmarshal(written(t, func(w io.Writer) error { return WritePlan(w, first, nil) }).Data, &again); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(first, &again, cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	})
}

// FuzzJSONWalk compares the walk over JSON text with what encoding/json makes of it.
func FuzzJSONWalk(f *testing.F) {
	f.Add(sample(f, "map.geojson"))
	f.Add(`[1 ,-2.5e3,"a\"]\\",{"b" : [[],{}],"":null},true]`)
	var tree func(value) any
	tree = func(v value) any {
		switch {
		case v.isObject():
			object := map[string]any{}
			for key, member := range v.members {
				object[key] = tree(member)
			}
			return object
		case v.isArray():
			array := []any{}
			for item := range v.items() {
				array = append(array, tree(item))
			}
			return array
		}
		var scalar any
		_ = json.Unmarshal([]byte(v.text), &scalar)
		return scalar
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ReplaceAll(strings.ToValidUTF8(text, ""), "\r", "\n") // as decode leaves it
		var want any
		top, err := new(document).parseJSON(text)
		if err != nil || json.Unmarshal([]byte(text), &want) != nil {
			return
		}
		if diff := cmp.Diff(want, tree(top)); diff != "" {
			t.Error(diff)
		}
	})
}

func FuzzKMZ(f *testing.F) {
	fuzzReader(f, string(zipped(f, "icon.png", "", "doc.kml", sample(f, "cases/grouped-lines.kml"))))
}
