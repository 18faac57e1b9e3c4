// Package solver gives the links of a mesh channels, so that no node needs more channels than it has
// radios, and so that its routers get the most Mbit/s or few of its links interfere. It does no I/O.
package solver

import (
	"errors"
	"fmt"
	"slices"

	"meshtune/mesh"
	"meshtune/solver/internal/bound"
	"meshtune/solver/internal/conflict"
	"meshtune/solver/internal/model"
	"meshtune/solver/internal/survey"
)

// MaxPairs is the most pairs of interfering links that a problem may have. A city of 5,000
// nodes has about 3 million.
const MaxPairs = conflict.MaxPairs

// A Problem is a mesh with the rules for planning it. It is safe for concurrent use.
type Problem struct {
	rules Rules
	nodes []mesh.Node // with their radios filled in
	links []mesh.Link
	index map[string]int

	// The layout numbers the links in its own way, which all of the following use.
	layout   *conflict.Layout
	place    []int32 // the number of each of the topology's links
	limits   []limit
	graph    *conflict.Graph
	spectrum spectrum
	instance *model.Instance
	scale    float64 // the instance's cost for one conflict between ordinary links
	islands  []model.Island

	// feasible is some valid plan, unless infeasible says why there is none.
	feasible   model.Plan
	infeasible *InfeasibleError

	lowerBound    int
	homeConflicts int
	home          []mesh.Channel // each link's

	// site is nil unless the objective is throughput. Of the above, that needs only the graph.
	site *survey.Site
}

// NewProblem tests a topology and rules, and works out which links interfere. It keeps a copy
// of what it needs. Limits that no plan can meet are no error here: [Problem.Solve] reports them.
func NewProblem(t *mesh.Topology, rules Rules) (*Problem, error) {
	if t == nil {
		return nil, errors.New("there is no topology to plan")
	}
	rules.Objective = rules.ObjectiveFor(t)
	rules, err := rules.complete()
	if err != nil {
		return nil, err
	}
	if err := t.Validate(); err != nil {
		return nil, err
	}
	p := &Problem{rules: rules, links: slices.Clone(t.Links), index: t.Index()}
	p.layOut(t.Nodes)
	p.copyLimits(t.Limits)
	if err := p.copyNodes(t.Nodes); err != nil {
		return nil, err
	}
	rule, err := p.interference(t.Signals)
	if err != nil {
		return nil, err
	}
	if p.graph, err = conflict.Build(p.layout, rule); err != nil {
		return nil, fmt.Errorf("%w among these %d: the limit is %d million, and fewer if they are scattered; "+
			"check the positions and ranges, or plan the mesh in parts", err, len(p.links), MaxPairs/1_000_000)
	}
	p.findHome()
	if rules.Objective == ObjectiveThroughput {
		if err := p.survey(t); err != nil {
			return nil, err
		}
		return p, nil
	}
	if p.encode(); p.infeasible == nil {
		p.proveBounds()
	}
	return p, nil
}

// Rivals returns the links that interfere with a link, in ascending order. Links go by their
// places in the topology. A link that is not there has no rivals.
func (p *Problem) Rivals(link int) []int {
	if link < 0 || link >= len(p.links) {
		return nil
	}
	row := p.graph.Rivals[p.place[link]]
	rivals := make([]int, 0, row.Len())
	for l := range row.All() {
		rivals = append(rivals, int(p.layout.Origin[l]))
	}
	slices.Sort(rivals)
	return rivals
}

// link returns the topology's link that has a number in the layout.
func (p *Problem) link(l int) *mesh.Link { return &p.links[p.layout.Origin[l]] }

func (p *Problem) layOut(nodes []mesh.Node) {
	points := make([]*conflict.Point, len(nodes))
	for i, n := range nodes {
		if n.Position != nil {
			points[i] = new(conflict.Point(n.Position.Point()))
		}
	}
	ends := make([][2]int32, len(p.links))
	for i, l := range p.links {
		ends[i] = [2]int32{int32(p.index[l.Source]), int32(p.index[l.Target])}
	}
	p.layout = conflict.NewLayout(points, ends)
	p.place = make([]int32, len(p.links))
	for l, origin := range p.layout.Origin {
		p.place[origin] = int32(l)
	}
}

// interference returns the rule of the problem's model.
func (p *Problem) interference(signals []mesh.Signal) (conflict.Rule, error) {
	y, r := p.layout, p.rules
	switch r.Model {
	case ModelAuto:
		return y.OrHops(y.Range(r.InterferenceRange), r.Hops), nil
	case ModelProtocol:
		return y.OrHops(y.Protocol(r.Reach), r.Hops), nil
	case ModelHops:
		return y.Hops(r.Hops), nil
	case ModelRange:
		var lost []string
		for i, n := range p.nodes {
			if n.Position == nil && len(y.Links(i)) > 0 {
				lost = append(lost, n.ID)
			}
		}
		if lost != nil {
			return nil, fmt.Errorf("the range model needs a position for %s; the auto model goes by hops where there is none", nameNodes(lost))
		}
		return y.Range(r.InterferenceRange), nil
	case ModelMeasured:
		var pairs [][2]int32
		for _, s := range signals {
			// Radios also hear routers that are no part of the mesh.
			from, knownFrom := p.index[s.From]
			to, knownTo := p.index[s.To]
			if knownFrom && knownTo && s.DBm >= r.SignalFloor {
				pairs = append(pairs, [2]int32{int32(from), int32(to)})
			}
		}
		return y.Heard(pairs), nil
	}
	return nil, fmt.Errorf("there is no interference model %q; choose auto, range, hops, protocol or measured", r.Model)
}

func (p *Problem) proveBounds() {
	prover := bound.NewProver(p.instance, p.graph)
	for _, links := range p.graph.Islands() {
		conflicts := prover.Conflicts(links)
		p.lowerBound += conflicts
		lightest := p.instance.Links[links[0]].Weight
		var foreign int64
		for _, l := range links {
			link := &p.instance.Links[l]
			lightest = min(lightest, link.Weight)
			foreign += link.LeastForeign()
		}
		p.islands = append(p.islands, model.Island{Links: links, Floor: int64(conflicts)*lightest*lightest/model.Unit + foreign})
	}
}
