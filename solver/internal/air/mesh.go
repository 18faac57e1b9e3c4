package air

import (
	"math"

	"meshtune/mesh"
	"meshtune/solver/internal/model"
)

// A Mesh is all that predictions depend on but for the channels. It does not change once a [State] has it.
type Mesh struct {
	Nodes  []Node
	Radios []Radio
	Links  []Link
	Losses Losses
	// Cases are the ways in which the traffic may run. Predictions are means over them.
	Cases []Case
	// Isolation is the loss between two radios of one node, in dB.
	Isolation float32
	// ByHops says that routes have the fewest hops, and not the least airtime.
	ByHops bool
	// Clash has, for each channel, those that no other radio of the same node may be on.
	Clash [None + 1]Set
}

// A Node is a router.
type Node struct {
	// Its radios are those from First to End-1.
	First, End int32
	Edges      []Edge
	// Demand counts the downloads that end here, and Weight is their part in the mesh's figures.
	Demand, Weight float32
	// Point is where it stands, in metres, if it is Located.
	Point   [3]float32
	Located bool
	// Taken is the share of the air that others use, by channel, or nil if there are none.
	Taken *[None + 1]float32
}

// An Edge is a link as one of its ends sees it.
type Edge struct{ Link, To int32 }

// A Radio is one transceiver of a node.
type Radio struct {
	Node int32
	// Allowed has the channels that a plan may put it on, and Present is where it is, if that is known.
	Allowed Set
	Present Channel
	Pinned  bool
	// Primary is the channel that carries its beacons while it is on Present, or 0 for the lowest.
	Primary  mesh.Channel
	Standard Standard
	Streams  uint8
	// Power is what it sends, in dBm, by channel.
	Power *[None + 1]float32
	// Gain is its antenna's, in dB, towards Aim. Beamwidth is in radians, and 0 for all round.
	Gain, Beamwidth float32
	Aim             [3]float32
}

// A Link joins two nodes by radio or by cable. Where it has two of a thing, they are those of its
// ends, as senders.
type Link struct {
	Ends  [2]int32
	Cable bool
	// Allowed has the channels that the link may have, and Tied the only radio that may serve it, or -1.
	Allowed Set
	Tied    [2]int32
	// Loss is that of the path at 5 GHz, in dB, and Measured corrects it and the rates.
	Loss     [2]float32
	Measured [2][]Measurement
	// Doubt is by how much its signal may be off either way, in dB.
	Doubt float32
	// Working says that the link works today, and Kept that plans must see to it that it goes on
	// working, which takes a margin of no less than Least.
	Working, Kept bool
	Least         float32
	// Serves has the channels on which some radios of its ends would have that margin.
	Serves Set
}

// A Measurement is what was seen of one direction of a link. It holds for channels that overlap the
// one that it was taken on, and for all others if it is the first of its list.
type Measurement struct {
	Channel Channel
	// Loss is that of the path, as [Link.Loss].
	Loss float32
	// Scale is the measured rate over the predicted one, or 0 if no rate was measured.
	Scale float32
	// Delivery is the share of the frames that arrive.
	Delivery float32
}

// A Case is one way in which the traffic may run.
type Case struct {
	// Sources are the nodes that the downloads come from.
	Sources []int32
	// Luck has each link's.
	Luck []Luck
}

// Luck decides between routes that are about as good.
type Luck struct {
	// Side says which of a path's prices holds, and Factor scales that by up to 1%.
	Side   uint8
	Factor float32
}

func (l Luck) price(prices *[2]float32) float32 { return prices[l.Side&1] * l.Factor }

// Join gives the nodes their edges. It comes after all links are there.
func (m *Mesh) Join() {
	degrees := make([]int, len(m.Nodes))
	for i := range m.Links {
		degrees[m.Links[i].Ends[0]]++
		degrees[m.Links[i].Ends[1]]++
	}
	edges := make([]Edge, 2*len(m.Links))
	for n, degree := range degrees {
		m.Nodes[n].Edges, edges = edges[:0:degree], edges[degree:]
	}
	for i := range m.Links {
		for end, n := range m.Links[i].Ends {
			m.Nodes[n].Edges = append(m.Nodes[n].Edges, Edge{int32(i), m.Links[i].Ends[1-end]})
		}
	}
}

// Gain returns the gain of a radio's antenna towards a node, in dB. The beam falls off as a
// parabola, down to a back lobe. Where a position is missing, the antenna points at the node.
func (m *Mesh) Gain(r *Radio, to int32) float32 {
	if r.Beamwidth == 0 {
		return r.Gain
	}
	return r.Gain - m.offBeam(r, to)
}

func (m *Mesh) offBeam(r *Radio, to int32) float32 {
	const backLobe = 25
	a, b := &m.Nodes[r.Node], &m.Nodes[to]
	x, y, z := b.Point[0]-a.Point[0], b.Point[1]-a.Point[1], b.Point[2]-a.Point[2]
	distance := math.Sqrt(float64(x*x + y*y + z*z))
	if !a.Located || !b.Located || distance == 0 {
		return 0
	}
	cosine := float64(x*r.Aim[0]+y*r.Aim[1]+z*r.Aim[2]) / distance
	off := float32(math.Acos(max(-1, min(cosine, 1)))) / r.Beamwidth
	return min(12*off*off, backLobe)
}

// Luck returns that of the links in one of a mesh's cases. An odd case favours the links that the one before it shuns.
func (m *Mesh) Luck(number int) []Luck {
	random, luck := model.Random(number/2), make([]Luck, len(m.Links))
	for l := range luck {
		draw := float32(random.Below(2001)-1000) / 1000
		if number%2 == 1 {
			draw = -draw
		}
		if luck[l].Factor = 1 + draw/100; draw < 0 {
			luck[l].Side = 1
		}
	}
	return luck
}
