// Package cli holds what the meshtune command does between its flags and the libraries.
package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"meshtune/internal/host/atomicfile"
)

// An Output says where a result goes, and in what form.
type Output struct {
	// Format may be empty; the ending of Path then decides.
	Format string
	// Path is empty or "-" for standard output.
	Path string
}

func (o Output) format() string {
	if o.Format != "" {
		return o.Format
	}
	switch ending := strings.ToLower(strings.TrimPrefix(filepath.Ext(o.Path), ".")); ending {
	case "json", "csv", "netjson", "geojson", "svg", "html":
		return ending
	case "htm":
		return "html"
	}
	return "table"
}

// unwritten has the endings that promise a picture or a document, and would get text.
var unwritten = []string{".png", ".jpg", ".jpeg", ".gif", ".webp", ".avif", ".heic", ".bmp", ".tif", ".tiff", ".ico", ".svgz", ".pdf", ".ps", ".eps"}

func (o Output) isStdout() bool { return o.Path == "" || o.Path == "-" }

// Check finds out before a long search that its result could not be saved, or would replace
// one of the given inputs.
func (o Output) Check(inputs ...string) error {
	if o.isStdout() {
		return nil
	}
	if ending := strings.ToLower(filepath.Ext(o.Path)); slices.Contains(unwritten, ending) {
		return fmt.Errorf("write %s: meshtune writes no %s files; for a picture, end the name in .svg, which a browser can show and print", o.Path, ending)
	}
	if dir, err := os.Stat(filepath.Dir(o.Path)); err != nil || !dir.IsDir() {
		return fmt.Errorf("write %s: there is no directory %s", o.Path, filepath.Dir(o.Path))
	}
	target, err := os.Stat(o.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if target.IsDir() {
		return fmt.Errorf("write %s: it is a directory", o.Path)
	}
	for _, path := range inputs {
		if input, err := os.Stat(path); err == nil && target.Mode().IsRegular() && os.SameFile(input, target) {
			return fmt.Errorf("--output would replace the input %s; choose another name", path)
		}
	}
	return nil
}

// write delivers all that render writes, or nothing.
func (o Output) write(render func(io.Writer) error) error {
	var result bytes.Buffer
	if err := render(&result); err != nil {
		return err
	}
	if o.isStdout() {
		_, err := result.WriteTo(os.Stdout)
		return err
	}
	mode := fs.FileMode(0o644)
	if old, err := os.Stat(o.Path); err == nil {
		if !old.Mode().IsRegular() { // a device or a pipe must not be replaced by a file
			return os.WriteFile(o.Path, result.Bytes(), mode)
		}
		mode = old.Mode().Perm()
	}
	return atomicfile.Write(o.Path, result.Bytes(), mode)
}
