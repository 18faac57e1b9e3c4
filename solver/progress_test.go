package solver

import (
	"math"
	"testing"
	"time"

	"meshtune/mesh"
)

func TestAnImprovementThatComesTooSoonIsToldLater(t *testing.T) {
	p, err := NewProblem(&mesh.Topology{Nodes: []mesh.Node{{ID: "a"}, {ID: "b"}}, Links: []mesh.Link{{Source: "a", Target: "b"}}}, Rules{})
	if err != nil {
		t.Fatal(err)
	}
	told := 0
	r := &reporter{problem: p, fewest: math.MaxInt, resume: time.Now().Add(time.Hour), report: func(Progress) { told++ }}
	r.improved(p.feasible)
	early := told
	if r.catchUp(); early != 0 || told != 1 {
		t.Errorf("told %d times at once, and %d in all", early, told)
	}
}
