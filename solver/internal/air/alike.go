package air

import "slices"

// Alike returns the tuning in which every node is seated on the same channels. The links' channels are left open.
func (m *Mesh) Alike(common []Channel) Tuning {
	t := Tuning{Radios: make([]Channel, len(m.Radios)), Links: slices.Repeat([]Channel{None}, len(m.Links))}
	for n := range m.Nodes {
		m.Seat(t, int32(n), common)
	}
	return t
}

// Seat puts a node's radios on the earliest of some channels that they can be on, at a lesser width if
// need be. Other radios stay where they are, if they may.
func (m *Mesh) Seat(t Tuning, n int32, wishes []Channel) {
	node := &m.Nodes[n]
	radios, seats := m.Radios[node.First:node.End], t.Radios[node.First:node.End]
	for r := range radios {
		if seats[r] = None; radios[r].Pinned {
			seats[r] = radios[r].Present
		}
	}
	for _, c := range wishes {
		for ; c != None && slices.Contains(seats, None); c = channels().lowerHalf[c] {
			m.seat(radios, seats, c)
		}
	}
	for r := range radios {
		if seats[r] == None && m.Room(&radios[r], seats).Has(radios[r].Present) {
			seats[r] = radios[r].Present
		}
	}
	for r := range radios {
		if open := m.Room(&radios[r], seats); seats[r] == None && !open.Empty() {
			seats[r] = open.First()
		}
	}
}

// seat gives a channel to a radio that has none: to the one that is there now, or else to the choosiest.
func (m *Mesh) seat(radios []Radio, seats []Channel, c Channel) {
	best := -1
	for r := range radios {
		switch {
		case seats[r] != None || !m.Room(&radios[r], seats).Has(c):
		case best < 0 || radios[r].Present == c || radios[best].Present != c && radios[r].Allowed.Len() < radios[best].Allowed.Len():
			best = r
		}
	}
	if best >= 0 {
		seats[best] = c
	}
}

// Room returns the channels that a radio may take while its node has radios on some others.
func (m *Mesh) Room(r *Radio, others []Channel) Set {
	open := r.Allowed
	for _, c := range others {
		open = open.Minus(m.Clash[c])
	}
	return open
}
