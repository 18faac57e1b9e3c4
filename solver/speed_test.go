package solver_test

import (
	"testing"

	"meshtune/mesh"
	"meshtune/solver"
)

// BenchmarkSolve times a fixed number of moves, so that two builds do the same work.
func BenchmarkSolve(b *testing.B) {
	for name, c := range map[string]struct {
		side  float64
		rules solver.Rules
	}{
		"dense":  {500, solver.Rules{Channels: twelve, Radios: 2}},
		"sparse": {1000, solver.Rules{Channels: twelve}},
		"wide":   {800, solver.Rules{Channels: append([]mesh.Channel{38, 42, 46, 155}, twelve...), Spacing: 20}},
	} {
		p := newProblem(b, fifty(1, c.side), c.rules)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := p.Solve(b.Context(), solver.Search{Iterations: 500_000, Threads: 1}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
