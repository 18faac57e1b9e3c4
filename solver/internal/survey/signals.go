package survey

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"meshtune/internal/order"
	"meshtune/mesh"
	"meshtune/solver/internal/air"
)

// Signals, in dBm, where neither a measurement nor a distance says enough.
const (
	// weakestLink is that of a link that is too long for the antennas that are known. Whoever built it saw to that.
	weakestLink = -74
	// unplacedLink is that of a link of unknown length.
	unplacedLink = -68
)

// byHops has the signal between nodes of which one has no position, if they are 2 and 3 hops apart.
var byHops = [...]float64{-78, -86}

// nearest is the least distance between two nodes' antennas, in metres.
const nearest = 5

// addSignals gives every path its loss.
func (s *Site) addSignals() error {
	s.Losses = air.NewLosses(len(s.Nodes))
	s.lossesByDistance()
	s.lossesByHops()
	measured, err := s.measurements()
	if err != nil {
		return err
	}
	var paths [][2]int32
	var deviations []float64
	for pair, signals := range measured {
		if loss, known := s.meanLoss(pair, signals); known {
			if a, b := &s.Nodes[pair[0]], &s.Nodes[pair[1]]; a.Located && b.Located {
				deviations = append(deviations, loss-s.lossOver(a, b))
			}
			paths = append(paths, pair)
			s.Losses.Set(pair[0], pair[1], loss)
			if _, known := s.meanLoss([2]int32{pair[1], pair[0]}, measured[[2]int32{pair[1], pair[0]}]); !known {
				s.Losses.Set(pair[1], pair[0], loss)
			}
		}
	}
	if scatter := scatterOf(deviations); scatter > 0 {
		s.Losses.Scatter(scatter, paths)
	}
	var counts [sources]int
	for l := range s.topology.Links {
		counts[s.surveyLink(&s.Links[l], measured)]++
	}
	all := len(s.topology.Links)
	if n := counts[distance]; n > 0 {
		s.assume("%s %g dBm less %g + %g log10(metres) dB", some(n, all, "link", "has", "have"), s.rules.Power, s.rules.PathLoss, 10*s.rules.PathLossExponent)
	}
	if n := counts[tooLong]; n > 0 {
		s.assume("%s too long for the known antennas, and taken at %d dBm", some(n, all, "link", "is", "are"), weakestLink)
	}
	if n := counts[unplaced]; n > 0 {
		s.assume("%s of unknown length, and taken at %d dBm", some(n, all, "link", "is", "are"), unplacedLink)
	}
	return nil
}

// scatterOf returns how far guesses from distances are off, in whole dB, given how far they are on the measured paths.
// Beyond what walls and trees do, that is more likely an antenna that nobody has told of.
func scatterOf(deviations []float64) float64 {
	const most = 8
	var squares float64
	for _, d := range slices.Sorted(slices.Values(deviations)) { // in an order that repeats
		squares += d * d / float64(len(deviations))
	}
	return min(math.Round(math.Sqrt(squares)), most)
}

// lossOver returns the loss between two nodes that have positions.
func (s *Site) lossOver(a, b *air.Node) float64 {
	x, y, z := float64(a.Point[0]-b.Point[0]), float64(a.Point[1]-b.Point[1]), float64(a.Point[2]-b.Point[2])
	return s.rules.PathLoss + 5*s.rules.PathLossExponent*math.Log(max(x*x+y*y+z*z, nearest*nearest))/math.Ln10
}

func (s *Site) lossesByDistance() {
	var located []int32
	for n := range s.Nodes {
		if s.Nodes[n].Located && len(s.Nodes[n].Edges) > 0 {
			located = append(located, int32(n))
		}
	}
	for i, a := range located {
		for _, b := range located[:i] {
			loss := s.lossOver(&s.Nodes[a], &s.Nodes[b])
			s.Losses.Set(a, b, loss)
			s.Losses.Set(b, a, loss)
		}
	}
}

