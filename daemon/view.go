package daemon

import (
	"cmp"
	"net/http"
	"reflect"
	"slices"
	"sync"

	"meshtune/internal/ui/api"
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
	web.Reply(w, http.StatusOK, view.Following(m.status))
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
	c.scene, c.view = scene, page.NewView(o)
	return c.view, nil
}

// scene sets the plan that the radios are on, be it confirmed or on trial, beside home channels.
// Before the first plan it has only the present channels.
func (m moment) scene() outcome.Outcome {
	links := map[[2]string]api.Link{}
	for _, l := range m.status.Links {
		links[mesh.Link{Source: l.Source, Target: l.Target}.Ends()] = l
	}
	t, plan := &mesh.Topology{Signals: m.topology.Signals}, &mesh.Plan{}
	for _, l := range m.topology.Links {
		l = mesh.Link{Source: l.Source, Target: l.Target}
		t.Links = append(t.Links, l)
		if l.Channel = links[l.Ends()].Channel; l.Channel != 0 {
			plan.Links = append(plan.Links, l)
		}
	}
	if len(plan.Links) == 0 {
		plan = nil
		for i, l := range t.Links {
			t.Links[i].Channel = links[l.Ends()].Tuning.Channel()
		}
	}
	var located *mesh.Position
	for _, n := range m.topology.Nodes {
		n.Foreign, n.Radios, located = nil, slices.Clone(n.Radios), cmp.Or(n.Position, located)
		tuning := mesh.Tuning{ID: n.ID}
		for r := range n.Radios {
			if tuning.Radios = append(tuning.Radios, n.Radios[r].Channel); plan != nil && !n.Radios[r].Pinned {
				n.Radios[r].Channel = 0
			}
		}
		if plan != nil && m.rules.Objective == solver.ObjectiveThroughput {
			plan.Nodes = append(plan.Nodes, tuning) // idle radios disturb the others of their box too
		}
		t.Nodes = append(t.Nodes, n)
	}
	// The routers that plans leave out are those that an operator looks for, until they are given up.
	planned := t.Index()
	for _, n := range m.status.Nodes {
		if _, found := planned[n.ID]; found || n.State == api.NodeGone {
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
