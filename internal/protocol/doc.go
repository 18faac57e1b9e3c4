// Package protocol is how a mesh gets from one plan to the next without losing a router. It has no
// code of its own, and the packages below it do no I/O:
//
//	wire     the messages, their capabilities, and all timings
//	failure  the record of what failed, and the one back-off
//	steps    the order of a plan's retunes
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
//	tuning     a radio's primary, width and centre; radios peer if their primaries are the same
//	cell       radios that links join on one primary
//	band       a range of channels; a link may work in one and not in another
//	block      a radio's refusal to peer with a neighbour, on a twin that the plan does not use
//	plan       a channel for each radio and each link; a part is one router's share of it
//	rollout    stage, switch, trial, and a verdict: confirm or abort
//	step       radios that move at one moment of a trial; a trial's turn is the steering before it, or the move
//	announce   to move a radio without its leaving the mesh, so that peers which do the same stay peered
//	steer      to move routes off a peering, by shunning it: the routing protocol does not hear the peer there
//	direction  an operator's word that plans obey: a freeze, a pin or a mark; the API lists them as steering
//	partial    a plan that leaves some radios in place while others listen for radar; another follows it
//	commit     to write a confirmed plan to the router's own config, which it boots from
//	home       the channels of a router that has no plan
//	sweep      scans that together cover a router's channels; a survey is a routine one
//	watch      a routine scan of the channel where unknown routers turn up; one that is alone calls there
//	fallback   where a cell goes after radar
//	ration     the rollouts of a day that nobody asked for and that mend nothing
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
