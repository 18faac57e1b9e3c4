// Package config reads the agent's and the controller's TOML files. The reference configs beside
// this file list every key with its default; `meshtune init` hands them out.
package config

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"

	"meshtune/mesh"
)

// Dir is where configs and keys are by default.
const Dir = "/etc/meshtune"

// version is that of the config format that this release reads.
const version = 1

// Node has the keys that the agent and the controller share.
type Node struct {
	Version int `toml:"version"`
	Law
	// MeshKey, ControllerKey and State are paths. Reading a config makes them absolute.
	MeshKey       string `toml:"mesh_key"`
	ControllerKey string `toml:"controller_key"`
	State         string `toml:"state"`
	// Address is the one that other nodes reach this one at, or empty to pick one.
	Address string `toml:"address"`
	Port    int    `toml:"port"`
	// Join lists members to start from, each with a port once the config is read.
	Join []string `toml:"join"`
}

// finish checks the shared keys, and resolves the paths against the config's directory.
func (n *Node) finish(dir, stateFile string) error {
	if n.Version > version {
		return fmt.Errorf("version = %d is for a later release; this one reads version %d", n.Version, version)
	}
	if err := n.Law.finish(); err != nil {
		return err
	}
	if n.Port < 1 || n.Port > 65535 {
		return fmt.Errorf("port = %d is not between 1 and 65535", n.Port)
	}
	if address, err := netip.ParseAddr(n.Address); n.Address != "" && (err != nil || address.IsUnspecified() || address.Zone() != "") {
		return fmt.Errorf("address = %q is not an IP address that other nodes can reach", n.Address)
	}
	for i, member := range n.Join {
		host, port, err := net.SplitHostPort(member)
		if err != nil {
			host, port = strings.Trim(member, "[]"), strconv.Itoa(AgentPort)
		}
		if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || host == "" {
			return fmt.Errorf("join: %q is not a host, or a host and a port", member)
		}
		n.Join[i] = net.JoinHostPort(host, port)
	}
	if n.State == "" {
		// systemd names a directory for it. On OpenWrt only /etc lasts.
		n.State = filepath.Join(cmp.Or(os.Getenv("STATE_DIRECTORY"), dir), stateFile)
	}
	resolve(dir, &n.MeshKey, &n.ControllerKey, &n.State)
	return nil
}

func resolve(dir string, paths ...*string) {
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(dir, *path)
		}
	}
}

// read decodes a file into v, and then has finish check it, given the file's directory and text.
func read(path string, v any, finish func(dir, text string) error) error {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s does not exist", path)
	}
	if err != nil {
		return err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return err
	}
	if err := decode(data, v); err != nil {
		return fmt.Errorf("%s:%w", path, err)
	}
	if err := finish(dir, string(plainText(data))); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// read is the function read for a config, which must not be cut off. It replaces s.
func (s *source) read(v any, finish func(dir string) error) error {
	return read(s.path, v, func(dir, text string) error {
		earlier := *s
		s.text = text
		if err := s.checkWhole(earlier); err != nil {
			return err
		}
		return finish(dir)
	})
}

// decode's errors start with the number of the line.
func decode(data []byte, v any) error {
	data = plainText(data)
	lines := bytes.Split(data, []byte("\n"))
	for i, line := range lines {
		if !utf8.Valid(line) {
			return fmt.Errorf("%d: the text is not UTF-8; save the file as that", i+1)
		}
		lines[i] = plainSpaces(line)
	}
	err := toml.NewDecoder(bytes.NewReader(bytes.Join(lines, []byte("\n")))).DisallowUnknownFields().Decode(v)
	var unknown *toml.StrictMissingError
	var wrong *toml.DecodeError
	switch {
	case err == nil:
		return nil
	case errors.As(err, &unknown):
		first := unknown.Errors[0]
		line, _ := first.Position()
		return fmt.Errorf("%d: unknown key %q", line, strings.Join(first.Key(), "."))
	case errors.As(err, &wrong):
		line, _ := wrong.Position()
		reason := strings.TrimPrefix(wrong.Error(), "toml: ")
		if _, goType, ok := strings.Cut(reason, " of type "); ok {
			reason = "the value should be " + describeType(goType)
		}
		return fmt.Errorf("%d: %s, in %q", line, reason, bytes.TrimSpace(lines[min(max(line, 1), len(lines))-1]))
	}
	return fmt.Errorf(" %s", strings.TrimPrefix(err.Error(), "toml: "))
}

// beforeValue matches a line up to where its value starts.
var beforeValue = regexp.MustCompile(`^[\w.\s\x{a0}]+=[\s\x{a0}]*`)

// plainSpaces replaces the no-break spaces that a line gets when it is copied from a web page.
// Those in a value stay.
func plainSpaces(line []byte) []byte {
	return beforeValue.ReplaceAllFunc(line, func(start []byte) []byte {
		return bytes.ReplaceAll(start, []byte("\u00a0"), []byte(" "))
	})
}

func describeType(goType string) string {
	switch strings.TrimPrefix(goType, "*") {
	case "string":
		return "text in quotes"
	case "bool":
		return "true or false"
	case "int":
		return "a whole number"
	case "float64":
		return "a number"
	case "[]string":
		return `a list such as ["a", "b"]`
	}
	return "a table"
}

// plainText undoes what editors do to a file: a byte-order mark, UTF-16, and other line ends.
func plainText(data []byte) []byte {
	var order binary.ByteOrder
	switch {
	case len(data) < 2:
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		order = binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		order = binary.BigEndian
	}
	if order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	return bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
}

// keyword checks that a value is one of some words, in any letter case, and sets it to that word.
func keyword(key string, value *string, words ...string) error {
	word, last := strings.ToLower(*value), len(words)-1
	if !slices.Contains(words, word) {
		return fmt.Errorf("%s = %q is not %s or %s", key, *value, strings.Join(words[:last], ", "), words[last])
	}
	*value = word
	return nil
}

// channels reads a value that is a list such as "36-48,149/80", an array of such, or absent.
func channels(key string, value any) ([]mesh.Channel, error) {
	if value == nil {
		return nil, nil
	}
	parsed, err := mesh.ParseChannels(list(value))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	return parsed, nil
}

// tunings is like channels, and keeps the primaries. Of two tunings of one channel, the first counts.
func tunings(key string, value any) ([]mesh.Chandef, error) {
	parsed, err := channels(key, value)
	if parsed == nil {
		return nil, err
	}
	tuned := make([]mesh.Chandef, len(parsed))
	for i, c := range parsed {
		tuned[i] = c.Chandef()
	}
	for _, item := range slices.Backward(strings.Split(list(value), ",")) {
		if d, err := mesh.ParseChandef(item); err == nil {
			tuned[slices.Index(parsed, d.Channel())] = d
		}
	}
	return tuned, nil
}

// list joins the items of an array with commas.
func list(value any) string {
	items, isArray := value.([]any)
	if !isArray {
		items = []any{value}
	}
	var text strings.Builder
	for _, item := range items {
		fmt.Fprintf(&text, "%v,", item)
	}
	return text.String()
}

// Quote returns a TOML string that holds exactly the text.
func Quote(text string) string {
	var quoted strings.Builder
	quoted.WriteByte('"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f:
			fmt.Fprintf(&quoted, `\u%04X`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	quoted.WriteByte('"')
	return quoted.String()
}
