package router

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// State is what a router keeps on flash. It changes once for each confirmed plan, and as radar comes and goes.
type State struct {
	// Node is the router's ID, and Radios the IDs of the radios that it had then.
	Node   string   `json:"node"`
	Radios []string `json:"radios"`
	// Channels maps the radios' IDs to their confirmed channels. One without goes to its home channel.
	Channels map[string]mesh.Channel `json:"channels,omitempty"`
	// Tunings has the whole of each. The first release neither writes nor reads it.
	Tunings map[string]mesh.Chandef `json:"tunings,omitempty"`
	// First has the tuning that each radio had before any plan had it.
	First map[string]mesh.Chandef `json:"first,omitempty"`
	// Radar lists the 20 MHz channels that the router keeps off. The kernel forgets that at a reboot.
	Radar []mesh.Channel `json:"radar,omitempty"`
	// Staged and Confirmed are the commands that brought the confirmed plan.
	Staged    *wire.Signed `json:"staged,omitempty"`
	Confirmed *wire.Signed `json:"confirmed,omitempty"`
}

// storage is the state, and how it stands with the flash.
type storage struct {
	state State
	// part is the confirmed plan, or nil.
	part *wire.Part
	// committing has the radios' channels while the driver commits them, and is nil otherwise.
	committing []mesh.Chandef
}

// Identify returns a router's ID, which comes from its radios. It stays when a radio is
// replaced, and does not go along when the state file is copied to other hardware.
func Identify(saved *State, radios []radio.Status) string {
	ids := radioIDs(radios)
	if saved != nil && saved.Node != "" && slices.ContainsFunc(ids, func(id string) bool { return slices.Contains(saved.Radios, id) }) {
		return saved.Node
	}
	var lowest string
	if len(ids) > 0 {
		lowest = slices.Min(ids)
	}
	sum := sha256.Sum256([]byte(lowest))
	return hex.EncodeToString(sum[:6])
}

func radioIDs(radios []radio.Status) []string {
	var ids []string
	for _, s := range radios {
		if s.ID != "" {
			ids = append(ids, s.ID)
		}
	}
	return ids
}

func (r *Router) restore(saved *State) {
	if saved == nil || saved.Node != r.cfg.ID {
		r.startAfresh()
		return
	}
	r.storage.state = *saved
	r.noteRadar(saved.Radar, "the saved state")
	for _, t := range r.radios {
		r.completeTuning(t)
	}
	if saved.Staged == nil {
		return
	}
	command, err := r.cfg.Seal.Open(saved.Staged)
	if err != nil || command.Stage == nil {
		r.log.Warn("the saved plan is from another controller; keeping only its channels")
		r.storage.state.Staged, r.storage.state.Confirmed = nil, nil
		return
	}
	r.storage.part = command.Stage
	r.rollout.verdict, r.rollout.verdictPlan = saved.Confirmed, command.Stage.Plan
}

// startAfresh makes the state of a first run. Radios that are in the mesh already stay where they
// are, since installing meshtune must not cut a router off; and that is saved, so that even
// the first trial can be rolled back after a restart.
func (r *Router) startAfresh() {
	r.storage.state = State{}
	for i, t := range r.radios {
		if r.runsOwnChannel(i) {
			r.confirm(t, t.place())
		}
	}
	r.save()
}

// keepLateRadio does the same for a radio that turns up later.
func (r *Router) keepLateRadio(i int) {
	if t, state := r.radios[i], &r.storage.state; state.Node != "" && !slices.Contains(state.Radios, t.ID) && r.runsOwnChannel(i) {
		r.confirm(t, t.place())
		r.save()
	}
}

// runsOwnChannel reports whether a radio with no confirmed channel is on one that is neither its
// home channel nor an earlier radio's.
func (r *Router) runsOwnChannel(i int) bool {
	t := r.radios[i]
	return t.place().Width != 0 && r.confirmed(t).Width == 0 && t.place() != r.settings.home(i) &&
		!slices.ContainsFunc(r.radios[:i], func(other *transceiver) bool { return other.place().Primary == t.place().Primary })
}

// confirmed returns the tuning that a radio has outside trials and searches, or none.
func (r *Router) confirmed(t *transceiver) mesh.Chandef {
	state := &r.storage.state
	if d, known := state.Tunings[t.ID]; known {
		return d
	}
	return state.Channels[t.ID].Chandef()
}

// confirm changes that, in a copy: whoever saved the state may have kept it.
func (r *Router) confirm(t *transceiver, d mesh.Chandef) {
	state := &r.storage.state
	channels, tunings := map[string]mesh.Channel{}, map[string]mesh.Chandef{}
	maps.Copy(channels, state.Channels)
	maps.Copy(tunings, state.Tunings)
	channels[t.ID], tunings[t.ID] = wire.Plain(d), d
	state.Channels, state.Tunings = channels, tunings
}

// completeTuning takes the width from a radio that is on a channel which the first release has saved.
func (r *Router) completeTuning(t *transceiver) {
	state := &r.storage.state
	if _, known := state.Tunings[t.ID]; !known && t.plain != 0 && t.plain == state.Channels[t.ID] && t.Tuning != t.plain.Chandef() {
		r.confirm(t, t.Tuning)
		r.save()
	}
}

// rememberFirst keeps where a radio belongs until its first plan, which is about to replace that.
// If an earlier release has confirmed that plan, it is too late.
func (r *Router) rememberFirst(i int) {
	t, state := r.radios[i], &r.storage.state
	if _, known := state.First[t.ID]; known || r.storage.part.Radio(t.ID).Channel != 0 {
		return
	}
	if d := cmp.Or(r.confirmed(t), r.settings.home(i)); d.Width != 0 {
		first := map[string]mesh.Chandef{t.ID: d}
		maps.Copy(first, state.First)
		state.First = first
	}
}

// adopt makes the pending plan the confirmed one. A radio that is away for now keeps its entry.
func (r *Router) adopt(confirmed *wire.Signed) {
	ro := &r.rollout
	for i, t := range r.radios {
		if d, planned := ro.tunings[t.ID]; planned {
			r.rememberFirst(i)
			r.confirm(t, d)
		}
		t.becomeOwn()
	}
	r.failures.Lift(dutyOf(CommitPlan), r.clock.Now)
	r.storage.part, r.storage.state.Staged, r.storage.state.Confirmed = ro.part, ro.staged, confirmed
	r.save()
}

// save writes the state. If the flash refuses, the router carries on from memory, and after a
// restart it has to search for the mesh.
func (r *Router) save() {
	s := &r.storage
	s.state.Node, s.state.Radios, s.state.Radar = r.cfg.ID, nil, r.radar.channels
	for _, t := range r.radios {
		if t.ID != "" {
			s.state.Radios = append(s.state.Radios, t.ID)
		}
	}
	r.noteDuty(SaveState, r.out.Save(s.state))
}

// stepSave makes up for a save that failed.
func (r *Router) stepSave() {
	if save := dutyOf(SaveState); r.failed(save).Count > 0 && !r.waitOut(save) {
		r.save()
	}
}
