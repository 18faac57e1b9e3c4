package solver_test

import (
	"context"
	"fmt"
	"log"

	"meshtune/mesh"
	"meshtune/solver"
)

// A barn with two radios has three links, so two of them must share a channel.
func Example() {
	farm := &mesh.Topology{
		Nodes: []mesh.Node{{ID: "barn"}, {ID: "house"}, {ID: "pump"}, {ID: "gate"}},
		Links: []mesh.Link{{Source: "barn", Target: "house"}, {Source: "barn", Target: "pump"}, {Source: "barn", Target: "gate"}},
	}
	problem, err := solver.NewProblem(farm, solver.Rules{Radios: 2})
	if err != nil {
		log.Fatal(err)
	}
	result, err := problem.Solve(context.Background(), solver.Search{})
	if err != nil {
		log.Fatal(err)
	}
	plan := result.Plan
	fmt.Printf("%d of %d conflicts left; no plan has fewer than %d\n", plan.Conflicts, plan.SingleChannelConflicts, plan.LowerBound)
	// Output: 1 of 3 conflicts left; no plan has fewer than 1
}

// The pump is new, and shares no channel with the barn. A replan retunes its radio alone.
func ExampleProblem_Solve_replan() {
	farm := &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "barn", Radios: []mesh.Radio{{Channel: 149}, {Channel: 44, Pinned: true}}},
			{ID: "house", Radios: []mesh.Radio{{Channel: 149}}},
			{ID: "pump", Radios: []mesh.Radio{{Channel: 36}}},
		},
		Links: []mesh.Link{{Source: "barn", Target: "house", Channel: 149}, {Source: "barn", Target: "pump"}},
	}
	problem, err := solver.NewProblem(farm, solver.Rules{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := problem.Solve(context.Background(), solver.Search{Replan: true, Iterations: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	for _, n := range result.Plan.Nodes {
		fmt.Println(n.ID, n.Radios)
	}
	fmt.Println("retunes:", result.Retunes)
	// Output:
	// barn [149 44]
	// house [149]
	// pump [44]
	// retunes: 1
}

func ExampleProblem_Check() {
	farm := &mesh.Topology{
		Nodes: []mesh.Node{{ID: "barn"}, {ID: "house"}, {ID: "pump"}},
		Links: []mesh.Link{{Source: "barn", Target: "house", Channel: 36}, {Source: "barn", Target: "pump", Channel: 149}},
	}
	problem, err := solver.NewProblem(farm, solver.Rules{Radios: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(problem.Check(&mesh.Plan{Links: farm.Links}).Violations)
	// Output: [node "barn" needs 2 channels (36,149) but has radios for only 1]
}

func ExampleInfeasibleError() {
	farm := &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "barn", Radios: []mesh.Radio{{Channel: 36, Pinned: true}}},
			{ID: "pump", Radios: []mesh.Radio{{Allowed: []mesh.Channel{149, 153}}}},
		},
		Links: []mesh.Link{{Source: "barn", Target: "pump"}},
	}
	problem, err := solver.NewProblem(farm, solver.Rules{})
	if err != nil {
		log.Fatal(err)
	}
	_, err = problem.Solve(context.Background(), solver.Search{})
	fmt.Println(err)
	// Output: no plan for nodes "barn" and "pump": their link needs a channel that both may use, but "barn" is pinned to 36 and "pump" is allowed 149,153
}

// With a gateway the plan is for throughput. The barn passes the pump's traffic on, on another channel.
func ExampleProblem_Predict() {
	farm := &mesh.Topology{
		Nodes: []mesh.Node{
			{ID: "house", Position: &mesh.Position{}, Gateway: true},
			{ID: "barn", Position: &mesh.Position{X: 120}},
			{ID: "pump", Position: &mesh.Position{X: 240}},
		},
		Links: []mesh.Link{{Source: "house", Target: "barn"}, {Source: "barn", Target: "pump"}},
	}
	problem, err := solver.NewProblem(farm, solver.Rules{Radios: 2})
	if err != nil {
		log.Fatal(err)
	}
	result, err := problem.Solve(context.Background(), solver.Search{Iterations: 1000})
	if err != nil {
		log.Fatal(err)
	}
	prediction := problem.Predict(result.Plan)
	first, second := prediction.Links[0], prediction.Links[1]
	fmt.Println(first.Width, second.Width, first.Channel != second.Channel, prediction.Bottleneck.Node)
	// Output: 80 80 true house
}
