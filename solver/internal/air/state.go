package air

import (
	"slices"

	"meshtune/mesh"
)

// A Tuning gives each radio and each link of a mesh a channel.
type Tuning struct{ Radios, Links []Channel }

// A State is a mesh on some channels, with its prediction. Changes count from the next [State.Predict],
// and until [State.Commit] they can be taken back.
type State struct {
	*Mesh
	// Channels has each radio's, and On those of each node's radios.
	Channels []Channel
	On       []Set
	Paths    []Path
	// Trees has one for each case.
	Trees []*Tree
	// Lost counts the links that plans must keep, and this one does not.
	Lost int
	// Mixed lets radios peer as real ones do: if their beacons are on one channel, at the lesser of
	// their widths. A search does not count on that, and joins only radios on the very same channel.
	Mixed bool
	// Afresh puts each radio that may move on its channel's lowest primary, even if it is on another of them now.
	Afresh bool

	prices        [][2]float32 // those of the paths, side by side for the search for routes
	changedRadios []radioChange
	changedLinks  []linkChange
	logged        []bool // by link: it is among changedLinks
	// spare has a second tree for each case. Where swapped, it is the committed one.
	spare    []*Tree
	swapped  []bool
	frontier frontier
	air      sharing
}

type radioChange struct {
	radio int32
	was   Channel
}

type linkChange struct {
	link int32
	was  Path
}

// NewState returns a mesh with all radios off.
func NewState(m *Mesh) *State {
	s := &State{
		Mesh: m, Channels: slices.Repeat([]Channel{None}, len(m.Radios)), On: make([]Set, len(m.Nodes)),
		Paths: slices.Repeat([]Path{noPath}, len(m.Links)), prices: slices.Repeat([][2]float32{noPath.Prices}, len(m.Links)),
		logged: make([]bool, len(m.Links)), swapped: make([]bool, len(m.Cases)), air: newSharing(m),
	}
	for range m.Cases {
		s.Trees, s.spare = append(s.Trees, newTree(len(m.Nodes))), append(s.spare, newTree(len(m.Nodes)))
	}
	for l := range m.Links {
		switch link := &m.Links[l]; {
		case link.Cable && m.ByHops:
			s.prices[l] = [2]float32{1, 1}
		case link.Cable:
			s.prices[l] = [2]float32{cablePrice, cablePrice}
		case link.Kept:
			s.Lost++
		}
	}
	return s
}

// Connect puts the mesh on a tuning, and predicts nothing. It returns the links whose ends do not meet
// on their channels, which it has put on the best on which they do.
func (s *State) Connect(t Tuning) (open []int32) {
	for r, c := range t.Radios {
		s.Tune(int32(r), c)
	}
	for l := range int32(len(s.Links)) {
		if s.Links[l].Cable {
			continue
		}
		if s.Relink(l, t.Links[l]); s.Paths[l].Channel != t.Links[l] {
			open = append(open, l)
		}
	}
	return open
}

// Load connects, predicts and commits.
func (s *State) Load(t Tuning) {
	s.spread(s.Connect(t))
	for c, t := range s.Trees {
		s.route(t, &s.Cases[c])
		s.air.share(s, t)
	}
	s.Commit()
}

// Save returns the tuning, in t's memory.
func (s *State) Save(t Tuning) Tuning {
	t.Radios, t.Links = append(t.Radios[:0], s.Channels...), t.Links[:0]
	for l := range s.Paths {
		t.Links = append(t.Links, s.Paths[l].Channel)
	}
	return t
}

// Tune moves a radio. Its node's links stay as they are until each is relinked.
func (s *State) Tune(r int32, c Channel) {
	s.changedRadios = append(s.changedRadios, radioChange{r, s.Channels[r]})
	s.tune(r, c)
}

func (s *State) tune(r int32, c Channel) {
	s.Channels[r] = c
	node := s.Radios[r].Node
	var on Set
	for _, c := range s.Channels[s.Nodes[node].First:s.Nodes[node].End] {
		on = on.With(c)
	}
	s.On[node] = on.And(All)
}

