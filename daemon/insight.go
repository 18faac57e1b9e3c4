package daemon

import (
	"iter"
	"net/http"
	"slices"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/web"
	"meshtune/internal/ui/words"
	"meshtune/mesh"
	"meshtune/solver"
)

func (d *Daemon) serveLinks(w http.ResponseWriter, _ *http.Request) {
	var links iter.Seq[api.LinkQuality]
	if d.ask(w, func(now time.Duration) { links = d.mind.Qualities(now) }) {
		web.ReplyList(w, links)
	}
}

func (d *Daemon) serveLinkTable(w http.ResponseWriter, _ *http.Request) {
	var status *api.Status
	var rows []api.LinkRow
	if d.ask(w, func(now time.Duration) { status, rows = d.mind.Status(now), d.mind.LinkRows(now) }) {
		words.FillRows(rows, status)
		web.ReplyList(w, slices.Values(rows))
	}
}

func (d *Daemon) serveHistory(w http.ResponseWriter, _ *http.Request) {
	var history []api.Rollout
	if d.ask(w, func(time.Duration) { history = d.mind.History() }) {
		words.FillRollouts(history)
		web.ReplyList(w, slices.Values(history))
	}
}

func (d *Daemon) serveRouter(w http.ResponseWriter, r *http.Request) {
	var m moment
	var router *api.Router
	var rows []api.LinkRow
	var err error
	if !d.ask(w, func(now time.Duration) {
		if router, err = d.mind.Router(now, r.PathValue("name")); err == nil {
			m.status, rows = d.mind.Status(now), d.mind.LinkRows(now)
			m.topology, m.rules = d.mind.Topology()
		}
	}) {
		return
	}
	if err != nil {
		web.Refuse(w, http.StatusNotFound, err.Error())
		return
	}
	words.FillRows(rows, m.status)
	router.Mbps, router.Way = m.predict(router.ID)
	router.Links, router.Hops = []api.LinkRow{}, make([]api.LinkRow, max(0, len(router.Way)-1))
	for _, row := range rows {
		if row.Source == router.ID || row.Target == router.ID {
			router.Links = append(router.Links, row)
		}
		if a, b := slices.Index(router.Way, row.Source), slices.Index(router.Way, row.Target); min(a, b) >= 0 && max(a, b) == min(a, b)+1 {
			router.Hops[min(a, b)] = row
		}
	}
	words.FillRouter(router, m.status)
	web.Reply(w, http.StatusOK, router)
}

// predict returns a router's Mbit/s and its way to a gateway, over the links that work now. It goes by
// the model for throughput whatever the plans are for, and has nothing to say of a mesh that this refuses.
func (m moment) predict(id string) (mbps float64, way []string) {
	t, rules, way := *m.topology, m.rules, []string{}
	index, up := t.Index(), map[[2]string]bool{}
	for _, l := range m.status.Links {
		up[mesh.Link{Source: l.Source, Target: l.Target}.Ends()] = l.Up
	}
	t.Links = slices.DeleteFunc(slices.Clone(t.Links), func(l mesh.Link) bool { return !up[l.Ends()] })
	t.Nodes, rules.Objective, rules.Model = slices.Clone(t.Nodes), solver.ObjectiveThroughput, solver.ModelAuto
	for _, n := range m.status.Nodes {
		if i, planned := index[n.ID]; planned {
			t.Nodes[i].Gateway = n.Gateway
		}
	}
	at, planned := index[id]
	problem, err := solver.NewProblem(&t, rules)
	if err != nil || !planned {
		return 0, way
	}
	prediction := problem.Predict(nil)
	if prediction == nil {
		return 0, way
	}
	last := at
	for next := at; next >= 0; next = prediction.Next[next] {
		way, last = append(way, t.Nodes[next].ID), next
	}
	switch {
	case t.Nodes[last].Gateway:
		return prediction.Routers[at], way
	case slices.ContainsFunc(t.Nodes, func(n mesh.Node) bool { return n.Gateway }):
		return 0, []string{}
	}
	return prediction.Routers[at], []string{}
}