func (s *Site) lossesByHops() {
	seen := make([]int32, len(s.Nodes))
	for a := range int32(len(s.Nodes)) {
		if s.Nodes[a].Located {
			continue
		}
		rim := []int32{a}
		seen[a] = a + 1
		for hops := 1; hops < 2+len(byHops); hops++ {
			var next []int32
			for _, n := range rim {
				for _, e := range s.Nodes[n].Edges {
					if seen[e.To] != a+1 && !s.Links[e.Link].Cable {
						seen[e.To], next = a+1, append(next, e.To)
					}
				}
			}
			for _, b := range next {
				loss := s.rules.Power - byHops[max(hops-2, 0)]
				s.Losses.Set(a, b, loss)
				s.Losses.Set(b, a, loss)
			}
			rim = next
		}
	}
}

// measurements sorts the signals by sender and receiver. Those with a rate come first.
func (s *Site) measurements() (map[[2]int32][]mesh.Signal, error) {
	measured := make(map[[2]int32][]mesh.Signal, len(s.topology.Signals))
	for _, signal := range s.topology.Signals {
		if !finite(signal.DBm, signal.Loss, signal.Mbps) || signal.Loss < 0 || signal.Loss > 1 || signal.Mbps < 0 {
			return nil, fmt.Errorf("the signal from %q to %q makes no sense: %g dBm, a loss of %g and %g Mbit/s",
				signal.From, signal.To, signal.DBm, signal.Loss, signal.Mbps)
		}
		// Radios also hear routers that are no part of the mesh.
		from, knownFrom := s.index[signal.From]
		to, knownTo := s.index[signal.To]
		if pair := [2]int32{int32(from), int32(to)}; knownFrom && knownTo && from != to {
			measured[pair] = append(measured[pair], signal)
			if list := measured[pair]; signal.Mbps > 0 {
				order.Sort(list, func(a, b mesh.Signal) int { return cmp.Compare(min(b.Mbps, 1e-9), min(a.Mbps, 1e-9)) })
			}
		}
	}
	return measured, nil
}

// facing returns the radio of a node that a signal on a channel most likely came by: one that is there,
// and of those the one with the most gain towards the other node.
func (s *Site) facing(node, other int32, c air.Channel) int32 {
	best, most := s.Nodes[node].First, float32(math.Inf(-1))
	for r := best; r < s.Nodes[node].End; r++ {
		gain := s.Gain(&s.Radios[r], other)
		if air.Overlapping(c).Has(s.Radios[r].Present) {
			gain += 1000
		}
		if gain > most {
			best, most = r, gain
		}
	}
	return best
}

// lossAt returns the loss at 5 GHz that gives a signal on a channel, which may be None.
func (s *Site) lossAt(pair [2]int32, dBm float64, c air.Channel) float64 {
	from, to := &s.Radios[s.facing(pair[0], pair[1], c)], &s.Radios[s.facing(pair[1], pair[0], c)]
	if c == air.None {
		c = from.Present
	}
	return float64(from.Power[c]+s.Gain(from, pair[1])+s.Gain(to, pair[0])+air.BandGain(c)) - dBm
}

func (s *Site) meanLoss(pair [2]int32, signals []mesh.Signal) (loss float64, known bool) {
	count := 0.0
	for _, signal := range signals {
		if signal.DBm != 0 {
			loss, count = loss+s.lossAt(pair, signal.DBm, air.ChannelOf(signal.Channel)), count+1
		}
	}
	return loss / max(count, 1), count > 0
}

// A source is where a link's signal comes from.
type source int

const (
	measurement source = iota
	distance
	tooLong
	unplaced
	sources
)