// Relink puts a link on a channel if its ends meet there, and otherwise on the best on which they do.
func (s *State) Relink(l int32, c Channel) {
	link := &s.Links[l]
	best := noPath
	for a, stop := s.radiosAt(link, 0); a < stop; a++ {
		for b, stop := s.radiosAt(link, 1); b < stop; b++ {
			shared := s.meet(a, b)
			if !link.Allowed.And(All).Has(shared) {
				continue
			}
			p := s.Paths[l]
			if p.Channel != shared || p.Ways[0].Radio != a || p.Ways[1].Radio != b {
				p = s.Path(link, [2]int32{a, b}, shared)
			}
			if shared == c && (!link.Kept || p.Margin >= link.Least) {
				s.setPath(l, &p)
				return
			}
			if p.Price() < best.Price() || p.Price() == best.Price() && p.Ways[0].Rate > best.Ways[0].Rate {
				best = p
			}
		}
	}
	s.setPath(l, &best)
}

// meet returns the channel on which two radios peer, or None.
func (s *State) meet(a, b int32) Channel {
	switch c, d := s.Channels[a], s.Channels[b]; {
	case !s.Mixed && c == d:
		return c
	case !s.Mixed || s.primary(a) != s.primary(b):
		return None
	case Number(c).Width() < Number(d).Width():
		return c
	default:
		return d
	}
}

func (s *State) primary(r int32) mesh.Channel {
	if radio := &s.Radios[r]; s.Channels[r] == radio.Present && radio.Primary != 0 && (radio.Pinned || !s.Afresh) {
		return radio.Primary
	}
	return Number(s.Channels[r]).Primary()
}

func (s *State) setPath(l int32, p *Path) {
	if s.Paths[l] == *p {
		return
	}
	if !s.logged[l] {
		s.logged[l], s.changedLinks = true, append(s.changedLinks, linkChange{l, s.Paths[l]})
	}
	s.putPath(l, p)
}

func (s *State) putPath(l int32, p *Path) {
	if s.Loses(l) {
		s.Lost--
	}
	if s.Paths[l], s.prices[l] = *p, p.Prices; s.Loses(l) {
		s.Lost++
	}
}

// Loses reports whether a link that plans must keep is down, or weaker than it may be.
func (s *State) Loses(l int32) bool { return s.Links[l].Kept && s.Paths[l].Margin < s.Links[l].Least }

// Works reports whether a link is a cable, or has the margin that a plan would owe it.
func (s *State) Works(l int32) bool { return s.Links[l].Cable || s.Paths[l].Margin >= s.Links[l].Least }

// Predict brings one case's tree up to date with the changes since the last commit. It may be called
// once for each case, after the last of those changes.
func (s *State) Predict(c int) {
	old, next := s.Trees[c], s.spare[c]
	switch s.staleness(old, &s.Cases[c]) {
	case fresh:
		return
	case staleRates:
		copy(next.Via, old.Via)
		copy(next.price, old.price)
		next.Order = append(next.Order[:0], old.Order...)
	case staleRoutes:
		s.route(next, &s.Cases[c])
	}
	s.Trees[c], s.spare[c], s.swapped[c] = next, old, true
	switch {
	case s.sameHops(next, old):
		next.Figures = old.Figures
	case c > 0 && slices.Equal(next.Via, s.Trees[c-1].Via):
		next.Figures = s.Trees[c-1].Figures
	default:
		s.air.share(s, next)
	}
}

// sameHops reports whether two trees have the same links, none of which has changed.
func (s *State) sameHops(t, u *Tree) bool {
	for n, l := range t.Via {
		if l != u.Via[n] || l >= 0 && s.logged[l] {
			return false
		}
	}
	return true
}

// Commit accepts the changes. Every case must have been predicted since the last of them.
func (s *State) Commit() {
	for i := range s.changedLinks {
		s.logged[s.changedLinks[i].link] = false
	}
	s.changedRadios, s.changedLinks = s.changedRadios[:0], s.changedLinks[:0]
	clear(s.swapped)
}

// Undo takes back the changes since the last commit.
func (s *State) Undo() {
	for _, change := range slices.Backward(s.changedRadios) {
		s.tune(change.radio, change.was)
	}
	for i := range s.changedLinks {
		s.putPath(s.changedLinks[i].link, &s.changedLinks[i].was)
	}
	for c, swapped := range s.swapped {
		if swapped {
			s.Trees[c], s.spare[c] = s.spare[c], s.Trees[c]
		}
	}
	s.Commit()
}

// Figures returns the means of the trees' figures.
func (s *State) Figures() Figures {
	mean, cases := Figures{Idle: true}, float32(len(s.Trees))
	for _, t := range s.Trees {
		mean = Figures{mean.Typical + t.Typical/cases, mean.Tenth + t.Tenth/cases, mean.Idle && t.Idle}
	}
	return mean
}
