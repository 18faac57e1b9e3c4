package provision

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"meshtune/internal/testkit/browsertest"
	"meshtune/mesh"
)

func TestTheSheetBreaksNoWordButNames(t *testing.T) {
	topology := &mesh.Topology{Nodes: []mesh.Node{
		{ID: "a", Name: strings.Repeat("Gemeindezentrum", 4), Position: new(mesh.LatLon(60, 10))},
		{ID: "b", Position: new(mesh.LatLon(60, 9.982))},
	}}
	plan := &mesh.Plan{
		Links: []mesh.Link{{Source: "a", Target: "b", Channel: 106}},
		Nodes: []mesh.Tuning{{ID: "a", Radios: []mesh.Channel{106}}, {ID: "b", Radios: []mesh.Channel{106}}},
	}
	s := newSite(t, Setup{OpenWrt: true, Routing: Babeld})
	routers, err := s.Routers(topology, plan)
	must(t, err)
	path := filepath.Join(t.TempDir(), SheetFile)
	must(t, os.WriteFile(path, s.Sheet(topology, plan, routers), 0o600))

	const broken = `[...document.querySelectorAll('th, td:first-child')].filter(cell => {
		const text = new Range();
		text.selectNodeContents(cell);
		return text.getClientRects().length > 1;
	}).map(cell => cell.innerText).join()`
	tab := browsertest.Open(t, "file://"+path)
	wide := browsertest.Eval[string](tab, broken)
	tab.Phone()
	tab.Fits()
	if narrow := browsertest.Eval[string](tab, broken); wide != "" || narrow != "" {
		t.Errorf("%q are broken on a wide screen, and %q on a phone", wide, narrow)
	}
}
