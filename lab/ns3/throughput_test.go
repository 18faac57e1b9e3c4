package main

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// row returns a site whose nodes stand in a row, so many metres apart. The first is the gateway.
func row(t *testing.T, nodes int, metres float64) *site {
	t.Helper()
	m := &mesh.Topology{}
	for i := range nodes {
		m.Nodes = append(m.Nodes, mesh.Node{ID: strconv.Itoa(i), Position: &mesh.Position{X: metres * float64(i)}})
	}
	if err := m.LinkWithin(linkMetres); err != nil {
		t.Fatal(err)
	}
	s, err := newSite(m, 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	s.gateway = 0
	return s
}

func TestPathsFollowTheMetric(t *testing.T) {
	s := row(t, 3, 80)
	links := s.fixed(shipped...)
	if got := s.paths(links, solver.MetricHops)[2]; !slices.Equal(got, []int{0, 2}) {
		t.Errorf("by hops the path is %v", got)
	}
	paths := s.paths(links, solver.MetricAirtime)
	if chosen := s.choose(paths, links); !slices.Equal(paths[2], []int{0, 1, 2}) || chosen[[2]int{0, 1}] == chosen[[2]int{1, 2}] {
		t.Errorf("by airtime the path is %v, on %v", paths[2], chosen)
	}
}

// The solver's model must follow the simulation through each thing that it has a term for.
func TestPredictionsFollowTheSimulation(t *testing.T) {
	sim := needSimulator(t)
	for name, channels := range map[string][]mesh.Channel{
		"one link":          {42},
		"a narrow one":      {36},
		"one channel":       {38, 38},
		"a leak in the box": {38, 46},
		"a hidden sender":   {36, 149, 157, 36},
	} {
		s := row(t, len(channels)+1, 130)
		for l, c := range channels {
			s.Links[l].Channel = c
		}
		links, err := s.planned(&mesh.Plan{Links: s.Links})
		if err != nil {
			t.Fatal(err)
		}
		simulated, err := sim.downloads(t.Context(), s, links, solver.MetricAirtime, spell{0.1, 0.2})
		if err != nil {
			t.Fatal(err)
		}
		p, err := solver.NewProblem(s.Topology, solver.Rules{Gateways: []string{"0"}})
		if err != nil {
			t.Fatal(err)
		}
		// A lone link is a matter of arithmetic. Senders that spoil each other's frames are not.
		tolerance := 0.3
		if len(channels) == 1 {
			tolerance = 0.1
		}
		if predicted := p.Predict(nil).Typical; math.Abs(predicted/simulated.Typical-1) > tolerance {
			t.Errorf("%s: predicted %.1f Mbit/s, and simulated %.1f", name, predicted, simulated.Typical)
		}
	}
}

func TestTableOfThroughput(t *testing.T) {
	needSimulator(t)
	c := &throughputCommand{Rows: []string{"radar"}, Only: []string{"row"}, Iterations: 3000, Layouts: t.TempDir(), cacheFlag: cacheFlag{testCache}}
	var layout, out bytes.Buffer
	if err := format.WriteLayout(&layout, row(t, 9, 150).Topology); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(c.Layouts, "row.csv")
	if err := os.WriteFile(path, layout.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
	short := spell{0.1, 0.2}
	if err := c.report(t.Context(), &out, short); err != nil {
		t.Fatal(err)
	}
	cells := regexp.MustCompile(`\| radar \| row \| (\S+) \| \S+ \| (\S+) \|`).FindStringSubmatch(out.String())
	if cells == nil {
		t.Fatalf("got the table:\n%s", &out)
	}
	if gain, _ := strconv.ParseFloat(cells[2], 64); gain < 1.3 {
		t.Errorf("the plan wins little:\n%s", &out)
	}
	out.Reset()
	judge := &judgeCommand{File: path, Metric: solver.MetricAirtime, cacheFlag: c.cacheFlag}
	if err := judge.report(t.Context(), &out, short); err != nil || !strings.Contains(out.String(), "Gateway      4\nTypical      "+cells[1]) {
		t.Errorf("fixed channels have %s in the table, and alone:\n%s%v", cells[1], &out, err)
	}
}
