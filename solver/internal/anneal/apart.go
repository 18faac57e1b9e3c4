package anneal

import "meshtune/solver/internal/model"

// Radios in one box deafen each other on channels that lie close. That is no conflict, so the
// anneals leave it to chance, and it is mended afterwards by swaps that cost nothing.

// nearby is the most links that a swap for the sake of one node may move. Longer ones are seldom
// free, and would take a large mesh too long.
const nearby = 8

// spread puts the radios of each node further apart, wherever that costs no interference and,
// in a replan, no retune.
func (s *search) spread(is *island, plan solution) solution {
	c := s.team(1)[0]
	c.begin(is, plan, 0)
	if s.Running != nil {
		c.price = prohibitive
	}
	for gained := true; gained; {
		gained = c.spreadAll(is)
		for _, node := range is.nodes {
			gained = c.spreadAt(node) || gained
		}
	}
	return c.save(is)
}

// prohibitive is a price that no saving makes up for.
const prohibitive = 1 << 42

// spreadAll exchanges channels all over an island, and reports whether it did.
func (c *chain) spreadAll(is *island) (gained bool) {
	// Large islands have many nodes on the same channels.
	var tunings map[model.Set]int
	for a := range model.Channel(c.Channels) {
		for b := range a {
			if tunings == nil {
				tunings = map[model.Set]int{}
				for _, node := range is.nodes {
					tunings[c.InUse[node].Or(c.Nodes[node].Pinned)]++
				}
			}
			change, both := 0, model.Only(a).With(b)
			for tuned, nodes := range tunings {
				if tuned.Has(a) != tuned.Has(b) {
					change += nodes * (c.Crowding(tuned.Xor(both)) - c.Crowding(tuned))
				}
			}
			if change >= 0 {
				continue
			}
			for _, node := range is.nodes {
				c.involve(node)
			}
			if c.settleIfRoomier(c.swap(a, b, both, len(is.Links))) {
				gained, tunings = true, nil
			}
		}
	}
	return gained
}

// spreadAt tries to move one of a node's radios away from the others, and reports whether it did.
func (c *chain) spreadAt(node int32) bool {
	tuned := c.InUse[node].Or(c.Nodes[node].Pinned)
	crowding := c.Crowding(tuned)
	if crowding == 0 {
		return false
	}
	for from := range c.InUse[node].All() {
		for to := range c.Room(&c.Nodes[node], c.InUse[node].Without(from)).Minus(tuned).All() {
			if c.Crowding(tuned.Without(from).With(to)) >= crowding {
				continue
			}
			c.involve(node)
			if c.settleIfRoomier(c.swap(from, to, model.Only(from).With(to), nearby)) {
				return true
			}
		}
	}
	return false
}

// settleIfRoomier makes the move on trial if it is valid, is free, and leaves its nodes less crowded.
func (c *chain) settleIfRoomier(valid bool) bool {
	change := 0
	if valid && c.delta <= 0 {
		for _, node := range c.party {
			n := &c.Nodes[node]
			change += c.Crowding(n.Needed(c.Plan).Or(n.Pinned)) - c.Crowding(c.InUse[node].Or(n.Pinned))
		}
	}
	if change >= 0 {
		c.settle(never)
		return false
	}
	return c.settle(0) <= 0
}
