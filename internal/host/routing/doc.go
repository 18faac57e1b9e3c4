// Package routing moves a routing protocol's routes off chosen peerings, and tells when they have left.
//
// A peering is shunned by dropping the protocol's own packets from that peer, while data still
// crosses. To the protocol the link fades, and it finds other routes before the old ones are of no
// use. None of its options is touched, and the kernel ends the dropping when this process does.
package routing
