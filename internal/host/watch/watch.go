// Package watch tells when files change, also when an editor or a script replaces them.
package watch

import (
	"context"
	"fmt"
	"path/filepath"
	"time"

	"github.com/fsnotify/fsnotify"
)

// settle is how long a file must be left alone. Saving one takes several steps.
const settle = 250 * time.Millisecond

// Files calls changed after each change to the files, until ctx ends. It returns the paths to
// watch from then on, which lets a config name other files. Empty paths are passed over.
func Files(ctx context.Context, paths []string, changed func() []string) error {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return fmt.Errorf("watch files: %w", err)
	}
	defer watcher.Close()

	names := follow(watcher, paths)
	// The first call catches what changed between the caller's reading and now.
	timer := time.NewTimer(settle)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case event := <-watcher.Events:
			if names[filepath.Clean(event.Name)] {
				timer.Reset(settle)
			}
		case <-watcher.Errors: //nolint:errcheck // any error may mean that events were lost
			timer.Reset(settle)
		case <-timer.C:
			names = follow(watcher, changed())
		}
	}
}

// follow watches the directories of the paths and of what they link to. A watch on a file itself
// would end when the file is replaced.
func follow(watcher *fsnotify.Watcher, paths []string) map[string]bool {
	names := map[string]bool{}
	add := func(path string) {
		names[path] = true
		// A directory that does not exist yet is noticed in its parent.
		for dir := filepath.Dir(path); watcher.Add(dir) != nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			names[dir] = true
		}
	}
	for _, path := range paths {
		absolute, err := filepath.Abs(path)
		if path == "" || err != nil {
			continue
		}
		add(absolute)
		if target, err := filepath.EvalSymlinks(absolute); err == nil {
			add(target)
		}
	}
	return names
}
