package air

import (
	"math"
	"math/bits"
	"slices"
)

// relayBatch is how many packets a relay has for a hop of one download when its turn comes. It was fitted
// to simulations, as were three constants in pairs.go.
const relayBatch = 20

const (
	// packet is the size of one, in Mbit, and framing what the MAC's headers add to it.
	packet, framing = 0.012, 1.03
	// window is what one download has under way, in packets.
	window = 48
	// longestFrame is the most that a turn's packets may take, in seconds.
	longestFrame = 0.0054
	// starved is what a router without a route counts for, in Mbit/s.
	starved = 0.01
)

// A hop is a radio link of a tree, in the direction of the downloads.
type hop struct {
	// radio is the receiver, and next the sender's next hop, or -1.
	radio, next int32
	// snr is in dB, and excess is how much of it the fastest rate does not need.
	snr, excess float32
	// air is its part of its sender's.
	air float32
}

// A sender is a radio with the hops that it serves from one queue.
type sender struct {
	radio        *Radio
	number, node int32
	channel      Channel
	power        float32
	// above is the sender before it on the routes, or -1, and first is its first hop.
	above, first int32
	// flows counts the downloads that it carries, and last those of which it is the last sender.
	// Those have so much weight.
	flows, last, weight float32
	// air is the seconds that it needs for each Mbit, and turns how often it must have the
	// channel for that when its queue is full.
	air, turns float32
	// free is the share of the air that other networks leave it.
	free float32
	// mark is a hash of its channel and hops.
	mark uint64
}

// A queue is what changes about a sender as the rates settle.
type queue struct {
	// delay is the seconds that a packet spends here, and trip those since its source.
	delay, trip float32
	// load is in Mbit/s, and stretch by how much hidden senders lengthen it.
	load, stretch float32
	// strain is 1 if it can send no more, and worst the most of any sender on the way here.
	strain, worst float32
}

// A claim is what a sender takes of the air at its present load, and what others do to it.
type claim struct {
	// own is the share of the time for which it sends, and rivals that for which it must wait.
	own, rivals float32
	// spoilt is the air that hidden senders cost it, for each second that it sends.
	spoilt float32
}

// A sharing works out how the senders of a tree share the air.
type sharing struct {
	*Mesh
	spectrum *spectrum
	hops     []hop
	senders  []sender
	queues   []queue
	claims   []claim
	pairs    []pair
	// known has pairs that were compared before, by their senders' marks.
	known []knownPair
	// senderOf is by radio. feeder is each node's last sender, or -1, and below counts the downloads
	// that pass or end there.
	senderOf, feeder []int32
	below            []float32
	// unreached is the weight of the nodes without a route.
	unreached float32
	ranks     []uint64
}

func newSharing(m *Mesh) sharing {
	return sharing{
		Mesh: m, spectrum: channels(), known: make([]knownPair, 1<<bits.Len(uint(min(len(m.Nodes)*len(m.Nodes), 8000)))), senderOf: make([]int32, len(m.Radios)),
		feeder: make([]int32, len(m.Nodes)), below: make([]float32, len(m.Nodes)),
	}
}

// share sets a tree's figures.
func (a *sharing) share(s *State, t *Tree) {
	a.findSenders(s, t)
	a.findPairs()
	a.settle()
	t.Figures = a.figures()
}

func (a *sharing) findSenders(s *State, t *Tree) {
	a.hops, a.senders, a.unreached = a.hops[:0], a.senders[:0], 0
	for n := range a.Nodes {
		a.below[n], a.feeder[n] = a.Nodes[n].Demand, -1
		if t.price[n] == noRoute {
			a.unreached += a.Nodes[n].Weight
		}
	}
	for r := range a.senderOf {
		a.senderOf[r] = -1
	}
	for _, n := range slices.Backward(t.Order) {
		if l := t.Via[n]; l >= 0 {
			a.below[a.Links[l].Across(n)] += a.below[n]
		}
	}
	for _, n := range t.Order {
		l := t.Via[n]
		if l < 0 {
			continue
		}
		link := &a.Links[l]
		parent := link.Across(n)
		switch {
		case link.Cable:
			a.feeder[n] = a.feeder[parent]
		case link.Ends[0] == parent:
			a.feeder[n] = a.addHop(&s.Paths[l], 0, n)
		default:
			a.feeder[n] = a.addHop(&s.Paths[l], 1, n)
		}
		if f := a.feeder[n]; f >= 0 {
			a.senders[f].last += a.Nodes[n].Demand
			a.senders[f].weight += a.Nodes[n].Weight
		}
	}
	for i := range a.senders {
		from := &a.senders[i]
		for h := from.first; h >= 0; h = a.hops[h].next {
			to := &a.hops[h]
			to.air /= from.air
			from.mark += mix(uint64(to.radio)<<32 | uint64(math.Float32bits(to.air)))
		}
		from.mark = mix(from.mark + uint64(from.number)<<8 + uint64(from.channel))
		from.air, from.turns = from.air/from.flows, from.turns/from.flows
	}
}

