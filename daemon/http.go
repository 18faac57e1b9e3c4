package daemon

import (
	"net/http"
	"strings"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/page"
	"meshtune/internal/ui/web"
	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

// Handler returns the controller's HTTP API and its page. Changes need the token, and so does
// reading from anywhere but this host.
func (d *Daemon) Handler(token string) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { web.Page(w, page.Live{Title: "The mesh"}) })
	views := new(viewCache)
	for route, answer := range map[string]func(http.ResponseWriter, moment){
		api.RouteStatus:   func(w http.ResponseWriter, m moment) { web.Reply(w, http.StatusOK, m.status) },
		api.RouteTopology: func(w http.ResponseWriter, m moment) { web.Reply(w, http.StatusOK, m.topology) },
		api.RouteNetJSON:  serveNetJSON,
		api.RouteHealth:   serveHealth,
		api.RouteMetrics:  serveMetrics,
		page.RouteView:    views.serve,
	} {
		mux.Handle("GET "+route, d.read(answer))
	}
	for route, act := range map[string]action{
		api.RouteReplan:   func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Replan(now, r.DryRun) },
		api.RouteApply:    func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Apply(now, r.Plan) },
		api.RouteRollback: func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Rollback(now, r.DryRun) },
		api.RouteRotateKey: func(now time.Duration, _ api.Request) (api.Accepted, error) {
			return api.Accepted{}, d.mind.RotateKey(now)
		},
		api.RouteForget: func(now time.Duration, r api.Request) (api.Accepted, error) {
			return api.Accepted{}, d.mind.Forget(now, r.Node)
		},
	} {
		mux.Handle("POST "+route, d.change(act))
	}
	return web.Guard(token, mux)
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
		m := moment{status: d.Status()}
		if m.topology, m.rules = d.topology(); m.status == nil || m.topology == nil {
			web.Stopped(w)
			return
		}
		answer(w, m)
	}
}

// An action changes the mesh. It runs on the loop's goroutine.
type action func(now time.Duration, r api.Request) (api.Accepted, error)

func (d *Daemon) change(act action) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request api.Request
		if !web.Decode(w, r, &request) {
			return
		}
		if request.DryRun && r.URL.Path != api.RouteReplan && r.URL.Path != api.RouteRollback {
			web.Refuse(w, http.StatusBadRequest, "this route has no dry run")
			return
		}
		var accepted api.Accepted
		var err error
		switch {
		case !d.loop.Call(func(now time.Duration) { accepted, err = act(now, request) }):
			web.Stopped(w)
		case err != nil:
			web.Refuse(w, http.StatusConflict, err.Error())
		default:
			web.Reply(w, http.StatusAccepted, accepted)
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
