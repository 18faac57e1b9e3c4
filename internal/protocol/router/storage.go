package router

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"

	"meshtune/internal/protocol/wire"
	"meshtune/mesh"
	"meshtune/radio"
)

// State is what a router keeps on flash. It changes once for each confirmed plan.
type State struct {
	// Node is the router's ID, and Radios the IDs of the radios that it had then.
	Node   string   `json:"node"`
	Radios []string `json:"radios"`
	// Channels maps the radios' IDs to their confirmed channels. One without goes to its home channel.
	Channels map[string]mesh.Channel `json:"channels,omitempty"`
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
	committing []mesh.Channel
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
			r.confirmChannel(t)
		}
	}
	r.save()
}

// keepLateRadio does the same for a radio that turns up later.
func (r *Router) keepLateRadio(i int) {
	if t, state := r.radios[i], &r.storage.state; state.Node != "" && !slices.Contains(state.Radios, t.ID) && r.runsOwnChannel(i) {
		r.confirmChannel(t)
		r.save()
	}
}

// runsOwnChannel reports whether a radio with no confirmed channel is on one that is neither its
// home channel nor an earlier radio's.
func (r *Router) runsOwnChannel(i int) bool {
	t := r.radios[i]
	return t.Channel != 0 && r.storage.state.Channels[t.ID] == 0 && (i >= len(r.settings.Home) || t.Channel != r.settings.Home[i]) &&
		!slices.ContainsFunc(r.radios[:i], func(other *transceiver) bool { return other.Channel == t.Channel })
}

func (r *Router) confirmChannel(t *transceiver) {
	channels := map[string]mesh.Channel{t.ID: t.Channel}
	maps.Copy(channels, r.storage.state.Channels)
	r.storage.state.Channels = channels
}

// adopt makes a part the confirmed plan.
func (r *Router) adopt(part *wire.Part, staged, confirmed *wire.Signed) {
	// A radio that is away for now keeps its entry.
	channels := map[string]mesh.Channel{}
	maps.Copy(channels, r.storage.state.Channels)
	for _, tuning := range part.Radios {
		channels[tuning.Radio] = tuning.Channel
	}
	for _, t := range r.radios {
		t.giveBack()
	}
	r.failures.Lift(dutyOf(CommitPlan), r.clock.Now)
	r.storage.part = part
	r.storage.state = State{Channels: channels, Staged: staged, Confirmed: confirmed}
	r.save()
}

// save writes the state. If the flash refuses, the router carries on from memory, and after a
// restart it has to search for the mesh.
func (r *Router) save() {
	s := &r.storage
	s.state.Node, s.state.Radios = r.cfg.ID, nil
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
