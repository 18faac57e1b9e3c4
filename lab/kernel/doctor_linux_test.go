package kernel

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/host/bundle"
)

// examine runs the doctor in a box, and returns a line for each finding: its level, its check,
// its message and its fix.
func (b box) examine(t testing.TB, config string, prefix ...string) []string {
	t.Helper()
	args := slices.Concat([]string{"netns", "exec", string(b)}, prefix, []string{"meshtune", "doctor", "--config", config, "--format", "json"})
	output, err := exec.Command("ip", args...).Output()
	var report struct {
		Problems int
		Findings []struct{ Level, Check, Message, Fix string }
	}
	if json.Unmarshal(output, &report) != nil || (err != nil) != (report.Problems > 0) {
		t.Fatalf("the doctor ended with %v and printed: %s", err, output)
	}
	var lines []string
	for _, f := range report.Findings {
		if lines = append(lines, fmt.Sprintf("%s %s: %s => %s", f.Level, f.Check, f.Message, f.Fix)); (f.Level == "ok") != (f.Fix == "") {
			t.Errorf("a finding must have a fix unless it is ok: %+v", f)
		}
	}
	return lines
}

// finds checks that for each pattern there is a finding with its parts, which a * separates.
func finds(findings []string, patterns ...string) (err error) {
	for _, pattern := range patterns {
		if !slices.ContainsFunc(findings, func(line string) bool {
			return !slices.ContainsFunc(strings.Split(pattern, "*"), func(part string) bool { return !strings.Contains(line, part) })
		}) {
			err = errors.Join(err, fmt.Errorf("no finding has %q:\n%s", pattern, strings.Join(findings, "\n")))
		}
	}
	return err
}

// newConfig returns the path of a fresh agent's config, with some keys set and some text added.
func newConfig(t testing.TB, more string, keysAndValues ...string) string {
	t.Helper()
	m, err := bundle.NewMesh("lab", "", nil)
	check(t, err)
	dir := t.TempDir()
	check(t, m.Router().Write(dir))
	path := filepath.Join(dir, "agent.toml")
	check(t, os.WriteFile(path, []byte(read(t, path)+more), 0o644))
	for pair := range slices.Chunk(keysAndValues, 2) {
		configure(t, path, pair[0], pair[1])
	}
	return path
}

func TestDoctorOnALoneRouter(t *testing.T) {
	guest(t)
	t.Parallel()
	b, here := newBox(t), newPlace(t)
	check(t, finds(b.examine(t, "/nowhere/agent.toml", "setpriv", "--bounding-set=-net_admin"),
		"problem config*meshtune init", "problem privileges*=> run as root, or grant CAP_NET_ADMIN", "problem hardware*no Wi-Fi radio"))

	// A driver had no mesh mode (freifunk-berlin/firmware#696).
	b.newPHY(t, here, withoutMeshMode)
	check(t, finds(b.examine(t, newConfig(t, "")), "problem hardware*no mesh mode*802.11s", "problem routing*no interface has a routable"))

	spare := b.newPHY(t, here)
	check(t, finds(b.examine(t, newConfig(t, "", "country", `"JP"`, "address", `"fd00::99"`)),
		"warning hardware*no mesh mode", "ok hardware: "+spare.name+` (device "`, "problem radios*no mesh interface*=> create one",
		"warning country*JP*US", "problem routing*fd00::99"))

	phys := b.newMeshPHYs(t, here, 4)
	phys[0].join(t, 36, "HT20 mesh_fwding=1")
	phys[1].serve(t, "guests", 44)
	phys[2].startSupplicant(t, controlSocket, 149)
	phys[3].join(t, 153, "HT20")
	b.run(t, "ip link add lan type bridge")
	b.run(t, "ip link set %s master lan", phys[3])
	b.run(t, "ip link set lo up")
	b.run(t, "ip address add fd00::7/128 dev lo")
	before := b.run(t, "iw dev")
	config := newConfig(t, fmt.Sprintf(`
[[radio]]
interface = "%s"
pin = 100
[[radio]]
interface = "%s"
[[radio]]
interface = "%s"
[[radio]]
interface = "%s"
[[radio]]
interface = "new0"
device = "%s"
[[radio]]
interface = "typo0"
`, phys[0], phys[1], phys[2], phys[3], spare))
	check(t, finds(b.examine(t, config),
		"problem channels*channel 100*radar*change its pin*36-48", "warning radios*802.11s forwards*mesh_fwding",
		"ok radios*channel 149*encrypted, tuned through wpa_supplicant", "problem radios*is in a bridge",
		"problem radios: "+phys[1].name+"*would be open*=> start wpa_supplicant",
		"ok radios: new0: the agent will create it", "problem radios: typo0*no such interface*=> check its name",
		"ok routing*fd00::7", "warning routing*forwarding=1", "warning steering*neither babeld nor batman-adv",
		"warning agent", "warning state*in RAM", "warning neighbours: no radio has a peer"))
	check(t, finds(b.examine(t, newConfig(t, "[[radio]]\ninterface = \""+phys[1].name+"\"")),
		"warning radios*access point guests*move_access_points", "warning radios: with one mesh radio"))
	if after := b.run(t, "iw dev"); after != before {
		t.Errorf("the doctor changed the interfaces from\n%s\nto\n%s", before, after)
	}
}

// wantHealthy checks that the doctor has nothing to say of a router but that the guest has no flash.
func (l *lab) wantHealthy(name string, patterns ...string) {
	l.t.Helper()
	r := l.routers[name]
	findings := r.examine(l.t, r.config)
	steering := "ok steering"
	if !l.steered && !l.batman {
		steering = "warning steering: rollouts will interrupt traffic, since babeld has no control socket => add `local-port"
	}
	check(l.t, finds(findings, append(patterns, steering, "ok agent", "ok neighbours", "ok routing: reached the controller")...))
	for _, line := range findings {
		if !strings.HasPrefix(line, "ok ") && !strings.HasPrefix(line, steering) && !strings.Contains(line, "in RAM") {
			l.t.Errorf("the doctor finds on %s: %s", name, line)
		}
	}
}

func TestDoctorAmongNeighbours(t *testing.T) {
	guest(t)
	t.Parallel()
	l := newLab(t, layout{links: "a-b", radios: 1})
	l.powerOn("ab")
	l.awaitPings()
	a, b := l.routers["a"], l.routers["b"]
	awaitFindings := func(config string, patterns ...string) {
		t.Helper()
		eventually(t, func() error { return finds(b.examine(t, config), patterns...) })
	}
	awaitFindings(b.config, "ok neighbours: probes cross to 1 router", "ok routing: reached the neighbour*"+a.address, "warning routing*controller")
	awaitFindings(newConfig(t, ""), "problem neighbours*another mesh key*copy mesh.key")
	awaitFindings(newConfig(t, "", "mesh_id", `"typo"`), `problem radios*"lab"*=> correct the mesh ID`)
	b.run(t, "ip route add unreachable %s metric 1", a.address)
	awaitFindings(b.config, "problem routing: there is no route to the neighbour*babeld")
	a.agent().stop(os.Kill)
	awaitFindings(b.config, "warning neighbours*answers no probe*start the agent")

	// Routers with little flash have only the agent's program.
	text, err := b.try("meshtune-agent --doctor --config %s", b.config)
	check(t, err)
	wantContains(t, text, "\nwarning  neighbours ", "fix: start the agent there")
}
