package provision

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/internal/law"
	"meshtune/mesh"
	"meshtune/solver"
)

// awkward is a mesh ID with all that means something to a shell, to TOML or to wpa_supplicant.
const awkward = `it's "$(touch x)" #\ ` + "`é`"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSite(t *testing.T, setup Setup) *Site {
	t.Helper()
	m, err := bundle.NewMesh(awkward, "us", mesh.DefaultChannels())
	must(t, err)
	us, err := law.Of(m.Country, false)
	must(t, err)
	return &Site{Mesh: m, Setup: setup, Law: us, Rules: solver.Rules{Channels: m.Channels, Model: solver.ModelHops, InterferenceRange: 300, Spacing: 20}}
}

// provision writes the bundles of some nodes, which all get the same channels.
func provision(t *testing.T, s *Site, channels []mesh.Channel, nodes ...mesh.Node) (dir string, routers []Router) {
	t.Helper()
	plan := &mesh.Plan{}
	for _, n := range nodes {
		plan.Nodes = append(plan.Nodes, mesh.Tuning{ID: n.ID, Radios: channels})
	}
	must(t, s.Check())
	routers, err := s.Routers(&mesh.Topology{Nodes: nodes}, plan)
	must(t, err)
	dir = t.TempDir()
	must(t, s.Bundles(routers).Write(dir))
	return dir, routers
}

func readAgent(t *testing.T, dir string, r Router) *config.Agent {
	t.Helper()
	agent, err := config.ReadAgent(filepath.Join(dir, RoutersDir, r.Dir, config.Dir, config.AgentFile))
	must(t, err)
	return agent
}

func TestTheDaemonsReadWhatWasPlanned(t *testing.T) {
	s, place := newSite(t, Setup{Routing: Babeld}), mesh.LatLon(-33.5, 151)
	dir, routers := provision(t, s, []mesh.Channel{149, 0, 38},
		mesh.Node{ID: "a", Position: &place, Radios: []mesh.Radio{{Pinned: true}, {}, {Allowed: []mesh.Channel{38, 46}}}},
		mesh.Node{ID: "b", Position: &mesh.Position{X: 100, Y: -0.5}})
	a, b := readAgent(t, dir, routers[0]), readAgent(t, dir, routers[1])
	got := fmt.Sprint(a.Country, a.Settings.Home[:3], *a.Settings.Position == place, *b.Settings.Position, a.Radios)
	if want := fmt.Sprint("US", []int{149, 38, 36}, true, *routers[1].Position,
		[]config.Radio{{Interface: "mesh0", Pin: 149, Pinned: mesh.Channel(149).Chandef()}, {Interface: "mesh1", Channels: "36/40,44/40"}}); got != want {
		t.Errorf("the agents read %s, want %s", got, want)
	}
	if a.Driver != "supplicant" || a.Address == b.Address || !s.prefix().Contains(routers[0].Address) || a.Address != routers[0].Address.String() {
		t.Errorf("the driver is %s, and the addresses are %s and %s", a.Driver, a.Address, b.Address)
	}
	controller, err := config.ReadController(filepath.Join(dir, ControllerDir, config.Dir, config.ControllerFile))
	must(t, err)
	if p := controller.Plan; p.Spacing != 20 || p.Interference != "hops" || p.InterferenceRange != 300 || !slices.Equal(p.Channels, s.Channels) {
		t.Errorf("the controller would plan by other rules: %+v", p)
	}
	public, err := keys.ReadPublic(a.ControllerKey)
	must(t, err)
	private, err := keys.ReadPrivate(controller.ControllerKey)
	must(t, err)
	if !bytes.Equal(public.Public, private.Public) {
		t.Error("the agent would not trust the controller")
	}
}

