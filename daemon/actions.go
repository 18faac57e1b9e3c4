package daemon

import (
	"fmt"
	"net/http"
	"path"
	"slices"
	"time"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/web"
	"meshtune/mesh"
)

// An action changes the mesh. It runs on the loop's goroutine.
type action func(now time.Duration, r api.Request) (api.Accepted, error)

// actions returns them by their routes.
func (d *Daemon) actions() map[string]action {
	return map[string]action{
		api.RouteReplan: func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Replan(now, r.DryRun) },
		api.RouteApply:  func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Apply(now, r.Plan) },
		api.RouteRollback: func(now time.Duration, r api.Request) (api.Accepted, error) {
			if r.Plan != 0 {
				return d.mind.CallOff(now, r.Plan)
			}
			return d.mind.Rollback(now, r.DryRun)
		},
		api.RouteRotateKey: func(now time.Duration, _ api.Request) (api.Accepted, error) {
			return api.Accepted{}, d.mind.RotateKey(now)
		},
		api.RouteForget: func(now time.Duration, r api.Request) (api.Accepted, error) {
			return api.Accepted{}, d.mind.Forget(now, r.Node)
		},
		api.RouteRestore: func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Restore(now, r.DryRun) },
		api.RouteDismiss: func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Dismiss(now, r.Plan) },
		api.RouteFreeze:  func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Freeze(now, r.Node, true) },
		api.RouteThaw:    func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Freeze(now, r.Node, false) },
		api.RouteUnpin:   func(now time.Duration, r api.Request) (api.Accepted, error) { return d.mind.Unpin(now, r.Node, r.Peer) },
		api.RouteMark: func(now time.Duration, r api.Request) (api.Accepted, error) {
			return d.mind.Mark(now, r.Node, r.Peer, r.As)
		},
		api.RoutePin: func(now time.Duration, r api.Request) (api.Accepted, error) {
			tuning, _ := mesh.ParseChandef(r.Channel) // misuse has passed it, or it is empty
			return d.mind.Pin(now, r.Node, r.Peer, tuning.Channel())
		},
	}
}

func (d *Daemon) change(act action) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request api.Request
		if !web.Decode(w, r, &request) {
			return
		}
		if fault := misuse(r.URL.Path, request); fault != "" {
			web.Refuse(w, http.StatusBadRequest, fault)
			return
		}
		var accepted api.Accepted
		var err error
		switch {
		case !d.ask(w, func(now time.Duration) { accepted, err = act(now, request) }):
		case err != nil:
			web.Refuse(w, http.StatusConflict, err.Error())
		default:
			web.Reply(w, http.StatusAccepted, accepted)
		}
	}
}

// misuse says what is wrong with a request to a route, or is empty.
func misuse(route string, r api.Request) string {
	among := func(routes ...string) bool { return slices.Contains(routes, route) }
	ofLink := among(api.RoutePin, api.RouteUnpin, api.RouteMark)
	switch {
	case r.DryRun && !among(api.RouteReplan, api.RouteRollback, api.RouteRestore):
		return "this route has no dry run"
	case r.DryRun && r.Plan != 0 && route == api.RouteRollback:
		return "calling a plan off has no dry run"
	case r.Node == "" && among(api.RouteForget, api.RouteFreeze, api.RouteThaw):
		return fmt.Sprintf(`say which router to %s, as in {"node": "barn"}`, path.Base(route))
	case r.Node != "" && route == api.RouteRestore:
		return "a restore is for the whole mesh"
	case ofLink && (r.Node == "" || r.Peer == ""):
		return `name both ends of the link, as in {"node": "barn", "peer": "silo"}`
	case !ofLink && r.Peer != "":
		return "this route takes no link"
	}
	return badWish(route, r)
}

// badWish says what is wrong with the channel or the mark of a request, or is empty.
func badWish(route string, r api.Request) string {
	switch _, err := mesh.ParseChandef(r.Channel); {
	case r.Channel != "" && route != api.RoutePin, r.As != "" && route != api.RouteMark:
		return `only pin takes "channel", and only mark takes "as"`
	case r.Channel != "" && err != nil:
		return err.Error()
	case route == api.RouteMark && !slices.Contains([]string{api.MarkOptional, api.MarkEssential, api.MarkOrdinary}, r.As):
		return `"as" must be optional, essential or ordinary`
	}
	return ""
}
