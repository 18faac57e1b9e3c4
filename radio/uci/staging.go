package uci

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// stagingDir has a file for each config, with a line for each change that is not committed.
// Everybody shares it, and netifd reads the configs with those changes.
const stagingDir = "/tmp/.uci/"

// reloaded are the configs that netifd reads.
var reloaded = []string{"network", "wireless"}

// affected adds the one that is read again whenever an interface comes up. That happens some time
// after the reload, so its changes cannot be set aside.
var affected = append([]string{"firewall"}, reloaded...)

// Hold names the configs in which others have changes staged. A retune sets those aside, but one
// that its author has put into effect, to try it out, is then undone. Plans can wait for that.
func (o *owner) Hold() string {
	if !o.mu.TryLock() {
		hold, _ := o.hold.Load().(string) // the files are in the middle of a change
		return hold
	}
	defer o.mu.Unlock()
	var configs []string
	for _, config := range affected {
		staged, _ := os.ReadFile(o.path(stagingDir + config))
		if _, foreign := o.split(string(staged)); foreign != "" {
			configs = append(configs, config)
		}
	}
	var hold string
	if len(configs) > 0 {
		hold = "`uci changes` lists uncommitted changes to " + strings.Join(configs, " and ")
	}
	o.hold.Store(hold)
	return hold
}

// split parts our staged changes from those of others.
func (o *owner) split(staged string) (own, foreign string) {
	for line := range strings.Lines(staged) {
		if o.isOwn(line) {
			own += line
		} else {
			foreign += line
		}
	}
	return own, foreign
}

// isOwn reports whether a staged change tunes a radio to where netifd has it. Its line is
// wireless.radio0.channel='36', or for a deletion -wireless.radio0.htmode.
func (o *owner) isOwn(line string) bool {
	key, value, _ := strings.Cut(strings.TrimPrefix(strings.TrimSpace(line), "-"), "=")
	parts := strings.Split(key, ".")
	if len(parts) != 3 || parts[0] != "wireless" || !slices.Contains(ours[:], parts[2]) {
		return false
	}
	running, ok := o.running[parts[1]]
	return ok && running[parts[2]] == unquote(value)
}

// setAside moves the changes that others have staged into the journal, and returns that.
func (o *owner) setAside() (journal, error) {
	j := journal{Aside: map[string]string{}}
	for _, config := range reloaded {
		err := o.editStaged(config, func(staged string) (string, error) {
			own, foreign := o.split(staged)
			if foreign == "" {
				return staged, nil
			}
			j.Aside[config] = foreign
			return own, o.note(j)
		})
		if err != nil {
			return j, err
		}
	}
	return j, nil
}

// putBack stages again what was set aside, unless it is still there.
func (o *owner) putBack(config, foreign string) error {
	return o.editStaged(config, func(staged string) (string, error) {
		for line := range strings.Lines(foreign) {
			if !strings.Contains(staged, line) {
				return staged + foreign, nil
			}
		}
		return staged, nil
	})
}

// editStaged changes a config's file of staged changes, in place and under the lock that uci takes.
func (o *owner) editStaged(config string, edit func(staged string) (string, error)) error {
	file, err := os.OpenFile(o.path(stagingDir+config), os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	if err := lock(file); err != nil {
		return err
	}
	before, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	after, err := edit(string(before))
	if err != nil || after == string(before) {
		return err
	}
	if _, err := file.WriteAt([]byte(after), 0); err != nil {
		return err
	}
	return file.Truncate(int64(len(after)))
}