func TestNamesStayText(t *testing.T) {
	names := []string{
		"../../etc", "/", ".", "..", "-rf", "Barn", "barn", "barn-2", "a b", "$(reboot)", "`reboot`", `'; reboot; '`, `"\`,
		"x\"\naddress = \"::1", "[position]\n", "\x00\x1b[2J", "塔", "🗼", strings.Repeat("𝒳", 200),
	}
	var nodes []mesh.Node
	for i, name := range names {
		nodes = append(nodes, mesh.Node{ID: fmt.Sprint(i), Name: name, Position: &mesh.Position{X: 1}})
	}
	for _, openWrt := range []bool{false, true} {
		s := newSite(t, Setup{OpenWrt: openWrt, Routing: Babeld})
		dir, routers := provision(t, s, []mesh.Channel{36}, nodes...)
		if bundles, _ := os.ReadDir(filepath.Join(dir, RoutersDir)); len(bundles) != len(names) {
			t.Errorf("%d routers have %d bundles", len(names), len(bundles))
		}
		for i, r := range routers {
			if !regexp.MustCompile(`^[\pL\d][\pL\d-]*$`).MatchString(r.Dir) {
				t.Errorf("%q has the directory %q", names[i], r.Dir)
			}
			if a := readAgent(t, dir, r); a.Name != names[i] || a.MeshID != awkward || a.Address != r.Address.String() {
				t.Errorf("%q comes back as %q, in the mesh %q at %s", names[i], a.Name, a.MeshID, a.Address)
			}
		}
		for path, file := range s.Bundles(routers) {
			if !strings.HasSuffix(path, config.AgentFile) && regexp.MustCompile("[(`;] ?reboot").Match(file.Data) {
				t.Errorf("a name got into %s", path)
			}
			if strings.HasSuffix(path, "mesh0.conf") && !bytes.Contains(file.Data, []byte("ssid="+hex.EncodeToString([]byte(awkward))+"\n")) {
				t.Errorf("%s has another mesh ID", path)
			}
		}
	}
}

func TestSecretsStayWhereTheyBelong(t *testing.T) {
	for _, openWrt := range []bool{false, true} {
		s := newSite(t, Setup{OpenWrt: openWrt})
		_, routers := provision(t, s, []mesh.Channel{36}, mesh.Node{ID: "a"})
		encode := base64.StdEncoding.EncodeToString
		for secret, bundles := range map[string][]string{
			encode(s.Seal.Private.Seed()):      {ControllerDir},
			strings.TrimSpace(string(s.Token)): {ControllerDir},
			encode(s.Keys.Keys[0]):             {ControllerDir, RoutersDir},
			s.password():                       {RoutersDir},
		} {
			var holders []string
			for path, file := range s.Bundles(routers) {
				if !bytes.Contains(file.Data, []byte(secret)) {
					continue
				}
				top, _, _ := strings.Cut(path, "/")
				if holders = append(holders, top); file.Mode != 0o600 {
					t.Errorf("%s has a secret, and the mode %v", path, file.Mode)
				}
			}
			if slices.Sort(holders); !slices.Equal(holders, bundles) {
				t.Errorf("a secret is in %v, want %v", holders, bundles)
			}
		}
	}
}

func TestAWriteThatFailsLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "mine"), nil, 0o644))
	if err := (bundle.Tree{"a/good": {Data: nil, Mode: 0o644}, "b/" + strings.Repeat("long", 100): {Data: nil, Mode: 0o644}}).Write(dir); err == nil {
		t.Fatal("wrote a file whose name is too long")
	}
	if left, _ := os.ReadDir(dir); len(left) != 1 || left[0].Name() != "mine" {
		t.Errorf("the directory now has %v", left)
	}
}

func TestVHTIsOffOnlyWhereTheSupplicantNeedsThat(t *testing.T) {
	s := newSite(t, Setup{})
	for c, want := range map[mesh.Channel]bool{36: false, 155: false, 161: false, 165: true} {
		if text := s.supplicantConfig(c.Chandef()); bytes.Contains(text, []byte("\tdisable_vht=1\n")) != want {
			t.Errorf("the config for channel %d is:\n%s", c, text)
		}
	}
}
