package mesh

import "slices"

// Under returns a copy of the topology as it stands once a plan runs. The plan may be an older
// one: links and nodes that it does not know keep their channels, as do pinned radios. A node
// whose radios are unknown gets those that the plan lists. A nil plan changes nothing.
func (t *Topology) Under(p *Plan) *Topology {
	u := new(*t)
	u.Nodes, u.Links = slices.Clone(t.Nodes), slices.Clone(t.Links)
	if p == nil {
		return u
	}
	planned := make(map[[2]string]Channel, len(p.Links))
	for _, l := range p.Links {
		planned[l.Ends()] = l.Channel
	}
	for _, l := range p.UnusedLinks {
		planned[l.Ends()] = 0
	}
	for i, l := range u.Links {
		if c, known := planned[l.Ends()]; known {
			u.Links[i].Channel = c
		}
	}
	index := u.Index()
	for _, tuning := range p.Nodes {
		i, known := index[tuning.ID]
		if !known || len(tuning.Radios) == 0 {
			continue
		}
		radios := slices.Clone(u.Nodes[i].Radios)
		if len(radios) == 0 {
			radios = make([]Radio, len(tuning.Radios))
		}
		for r := range min(len(radios), len(tuning.Radios)) {
			if !radios[r].Pinned && radios[r].Channel != tuning.Radios[r] {
				radios[r].Channel, radios[r].Primary = tuning.Radios[r], 0
			}
		}
		u.Nodes[i].Radios = radios
	}
	return u
}

// A Move is the retuning of one radio.
type Move struct {
	Node string `json:"node"`
	// Radio is the radio's place in [Node.Radios].
	Radio int     `json:"radio"`
	From  Channel `json:"from"`
	To    Channel `json:"to"`
}

// Moves lists the radios that a plan takes off the channel that they are known to be on.
func (t *Topology) Moves(p *Plan) []Move {
	var moves []Move
	for i, after := range t.Under(p).Nodes {
		for r, before := range t.Nodes[i].Radios {
			if to := after.Radios[r].Channel; before.Channel != 0 && to != before.Channel {
				moves = append(moves, Move{Node: after.ID, Radio: r, From: before.Channel, To: to})
			}
		}
	}
	return moves
}