// addHop adds the hop from one end of a path to the node at the other, and returns its sender.
func (a *sharing) addHop(p *Path, end int, node int32) int32 {
	way, g := &p.Ways[end], &generations[p.Standard]
	number := a.senderOf[way.Radio]
	if number < 0 {
		r := &a.Radios[way.Radio]
		number = int32(len(a.senders))
		a.senderOf[way.Radio] = number
		a.senders = append(a.senders, sender{
			radio: r, number: way.Radio, node: r.Node, channel: p.Channel, power: r.Power[p.Channel] + a.spectrum.gain[p.Channel],
			above: a.feeder[r.Node], first: -1, free: 1,
		})
	}
	from, flows := &a.senders[number], a.below[node]
	for _, n := range [2]int32{from.node, node} {
		if taken := a.Nodes[n].Taken; taken != nil {
			from.free = min(from.free, 1-taken[p.Channel])
		}
	}
	// A source has whole windows waiting. A relay passes packets on as they come, in smaller batches.
	full := most(1, least(least(g.batch, window*flows), longestFrame/packet*way.Rate))
	batch := full
	if from.above >= 0 {
		batch = least(full, relayBatch*float32(math.Sqrt(float64(flows))))
	}
	air := flows * (framing/way.Rate + g.pause*1e-6/(batch*packet)) / way.Delivery
	from.flows, from.air, from.turns = from.flows+flows, from.air+air, from.turns+flows/(full*packet*way.Delivery)
	a.hops = append(a.hops, hop{
		radio: p.Ways[1-end].Radio, next: from.first,
		snr: max(way.Level-noise, 1), excess: max(way.Level-g.ceiling(), 0), air: air,
	})
	from.first = int32(len(a.hops) - 1)
	return number
}

// settle finds the rates at which the queues are steady. A download keeps a window of packets under
// way, as TCP does, so its rate is that window over the delays on its route; and a queue grows until
// the downloads through it are no more than its sender can carry.
func (a *sharing) settle() {
	a.queues = slices.Grow(a.queues[:0], len(a.senders))[:len(a.senders)]
	a.claims = slices.Grow(a.claims[:0], len(a.senders))[:len(a.senders)]
	queues := a.queues
	// The first guess gives each download the rate that all could have, as far as its own route goes.
	const trickle, rounds = 1e-4, 2
	for i := range queues {
		queues[i] = queue{load: trickle * a.senders[i].flows, stretch: 1}
	}
	a.contend()
	for i := range queues {
		q := &queues[i]
		q.delay = q.worst
		if above := a.senders[i].above; above >= 0 {
			q.delay -= queues[above].worst
		}
		q.delay = q.delay*window*packet/trickle + a.senders[i].air/a.senders[i].turns
		q.stretch = 1 + least(a.claims[i].spoilt/q.worst, 1)
	}
	for round := 0; ; round++ {
		a.flow()
		if a.contend(); round == rounds {
			return
		}
		for i := range queues {
			q, from := &queues[i], &a.senders[i]
			// A packet waits for a turn, and behind the other downloads' packets.
			q.delay = from.air*q.stretch*least(1/from.turns, window*packet)/from.free + q.delay*q.strain*(1-1/from.flows)
			spoilt := a.claims[i].spoilt
			q.stretch = (q.stretch + 1 + spoilt*(1+spoilt)) / 2
		}
	}
}

// flow sets the loads that the delays allow.
func (a *sharing) flow() {
	queues := a.queues
	for i := range a.senders {
		q, from := &queues[i], &a.senders[i]
		if q.trip = q.delay; from.above >= 0 {
			q.trip += queues[from.above].trip
		}
		q.load = from.last * window * packet / q.trip
	}
	for i := len(queues) - 1; i >= 0; i-- {
		if above := a.senders[i].above; above >= 0 {
			queues[above].load += queues[i].load
		}
	}
}

// contend sets each sender's strain at the present loads.
func (a *sharing) contend() {
	queues, claims := a.queues, a.claims
	for i := range claims {
		q, from := &queues[i], &a.senders[i]
		claims[i] = claim{own: q.load * from.air * q.stretch}
	}
	for i := range a.pairs {
		p := &a.pairs[i]
		c, d := &claims[p.senders[0]], &claims[p.senders[1]]
		c.spoilt += p.spoils[0] * d.own
		d.spoilt += p.spoils[1] * c.own
		c.rivals += p.waits[0] * d.own
		d.rivals += p.waits[1] * c.own
	}
	for i := range claims {
		q, from := &queues[i], &a.senders[i]
		q.strain = (claims[i].own + claims[i].rivals) / from.free
		if q.worst = q.strain; from.above >= 0 {
			q.worst = most(q.worst, queues[from.above].worst)
		}
	}
}

// least and most are min and max for numbers that are not negative. Those order as their bits do, which
// spares the built-in functions' care for NaN.
func least(x, y float32) float32 {
	return math.Float32frombits(min(math.Float32bits(x), math.Float32bits(y)))
}

func most(x, y float32) float32 {
	return math.Float32frombits(max(math.Float32bits(x), math.Float32bits(y)))
}

// rate returns the Mbit/s of the downloads whose last sender is the given one. A few rounds leave the
// queues not quite settled, and what would overfill one is taken off.
func (a *sharing) rate(sender int32) float32 {
	q := &a.queues[sender]
	return window * packet / q.trip / max(q.worst, 1)
}

func (a *sharing) figures() Figures {
	total, sum := a.unreached, a.unreached*log(starved)
	a.ranks = a.ranks[:0]
	for i := range a.senders {
		if weight := a.senders[i].weight; weight > 0 {
			rate := a.rate(int32(i))
			total, sum = total+weight, sum+weight*log(rate)
			a.ranks = append(a.ranks, uint64(math.Float32bits(rate))<<32|uint64(i))
		}
	}
	if total == 0 {
		return Figures{Idle: true}
	}
	slices.Sort(a.ranks)
	share := min(max(total/10, 1), total)
	left := max(share-a.unreached, 0)
	tenth := (share - left) * starved
	for _, rank := range a.ranks {
		if left <= 0 {
			break
		}
		weight := min(a.senders[uint32(rank)].weight, left)
		tenth, left = tenth+weight*math.Float32frombits(uint32(rank>>32)), left-weight
	}
	return Figures{Typical: sum / total, Tenth: log(tenth / share)}
}

func log(x float32) float32 { return float32(math.Log(float64(x))) }
