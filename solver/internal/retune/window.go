package retune

import (
	"cmp"
	"slices"

	"meshtune/solver/internal/air"
)

// A window has so many nodes that may retune. Beside their neighbours, it has so many of the busiest
// nodes around them, which share their air.
const windowNodes, busyNodes = 50, 50

// A window is a piece of a mesh, as a mesh of its own. Its first nodes are free, and the radios of the
// others are pinned. The downloads of the nodes that it leaves out end where their routes leave it.
type window struct {
	*air.Mesh
	free  int
	start air.Tuning
	// radios and links have the whole mesh's numbers for its own.
	radios, links []int32
	// share is its part of the whole mesh's weight.
	share float64
}

// cut returns the window around a centre. It changes nothing.
func (w *walker) cut(c centre) *window {
	tree := w.Trees[c.tree]
	nodes, free, numbers := w.around(c.node, tree)
	v := &window{Mesh: &air.Mesh{Isolation: w.Isolation, ByHops: w.ByHops, Clash: w.Clash, Losses: w.Losses.Among(nodes)}, free: free}
	for i, n := range nodes {
		node := w.Nodes[n]
		for r := node.First; r < node.End; r++ {
			radio := w.Radios[r]
			if radio.Node = int32(i); i >= free {
				radio.Pinned, radio.Present, radio.Allowed = true, w.Channels[r], air.SetOf(air.Number(w.Channels[r]))
			}
			v.Radios, v.radios, v.start.Radios = append(v.Radios, radio), append(v.radios, r), append(v.start.Radios, w.Channels[r])
		}
		node.First, node.End = int32(len(v.Radios))-(node.End-node.First), int32(len(v.Radios))
		v.Nodes = append(v.Nodes, node)
	}
	for i, n := range nodes {
		for _, e := range w.Nodes[n].Edges {
			if int(numbers[e.To]) > i {
				v.addLink(w, e.Link, numbers)
			}
		}
	}
	v.Join()
	v.addDemand(w, tree, numbers)
	for _, whole := range w.Cases {
		if slices.Equal(whole.Sources, w.Cases[c.tree].Sources) {
			v.addCase(whole, numbers)
		}
	}
	return v
}

// around lists a window's nodes, of which the first are free. numbers has each node's place among them, or -1.
func (w *walker) around(centre int32, tree *air.Tree) (nodes []int32, free int, numbers []int32) {
	numbers = slices.Repeat([]int32{-1}, len(w.Nodes))
	add := func(n int32) {
		if numbers[n] < 0 {
			numbers[n], nodes = int32(len(nodes)), append(nodes, n)
		}
	}
	add(centre)
	near := 1
	for i := 0; i < len(nodes) && len(nodes) < 8*windowNodes || i < min(len(nodes), windowNodes); i++ {
		for _, e := range w.Nodes[nodes[i]].Edges {
			add(e.To)
		}
		if i < windowNodes {
			free, near = i+1, len(nodes)
		}
	}
	below, beyond := w.Below(tree, func(n *air.Node) float32 { return n.Demand }), slices.Clone(nodes[near:])
	for _, n := range beyond {
		numbers[n] = -1
	}
	nodes = nodes[:near]
	slices.SortStableFunc(beyond, func(m, n int32) int { return cmp.Compare(below[n], below[m]) })
	for _, n := range beyond[:min(len(beyond), busyNodes)] {
		add(n)
	}
	for i := 0; i < len(nodes); i++ { //nolint:intrange // the list grows
		if l := tree.Via[nodes[i]]; l >= 0 {
			add(w.Links[l].Across(nodes[i]))
		}
	}
	return nodes, free, numbers
}

func (v *window) addLink(w *walker, l int32, numbers []int32) {
	link := w.Links[l]
	for end, n := range link.Ends {
		if link.Ends[end] = numbers[n]; link.Tied[end] >= 0 {
			link.Tied[end] += v.Nodes[numbers[n]].First - w.Nodes[n].First
		}
		if int(numbers[n]) >= v.free {
			link.Serves = link.Serves.And(w.On[n])
		}
	}
	v.Links, v.links, v.start.Links = append(v.Links, link), append(v.links, l), append(v.start.Links, w.Paths[l].Channel)
}

func (v *window) addDemand(w *walker, tree *air.Tree, numbers []int32) {
	var inside, whole float32
	exit := slices.Clone(numbers)
	for _, n := range tree.Order {
		if l := tree.Via[n]; numbers[n] < 0 && l >= 0 {
			if exit[n] = exit[w.Links[l].Across(n)]; exit[n] >= 0 {
				v.Nodes[exit[n]].Demand += w.Nodes[n].Demand
				v.Nodes[exit[n]].Weight += w.Nodes[n].Weight
			}
		}
		whole += w.Nodes[n].Weight
	}
	for n := range v.Nodes {
		inside += v.Nodes[n].Weight
	}
	v.share = min(float64(inside/whole), 1)
}

func (v *window) addCase(whole air.Case, numbers []int32) {
	var c air.Case
	for _, n := range whole.Sources {
		if numbers[n] >= 0 {
			c.Sources = append(c.Sources, numbers[n])
		}
	}
	for _, l := range v.links {
		c.Luck = append(c.Luck, whole.Luck[l])
	}
	v.Cases = append(v.Cases, c)
}

// job returns the window's part of the whole mesh's job, without a budget.
func (v *window) job(whole *Job) *Job {
	job := &Job{Mesh: v.Mesh, Starts: []air.Tuning{v.start}, Tenth: whole.Tenth, Price: whole.Price / v.share, Threads: 1, free: v.free}
	if whole.Ways != nil {
		state := air.NewState(v.Mesh)
		state.Connect(v.start)
		job.Ways = WaysOut(state, state.Works)
	}
	return job
}

// paste makes a move of what a search has changed in the window.
func (v *window) paste(w *walker, found air.Tuning) {
	for n := range v.Nodes[:v.free] {
		// A node's radios go together, since another window may have moved some.
		if node := &v.Nodes[n]; !slices.Equal(found.Radios[node.First:node.End], v.start.Radios[node.First:node.End]) {
			for r := node.First; r < node.End; r++ {
				w.tune(v.radios[r], found.Radios[r])
			}
		}
	}
	w.relink(air.None, false)
	for l, c := range found.Links {
		if c != v.start.Links[l] {
			w.Relink(v.links[l], c)
		}
	}
}
