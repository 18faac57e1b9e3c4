package main

import (
	"slices"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
	"meshtune/mesh"
	"meshtune/mesh/format"
)

func TestThePlainDemoSpeaksInMbps(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for a rollout")
	}
	t.Parallel()
	o, story := runDemo(t)
	o.match(story, `for \d+\.\d Mbit/s at the typical router in place of \d+\.\d\.$`, `from the radios: [\d.]+ Mbit/s .* on fixed channels\.$`)
	o.match(o.run(true, "router mill"), `^Way out +mill → .*town-hall`)
}

func TestDemoOfADenseMesh(t *testing.T) {
	if testing.Short() {
		t.Skip("50 agents are too slow under the race detector")
	}
	t.Parallel()
	path := testenv.Shared(t, "bench/dense-1.csv")
	// A budget of moves, unlike one of time, gives as good a plan on a busy machine.
	var plan mesh.Plan
	story := runJSON(t, &plan, "demo", path, "--channels=36-64,149-161", "--iterations=400000", "--once", "--format=json")
	for _, want := range []string{"Started 50 agents on their home channels", "Confirm:", "All 298 links carry probes"} {
		if !strings.Contains(story, want) {
			t.Errorf("the demo does not say %q:\n%s", want, story)
		}
	}

	radios := map[string][]mesh.Channel{}
	for _, n := range plan.Nodes {
		radios[n.ID] = n.Radios
	}
	for _, l := range plan.Links {
		for _, end := range l.Ends() {
			if len(radios[end]) != 3 || !slices.Contains(radios[end], l.Channel) {
				t.Errorf("%s has its radios on %v, and a link on %d", end, radios[end], l.Channel)
			}
		}
	}
	rivals, conflicts := countByDistance(t, path, plan.Links)
	if len(plan.Links) != 298 || rivals != 43755 || conflicts >= 3600 || conflicts != plan.Conflicts {
		t.Errorf("%d links with %d conflicts of %d, and the demo states %d", len(plan.Links), conflicts, rivals, plan.Conflicts)
	}
}

// countByDistance counts without the solver, from the positions in a file.
func countByDistance(t *testing.T, path string, links []mesh.Link) (rivals, conflicts int) {
	t.Helper()
	file, err := format.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	layout, err := format.ReadTopology(file, format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	at := map[string]*mesh.Position{}
	for _, n := range layout.Nodes {
		at[n.ID] = n.Position
	}
	near := func(a, b string) bool { return at[a].Distance(*at[b]) <= 410 }
	for i, l := range links {
		for _, k := range links[:i] {
			if near(l.Source, k.Source) || near(l.Source, k.Target) || near(l.Target, k.Source) || near(l.Target, k.Target) {
				if rivals++; l.Channel == k.Channel {
					conflicts++
				}
			}
		}
	}
	return rivals, conflicts
}
