package daemon

import (
	"cmp"
	"net/http"
	"reflect"
	"slices"
	"sync"

	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/page"
	"meshtune/internal/ui/web"
	"meshtune/mesh"
	"meshtune/solver"
)

// A viewCache makes the page's view once for each state of the mesh, however many pages are
// open. On a router that takes seconds.
type viewCache struct {
	mu    sync.Mutex
	scene outcome.Outcome
	view  *page.View
}

func (c *viewCache) serve(w http.ResponseWriter, m moment) {
	view, err := c.get(m)
	if err != nil {
		web.Refuse(w, http.StatusInternalServerError, err.Error())
		return
	}
	web.Reply(w, http.StatusOK, view)
}

func (c *viewCache) get(m moment) (*page.View, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	scene := m.scene()
	if c.view != nil && reflect.DeepEqual(scene, c.scene) {
		return c.view, nil
	}
	o := scene
	if o.Rules.Model == solver.ModelRange {
		o.Rules.Model = solver.ModelAuto // the same, but a missing position leaves a page to look at
	}
	var err error
	if o.Problem, err = solver.NewProblem(o.Topology, o.Rules); err != nil {
		return nil, err
	}
	if o.Plan != nil {
		plan, v := *o.Plan, o.Problem.Check(o.Plan)
		plan.SingleChannelConflicts, plan.HomeChannelConflicts, plan.LowerBound = v.SingleChannelConflicts, v.HomeChannelConflicts, v.LowerBound
		o.Plan = &plan
	}
	c.scene, c.view = scene, page.NewView(o)
	return c.view, nil
}

// scene sets the plan that the radios are on, be it confirmed or on trial, beside home channels.
// Before the first plan it has only the present channels.
func (m moment) scene() outcome.Outcome {
	channels := map[[2]string]mesh.Channel{}
	for _, l := range m.status.Links {
		channels[mesh.Link{Source: l.Source, Target: l.Target}.Ends()] = l.Channel
	}
	t, plan := &mesh.Topology{Signals: m.topology.Signals}, &mesh.Plan{}
	for _, l := range m.topology.Links {
		l = mesh.Link{Source: l.Source, Target: l.Target}
		t.Links = append(t.Links, l)
		if l.Channel = channels[l.Ends()]; l.Channel != 0 {
			plan.Links = append(plan.Links, l)
		}
	}
	if len(plan.Links) == 0 {
		plan = nil
	}
	var located *mesh.Position
	for _, n := range m.topology.Nodes {
		n.Foreign, n.Radios, located = nil, slices.Clone(n.Radios), cmp.Or(n.Position, located)
		for r := range n.Radios {
			if plan != nil && !n.Radios[r].Pinned {
				n.Radios[r].Channel = 0
			}
		}
		t.Nodes = append(t.Nodes, n)
	}
	// The routers that plans leave out are those that an operator looks for.
	planned := t.Index()
	for _, n := range m.status.Nodes {
		if _, found := planned[n.ID]; found {
			continue
		}
		missing := mesh.Node{ID: n.ID, Name: n.Name}
		if p := n.Position; p != nil && located != nil && p.Valid() && p.Geographic == located.Geographic {
			missing.Position = p
		}
		t.Nodes = append(t.Nodes, missing)
	}
	return outcome.Outcome{Topology: t, Rules: m.rules, Plan: plan}
}
