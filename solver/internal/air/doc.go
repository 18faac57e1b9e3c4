// Package air predicts what each router of a mesh gets, in Mbit/s, when all download at once.
//
// A prediction has three steps:
//
//	link.go    the radios' channels give each link a signal, a rate and a price in routing
//	routes.go  the prices give a tree of routes, for each way in which the routing may fall
//	share.go   the senders of a tree take turns, spoil each other's frames, and fill their queues
//
// A [State] keeps all three up to date as a search changes channels, and can take changes back.
package air