// surveyLink gives a link its losses and measurements.
func (s *Site) surveyLink(link *air.Link, measured map[[2]int32][]mesh.Signal) source {
	pairs := [2][2]int32{link.Ends, {link.Ends[1], link.Ends[0]}}
	var losses [2]float64
	var known [2]bool
	for end, pair := range pairs {
		losses[end], known[end] = s.meanLoss(pair, measured[pair])
	}
	from := measurement
	switch a, b := &s.Nodes[link.Ends[0]], &s.Nodes[link.Ends[1]]; {
	case known[0] != known[1]:
		losses[0] += losses[1]
	case known[0]:
	case !a.Located || !b.Located:
		from, losses[0] = unplaced, s.lossAt(link.Ends, unplacedLink, air.None)
	default:
		from, losses[0] = distance, s.lossOver(a, b)
		if most := s.lossAt(link.Ends, weakestLink, air.None); losses[0] > most {
			from, losses[0] = tooLong, most
		}
	}
	if slices.ContainsFunc(measured[pairs[0]], rounded) || slices.ContainsFunc(measured[pairs[1]], rounded) {
		link.Doubt = 0.5
	}
	if !known[0] || !known[1] {
		losses[1] = losses[0]
	}
	for end, pair := range pairs {
		link.Loss[end] = float32(losses[end])
		s.Losses.Set(pair[0], pair[1], losses[end])
	}
	for end, pair := range pairs {
		link.Measured[end] = s.calibrate(link, end, measured[pair])
	}
	// A path is much the same both ways.
	for end := range pairs {
		if len(link.Measured[end]) == 0 {
			link.Measured[end] = link.Measured[1-end]
		}
	}
	return from
}

// rounded reports whether a signal is in whole decibels, as radios give it. Half a decibel can take a
// link to another step of the routing's table, and so change the routes of half a mesh.
func rounded(signal mesh.Signal) bool { return signal.DBm != 0 && signal.DBm == math.Round(signal.DBm) }

// leastDelivery stands for none, by which no rate can be divided.
const leastDelivery = 0.01

// calibrate returns what the signals from one end of a link say of each channel.
func (s *Site) calibrate(link *air.Link, end int, signals []mesh.Signal) []air.Measurement {
	var list []air.Measurement
	pair := [2]int32{link.Ends[end], link.Ends[1-end]}
	for _, signal := range signals {
		if signal.Channel == 0 && signal.Loss == 0 && signal.Mbps == 0 {
			continue // the link's loss says it all
		}
		c := s.measuredOn(link, air.ChannelOf(signal.Channel))
		seen := air.Measurement{Channel: c, Loss: link.Loss[end], Delivery: float32(max(1-signal.Loss, leastDelivery))}
		if signal.DBm != 0 {
			seen.Loss = float32(s.lossAt(pair, signal.DBm, air.ChannelOf(signal.Channel)))
		}
		if signal.Mbps > 0 {
			bare := air.Link{Loss: [2]float32{seen.Loss, seen.Loss}}
			path := s.Path(&bare, [2]int32{s.facing(pair[0], pair[1], c), s.facing(pair[1], pair[0], c)}, c)
			seen.Scale = float32(min(max(signal.Mbps, 0.1), 1e5)) / path.Ways[0].Rate
		}
		list = append(list, seen)
	}
	return list
}

// measuredOn returns the whole channel that a link was measured on, given a part of it or None: the one
// on which its ends meet now, or else that given, or else the widest that the link could have.
func (s *Site) measuredOn(link *air.Link, given air.Channel) air.Channel {
	var on [2]air.Set
	var allowed [2]air.Set
	for end, n := range link.Ends {
		for _, r := range s.Radios[s.Nodes[n].First:s.Nodes[n].End] {
			on[end], allowed[end] = on[end].Or(air.SetOf(air.Number(r.Present))), allowed[end].Or(r.Allowed)
		}
	}
	shared := on[0].And(on[1])
	switch {
	case given != air.None && shared.And(air.Overlapping(given)).Empty():
		return given
	case given != air.None:
		return shared.And(air.Overlapping(given)).First()
	}
	return slices.MaxFunc(slices.Collect(cmp.Or(shared, allowed[0].And(allowed[1]), s.Open).All()), func(c, d air.Channel) int {
		return air.Number(c).Width() - air.Number(d).Width()
	})
}
