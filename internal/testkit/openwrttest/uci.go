package openwrttest

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
)

// A Section is a section of a uci config. The model knows only named ones, and no lists.
type Section struct {
	Type, Name string
	Options    map[string]string
}

// A change sets an option, or deletes it if the value is empty.
type change struct{ section, option, value string }

var errNotFound = errors.New("uci: Entry not found")

// modelUCI does what uci does. A config that is named by its path has no staging area.
func (r *Router) modelUCI(args ...string) (string, error) {
	if len(args) != 2 {
		return "", fmt.Errorf("uci %v: not modelled", args)
	}
	target, value, _ := strings.Cut(args[1], "=")
	parts := append(strings.Split(target, "."), "", "")
	path, c, staging := parts[0], change{parts[1], parts[2], value}, parts[0] == "wireless"
	if staging {
		path = r.Config
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return "", errNotFound
	}
	sections := parse(string(text))
	if staging {
		apply(sections, r.staged...)
	}
	at := slices.IndexFunc(sections, func(s Section) bool { return s.Name == c.section })
	switch command := args[0]; {
	case command == "export":
		return format(sections), nil
	case command == "changes":
		return describe(r.staged...), nil
	case command == "revert":
		r.staged = slices.DeleteFunc(r.staged, func(s change) bool {
			return c.section == "" || s.section == c.section && s.option == c.option
		})
		return "", nil
	case at < 0:
		return "", errNotFound
	case command == "show":
		return show(sections[at]), nil
	case command == "set" && staging:
		r.staged = append(r.staged, c)
		return "", nil
	case command == "set":
		apply(sections, c)
		return "", os.WriteFile(path, []byte(format(sections)), 0o600)
	}
	return "", fmt.Errorf("uci %v: not modelled", args)
}

func apply(sections []Section, changes ...change) {
	for _, c := range changes {
		for _, s := range sections {
			if s.Name == c.section {
				s.Options[c.option] = c.value
				maps.DeleteFunc(s.Options, func(_, value string) bool { return value == "" })
			}
		}
	}
}

func parse(text string) []Section {
	var sections []Section
	for line := range strings.Lines(text) {
		words := strings.SplitN(strings.TrimSpace(line), " ", 3)
		switch {
		case len(words) < 3:
		case words[0] == "config":
			sections = append(sections, Section{words[1], strings.Trim(words[2], "'"), map[string]string{}})
		case words[0] == "option" && len(sections) > 0:
			sections[len(sections)-1].Options[words[1]] = strings.Trim(words[2], "'")
		}
	}
	return sections
}

func format(sections []Section) string {
	var b strings.Builder
	for _, s := range sections {
		fmt.Fprintf(&b, "\nconfig %s '%s'\n", s.Type, s.Name)
		for _, option := range slices.Sorted(maps.Keys(s.Options)) {
			fmt.Fprintf(&b, "\toption %s '%s'\n", option, s.Options[option])
		}
	}
	return b.String()
}

func show(s Section) string {
	text := fmt.Sprintf("wireless.%s=%s\n", s.Name, s.Type)
	for _, option := range slices.Sorted(maps.Keys(s.Options)) {
		text += describe(change{s.Name, option, s.Options[option]})
	}
	return text
}

func describe(changes ...change) string {
	var b strings.Builder
	for _, c := range changes {
		fmt.Fprintf(&b, "wireless.%s.%s='%s'\n", c.section, c.option, c.value)
	}
	return b.String()
}
