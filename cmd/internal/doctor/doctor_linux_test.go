package doctor

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
	"meshtune/internal/host/keys"
	"meshtune/mesh"
	"meshtune/radio"
)

// The checks that need radios are tested in lab/kernel.

func write(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	tree := bundle.Tree{}
	for name, text := range files {
		_ = os.Remove(filepath.Join(dir, name))
		tree[name] = bundle.File{Data: []byte(text), Mode: 0o644}
	}
	if err := tree.Write(dir); err != nil {
		t.Fatal(err)
	}
}

// complaints returns the findings that are not OK, as text.
func (r *Report) complaints(t *testing.T) string {
	var text strings.Builder
	for _, f := range r.Findings {
		if (f.Level == OK) != (f.Fix == "") {
			t.Errorf("a finding must have a fix unless it is ok: %+v", f)
		}
		// Temporary directories are in RAM on some machines.
		if f.Level != OK && !strings.Contains(f.Message, "is in RAM") {
			text.WriteString(string(f.Level) + " " + f.Message + " => " + f.Fix + "\n")
		}
	}
	return text.String()
}

func wantComplaint(t *testing.T, r *Report, want string) {
	t.Helper()
	if got := r.complaints(t); !strings.Contains(got, want) || strings.Count(got, "\n") != min(len(want), 1) {
		t.Errorf("got %q, want only %q", got, want)
	}
}

func TestFiles(t *testing.T) {
	m, err := bundle.NewMesh("roofs", "DE", nil)
	if err != nil {
		t.Fatal(err)
	}
	private := string(keys.EncodePrivate(m.Seal))
	for name, c := range map[string]struct {
		files map[string]string
		want  string
	}{
		"as made":           {},
		"unknown key":       {map[string]string{"agent.toml": "mesh = 1"}, `unknown key "mesh" => correct the file`},
		"no position":       {map[string]string{"agent.toml": "mesh_id = 'a'\nposition.file = 'here'"}, "here does not exist => write"},
		"broken key":        {map[string]string{"mesh.key": "{"}, "copy the file from a router that works"},
		"open key":          {map[string]string{"mesh.key": string(keys.EncodeMesh(m.Keys))}, "rotate-key"},
		"swapped key":       {map[string]string{"controller.pub": private}, "this is the controller's private key"},
		"stray private key": {map[string]string{"controller.key": private}, "can command the mesh => delete"},
		"controller":        {map[string]string{"controller.key": private, "controller.toml": ""}, ""},
		"damaged state":     {map[string]string{"agent.state": "{"}, "not JSON"},
	} {
		t.Run(name, func(t *testing.T) {
			dir, e := t.TempDir(), &exam{}
			if err := m.Router().Write(dir); err != nil {
				t.Fatal(err)
			}
			write(t, dir, c.files)
			e.checkFiles(filepath.Join(dir, "agent.toml"))
			wantComplaint(t, &e.Report, c.want)
		})
	}
}

func TestRivals(t *testing.T) {
	const manager = "/usr/sbin/NetworkManager\x00--no-daemon\x00"
	for want, files := range map[string]map[string]string{
		"": {
			"proc/7/cmdline": "vi\x00mesh11sd\x00", "proc/8/cmdline": "", "proc/9/cmdline": manager,
			"run/NetworkManager/devices/5": "[device]\nmanaged=false\n", "run/NetworkManager/devices/6": "[device]\nmanaged=true\n",
		},
		"warning mesh11sd":                     {"proc/7/cmdline": "/bin/sh\x00/usr/sbin/mesh11sd\x00daemon\x00"},
		"service mesh11sd disable":             {"etc/rc.d/S95mesh11sd": ""},
		"warning Gluon":                        {"lib/gluon/site.json": ""},
		"warning LibreMesh":                    {"usr/bin/lime-config": ""},
		"problem /var/run/uci/wireless":        {"var/run/uci/wireless": ""},
		"problem NetworkManager manages mesh0": {"proc/9/cmdline": manager, "run/NetworkManager/devices/5": "[device]\nmanaged=true\n"},
	} {
		e := &exam{root: t.TempDir()}
		write(t, e.root, files)
		e.checkRivals(e.programs(), []radio.Status{{Interface: "mesh0", Index: 5}})
		wantComplaint(t, &e.Report, want)
	}
}

