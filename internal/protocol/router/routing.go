package router

import (
	"meshtune/radio"
)

// A Hop is a peering as the routing protocol sees it.
type Hop struct {
	// Index is the [radio.Status.Index] of the local radio.
	Index int
	Peer  radio.MAC
}

// Routing is what the routing protocol makes of the peerings.
type Routing struct {
	// Protocol names it.
	Protocol string
	// Known lists the hops that it could route over, and Used those that it does. A shunned hop is
	// used for as long as the protocol might turn to it.
	Known, Used []Hop
}
