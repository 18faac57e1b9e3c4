package routing

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// findBabeld returns the socket of the babeld that runs in our network namespace, on the system
// whose files are under root.
func findBabeld(root string) (string, error) {
	// This tells namespaces apart, and unlike ns/net takes no privilege.
	ours, err := os.Stat(filepath.Join(root, "proc/thread-self/net/dev"))
	if err != nil {
		return "", errors.New("cannot look for babeld without /proc: set babeld_socket in the agent's config")
	}
	failure := errors.New("neither babeld nor batman-adv runs on the mesh interfaces: route with one of them")
	processes, _ := filepath.Glob(filepath.Join(root, "proc/[0-9]*"))
	for _, process := range processes {
		line, _ := os.ReadFile(process + "/cmdline")
		args := strings.Split(strings.TrimSuffix(string(line), "\x00"), "\x00")
		if filepath.Base(args[0]) != "babeld" {
			continue
		}
		if theirs, err := os.Stat(process + "/net/dev"); err != nil || !os.SameFile(ours, theirs) {
			continue
		}
		if socket := socketOf(args[1:], root, process+"/cwd"); socket != "" {
			return socket, nil
		}
		failure = errors.New("babeld has no control socket: add `local-port 6696` to /etc/babeld.conf, and restart it")
	}
	return "", failure
}

// socketOf reads babeld's arguments and then its configs, as babeld does. The last word counts.
func socketOf(args []string, root, workingDir string) (socket string) {
	const takeValues = "mphHikASdgGMtTcCLI"
	var configs []string
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		at := strings.IndexAny(args[i], takeValues)
		if !strings.HasPrefix(args[i], "-") || at < 0 {
			continue
		}
		option, value := args[i][at], args[i][at+1:]
		if value == "" && i+1 < len(args) {
			i++
			value = args[i]
		}
		switch option {
		case 'g', 'G':
			socket = value
		case 'C':
			socket = socketIn(value, socket)
		case 'c':
			configs = append(configs, value)
		}
	}
	if configs == nil {
		configs = []string{"/etc/babeld.conf"}
	}
	for _, path := range configs {
		dir := workingDir
		if filepath.IsAbs(path) {
			dir = root
		}
		// Reading a pipe or a terminal would never end.
		if info, err := os.Stat(dir + "/" + path); err == nil && info.Mode().IsRegular() {
			text, _ := os.ReadFile(dir + "/" + path)
			socket = socketIn(string(text), socket)
		}
	}
	return socket
}

// socketIn returns the last socket that a config names, or else the given one.
func socketIn(config, socket string) string {
	for line := range strings.Lines(config) {
		words := strings.Fields(line)
		if len(words) < 2 {
			continue
		}
		if key := strings.TrimSuffix(words[0], "-readwrite"); key != "local-port" && key != "local-path" {
			continue
		}
		if socket, _, _ = strings.Cut(words[1], "#"); strings.HasPrefix(socket, `"`) {
			socket = strings.Split(line, `"`)[1]
		}
	}
	return socket
}
