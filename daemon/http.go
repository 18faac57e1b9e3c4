package daemon

import (
	"net/http"
	"strings"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/page"
	"meshtune/internal/ui/web"
	"meshtune/internal/ui/words"
	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// Handler returns the controller's HTTP API and its page. Changes need the token, and so does
// reading from anywhere but this host.
func (d *Daemon) Handler(token string) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { web.Page(w, page.Live{Title: "The mesh"}) })
	views, turns := new(viewCache), make(turns, maxReads)
	for route, answer := range map[string]func(http.ResponseWriter, moment){
		api.RouteStatus:   func(w http.ResponseWriter, m moment) { web.Reply(w, http.StatusOK, m.status) },
		api.RouteTopology: func(w http.ResponseWriter, m moment) { web.Reply(w, http.StatusOK, m.topology) },
		api.RouteNetJSON:  serveNetJSON,
		api.RouteHealth:   serveHealth,
		api.RouteMetrics:  serveMetrics,
		page.RouteView:    views.serve,
	} {
		mux.Handle("GET "+route, turns.take(d.read(answer)))
	}
	for route, answer := range map[string]http.HandlerFunc{
		api.RouteLinks: d.serveLinks, api.RouteLinkTable: d.serveLinkTable, api.RouteHistory: d.serveHistory, api.RouteRouter + "{name...}": d.serveRouter,
	} {
		mux.Handle("GET "+route, turns.take(answer))
	}
	for route, act := range d.actions() {
		mux.Handle("POST "+route, d.change(act))
	}
	return web.Guard(token, web.Routes(mux))
}

// turns lets only so many reads go on at once. Each holds a copy of the mesh in memory.
type turns chan struct{}

const maxReads = 2

func (t turns) take(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case t <- struct{}{}:
			defer func() { <-t }()
			next(w, r)
		case <-r.Context().Done():
		}
	}
}

// ask runs a function on the loop's goroutine. If the controller has stopped it answers that, and returns false.
func (d *Daemon) ask(w http.ResponseWriter, f func(now time.Duration)) bool {
	runs := d.loop.Call(f)
	if !runs {
		web.Stopped(w)
	}
	return runs
}

// A moment is what the controller knows when it is asked.
type moment struct {
	status   *api.Status
	topology *mesh.Topology
	rules    solver.Rules
}

// read answers off the loop's goroutine, so that no client can hold up a rollout.
func (d *Daemon) read(answer func(http.ResponseWriter, moment)) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		var m moment
		if d.ask(w, func(now time.Duration) {
			m.status = d.mind.Status(now)
			m.topology, m.rules = d.mind.Topology()
		}) {
			words.Fill(m.status)
			answer(w, m)
		}
	}
}

func serveHealth(w http.ResponseWriter, m moment) {
	if !m.status.Healthy {
		web.Refuse(w, http.StatusServiceUnavailable, strings.Join(m.status.Problems, "; "))
		return
	}
	web.Reply(w, http.StatusOK, map[string]bool{"healthy": true})
}

func serveNetJSON(w http.ResponseWriter, m moment) {
	w.Header().Set("Content-Type", "application/json")
	_ = format.WriteNetJSON(w, m.topology, nil) // the client has gone
}
