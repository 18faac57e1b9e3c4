package steps

import (
	"slices"

	"meshtune/mesh"
)

// A state is a mesh between two steps. From has each radio's present tuning.
type state struct {
	Mesh
	// peerings has each router's, with its own radio first.
	peerings [][]peering
	// moving marks the radios of the step that is being put together.
	moving [][]bool
	// visited has the last walk that came to each router.
	visited []int
	walks   int
}

type peering struct {
	own, other Seat
	link       *Link
}

func newState(m Mesh) *state {
	m.Radios = cloneRadios(m.Radios)
	st := &state{Mesh: m, visited: make([]int, len(m.Radios))}
	for _, radios := range m.Radios {
		st.moving = append(st.moving, make([]bool, len(radios)))
	}
	st.findPeerings()
	return st
}

func (st *state) radio(at Seat) *Radio { return &st.Radios[at.Router][at.Radio] }

func (st *state) isMoving(at Seat) bool { return st.moving[at.Router][at.Radio] }

func (st *state) findPeerings() {
	st.peerings = make([][]peering, len(st.Radios))
	for at := range st.Links {
		l := &st.Links[at]
		for i, r := range st.Radios[l.A] {
			for j, s := range st.Radios[l.B] {
				if a, b := (Seat{l.A, i}), (Seat{l.B, j}); r.From.Primary == s.From.Primary && slices.Contains(l.On, r.From.Primary) {
					st.peerings[l.A], st.peerings[l.B] = append(st.peerings[l.A], peering{a, b, l}), append(st.peerings[l.B], peering{b, a, l})
				}
			}
		}
	}
}

// pending returns the radios that have yet to move.
func (st *state) pending() (seats []Seat) {
	for i, radios := range st.Radios {
		for j, r := range radios {
			if r.moves() {
				seats = append(seats, Seat{i, j})
			}
		}
	}
	return seats
}

// carriedTo returns the primary on which a radio still has its peerings after its move, or 0.
func (r *Radio) carriedTo() mesh.Channel {
	if r.Announced() {
		return r.To.Primary
	}
	return 0
}

func (st *state) survives(p peering) bool {
	after := func(at Seat) mesh.Channel {
		if st.isMoving(at) {
			return st.radio(at).carriedTo()
		}
		return st.radio(at).From.Primary
	}
	return after(p.own) == after(p.other) && slices.Contains(p.link.On, after(p.own))
}

// gather marks a radio as moving, with all that must move along, and returns those. They are its peers
// that announce the same move, and the radios of its box that are in its way.
func (st *state) gather(first Seat) []Seat {
	var group, queue []Seat
	add := func(at Seat) {
		if !st.isMoving(at) && st.radio(at).moves() {
			st.moving[at.Router][at.Radio], queue = true, append(queue, at)
		}
	}
	for add(first); len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		r := st.radio(at)
		group = append(group, at)
		for _, p := range st.peerings[at.Router] {
			if to := r.carriedTo(); p.own == at && to != 0 && to != r.From.Primary && st.radio(p.other).carriedTo() == to {
				add(p.other)
			}
		}
		for j, sibling := range st.Radios[at.Router] {
			if sibling.From.Width != 0 && sibling.From.Channel().Overlaps(r.To.Channel()) {
				add(Seat{at.Router, j})
			}
		}
	}
	return group
}

// walk yields the routers that surviving peerings join to one, the nearest first.
func (st *state) walk(from int) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		st.walks++
		st.visited[from] = st.walks
		for queue := []int{from}; len(queue) > 0 && yield(queue[0]); queue = queue[1:] {
			for _, p := range st.peerings[queue[0]] {
				if to := p.other.Router; st.visited[to] != st.walks && st.survives(p) {
					st.visited[to], queue = st.walks, append(queue, to)
				}
			}
		}
	}
}

// spares reports whether there is a way round each peering that some moving radios break.
func (st *state) spares(group []Seat) bool {
	ends := map[int]bool{}
	for _, at := range group {
		for _, p := range st.peerings[at.Router] {
			if p.own == at && !st.survives(p) {
				ends[at.Router], ends[p.other.Router] = true, true
			}
		}
	}
	for router := range st.walk(group[0].Router) {
		if delete(ends, router); len(ends) == 0 {
			break
		}
	}
	return len(ends) == 0
}

// takeSpare makes a step of as many of some radios as leave the mesh connected, preferring the first.
func (st *state) takeSpare(pending []Seat) Step {
	var moves []Seat
	for _, at := range pending {
		group := st.gather(at)
		if len(group) > 0 && st.spares(group) {
			moves = append(moves, group...)
			continue
		}
		for _, at := range group {
			st.moving[at.Router][at.Radio] = false
		}
	}
	return st.take(Step{Moves: moves})
}

// takeRest makes a step of all radios that have yet to move.
func (st *state) takeRest() Step {
	step, before := Step{Moves: st.pending()}, st.parts()
	for _, at := range step.Moves {
		st.moving[at.Router][at.Radio] = true
	}
	after := st.parts()
	weight, main := map[int]int{}, map[int]int{}
	for _, part := range after {
		weight[part]++
	}
	for _, gateway := range st.Gateways {
		weight[after[gateway]] += len(after)
	}
	for router, part := range after {
		if other, found := main[before[router]]; !found || weight[part] > weight[other] {
			main[before[router]] = part
		}
	}
	for router, part := range after {
		if part != main[before[router]] {
			step.CutOff = append(step.CutOff, router)
		}
	}
	return st.take(step)
}

// parts returns a number for each router that is the same for all that surviving peerings join.
func (st *state) parts() []int {
	parts := make([]int, len(st.Radios))
	for first := range parts {
		if parts[first] == 0 {
			for router := range st.walk(first) {
				parts[router] = first + 1
			}
		}
	}
	return parts
}

// take moves the marked radios.
func (st *state) take(step Step) Step {
	for _, peerings := range st.peerings {
		for _, p := range peerings {
			if p.own.Router < p.other.Router && !st.survives(p) {
				step.Breaks++
			}
		}
	}
	for _, at := range step.Moves {
		st.radio(at).From, st.moving[at.Router][at.Radio] = st.radio(at).To, false
	}
	st.findPeerings()
	return step
}
