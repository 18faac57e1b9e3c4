package demo_test

import (
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/google/go-cmp/cmp"

	"meshtune/cmd/internal/demo"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/browsertest"
	"meshtune/mesh"
	"meshtune/solver"
)

const pageToken = "the-token-of-this-test"

// serveVillage runs the demo's village, with the long waits cut short and the deadlines left long.
func serveVillage(t *testing.T) (*demo.Mesh, http.Handler) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a browser")
	}
	village := demo.Village()
	if err := village.LinkWithin(163); err != nil {
		t.Fatal(err)
	}
	timings := wire.DefaultTimings().Faster(10)
	timings.Countdown, timings.Stage = time.Second, 5*time.Second
	timings.LinkDown, timings.Silence, timings.Hold = 5*time.Second, 5*time.Second, 7*time.Second
	m, err := demo.Start(t.Context(), demo.Options{
		Topology: village, Timings: timings, Log: slog.New(slog.DiscardHandler),
		// Every gain counts, so that a change of the mesh leads to a rollout.
		Settings: control.Settings{
			Rules:  solver.Rules{Channels: mesh.DefaultChannels(), Radios: 3},
			Search: solver.Search{Iterations: 100_000, Threads: 1},
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m, m.Handler("The demo village", pageToken, 163)
}

func openPage(t *testing.T, handler http.Handler) *browsertest.Tab {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return browsertest.Open(t, server.URL)
}

// awaitPlan waits until the page shows a confirmed plan later than some other, with so many links
// at work. Its map must then have the channels that the simulated radios are on.
func awaitPlan(t *testing.T, tab *browsertest.Tab, m *demo.Mesh, after, links int) (number int) {
	t.Helper()
	tab.Wait(fmt.Sprintf("a plan after %d with %d links, on the page and the radios", after, links), func() bool {
		shown := browsertest.Eval[struct {
			Plan  int
			Links []mesh.Link
		}](tab, `{
			Plan: live.status?.state === 'idle' ? live.status.plan : 0,
			Links: state.mesh.links.map(l => ({ source: l.a.id, target: l.b.id, channel: l.channel[AFTER] })),
		}`)
		number = shown.Plan
		plan, err := m.ReadBack()
		return err == nil && number > after && len(plan.Links) == links && maps.Equal(channelsOf(plan.Links), channelsOf(shown.Links))
	})
	tab.Await("#history", fmt.Sprint("Plan ", number))
	tab.Await("#well", fmt.Sprintf("%d of %[1]d links work", links))
	return number
}

func channelsOf(links []mesh.Link) map[[2]string]mesh.Channel {
	channels := map[[2]string]mesh.Channel{}
	for _, l := range links {
		channels[l.Ends()] = l.Channel
	}
	return channels
}

func TestTheMeshHealsOnThePage(t *testing.T) {
	t.Parallel()
	m, handler := serveVillage(t)
	tab := openPage(t, handler)
	tab.Snap("demo-start")
	links := len(m.Topology().Links)
	plan := awaitPlan(t, tab, m, 0, links)
	tab.Await("#health", "Healthy")
	tab.Await("#score", "fewer than on home channels")
	tab.Snap("demo")

	tab.Click("state.mesh.byID.get('school').at")
	tab.Await("#detail h2", "school")
	tab.Snap("demo-node")
	tab.Press("Switch off")
	tab.Await("#detail", "switched off")
	tab.Await("#well", "answering: school")
	tab.Snap("demo-off")
	if left := len(m.Topology().Links); left >= links {
		t.Fatalf("%d of %d links are left", left, links)
	}
	plan = awaitPlan(t, tab, m, plan, len(m.Topology().Links))
	tab.Await("#subtitle", "23 nodes")
	tab.Await("#well", "school is gone")
	tab.Snap("demo-healed")

	tab.Press("Add a router")
	tab.Await("#notice", "Pick a place")
	tab.Click("(([x, y]) => [x - 25, y - 25])(state.mesh.byID.get('orchard').at)")
	tab.Until("live.boxes.has('new-1')")
	tab.Snap("demo-adding")
	awaitPlan(t, tab, m, plan, len(m.Topology().Links))
	tab.Type("#find", "new-1")
	tab.Await("#detail", "orchard")
	tab.Snap("demo-added")
}

func TestTheControllerDiesMidRolloutOnThePage(t *testing.T) {
	t.Parallel()
	m, handler := serveVillage(t)
	tab := openPage(t, handler)
	tab.Phone()
	links := len(m.Topology().Links)
	plan := awaitPlan(t, tab, m, 0, links)
	confirmed := m.Channels()
	tab.Snap("phone")
	tab.Fits()
	tab.Until("$('well').checkVisibility() && $('well').getBoundingClientRect().bottom < innerHeight")

	tab.Allow("status of 503") // a request may be under way when the controller dies
	tab.Press("Kill it mid-rollout")
	tab.Press("Propose a rollback")
	tab.Await("#rollout", fmt.Sprint("undoes plan ", plan))
	tab.Await("#health", "Healthy")
	if diff := cmp.Diff(confirmed, m.Channels()); diff != "" {
		t.Errorf("a proposal moved radios: %s", diff)
	}
	move := browsertest.Eval[struct {
		Node string
		To   mesh.Channel
	}](tab, "live.status.pending.moves.find(move => move.step === 1 && !live.boxes.get(move.node).channels.includes(move.to))")
	doomed := browsertest.Eval[int](tab, "live.status.pending.number")
	tab.Press(fmt.Sprint("Apply plan ", doomed))
	tab.Await("#health", "No controller")

	// The routers switch as they were told, hear no confirmation, and return by themselves.
	tab.Until(fmt.Sprintf("live.boxes.get(%q).channels.includes(%d)", move.Node, move.To))
	tab.Snap("phone-dead")
	tab.Wait("the confirmed channels", func() bool { return cmp.Equal(confirmed, m.Channels()) })
	tab.Until(fmt.Sprintf("!live.boxes.get(%q).channels.includes(%d)", move.Node, move.To))
	tab.Until("!state.mesh.links.some(live.isDown)")

	tab.Do(chromedp.Reload())
	tab.Await("#notice", "Stale")
	tab.Await("#subtitle", fmt.Sprintf("24 nodes · %d links", links))
	tab.Await("#score", "as last heard")
	tab.Snap("phone-stale")

	tab.Press("Start the controller")
	tab.Await("#history", "nterrupted")
	tab.Await("#health", "Healthy")
	awaitPlan(t, tab, m, plan-1, links)
	tab.Do(chromedp.TapXY(tab.Spot("state.mesh.byID.get('mill').at")))
	tab.Await("#detail h2", "mill")
	tab.Snap("phone-node")

	// The interrupted plan keeps its number.
	tab.Until(fmt.Sprintf("live.status.history.find(past => past.number === %d)?.result === 'interrupted'", doomed))
	tab.Allow("status of 409") // the controller may be busy
	pressUntil(tab, "Propose a rollback", "pending")
	if next := browsertest.Eval[int](tab, "live.status.pending.number"); next <= doomed {
		t.Errorf("plan %d follows plan %d", next, doomed)
	}
}
