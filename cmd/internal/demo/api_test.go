package demo_test

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"meshtune/cmd/internal/demo"
	"meshtune/internal/protocol/control"
	"meshtune/internal/protocol/wire"
	"meshtune/internal/testkit/testenv"
	"meshtune/internal/ui/api"
	"meshtune/internal/ui/page"
	"meshtune/mesh"
	"meshtune/mesh/format"
	"meshtune/solver"
)

const (
	apiToken    = "the-token-of-this-test"
	awkwardName = "barn\"} 1\nmeshtune_healthy{a=\"\\n</script>"
)

var (
	readingRoutes = []string{
		api.RouteStatus, api.RouteLinks, api.RouteLinkTable, api.RouteHistory, api.RouteRouter + "a",
		api.RouteTopology, api.RouteNetJSON, api.RouteHealth, api.RouteMetrics, page.RouteView, api.RouteDemo,
	}
	changingRoutes = []string{
		api.RouteReplan, api.RouteApply, api.RouteRollback, api.RouteRotateKey, api.RouteForget,
		api.RouteRestore, api.RouteDismiss, api.RouteFreeze, api.RouteThaw, api.RoutePin, api.RouteUnpin, api.RouteMark,
		api.RouteDemoPower, api.RouteDemoLoss, api.RouteDemoAdd, api.RouteDemoController,
	}
)

// A servedMesh has four routers that all hear each other. Its requests are made in memory.
type servedMesh struct {
	*demo.Mesh
	plan *mesh.Plan
	// own is the controller's handler, and whole the demo's.
	own, whole http.Handler
}

