// Package steps orders a plan's retunes so that the mesh stays connected throughout. It is a pure function.
//
// A peering survives a step if neither of its radios leaves the mesh and both end on one primary where
// their link works: they stay, or announce the same move.
// A step may break any other peering, as long as those that survive
// join the same routers. Routes are steered off the broken ones beforehand.
package steps

import (
	"cmp"
	"slices"

	"meshtune/mesh"
)

// A Radio is one of a router's, with its move.
type Radio struct {
	// From is none if it is off the air. It stays if To is the same.
	From, To mesh.Chandef
	// Announces says that it can move by announcement, at least to these tunings of its router's.
	Announces []mesh.Chandef
	// Kind, if not 0, is the same for the radios of a router that may trade their new tunings.
	Kind int
}

func (r Radio) moves() bool { return r.From != r.To }

// Announced reports whether the radio makes its move without leaving the mesh.
func (r Radio) Announced() bool { return slices.Contains(r.Announces, r.To) }

// A Link is two routers, which peer whenever both have a radio on one of some primaries.
type Link struct {
	A, B int
	On   []mesh.Channel
}

// A Mesh is routers, by their place, and the links between them.
type Mesh struct {
	Radios [][]Radio
	Links  []Link
	// Gateways lists those that are. If the mesh must be cut, the part with most of them counts as the mesh.
	Gateways []int
}

// A Seat is the place of a router, and that of a radio there.
type Seat struct{ Router, Radio int }

// A Step is radios that move at the same moment.
type Step struct {
	Moves []Seat
	// Breaks counts the peerings that do not survive it.
	Breaks int
	// CutOff lists the routers that those which survive do not join to the mesh. Only a last step can have any.
	CutOff []int
}

// A Sequence takes all radios to their tunings.
type Sequence struct {
	// Radios is the mesh's, but some may have traded their new tunings.
	Radios [][]Radio
	Steps  []Step
}

// CutOff returns that of the last step.
func (s Sequence) CutOff() []int {
	if len(s.Steps) == 0 {
		return nil
	}
	return s.Steps[len(s.Steps)-1].CutOff
}

const (
	// Most is how many steps a sequence has at most. Each takes about half a minute.
	Most = 12
	// few steps are not worth more retunes.
	few = 2
	// tries is how many orders of preference are tried on a mesh that would be cut.
	tries = 6
)

// AtOnce returns the sequence in which all radios leave the mesh together.
func AtOnce(m Mesh) Sequence {
	m.Radios = cloneRadios(m.Radios)
	for _, radios := range m.Radios {
		for i := range radios {
			radios[i].Announces = nil
		}
	}
	s := Sequence{Radios: m.Radios}
	if st := newState(m); len(st.pending()) > 0 {
		s.Steps = []Step{st.takeRest()}
	}
	return s
}

// Order returns a sequence that cuts few routers off, none if it finds one, in few steps.
func Order(m Mesh) Sequence {
	best := search(m)
	if len(best.CutOff()) == 0 && len(best.Steps) <= few {
		return best
	}
	m.Radios = reseat(m)
	return better(best, search(m))
}

// better prefers the first of two that are as good.
func better(s, t Sequence) Sequence {
	if cmp.Or(cmp.Compare(len(t.CutOff()), len(s.CutOff())), cmp.Compare(len(t.Steps), len(s.Steps))) < 0 {
		return t
	}
	return s
}

// search is greedy, and so may move a radio that was needed to cover for others. Those that are left
// over then come first in the next try.
func search(m Mesh) (best Sequence) {
	urgency := map[Seat]int{}
	for try := range tries {
		s := greedy(m, urgency)
		if try == 0 {
			best = s
		}
		if best = better(best, s); len(s.CutOff()) == 0 {
			break
		}
		for _, at := range s.Steps[len(s.Steps)-1].Moves {
			urgency[at] += try + 1
		}
	}
	return best
}

func greedy(m Mesh, urgency map[Seat]int) Sequence {
	s, st := Sequence{Radios: m.Radios}, newState(m)
	for pending := st.pending(); len(pending) > 0; pending = st.pending() {
		// Radios that go to one channel make new links only if they move together.
		slices.SortStableFunc(pending, func(a, b Seat) int {
			return cmp.Or(cmp.Compare(urgency[b], urgency[a]), cmp.Compare(st.radio(a).To.Primary, st.radio(b).To.Primary))
		})
		var step Step
		if len(s.Steps) < Most-1 {
			step = st.takeSpare(pending)
		}
		if len(step.Moves) == 0 {
			step = st.takeRest()
		}
		s.Steps = append(s.Steps, step)
	}
	return s
}

func cloneRadios(all [][]Radio) [][]Radio {
	all = slices.Clone(all)
	for i := range all {
		all[i] = slices.Clone(all[i])
	}
	return all
}
