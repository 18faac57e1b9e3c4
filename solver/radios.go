package solver

import (
	"math"
	"slices"

	"meshtune/mesh"
)

// tune returns the channel of each radio of a node whose links need the given channels,
// moving as few radios as it can. It returns nil if the radios cannot serve them.
func (p *Problem) tune(radios []mesh.Radio, needed []mesh.Channel) []mesh.Channel {
	taken := slices.Clone(needed)
	for _, r := range radios {
		if r.Pinned {
			taken = append(taken, r.Channel)
		}
	}
	free := func(r mesh.Radio, c mesh.Channel) bool {
		return c != 0 && allows(r, c) && !slices.ContainsFunc(taken, func(d mesh.Channel) bool { return p.rules.clash(c, d) })
	}
	// A radio that cannot stay anyway costs nothing more to use, and one that can costs a retune.
	serves := assign(len(needed), len(radios), func(channel, radio int) int {
		r, c := radios[radio], needed[channel]
		switch {
		case !allows(r, c):
			return forbidden
		case r.Pinned:
			return -len(radios)
		case r.Channel == c:
			return -1
		case free(r, r.Channel):
			return 1
		}
		return 0
	})
	if serves == nil {
		return nil
	}
	tuned := make([]mesh.Channel, len(radios))
	for i, r := range radios {
		switch {
		case serves[i] >= 0:
			tuned[i] = needed[serves[i]]
		case r.Pinned || free(r, r.Channel):
			tuned[i], taken = r.Channel, append(taken, r.Channel)
		}
	}
	for i, r := range radios {
		if tuned[i] != 0 {
			continue
		}
		if at := slices.IndexFunc(p.rules.Channels, func(c mesh.Channel) bool { return free(r, c) }); at >= 0 {
			tuned[i], taken = p.rules.Channels[at], append(taken, p.rules.Channels[at])
		}
	}
	return tuned
}

// Two radios of one node are adjacent, or near, with less than so many MHz between their channels.
const (
	adjacentGap = 20
	nearGap     = 40
)

// partIdle moves the radios that a plan has no link for, and has to find a place for, away from
// the others of their nodes, which their beacons would deafen. A replan leaves them on the first
// free channel, so that a radio which has dropped off the air gets its home channel again.
func (p *Problem) partIdle(plan *mesh.Plan) {
	for i, n := range plan.Nodes {
		for r, radio := range p.nodes[i].Radios {
			c := n.Radios[r]
			if c == 0 || c == radio.Channel || slices.Contains(n.Channels, c) {
				continue
			}
			others := slices.DeleteFunc(slices.Clone(n.Radios), func(d mesh.Channel) bool { return d == c || d == 0 })
			crowding := func(c mesh.Channel) int { return p.instance.Crowding(p.spectrum.set(append(others, c)...)) }
			for _, to := range p.rules.Channels {
				clashes := func(d mesh.Channel) bool { return p.rules.clash(to, d) }
				if allows(radio, to) && !slices.ContainsFunc(others, clashes) && crowding(to) < crowding(n.Radios[r]) {
					n.Radios[r] = to
				}
			}
		}
	}
}

// forbidden is the cost of a pairing that assign may not make.
const forbidden = math.MaxInt32

// assign gives each job to a worker of its own at the least total cost, by shortest augmenting
// paths. It returns each worker's job, or -1 for none; or nil if some job cannot be given.
func assign(jobs, workers int, cost func(job, worker int) int) []int {
	jobOf := slices.Repeat([]int{-1}, workers)
	// distance is the cost of giving a worker a new job, which it takes over from the worker via.
	distance, via := make([]int, workers), make([]int, workers)
	for job := range jobs {
		for w := range workers {
			distance[w], via[w] = cost(job, w), -1
		}
		for shortened := true; shortened; {
			shortened = false
			for from, held := range jobOf {
				if held < 0 || distance[from] == forbidden {
					continue
				}
				freed := distance[from] - cost(held, from)
				for w := range workers {
					if c := cost(held, w); c != forbidden && freed+c < distance[w] {
						distance[w], via[w], shortened = freed+c, from, true
					}
				}
			}
		}
		last, least := -1, forbidden
		for w, held := range jobOf {
			if held < 0 && distance[w] < least {
				last, least = w, distance[w]
			}
		}
		if last < 0 {
			return nil
		}
		for ; via[last] >= 0; last = via[last] {
			jobOf[last] = jobOf[via[last]]
		}
		jobOf[last] = job
	}
	return jobOf
}