func serveSquare(t *testing.T) servedMesh {
	t.Helper()
	square := &mesh.Topology{}
	for i, id := range []string{"a", "b", "c", "d"} {
		square.Nodes = append(square.Nodes, mesh.Node{ID: id, Position: new(mesh.LatLon(48+float64(i/2)/2000, 11+float64(i%2)/2000))})
	}
	square.Nodes[1].Name = awkwardName
	if err := square.LinkWithin(163); err != nil {
		t.Fatal(err)
	}
	timings := wire.DefaultTimings().Faster(10)
	timings.Hold, timings.LinkDown, timings.Silence = time.Minute, 10*time.Second, 6*time.Second // for a busy machine
	m, err := demo.Start(t.Context(), demo.Options{Topology: square, Timings: timings, Log: slog.New(slog.DiscardHandler),
		Settings: control.Settings{Rules: solver.Rules{Channels: mesh.DefaultChannels(), Radios: 3}, Search: solver.Search{Iterations: 5000}}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	s := servedMesh{Mesh: m, own: m.Controller().Handler(apiToken), whole: m.Handler("square", apiToken, 163)}
	if s.plan, err = m.Settle(t.Context()); err != nil {
		t.Fatal(err)
	}
	return s
}

// ask makes a request from this host. The pairs are headers, or the request's From and Host.
func (s servedMesh) ask(method, route, body string, pairs ...string) (code int, answer string) {
	r := httptest.NewRequest(method, route, strings.NewReader(body))
	r.RemoteAddr, r.Host = "127.0.0.1:50000", "127.0.0.1:7948"
	for i := 0; i < len(pairs); i += 2 {
		switch key, value := pairs[i], pairs[i+1]; key {
		case "From":
			r.RemoteAddr = value
		case "Host":
			r.Host = value
		default:
			r.Header.Set(key, value)
		}
	}
	w, handler := httptest.NewRecorder(), s.own
	if strings.HasPrefix(route, api.RouteDemo) || route == "/" {
		handler = s.whole
	}
	handler.ServeHTTP(w, r)
	return w.Code, w.Body.String()
}

func withToken(pairs ...string) []string { return append(pairs, "Authorization", "Bearer "+apiToken) }

func TestAPI(t *testing.T) {
	s := serveSquare(t)
	t.Run("who may read", s.testReading)
	t.Run("who may change", s.testChanging)
	t.Run("bad requests", s.testBadRequests)
	t.Run("NetJSON", s.testNetJSON)
	t.Run("metrics", s.testMetrics)
	t.Run("alerts", s.testAlerts)
	t.Run("manual", s.testManual)
	t.Run("health", s.testHealth)
}

func (s servedMesh) testReading(t *testing.T) {
	for who, c := range map[string]struct {
		pairs []string
		local bool
	}{
		"this host":                  {nil, true},
		"this host by name":          {[]string{"From", "[::1]:50000", "Host", "localhost:7948"}, true},
		"this host on port 80":       {[]string{"From", "[::1]:50000", "Host", "[::1]"}, true},
		"another host":               {[]string{"From", "192.0.2.7:50000"}, false},
		"a name that points here":    {[]string{"Host", "localhost.example:7948"}, false},
		"a proxy here":               {[]string{"X-Forwarded-For", "192.0.2.7"}, false},
		"a standard proxy here":      {[]string{"Forwarded", "for=192.0.2.7"}, false},
		"another host, claiming not": {[]string{"From", "192.0.2.7:50000", "X-Forwarded-For", "127.0.0.1"}, false},
		"another host, wrong token":  {[]string{"From", "192.0.2.7:50000", "Authorization", "Bearer " + apiToken[1:]}, false},
	} {
		want := map[bool]int{true: http.StatusOK, false: http.StatusUnauthorized}[c.local]
		for _, route := range readingRoutes {
			if code, _ := s.ask(http.MethodGet, route, "", c.pairs...); code != want {
				t.Errorf("%s gets %d from %s, want %d", who, code, route, want)
			}
			if code, _ := s.ask(http.MethodGet, route, "", withToken(c.pairs...)...); code != http.StatusOK {
				t.Errorf("%s with the token gets %d from %s", who, code, route)
			}
		}
		// The page is open to all, and the demo puts its token into it for this host alone.
		code, text := s.ask(http.MethodGet, "/", "", c.pairs...)
		if code != http.StatusOK || strings.Contains(text, apiToken) != c.local || strings.Contains(text, "barn") {
			t.Errorf("%s gets %d from the page, or a page that tells the wrong things", who, code)
		}
	}
	w := httptest.NewRecorder()
	r := httptest.NewRequest(http.MethodGet, "http://localhost/", nil)
	r.RemoteAddr = "127.0.0.1:50000"
	if s.own.ServeHTTP(w, r); w.Code != http.StatusOK || strings.Contains(w.Body.String(), apiToken) {
		t.Errorf("a real controller's page answers %d, or has the token in it", w.Code)
	}
}

func (s servedMesh) testChanging(t *testing.T) {
	before := s.Controller().Status()
	for who, c := range map[string]struct {
		pairs []string
		want  int
	}{
		"no token":               {nil, http.StatusUnauthorized},
		"an empty token":         {[]string{"Authorization", "Bearer "}, http.StatusUnauthorized},
		"a wrong token":          {[]string{"Authorization", "Bearer " + apiToken + "x"}, http.StatusUnauthorized},
		"a token in a cookie":    {[]string{"Cookie", "token=" + apiToken}, http.StatusUnauthorized},
		"another site":           {withToken("Sec-Fetch-Site", "cross-site"), http.StatusForbidden},
		"another port":           {withToken("Sec-Fetch-Site", "same-site"), http.StatusForbidden},
		"an old browser's visit": {withToken("Origin", "http://other.example"), http.StatusForbidden},
	} {
		for _, route := range changingRoutes {
			if code, _ := s.ask(http.MethodPost, route, "", c.pairs...); code != c.want {
				t.Errorf("%s gets %d from %s, want %d", who, code, route, c.want)
			}
		}
	}
	for _, route := range changingRoutes {
		if code, _ := s.ask(http.MethodGet, route, "", withToken()...); code < http.StatusBadRequest {
			t.Errorf("GET %s gives %d", route, code)
		}
	}
	if after := s.Controller().Status(); after.Decision.Request != 0 || after.Rotating || after.KeySerial != before.KeySerial {
		t.Errorf("a refused request had an effect: %+v", after)
	}
	pairs := withToken("From", "192.0.2.7:50000", "Sec-Fetch-Site", "same-origin")
	if code, answer := s.ask(http.MethodPost, api.RouteReplan, `{"dry_run": true}`, pairs...); code != http.StatusAccepted || answer != `{"request":1}`+"\n" {
		t.Errorf("the controller's own page gets %d %s", code, answer)
	}
}

func (s servedMesh) testBadRequests(t *testing.T) {
	for _, c := range []struct {
		route, body string
		code        int
		want        string
	}{
		{api.RouteReplan, `{"dryrun": true}`, http.StatusBadRequest, `unknown field "dryrun"`},
		{api.RouteReplan, `dry_run=true`, http.StatusBadRequest, "invalid character"},
		{api.RouteReplan, `{} {"dry_run": true}`, http.StatusBadRequest, "more than one"},
		{api.RouteReplan + "?dry_run=true", ``, http.StatusBadRequest, "in the body"},
		{api.RouteApply, `{"dry_run": true}`, http.StatusBadRequest, "no dry run"},
		{api.RouteRotateKey, `{"dry_run": true}`, http.StatusBadRequest, "no dry run"},
		{api.RouteForget, `{"node": "` + strings.Repeat("n", 5000) + `"}`, http.StatusBadRequest, "too large"},
		{api.RouteForget, ``, http.StatusBadRequest, "which router"},
		{api.RouteRollback, `{"plan": 1}`, http.StatusConflict, "plan 1 is not being rolled out"},
		{api.RouteFreeze, ``, http.StatusBadRequest, "which router to freeze"},
		{api.RouteFreeze, `{"node": "a", "dry_run": true}`, http.StatusBadRequest, "no dry run"},
		{api.RouteFreeze, `{"node": "a", "peer": "b"}`, http.StatusBadRequest, "takes no link"},
		{api.RouteRestore, `{"node": "a"}`, http.StatusBadRequest, "the whole mesh"},
		{api.RoutePin, `{"node": "a"}`, http.StatusBadRequest, "both ends"},
		{api.RoutePin, `{"node": "a", "peer": "b", "channel": "37"}`, http.StatusBadRequest, "37"},
		{api.RouteUnpin, `{"node": "a", "peer": "b", "channel": "36"}`, http.StatusBadRequest, "only pin"},
		{api.RouteMark, `{"node": "a", "peer": "b", "as": "vital"}`, http.StatusBadRequest, "optional, essential or ordinary"},
		{api.RoutePin, `{"node": "a", "peer": "a"}`, http.StatusConflict, "no link between a and a"},
		{"/api/v1/nothing", ``, http.StatusNotFound, "no route /api/v1/nothing"},
		{api.RouteStatus, ``, http.StatusMethodNotAllowed, "takes GET"},
		{api.RouteDemoPower, `{"node": "z"}`, http.StatusConflict, `no router "z"`},
		{api.RouteDemoLoss, `{"node": "a", "peer": "z", "loss": 0.5}`, http.StatusConflict, `no link between "a" and "z"`},
		{api.RouteDemoLoss, `{"node": "a", "peer": "b", "loss": 50}`, http.StatusConflict, "from 0 to 1"},
		{api.RouteDemoAdd, `{"node": "a", "east": 5000}`, http.StatusConflict, "no router is in range"},
	} {
		var refusal api.Error
		code, answer := s.ask(http.MethodPost, c.route, c.body, withToken()...)
		if err := json.Unmarshal([]byte(answer), &refusal); err != nil || code != c.code || !strings.Contains(refusal.Message, c.want) {
			t.Errorf("%s %.30s: got %d %s, want %d %s", c.route, c.body, code, answer, c.code, c.want)
		}
	}
}

func (s servedMesh) testNetJSON(t *testing.T) {
	_, answer := s.ask(http.MethodGet, api.RouteNetJSON, "")
	var members map[string]any
	if err := json.Unmarshal([]byte(answer), &members); err != nil || members["type"] != "NetworkGraph" {
		t.Fatalf("%v: %s", err, answer)
	}
	for _, required := range []string{"protocol", "version", "metric", "nodes", "links"} {
		if _, found := members[required]; !found {
			t.Errorf("the graph has no %s", required)
		}
	}
	got, err := format.ReadTopology(&format.File{Name: "answer", Data: []byte(answer)}, format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	byEnds := cmpopts.SortSlices(func(a, b mesh.Link) bool { return fmt.Sprint(a) < fmt.Sprint(b) })
	if diff := cmp.Diff(s.plan.Links, got.Links, byEnds); diff != "" {
		t.Error(diff)
	}
	b := got.Nodes[got.Index()["b"]]
	if b.Name != awkwardName || *b.Position != *s.Topology().Nodes[1].Position || b.Radios[2].Channel != s.Channels()["b"][2] {
		t.Errorf("router b is %+v", b)
	}
}

// samples reads the metrics by the grammar of Prometheus's text format.
func (s servedMesh) samples(t *testing.T) map[string]string {
	t.Helper()
	const label = `[a-z_]+="(?:[^"\\\n]|\\["\\n])*"`
	sample := regexp.MustCompile(`^(([a-z_]+)(?:\{` + label + `(?:,` + label + `)*\})?) (-?\d+(?:\.\d+)?)\n$`)
	_, text := s.ask(http.MethodGet, api.RouteMetrics, "")
	samples, family := map[string]string{}, ""
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "# ") {
			family = strings.Fields(line)[2]
			continue
		}
		parts := sample.FindStringSubmatch(line)
		if parts == nil || parts[2] != family || samples[parts[1]] != "" {
			t.Fatalf("%q is malformed, repeated, or not of the family %s", line, family)
		}
		samples[parts[1]] = parts[3]
	}
	return samples
}

func (s servedMesh) testMetrics(t *testing.T) {
	samples := s.samples(t)
	for name, want := range map[string]string{
		"meshtune_healthy": "1", "meshtune_conflicts": "0", "meshtune_home_channel_conflicts": "3", "meshtune_single_channel_conflicts": "15",
		`meshtune_node_up{node="b",name=` + strconv.Quote(awkwardName) + `}`:            "1",
		fmt.Sprintf(`meshtune_links{channel="%d",state="up"}`, s.plan.Links[0].Channel): "1",
	} {
		if samples[name] != want {
			t.Errorf("%s is %q, want %s", name, samples[name], want)
		}
	}
}

// testAlerts holds that the shipped rules use only metrics, labels and label values that there are.
func (s servedMesh) testAlerts(t *testing.T) {
	rules, err := os.ReadFile(filepath.Join(testenv.Root(t), "packaging", "prometheus", "alerts.yml"))
	if err != nil {
		t.Fatal(err)
	}
	samples := slices.Collect(maps.Keys(s.samples(t)))
	selector, label := regexp.MustCompile(`(meshtune_\w+)(?:\{(.*?)\})?`), regexp.MustCompile(`\$labels\.(\w+)`)
	checked := 0
	for _, rule := range strings.Split(string(rules), "- alert: ")[1:] {
		for _, metric := range selector.FindAllStringSubmatch(rule, -1) {
			wanted := strings.Split(metric[2], ",")
			for _, name := range label.FindAllStringSubmatch(rule, -1) {
				wanted = append(wanted, name[1]+"=")
			}
			if checked++; !slices.ContainsFunc(samples, func(sample string) bool {
				name, labels, _ := strings.Cut(sample, "{")
				return name == metric[1] && !slices.ContainsFunc(wanted, func(w string) bool { return !strings.Contains(labels, w) })
			}) {
				t.Errorf("no sample is %s with %q", metric[1], wanted)
			}
		}
	}
	if checked == 0 {
		t.Error("the rules name no metric")
	}
}

// testManual holds that docs/api.md names every route, metric and key.
func (s servedMesh) testManual(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "api.md"))
	if err != nil {
		t.Fatal(err)
	}
	names := map[string]bool{}
	for _, route := range append(readingRoutes, changingRoutes...) {
		names[strings.Replace(route, api.RouteRouter+"a", api.RouteRouter, 1)] = true
	}
	for sample := range s.samples(t) {
		name, _, _ := strings.Cut(sample, "{")
		names[name] = true
	}
	var addKeys func(reflect.Type)
	addKeys = func(of reflect.Type) {
		switch of.Kind() {
		case reflect.Slice, reflect.Pointer:
			addKeys(of.Elem())
		case reflect.Struct:
			for field := range of.Fields() {
				if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" || field.Anonymous {
					names[key] = true
					addKeys(field.Type)
				}
			}
		}
	}
	for _, body := range []any{api.Status{}, api.Router{}, api.Request{}, api.Accepted{}, api.Demo{}, api.DemoRequest{}, mesh.Topology{}} {
		addKeys(reflect.TypeOf(body))
	}
	for name := range names {
		if name != "" && !strings.Contains(string(manual), name+"`") {
			t.Errorf("docs/api.md does not name %s", name)
		}
	}
}

func (s servedMesh) testHealth(t *testing.T) {
	if code, answer := s.ask(http.MethodGet, api.RouteHealth, ""); code != http.StatusOK {
		t.Fatalf("%d %s", code, answer)
	}
	if code, answer := s.ask(http.MethodPost, api.RouteDemoPower, `{"node": "d"}`, withToken()...); code != http.StatusOK {
		t.Fatalf("%d %s", code, answer)
	}
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		code, answer := s.ask(http.MethodGet, api.RouteHealth, "")
		if code == http.StatusServiceUnavailable && strings.Contains(answer, "not answering: d") {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("with a router off, the health is %d %s", code, answer)
		}
	}
	if samples := s.samples(t); samples["meshtune_healthy"] != "0" || samples[`meshtune_node_up{node="d",name="d"}`] != "0" {
		t.Errorf("with a router off, the metrics are %v", samples)
	}
	s.StopController()
	if code, answer := s.ask(http.MethodGet, api.RouteHealth, ""); code != http.StatusServiceUnavailable || !strings.Contains(answer, "not running") {
		t.Errorf("a stopped controller answers %d %s", code, answer)
	}
}
