package cli

import (
	"cmp"
	"slices"

	"meshtune/internal/law"
	"meshtune/mesh"
)

// widenAllowed lets radios and links use those of some wide channels whose parts they are all
// allowed. People list spectrum in a file, where the solver takes each channel as it is listed.
func widenAllowed(t *mesh.Topology, wide []mesh.Channel) {
	widen := func(allowed *[]mesh.Channel) {
		for _, c := range wide {
			if !allows(*allowed, c) && covers(*allowed, c) {
				*allowed = append(slices.Clip(*allowed), c)
			}
		}
	}
	for _, n := range t.Nodes {
		for r := range n.Radios {
			widen(&n.Radios[r].Allowed)
		}
	}
	for l := range t.Limits {
		widen(&t.Limits[l].Allowed)
	}
}

// covers reports whether some channels hold all parts of another.
func covers(channels []mesh.Channel, c mesh.Channel) bool {
	return !slices.ContainsFunc(c.Parts(), func(part mesh.Channel) bool { return !slices.Contains(channels, part) })
}

// everyChannel has those of all bands and widths.
var everyChannel = law.Law{}.Channels()

// A keeper sees to it that a plan for few conflicts, to which all channels are alike, leaves no link
// slower than it is: none is narrowed, and none goes from 5 to 2.4 GHz.
type keeper struct {
	*mesh.Topology
	index map[string]int
	// present has the channel of each link, or 0 if that is unknown.
	present []mesh.Channel
	// limits has those that the mesh came with.
	limits map[[2]string]mesh.Limit
	// usual are the default channels. extra are those that some links need beside them, and
	// pinned those that radios stay on.
	usual, extra, pinned []mesh.Channel
}

// newKeeper notes where the links of a mesh are. Its nodes must all list their radios.
func newKeeper(t *mesh.Topology, l licence, usual []mesh.Channel) *keeper {
	k := &keeper{Topology: t, index: t.Index(), usual: usual, limits: map[[2]string]mesh.Limit{}}
	for _, limit := range t.Limits {
		k.limits[mesh.Link{Source: limit.Source, Target: limit.Target}.Ends()] = limit
	}
	for _, n := range t.Nodes {
		for _, r := range n.Radios {
			if r.Pinned && !slices.Contains(k.pinned, r.Channel) {
				k.pinned = append(k.pinned, r.Channel)
			}
		}
	}
	for _, link := range t.Links {
		now := k.channelOf(link)
		k.present = append(k.present, now)
		var needed []mesh.Channel
		if now.Width() > 20 {
			needed = those(everyChannel, func(c mesh.Channel) bool { return c == now || c.Width() == now.Width() && covers(usual, c) })
		} else if !k.canUse(link, usual) && !k.canUse(link, k.pinned) {
			needed = l.law.Defaults2GHz()
		}
		k.extra = append(k.extra, those(needed, func(c mesh.Channel) bool {
			return l.forbids(c) == "" && !slices.Contains(k.extra, c) && k.canUse(link, []mesh.Channel{c})
		})...)
	}
	return k
}

// channelOf returns a link's present channel: its own, or else the widest that its ends meet on.
func (k *keeper) channelOf(l mesh.Link) mesh.Channel {
	best := l.Channel
	if best != 0 {
		return best
	}
	beacons := func(r mesh.Radio) mesh.Channel { return cmp.Or(r.Primary, r.Channel.Primary()) }
	for _, a := range k.Nodes[k.index[l.Source]].Radios {
		for _, b := range k.Nodes[k.index[l.Target]].Radios {
			if a.Channel == b.Channel || beacons(a) == beacons(b) {
				best = slices.MaxFunc([]mesh.Channel{best, slices.MinFunc([]mesh.Channel{a.Channel, b.Channel}, bySpeed)}, bySpeed)
			}
		}
	}
	return best
}

func bySpeed(c, d mesh.Channel) int {
	return cmp.Or(cmp.Compare(c.Band(), d.Band()), c.Width()-d.Width())
}

// canUse reports whether a link and both its ends are allowed one of some channels.
func (k *keeper) canUse(l mesh.Link, channels []mesh.Channel) bool {
	limit := k.limitOf(l)
	return slices.ContainsFunc(channels, func(c mesh.Channel) bool {
		serves := func(id string, tied int) bool {
			radios := k.Nodes[k.index[id]].Radios
			if tied > 0 && tied <= len(radios) {
				radios = radios[tied-1 : tied]
			}
			return slices.ContainsFunc(radios, func(r mesh.Radio) bool { return r.Pinned && r.Channel == c || !r.Pinned && allows(r.Allowed, c) })
		}
		return allows(limit.Allowed, c) && serves(limit.Source, limit.SourceRadio) && serves(limit.Target, limit.TargetRadio)
	})
}

func allows(allowed []mesh.Channel, c mesh.Channel) bool {
	return len(allowed) == 0 || slices.Contains(allowed, c)
}

func (k *keeper) limitOf(l mesh.Link) mesh.Limit {
	if limit, given := k.limits[l.Ends()]; given {
		return limit
	}
	return mesh.Limit{Source: l.Source, Target: l.Target}
}

// idle reports whether no link could become slower on the channels that there are.
func (k *keeper) idle() bool {
	return len(k.extra) == 0 && !slices.ContainsFunc(k.pinned, func(c mesh.Channel) bool { return c.Width() > 20 || c.Band() != k.usual[0].Band() })
}

// limit gives each link the channels that are as fast as its own. Loosely, that is all of them.
// Strictly, it has only the extra ones that are like its own, since its radios are not known to do more.
func (k *keeper) limit(strictly bool) {
	k.Limits = make([]mesh.Limit, len(k.Links))
	for i, l := range k.Links {
		now, limit := k.present[i], k.limitOf(l)
		exact := strictly && (now.Width() > 20 || k.canUse(l, k.usual))
		allowed := those(slices.Concat(k.usual, k.extra, k.pinned), func(c mesh.Channel) bool {
			unasked := exact && bySpeed(c, now) != 0 && slices.Contains(k.extra, c) && !slices.Contains(k.pinned, c)
			return allows(limit.Allowed, c) && bySpeed(c, now) >= 0 && !unasked
		})
		// The law may leave a link nothing that is as fast.
		if k.canUse(l, allowed) {
			limit.Allowed = slices.Compact(slices.Sorted(slices.Values(allowed)))
		}
		k.Limits[i] = limit
	}
}