func TestLaw(t *testing.T) {
	germany := []mesh.Permit{{Channel: 36, Power: 23, Indoor: true}, {Channel: 100, Power: 26, Check: time.Minute}, {Channel: 149, Power: 14}}
	for _, c := range []struct {
		channel    mesh.Channel
		outdoor    *bool
		allowRadar bool
		allowed    []mesh.Channel
		radarSeen  []mesh.Channel
		want       string
	}{
		{36, new(false), false, []mesh.Channel{36, 149}, nil, ""},
		{42, nil, false, []mesh.Channel{36, 149}, nil, "warning mesh0 is on channel 36/80, which DE allows only indoors => set outdoor"},
		{36, new(true), true, []mesh.Channel{36, 100}, nil, "problem mesh0 is on channel 36, which DE allows only indoors"},
		{149, new(true), false, []mesh.Channel{36, 149}, nil, "needs radar detection => set allow_radar"},
		{149, new(true), true, []mesh.Channel{36, 149}, nil, "mesh0 may not use 100: no watcher"},
		{149, new(true), true, []mesh.Channel{36, 149}, []mesh.Channel{100}, "has seen radar on 100"},
	} {
		e := &exam{config: &config.Agent{AllowRadar: c.allowRadar}}
		e.config.Outdoor = c.outdoor
		r := radio.Status{Interface: "mesh0", Channel: c.channel, Country: "DE", Law: germany, Allowed: c.allowed, RadarSeen: c.radarSeen}
		e.checkLaw(r, func(mesh.Channel) string { return "no watcher" })
		wantComplaint(t, &e.Report, c.want)
	}
}

func TestPeers(t *testing.T) {
	for _, c := range []struct {
		peer radio.Station
		want string
	}{
		{radio.Station{TxPackets: 1000, TxFailed: 20, TxMbps: 130}, ""},
		{radio.Station{TxPackets: 10, TxFailed: 5, TxMbps: 6}, ""},
		{radio.Station{TxPackets: 4e9, TxFailed: 2e9, TxMbps: 130}, "is lossy: 50%"},
		{radio.Station{TxPackets: 1000, TxMbps: 6.5}, "is slow: frames to it go at 6.5"},
	} {
		var e exam
		c.peer.Peered = true
		e.checkPeers(radio.Status{Stations: []radio.Station{c.peer}})
		wantComplaint(t, &e.Report, c.want)
	}
}

func TestOutput(t *testing.T) {
	var r Report
	r.on("country").ok("%s", "DE")
	r.on("radios").fail("mesh\x1b[2J\n0 is gone", "plug it in")
	var text, data strings.Builder
	if r.writeText(&text) != nil || r.writeJSON(&data) != nil {
		t.Fatal("cannot write")
	}
	want := "ok       country     DE\n" +
		"PROBLEM  radios      mesh\uFFFD[2J\uFFFD0 is gone\n" +
		"                fix: plug it in\n"
	if text.String() != want {
		t.Errorf("got\n%swant\n%s", &text, want)
	}
	var got any
	_ = json.Unmarshal([]byte(data.String()), &got)
	sorted, _ := json.Marshal(got)
	want = `{"findings":[{"check":"country","level":"ok","message":"DE"},` +
		`{"check":"radios","fix":"plug it in","level":"problem","message":"mesh\u001b[2J\n0 is gone"}],"problems":1,"warnings":0}`
	if string(sorted) != want {
		t.Errorf("got\n%s\nwant\n%s", sorted, want)
	}
}
