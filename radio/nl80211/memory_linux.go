package nl80211

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"meshtune/internal/host/atomicfile"
	"meshtune/internal/host/wireless"
	"meshtune/mesh"
	"meshtune/radio"
)

// memory is what the driver knows of a radio and the kernel does not tell. Its lists and maps are
// replaced, and never changed.
type memory struct {
	habits
	blocked []radio.MAC
	// managesBlocks is false until the first Set, so that a restart lifts no block.
	managesBlocks bool
	// meshID and basicRates are those of the mesh that the interface is in. The ID is "" if they
	// are not known.
	meshID     string
	basicRates []byte
	// moves counts those that were begun.
	moves int
	// wasFree says that the radio has been on a tuning that it could come back to.
	wasFree bool
}

// habits are what a rejoin must repeat, also after a restart of the agent.
type habits struct {
	// Parameters is nil until the interface has been seen in a mesh.
	Parameters *wireless.Parameters
	Legacy     bool
	// BandRates has the basic rates with which the radio last had peers in each band, and
	// ChannelRates those that the mesh was last known to have on a primary.
	BandRates    map[mesh.Band][]byte
	ChannelRates map[mesh.Channel][]byte
}

func (s *slot) recall() memory {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.kept
}

func (s *slot) remember(change func(*memory)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.kept)
}

// with returns a copy of a map of rates, with one entry changed. Nil deletes it.
func with[K comparable](all map[K][]byte, key K, rates []byte) map[K][]byte {
	changed := map[K][]byte{}
	maps.Copy(changed, all)
	if changed[key] = rates; rates == nil {
		delete(changed, key)
	}
	return changed
}

// keepRates notes the present basic rates as those of the mesh on a primary, and in its band.
func (m *memory) keepRates(primary mesh.Channel) {
	m.BandRates = with(m.BandRates, primary.Band(), m.basicRates)
	m.ChannelRates = with(m.ChannelRates, primary, m.basicRates)
}

func (h habits) parameters() wireless.Parameters {
	if h.Parameters == nil {
		return wireless.RoutedParameters()
	}
	return *h.Parameters
}

// ratesOn returns the basic rates for a primary, or nil for the kernel's default.
func (h habits) ratesOn(primary mesh.Channel) []byte {
	if rates, ok := h.ChannelRates[primary]; ok {
		return rates
	}
	return h.BandRates[primary.Band()]
}

func (d *driver) habitsFile(id string) string {
	return filepath.Join(d.config.RuntimeDir, strings.ReplaceAll(id, "/", "_")+".json")
}

// loadHabits goes without them if there are none, or none that it can read.
func (d *driver) loadHabits(s *slot, id string) {
	if d.config.RuntimeDir == "" {
		return
	}
	var saved habits
	if data, err := os.ReadFile(d.habitsFile(id)); err == nil && json.Unmarshal(data, &saved) == nil {
		s.remember(func(m *memory) { m.habits = saved })
	}
}

func (d *driver) saveHabits(v view) {
	if d.config.RuntimeDir == "" || d.inspecting {
		return
	}
	data, err := json.Marshal(v.recall().habits)
	if old, _ := os.ReadFile(d.habitsFile(v.id)); err == nil && !bytes.Equal(old, data) {
		if err = os.MkdirAll(d.config.RuntimeDir, 0o700); err == nil {
			err = atomicfile.Write(d.habitsFile(v.id), data, 0o600)
		}
	}
	if err != nil {
		d.log.Warn("a restart may lose the mesh parameters", "interface", v.iface.Name, "error", err)
	}
}
