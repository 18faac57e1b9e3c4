package watch

import (
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"meshtune/internal/testkit/testenv"
)

func TestEveryWayToSave(t *testing.T) {
	write := func(path, text string) error {
		return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600))
	}
	for name, c := range map[string]struct {
		prepare func(path string) error
		save    func(path, text string) error
	}{
		"in place": {save: write},
		"renamed over": {save: func(path, text string) error {
			return errors.Join(write(path+".new", text), os.Rename(path+".new", path))
		}},
		"moved away first": {save: func(path, text string) error {
			return errors.Join(os.Rename(path, path+"~"), write(path, text))
		}},
		"behind a link": {
			prepare: func(path string) error {
				return errors.Join(os.Remove(path), write(path+".d/real", "first"), os.Symlink(path+".d/real", path))
			},
			save: func(path, text string) error { return write(path+".d/real", text) },
		},
		"directory replaced": {save: func(path, text string) error {
			return errors.Join(os.RemoveAll(filepath.Dir(path)), write(path, text))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "etc", "config")
			err := write(path, "first")
			if c.prepare != nil {
				err = errors.Join(err, c.prepare(path))
			}
			if err != nil {
				t.Fatal(err)
			}
			var seen atomic.Value
			go func() {
				_ = Files(t.Context(), []string{path, ""}, func() []string {
					text, _ := os.ReadFile(path)
					seen.Store(string(text))
					return []string{path}
				})
			}()
			testenv.Await(t, "the file is read", func() bool { return seen.Load() == "first" })
			for _, text := range []string{"second", "third"} {
				if err := c.save(path, text); err != nil {
					t.Fatal(err)
				}
				testenv.Await(t, "it sees the "+text+" text", func() bool { return seen.Load() == text })
			}
		})
	}
}
