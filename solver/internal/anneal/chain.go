package anneal

import (
	"math"
	"slices"

	"meshtune/solver/internal/model"
)

// A chain is one thread's walk through valid plans.
type chain struct {
	*model.Tally
	random model.Random
	// price is the cost of a radio off its present channel.
	price int64
	// moves counts the links that moves have tried to place, which is a fair measure of time.
	moves int64

	// links are those that the chain may change; mobile says the same by link.
	links  []int32
	mobile []bool
	cursor int // the sweep's place in links

	// The move on trial: its steps, what they add to the cost, and the nodes that it involves.
	steps    []step
	delta    int64
	party    []int32
	involved []bool // by node
	swapped  []bool // by node

	places []int32 // room for a choice of one node's links

	// Keeps the fields that two threads write to off one cache line.
	_ [64]byte
}

type step struct {
	link     int32
	from, to model.Channel
}

func newChain(in *model.Instance, random model.Random) *chain {
	degree := 0
	for i := range in.Nodes {
		degree = max(degree, len(in.Nodes[i].Links))
	}
	return &chain{
		Tally: model.NewTally(in), random: random, places: model.Table[int32](degree),
		mobile: make([]bool, len(in.Links)), involved: model.Table[bool](len(in.Nodes)), swapped: model.Table[bool](len(in.Nodes)),
	}
}

// confine lets the chain change only the given links.
func (c *chain) confine(links []int32) {
	for _, l := range c.links {
		c.mobile[l] = false
	}
	c.links = append(c.links[:0], links...)
	for _, l := range c.links {
		c.mobile[l] = true
	}
	c.cursor = c.random.Below(len(links))
}

// nextLink sweeps over the links, which keeps the moves of a large mesh within the cache.
func (c *chain) nextLink() int32 {
	if c.cursor++; c.cursor >= len(c.links) {
		c.cursor = 0
	}
	return c.links[c.cursor]
}

// recentLink returns one of the links that the sweep has just passed.
func (c *chain) recentLink() int32 {
	at := c.cursor - c.random.Below(min(len(c.links), 64))
	if at < 0 {
		at += len(c.links)
	}
	return c.links[at]
}

// A temperature is a cost in fixed point.
type temperature int64

const fixedPoint = 8

// exponential holds evenly spaced quantiles of the exponential distribution, in fixed point.
var exponential = func() (quantiles [1024]int32) {
	for i := range quantiles {
		quantiles[i] = int32(-math.Log((float64(i)+0.5)/float64(len(quantiles))) * (1 << fixedPoint))
	}
	return quantiles
}()

// tolerance draws the greatest rise in cost that the next move may bring. This is Metropolis's
// rule without an exponential for each move.
func (c *chain) tolerance(t temperature) int64 {
	return int64(t) * int64(exponential[c.random.Next()>>54]) >> (2 * fixedPoint)
}

// try adds a step to the move on trial.
func (c *chain) try(link int32, to model.Channel, change int64) {
	c.steps = append(c.steps, step{link, c.Plan[link], to})
	c.delta += change
	c.Pretend(link, to)
}

func (c *chain) involve(node int32) {
	if !c.involved[node] {
		c.party, c.involved[node] = append(c.party, node), true
	}
}

// Tolerances that no move is within, and that all are.
const (
	never  = math.MinInt64
	always = math.MaxInt64
)

// settle ends the trial. It makes the move if it adds no more than tolerance to the cost, and
// returns what it adds or would have added. With the tolerance never, that leaves out the price.
func (c *chain) settle(tolerance int64) int64 {
	for _, s := range slices.Backward(c.steps) {
		c.Pretend(s.link, s.from)
	}
	delta := c.delta
	// No step saves more than a retune at each end.
	if delta-2*c.price*int64(len(c.steps)) <= tolerance {
		for _, s := range c.steps {
			delta += c.move(s.link, s.to)
		}
		if delta > tolerance {
			for _, s := range slices.Backward(c.steps) {
				c.Set(s.link, s.from)
			}
		}
	}
	for _, node := range c.party {
		c.involved[node], c.swapped[node] = false, false
	}
	c.steps, c.party, c.delta = c.steps[:0], c.party[:0], 0
	return delta
}

// move sets a link's channel and returns what that adds to the price of retunes.
func (c *chain) move(link int32, to model.Channel) int64 {
	if c.price == 0 {
		c.Set(link, to)
		return 0
	}
	ends := c.Links[link].Ends
	before := c.retunes(ends[0]) + c.retunes(ends[1])
	c.Set(link, to)
	return c.price * int64(c.retunes(ends[0])+c.retunes(ends[1])-before)
}

// retunes counts the radios that a node's links take off a channel that they could keep.
func (c *chain) retunes(node int32) int {
	n := &c.Nodes[node]
	return max(c.InUse[node].Minus(n.Present).Len()-n.Adrift, 0)
}

// A solution is a plan for one island.
type solution struct {
	channels     []model.Channel // in the order of the island's links
	interference int64
	retunes      int
}

func (s solution) cost(price int64) int64 { return s.interference + price*int64(s.retunes) }

func (c *chain) load(is *island, s solution) {
	for i, l := range is.Links {
		if c.Plan[l] != s.channels[i] {
			c.Set(l, s.channels[i])
		}
	}
}

func (c *chain) save(is *island) solution {
	s := solution{channels: make([]model.Channel, len(is.Links)), interference: c.Total(is.Links)}
	for i, l := range is.Links {
		s.channels[i] = c.Plan[l]
	}
	for _, node := range is.nodes {
		s.retunes += c.retunes(node)
	}
	return s
}
