package page

import (
	"meshtune/internal/ui/outcome"
	"meshtune/mesh"
	"meshtune/solver"
)

// speed is the part of a [View] that a plan for throughput has.
type speed struct {
	// Each of these has the state before and after: the bottleneck, each node's rate, and each link's rate and traffic.
	Bottleneck [2]bottleneck `json:"bottleneck"`
	Routers    [2][]float32  `json:"routers"`
	Rates      [2][]float32  `json:"rates"`
	Traffic    [2][]float32  `json:"traffic"`

	Assumptions []string `json:"assumptions"`
}

type bottleneck struct {
	Node    string       `json:"node"`
	Channel mesh.Channel `json:"channel"`
	Words   string       `json:"words"`
}

// newSpeed returns nil unless the objective is throughput, and there is something to predict.
func newSpeed(o outcome.Outcome) *speed {
	s := o.Speed()
	if s == nil || s.Fixed.Bottleneck == nil {
		return nil
	}
	shown := &speed{Assumptions: append([]string{}, o.Problem.Assumptions()...)}
	before, after := s.Before(), s.Before()
	if s.Planned != nil {
		after = s.Planned
	}
	for when, p := range [2]*solver.Prediction{before, after} {
		if b := p.Bottleneck; b != nil {
			shown.Bottleneck[when] = bottleneck{b.Node, b.Channel, s.Bottleneck(p)}
		}
		for _, mbps := range p.Routers {
			shown.Routers[when] = append(shown.Routers[when], float32(mbps))
		}
		for _, l := range p.Links {
			shown.Rates[when], shown.Traffic[when] = append(shown.Rates[when], float32(l.Mbps)), append(shown.Traffic[when], float32(l.Traffic))
		}
	}
	return shown
}
