package uci

import (
	"context"
	"encoding/json"
	"errors"
	"os"

	"meshtune/internal/host/atomicfile"
)

// journalFile is in RAM, like all that it tells of: a reboot leaves nothing to undo.
const journalFile = stagingDir + ".meshtune"

// A journal says what a retune has to undo before it ends. It is written first, so that an agent
// that is killed halfway neither leaves a radio down nor loses an administrator's changes.
type journal struct {
	// Device is the radio that is being tuned. Stopped says that it must be brought up again.
	Device  string `json:"device,omitempty"`
	Stopped bool   `json:"stopped,omitempty"`
	// Aside has the staged changes to put back, by config.
	Aside map[string]string `json:"aside,omitempty"`
	// Masked has the options to show again, for each radio that netifd was to see unchanged.
	Masked map[string]options `json:"masked,omitempty"`
}

func (o *owner) note(j journal) error {
	data, err := json.Marshal(j)
	if err == nil {
		err = os.MkdirAll(o.path(stagingDir), 0o700)
	}
	if err != nil {
		return err
	}
	return atomicfile.Write(o.path(journalFile), data, 0o600)
}

func (o *owner) Resume(ctx context.Context) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.resume(ctx, false)
}

// journal returns the one that a retune has left, if any has.
func (o *owner) journal() (j journal, found bool) {
	data, err := os.ReadFile(o.path(journalFile))
	_ = json.Unmarshal(data, &j) // one that cannot be read must not stop every later retune
	return j, err == nil
}

// resume does what the journal says, and deletes it. Unless the retune is known to have gone
// through, it also takes back what was staged and never read by netifd.
func (o *owner) resume(ctx context.Context, applied bool) error {
	j, found := o.journal()
	if !found {
		return nil
	}
	var down error
	if j.Stopped {
		down = o.command(ctx, "up", j.Device)
	}
	if j.Device != "" && !applied {
		// At worst the changes stay, and are named as somebody else's.
		if d, err := o.read(ctx, j.Device); err == nil && d.running["channel"] != "" {
			_ = o.stage(ctx, d, d.running)
		}
	}
	for name, shown := range j.Masked {
		// At worst the config names the old channel until the next plan is confirmed.
		if d, err := o.read(ctx, name); err == nil {
			_ = o.stage(ctx, d, shown)
		}
	}
	for config, foreign := range j.Aside {
		if err := o.putBack(config, foreign); err != nil {
			return err
		}
	}
	if down != nil {
		// The next retune tries again, unless the radio has gone from the config.
		if status, silent := o.status(ctx); silent != nil || status[j.Device].Config != nil {
			return errors.Join(down, o.note(journal{Device: j.Device, Stopped: true}))
		}
	}
	return os.Remove(o.path(journalFile))
}
