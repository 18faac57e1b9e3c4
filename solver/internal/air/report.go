package air

import (
	"math"
	"slices"
)

// A Report has a prediction's details.
type Report struct {
	// Rates has each node's Mbit/s. It is 0 for a node that no route reaches, or that needs no radio.
	Rates []float64
	// Traffic has the Mbit/s that each link carries.
	Traffic []float64
	// Bottleneck is the radio at which the downloads wait longest, or -1, and Behind counts them.
	Bottleneck int32
	Behind     int
}

// Report works out the details of the committed state. Rates are geometric means over the cases.
func (s *State) Report() Report {
	r := Report{Rates: make([]float64, len(s.Nodes)), Traffic: make([]float64, len(s.Links)), Bottleneck: -1}
	a, cases := &s.air, float64(len(s.Trees))
	served, waiting, behind := make([]float64, len(s.Nodes)), make([]float64, len(s.Radios)), make([]float32, len(s.Radios))
	for _, t := range s.Trees {
		a.share(s, t)
		through := make([]float64, len(s.Nodes))
		for _, n := range slices.Backward(t.Order) {
			if f := a.feeder[n]; f >= 0 {
				rate := float64(a.rate(f))
				r.Rates[n], served[n], through[n] = r.Rates[n]+math.Log(rate), served[n]+1, through[n]+rate
			}
			if l := t.Via[n]; l >= 0 {
				r.Traffic[l] += through[n] / cases
				through[s.Links[l].Across(n)] += through[n]
			}
		}
		for i, from := range a.senders {
			waiting[from.number] += float64(a.queues[i].load * a.queues[i].delay)
			behind[from.number] = max(behind[from.number], from.flows)
		}
	}
	for n, times := range served {
		if times > 0 {
			r.Rates[n] = math.Exp(r.Rates[n] / times)
		}
	}
	if len(waiting) > 0 && slices.Max(waiting) > 0 {
		r.Bottleneck = int32(slices.Index(waiting, slices.Max(waiting)))
		r.Behind = int(behind[r.Bottleneck])
	}
	return r
}
