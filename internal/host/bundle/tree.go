package bundle

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"meshtune/internal/host/atomicfile"
)

// A File is one of a [Tree].
type File struct {
	Data []byte
	Mode fs.FileMode
}

// A Tree maps paths, with slashes, to files.
type Tree map[string]File

// Add puts another tree under a directory.
func (t Tree) Add(dir string, files Tree) {
	for name, f := range files {
		t[path.Join(dir, name)] = f
	}
}

// Vacant fails if a directory has one of the names already.
func Vacant(dir string, names ...string) error {
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return fmt.Errorf("%s exists already, and may hold the keys of a running mesh; choose another directory", filepath.Join(dir, name))
		}
	}
	return nil
}

// Write puts the tree into a directory, whole or not at all. It replaces nothing: keys that are
// overwritten cannot be had back.
func (t Tree) Write(dir string) (err error) {
	tops := map[string]bool{}
	for name := range t {
		top, _, _ := strings.Cut(name, "/")
		tops[top] = true
	}
	if err := Vacant(dir, slices.Sorted(maps.Keys(tops))...); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			for top := range tops {
				_ = os.RemoveAll(filepath.Join(dir, top))
			}
		}
	}()
	for name, f := range t {
		target := filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil {
			return err
		}
		if err := atomicfile.Write(target, f.Data, f.Mode); err != nil {
			return err
		}
	}
	return nil
}
