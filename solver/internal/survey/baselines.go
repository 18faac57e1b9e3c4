package survey

import (
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/air"
)

// findBaselines finds the present state and fixed channels, and from them what plans owe each link.
func (s *Site) findBaselines() {
	widths := slices.Compact(slices.Sorted(slices.Values(s.rules.Widths)))
	for _, width := range slices.Backward(widths) {
		common := s.commonChannels(width)
		if len(common) == 0 {
			continue
		}
		if s.Starts = append(s.Starts, s.Alike(common)); s.Fixed.Radios == nil {
			s.Fixed = s.Starts[0]
			for _, c := range common {
				if slices.Contains(s.Fixed.Radios, c) {
					s.Common = append(s.Common, air.Number(c))
				}
			}
		}
	}
	s.findPresent()
	if s.Present.Radios != nil {
		start := s.Alike(nil)
		start.Links = s.Present.Links
		s.Starts = slices.Insert(s.Starts, 0, start)
	}
	s.findOwed()
}

// commonChannels lists channels of up to a width as a person would choose them for all routers: the
// widest first, apart from each other, and without radar if that costs nothing.
func (s *Site) commonChannels(widest int) []air.Channel {
	var open, crowded air.Set
	var takers [air.None]int
	for r := range s.Radios {
		for c := range s.Radios[r].Allowed.And(s.Open).All() {
			takers[c]++
		}
	}
	for c := range s.Open.All() {
		if air.Number(c).Width() <= widest {
			open = open.With(c)
		}
	}
	merit := func(c air.Channel) []int {
		number := air.Number(c)
		return []int{min(takers[c], 1), rank(!crowded.Has(c)), number.Width(), takers[c], rank(!number.Radar()), int(number.Band())}
	}
	var common []air.Channel
	for !open.Empty() {
		c := slices.MaxFunc(slices.Collect(open.All()), func(c, d air.Channel) int { return slices.Compare(merit(c), merit(d)) })
		common, open, crowded = append(common, c), open.Minus(s.Clash[c]), crowded.Or(air.Near(c))
	}
	return common
}

func rank(good bool) int {
	if good {
		return 1
	}
	return 0
}

// findPresent notes where the mesh is now, unless it is only known where some radios are pinned.
func (s *Site) findPresent() {
	known := slices.ContainsFunc(s.Radios, func(r air.Radio) bool { return r.Present != air.None && !r.Pinned }) ||
		slices.ContainsFunc(s.topology.Links, func(l mesh.Link) bool { return l.Channel != 0 }) ||
		!slices.ContainsFunc(s.Radios, func(r air.Radio) bool { return !r.Pinned })
	if !known {
		return
	}
	s.Present.Links = slices.Repeat([]air.Channel{air.None}, len(s.Links))
	for l, link := range s.topology.Links {
		s.Present.Links[l] = air.ChannelOf(link.Channel)
	}
	for r := range s.Radios {
		s.Present.Radios = append(s.Present.Radios, s.Radios[r].Present)
	}
}

// findOwed finds the links that work today. Where the channels of both ends are known, those are the
// links that are up, however weak. Elsewhere they are those that fixed channels would leave a margin, and
// those that are known to lose only some of their frames.
func (s *Site) findOwed() {
	state := air.NewState(s.Mesh)
	state.Mixed = true
	state.Connect(s.Fixed)
	for l := range s.topology.Links {
		link, path := &s.Links[l], &state.Paths[l]
		if link.Working = path.Channel == air.None || path.Margin >= 0; !link.Working && seenUp(link) {
			link.Working, link.Least = true, path.Margin
		}
	}
	if s.Present.Radios != nil {
		state.Connect(s.Present)
	}
	for l := range s.Links {
		link, least := &s.Links[l], s.Links[l].Least
		if link.Cable {
			link.Working = true
			continue
		}
		if s.Present.Radios != nil && !state.On[link.Ends[0]].Empty() && !state.On[link.Ends[1]].Empty() {
			if link.Working, least = state.Paths[l].Channel != air.None, 0; link.Working {
				least = min(state.Paths[l].Margin, 0)
			}
		}
		limit := s.limits[l]
		s.Assess(link, link.Working || limit.Essential, least)
		link.Kept = link.Working && (limit.Essential || s.rules.KeepAll && !limit.Optional)
	}
}

// seenUp reports whether a link's loss has been measured, and some frames cross both ways.
func seenUp(link *air.Link) bool {
	crosses := func(m air.Measurement) bool { return m.Delivery > leastDelivery }
	return slices.ContainsFunc(link.Measured[0], crosses) && slices.ContainsFunc(link.Measured[1], crosses) &&
		slices.ContainsFunc(slices.Concat(link.Measured[:]...), func(m air.Measurement) bool { return m.Delivery < 1 })
}
