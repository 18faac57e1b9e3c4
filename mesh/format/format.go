// Package format reads the files that people keep their meshes in, and writes plans in forms
// that their tools open. It reads CSV and TSV, NetJSON, meshviewer, GeoJSON, KML, KMZ, CNML and
// what olsrd, batadv-vis and LibreMesh print, and tells them apart by their content.
//
// Every reader only finds a file's records and names their fields. What the fields mean, and
// what is wrong with them, is decided once for all formats.
package format

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"meshtune/mesh"
)

// The limits are well above any real mesh. Past them a file is refused.
const (
	maxBytes   = 64 << 20
	maxNesting = 64
	maxNodes   = 100_000
	maxLinks   = 500_000
	maxRadios  = 16
	// maxValue is the length in bytes of one name or list.
	maxValue = 4096
	// maxCells bounds the addresses and labels that are kept of one record.
	maxCells = 1024
	// maxVertices counts those of all lines on a map.
	maxVertices = 1_000_000
)

// A File is the content of an input, with the name that messages call it by.
type File struct {
	Name string
	Data []byte
}

// Load reads the file at path, or standard input if path is "-".
func Load(path string) (*File, error) {
	name, in := "standard input", os.Stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, unreadable(path, err)
		}
		defer file.Close()
		name, in = path, file
	}
	// One byte past the limit is enough for parse to refuse the file.
	data, err := io.ReadAll(io.LimitReader(in, maxBytes+1))
	if err != nil {
		return nil, unreadable(name, err)
	}
	return &File{Name: name, Data: data}, nil
}

func unreadable(name string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Options complete what a topology file leaves open.
type Options struct {
	// Links, if set, replaces the links of the topology file.
	Links *File
	// Signals, if set, is a table of what the nodes hear of each other.
	Signals *File
	// Range links the nodes that are less than so many metres apart, if no file lists links.
	// With 0 they stay unlinked.
	Range float64
	// Radios is the radio count of a node that describes its radios but does not count them.
	Radios int
	// Gateways names nodes, by ID or name, that Explain is to count as gateways beside the file's.
	Gateways []string
	// Warn, if set, is told in one line each what was left out or assumed, and why.
	Warn func(string)
	// Explain, if set, is told before any warning what the mesh was understood to be, and after
	// the warnings what a plan will assume, with the column or the flag that corrects it.
	Explain func(string)
}

// ReadTopology reads a mesh from a file in any of the formats. The result is valid. An error
// names the file and, where there is one, the line.
func ReadTopology(f *File, o Options) (*mesh.Topology, error) {
	b := builder{Options: o, cabled: map[[2]string]bool{}}
	if err := b.build(f); err != nil {
		return nil, err
	}
	if err := b.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name, err)
	}
	b.report()
	return &b.Topology, nil
}

// parse finds the records in a file of any format.
func parse(f *File) (*document, error) {
	d := &document{name: f.Name}
	data, err := d.unpack(f.Data)
	if err != nil {
		return nil, err
	}
	text, err := d.decode(data)
	if err != nil {
		return nil, err
	}
	switch start := strings.TrimSpace(text); {
	case start == "":
		err = d.errorf(0, "the file is empty")
	case looksLikeJSON(start):
		err = d.readJSON(text)
	case strings.HasPrefix(start, "//") && strings.Contains(start, "\n{"):
		err = d.errorf(1, "JSON has no comments; remove this line")
	case start[0] == '<':
		err = d.readXML(text)
	case looksLikeDot(start):
		err = d.readDot(text)
	default:
		err = d.readTable(text)
	}
	return d, err
}
