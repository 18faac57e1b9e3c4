package page

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"meshtune/internal/testkit/browsertest"
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
	"meshtune/solver"
)

func plannedForThroughput(t *testing.T) outcome.Outcome {
	t.Helper()
	o := outcome.Outcome{Title: "hamlet", Topology: mesh.RandomLayout(20, 380, 4), Rules: solver.Rules{Radios: 2, Gateways: []string{"n02"}}}
	o.Topology.Nodes[2].Name = hostile
	err := o.Topology.LinkWithin(163)
	if err == nil {
		o.Problem, err = solver.NewProblem(o.Topology, o.Rules)
	}
	if err != nil {
		t.Fatal(err)
	}
	search := solver.Search{Iterations: 3000, Threads: 1, Progress: func(step solver.Progress) { o.Progress = append(o.Progress, step) }}
	result, err := o.Problem.Solve(t.Context(), search)
	if err != nil {
		t.Fatal(err)
	}
	o.Plan = result.Plan
	return o
}

func TestPageOfAPlanForThroughput(t *testing.T) {
	o := plannedForThroughput(t)
	tab, rates := open(t, o), o.Plan.Throughput
	tab.Await("#score", outcome.Mbps(rates.Plan.Typical)+" Mbit/s")
	tab.Await("#key", "gateway bottleneck")
	for _, rate := range []float64{0.01234, 0.1234, 1.234, 12.34, 99.96, 1234} {
		if got := browsertest.Eval[string](tab, fmt.Sprintf("mbps(%g)", rate)); got != outcome.Mbps(rate) {
			t.Errorf("the page writes %s, and the commands %s", got, outcome.Mbps(rate))
		}
	}
	tab.Await("#score", "Against fixed channels that is "+outcome.Gain(rates.Plan.Typical, rates.Fixed.Typical))
	tab.Await("#score", hostile)
	tab.Await("#search", "Mbit/s")
	tab.Await("#notes", "Assumed: radios are 802.11ac")
	tab.Snap("throughput")
	tab.Until(`document.querySelector("#worst .row").click() || true`)
	tab.Await("#detail", "Mbit/s")
}

func TestPictureOfAPlanForThroughput(t *testing.T) {
	o := plannedForThroughput(t)
	var picture bytes.Buffer
	if err := WriteSVG(&picture, NewView(o)); err != nil || !strings.Contains(picture.String(), outcome.Headline(o.Plan.Throughput)) {
		t.Errorf("got %v and:\n%.600s", err, &picture)
	}
}
