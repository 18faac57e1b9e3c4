package api

import "meshtune/mesh"

// The routes that only the demo has. RouteDemo takes GET. The others take POST with a
// [DemoRequest] and the token. All answer with a [Demo].
const (
	RouteDemo           = "/api/v1/demo"
	RouteDemoPower      = "/api/v1/demo/power"
	RouteDemoLoss       = "/api/v1/demo/loss"
	RouteDemoAdd        = "/api/v1/demo/add"
	RouteDemoController = "/api/v1/demo/controller"
)

// Demo is the truth about the simulated mesh, which the controller may not know.
type Demo struct {
	// Controller says that the controller runs, and Doomed that it will die in the next rollout.
	Controller bool `json:"controller"`
	Doomed     bool `json:"doomed"`
	// Host is the router that the controller runs on.
	Host    string       `json:"host"`
	Routers []DemoRouter `json:"routers"`
	// Lossy lists the links that were made so.
	Lossy []DemoLink `json:"lossy,omitempty"`
}

// A DemoLink loses a share of its frames.
type DemoLink struct {
	Source string  `json:"source"`
	Target string  `json:"target"`
	Loss   float64 `json:"loss"`
}

// A DemoRouter is a simulated router.
type DemoRouter struct {
	ID       string         `json:"id"`
	On       bool           `json:"on"`
	Channels []mesh.Channel `json:"channels"`
}

// A DemoRequest has the arguments of any route that meddles with the demo.
type DemoRequest struct {
	// Node is the router to switch, or the one that a new router stands East and North of, in metres.
	Node  string  `json:"node,omitempty"`
	East  float64 `json:"east,omitempty"`
	North float64 `json:"north,omitempty"`
	// Loss is the share of its frames that the link between Node and Peer is to lose.
	Peer string  `json:"peer,omitempty"`
	Loss float64 `json:"loss,omitempty"`
	// On switches the router or the controller on, and not off.
	On bool `json:"on,omitempty"`
	// MidRollout puts the controller's death off until routers have an order to switch.
	MidRollout bool `json:"mid_rollout,omitempty"`
}
