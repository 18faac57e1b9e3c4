package mesh

// A Plan gives every link a channel, and says how to tune the radios for that.
type Plan struct {
	Links []Link   `json:"links"`
	Nodes []Tuning `json:"nodes"`
	// Conflicts counts the pairs of interfering links whose channels overlap.
	Conflicts int `json:"conflicts"`
	// SingleChannelConflicts counts all pairs of interfering links.
	SingleChannelConflicts int `json:"single_channel_conflicts"`
	// HomeChannelConflicts is what is left when radio i of every node is on the same channel i,
	// and the links are spread evenly over those channels.
	HomeChannelConflicts int `json:"home_channel_conflicts"`
	// LowerBound is proven: no plan within the same limits has fewer conflicts.
	// A plan for throughput proves nothing of the kind, and has 0.
	LowerBound int `json:"lower_bound"`
	// UnusedLinks are those that a plan for throughput gives no channel. They are not among Links.
	UnusedLinks []Link `json:"unused_links,omitempty"`
	// Throughput is nil unless the plan is for throughput.
	Throughput *Throughput `json:"throughput,omitempty"`
}

// Throughput sets what a plan is predicted to give beside what the mesh gets without it.
type Throughput struct {
	Plan Rates `json:"plan"`
	// Fixed has the same widest channels on every router.
	Fixed Rates `json:"fixed"`
	// Current is nil if the present channels are unknown.
	Current *Rates `json:"current,omitempty"`
}

// Rates say what the routers get, in Mbit/s, when all download at once. They are 0 if none needs a radio for that.
type Rates struct {
	// Typical is their geometric mean.
	Typical float64 `json:"typical"`
	// WorstTenth is the mean of the slowest tenth.
	WorstTenth float64 `json:"worst_tenth"`
}

// A Tuning is one node's part of a [Plan].
type Tuning struct {
	ID string `json:"id"`
	// Channels lists the channels of the node's links, in ascending order.
	Channels []Channel `json:"channels"`
	// Radios gives the channel of each radio, in the order of [Node.Radios]. A radio that the
	// plan has no use for stays where it is if it may, and has 0 if it has nowhere to be.
	Radios []Channel `json:"radios,omitempty"`
}
