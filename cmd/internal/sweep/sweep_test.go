package sweep

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"io"
	"strings"
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

func options() Options {
	return Options{
		Rules:         solver.Rules{Channels: mesh.DefaultChannels(), Radios: 2},
		OtherChannels: [][]mesh.Channel{{1, 6}},
		MaxRadios:     3, Runs: 3,
		Algorithms: []solver.Algorithm{solver.Tabu, solver.Novelty, solver.Auto},
		Search:     solver.Search{Iterations: 2000, Threads: 1, Seed: 5},
	}
}

func layout(t *testing.T) *mesh.Topology {
	t.Helper()
	m := mesh.RandomLayout(20, 400, 1)
	if err := m.LinkWithin(163); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEachFigureIsThatOfItsOwnSearches(t *testing.T) {
	m, o := layout(t), options()
	pinned := m.Under(nil)
	pinned.Nodes[0].Radios = []mesh.Radio{{Channel: 100, Pinned: true}}
	s, err := Run(t.Context(), pinned, o)
	if err != nil || len(s.Series) != 2 || len(s.Series[1].Rows) != 3 {
		t.Fatalf("got %+v, %v", s, err)
	}
	for _, series := range s.Series {
		for i, row := range series.Rows {
			p, err := solver.NewProblem(m, solver.Rules{Channels: series.Channels, Radios: min(i+1, len(series.Channels))})
			if err != nil {
				t.Fatal(err)
			}
			for _, r := range row.Results {
				sum := 0
				for seed := range uint64(3) {
					found, err := p.Solve(t.Context(), solver.Search{Algorithm: r.Algorithm, Iterations: 2000, Threads: 1, Seed: 5 + seed})
					if err != nil {
						t.Fatal(err)
					}
					sum += found.Plan.Conflicts
				}
				if row.Radios != i+1 || r.Fewest+r.Conflicts+r.Most != sum || r.Fewest > r.Conflicts || r.Conflicts > r.Most {
					t.Errorf("%s, row %d: %d, %d and %d, but the searches add up to %d", series.title(), i+1, r.Fewest, r.Conflicts, r.Most, sum)
				}
			}
		}
	}
}

func TestAdvice(t *testing.T) {
	for _, c := range []struct {
		conflicts []int
		channels  int
		want      string
	}{
		{[]int{1000, 200, 100, 99}, 9, "Buy 3 radios for each node. Radio 2 removes 80% of the conflicts, radio 3 50% of the rest. Up to 4 win only 1.0% more."},
		{[]int{1000, 200, 199, 100, 104}, 9, "Buy 4 radios for each node. Radio 2 removes 80% of the conflicts, radio 3 0% of the rest, radio 4 50%. More win nothing."},
		{[]int{1000, 500}, 9, "Buy at least 2 radios for each node. Radio 2 removes 50% of the conflicts. More were not tried."},
		{[]int{1000, 500}, 2, "Buy 2 radios for each node. Radio 2 removes 50% of the conflicts. There is no channel for another."},
		{[]int{0, 0}, 9, "Buy 1 radio for each node. No conflict is left."},
	} {
		s := Series{Channels: mesh.DefaultChannels()[:c.channels]}
		for _, n := range c.conflicts {
			s.Rows = append(s.Rows, Row{Results: []Result{{Conflicts: 2 * n}, {Conflicts: n}}})
		}
		s.Advised = s.advise()
		if verdict, reason := s.advice(); verdict+" "+reason != c.want {
			t.Errorf("%v: %s %s", c.conflicts, verdict, reason)
		}
	}
}

func TestInterruptKeepsWholeRows(t *testing.T) {
	for _, rows := range []int{0, 1, 4} {
		ctx, stop := context.WithCancel(t.Context())
		o := options()
		o.Progress = func(done, _ int) {
			if done == rows {
				stop()
			}
		}
		s, err := Run(ctx, layout(t), o)
		stop()
		if rows == 0 {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("got %v before the first row", err)
			}
			continue
		}
		got := 0
		for _, series := range s.Series {
			got += len(series.Rows)
		}
		if got != rows {
			t.Errorf("kept %d rows of %d", got, rows)
		}
		picture(t, s)
	}
}

// picture returns a sweep's SVG, which must be well formed.
func picture(t *testing.T, s *Sweep) string {
	t.Helper()
	var svg bytes.Buffer
	if err := s.WriteSVG(&svg, "<b>&\x00"); err != nil {
		t.Fatal(err)
	}
	text := svg.String()
	if strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
		t.Error("the picture has a number that is none")
	}
	for parser := xml.NewDecoder(&svg); ; {
		if _, err := parser.Token(); errors.Is(err, io.EOF) {
			return text
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func TestGraphsHaveALineForEachConflict(t *testing.T) {
	lone := layout(t)
	lone.Links = lone.Links[:1]
	for _, m := range []*mesh.Topology{layout(t), lone} {
		s, err := Run(t.Context(), m, options())
		if err != nil {
			t.Fatal(err)
		}
		graphs := strings.Split(picture(t, s), " leaves ")[1:]
		if len(graphs) != 3 {
			t.Fatalf("got %d graphs", len(graphs))
		}
		for i, graph := range graphs {
			r := s.Series[0].Rows[1].Results[i]
			if lines, dots := strings.Count(graph, `<path d="M`), strings.Count(graph, "h0"); lines != r.Conflicts || dots != len(m.Links) {
				t.Errorf("%s: %d lines for %d conflicts, %d dots for %d links", r.Algorithm, lines, r.Conflicts, dots, len(m.Links))
			}
		}
	}
}
