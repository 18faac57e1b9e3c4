package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
	"unicode/utf8"

	"meshtune/internal/protocol/router"
	"meshtune/mesh"
)

// load writes a config to a path, and reads it.
func load[T any](t *testing.T, read func(string) (T, error), path, content string) (T, error) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return read(path)
}

func mustLoad[T any](t *testing.T, read func(string) (T, error), path, content string) T {
	t.Helper()
	cfg, err := load(t, read, path, content)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func tempPath(t *testing.T) string { return filepath.Join(t.TempDir(), "c.toml") }

// uncommented switches on every key that a reference config shows.
func uncommented(reference string) string {
	return regexp.MustCompile(`(?m)^#([a-z\[])`).ReplaceAllString(reference, "$1")
}

func TestReferenceShowsTheControllersDefaults(t *testing.T) {
	t.Setenv("STATE_DIRECTORY", "")
	path := tempPath(t)
	want := mustLoad(t, ReadController, path, ControllerReference)
	got := mustLoad(t, ReadController, path, uncommented(ControllerReference))
	if !slices.Equal(got.Plan.Channels, mesh.DefaultChannels()) {
		t.Errorf("the channels are %v", got.Plan.Channels)
	}
	// Examples, and the texts of what is compared as values.
	got.Address, got.Plan.Site, got.Plan.ChannelList, got.Plan.Channels, got.Plan.TimeText = "", "", nil, nil, ""
	got.Law, got.Plan.Law = Law{}, Law{}
	got.Plan.Standard, got.Plan.GatewayList, got.Plan.Gateways, got.Plan.WidthList, got.Plan.Widths = "", nil, nil, nil, nil
	got.Rollout.Settle, got.Rollout.Hold, got.Rollout.Trial, got.source = "", "", "", want.source
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestReferencesShowEveryKey(t *testing.T) {
	var check func(reference string, of reflect.Type)
	check = func(reference string, of reflect.Type) {
		for field := range of.Fields() {
			key, inner := field.Tag.Get("toml"), field.Type
			if inner.Kind() == reflect.Slice {
				inner = inner.Elem()
			}
			if key == "-" || !field.IsExported() {
				continue
			}
			if inner.Kind() == reflect.Struct {
				check(reference, inner)
			} else if !regexp.MustCompile(`(?m)^#?` + key + ` = | ` + key + ` (and|give) `).MatchString(reference) {
				t.Errorf("the reference lacks %s of %s", key, of)
			}
		}
	}
	check(AgentReference, reflect.TypeFor[Agent]())
	check(ControllerReference, reflect.TypeFor[Controller]())
}

func TestAgentAsEditorsSaveIt(t *testing.T) {
	path := tempPath(t)
	text := strings.Replace(uncommented(AgentReference), "water-tower", "château 水", 1)
	want := mustLoad(t, ReadAgent, path, text)
	settings := router.Settings{Name: "château 水", Position: new(mesh.LatLon(52.5163, 13.3777)), Home: mesh.DefaultChannels(),
		Outdoor: new(false), Primaries: map[mesh.Channel]mesh.Channel{},
		Radios: map[string]router.Limits{"mesh0": {Channels: []mesh.Channel{36, 40, 44, 48}, Pin: 36}}}
	if !reflect.DeepEqual(want.Settings, settings) || !slices.Equal(want.Join, []string{"[fd00::2]:7946", "10.0.0.3:7946"}) ||
		want.MeshKey != filepath.Join(filepath.Dir(path), "mesh.key") {
		t.Fatalf("got %+v", want)
	}
	wide := func(order binary.ByteOrder, text string) string {
		data, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
		return string(data)
	}
	for name, saved := range map[string]string{
		"mark": "\uFEFF" + text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16": wide(binary.LittleEndian, "\uFEFF"+text), "UTF-16 without a mark": wide(binary.BigEndian, text),
		"from a web page": strings.ReplaceAll(text, " = ", "\u00a0=\u00a0"),
	} {
		got := mustLoad(t, func(string) (*Agent, error) { return want.Reread() }, path, saved)
		if got.source = want.source; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestBabeldSocket(t *testing.T) {
	for value, want := range map[string]string{"6696": "6696", "'6696'": "6696", "'/run/babel'": "/run/babel", "''": ""} {
		if a := mustLoad(t, ReadAgent, tempPath(t), "mesh_id = 'm'\nbabeld_socket = "+value); a.BabeldSocket != want {
			t.Errorf("%s gives %q", value, a.BabeldSocket)
		}
	}
	for _, value := range []string{"0", "65536", "'run/babel'", "'[::1]:6696'", "true"} {
		if _, err := load(t, ReadAgent, tempPath(t), "mesh_id = 'm'\nbabeld_socket = "+value); err == nil || !strings.Contains(err.Error(), "babeld_socket") {
			t.Errorf("%s gives the error %v", value, err)
		}
	}
}

func TestOtherSpellings(t *testing.T) {
	t.Setenv("STATE_DIRECTORY", "/var/lib/meshtune")
	c := mustLoad(t, ReadController, tempPath(t), "plan = {channels = [36, '149-153'], min_gain = 2.5, interference = 'Hops'}\nrollout.trial = '3m'")
	if !slices.Equal(c.Plan.Channels, []mesh.Channel{36, 149, 153}) || c.Plan.MinGain != 2.5 || c.Plan.Interference != "hops" ||
		c.Rollout.Timings.Trial != 3*time.Minute || c.State != "/var/lib/meshtune/controller.state" {
		t.Errorf("got %+v", c)
	}
}

func TestLawScansAndWideChannels(t *testing.T) {
	a := mustLoad(t, ReadAgent, tempPath(t), "mesh_id = 'm'")
	if a.Outdoor != nil || !a.Scan || len(a.Home) != len(mesh.DefaultChannels()) {
		t.Errorf("the defaults are %+v", a)
	}
	a = mustLoad(t, ReadAgent, tempPath(t), `mesh_id = 'm'
		country = 'de'
		outdoor = false
		scan = false
		home_channels = ['48/80, 149-153', '36/80', 102, '6/40-']
		radio = [{interface = 'a', pin = '48/40', channels = '36/40,48/40'}, {interface = 'b', pin = 42}, {interface = 'c', pin = 0}]`)
	got := fmt.Sprintln(a.Country, *a.Outdoor, a.Scan, a.Home, a.Settings.Home, a.Radios[0].Pinned, a.Radios[1].Pinned, a.Radios[2].Pinned,
		a.Settings.Radios["a"].Channels, a.Settings.Radios["a"].Pin)
	if want := "DE false false [48/80 149 153 100/40 6/40-] [42 149 153 102 6] 48/40 36/80 0 [38 46] 46\n"; got != want {
		t.Errorf("got  %swant %s", got, want)
	}
	for _, text := range []string{"country = 'jp'\noutdoor = true", "[plan]\ncountry = 'jp'\noutdoor = true", "country = 'JP'\nplan = {country = 'jp', outdoor = true}"} {
		if c := mustLoad(t, ReadController, tempPath(t), text); c.Country != "JP" || !*c.Outdoor || c.Plan.Law != c.Law {
			t.Errorf("%q gives %+v", text, c)
		}
	}
}

func TestGatewaysAndWidthsAreListsOrTexts(t *testing.T) {
	for _, content := range []string{"gateway = ['mill', 'old barn']\nwidths = [20, 160]", "gateway = 'mill, old barn'\nwidths = '20,160'"} {
		p := mustLoad(t, ReadController, tempPath(t), "[plan]\n"+content).Plan
		if !slices.Equal(p.Gateways, []string{"mill", "old barn"}) || !slices.Equal(p.Widths, []int{20, 160}) {
			t.Errorf("%q gives %q and %v", content, p.Gateways, p.Widths)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	path := tempPath(t)
	expect := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.HasPrefix(err.Error(), path+":") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for content, want := range map[string]string{
		"colour = 1":          `:2: unknown key "colour"`,
		"[position]\nlat = 1": `:3: unknown key "position.lat"`,
		"port = '1'":          ":2: the value should be a whole number",
		"name = roof":         `in "name = roof"`,
		"name = '\xe9'":       ":2: the text is not UTF-8",
		"version = 2":         "for a later release",
		"country = 'Germany'": "two letters",
		"outdoor = 'yes'":     "true or false",
		"radio = [{interface = 'b', pin = '36/30'}]":     "pin of b: ",
		"home_channels = '37'":                           "home_channels: ",
		"address = '::'":                                 "not an IP address that other nodes can reach",
		"join = ['host:0']":                              "not a host",
		"position.latitude = 5":                          "either latitude and longitude",
		"position = {x = nan, y = 1}":                    "out of range",
		"radio = [{pin = 36}]":                           "radio 1 has no interface",
		"radio = [{interface = 'a'}, {interface = 'a'}]": `two radios have the interface "a"`,
	} {
		_, err := load(t, ReadAgent, path, "mesh_id = 'm'\n"+content)
		expect(err, want)
	}
	for content, want := range map[string]string{
		"":                                     "it has no key",
		"rollout.trial = '90'":                 `not a time such as "90s"`,
		"rollout.window = 'night'":             `not two times of day such as "02:00-05:00"`,
		"rollout.window = '02:00-25:00'":       "not two times of day",
		"rollout.window = '2:00-02:00'":        "ends when it begins",
		"rollout.trial = '1s'":                 "not between 10s and 1h",
		"country = 'DE'\nplan.country = 'FR'":  "differ",
		"outdoor = true\nplan.outdoor = false": "differ",
		"plan.country = 'D'":                   "two letters",
		"plan.widths = [20, 30]":               `plan.widths has "30"`,
		"plan.keep_links = 'some'":             "not all",
		"plan.min_gain = nan":                  "not between 0 and 100",
		"plan.interference = 'x'":              "not auto, range",
		"api.listen = '7948'":                  "not an address and a port",
	} {
		_, err := load(t, ReadController, path, content)
		expect(err, want)
	}
	_, err := load(t, ReadPosition, path, "")
	expect(err, "no position")
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(uncommented(AgentReference)))
	f.Add([]byte(uncommented(ControllerReference)))
	f.Add([]byte("\xff\xfea\x00=\x001"))
	f.Fuzz(func(t *testing.T, data []byte) {
		a, c := &Agent{Node: Node{Port: 1}, Driver: "auto"}, &Controller{}
		if decode(data, a) == nil && a.finish("/") == nil && (a.MeshID == "" || len(a.Settings.Home) == 0) {
			t.Errorf("accepted %+v", a)
		}
		if decode(data, c) == nil && c.finish("/") == nil && c.Port == 0 {
			t.Errorf("accepted %+v", c)
		}
	})
}

func FuzzQuote(f *testing.F) {
	f.Add("a\"\n[position]\\\x00\x7f é\r")
	f.Fuzz(func(t *testing.T, text string) {
		var a Agent
		if err := decode([]byte("name = "+Quote(text)), &a); err != nil || utf8.ValidString(text) && a.Name != text {
			t.Errorf("got %q, %v", a.Name, err)
		}
	})
}

func TestWindowAsPeopleWriteIt(t *testing.T) {
	for _, text := range []string{"02:30-00:00", "2:30 - 24:00", "02:30–00:00"} {
		if r := mustLoad(t, ReadController, tempPath(t), "rollout.window = '"+text+"'").Rollout; r.Opens != 150*time.Minute || r.Closes != 0 {
			t.Errorf("%s opens at %v and closes at %v", text, r.Opens, r.Closes)
		}
	}
}
