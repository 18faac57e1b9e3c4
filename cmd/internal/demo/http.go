package demo

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"meshtune/daemon"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/page"
	"meshtune/internal/ui/web"
	"meshtune/mesh"
)

// A server adds the demo's own routes to those of whichever controller is running.
type server struct {
	*Mesh
	token string
	reach float64
	// doom, if set, identifies the wish that the controller die in the next rollout.
	doom atomic.Pointer[time.Time]

	// servedMu guards the handler of the controller that was last served.
	servedMu sync.Mutex
	served   *daemon.Daemon
	handler  http.Handler
}

// NewToken makes a token for the API, and keeps it in a file for as long as the demo runs.
func (m *Mesh) NewToken() (token, path string, err error) {
	content, path := keys.NewToken(), filepath.Join(m.dir, config.TokenFile)
	return strings.TrimSpace(string(content)), path, os.WriteFile(path, content, 0o600)
}

// Handler returns the controller's API and page, with the means to meddle with the mesh. A
// router that is added links to those within reach, in metres.
func (m *Mesh) Handler(title, token string, reach float64) http.Handler {
	s := &server{Mesh: m, token: token, reach: reach}
	mux := http.NewServeMux()
	mux.HandleFunc("/", s.forward)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		live := page.Live{Title: title, Demo: true}
		if web.IsLocal(r) { // no real router is at stake, so whoever sits here need not type it
			live.Token = token
		}
		web.Page(w, live)
	})
	mux.HandleFunc("GET "+api.RouteDemo, func(w http.ResponseWriter, _ *http.Request) { web.Reply(w, http.StatusOK, s.describe()) })
	for route, act := range map[string]func(api.DemoRequest) error{
		api.RouteDemoPower:      func(r api.DemoRequest) error { return m.SetPower(r.Node, r.On) },
		api.RouteDemoLoss:       func(r api.DemoRequest) error { return m.SetLoss(r.Node, r.Peer, r.Loss) },
		api.RouteDemoAdd:        s.add,
		api.RouteDemoController: s.switchController,
	} {
		mux.HandleFunc("POST "+route, func(w http.ResponseWriter, r *http.Request) {
			var request api.DemoRequest
			if !web.Decode(w, r, &request) {
				return
			}
			if err := act(request); err != nil {
				web.Refuse(w, http.StatusConflict, err.Error())
				return
			}
			web.Reply(w, http.StatusOK, s.describe())
		})
	}
	return web.Guard(token, mux)
}

func (s *server) forward(w http.ResponseWriter, r *http.Request) {
	controller := s.Controller()
	if controller == nil {
		web.Stopped(w)
		return
	}
	s.servedMu.Lock()
	if s.served != controller {
		s.served, s.handler = controller, controller.Handler(s.token)
	}
	handler := s.handler
	s.servedMu.Unlock()
	handler.ServeHTTP(w, r)
}

func (s *server) describe() api.Demo {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := api.Demo{Controller: s.controller != nil, Doomed: s.doom.Load() != nil, Host: s.Host()}
	for _, n := range s.topology.Nodes {
		if b := s.routers[n.ID]; b != nil {
			d.Routers = append(d.Routers, api.DemoRouter{ID: n.ID, On: b.stop != nil, Channels: b.router.Channels()})
		}
	}
	for _, l := range s.topology.Links {
		if loss := s.losses[l.Ends()]; loss > 0 {
			d.Lossy = append(d.Lossy, api.DemoLink{Source: l.Source, Target: l.Target, Loss: loss})
		}
	}
	return d
}

func (s *server) switchController(r api.DemoRequest) error {
	s.doom.Store(nil)
	switch {
	case r.On:
		return s.StartController()
	case r.MidRollout:
		wish := new(time.Now())
		s.doom.Store(wish)
		go s.killMidRollout(wish)
	default:
		s.StopController()
	}
	return nil
}

// killMidRollout strikes at the worst time: the routers are on trial, with radios moved, and have no confirmation.
func (s *server) killMidRollout(wish *time.Time) {
	defer s.doom.CompareAndSwap(wish, nil)
	moved := func(step api.Step) bool { return step.State == api.StepProving }
	for s.doom.Load() == wish {
		status := s.status()
		if status == nil {
			return
		}
		if p := status.Pending; p != nil && (status.State == api.StateTrial || slices.ContainsFunc(p.Steps, moved)) {
			s.StopController()
			return
		}
		time.Sleep(s.opts.Timings.Countdown / 20)
	}
}

// add puts up a router at some distance from another. Without a position to go by, it is in
// range of that one alone.
func (s *server) add(r api.DemoRequest) error {
	t, running := s.Topology(), s.Channels()
	index := t.Index()
	near, found := index[r.Node]
	if !found {
		return fmt.Errorf("the demo has no router %q", r.Node)
	}
	var n mesh.Node
	for number := 1; found; number++ {
		n.ID = fmt.Sprint("new-", number)
		_, found = index[n.ID]
	}
	if t.Nodes[near].Position == nil {
		return s.Add(n, []string{r.Node})
	}
	if n.Position = new(shifted(*t.Nodes[near].Position, r.East, r.North)); !n.Position.Valid() {
		return errors.New("that place is off the map")
	}
	var inRange []string
	for _, other := range t.Nodes {
		if running[other.ID] != nil && other.Position != nil && other.Position.Distance(*n.Position) < s.reach {
			inRange = append(inRange, other.ID)
		}
	}
	return s.Add(n, inRange)
}

// shifted returns the position that is some metres east and north of p.
func shifted(p mesh.Position, east, north float64) mesh.Position {
	if p.Geographic {
		const degree = 111_195 // metres
		east, north = east/degree/math.Cos(p.Y*math.Pi/180), north/degree
	}
	p.X, p.Y = p.X+east, p.Y+north
	return p
}
