package demo_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"meshtune/cmd/internal/demo"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/browsertest"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/outcome"
	"meshtune/internal/ui/web"
	"meshtune/internal/ui/words"
	"meshtune/mesh"
	"meshtune/solver"
)

// startLane runs five routers, in which all deadlines suit a busy machine. The way from barn leads over mill and inn to hall.
//
//	hall - inn - mill - barn
//	   \   /
//	  school
func startLane(t *testing.T, settings control.Settings) *demo.Mesh {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a browser")
	}
	lane := &mesh.Topology{}
	for i, id := range []string{"hall", "inn", "mill", "barn"} {
		lane.Nodes = append(lane.Nodes, mesh.Node{ID: id, Position: &mesh.Position{X: 100 * float64(i)}})
	}
	lane.Nodes = append(lane.Nodes, mesh.Node{ID: "school", Position: &mesh.Position{X: 50, Y: -90}})
	if err := lane.LinkWithin(120); err != nil {
		t.Fatal(err)
	}
	timings := wire.DefaultTimings().Faster(10)
	timings.Hold, timings.LinkDown, timings.Silence, timings.Stage, timings.Trial = time.Minute, 10*time.Second, 10*time.Second, 5*time.Second, 30*time.Second
	settings.Rules.Channels, settings.Rules.Radios, settings.Search = mesh.DefaultChannels(), 2, solver.Search{Iterations: 5000, Threads: 1}
	m, err := demo.Start(t.Context(), demo.Options{Topology: lane, Timings: timings, Settings: settings, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m
}

func TestALossyLinkIsFoundOnThePage(t *testing.T) {
	t.Parallel()
	m := startLane(t, control.Settings{Rules: solver.Rules{Gateways: []string{"hall"}}})
	tab := openPage(t, m.Handler("lane", pageToken, 120))
	awaitPlan(t, tab, m, 0, 5)
	tab.Wait("the controller's figure", func() bool {
		rates := m.Controller().Status().Throughput
		return rates != nil && tab.Shows("#score", outcome.Mbps(rates.Plan.Typical)+" Mbit/s for the typical router")
	})
	tab.Await("#key", "gateway bottleneck")

	// A link may be picked before any router was.
	tab.Until("!document.querySelector('#links .quality').click()")
	tab.Until("wayOf(state.picked).length === 0")

	tab.Type("#find", "barn")
	tab.Await("#detail", "Mbit/s")
	tab.Until("wayOf(state.picked).map(link => link.key).join() === [['barn', 'mill'], ['mill', 'inn'], ['inn', 'hall']].map(ends => linkKey(...ends)).join()")
	tab.Until("live.insight.reasons.length === 2 && live.insight.reasons.every(reason => reason.why && $('detail').innerText.includes(reason.why.slice(1).replaceAll('`', '')))")
	tab.Snap("way")
	tab.Press("Close")
	tab.Press("Show the whole mesh")

	const link = "state.mesh.byKey.get(linkKey('inn', 'mill'))"
	tab.Click("middle(" + link + ")")
	tab.Press("Make it lossy")
	tab.Press("Close")
	tab.Await("#health", "Not well")
	// One click, on the first of the links.
	tab.Until("(row => /lossy/.test(row.innerText) && !row.click())(document.querySelector('#links .quality'))")
	tab.Until("state.picked === " + link + " && $('detail').querySelectorAll('.day path').length === 3")
	tab.Await("#legend", "1 lossy")
	tab.Snap("lossy")
	tab.Press("Mend it")
	tab.Until("!live.demo.lossy")
}

// behindProxy opens a controller's own page as a visitor would, under a prefix. Nothing else is served.
func behindProxy(t *testing.T, controller http.Handler) *browsertest.Tab {
	t.Helper()
	back := httptest.NewServer(controller)
	t.Cleanup(back.Close)
	to, err := url.Parse(back.URL)
	if err != nil {
		t.Fatal(err)
	}
	front := httptest.NewServer(http.StripPrefix("/roofs/mesh", httputil.NewSingleHostReverseProxy(to)))
	t.Cleanup(front.Close)
	return browsertest.Open(t, front.URL+"/roofs/mesh/")
}

func TestAManualControllerIsSteeredThroughAProxy(t *testing.T) {
	t.Parallel()
	m := startLane(t, control.Settings{Manual: true})
	tab := behindProxy(t, m.Controller().Handler(pageToken))
	tab.Await("#health", "Locked")
	tab.Expect("status of 401")
	tab.Snap("locked")
	tab.Type("#token", "not-the-token")
	tab.Await("#login", "That token was refused")
	if n := browsertest.Eval[int](tab, "state.mesh.nodes.length"); n != 0 {
		t.Errorf("the locked page has %d nodes", n)
	}
	tab.Type("#token", pageToken)
	tab.Await("#well", "5 of 5 links work")
	if text := tab.Text("#login") + tab.Text("#demo"); text != "" {
		t.Errorf("the page shows %q", text)
	}

	// A proposal may give way to another between the aim and the click.
	tab.Allow("status of 409")
	first := m.Channels()
	tab.Await("#rollout", "Apply plan")
	tab.Await("#key", "to retune")
	tab.Wait("the proposal's steps", func() bool {
		p := m.Controller().Status().Pending
		return p != nil && len(p.Steps) > 0 && tab.Shows("#rollout", strings.ReplaceAll(p.Impact, "`", "")) &&
			browsertest.Eval[int](tab, "document.querySelectorAll('#steps .step').length") == len(p.Steps)
	})
	tab.Snap("proposal")
	pressUntil(tab, "Dismiss", "pending === undefined")
	if diff := cmp.Diff(first, m.Channels()); diff != "" {
		t.Errorf("radios moved unasked: %s", diff)
	}
	pressUntil(tab, "Propose a plan|Apply plan", "plan")
	awaitPlan(t, tab, m, 0, 5)
	if cmp.Equal(first, m.Channels()) {
		t.Error("the plan moved no radio")
	}

	steer(tab, m)

	pressUntil(tab, "Propose a restore|Apply plan", "restored")
	tab.Wait("the first channels", func() bool { return cmp.Equal(first, m.Channels()) })
	tab.Wait("the controller's words", func() bool {
		return tab.Shows("#rollout", "restore") && !tab.Shows("#rollout", "not worth") && tab.Shows("#rollout", "Propose a plan")
	})
	tab.Snap("restored")
}

// pressUntil presses those of the controller's buttons that match a pattern, until the page's status meets a condition.
func pressUntil(tab *browsertest.Tab, pattern, condition string) {
	tab.Wait(condition, func() bool {
		return browsertest.Eval[bool](tab, fmt.Sprintf(`lastRequest.then(() => Boolean(live.status && (live.status.%s ||
			[...$('rollout').querySelectorAll('button:enabled')].find(b => /^(%s)/.test(b.innerText))?.click())))`, condition, pattern))
	})
}

// steer sets each kind of rule from the page, and takes it back.
func steer(tab *browsertest.Tab, m *demo.Mesh) {
	ruled := func(what string, is func(api.Rule) bool) {
		tab.Wait(what, func() bool { return slices.ContainsFunc(m.Controller().Status().Steering, is) })
	}
	tab.Type("#find", "barn")
	tab.Press("Freeze")
	ruled("a frozen barn", func(r api.Rule) bool { return r.Node == "barn" && r.Frozen })
	tab.Await("#steering", "barn")
	tab.Press("Thaw")

	tab.Until("!document.querySelector('#detail .quality').click()")
	tab.Press("Essential")
	ruled("an essential link", func(r api.Rule) bool { return r.Mark == api.MarkEssential })
	tab.Allow("status of 400")
	tab.Press("Pin")
	ruled("a pinned link", func(r api.Rule) bool { return r.Pin != 0 && slices.Contains(m.Channels()["barn"], r.Pin) })
	tab.Await("#detail", "Unpin")
	tab.Snap("steered")
	tab.Type("#pin", "north")
	tab.Await("#notice", "north")
	tab.Press("Unpin")
	tab.Press("Ordinary")
	tab.Until("$('steering').hidden")
	tab.Press("Close")
}

func TestAStandbyShowsTheMeshAndTakesNoOrders(t *testing.T) {
	t.Parallel()
	m := startLane(t, control.Settings{})
	if _, err := m.Settle(t.Context()); err != nil {
		t.Fatal(err)
	}
	standby, stop, err := m.StartStandby("school")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	tab := openPage(t, standby.Handler(pageToken))
	tab.Await("#health", "Standby")
	tab.Await("#subtitle", "5 nodes")
	tab.Type("#find", "barn")
	tab.Await("#detail", "mesh0")
	tab.Until("live.status?.state === 'standby' && !document.querySelector('.actions button:enabled')")
	tab.Snap("standby")

	m.StopController()
	tab.Await("#health", "Healthy")
	tab.Await("#rollout", "Propose a plan")
}

// The statuses are made up, since a real step may pass between two polls.
func TestThePageFollowsTheSteps(t *testing.T) {
	t.Parallel()
	m := startLane(t, control.Settings{Manual: true})
	var steps atomic.Pointer[[]api.Step]
	own := m.Controller().Handler(pageToken)
	tab := openPage(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != api.RouteStatus || steps.Load() == nil {
			own.ServeHTTP(w, r)
			return
		}
		status := m.Controller().Status()
		status.State, status.Pending = api.StateSwitch, &api.Rollout{Number: 1, Result: api.ResultRollingOut, Steps: *steps.Load(),
			Moves: []api.Move{{Node: "inn", Step: 1}, {Node: "hall", Step: 1}, {Node: "barn", Step: 2}}}
		words.Fill(status)
		web.Reply(w, http.StatusOK, status)
	}))
	tab.Await("#subtitle", "5 nodes")
	for _, c := range []struct{ first, second, text, ringed string }{
		{api.StepSteering, api.StepWaiting, "1 2 radios, routes steered away steering 2 1 radio, traffic cut waiting", "inn,hall"},
		{api.StepDone, api.StepMoving, "✓ 2 radios, routes steered away done 2 1 radio, traffic cut moving", "barn"},
	} {
		steps.Store(&[]api.Step{{Kind: api.StepSteer, Radios: 2, State: c.first}, {Kind: api.StepCut, Radios: 1, State: c.second}})
		tab.Await("#rollout", c.text)
		tab.Until(fmt.Sprintf("moves().map(move => move.node).join() === %q", c.ringed))
	}
	tab.Snap("steps")
}
