package openwrttest

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Section is a section of a uci config. The items of a list are joined by spaces.
type Section struct {
	Type, Name string
	Options    map[string]string
}

// A config is one file of /etc/config.
type config []Section

func parse(text string) config {
	var c config
	for line := range strings.Lines(text) {
		kind, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		name, value, _ := strings.Cut(rest, " ")
		switch value = unquote(value); {
		case kind == "config" && value == "":
			c = append(c, Section{name, fmt.Sprintf("%s%02x", anonymous, len(c)+1), map[string]string{}})
		case kind == "config":
			c = append(c, Section{name, value, map[string]string{}})
		case len(c) > 0 && (kind == "option" || kind == "list"):
			c = c.apply(change{adds: kind == "list", section: c[len(c)-1].Name, option: name, value: value})
		}
	}
	return c
}

// anonymous starts the name that uci makes up for a section without one.
const anonymous = "cfg"

func quote(value string) string { return "'" + strings.ReplaceAll(value, "'", `'\''`) + "'" }

func unquote(value string) string { return strings.NewReplacer(`'\''`, "'", "'", "").Replace(value) }

func (c config) String() string {
	var b strings.Builder
	for _, s := range c {
		if fmt.Fprintf(&b, "\nconfig %s", s.Type); !strings.HasPrefix(s.Name, anonymous) {
			b.WriteString(" " + quote(s.Name))
		}
		for _, option := range slices.Sorted(maps.Keys(s.Options)) {
			fmt.Fprintf(&b, "\n\toption %s %s", option, quote(s.Options[option]))
		}
		b.WriteString("\n")
	}
	return b.String()
}

func (c config) index(name string) int {
	return slices.IndexFunc(c, func(s Section) bool { return s.Name == name })
}

// places returns how each section can be named by its type and place, as in @device[0].
func (c config) places() []string {
	places := make([]string, len(c))
	for i, s := range c {
		places[i] = fmt.Sprintf("@%s[%d]", s.Type, len(c[:i].ofType(s.Type)))
	}
	return places
}

// name returns that of a section, which may be given by its place.
func (c config) name(section string) string {
	if at := slices.Index(c.places(), section); at >= 0 {
		return c[at].Name
	}
	return section
}

func (c config) ofType(kind string) config {
	return slices.DeleteFunc(slices.Clone(c), func(s Section) bool { return s.Type != kind })
}

// A change sets an option, or a section's type if it has no option. Without a value it deletes.
type change struct {
	config, section, option, value string
	// adds says that the value goes at the end of a list.
	adds bool
}

// parseChange reads an argument of uci, such as wireless.radio0.channel=36.
func parseChange(argument string) change {
	key, value, _ := strings.Cut(argument, "=")
	parts := append(strings.Split(key, "."), "", "")
	return change{config: parts[0], section: parts[1], option: parts[2], value: value}
}

// parseLine reads what [change.line] wrote.
func parseLine(line string) change {
	c := parseChange(strings.TrimLeft(strings.TrimSpace(line), "-|"))
	c.value, c.adds = unquote(c.value), line[0] == '|'
	return c
}

// line returns the change as it stands in the staging area.
func (c change) line() string {
	key := strings.TrimSuffix(c.config+"."+c.section+"."+c.option, ".")
	switch {
	case c.value == "":
		return "-" + key + "\n"
	case c.adds:
		key = "|" + key
	}
	return key + "=" + quote(c.value) + "\n"
}

func (c config) apply(ch change) config {
	switch at := c.index(ch.section); {
	case at < 0 && ch.option == "" && ch.value != "":
		return append(c, Section{ch.value, ch.section, map[string]string{}})
	case at < 0:
	case ch.option == "" && ch.value == "":
		return slices.Delete(c, at, at+1)
	case ch.option == "":
		c[at].Type = ch.value
	case ch.value == "":
		delete(c[at].Options, ch.option)
	case ch.adds && c[at].Options[ch.option] != "":
		c[at].Options[ch.option] += " " + ch.value
	default:
		c[at].Options[ch.option] = ch.value
	}
	return c
}
