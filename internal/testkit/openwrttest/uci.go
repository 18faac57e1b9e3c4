package openwrttest

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var (
	errNotFound = errors.New("uci: Entry not found")
	errIO       = errors.New("uci: I/O error")
)

// A uci is one run of the program.
type uci struct {
	root, configs string
	// madeUpNames has show name a section that has none, where it would give its type and place.
	madeUpNames bool
}

// UCI does what the program uci does on a router whose files are under root. As on every router,
// /tmp there counts as another file system than the rest.
func UCI(root string, args ...string) (string, error) {
	u := uci{root: root, configs: filepath.Join(root, "/etc/config")}
	for ; len(args) > 1 && strings.HasPrefix(args[0], "-"); args = args[1:] {
		u.madeUpNames = u.madeUpNames || args[0] == "-X"
		if args[0] == "-c" {
			args = args[1:]
			u.configs = args[0]
		}
	}
	if len(args) != 2 {
		return "", fmt.Errorf("uci %v: not modelled", args)
	}
	return u.do(args[0], parseChange(args[1]))
}

func (u uci) do(command string, ch change) (string, error) {
	c, err := u.load(ch.config)
	if err != nil {
		return "", err
	}
	ch.section = c.name(ch.section)
	at := c.index(ch.section)
	found := at >= 0 && (ch.option == "" || c[at].Options[ch.option] != "")
	switch {
	case command == "show" && ch.section == "":
		return u.show(filepath.Base(ch.config), c), nil
	case command == "changes":
		return u.staged(ch.config), nil
	case command == "commit":
		if err := u.write(filepath.Join(u.configs, ch.config), c); err != nil {
			return "", err
		}
		return "", u.stage(ch.config, "")
	case command == "revert":
		return "", u.revert(ch)
	case command == "get" && found && ch.option == "":
		return c[at].Type + "\n", nil
	case command == "get" && found:
		return c[at].Options[ch.option] + "\n", nil
	case command == "delete" && found, slices.Contains([]string{"set", "add_list"}, command) && (at >= 0 || ch.option == ""):
		// A config that is named by its path has no staging area.
		if ch.adds = command == "add_list"; filepath.IsAbs(ch.config) {
			return "", u.write(ch.config, c.apply(ch))
		}
		return "", u.stage(ch.config, u.staged(ch.config)+ch.line())
	}
	return "", errNotFound
}

// load returns a config with the changes that anybody has staged.
func (u uci) load(name string) (config, error) {
	path, staged := name, ""
	if !filepath.IsAbs(name) {
		path, staged = filepath.Join(u.configs, name), u.staged(name)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, errNotFound
	}
	c := parse(string(text))
	for line := range strings.Lines(staged) {
		c = c.apply(parseLine(line))
	}
	return c, nil
}

func (u uci) stagingFile(name string) string { return filepath.Join(u.root, "/tmp/.uci", name) }

func (u uci) staged(name string) string {
	text, _ := os.ReadFile(u.stagingFile(name))
	return string(text)
}

func (u uci) stage(name, lines string) error {
	if err := os.MkdirAll(filepath.Dir(u.stagingFile(name)), 0o700); err != nil {
		return err
	}
	return os.WriteFile(u.stagingFile(name), []byte(lines), 0o600)
}

func (u uci) revert(what change) error {
	var kept string
	for line := range strings.Lines(u.staged(what.config)) {
		if ch := parseLine(line); what.section != "" && ch.section != what.section || what.option != "" && ch.option != what.option {
			kept += line
		}
	}
	return u.stage(what.config, kept)
}

// write makes a new file in the directory of the configs, wherever the old one is, and renames it.
func (u uci) write(path string, c config) error {
	inRAM := func(name string) bool { return strings.HasPrefix(name, filepath.Join(u.root, "/tmp")+"/") }
	draft := filepath.Join(u.configs, "."+filepath.Base(path)+".uci")
	if inRAM(draft) != inRAM(path) || os.WriteFile(draft, []byte(c.String()), 0o600) != nil || os.Rename(draft, path) != nil {
		return errIO
	}
	return nil
}

func (u uci) show(name string, c config) string {
	var b strings.Builder
	places := c.places()
	for i, s := range c {
		if strings.HasPrefix(s.Name, anonymous) && !u.madeUpNames {
			s.Name = places[i]
		}
		fmt.Fprintf(&b, "%s.%s=%s\n", name, s.Name, s.Type)
		for _, option := range slices.Sorted(maps.Keys(s.Options)) {
			b.WriteString(change{config: name, section: s.Name, option: option, value: s.Options[option]}.line())
		}
	}
	return b.String()
}
