// Package protocol is how a mesh gets from one plan to the next without losing a router. It has no
// code of its own, and the packages below it do no I/O:
//
//	wire     the messages, their capabilities, and all timings
//	failure  the record of what failed, and the one back-off
//	router   an agent's decisions; start at rollout.go and search.go
//	control  a controller's decisions; start at states.go
//
// The files in testdata tell the protocol's stories, event by event; start at first-plan.txt. They
// are tests, and so are always true. The other tests here play whole meshes too.
//
// # Words
//
//	agent      the daemon on a router; a controller is the one that plans
//	link       two routers between which probes cross; it may work on several channels, its twins
//	block      a radio's refusal to peer with a neighbour, on a twin that the plan does not use
//	plan       a channel for each radio and each link; a part is one router's share of it
//	rollout    stage, switch, trial, and a verdict: confirm or abort
//	commit     to write a confirmed plan to the router's own config, which it boots from
//	home       the channels of a router that has no plan
//	sweep      scans that together cover a router's channels; a survey is a routine one
//	knock      a routed call to a router whose beacon was heard
//	visit      a radio's short stay on such a beacon's channel; if it stays on, it borrows that
//	island     routers that links join, with none to the rest of the mesh
//	peer       a radio that another is peered with, or its router; never a controller
//	stranger   a mesh peer that runs no agent
//	newcomer   a radio with the mesh's ID that belongs to no known router
//	host       the router that an invitation sends to meet a newcomer
//
// Three things hold:
//
//	Timings.Hold  how long a silent router or a link that is down keeps its place in plans
//	a held radio  stays on its channel, for a peer that cannot follow a plan
//	a rollback    keeps routine plans from moving radios for a gain, until the operator's next replan
package protocol
