package steps

import "slices"

// reseat lets radios of one kind trade their new tunings, so that the radios of a tree of today's peerings
// stay together. Router by router, it gives the radio that peers with the tree the channel that
// its peer goes to. From home channels, where neighbours peer on every radio, that always succeeds.
func reseat(m Mesh) [][]Radio {
	st := newState(m)
	joined := make([]bool, len(st.Radios))
	for root := range joined {
		// frontier has the peerings that lead out of the tree, and whose radios go separate ways.
		var frontier []peering
		for next := []int{root}; len(next) > 0 || len(frontier) > 0; {
			if len(next) == 0 {
				if p := frontier[0]; !joined[p.other.Router] && st.follow(p) {
					next = append(next, p.other.Router)
				}
				frontier = frontier[1:]
				continue
			}
			router := next[0]
			if next = next[1:]; joined[router] {
				continue
			}
			joined[router] = true
			for _, p := range st.peerings[router] {
				switch to := st.radio(p.own).To.Primary; {
				case !slices.Contains(p.link.On, to):
				case to == st.radio(p.other).To.Primary:
					next = append(next, p.other.Router)
				default:
					frontier = append(frontier, p)
				}
			}
		}
	}
	return st.Radios
}

// follow has the far radio of a peering trade for the near one's primary, if it can.
func (st *state) follow(p peering) bool {
	radios, far := st.Radios[p.other.Router], st.radio(p.other)
	at := slices.IndexFunc(radios, func(r Radio) bool { return r.To.Primary == st.radio(p.own).To.Primary })
	if at < 0 || far.Kind == 0 || far.Kind != radios[at].Kind {
		return false
	}
	far.To, radios[at].To = radios[at].To, far.To
	return true
}
