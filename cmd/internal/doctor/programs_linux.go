package doctor

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"meshtune/internal/host/inquiry"
	"meshtune/radio"
)

// read returns the text of one of the router's files, or "".
func (e *exam) read(path string) string {
	text, _ := os.ReadFile(filepath.Join(e.root, path))
	return strings.TrimSpace(string(text))
}

// glob returns the router's files that match a pattern.
func (e *exam) glob(pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(e.root, pattern))
	for i, path := range paths {
		paths[i], _ = filepath.Rel(e.root, path)
	}
	return paths
}

// programs returns the names of the programs and scripts that run in our network namespace.
func (e *exam) programs() map[string]bool {
	namespace := func(process string) string {
		name, _ := os.Readlink(filepath.Join(e.root, process, "ns/net"))
		return name
	}
	running, ours := map[string]bool{}, namespace("proc/self")
	for _, process := range e.glob("proc/[0-9]*") {
		if theirs := namespace(process); theirs != "" && theirs != ours {
			continue
		}
		words := append(strings.Split(e.read(process+"/cmdline"), "\x00"), "")
		switch name := filepath.Base(words[0]); {
		case slices.Contains(words, "--doctor"):
		case name == "meshtune" && words[1] == "agent":
			running["meshtune-agent"] = true
		case name == "sh" || name == "ash" || name == "bash":
			running[filepath.Base(words[1])] = true
		default:
			running[name] = true
		}
	}
	return running
}

// checkBundle repeats what the script from `meshtune provision` could not do at this boot.
func (e *exam) checkBundle() {
	for line := range strings.Lines(e.read("tmp/meshtune-bundle.failed")) {
		e.on("bundle").fail(causeAndFix(strings.TrimSpace(line), "mend that, and reboot"))
	}
}

// checkAgent repeats what the agent reports to the controller, or would if it could reach it.
func (e *exam) checkAgent(radios []radio.Status) {
	t := e.on("agent")
	if !e.agentRuns {
		t.warn("it does not run", "start its service, or `meshtune agent`")
		if at := slices.IndexFunc(radios, func(r radio.Status) bool { return r.Held != "" }); at >= 0 {
			t.warn("it would take no new channels while "+radios[at].Held, "commit or revert them")
		}
		return
	}
	troubles, err := inquiry.Ask(e.config.Port)
	if err != nil {
		t.warn("it runs, and does not say how it is", "restart it, if it is not just starting: it hangs, is of an older release, or has another config")
	} else if len(troubles) == 0 {
		t.ok("it runs")
	}
	for _, trouble := range troubles {
		if trouble.Grave {
			t.fail("it "+trouble.Cause, trouble.Fix)
		} else {
			t.warn("it "+trouble.Cause, trouble.Fix)
		}
	}
}

// rivals are the systems that set channels themselves. Each shows by a program or by a file.
var rivals = [...]struct {
	name      string
	programs  []string
	file, fix string
}{
	{"mesh11sd", []string{"mesh11sd"}, "etc/rc.d/S*mesh11sd", "run `service mesh11sd stop; service mesh11sd disable`"},
	{"Gluon", nil, "lib/gluon/site.json", "pin the mesh radios to the site's channels, or use plain OpenWrt"},
	{"LibreMesh", nil, "usr/bin/lime-config", "restart the agent after each `lime-config`, so that it restores the plan"},
	{"OpenWISP", []string{"openwisp-config", "openwisp_config"}, "", "take the mesh radios' channels out of its templates"},
	{"iwd", []string{"iwd"}, "", "start it with --nophys and the mesh radios, or stop it"},
	{"ConnMan", []string{"connmand"}, "", "add the mesh interfaces to NetworkInterfaceBlacklist in /etc/connman/main.conf"},
}

func (e *exam) checkRivals(running map[string]bool, radios []radio.Status) {
	t, before := e.on("rivals"), len(e.Findings)
	for _, rival := range rivals {
		if slices.ContainsFunc(rival.programs, func(name string) bool { return running[name] }) || rival.file != "" && len(e.glob(rival.file)) > 0 {
			t.warn(rival.name+" manages radios too, and may undo a plan", rival.fix)
		}
	}
	for _, r := range radios {
		state := strings.Fields(e.read(fmt.Sprint("run/NetworkManager/devices/", r.Index)))
		if running["NetworkManager"] && slices.Contains(state, "managed=true") {
			t.fail("NetworkManager manages "+r.Interface,
				"add unmanaged-devices=interface-name:"+r.Interface+" under [keyfile] in NetworkManager.conf, and restart it")
		}
	}
	if override := "var/run/uci/wireless"; len(e.glob(override)) > 0 {
		t.fail("/"+override+" overrides the wireless config, so plans would not last", "stop the program that writes it, and delete it")
	}
	if len(e.Findings) == before {
		t.ok("found no other program that sets channels")
	}
}
