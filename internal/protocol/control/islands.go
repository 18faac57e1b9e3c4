package control

import (
	"slices"

	"meshtune/mesh"
)

// islands groups routers that links join. Each points towards the one that stands for its island.
type islands map[string]struct {
	next string
	// behind counts the routers that point to this one, at any remove.
	behind int
}

func islandsOf(links []mesh.Link) islands {
	all := islands{}
	for _, l := range links {
		all.join(l)
	}
	return all
}

// join adds a link, and reports whether its ends were apart.
func (all islands) join(l mesh.Link) bool {
	a, b := all.of(l.Source), all.of(l.Target)
	if all[a].behind > all[b].behind {
		a, b = b, a // which keeps the paths short
	}
	if small, large := all[a], all[b]; a != b {
		small.next, large.behind = b, large.behind+small.behind+1
		all[a], all[b] = small, large
	}
	return a != b
}

func (all islands) of(id string) string {
	for all[id].next != "" {
		id = all[id].next
	}
	return id
}

// joinsMore reports whether some links join routers that others leave apart.
func joinsMore(links, others []mesh.Link) bool {
	apart := islandsOf(others)
	return slices.ContainsFunc(links, func(l mesh.Link) bool { return apart.of(l.Source) != apart.of(l.Target) })
}
