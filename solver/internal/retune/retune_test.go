package retune

import (
	"math"
	"slices"
	"testing"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
	"meshtune/solver/internal/model"
	"meshtune/solver/internal/survey"
)

func siteOf(t *testing.T, nodes int, side float64, seed uint64, byHops bool) *survey.Site {
	t.Helper()
	m := mesh.RandomLayout(nodes, side, seed)
	if err := m.LinkWithin(163); err != nil {
		t.Fatal(err)
	}
	for i := range m.Nodes {
		m.Nodes[i].Radios, m.Nodes[i].Gateway = make([]mesh.Radio, 2+i%2), i < 2
	}
	site, err := survey.New(m, survey.Rules{
		Channels: mesh.DefaultChannels(), Widths: []int{20, 40, 80}, Standard: mesh.StandardAC, ByHops: byHops, KeepAll: true,
		Isolation: 45, Power: 20, PathLoss: 34, PathLossExponent: 2.7,
	})
	if err != nil {
		t.Fatal(err)
	}
	return site
}

func TestAWalkAgreesWithARecount(t *testing.T) {
	for seed := range uint64(4) {
		site := siteOf(t, 20, 420, seed, seed == 0)
		w := newWalker(&Job{Mesh: site.Mesh}, goal{})
		w.start(site.Fixed)
		kept := 0
		for move := range 400 {
			if w.propose(); w.judge(0.02, 0.01) {
				kept++
			}
			fresh := air.NewState(site.Mesh)
			fresh.Load(w.Save(air.Tuning{}))
			got, want := w.Figures(), fresh.Figures()
			if !slices.Equal(w.Paths, fresh.Paths) || w.Lost != fresh.Lost || math.Abs(float64(got.Typical-want.Typical))+math.Abs(float64(got.Tenth-want.Tenth)) > 1e-3 {
				t.Fatalf("seed %d, move %d: the walk has %+v and loses %d links; a recount has %+v and %d", seed, move, got, w.Lost, want, fresh.Lost)
			}
		}
		if kept < 40 || kept > 360 {
			t.Errorf("seed %d: %d of 400 moves were kept, which tests only one way", seed, kept)
		}
	}
}

// reached returns the nodes that have a way to a source without some links.
func reached(m *air.Mesh, without func(e air.Edge) bool) []int32 {
	nodes := slices.Clone(m.Cases[0].Sources)
	for i := 0; i < len(nodes); i++ {
		for _, e := range m.Nodes[nodes[i]].Edges {
			if !without(e) && !slices.Contains(nodes, e.To) {
				nodes = append(nodes, e.To)
			}
		}
	}
	return nodes
}

func TestWaysOutAgreeWithCuttingEachLinkAndNode(t *testing.T) {
	seen := map[uint8]bool{}
	for seed := range uint64(30) {
		m, random := siteOf(t, 16, 400, seed, false).Mesh, model.Random(seed)
		down := make([]bool, len(m.Links))
		for l := range down {
			down[l] = random.Below(3) == 0
		}
		want := slices.Repeat([]uint8{twoWays}, len(m.Nodes))
		lower := func(to uint8, spared int32, without func(air.Edge) bool) {
			left := reached(m, func(e air.Edge) bool { return down[e.Link] || without(e) })
			for n := range int32(len(want)) {
				if n != spared && !slices.Contains(left, n) {
					want[n] = min(want[n], to)
				}
			}
		}
		lower(noWay, -1, func(air.Edge) bool { return false })
		for l := range int32(len(m.Links)) {
			lower(oneWay, -1, func(e air.Edge) bool { return e.Link == l })
		}
		for n := range int32(len(m.Nodes)) {
			lower(twoLinks, n, func(e air.Edge) bool { return e.To == n })
		}
		if got := WaysOut(air.NewState(m), func(l int32) bool { return !down[l] }); !slices.Equal(got, want) {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
		for _, ways := range want {
			seen[ways] = true
		}
	}
	if len(seen) != 4 {
		t.Errorf("the meshes have only the ways %v", seen)
	}
}

func TestAWindowCarriesTheWholeMeshsDownloads(t *testing.T) {
	site := siteOf(t, 250, 1300, 1, false)
	w := newWalker(&Job{Mesh: site.Mesh}, goal{})
	w.start(site.Fixed)
	v := w.cut(centre{})
	piece := air.NewState(v.Mesh)
	piece.Load(v.start)
	demand := func(n *air.Node) float32 { return n.Demand }
	if got, want := piece.Below(piece.Trees[0], demand)[0], w.Below(w.Trees[0], demand)[0]; got != want || len(v.Nodes) >= len(w.Nodes) || piece.Lost > 0 {
		t.Errorf("in a window of %d nodes the gateway sends %g downloads, and in the mesh %g; %d links are lost", len(v.Nodes), got, want, piece.Lost)
	}
}
